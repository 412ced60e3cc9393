//! Arguments, variables and response files with DOS paths in the place of host paths.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rundos_dos::Location;
use rundos_fs::{ShortName, text};
use rundos_roms::CodePage;

use super::comments::Comments;
use super::locations::Origin;
use super::words::{Evidence, Found};
use super::{Context, Report, Scanner, as_path, real_path};
use crate::Error;
use crate::launch::{Drives, encode};

const MAX_RESPONSE_FILE: u64 = 1 << 20;
/// Response files may name each other.
const MAX_NESTING: usize = 8;
/// How many more letters a switch may have than was supposed.
const SWITCH_DOUBT: usize = 2;

pub struct Arguments<'a> {
    pub(super) page: CodePage,
    pub(super) base: &'a Path,
    pub(super) start: &'a Location,
    pub(super) drives: &'a mut Drives,
    pub(super) report: &'a mut Report,
    scanner: Scanner,
    nesting: usize,
}

impl<'a> Arguments<'a> {
    /// Relative paths start at `base` on the host, and at `start` in DOS.
    pub fn new(
        page: CodePage,
        (base, start): (&'a Path, &'a Location),
        drives: &'a mut Drives,
        report: &'a mut Report,
    ) -> Self {
        Self { page, base, start, drives, report, scanner: Scanner::new(base), nesting: 0 }
    }

    pub fn words(&mut self, words: &[impl AsRef<OsStr>]) -> Result<Vec<Vec<u8>>, Error> {
        let words: Vec<&[u8]> = words.iter().map(|word| word.as_ref().as_bytes()).collect();
        // Inputs come first, because outputs take their stems, and response files their mounts.
        for word in &words {
            for found in self.scanner.scan(word, Context::Argument) {
                if found.evidence == Evidence::Exists {
                    self.dos_text(&word[found.range], Origin::Argument, found.is_glued)?;
                }
            }
        }
        words.iter().map(|word| self.rewrite(word, Context::Argument, Origin::Argument)).collect()
    }

    pub fn value(&mut self, value: &[u8]) -> Result<Vec<u8>, Error> {
        self.rewrite(value, Context::Variable, Origin::Variable)
    }

    /// A line for the shell. What ECHO prints is no path.
    pub fn line(&mut self, line: &[u8]) -> Result<Vec<u8>, Error> {
        let mut rewritten = Vec::new();
        for command in line.split_inclusive(|&byte| byte == b'|') {
            let letters = command.iter().skip_while(|byte| b" \t@".contains(byte));
            let name: Vec<u8> =
                letters.take_while(|b| b.is_ascii_alphanumeric()).copied().collect();
            let text = match name.eq_ignore_ascii_case(b"echo") {
                true => command.iter().take_while(|byte| !b"<>".contains(byte)).count(),
                false => 0,
            };
            rewritten.extend(self.encode(&command[..text])?);
            rewritten.extend(self.rewrite(&command[text..], Context::Line, Origin::Argument)?);
        }
        Ok(rewritten)
    }

    fn encode(&self, text: &[u8]) -> Result<Vec<u8>, Error> {
        encode(OsStr::from_bytes(text), self.page)
    }

    fn rewrite(&mut self, text: &[u8], context: Context, origin: Origin) -> Result<Vec<u8>, Error> {
        let all = self.scanner.scan(text, context);
        let (mut rewritten, mut done) = (Vec::new(), 0);
        for found in &all {
            let (mut start, mut end) = (found.range.start, found.range.end);
            let (before, given) = (&text[..start], &text[start..end]);
            let response = if before.ends_with(b"@") { self.response_file(given)? } else { None };
            let dos = match response {
                None => self.dos_text(given, origin, found.is_glued)?,
                copy => copy,
            };
            let is_sure = found.evidence < Evidence::Could;
            let Some(dos) = dos.filter(|dos| is_sure || dos == given) else { continue };
            self.allow_for_longer_switch(found, given, &dos);
            // An alias has no blanks, and few tools know quotes.
            if start > done
                && before.ends_with(b"\"")
                && text.get(end) == Some(&b'"')
                && given.contains(&b' ')
            {
                (start, end) = (start - 1, end + 1);
            }
            match &text[done..start] {
                b":" if done > 0 => rewritten.push(b';'),
                between => rewritten.extend(self.unchanged(between, origin)?),
            }
            rewritten.extend(dos);
            done = end;
        }
        rewritten.extend(self.unchanged(&text[done..], origin)?);
        Ok(rewritten)
    }

    /// A long word that was not taken for a path could still become the name of an output, as in
    /// `-eprogram_name`. If the tool cuts it, the file gets it back.
    fn unchanged(&self, text: &[u8], origin: Origin) -> Result<Vec<u8>, Error> {
        let workspace = self.drives.workspace();
        let lossy = String::from_utf8_lossy(text);
        workspace.mention(&lossy, self.page);
        let is_in_word = |c: char| c.is_ascii_alphanumeric() || "_-/".contains(c);
        for word in lossy.split(|c| !is_in_word(c)).filter(|_| origin != Origin::Variable) {
            let switches = match word.as_bytes() {
                [b'-' | b'/', b'-' | b'D', ..] => continue,
                [b'-' | b'/', ..] => 2..3 + SWITCH_DOUBT,
                _ => 0..1,
            };
            for stem in switches.filter_map(|length| word.get(length..)) {
                let has = |test: fn(&u8) -> bool| stem.as_bytes().iter().any(test);
                let is_mixed = has(u8::is_ascii_lowercase) && has(u8::is_ascii_uppercase);
                if (stem.len() > 8 || is_mixed)
                    && !stem.contains('/')
                    && let Some(cut) = ShortName::parse(&stem[..stem.len().min(8)])
                {
                    workspace.expect_stem(cut, stem.as_ref());
                }
            }
        }
        self.encode(text)
    }

    /// In `-xyname.obj` the tool may take `y` for part of the switch. An alias begins as its name
    /// does, so the rest of the one can stand for the rest of the other.
    fn allow_for_longer_switch(&self, found: &Found, given: &[u8], dos: &[u8]) {
        if !found.is_glued || found.evidence != Evidence::Looks || given.contains(&b'/') {
            return;
        }
        let [stem, base] =
            [given, dos].map(|name| as_path(name).file_stem().unwrap_or_default().as_bytes());
        for skipped in 1..=SWITCH_DOUBT {
            if let (Some(stem @ [_, ..]), Some(base)) = (stem.get(skipped..), base.get(skipped..))
                && let Some(name) = ShortName::from_parts(&base.to_ascii_uppercase(), b"")
            {
                self.drives.workspace().expect_stem(name, OsStr::from_bytes(stem));
            }
        }
    }

    /// The DOS path of a copy on the scratch drive, if the file has host paths in it.
    fn response_file(&mut self, given: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        let path = self.base.join(as_path(given));
        let is_small = path.metadata().is_ok_and(|m| m.is_file() && m.len() <= MAX_RESPONSE_FILE);
        // A link could be a guest's way to a file outside the drives.
        let is_allowed =
            self.nesting == 0 || path.canonicalize().is_ok_and(|real| self.drives.holds(&real));
        let bytes =
            (is_small && is_allowed && self.nesting < MAX_NESTING).then(|| std::fs::read(&path));
        let Some(Ok(bytes)) = bytes else { return Ok(None) };
        let plain = text::unmarked(&bytes);
        let text = text::with_crlf(text::before_ctrl_z(&plain), true);
        if text.iter().copied().any(text::is_binary) {
            return Ok(None);
        }
        self.nesting += 1;
        let (mut copy, mut differs, mut comments) = (Vec::new(), false, Comments::default());
        for line in text.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end) {
            let failure = |error| Error::usage(format!("{}: {error}", as_path(given).display()));
            let mut rewritten = Vec::new();
            for (words, comment) in comments.split(line) {
                let origin = Origin::ResponseFile;
                rewritten.extend(self.rewrite(words, Context::Line, origin).map_err(failure)?);
                rewritten.extend(comment);
            }
            differs |= rewritten != line;
            copy.extend([&rewritten[..], b"\r\n"].concat());
        }
        self.nesting -= 1;
        if !differs {
            return Ok(None);
        }
        let location = self.drives.add_scratch_file(&copy)?;
        self.drives.spellings.add(&real_path(&path), as_path(given));
        self.report.note_given(self.drives, &location, as_path(given));
        self.report.inputs.push(real_path(&path));
        Ok(Some(location.text()))
    }
}
