//! The master environment.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use rundos_dos::{Location, MAX_ENVIRONMENT};
use rundos_roms::CodePage;

use crate::Error;

/// Leaves room for the program's path, which DOS puts after the variables.
const MAX_VARIABLES: usize = MAX_ENVIRONMENT - 255;

pub struct Environment(Vec<(Vec<u8>, Vec<u8>)>);

/// The DOS name and the host's text of what `--env` gives. `None` if it passes a host variable that
/// is not set.
pub fn parse(given: &OsStr, page: CodePage) -> Result<Option<(Vec<u8>, OsString)>, Error> {
    let mut parts = given.as_bytes().splitn(2, |&byte| byte == b'=').map(OsStr::from_bytes);
    let Some(name) = parts.next().filter(|name| !name.is_empty() && !given.as_bytes().contains(&0))
    else {
        return Err(Error::usage(format!("--env {}: write NAME=VALUE or NAME", given.display())));
    };
    let value = parts.next().map(OsStr::to_owned).or_else(|| std::env::var_os(name));
    let name = page.upper(&super::encode(name, page)?);
    Ok(value.map(|value| (name, value)))
}

impl Environment {
    pub fn new(shell: &Location, temporary: Option<Location>) -> Self {
        let mut environment = Self(Vec::new());
        environment.set(b"COMSPEC", shell.text());
        environment.set(b"PATH", shell.parent().text());
        for name in [&b"TMP"[..], b"TEMP"] {
            environment.set(name, temporary.as_ref().map(Location::text).unwrap_or_default());
        }
        environment
    }

    /// An empty value removes the variable, as with SET.
    pub fn set(&mut self, name: &[u8], value: Vec<u8>) {
        self.0.retain(|(own, _)| own != name);
        if !value.is_empty() {
            self.0.push((name.to_vec(), value));
        }
    }

    pub fn path(&self) -> Vec<Vec<u8>> {
        let values = self.0.iter().filter(|(name, _)| name == b"PATH");
        let parts = values.flat_map(|(_, value)| value.split(|&byte| byte == b';'));
        parts.filter(|part| !part.is_empty()).map(<[u8]>::to_vec).collect()
    }

    pub fn put_on_path(&mut self, directory: &Location) {
        if self.path().contains(&directory.text()) {
            return;
        }
        self.set(b"PATH", [vec![directory.text()], self.path()].concat().join(&b';'));
    }

    pub fn into_strings(self) -> Result<Vec<Vec<u8>>, Error> {
        let strings: Vec<_> =
            self.0.into_iter().map(|pair| <[_; 2]>::from(pair).join(&b'=')).collect();
        match strings.iter().map(|string| string.len() + 1).sum() {
            ..=MAX_VARIABLES => Ok(strings),
            size => Err(Error::usage(format!(
                "the environment takes {size} bytes, and DOS holds {MAX_VARIABLES}"
            ))),
        }
    }
}
