use rundos_fs::{FsError, FsResult};
use rundos_pc::HostEvent;

use super::wire::encoded;
use super::*;
use crate::testing::{NO_SHELL, SharedFile, config, fuzz, sandbox};
use crate::{Ending, Finished, Run, Setup, Source};

fn run(config: &Config, source: Source) -> (Finished, Vec<u8>) {
    let mut world = sandbox();
    // A forged program may run wild, so a replay is nearer to its time-out.
    world.polls = if matches!(source, Source::Replay(_)) { 165 } else { 0 };
    let setup = Setup { source, trace: None, reversible: false };
    (Run::new(config, NO_SHELL, &mut world, setup).complete(), world.output)
}

fn record() -> Vec<u8> {
    let file = SharedFile::default();
    let (_, output) = run(&config(), Source::Live { record_to: Some(Box::new(file.clone())) });
    assert_eq!(output, b"datak");
    file.0.take()
}

fn parse(bytes: &[u8]) -> Result<Recording, RecordingError> {
    Recording::read(Box::new(io::Cursor::new(bytes.to_vec())))
}

fn frames(bytes: &[u8]) -> Vec<Frame> {
    let mut rest = &bytes[container::PREAMBLE_SIZE..];
    std::iter::from_fn(|| Frame::read(&mut rest, 0).unwrap()).collect()
}

fn replay(bytes: &[u8]) -> Result<(Finished, Vec<u8>), RecordingError> {
    let recording = parse(bytes)?;
    Ok(run(&recording.config.clone(), Source::Replay(Box::new(recording))))
}

/// The recording with the contents of one frame changed, and its checksums made to fit.
fn forged(bytes: &[u8], kind: FrameKind, mut change: impl FnMut(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let frames = frames(bytes).into_iter().flat_map(|frame| {
        let contents = frame.unpack().unwrap();
        Frame::pack(frame.kind, &if frame.kind == kind { change(contents) } else { contents })
            .to_bytes()
    });
    container::preamble().into_iter().chain(frames).collect()
}

fn replaced(mut bytes: Vec<u8>, old: &[u8], new: &[u8]) -> Vec<u8> {
    if let Some(at) = bytes.windows(old.len()).position(|window| window == old) {
        bytes.splice(at..at + old.len(), new.to_vec());
    }
    bytes
}

#[test]
fn values_keep_their_bytes() {
    assert_eq!(container::preamble(), b"RUNDOSR\x1A\x02\0");
    assert_eq!(encoded(&300_u32), [0xAC, 2]);
    assert_eq!(encoded(&FsResult::<u8>::Err(FsError::SharingViolation)), [1, 6]);
    let key = HostEvent::Key { scan: 0x1E, pressed: true, character: Some(b'a') };
    assert_eq!(encoded(&key), [1, 0x1E, 1, 1, b'a']);
    let stored =
        b"\x03\x01\x80\x05\x05\0\xB5\x03\x80\x80\x80\x80\x80\x80\x80\x80\x04\0\0\x01\x01\x01\0\0\0\
        \x03C:\\\x01\x03A=B\x08C:\\P.COM\0";
    assert_eq!(encoded(&config()), stored);
}

#[test]
fn a_replay_has_the_same_output_and_final_state() {
    let (finished, output) = replay(&record()).unwrap();
    assert!(matches!(finished.ending, Ending::Exited(exit) if exit.code == 7));
    assert_eq!((output, finished.report), (b"datak".to_vec(), Vec::new()));
}

#[test]
fn every_prefix_of_a_recording_replays_as_far_as_it_goes() {
    let bytes = record();
    for length in 0..bytes.len() {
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
        (&b"DATA.TXT"[..], &b"ELSE.TXT"[..], "with other arguments or data"),
        (b"\xB4\x3F", b"\xB4\x3E", "closes a file, where in the recording it reads a file"),
    ] {
        let bytes = forged(&record(), FrameKind::Answers, |answers| replaced(answers, old, new));
        let (Finished { ending, .. }, output) = replay(&bytes).unwrap();
        let Ending::Replay(problem, _) = ending else { panic!("{ending:?}") };
        assert!(problem.to_string().contains(expected) && output.is_empty(), "{problem}");
    }
}

#[test]
fn a_different_final_state_is_remarked_on() {
    let bytes = forged(&record(), FrameKind::Header, |header| replaced(header, b"A=B", b"A=C"));
    let (finished, _) = replay(&bytes).unwrap();
    assert!(finished.report[0].contains("not the same final state"));
}

#[test]
fn fuzz_recordings() {
    let bytes = record();
    let frames = frames(&bytes);
    // The first byte says what the rest is: the whole file, or the contents of a kind of frame.
    let contents = frames.iter().map(|f| [vec![f.kind as u8], f.unpack().unwrap()].concat());
    let seeds: Vec<_> = contents.chain([[&[0], &bytes[..]].concat()]).collect();
    fuzz(&seeds, 1500, |input, _| {
        let Some((&kind, contents)) = input.split_first() else { return };
        let file = match frames.iter().find(|frame| frame.kind as u8 == kind) {
            Some(frame) => forged(&bytes, frame.kind, |_| contents.to_vec()),
            None => contents.to_vec(),
        };
        if let Ok((_, output)) = replay(&file) {
            assert!(output.len() <= b"datak".len(), "only recorded output can appear");
        }
    });
}

#[test]
fn a_service_that_only_a_later_release_has_is_refused() {
    let bytes =
        forged(&record(), FrameKind::Header, |header| replaced(header, b"\"xms\"", b"\"zms\""));
    assert!(matches!(parse(&bytes), Err(RecordingError::NewerMachine(_))));
}
