//! The kernel's state, where DOS has no table in guest memory for it.

use rundos_cpu::FarPtr;
use rundos_roms::CodePage;

use crate::console::{ConsoleState, PipedInput};
use crate::devices::DeviceState;
use crate::files::{OpenFiles, Places};
use crate::memory::{Ems, Xms};
use crate::runtime::resident::Shell;
use crate::runtime::service::Frame;
use crate::system::Settings;
use crate::{Config, Exit, LoadProblem};

#[derive(Clone)]
pub(crate) struct Kernel {
    pub config: std::sync::Arc<Config>,
    pub shell: Shell,
    /// Services that wait for guest code, oldest first.
    pub frames: Vec<Frame>,
    pub exit: Option<Exit>,
    /// Why the last EXEC failed, in more detail than its error code.
    pub load_problem: Option<LoadProblem>,
    /// Where the stack was when INT 23h was called.
    pub break_stack: FarPtr,
    pub drives: Vec<u8>,
    /// The drives that are BIOS disks 80h, 81h and so on.
    pub hard_disks: Vec<u8>,
    pub files: OpenFiles,
    pub places: Places,
    pub console: ConsoleState,
    pub piped: PipedInput,
    pub devices: DeviceState,
    pub code_page: CodePage,
    pub settings: Settings,
    pub xms: Xms,
    pub ems: Ems,
}

impl Kernel {
    pub fn new(config: &Config, shell: Shell, drives: Vec<u8>, hard_disks: Vec<u8>) -> Self {
        Self {
            config: config.clone().into(),
            shell,
            frames: Vec::new(),
            exit: None,
            load_problem: None,
            break_stack: FarPtr::default(),
            drives,
            hard_disks,
            files: OpenFiles::default(),
            places: Places::default(),
            console: ConsoleState::default(),
            piped: PipedInput::default(),
            devices: DeviceState::new(config.code_page),
            code_page: config.code_page,
            settings: Settings::default(),
            xms: Xms::default(),
            ems: Ems::default(),
        }
    }
}
