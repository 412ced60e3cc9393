//! What a machine is built from.

use rundos_cpu::CpuConfig;
use rundos_pc::KeyItem;
use rundos_roms::CodePage;

pub const MAX_TAIL: usize = 126;
/// DOS gives up on an environment that has not ended by here.
pub const MAX_ENVIRONMENT: usize = 0x7FFF;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Version {
    pub major: u8,
    pub minor: u8,
}

/// A character device driver to load.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Driver {
    /// For messages.
    pub name: String,
    /// What would follow `DEVICE=` in CONFIG.SYS.
    pub line: Vec<u8>,
    pub image: Vec<u8>,
}

/// What a machine offers beyond MS-DOS itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Services {
    pub files: FileServices,
    pub memory: MemoryServices,
    pub shell: ShellServices,
    pub source_date: Option<SourceDate>,
    /// Where the first program other than the shell has its image, or if it is a .COM its PSP.
    pub load_segment: Option<u16>,
    /// Leaves the sound cards out.
    pub no_sound: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ShellServices {
    /// A batch file ends at a failure that it does not test.
    pub errexit: bool,
    /// What comes before the name of the file that takes a tail which is too long.
    pub response_prefix: Option<Vec<u8>>,
}

/// For reproducible builds. Both are as [`Config::start`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SourceDate {
    /// The date of the files that a program is reading.
    pub shown: u64,
    /// The start of the clock that dates new files, which follows the host's.
    pub real_start: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FileServices {
    /// New files keep a long name, and functions 71xxh answer.
    pub long_names: bool,
    /// The drive that is this run's alone. A: is 0.
    pub scratch_drive: Option<u8>,
    /// The drive with the programs that come with COMMAND.COM.
    pub shell_drive: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MemoryServices {
    pub xms: bool,
    pub ems: bool,
    pub dpmi: bool,
    pub extended_mib: u16,
}

impl Default for MemoryServices {
    fn default() -> Self {
        Self { xms: true, ems: true, dpmi: false, extended_mib: 16 }
    }
}

/// Text is in the code page.
#[derive(Clone, Debug)]
pub struct Config {
    pub services: Services,
    pub cpu: CpuConfig,
    pub memory_kib: u16,
    pub version: Version,
    pub code_page: CodePage,
    /// A code that [`crate::Country`] knows.
    pub country: u16,
    /// Local time, in nanoseconds since 1980.
    pub start: u64,
    /// Time advances with instructions, not with the host's clock.
    pub counted_clock: bool,
    pub mips: Option<f64>,
    /// Which of handles 0, 1 and 2 are CON. The others are the host's streams, shown as files.
    pub terminals: [bool; 3],
    /// Show redirected standard output on the screen too, because somebody reads the screen.
    pub mirror_output: bool,
    pub keys: Vec<KeyItem>,
    pub drivers: Vec<Driver>,
    /// A full DOS path.
    pub directory: Vec<u8>,
    /// `NAME=VALUE` strings.
    pub environment: Vec<Vec<u8>>,
    /// A full DOS path.
    pub program: Vec<u8>,
    pub tail: Vec<u8>,
}
