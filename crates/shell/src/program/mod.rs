//! Finding programs.

mod exec;
mod response;

use rundos_fs::Attributes;

pub use self::exec::run;
pub use self::response::response_text;
use crate::dos::Dos;
use crate::environment::Environment;
use crate::failure::{Failure, Recover, Result};
use crate::{entry, paths, wildcards};

/// In the order in which they are tried.
const EXTENSIONS: [&[u8]; 3] = [b".COM", b".EXE", b".BAT"];
const NOT_FOUND: u8 = 127;

pub fn has_extension(name: &[u8]) -> bool {
    EXTENSIONS.iter().any(|own| paths::split_extension(name).1.eq_ignore_ascii_case(own))
}

/// The file names that a command's name may stand for.
fn file_names(name: &[u8]) -> Vec<Vec<u8>> {
    let stem = name.strip_suffix(b".").unwrap_or(name);
    if has_extension(name) {
        vec![name.to_vec()]
    } else if stem.is_empty() {
        Vec::new()
    } else {
        EXTENSIONS.map(|extension| [stem, extension].concat()).into()
    }
}

fn candidates(dos: &Dos, name: &[u8], environment: &Environment) -> Vec<Vec<u8>> {
    let (directory, file) = dos.paths().split(name);
    let names = if wildcards::occur_in(name) { Vec::new() } else { file_names(file) };
    let within = |directory: &[u8]| -> Vec<_> {
        names.iter().map(|name| dos.paths().join(directory, name)).collect()
    };
    let mut found = within(directory);
    if !directory.is_empty() {
        return found;
    }
    // The programs that come with the shell yield to any other, wherever the PATH has them.
    let home = dos.services().shell_drive.map(paths::root);
    let is_home = |entry: &[u8]| {
        home.as_ref().is_some_and(|home| dos.paths().join(entry, b"").eq_ignore_ascii_case(home))
    };
    let search = environment.get("PATH").unwrap_or_default().split(|&byte| byte == b';');
    let entries = search.map(<[u8]>::trim_ascii);
    found.extend(entries.filter(|entry| !entry.is_empty() && !is_home(entry)).flat_map(within));
    let is_wanted = |own: &str| names.iter().any(|name| name.eq_ignore_ascii_case(own.as_bytes()));
    // A batch file that sets its own PATH can still start the shell.
    if is_wanted("COMMAND.COM") {
        found.extend(environment.get("COMSPEC").map(<[u8]>::to_vec));
    }
    let own = entry::file_names().find(|own| is_wanted(own));
    found.extend(home.zip(own).map(|(home, own)| dos.paths().join(&home, own.as_bytes())));
    found
}

/// The full path of the program or batch file that `name` means.
pub fn search(dos: &mut Dos, name: &[u8], environment: &Environment) -> Result<Option<Vec<u8>>> {
    let name: Vec<u8> = name.iter().copied().filter(|&byte| byte != b'"').collect();
    dos.once(|dos| {
        let mut candidates = candidates(dos, &name, environment);
        // A file with the whole of a long name comes before one with its first eight letters.
        let exact = dos.fold(&candidates, Vec::new(), |dos, exact, path| {
            exact.extend(dos.is_exact(path)?.then(|| path.clone()));
            Ok(())
        })?;
        candidates.splice(..0, exact);
        dos.fold(&candidates, None, |dos, found, path| {
            let is_file = |attributes: Attributes| !attributes.contains(Attributes::DIRECTORY);
            if found.is_none() && dos.attributes(path)?.is_some_and(is_file) {
                *found = dos.true_name(path).optional()?;
            }
            Ok(())
        })
    })
}

pub fn find(dos: &mut Dos, name: &[u8], environment: &Environment) -> Result<Vec<u8>> {
    let (found, name) = (search(dos, name, environment)?, dos.shown(name)?);
    found.ok_or_else(|| Failure::NotRun(NOT_FOUND, format!("Bad command or file name - {name}")))
}
