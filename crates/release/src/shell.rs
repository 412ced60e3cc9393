//! The built-in COMMAND.COM.

#[derive(Debug, PartialEq)]
pub struct Shell {
    /// The run's first shell works as the root process and on its environment, and programs return
    /// to the shell's own segment.
    pub becomes_root: bool,
    /// Resident programs are offered each command and each prompt, through INT 2Fh.
    pub asks_resident_programs: bool,
}

impl Shell {
    pub(crate) const FIRST: Self = Self { becomes_root: false, asks_resident_programs: false };

    pub(crate) const CURRENT: Self = Self { becomes_root: true, asks_resident_programs: true };
}
