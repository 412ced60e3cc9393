//! A host that reaches nothing outside, for called functions, tests and fuzzing.

use std::time::Instant;

use rundos_cpu::CpuConfig;
use rundos_dos::{Config, Version, World};
use rundos_fs::Drive;
use rundos_pc::{
    Host, HostEvent, Output, Readiness, Screen, SeekOrigin, StopRequest, Stream, StreamError,
};
use rundos_roms::CodePage;

use crate::Outside;

const NANOS_PER_POLL: u64 = 7_000_000;
/// A guest that runs wild can print without end.
const MAX_OUTPUT: usize = 1 << 16;

/// A plain machine with no services, which starts `program` in C:\.
pub fn config(program: &str) -> Config {
    Config {
        services: Default::default(),
        cpu: CpuConfig::default(),
        memory_kib: 640,
        version: Version { major: 5, minor: 0 },
        code_page: CodePage::Us437,
        country: 1,
        start: 1 << 58,
        counted_clock: false,
        mips: None,
        terminals: [true; 3],
        mirror_output: false,
        keys: Vec::new(),
        drivers: Vec::new(),
        directory: b"C:\\".to_vec(),
        environment: Vec::new(),
        program: program.into(),
        tail: Vec::new(),
    }
}

/// Its clock and its time-out are counted in polls, so a run is repeatable even if it waits.
pub struct Sandbox {
    drives: Vec<(u8, Box<dyn Drive>)>,
    max_polls: u64,
    pub polls: u64,
    /// The poll at which a key is typed, and that key. Without one there is no keyboard.
    pub key: Option<(u64, u16)>,
    /// The start of what was written to any stream.
    pub output: Vec<u8>,
    /// Whether any stream was asked for input.
    pub was_read: bool,
    /// Set if the clock is the real one, but for waits, which take no time.
    started: Option<Instant>,
    skipped: u64,
}

impl Sandbox {
    pub fn new(drives: Vec<(u8, Box<dyn Drive>)>, max_polls: u64) -> Self {
        Self {
            drives,
            max_polls,
            polls: 0,
            key: None,
            output: Vec::new(),
            was_read: false,
            started: None,
            skipped: 0,
        }
    }

    /// For a copy of a live machine, which sizes its slices by how fast the host is.
    pub(crate) fn in_real_time() -> Self {
        Self { started: Some(Instant::now()), ..Self::new(Vec::new(), u64::MAX) }
    }
}

impl World for Sandbox {
    fn host(&mut self) -> &mut dyn Host {
        self
    }

    fn drive(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        let (_, found) = self.drives.iter_mut().find(|(number, _)| *number == drive)?;
        Some(found.as_mut())
    }
}

impl Outside for Sandbox {
    fn flush(&mut self) {}
    fn lend_terminal(&mut self) {}
    fn reclaim_terminal(&mut self) {}
}

impl Host for Sandbox {
    fn elapsed(&mut self) -> u64 {
        let real = |start: Instant| self.skipped.saturating_add(start.elapsed().as_nanos() as u64);
        self.started.map_or(self.polls * NANOS_PER_POLL, real)
    }

    fn poll_event(&mut self) -> Option<HostEvent> {
        self.polls += 1;
        if self.polls > self.max_polls {
            return Some(HostEvent::Stop(StopRequest::TimedOut));
        }
        self.key.filter(|&(poll, _)| poll == self.polls).map(|(_, key)| HostEvent::Typed(key))
    }

    fn has_keyboard(&mut self) -> bool {
        self.key.is_some()
    }

    fn read(&mut self, _: Stream, _: &mut [u8]) -> Readiness<usize> {
        self.was_read = true;
        Readiness::End
    }

    fn peek(&mut self, _: Stream) -> Readiness<u8> {
        Readiness::End
    }

    fn write(&mut self, _: Stream, data: &[u8]) -> Result<usize, StreamError> {
        self.output.extend(data.iter().take(MAX_OUTPUT - self.output.len()));
        Ok(data.len())
    }

    fn seek(&mut self, _: Stream, _: SeekOrigin, _: i64) -> Option<u64> {
        None
    }

    fn wait(&mut self, nanos: u64, _: Option<Stream>) {
        self.skipped = self.skipped.saturating_add(nanos);
    }

    fn truncate(&mut self, _: Stream) {}
    fn present(&mut self, _: &Screen<'_>) {}
    fn signal(&mut self, _: Output) {}
    fn notice(&mut self, _: &str) {}
}
