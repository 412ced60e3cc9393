//! COPY.

use std::sync::Arc;

use rundos_fs::Attributes;

use super::files::{not_found, pattern_of};
use crate::arguments::{Token, tokens};
use crate::dos::workspace::BUFFER;
use crate::dos::{Dos, Handle, READ, READ_WRITE, Reach};
use crate::failure::{Naming, Recover, Result};
use crate::paths::{self, is_device};
use crate::syntax::CTRL_Z;
use crate::wildcards;

const LOST: &str = "The destination is also a later source";

/// A file as the command names it.
#[derive(Clone, Default)]
struct Operand {
    path: Vec<u8>,
    /// /A or /B, if either is in force. They hold for the name before them and all that follow.
    text: Option<bool>,
}

struct Request {
    sources: Vec<Operand>,
    target: Option<Operand>,
    /// There was a `+`, even if nothing came after it.
    joined: bool,
}

fn parse(dos: &mut Dos, text: &[u8]) -> Result<Request> {
    let mut request = Request { sources: Vec::new(), target: None, joined: false };
    let (mut mode, mut after_plus) = (None, false);
    for token in tokens(dos, text, "ABVY+")? {
        match token {
            Token::Plus => (request.joined, after_plus) = (true, true),
            Token::Operand(_) if request.target.is_some() => {
                return Err("Too many parameters".into());
            }
            Token::Operand(path) => {
                let operand =
                    Operand { path: paths::without_device_colon(&path).into(), text: mode };
                if std::mem::take(&mut after_plus) || request.sources.is_empty() {
                    request.sources.push(operand);
                } else {
                    request.target = Some(operand);
                }
            }
            Token::Switch(switch) if switch == b"A" || switch == b"B" => {
                mode = Some(switch == b"A");
                if let Some(last) = request.target.as_mut().or(request.sources.last_mut()) {
                    last.text = mode;
                }
            }
            Token::Switch(_) => {}
        }
    }
    let first = request.sources.first_mut().ok_or("Required parameter missing")?;
    // `COPY *.BIN ALL /B` reads in binary too, though `COPY A+B ALL /B` does not.
    if !request.joined && mode == Some(false) {
        first.text.get_or_insert(false);
    }
    Ok(request)
}

fn full_pattern(dos: &mut Dos, path: &[u8]) -> Result<Vec<u8>> {
    let pattern = pattern_of(dos, path)?;
    dos.full_name(&pattern).about(dos, &pattern)
}

/// The full paths of the files or device that a source names.
fn matches(dos: &mut Dos, source: &Operand) -> Result<Arc<[Operand]>> {
    dos.once(|dos| {
        let pattern = full_pattern(dos, &source.path)?;
        let operand = |path| Operand { path, text: source.text };
        if is_device(&pattern) {
            return Ok([operand(pattern)].into());
        }
        let found = dos.find_named(&pattern, Attributes::empty(), Reach::Cut)?;
        Ok(found.iter().map(|file| operand(dos.paths().beside(&pattern, file.name()))).collect())
    })
}

fn name_of(full_path: &[u8], paths: paths::Paths) -> &[u8] {
    if is_device(full_path) { &full_path[3..] } else { paths.name(full_path) }
}

/// One file to write, and what goes into it.
struct Job<'j> {
    sources: &'j [Operand],
    target: Operand,
    /// The target as it was written, for the calls that change it.
    spelled: Vec<u8>,
    joined: bool,
    show_names: bool,
}

impl<'j> Job<'j> {
    /// The wildcards of `pattern` are filled in from the first source.
    fn new(dos: &mut Dos, sources: &'j [Operand], pattern: &Operand) -> Result<Self> {
        let spelled = pattern.path.clone();
        let path =
            dos.path_of_copy(&sources[0].path, &spelled).and_then(|path| dos.full_name(&path));
        let path = path.about_new(dos, &spelled)?;
        let target = Operand { path, text: pattern.text };
        Ok(Self { sources, target, spelled, joined: false, show_names: false })
    }

    fn is_text(&self, operand: &Operand) -> bool {
        operand.text.unwrap_or(self.joined || is_device(&self.target.path))
    }

    /// Whether a source is read as the host stores it. A device wants DOS text.
    fn is_verbatim(&self, source: &Operand) -> bool {
        !self.is_text(source) && !is_device(&self.target.path)
    }

    fn pour(&self, dos: &mut Dos, source: &Operand, from: Handle, to: Handle) -> Result<()> {
        if self.show_names {
            dos.print_line(name_of(&source.path, dos.paths()))?;
        }
        dos.pour(from, to, self.is_text(source) || is_device(&source.path)).about(dos, &source.path)
    }

    /// Opens the target where its own contents, as the first source, end.
    fn open_in_place(&self, dos: &mut Dos, first: &Operand) -> Result<Handle> {
        let handle = dos.open_as(&self.target.path, READ_WRITE, self.is_verbatim(first))?;
        if self.is_text(first) {
            let length = dos.text_length(handle)?;
            dos.seek(handle, 0, length as i32)?;
        } else {
            dos.seek_end(handle, 0)?;
        }
        Ok(handle)
    }

    fn append_others(&self, dos: &mut Dos, to: Handle) -> Result<()> {
        dos.for_each(&self.sources[1..], |dos, source| {
            if source.path == self.target.path && !is_device(&source.path) {
                return dos.complain(&format!("{LOST}, so it is left out"));
            }
            let from = dos.open_as(&source.path, READ, self.is_verbatim(source));
            let from = from.about(dos, &source.path)?;
            dos.finally(|dos| self.pour(dos, source, from, to), |dos| dos.close(from))
        })
    }

    fn fill(&self, dos: &mut Dos, from: Option<Handle>, to: Handle) -> Result<()> {
        let first = &self.sources[0];
        match from {
            Some(from) => self.pour(dos, first, from, to)?,
            None if self.show_names => dos.print_line(name_of(&first.path, dos.paths()))?,
            None => {}
        }
        self.append_others(dos, to)?;
        if is_device(&self.target.path) {
            return Ok(());
        }
        if self.is_text(&self.target) {
            dos.write(to, &[CTRL_Z])?;
        }
        match from {
            // Ending the file here also gives it the present time.
            None => dos.write_from(to, dos.at(BUFFER), 0),
            Some(from) if !self.joined && !self.is_text(first) && !is_device(&first.path) => {
                let stamp = dos.call([0x5700, from, 0, 0])?;
                dos.call([0x5701, to, stamp.cx(), stamp.dx()]).map(drop)
            }
            Some(_) => Ok(()),
        }
    }

    fn run(&self, dos: &mut Dos) -> Result<()> {
        let (first, target) = (&self.sources[0], &self.target.path);
        if first.path == *target && !is_device(target) {
            if !self.joined {
                return Err("File cannot be copied onto itself".into());
            }
            let to = self.open_in_place(dos, first).about(dos, target)?;
            return dos.finally(|dos| self.fill(dos, None, to), |dos| dos.close(to));
        }
        // Links and overlapping drives give a file other names. The guard keeps it from being
        // emptied as its own target.
        let from = dos.open_guarded(&first.path, self.is_verbatim(first));
        let from = from.about(dos, &first.path)?;
        dos.finally(|dos| self.write_new(dos, from), |dos| dos.close(from))
    }

    fn write_new(&self, dos: &mut Dos, from: Handle) -> Result<()> {
        let target = &self.target.path;
        let to = dos.create_copy(&self.sources[0].path, &self.spelled).about(dos, target)?;
        let fill = |dos: &mut Dos| {
            if is_device(target) && !self.is_text(&self.target) {
                let mode = dos.call([0x4400, to, 0, 0])?.dl();
                dos.call([0x4401, to, 0, u16::from(mode | 0x20)])?;
            }
            self.fill(dos, Some(from), to)
        };
        let result = dos.finally(|dos| fill(dos), |dos| dos.close(to)).caught()?;
        // Half a copy would pass for a whole one.
        if result.is_err() && !is_device(target) {
            dos.delete(target).optional()?;
        }
        result
    }
}

/// Copies to one file: all that the sources match, in order.
fn concatenate(dos: &mut Dos, request: &Request, target: &Operand) -> Result<usize> {
    let sources: Arc<[Operand]> = dos.once(|dos| {
        let lists = dos.fold(&request.sources, Vec::new(), |dos, lists, source| {
            lists.push(matches(dos, source)?);
            Ok(())
        })?;
        Ok(lists.iter().flat_map(|list| list.iter().cloned()).collect())
    })?;
    let Some(first) = sources.first() else { return not_found(dos, &request.sources[0].path) };
    let job = Job { joined: true, show_names: true, ..Job::new(dos, &sources, target)? };
    dos.for_each(&request.sources[1..], |dos, later| {
        if first.path == job.target.path {
            return Ok(());
        }
        let later = full_pattern(dos, &later.path)?;
        if later == job.target.path { Err(LOST.into()) } else { Ok(()) }
    })?;
    job.run(dos).and(Ok(1))
}

/// Copies the bytes, time and permissions of the file whose true name is `source`.
pub fn copy_file(dos: &mut Dos, source: &[u8], target: &[u8]) -> Result<()> {
    let binary = |path: &[u8]| Operand { path: path.to_vec(), text: Some(false) };
    Job::new(dos, &[binary(source)], &binary(target))?.run(dos)
}

/// Makes a file for each match of the first source, followed by its namesakes among the others.
fn copy_each(dos: &mut Dos, request: &Request, target: &Operand, many: bool) -> Result<usize> {
    let (first, others) = (&request.sources[0], &request.sources[1..]);
    let files = matches(dos, first)?;
    if files.is_empty() {
        return not_found(dos, &first.path);
    }
    dos.for_each(&files, |dos, file| {
        let sources = dos.fold(others, vec![file.clone()], |dos, sources, other| {
            let path = match wildcards::occur_in(&other.path) {
                true => dos.path_of_copy(&file.path, &other.path).about(dos, &other.path)?,
                false => other.path.clone(),
            };
            sources.extend_from_slice(&matches(dos, &Operand { path, text: other.text })?);
            Ok(())
        })?;
        let (joined, show_names) = (request.joined, many || request.joined);
        Job { joined, show_names, ..Job::new(dos, &sources, target)? }.run(dos)
    })?;
    Ok(files.len())
}

pub fn copy(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let request = parse(dos, text)?;
    let first = &request.sources[0];
    let many = wildcards::occur_in(&first.path) || dos.is_directory(&first.path)?;
    let text = request.sources.last().and_then(|last| last.text);
    let mut target = request.target.clone().unwrap_or(Operand { path: Vec::new(), text });
    if dos.is_directory(&target.path)? {
        // Appending must not change a file that only a cut name leads to.
        let name = dos.paths().name(&first.path);
        let is_named = request.joined && !many && !dos.paths().is_short(name);
        target.path = dos.paths().join(&target.path, if is_named { name } else { b"*.*" });
    }
    let one_target = !wildcards::occur_in(&target.path);
    let count = if many && one_target || request.joined && !many {
        concatenate(dos, &request, &target)?
    } else {
        copy_each(dos, &request, &target, many)?
    };
    dos.print_line(format!("{count:9} file(s) copied"))
}
