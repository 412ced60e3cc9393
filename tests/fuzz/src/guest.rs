//! A guest whose run is bounded and repeatable. It reaches a temporary floppy and nothing else.

use rundos_cpu::{CpuConfig, Engine};
use rundos_debug::sandbox::{self, Sandbox};
use rundos_dos::{
    Config, FileServices, Machine, MemoryServices, NoObserver, Outcome, Plugins, Services,
};
use rundos_fs::{MemoryDrive, Timestamp};

use crate::disk::{Image, creating, name};

pub const PLUGINS: Plugins =
    Plugins { shell: rundos_shell::SHELL, extension: &rundos_extended::MemoryManagers };
pub const SHELL: &str = "Z:\\COMMAND.COM";
const DRIVE_C: u8 = 2;
const DRIVE_Z: u8 = 25;

pub fn config(program: &str, tail: &str) -> Config {
    Config {
        services: Services {
            files: FileServices {
                long_names: true,
                scratch_drive: None,
                shell_drive: Some(DRIVE_Z),
            },
            memory: MemoryServices { xms: true, ems: true, dpmi: true, extended_mib: 4 },
            ..Services::default()
        },
        // The translator's code would give the fuzzer no coverage to follow.
        cpu: CpuConfig { engine: Engine::Interpreter, ..CpuConfig::default() },
        counted_clock: true,
        environment: vec![format!("COMSPEC={SHELL}").into(), b"PATH=Z:\\".to_vec()],
        tail: tail.into(),
        ..sandbox::config(program)
    }
}

/// A host with no input. C: has these files, A.TXT and the directory SUB.
pub fn sandbox(files: &[(&str, &[u8])], max_polls: u64) -> Sandbox {
    let mut floppy = Image::blank().mount(false).unwrap();
    floppy.create_directory(&[name("SUB")], Timestamp::EPOCH, rundos_fs::Details::NONE).unwrap();
    for &(file, contents) in files.iter().chain(&[("A.TXT", &b"two\r\none\r\n"[..])]) {
        let file = floppy.open(&[name(file)], creating()).unwrap().file;
        floppy.write(file, 0, contents).unwrap();
        floppy.close(file, None).unwrap();
    }
    let shell = Box::new(MemoryDrive::new(rundos_shell::files()));
    Sandbox::new(vec![(DRIVE_C, floppy), (DRIVE_Z, shell)], max_polls)
}

/// Runs for at most so many instructions.
pub fn run(config: &Config, files: &[(&str, &[u8])], instructions: u64) -> Outcome {
    let mut sandbox = sandbox(files, 200);
    let mut machine = Machine::new(config, PLUGINS, &mut sandbox);
    let outcome = machine.run(&mut sandbox, &mut NoObserver, instructions);
    machine.shut_down(&mut sandbox);
    outcome
}
