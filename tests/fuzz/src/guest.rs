//! A guest whose run is bounded and repeatable. It reaches a temporary floppy and nothing else.

use rundos_cpu::{CpuConfig, Engine};
use rundos_debug::Outside;
use rundos_dos::{
    Config, FileServices, Machine, MemoryServices, NoObserver, Outcome, Plugins, Services, Version,
    World,
};
use rundos_fs::{Drive, MemoryDrive, Timestamp};
use rundos_pc::{
    Host, HostEvent, Output, Readiness, Screen, SeekOrigin, StopRequest, Stream, StreamError,
};
use rundos_release::Release;
use rundos_roms::CodePage;

use crate::disk::{Image, creating, name};

pub const PLUGINS: Plugins =
    Plugins { shell: rundos_shell::SHELL, extension: &rundos_extended::MemoryManagers };
pub const SHELL: &str = "Z:\\COMMAND.COM";
const DRIVE_C: u8 = 2;
const DRIVE_Z: u8 = 25;
const NANOS_PER_POLL: u64 = 7_000_000;

pub fn config(program: &str, tail: &str) -> Config {
    Config {
        release: Release::CURRENT,
        services: Services {
            files: FileServices {
                exact_names: true,
                long_names: true,
                scratch_drive: None,
                shell_drive: Some(DRIVE_Z),
            },
            memory: MemoryServices { xms: true, ems: true, dpmi: true, extended_mib: 4 },
        },
        // The translator's code would give the fuzzer no coverage to follow.
        cpu: CpuConfig { engine: Engine::Interpreter, ..CpuConfig::default() },
        memory_kib: 640,
        version: Version { major: 5, minor: 0 },
        code_page: CodePage::Us437,
        start: 1 << 58,
        counted_clock: true,
        mips: None,
        terminals: [true; 3],
        mirror_output: false,
        keys: Vec::new(),
        drivers: Vec::new(),
        directory: b"C:\\".to_vec(),
        environment: vec![format!("COMSPEC={SHELL}").into(), b"PATH=Z:\\".to_vec()],
        program: program.into(),
        tail: tail.into(),
    }
}

/// A host with no input. Its time-out is counted in polls, for guests that wait.
pub struct Sandbox {
    drives: Vec<(u8, Box<dyn Drive>)>,
    polls: u64,
    max_polls: u64,
}

impl Sandbox {
    pub fn without_drives(max_polls: u64) -> Self {
        Self { drives: Vec::new(), polls: 0, max_polls }
    }

    /// C: has these files, A.TXT and the directory SUB.
    pub fn new(files: &[(&str, &[u8])], max_polls: u64) -> Self {
        let mut floppy = Image::blank().mount(false).unwrap();
        floppy.create_directory(&[name("SUB")], Timestamp::EPOCH).unwrap();
        for &(file, contents) in files.iter().chain(&[("A.TXT", &b"two\r\none\r\n"[..])]) {
            let file = floppy.open(&[name(file)], creating()).unwrap().file;
            floppy.write(file, 0, contents).unwrap();
            floppy.close(file, None).unwrap();
        }
        let shell = Box::new(MemoryDrive::new(rundos_shell::files()));
        Self { drives: vec![(DRIVE_C, floppy), (DRIVE_Z, shell)], polls: 0, max_polls }
    }
}

/// Runs for at most so many instructions.
pub fn run(config: &Config, files: &[(&str, &[u8])], instructions: u64) -> Outcome {
    let mut sandbox = Sandbox::new(files, 200);
    let mut machine = Machine::new(config, PLUGINS, &mut sandbox);
    let outcome = machine.run(&mut sandbox, &mut NoObserver, instructions);
    machine.shut_down(&mut sandbox);
    outcome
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
        self.polls * NANOS_PER_POLL
    }

    fn poll_event(&mut self) -> Option<HostEvent> {
        self.polls += 1;
        (self.polls > self.max_polls).then_some(HostEvent::Stop(StopRequest::TimedOut))
    }

    fn has_keyboard(&mut self) -> bool {
        false
    }

    fn read(&mut self, _: Stream, _: &mut [u8]) -> Readiness<usize> {
        Readiness::End
    }

    fn peek(&mut self, _: Stream) -> Readiness<u8> {
        Readiness::End
    }

    fn write(&mut self, _: Stream, data: &[u8]) -> Result<usize, StreamError> {
        Ok(data.len())
    }

    fn seek(&mut self, _: Stream, _: SeekOrigin, _: i64) -> Option<u64> {
        None
    }

    fn wait(&mut self, _: u64, _: Option<Stream>) {}
    fn truncate(&mut self, _: Stream) {}
    fn present(&mut self, _: &Screen<'_>) {}
    fn signal(&mut self, _: Output) {}
    fn notice(&mut self, _: &str) {}
}
