//! The ways a service can end other than by succeeding.

use std::fmt;

use rundos_cpu::FarPtr;
use rundos_fs::FsError;
use rundos_pc::Fault;

#[derive(Clone, Copy)]
enum Class {
    OutOfResource = 1,
    Temporary = 2,
    Authorization = 3,
    Internal = 4,
    Hardware = 5,
    Application = 7,
    NotFound = 8,
    BadFormat = 9,
    Locked = 10,
    Media = 11,
    AlreadyExists = 12,
    Unknown = 13,
}

#[derive(Clone, Copy)]
enum Action {
    Retry = 1,
    DelayedRetry = 2,
    AskUser = 3,
    Abort = 4,
    Panic = 5,
    RetryAfterHelp = 7,
}

/// Where an error happened.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Locus {
    /// Wherever the call was last at work.
    AsNoted = 0,
    Unknown = 1,
    Disk = 2,
    Serial = 4,
    Memory = 5,
}

macro_rules! errors {
    ($($code:literal $name:ident $text:literal $class:ident $action:ident $locus:ident;)*) => {
        /// An extended error code.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum DosError { $($name = $code),* }

        impl DosError {
            pub fn from_code(code: u16) -> Option<Self> {
                match code { $($code => Some(Self::$name),)* _ => None }
            }

            pub fn text(self) -> &'static str {
                match self { $(Self::$name => $text),* }
            }

            /// Class, suggested action and locus, as function 59h gives them.
            pub(crate) fn details(self) -> (u8, u8, Locus) {
                match self {
                    $(Self::$name => {
                        (Class::$class as u8, Action::$action as u8, Locus::$locus)
                    })*
                }
            }
        }
    };
}

errors! {
    0x01 InvalidFunction "invalid function" Application Abort AsNoted;
    0x02 FileNotFound "file not found" NotFound AskUser Disk;
    0x03 PathNotFound "path not found" NotFound AskUser Disk;
    0x04 TooManyOpenFiles "too many open files" OutOfResource Abort Unknown;
    0x05 AccessDenied "access denied" Authorization AskUser AsNoted;
    0x06 InvalidHandle "invalid handle" Application Abort Unknown;
    0x07 ArenaTrashed "memory control blocks destroyed" Application Panic Memory;
    0x08 NotEnoughMemory "not enough memory" OutOfResource Abort Memory;
    0x09 InvalidBlock "invalid memory block" Application Abort Memory;
    0x0A BadEnvironment "invalid environment" Application Abort Memory;
    0x0B BadFormat "invalid format" BadFormat AskUser Unknown;
    0x0C InvalidAccess "invalid access code" Application Abort Unknown;
    0x0D InvalidData "invalid data" BadFormat Abort Unknown;
    0x0F InvalidDrive "invalid drive" NotFound AskUser Disk;
    0x10 CurrentDirectory "is the current directory" Authorization AskUser Disk;
    0x11 NotSameDevice "not the same drive" Unknown AskUser Disk;
    0x12 NoMoreFiles "no more files" NotFound AskUser Disk;
    0x13 WriteProtected "write-protected" Media RetryAfterHelp Disk;
    0x14 BadUnit "unknown unit" Internal Panic Unknown;
    0x15 NotReady "not ready" Hardware RetryAfterHelp Serial;
    0x16 BadCommand "unknown command" Internal Panic Unknown;
    0x17 DataError "data error" Media Abort Disk;
    0x18 BadLength "bad request length" Internal Panic Unknown;
    0x19 SeekError "seek error" Hardware Retry Disk;
    0x1A UnknownMedia "unknown media or code page" Media RetryAfterHelp Disk;
    0x1B SectorNotFound "sector not found" Media Abort Disk;
    0x1C OutOfPaper "out of paper" Temporary RetryAfterHelp Serial;
    0x1D WriteFault "write fault" Hardware Abort Serial;
    0x1E ReadFault "read fault" Hardware Abort Serial;
    0x1F GeneralFailure "general failure" Unknown Abort Unknown;
    0x20 SharingViolation "sharing violation" Locked DelayedRetry Disk;
    0x21 LockViolation "lock violation" Locked DelayedRetry Disk;
    0x22 WrongDisk "invalid disk change" Media RetryAfterHelp Disk;
    0x50 FileExists "file exists" AlreadyExists AskUser Disk;
    0x52 CannotMake "cannot make directory entry" OutOfResource Abort Disk;
    0x53 FailedByHandler "failed by the INT 24h handler" Unknown Abort Unknown;
}

impl DosError {
    const FIRST_DRIVER_ERROR: u8 = Self::WriteProtected as u8;

    pub fn code(self) -> u16 {
        self as u16
    }

    pub(crate) fn from_driver(code: u8) -> Self {
        match Self::from_code(u16::from(code) + u16::from(Self::FIRST_DRIVER_ERROR)) {
            Some(error) if error as u8 <= Self::GeneralFailure as u8 => error,
            Some(Self::WrongDisk) => Self::WrongDisk,
            _ => Self::GeneralFailure,
        }
    }

    /// The code that a driver's status word and INT 24h use.
    pub(crate) fn to_driver(self) -> u8 {
        let known = Self::FIRST_DRIVER_ERROR..=Self::GeneralFailure as u8;
        let error = if known.contains(&(self as u8)) { self } else { Self::GeneralFailure };
        error as u8 - Self::FIRST_DRIVER_ERROR
    }

    pub(crate) fn is_from_dos_2(self) -> bool {
        self.code() <= Self::NoMoreFiles.code()
    }
}

impl fmt::Display for DosError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text())
    }
}

impl From<FsError> for DosError {
    fn from(error: FsError) -> Self {
        match error {
            FsError::FileNotFound => Self::FileNotFound,
            FsError::PathNotFound => Self::PathNotFound,
            FsError::AccessDenied | FsError::NoSectors => Self::AccessDenied,
            FsError::Exists => Self::FileExists,
            FsError::TooManyOpen => Self::TooManyOpenFiles,
            FsError::WriteProtected => Self::WriteProtected,
            FsError::SharingViolation => Self::SharingViolation,
            FsError::LockViolation => Self::LockViolation,
            FsError::DirectoryFull => Self::CannotMake,
            FsError::SectorNotFound => Self::SectorNotFound,
            FsError::OtherMount => Self::NotSameDevice,
            FsError::NotReady => Self::NotReady,
            FsError::DiskChanged => Self::WrongDisk,
            FsError::Io => Self::GeneralFailure,
        }
    }
}

/// Why a file cannot be run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LoadProblem {
    #[error("the file is empty")]
    Empty,
    #[error("the file is truncated: its header promises {expected} bytes, and it has {actual}")]
    Truncated { expected: u32, actual: u32 },
    #[error("its EXE header is damaged")]
    BadHeader,
    #[error("it has no EXE header, and is too big for a .COM program")]
    TooBig,
    #[error("it is a {0} program, not a DOS one")]
    Foreign(&'static str),
    #[error("it needs {needed_kib} KiB of memory, and {free_kib} KiB are free")]
    NeedsMemory { needed_kib: u32, free_kib: u32 },
    #[error("it can be loaded only at a segment from {lowest:04X} to {highest:04X}")]
    NoRoomThere { lowest: u16, highest: u16 },
    #[error("{0}")]
    Dos(DosError),
}

/// Why the emulator cannot go on.
#[derive(Clone, Debug, thiserror::Error)]
pub enum StopReason {
    #[error("{0}")]
    Fault(Fault),
    #[error("cannot run {program}: {problem}")]
    Unloadable { program: String, problem: LoadProblem },
    #[error("cannot load the driver {name}: {cause}")]
    Driver { name: String, cause: String },
    #[error("cannot start in {directory}: {error}")]
    Directory { directory: String, error: DosError },
    #[error("the environment does not fit in memory; raise --memory or pass less with --env")]
    NoRoom,
    #[error("the program returned into DOS with a stack ({0}) that no call was waiting on")]
    StrayReturn(FarPtr),
    #[error(
        "the program reads a part of its piped input that is out of reach; redirect from a file"
    )]
    PipeSeek,
    /// From a memory manager, in its own words.
    #[error("{0}")]
    Extension(String),
}

/// A disk error that DOS puts to the INT 24h handler before it fails the call.
#[derive(Clone, Copy, Debug)]
pub struct DiskError {
    pub(crate) error: DosError,
    pub(crate) drive: u8,
    pub(crate) writing: bool,
}

/// Why a service does not return its result.
#[derive(Clone, Debug)]
pub enum Flow {
    Error(DosError),
    Critical(DiskError),
    /// Ctrl-C: the call is abandoned for INT 23h.
    Break,
    /// Guest code must run first; the service will be replayed.
    Suspend,
    /// The service has set the processor going somewhere else.
    Leave,
    Stop(Box<StopReason>),
}

impl Flow {
    pub fn is_end_of_input(&self) -> bool {
        matches!(self, Self::Stop(reason) if matches!(**reason, StopReason::Fault(Fault::InputEnded)))
    }
}

pub type DosResult<T> = Result<T, Flow>;

impl From<DosError> for Flow {
    fn from(error: DosError) -> Self {
        Self::Error(error)
    }
}

impl From<StopReason> for Flow {
    fn from(reason: StopReason) -> Self {
        Self::Stop(Box::new(reason))
    }
}

impl From<Fault> for Flow {
    fn from(fault: Fault) -> Self {
        StopReason::Fault(fault).into()
    }
}

/// Separates a DOS error, which the caller may handle, from flows that it must pass on.
pub(crate) fn attempt<T>(result: DosResult<T>) -> DosResult<Result<T, DosError>> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(Flow::Error(error)) => Ok(Err(error)),
        Err(flow) => Err(flow),
    }
}
