//! A recording, which is replayed.
//!
//! Most mutations change what one frame holds, and then pack it again with checksums that fit.

#![no_main]

use std::io::{Seek, Write};

use fastrand::Rng;
use libfuzzer_sys::fuzzer_mutate;
use rundos_cpu::Engine;
use rundos_debug::sandbox::Sandbox;
use rundos_debug::{Recording, Run, Setup, Source};
use rundos_dos::Config;
use rundos_fuzz::guest::{self, PLUGINS};
use rundos_fuzz::seeds;
use tempfile::NamedTempFile;

const PREAMBLE_SIZE: usize = 10;
const HEAD_SIZE: usize = 20;
const KINDS: std::ops::RangeInclusive<u32> = 1..=3;
const MAX_FRAME_SIZE: usize = 1 << 18;
const MAX_GROWTH: usize = 256;
/// A replay polls at least once in 2^17 instructions.
const MAX_POLLS: u64 = 8;

#[derive(Clone)]
struct Frame {
    kind: u32,
    stored: Vec<u8>,
    size: usize,
}

impl Frame {
    fn take(rest: &mut &[u8]) -> Option<Self> {
        let (fields, _) = rest.split_off(..HEAD_SIZE)?.as_chunks();
        let [kind, stored, size] = [0, 1, 2].map(|index| u32::from_le_bytes(fields[index]));
        Some(Self {
            kind,
            stored: rest.split_off(..stored as usize)?.to_vec(),
            size: size as usize,
        })
    }

    fn to_bytes(&self) -> Vec<u8> {
        let sum = crc32fast::hash(&self.stored);
        let fields = [self.kind, self.stored.len() as u32, self.size as u32, sum];
        let head = fields.map(u32::to_le_bytes).concat();
        [&head[..], &crc32fast::hash(&head).to_le_bytes(), &self.stored].concat()
    }

    fn mutate_contents(&mut self) {
        let unpacked = lz4_flex::block::decompress(&self.stored, self.size.min(MAX_FRAME_SIZE));
        let mut contents = unpacked.unwrap_or_default();
        mutate(&mut contents);
        (self.stored, self.size) = (lz4_flex::block::compress(&contents), contents.len());
    }
}

fn mutate(bytes: &mut Vec<u8>) {
    let size = bytes.len();
    bytes.resize(size + MAX_GROWTH, 0);
    let size = fuzzer_mutate(bytes, size, size + MAX_GROWTH);
    bytes.truncate(size);
}

/// `None` leaves the file to a plain mutation.
fn forge(mut file: &[u8], random: &mut Rng) -> Option<Vec<u8>> {
    let preamble = file.split_off(..PREAMBLE_SIZE)?;
    let mut frames: Vec<_> = std::iter::from_fn(|| Frame::take(&mut file)).collect();
    let at = random.choice(0..frames.len())?;
    match random.u8(..32) {
        0 => return None,
        1 => mutate(&mut frames[at].stored),
        2 => frames[at].kind = random.u32(KINDS),
        3 => frames.insert(random.usize(..=frames.len()), frames[at].clone()),
        4 => drop(frames.remove(at)),
        _ => frames[at].mutate_contents(),
    }
    Some(preamble.iter().copied().chain(frames.iter().flat_map(Frame::to_bytes)).collect())
}

fn complete(mut sandbox: Sandbox, source: Source) {
    let setup = Setup { source, trace: None, reversible: false };
    Run::new(&mut sandbox, setup).complete();
}

/// Recordings of programs with symbols and without.
fn add_seeds() {
    let programs = ["executable", "codeview"].into_iter().flat_map(seeds::of);
    for (index, (name, program)) in programs.enumerate() {
        let file = NamedTempFile::new().unwrap();
        let config = Config { counted_clock: index % 2 == 0, ..guest::config("C:\\P.EXE", "") };
        let source = Source::Live {
            config: &config,
            plugins: PLUGINS,
            record_to: Some(Box::new(file.reopen().unwrap())),
        };
        complete(guest::sandbox(&[("P.EXE", &program)], MAX_POLLS), source);
        seeds::add("recording", &format!("{name}.rec"), &std::fs::read(file).unwrap());
    }
}

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    match forge(&data[..size], &mut Rng::with_seed(seed.into())) {
        Some(file) if file.len() <= max_size => {
            data[..file.len()].copy_from_slice(&file);
            file.len()
        }
        _ => fuzzer_mutate(data, size, max_size),
    }
});

libfuzzer_sys::fuzz_target!(init: add_seeds(), |bytes: &[u8]| {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).and_then(|()| file.rewind()).unwrap();
    let Ok(recording) = Recording::open(file) else { return };
    let source = Source::Replay(Box::new(recording), Engine::Interpreter);
    complete(Sandbox::new(Vec::new(), MAX_POLLS), source);
});
