//! Finding and running programs.

use rundos_cpu::FarPtr;
use rundos_dos::tables::{Field, Psp};
use rundos_dos::{DosError, ExitKind, MAX_TAIL};
use rundos_fs::Attributes;

use crate::dos::Dos;
use crate::dos::workspace::{BUFFER, EXEC_BLOCK, FCBS, PATH};
use crate::environment::Environment;
use crate::failure::{Failure, Recover, Result, sentence};
use crate::paths;
use crate::syntax::{is_delimiter, skip_delimiters, split_where};

/// In the order in which they are tried.
pub const EXTENSIONS: [&[u8]; 3] = [b".COM", b".EXE", b".BAT"];
const UNLOADABLE: u8 = 126;
const NOT_FOUND: u8 = 127;

fn candidates(name: &[u8], environment: &Environment) -> Vec<Vec<u8>> {
    let (directory, file) = paths::split(name);
    let (base, given) = paths::split_extension(file);
    if base.is_empty() || paths::has_wildcards(name) {
        return Vec::new();
    }
    let fits = |extension: &&[u8]| given.len() <= 1 || given.eq_ignore_ascii_case(extension);
    let names: Vec<_> =
        EXTENSIONS.into_iter().filter(fits).map(|end| [base, end].concat()).collect();
    let search = environment.get("PATH").filter(|_| directory.is_empty()).unwrap_or_default();
    let others = search.split(|&byte| byte == b';').map(<[u8]>::trim_ascii);
    let directories = [directory].into_iter().chain(others.filter(|entry| !entry.is_empty()));
    let mut found: Vec<_> = directories
        .flat_map(|directory| names.iter().map(move |name| paths::join(directory, name)))
        .collect();
    // A batch file that sets its own PATH can still start the shell.
    if directory.is_empty() && names.iter().any(|name| name.eq_ignore_ascii_case(b"COMMAND.COM")) {
        found.extend(environment.get("COMSPEC").map(<[u8]>::to_vec));
    }
    found
}

/// The full path of the program or batch file that `name` means.
pub fn find(dos: &mut Dos, name: &[u8], environment: &Environment) -> Result<Vec<u8>> {
    let found = dos.once(|dos| {
        dos.fold(&candidates(name, environment), None, |dos, found, path| {
            let is_file = |attributes: Attributes| !attributes.contains(Attributes::DIRECTORY);
            if found.is_none() && dos.attributes(path)?.is_some_and(is_file) {
                *found = dos.true_name(path).optional()?;
            }
            Ok(())
        })
    })?;
    let name = dos.shown(name)?;
    found.ok_or_else(|| Failure::NotRun(NOT_FOUND, format!("Bad command or file name - {name}")))
}

/// Fills in the command tail, the two FCBs and the block that points at them.
fn prepare(dos: &mut Dos, tail: &[u8], environment_owner: Psp) -> Result<()> {
    dos.put(BUFFER, &[&[tail.len() as u8], tail, b"\r"].concat())?;
    let mut rest = tail;
    for fcb in FCBS {
        rest = skip_delimiters(rest);
        let mut registers = dos.registers([0x2901, 0, 0, 0]);
        registers.set_si(BUFFER + 1 + (tail.len() - rest.len()) as u16);
        registers.set_di(fcb);
        dos.call_with(registers)?;
        rest = split_where(rest, |byte| is_delimiter(byte) || byte == b'/').1;
    }
    dos.set(Field::at(dos.at(EXEC_BLOCK)), dos.get(environment_owner.environment()));
    for (field, offset) in [(2, BUFFER), (6, FCBS[0]), (10, FCBS[1])] {
        dos.set(Field::<FarPtr>::at(dos.at(EXEC_BLOCK + field)), dos.at(offset));
    }
    Ok(())
}

/// Runs a program, and returns its exit code.
pub fn run(dos: &mut Dos, path: &[u8], tail: &[u8], environment_owner: Psp) -> Result<u8> {
    let name = dos.shown(path)?;
    let refusal = |cause: &str| Failure::NotRun(UNLOADABLE, format!("{cause} - {name}"));
    if tail.len() > MAX_TAIL {
        let length = tail.len();
        return Err(refusal(&format!(
            "Arguments of {length} characters, where DOS allows {MAX_TAIL}"
        )));
    }
    dos.once(|dos| prepare(dos, tail, environment_owner))?;
    dos.put_path(PATH, path)?;
    let result = dos.call([0x4B00, EXEC_BLOCK, 0, PATH]).attempt()?;
    result.map_err(|error| match error {
        DosError::NotEnoughMemory => refusal("Program too big to fit in memory"),
        DosError::BadFormat => refusal("Not a valid DOS program"),
        other => refusal(&sentence(other)),
    })?;
    match dos.ask(0x4D00)?.ax().to_le_bytes() {
        [_, kind] if kind == ExitKind::CtrlC as u8 => Err(Failure::Break),
        [_, kind] if kind == ExitKind::CriticalError as u8 => {
            Err(Failure::NotRun(1, format!("Aborted after a critical error - {name}")))
        }
        [code, _] => Ok(code),
    }
}
