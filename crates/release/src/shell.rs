//! The built-in COMMAND.COM.

#[derive(Debug, PartialEq)]
pub struct Shell {
    /// The run's first shell works as the root process and on its environment, and programs return
    /// to the shell's own segment.
    pub becomes_root: bool,
    /// Resident programs are offered each command and each prompt, through INT 2Fh.
    pub asks_resident_programs: bool,
    /// With long names on, a host's 8.3 name keeps its letter case when it is shown or copied.
    pub keeps_host_spellings: bool,
    /// A command that destroys host files looks first at what DOS makes of text after a `*`.
    pub checks_text_after_star: bool,
}

impl Shell {
    pub(crate) const FIRST: Self =
        Self { becomes_root: false, asks_resident_programs: false, ..Self::SECOND };

    pub(crate) const SECOND: Self =
        Self { keeps_host_spellings: false, checks_text_after_star: false, ..Self::CURRENT };

    pub(crate) const CURRENT: Self = Self {
        becomes_root: true,
        asks_resident_programs: true,
        keeps_host_spellings: true,
        checks_text_after_star: true,
    };
}
