//! A world in memory and a mutation fuzzer, for this crate's tests.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;
use std::time::{Duration, Instant};

use fastrand::Rng;
use rundos_dos::resident::Shell;
use rundos_dos::{Config, NoExtension, Plugins};
use rundos_fs::{MemoryDrive, ShortName};
use rundos_pc::Fault;

use crate::sandbox::{self, Sandbox};

pub const NO_SHELL: Plugins = Plugins {
    shell: Shell { main: |_| Err(Fault::InputEnded.into()), run_line: |_| Ok(0) },
    extension: &NoExtension,
};

/// Prints DATA.TXT, then a key, and exits with code 7.
#[rustfmt::skip]
pub const PROGRAM: &[u8] = &[
    0xB8, 0x00, 0x3D, 0xBA, 0x2E, 0x01, 0xCD, 0x21,                   // open
    0x93, 0xB4, 0x3F, 0xB9, 0x20, 0x00, 0xBA, 0x00, 0x02, 0xCD, 0x21, // read
    0x91, 0xE8, 0x0E, 0x00,                                           // call the write below
    0xB4, 0x08, 0xCD, 0x21, 0x92, 0xB4, 0x02, 0xCD, 0x21,             // echo a key
    0xB8, 0x07, 0x4C, 0xCD, 0x21,                                     // exit
    0xB4, 0x40, 0xBB, 0x01, 0x00, 0xCD, 0x21, 0xC3, 0x00,             // write
    b'D', b'A', b'T', b'A', b'.', b'T', b'X', b'T', 0x00,
];

pub fn config() -> Config {
    Config { environment: vec![b"A=B".to_vec()], ..sandbox::config("C:\\P.COM") }
}

/// Drive C: with [`PROGRAM`], a key that comes late, and a time-out that is counted in polls.
pub fn sandbox() -> Sandbox {
    let files = [("P.COM", PROGRAM), ("DATA.TXT", b"data")];
    let files = files.map(|(name, bytes)| (ShortName::parse(name).unwrap(), bytes.to_vec()));
    let mut sandbox = Sandbox::new(vec![(2, Box::new(MemoryDrive::new(files)))], 199);
    sandbox.key = Some((20, 0x256B));
    sandbox
}

/// A file that can be read while something else owns it.
#[derive(Clone, Default)]
pub struct SharedFile(pub Rc<RefCell<Vec<u8>>>);

impl Write for SharedFile {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(data)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The text as editors old and new would save it.
pub fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let dos = text.replace('\n', "\r\n") + "\r\n";
    let marked = format!("\u{FEFF}{dos}");
    vec![
        text.into(),
        text.replace('\n', "\n\n").into(),
        format!("{dos}\x1Ajunk").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
        dos.into(),
    ]
}

pub fn mutate(bytes: &mut Vec<u8>, donor: &[u8], random: &mut Rng) {
    const NOTABLE: &[u8] = b"\0\x01\x7F\x80\xFF\x1B\n :-+*/[]()\"'.0Ff9L";
    for _ in 0..1 << random.u8(..4) {
        let at = random.usize(..=bytes.len());
        let end = (at + random.usize(..=1 << random.clone().u8(..6))).min(bytes.len());
        let from = random.usize(..=donor.len());
        let new = match random.u8(..6) {
            0 => Vec::new(),
            1 => donor[from..(from + random.usize(..40)).min(donor.len())].to_vec(),
            2 => vec![NOTABLE[random.usize(..NOTABLE.len())]; random.usize(..12)],
            3 => (at..end).map(|_| NOTABLE[random.usize(..NOTABLE.len())]).collect(),
            4 => bytes[at..end].iter().map(|byte| byte ^ 1 << random.u8(..8)).collect(),
            _ => bytes[at..end].repeat(random.usize(..4)),
        };
        bytes.splice(at..end, new);
    }
}

/// Tries `rounds` mutations of the seeds, or as many as fit in `RUNDOS_FUZZ_SECONDS`.
pub fn fuzz(seeds: &[Vec<u8>], rounds: u64, mut check: impl FnMut(&[u8], &mut Rng)) {
    let seconds = std::env::var("RUNDOS_FUZZ_SECONDS").map(|text| text.parse().unwrap());
    let deadline = seconds.ok().map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let goes_on = |&round: &u64| deadline.map_or(round < rounds, |end| Instant::now() < end);
    for round in (0..).take_while(goes_on) {
        let random = &mut Rng::with_seed(round);
        let mut bytes = seeds[random.usize(..seeds.len())].clone();
        mutate(&mut bytes, &seeds[random.usize(..seeds.len())], random);
        let run = std::panic::AssertUnwindSafe(|| check(&bytes, random));
        assert!(std::panic::catch_unwind(run).is_ok(), "round {round}: {}", bytes.escape_ascii());
    }
}
