//! A batch file that is running.

use std::collections::HashMap;
use std::sync::Arc;

use rundos_dos::text;
use rundos_fs::{Attributes, Timestamp};
use rundos_roms::CodePage;

use crate::dos::{Dos, until};
use crate::failure::{Failure, Recover, Result};
use crate::syntax::{skip_delimiters, split_where, split_word};

const MAX_SIZE: u32 = 1 << 20;
/// A larger file is read again only when its size or time has changed.
const SMALL: u32 = 16 << 10;
/// MS-DOS compares no more of a label.
const LABEL_LENGTH: usize = 8;

#[derive(Default)]
struct Script {
    version: (u32, Timestamp),
    text: Vec<u8>,
    /// The position after each label, by its whole name and by its first letters.
    labels: HashMap<Vec<u8>, usize>,
}

fn is_line_end(byte: u8) -> bool {
    byte == b'\r' || byte == b'\n'
}

fn label_of(line: &[u8], page: CodePage) -> Option<Vec<u8>> {
    Some(page.ascii_lower(split_word(skip_delimiters(line).strip_prefix(b":")?).0))
}

fn decode(bytes: &[u8], page: CodePage) -> std::result::Result<Vec<u8>, String> {
    let text = text::to_code_page(bytes, page).map_err(|character| {
        let (code, page) = (u32::from(character), page.number());
        format!("has the character U+{code:04X}, which code page {page} lacks")
    })?;
    if text.iter().take(2).any(|&byte| byte == 0) {
        return Err("is not text; UTF-16 needs a byte-order mark".into());
    }
    Ok(text)
}

impl Script {
    fn new(version: (u32, Timestamp), text: Vec<u8>, page: CodePage) -> Self {
        let (mut found, mut end) = (Vec::new(), 0);
        for line in text.split(|&byte| is_line_end(byte)) {
            end += line.len() + 1;
            found.extend(label_of(line, page).map(|label| (label, end)));
        }
        let shorten =
            |(label, end): &(Vec<u8>, _)| (label[..label.len().min(LABEL_LENGTH)].to_vec(), *end);
        // Later insertions win: the first of equal labels, and a long one by its whole name.
        let labels = found.iter().cloned().rev().chain(found.iter().rev().map(shorten)).collect();
        Self { version, text, labels }
    }
}

fn read_whole(dos: &mut Dos, path: &[u8], size: u32) -> Result<Arc<Vec<u8>>> {
    let handle = dos.open(path)?;
    let read = |dos: &mut Dos, buffer| {
        dos.repeat(Arc::new(Vec::new()), |dos, bytes| {
            let part = dos.read_bytes(handle, buffer)?;
            Arc::make_mut(bytes).extend_from_slice(&part);
            let ended = part.is_empty() || bytes.len() >= size as usize;
            Ok(until(ended, bytes.clone()))
        })
    };
    dos.finally(|dos| dos.with_buffer(|dos, buffer| read(dos, buffer)), |dos| dos.close(handle))
}

#[derive(Clone)]
pub struct Batch {
    path: Arc<[u8]>,
    script: Arc<Script>,
    position: usize,
    arguments: Arc<[Vec<u8>]>,
    shifted: usize,
    /// The file may have changed since it was read. Batch files do rewrite themselves.
    pub stale: bool,
    /// ECHO as it was at the start, and will be at the end.
    pub outer_echo: bool,
}

impl Batch {
    /// The first of the arguments is `%0`.
    pub fn new(full_path: &[u8], arguments: Vec<Vec<u8>>, outer_echo: bool) -> Self {
        let arguments = arguments.into();
        let (path, script) = (full_path.into(), Arc::default());
        Self { path, script, position: 0, arguments, shifted: 0, stale: true, outer_echo }
    }

    pub fn arguments(&self) -> &[Vec<u8>] {
        self.arguments.get(self.shifted..).unwrap_or_default()
    }

    pub fn path(&self) -> &[u8] {
        &self.path
    }

    /// Of the line that was taken last.
    pub fn line_number(&self) -> usize {
        let before = self.script.text.get(..self.position.saturating_sub(1)).unwrap_or_default();
        1 + before.iter().filter(|&&byte| byte == b'\n').count()
    }

    pub fn shift(&mut self) {
        self.shifted += 1;
    }

    fn load(&self, dos: &mut Dos) -> Result<Arc<Script>> {
        let name = dos.shown(&self.path)?;
        let fatal = |cause: &str| Failure::Fatal(format!("Batch file {name} {cause}"));
        let Some(found) = dos.find_first(&self.path, Attributes::HIDDEN | Attributes::SYSTEM)?
        else {
            // Its last line may well delete it.
            let rest = self.script.text.get(self.position..).unwrap_or_default();
            let finished = self.position > 0 && rest.trim_ascii().is_empty();
            return if finished { Ok(self.script.clone()) } else { Err(fatal("is missing")) };
        };
        let version = (found.size(), found.modified());
        if found.size() > MAX_SIZE {
            return Err(fatal("is too big: the limit is 1 MiB"));
        }
        if found.size() > SMALL && version == self.script.version {
            return Ok(self.script.clone());
        }
        let bytes = read_whole(dos, &self.path, found.size()).attempt()?;
        let bytes = bytes.map_err(|error| fatal(&format!("cannot be read: {error}")))?;
        let text = decode(&bytes, dos.code_page()?).map_err(|cause| fatal(&cause))?;
        Ok(Arc::new(Script::new(version, text, dos.first_page())))
    }

    fn refresh(&mut self, dos: &mut Dos) -> Result<()> {
        if self.stale {
            self.script = dos.once(|dos| self.load(dos))?;
            self.stale = false;
        }
        Ok(())
    }

    /// The next line that is not blank or a label.
    pub fn next_line(&mut self, dos: &mut Dos) -> Result<Option<Vec<u8>>> {
        self.refresh(dos)?;
        while let Some(rest) = self.script.text.get(self.position..).filter(|rest| !rest.is_empty())
        {
            let line = split_where(rest, is_line_end).0;
            self.position += (line.len() + 1).min(rest.len());
            let line = skip_delimiters(split_where(line, |byte| byte == 0).0);
            if !line.is_empty() && !line.starts_with(b":") {
                return Ok(Some(line.to_vec()));
            }
        }
        Ok(None)
    }

    pub fn go_to(&mut self, dos: &mut Dos, label: &[u8]) -> Result<()> {
        self.refresh(dos)?;
        let page = dos.first_page();
        let name = page.ascii_lower(label.strip_prefix(b":").unwrap_or(label));
        let labels = &self.script.labels;
        // MS-DOS reads the label as it would the base of a file name.
        let is_punctuation = |byte| b"./\\+\"[]:".contains(&byte);
        let base = page
            .split(name.strip_prefix(b"/").unwrap_or(&name), is_punctuation)
            .next()
            .unwrap_or_default();
        let spellings = [&name, &base[..base.len().min(LABEL_LENGTH)]];
        match spellings.iter().filter(|name| !name.is_empty()).find_map(|&name| labels.get(name)) {
            Some(&position) => self.position = position,
            None => return Err(Failure::Fatal(format!("Label not found - {}", dos.shown(label)?))),
        }
        Ok(())
    }
}
