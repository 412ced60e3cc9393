//! Internal to rundos: all that a guest can tell apart between releases.
//!
//! A replay emulates again, so it needs the machine that made the recording. Each difference that
//! would upset a sound run is a named value here, and other crates ask for it by that name, never
//! for a release's number. A corrected result has no entry, and a new service is configuration.
//! A published release's values never change.

mod extended;
mod kernel;
mod machine;
mod pacing;
mod shell;

pub use self::extended::*;
pub use self::kernel::*;
pub use self::machine::*;
pub use self::pacing::*;
pub use self::shell::*;

#[derive(Debug, PartialEq)]
pub struct Release {
    /// What a recording stores.
    pub number: u16,
    pub kernel: Kernel,
    pub shell: Shell,
    pub extended: Extended,
    pub machine: Machine,
    pub pacing: Pacing,
}

impl Release {
    /// The release that wrote recordings of format 1.
    pub const FIRST: &Self = &Self {
        number: 1,
        kernel: Kernel::FIRST,
        shell: Shell::FIRST,
        extended: Extended::FIRST,
        machine: Machine::FIRST,
        pacing: Pacing::FIRST,
    };

    /// The first release that wrote format 2.
    pub const SECOND: &Self = &Self {
        number: 2,
        kernel: Kernel::CURRENT,
        shell: Shell::SECOND,
        extended: Extended::CURRENT,
        machine: Machine::CURRENT,
        pacing: Pacing::CURRENT,
    };

    pub const CURRENT: &Self = &Self {
        number: 3,
        kernel: Kernel::CURRENT,
        shell: Shell::CURRENT,
        extended: Extended::CURRENT,
        machine: Machine::CURRENT,
        pacing: Pacing::CURRENT,
    };

    pub fn numbered(number: u16) -> Option<&'static Self> {
        [Self::FIRST, Self::SECOND, Self::CURRENT]
            .into_iter()
            .find(|release| release.number == number)
    }
}
