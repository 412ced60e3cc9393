//! Functions 71xxh, as Windows 95 has them.
//!
//! A long name is turned into its 8.3 alias as the path is read, so the rest of the kernel never
//! sees one. The calls that differ from the old ones in nothing else share their methods.

mod details;
mod paths;
mod search;

use rundos_fs::{MAX_LONG_NAME, ShortName};

pub(super) use search::LongSearches;

use super::Location;
use super::exact_names::is_8_3;
use super::path::{dos_name, not_found};
use crate::DosResult;
use crate::runtime::Dos;

/// Whether a file may be given this name.
pub(super) fn is_long_name(name: &[u8]) -> bool {
    let is_legal = |&byte: &u8| byte >= b' ' && !b"\"*/:<>?\\|".contains(&byte);
    (1..=MAX_LONG_NAME).contains(&name.len()) && name.iter().all(is_legal) && trimmed(name) == name
}

/// Dots and blanks at the end of a long name do not count.
fn trimmed(name: &[u8]) -> &[u8] {
    let padding = name.iter().rev().take_while(|byte| b". ".contains(byte)).count();
    &name[..name.len() - padding]
}

impl Dos<'_> {
    /// The 8.3 name that a component of a long path means.
    pub(super) fn long_component(
        &mut self,
        directory: &Location,
        component: &[u8],
        is_last: bool,
        making: bool,
    ) -> DosResult<ShortName> {
        let name = trimmed(component);
        // A host may have a name that ends in a dot, though we make none.
        if name != component
            && let Some(short) = self.existing_name(directory, component)?
        {
            return Ok(short);
        }
        if is_8_3(name) {
            let short = dos_name(name, is_last, self.machine.code_page())?;
            // A new name keeps its letter case, which takes a long name.
            let keeps_case = making && short.dotted() != name;
            if self.device_named(short).is_some() {
                return Ok(short);
            } else if !keeps_case {
                // Of host names that differ only in case, the one in lower case has the plain name.
                let may_be_twin = name.iter().any(u8::is_ascii_uppercase);
                let twin = if may_be_twin { self.existing_name(directory, name)? } else { None };
                return Ok(twin.unwrap_or(short));
            }
        }
        if making && is_long_name(name) {
            return self.new_name(directory, name);
        }
        Ok(self.existing_name(directory, name)?.ok_or(not_found(is_last))?)
    }
}
