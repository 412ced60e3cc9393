use rundos_cpu::Engine;

use super::*;
use crate::testing::{NO_SHELL, SharedFile, config, fuzz, sandbox};
use crate::{Ending, Finished, Run, Setup, Source};

fn run(source: Source) -> (Finished, Vec<u8>) {
    let mut world = sandbox();
    // A forged program may run wild, so a replay is nearer to its time-out.
    world.polls = if matches!(source, Source::Replay(..)) { 165 } else { 0 };
    let setup = Setup { source, trace: None, reversible: false };
    (Run::new(&mut world, setup).complete(), world.output)
}

fn record() -> Vec<u8> {
    let file = SharedFile::default();
    let record_to = Some(Box::new(file.clone()) as _);
    let (_, output) = run(Source::Live { config: &config(), plugins: NO_SHELL, record_to });
    assert_eq!(output, b"datak");
    file.0.take()
}

fn parse(bytes: &[u8]) -> Result<Recording, RecordingError> {
    Recording::read(Box::new(io::Cursor::new(bytes.to_vec())))
}

fn replay(bytes: &[u8]) -> Result<(Finished, Vec<u8>), RecordingError> {
    Ok(run(Source::Replay(Box::new(parse(bytes)?), Engine::fastest())))
}

/// Each frame's kind and contents, with a log as its plain entries.
fn contents(bytes: &[u8]) -> Vec<(FrameKind, Vec<u8>)> {
    let mut rest = &bytes[container::PREAMBLE_SIZE..];
    let frames = std::iter::from_fn(|| Frame::read(&mut rest, 0).unwrap());
    let plain = |frame: Frame| match (frame.kind, frame.unpack().unwrap()) {
        (FrameKind::Log, stored) => (FrameKind::Log, deltas::decode(&stored).unwrap()),
        other => other,
    };
    frames.map(plain).collect()
}

/// The recording with the contents of one kind of frame changed, and its checksums made to fit.
fn forged(bytes: &[u8], kind: FrameKind, mut change: impl FnMut(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let frames = contents(bytes).into_iter().flat_map(|(own, contents)| {
        let contents = if own == kind { change(contents) } else { contents };
        match own {
            FrameKind::Log => Frame::pack(own, &deltas::encode(&contents, &[contents.len()])),
            _ => Frame::pack(own, &contents),
        }
        .to_bytes()
    });
    container::preamble(FORMAT_VERSION).into_iter().chain(frames).collect()
}

fn replaced(mut bytes: Vec<u8>, old: &[u8], new: &[u8]) -> Vec<u8> {
    if let Some(at) = bytes.windows(old.len()).position(|window| window == old) {
        bytes.splice(at..at + old.len(), new.to_vec());
    }
    bytes
}

#[test]
fn a_replay_has_the_same_output_and_status() {
    let (finished, output) = replay(&record()).unwrap();
    assert!(matches!(finished.ending, Ending::Exited(exit) if exit.code == 7));
    assert_eq!((output, finished.report), (b"datak".to_vec(), Vec::new()));
}

#[test]
fn a_prefix_of_a_recording_replays_as_far_as_it_goes() {
    let bytes = record();
    for length in (0..bytes.len()).filter(|length| *length < 600 || length % 61 == 0) {
        match replay(&bytes[..length]) {
            Ok((Finished { ending: Ending::Replay(ReplayProblem::CutShort, _), .. }, output)) => {
                assert!(b"datak".starts_with(&output));
            }
            Err(RecordingError::NotARecording | RecordingError::Empty) => {}
            other => panic!("{length}: {:?}", other.map(|(finished, _)| finished.ending)),
        }
    }
}

#[test]
fn any_changed_byte_is_noticed() {
    let bytes = record();
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 0x10;
        let error = parse(&damaged).err().unwrap();
        match at {
            ..8 => assert_eq!(error, RecordingError::NotARecording),
            8..10 => assert!(matches!(error, RecordingError::NewerFormat(_))),
            _ => assert!(matches!(error, RecordingError::Damaged(start) if start <= at as u64)),
        }
    }
}

#[test]
fn a_program_that_behaves_otherwise_has_diverged() {
    for (old, new, expected) in [
        (&b"\x93\xB4\x3F"[..], &b"\xF4\xB4\x3F"[..], "stops where it did not"),
        (b"\x93\xB4\x3F", b"\x93\x90\x90", "goes on where it stopped"),
        (b"\x93\xB4\x3F", b"\xEC\xB4\x3F", "reads more from devices"),
        (b"\xB8\x07\x4C", b"\xB8\x08\x4C", "registers or memory differ"),
        (b"A=B", b"A=C", "registers or memory differ"),
    ] {
        let bytes = forged(&record(), FrameKind::Log, |log| replaced(log, old, new));
        let ending = replay(&bytes).unwrap().0.ending;
        let Ending::Replay(problem, _) = ending else { panic!("{ending:?}") };
        assert!(problem.to_string().contains(expected), "{problem}");
    }
}

#[test]
fn turns_of_one_length_come_back_from_their_differences() {
    let random = &mut fastrand::Rng::with_seed(1);
    let (mut log, mut ends) = (Vec::new(), Vec::new());
    for _ in 0..500 {
        log.extend((0..[0, 3, 9, 255, 256][random.usize(..5)]).map(|_| random.u8(..).max(245)));
        ends.push(log.len());
    }
    assert_eq!(deltas::decode(&deltas::encode(&log, &ends)), Some(log));
}

#[test]
fn fuzz_recordings() {
    let bytes = record();
    let frames = contents(&bytes);
    // The first byte says what the rest is: the whole file, or the contents of a kind of frame.
    // The start of the log is ROM, which is no fun.
    let fixed =
        |kind, all: &[u8]| if kind == FrameKind::Log { all.len().saturating_sub(5000) } else { 0 };
    let parts =
        frames.iter().map(|(kind, all)| [&[*kind as u8], &all[fixed(*kind, all)..]].concat());
    let seeds: Vec<_> = parts.chain([[&[0], &bytes[..]].concat()]).collect();
    let mut replayed = 0;
    fuzz(&seeds, 1500, |input, _| {
        let Some((&kind, part)) = input.split_first() else { return };
        let file = match frames.iter().find(|(own, _)| *own as u8 == kind) {
            Some(&(kind, _)) => {
                forged(&bytes, kind, |all| [&all[..fixed(kind, &all)], part].concat())
            }
            None => part.to_vec(),
        };
        replayed += u32::from(replay(&file).is_ok());
    });
    assert!(replayed > 0, "some forgeries should get as far as running");
}

#[test]
fn a_processor_that_only_a_later_release_has_is_refused() {
    for (old, new) in [(&b"\"386\""[..], &b"\"686\""[..]), (b"\"processor\":1", b"\"processor\":2")]
    {
        let bytes = forged(&record(), FrameKind::Header, |header| replaced(header, old, new));
        assert!(matches!(parse(&bytes), Err(RecordingError::NewerMachine(_))));
    }
}
