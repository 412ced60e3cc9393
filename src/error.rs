//! Why a run did not start.

use std::fmt;

use crate::frontend::escape_controls;
use crate::status;

/// A program could not be started. The text names the cause and, where there is one, the way out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    code: u8,
    message: String,
}

impl Error {
    pub(crate) fn new(code: u8, message: impl fmt::Display) -> Self {
        Self { code, message: message.to_string() }
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::new(status::FAILED, message)
    }

    /// The status that the `rundos` command exits with for this: 125 for wrong options, 126 for a
    /// file that is not a loadable program, 127 for one that was not found.
    pub fn code(&self) -> u8 {
        self.code
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&escape_controls(&self.message))
    }
}

impl std::error::Error for Error {}
