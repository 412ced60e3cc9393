//! Why a command ends early.

use rundos_dos::{DosError, Flow};
use rundos_fs::ShortName;

use crate::dos::Dos;

#[derive(Clone, Debug)]
pub enum Failure {
    Dos(DosError),
    Message(String),
    /// There was nothing to do: the file to delete is gone, or the directory to make is there.
    Needless(String),
    /// A program could not be started. Its exit status, as a Unix shell would give it, and why.
    NotRun(u8, String),
    /// The batch files cannot go on.
    Fatal(String),
    /// Ctrl-C.
    Break,
    /// The kernel's business: pass it on, and do nothing else.
    Flow(Flow),
}

pub type Result<T> = std::result::Result<T, Failure>;

impl From<Flow> for Failure {
    fn from(flow: Flow) -> Self {
        Self::Flow(flow)
    }
}

impl From<&str> for Failure {
    fn from(message: &str) -> Self {
        Self::Message(message.into())
    }
}

/// An error in the words of a message.
pub fn sentence(error: DosError) -> String {
    let mut text = error.text().to_owned();
    text[..1].make_ascii_uppercase();
    text
}

impl Failure {
    pub fn into_needless(self) -> Self {
        match self {
            Self::Message(message) => Self::Needless(message),
            other => other,
        }
    }
}

pub trait Recover<T> {
    /// Separates a DOS error, which the caller may handle, from the other failures.
    fn attempt(self) -> Result<std::result::Result<T, DosError>>;
    /// `None` after a DOS error.
    fn optional(self) -> Result<Option<T>>;
    /// Replaces a DOS error with a message.
    fn or_say(self, message: &str) -> Result<T>;
    /// Lets the caller clean up after any failure of the command itself.
    fn caught(self) -> Result<Result<T>>;
}

impl<T> Recover<T> for Result<T> {
    fn attempt(self) -> Result<std::result::Result<T, DosError>> {
        match self {
            Err(Failure::Dos(error)) => Ok(Err(error)),
            other => other.map(Ok),
        }
    }

    fn optional(self) -> Result<Option<T>> {
        Ok(self.attempt()?.ok())
    }

    fn or_say(self, message: &str) -> Result<T> {
        self.optional()?.ok_or_else(|| message.into())
    }

    fn caught(self) -> Result<Result<T>> {
        match self {
            Err(Failure::Flow(flow)) => Err(flow.into()),
            other => Ok(other),
        }
    }
}

pub trait Naming<T> {
    /// Turns a DOS error into a message that names the file.
    fn about(self, dos: &mut Dos, path: &[u8]) -> Result<T>;
    /// The same for a file that was to be made, whose name may be the cause.
    fn about_new(self, dos: &mut Dos, path: &[u8]) -> Result<T>;
}

impl<T> Naming<T> for Result<T> {
    fn about(self, dos: &mut Dos, path: &[u8]) -> Result<T> {
        self.attempt()?.or_else(|error| {
            Err(Failure::Message(format!("{} - {}", sentence(error), dos.shown(path)?)))
        })
    }

    fn about_new(self, dos: &mut Dos, path: &[u8]) -> Result<T> {
        if matches!(self, Err(Failure::Dos(_))) {
            check_new_name(dos, path)?;
        }
        self.about(dos, path)
    }
}

/// Explains a refusal that is due to a name that DOS does not have.
pub fn check_new_name(dos: &mut Dos, path: &[u8]) -> Result<()> {
    let name = dos.paths().name(path);
    let is_legal = dos.paths().is_short(name) || ShortName::cut(name, dos.code_page()?).is_some();
    if is_legal || dos.services().long_names || dos.is_exact(path)? {
        return Ok(());
    }
    let name = dos.shown(path)?;
    Err(Failure::Message(format!("Cannot create {name}, which is no 8.3 name; try --long-names")))
}
