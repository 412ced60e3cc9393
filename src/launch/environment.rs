//! The master environment.

use std::ffi::OsString;

use rundos_dos::{Location, MAX_ENVIRONMENT};
use rundos_roms::CodePage;

use crate::Error;

/// Leaves room for the program's path, which DOS puts after the variables.
const MAX_VARIABLES: usize = MAX_ENVIRONMENT - 255;

pub struct Environment(Vec<(Vec<u8>, Vec<u8>)>);

impl Environment {
    pub fn new(shell: &Location, given: &[OsString], page: CodePage) -> Result<Self, Error> {
        let mut environment = Self(Vec::new());
        environment.set(b"COMSPEC", shell.text());
        environment.set(b"PATH", shell.parent().text());
        for variable in given {
            let text = super::encode(variable, page)?;
            let equals = text
                .iter()
                .position(|&byte| byte == b'=')
                .filter(|&at| at > 0 && !text.contains(&0));
            let at = equals.ok_or_else(|| {
                Error::usage(format!("--env {}: write NAME=VALUE", variable.display()))
            })?;
            let name: Vec<u8> = text[..at].iter().map(|&byte| page.to_upper(byte)).collect();
            environment.set(&name, text[at + 1..].to_vec());
        }
        Ok(environment)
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
