//! XCOPY.

use std::ops::ControlFlow;

use rundos_fs::Attributes;

use super::{CONCEALED, may_replace, reported, subdirectories};
use crate::arguments::Arguments;
use crate::commands::{copy_file, not_found, parse_date};
use crate::dos::{Dos, Found, Reach};
use crate::failure::{Naming, Recover, Result};
use crate::{paths, wildcards};

const NO_FILES: u8 = 1;
const COPY_FAILED: u8 = 5;

struct Request {
    arguments: Arguments,
    /// The top directories of the source and of the target.
    from: Vec<u8>,
    to: Vec<u8>,
    /// The last names of the source and of the target.
    wanted: Vec<u8>,
    new_name: Vec<u8>,
    /// As a directory entry packs it.
    since: u16,
    also: Attributes,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    found: usize,
    copied: usize,
    failed: bool,
}

fn packed_date(text: &[u8], order: rundos_dos::DateOrder) -> Option<u16> {
    const FIRST_YEAR: u16 = 1980;
    let [_, _, year, month_and_day] = parse_date(text, order)?;
    match (year.checked_sub(FIRST_YEAR)?, month_and_day.to_be_bytes()) {
        (year @ ..128, [month @ 1..=12, day @ 1..=31]) => {
            Some(year << 9 | u16::from(month) << 5 | u16::from(day))
        }
        _ => None,
    }
}

/// Makes a directory and those above it, as far as they are missing.
fn make_path(dos: &mut Dos, directory: &[u8]) -> Result<()> {
    let (parent, name) =
        dos.paths().split(dos.paths().before_backslash(directory).unwrap_or(directory));
    if name.is_empty() || dos.is_directory(directory)? {
        return Ok(());
    }
    dos.once(|dos| make_path(dos, parent))?;
    dos.make_directory(&[parent, name].concat()).about_new(dos, directory)
}

/// Asks what a target is to be that does not exist. With no answer, several files need a directory.
fn means_directory(dos: &mut Dos, target: &[u8], is_many: bool) -> Result<bool> {
    let ending =
        b" specify a file name\r\nor directory name on the target\r\n(F = file, D = directory)?";
    dos.print([b"Does ", target, ending].concat())?;
    let answer = dos.repeat((), |dos, ()| {
        Ok(match dos.key()?.map(|key| (key as u8).to_ascii_uppercase()) {
            None => ControlFlow::Break(if is_many { b'D' } else { b'F' }),
            Some(letter @ (b'D' | b'F')) => ControlFlow::Break(letter),
            Some(_) => ControlFlow::Continue(()),
        })
    })?;
    dos.print_line([answer]).and(Ok(answer == b'D'))
}

impl Request {
    fn has(&self, letter: u8) -> bool {
        self.arguments.has(letter)
    }

    fn goes_down(&self) -> bool {
        self.has(b'S') || self.has(b'E')
    }

    /// Makes the copy of the directory `from`, as far as it is missing, and returns its path.
    fn make_target(&self, dos: &mut Dos, from: &[u8]) -> Result<Vec<u8>> {
        if from.len() <= self.from.len() {
            return make_path(dos, &self.to).map(|()| self.to.clone());
        }
        let above = dos.paths().split(from).0;
        let above = dos.once(|dos| {
            self.make_target(dos, dos.paths().before_backslash(above).unwrap_or(above))
        })?;
        let to = dos.path_of_copy(from, &dos.paths().join(&above, b"*.*")).about(dos, from)?;
        if !dos.is_directory(&to)? {
            dos.make_directory_like(from, &above).about(dos, &to)?;
        }
        Ok(to)
    }

    /// Returns whether the file was copied. `to` is the target directory, once that is made.
    fn copy(
        &self,
        dos: &mut Dos,
        [from, shown]: [&[u8]; 2],
        to: &mut Option<Vec<u8>>,
        file: &Found,
    ) -> Result<bool> {
        let needs_mark = self.has(b'A') || self.has(b'M');
        let lacks_mark = needs_mark && !file.attributes().contains(Attributes::ARCHIVE);
        let source = dos.paths().join(from, file.name());
        let shown = dos.paths().join(shown, &dos.shown_name(&source, file)?);
        if lacks_mark
            || file.modified().date < self.since
            || self.has(b'P') && !dos.confirm(&shown)?
        {
            return Ok(false);
        }
        let directory = to.take().map_or_else(|| self.make_target(dos, from), Ok)?;
        let pattern = dos.paths().join(to.insert(directory), &self.new_name);
        let target = dos.path_of_copy(&source, &pattern).about_new(dos, &pattern)?;
        if !may_replace(dos, &target, &self.arguments)? {
            return Ok(false);
        }
        if !self.has(b'Q') && !self.has(b'P') {
            dos.print_line(&shown)?;
        }
        let original = dos.true_name(&source)?;
        copy_file(dos, &original, &pattern)?;
        if self.has(b'M') {
            let attributes = file.attributes() - Attributes::ARCHIVE;
            dos.call_path(0x4301, attributes.bits().into(), &source).about(dos, &source)?;
        }
        Ok(true)
    }

    /// `shown` is the directory `from` with its long names, where those are on.
    fn copy_tree(&self, dos: &mut Dos, [from, shown]: [&[u8]; 2], tally: Tally) -> Result<Tally> {
        let to = self.has(b'E').then(|| dos.once(|dos| self.make_target(dos, from))).transpose()?;
        let files = dos.find_named(&dos.paths().join(from, &self.wanted), self.also, Reach::Cut)?;
        let (tally, _) = dos.fold(&files, (tally, to), |dos, (tally, to), file| {
            tally.found += 1;
            if !tally.failed {
                let result = self.copy(dos, [from, shown], to, file);
                let result = result.map(|copied| tally.copied += usize::from(copied));
                tally.failed = !reported(dos, result)?;
            }
            Ok(())
        })?;
        if !self.goes_down() {
            return Ok(tally);
        }
        let inner = subdirectories(dos, from, self.also)?;
        dos.fold(&inner, tally, |dos, tally, from| {
            if !tally.failed {
                let shown = dos.paths().join(shown, dos.paths().name(&dos.shown_path(from)?));
                *tally = self.copy_tree(dos, [from, &shown], *tally)?;
            }
            Ok(())
        })
    }
}

/// The directory and the last name of a path, where a directory stands for all that is in it.
fn split_subject(path: &[u8], is_directory: bool, paths: paths::Paths) -> (&[u8], Vec<u8>) {
    let (directory, name) = if is_directory { (path, &b"*.*"[..]) } else { paths.split(path) };
    (directory, name.to_vec())
}

pub fn xcopy(dos: &mut Dos, tail: &[u8]) -> Result<u8> {
    let arguments = Arguments::parse(dos, tail, "AD:EHIMPQSVWY", 1..=2)?;
    let order = dos.clock_style()?.order;
    let since = arguments
        .value(b'D')
        .map_or(Some(0), |text| packed_date(text, order))
        .ok_or("Invalid date")?;
    let also = if arguments.has(b'H') { CONCEALED } else { Attributes::empty() };
    let [source, target] = [0, 1].map(|at| arguments.operands.get(at).cloned().unwrap_or_default());
    let (from, wanted) = split_subject(&source, dos.is_directory(&source)?, dos.paths());
    let mut request = Request {
        arguments,
        from: from.to_vec(),
        to: Vec::new(),
        wanted,
        new_name: Vec::new(),
        since,
        also,
    };
    let full_source = dos.paths().join(&dos.true_name(from).about(dos, from)?, b"");
    if !dos.is_directory(from)? {
        return Err("Invalid path".into());
    }
    let is_many = wildcards::occur_in(&request.wanted) || request.goes_down();
    let has_any = request.goes_down()
        || dos.exists(&dos.paths().join(from, &request.wanted), also, Reach::Cut)?;
    let is_directory = dos.paths().before_backslash(&target).is_some()
        || dos.is_directory(&target)?
        || has_any
            && !wildcards::occur_in(&target)
            && dos.attributes(&target)?.is_none()
            && (request.has(b'I') || means_directory(dos, &target, is_many)?);
    let to;
    (to, request.new_name) = split_subject(&target, is_directory, dos.paths());
    request.to = to.to_vec();
    let full_target = dos.true_name(to).optional()?.map(|full| dos.paths().join(&full, b""));
    if request.goes_down()
        && full_target.is_some_and(|full| full != full_source && full.starts_with(&full_source))
    {
        return Err("Cannot perform a cyclic copy".into());
    }
    if request.has(b'W') {
        dos.pause()?;
    }
    let tally = request.copy_tree(dos, [from, from], Tally::default())?;
    if tally.found == 0 {
        let result = not_found(dos, &source);
        reported(dos, result)?;
    }
    dos.print_line(format!("{:9} File(s) copied", tally.copied))?;
    Ok(match tally {
        Tally { failed: true, .. } => COPY_FAILED,
        Tally { found: 0, .. } => NO_FILES,
        _ => 0,
    })
}
