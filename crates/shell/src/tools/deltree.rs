//! DELTREE.

use rundos_fs::Attributes;

use super::{EVERYTHING, reported};
use crate::arguments::Arguments;
use crate::dos::{Dos, Found, Reach};
use crate::failure::{Failure, Naming, Recover, Result};
use crate::wildcards;

fn remove(dos: &mut Dos, path: &[u8], entry: &Found) -> Result<()> {
    if entry.attributes().contains(Attributes::READ_ONLY) {
        dos.call_path(0x4301, 0, path).optional()?;
    }
    // A host's link to a directory goes as a file does, and what it leads to stays.
    let deleted = dos.delete(path).attempt()?;
    if deleted.is_ok() || !entry.is_directory() {
        return deleted.map_err(Failure::Dos).about(dos, path);
    }
    let entries = dos.find_all(&dos.paths().join(path, b"*.*"), EVERYTHING)?;
    dos.for_each(&entries, |dos, inner| match inner.is_link() {
        true => Ok(()),
        false => remove(dos, &dos.paths().join(path, inner.name()), inner),
    })?;
    dos.call_path(0x3A00, 0, path).about(dos, path).map(drop)
}

/// As in MS-DOS, it is no error that nothing is there.
fn remove_matches(dos: &mut Dos, path: &[u8], asks: bool) -> Result<()> {
    let means_contents = matches!(dos.paths().name(path), b"" | b"." | b"..");
    let pattern = if means_contents { dos.paths().join(path, b"*.*") } else { path.to_vec() };
    let entries = dos.find_named(&pattern, EVERYTHING, Reach::Named)?;
    let is_cut =
        !wildcards::occur_in(&pattern) && !dos.paths().is_short(dos.paths().name(&pattern));
    if is_cut && !entries.is_empty() && !dos.is_exact(&pattern)? {
        let (name, other) = (dos.shown(path)?, dos.shown(entries[0].name())?);
        return Err(Failure::Message(format!("Nothing is called {name}; {other} is left alone")));
    }
    dos.for_each(&entries, |dos, entry| {
        let path = dos.paths().beside(&pattern, entry.name());
        // As on the host, a pattern takes a dot name only by its dot.
        let spares_dots =
            wildcards::occur_in(&pattern) && !dos.paths().name(&pattern).starts_with(b".");
        let is_spared =
            spares_dots && dos.guest.long_name(&path)?.is_some_and(|it| it.is_dot_name());
        if entry.is_link() || entry.is_device() || is_spared {
            return Ok(());
        }
        let shown = dos.paths().beside(&pattern, &dos.shown_name(&pattern, entry)?);
        let (kind, extent): (&[u8], &[u8]) = match entry.is_directory() {
            true => (b"directory", b" and all its subdirectories"),
            false => (b"file", b""),
        };
        if asks && !dos.confirm(&[b"Delete ", kind, b" \"", &shown, b"\"", extent].concat())? {
            return Ok(());
        }
        dos.print_line([b"Deleting ", &shown[..], b"..."].concat())?;
        remove(dos, &path, entry)
    })
}

pub fn deltree(dos: &mut Dos, tail: &[u8]) -> Result<u8> {
    let arguments = Arguments::parse(dos, tail, "Y", 1..=usize::MAX)?;
    dos.fold(&arguments.operands, 0, |dos, code, path| {
        let result = remove_matches(dos, path, !arguments.has(b'Y'));
        reported(dos, result).map(|done| *code |= u8::from(!done))
    })
}
