//! From a host path to the text that a DOS tool is given for it.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rundos_dos::Location;
use rundos_fs::ShortName;

use super::{Arguments, as_path, real_path};
use crate::Error;
use crate::launch::{encode, in_any_case};

/// What a path may do, by where it comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Argument,
    /// It is given from the root, since a program may change its directory before it looks.
    Variable,
    /// It mounts nothing: a guest may have written the file, or it came with a download.
    ResponseFile,
}

/// The names to go through from `start`, if that is shorter than from the root.
fn route(start: &Location, to: &Location) -> Option<Vec<ShortName>> {
    let common = start.names.iter().zip(&to.names).take_while(|(own, other)| own == other).count();
    let up = start.names.len() - common;
    let is_shorter = up <= common + 1;
    (start.drive == to.drive && is_shorter)
        .then(|| [vec![ShortName::DOT_DOT; up], to.names[common..].to_vec()].concat())
}

impl Arguments<'_> {
    /// Where a host path is on the drives. With `None` it is on none, and could not be mounted.
    fn locate(&mut self, given: &Path, origin: Origin) -> Result<Option<Location>, Error> {
        let path = self.base.join(given);
        let respelled =
            (origin == Origin::Variable && !path.exists()).then(|| in_any_case(&path)).flatten();
        let given = respelled.as_deref().map_or(given, |own| match given.is_relative() {
            true => own.strip_prefix(self.base).unwrap_or(own),
            false => own,
        });
        let real = real_path(respelled.as_ref().unwrap_or(&path));
        let may_mount = origin != Origin::ResponseFile;
        let Some(mut location) = self.drives.place(&real, may_mount)? else { return Ok(None) };
        self.drives.spellings.add(&real, given);
        if let (Some(real), Some(given), true) =
            (real.parent(), given.parent(), given.starts_with(".."))
        {
            self.drives.spellings.add(real, given);
        }
        // The user has named this link, so it may lead out of its drive.
        if real.is_symlink()
            && self.drives.entry(&location).is_none()
            && let Ok(target) = real.canonicalize()
            && let Some(beyond) = self.drives.place_as(&target, real.file_stem(), may_mount)?
        {
            self.drives.spellings.add(&target, given);
            location = beyond;
        }
        self.report.note_given(self.drives, &location, &self.drives.spellings.of(&real));
        Ok(Some(location))
    }

    /// A name in the letter case that it was typed in, as far as it has the same letters. Some
    /// tools tell `.S` from `.s`, and the first letters could belong to a switch.
    fn spell(&self, name: ShortName, typed: &Path, is_glued: bool) -> Vec<u8> {
        let page = self.page;
        let as_typed = |text: Option<&std::ffi::OsStr>, own: &[u8]| {
            let typed = text.and_then(|text| encode(text, page).ok()).unwrap_or_default();
            let same =
                own.iter().zip(page.upper(&typed)).take_while(|(own, it)| *own == it).count();
            let kept = if is_glued || same == own.len() { same } else { 0 };
            [&typed[..kept], &own[kept..]].concat()
        };
        let mut text = as_typed(typed.file_name(), name.base());
        if !name.extension().is_empty() {
            text.push(b'.');
            text.extend(as_typed(typed.extension(), name.extension()));
        }
        text
    }

    pub(super) fn dos_text(
        &mut self,
        given: &[u8],
        origin: Origin,
        is_glued: bool,
    ) -> Result<Option<Vec<u8>>, Error> {
        if given == b"/dev/null" {
            return Ok(Some(b"NUL".to_vec()));
        }
        let path = as_path(given);
        let name = path.file_name().unwrap_or_default();
        if name.as_bytes().iter().any(|byte| b"*?".contains(byte)) && !self.base.join(path).exists()
        {
            let directory = self.dos_text(&given[..given.len() - name.len()], origin, is_glued)?;
            let pattern = encode(name, self.page)?;
            return Ok(directory.map(|directory| [directory, pattern].concat()));
        }
        let Some(location) = self.locate(path, origin)? else { return Ok(None) };
        let is_rooted = origin == Origin::Variable && given.contains(&b'/');
        let (mut text, names) = match route(self.start, &location).filter(|_| !is_rooted) {
            Some(names) => (Vec::new(), names),
            None => (Location { names: Vec::new(), ..location }.text(), location.names.clone()),
        };
        let mut typed = path.ancestors();
        let mut spelled: Vec<_> = (names.iter().rev())
            .map(|&name| self.spell(name, typed.next().unwrap_or(Path::new("")), is_glued))
            .collect();
        spelled.reverse();
        text.extend(spelled.join(&b'\\'));
        match text.first() {
            None => text.push(b'.'),
            Some(b'-' | b'@') => text = [b".\\", &text[..]].concat(),
            Some(_) => {}
        }
        if given.ends_with(b"/") && !text.ends_with(b"\\") {
            text.push(b'\\');
        }
        Ok(Some(text))
    }
}
