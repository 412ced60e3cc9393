//! Which files may be text to convert, by their names.

use std::path::Path;

use glob::{MatchOptions, Pattern};

use crate::MountError;
pub use crate::text::Reason;

/// The extensions of programming languages, and of the scripts that their tools read.
const SOURCES: &str = "4th 8 a86 ada adb ads ash asi asm awk bas bi c cbl cc ch cob cpp cpy cxx def \
    dlg dpr equ f f77 f90 fd fi for fth ftn h hh hpp hxx i inc inl l lnk lrf lsp mac mak mk mod p \
    pas pl1 pli plm pp prg prj pro rc rsp s src y";
/// Files whose bytes matter even if they happen to look like text. The shell reads batch files
/// in any form.
const VERBATIM: &str = "arc bat bin bmp com dat dbf dll exe fnt gif ico img lib o obj ovl pam pbm \
    pcm pcx pgm ppm raw res rom snd sys tpu zip";

fn has_extension_among(path: &Path, list: &str) -> bool {
    let extension = path.extension().unwrap_or_default();
    list.split(' ').any(|known| extension.eq_ignore_ascii_case(known))
}

pub fn is_source(path: &Path) -> bool {
    has_extension_among(path, SOURCES)
        || path.file_name().is_some_and(|name| name.eq_ignore_ascii_case("makefile"))
}

/// What the name alone says.
pub fn kind_of(path: &Path) -> Option<Reason> {
    match is_source(path) {
        true => Some(Reason::Source),
        false => (!has_extension_among(path, VERBATIM)).then_some(Reason::Contents),
    }
}

/// What becomes of the text files that no pattern names.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum OtherText {
    #[default]
    Exact,
    /// Whoever reads a file [chooses](crate::Drive::undecided).
    Chosen,
    Converted,
}

pub struct Sources {
    patterns: Vec<Pattern>,
    pub others: OtherText,
}

impl Sources {
    pub fn new(globs: &[String], others: OtherText) -> Result<Self, MountError> {
        let compile = |glob: &str| {
            Pattern::new(glob.trim())
                .map_err(|error| MountError::Pattern { pattern: glob.into(), cause: error.msg })
        };
        let patterns = globs.iter().flat_map(|list| list.split(',')).map(compile);
        Ok(Self { patterns: patterns.collect::<Result<_, _>>()?, others })
    }

    /// Why the user wants the file converted for every reader. A pattern with a slash is for the
    /// path from the root; any other is for the name.
    pub fn reason(&self, path: &Path) -> Option<Reason> {
        let options = MatchOptions { case_sensitive: false, ..MatchOptions::new() };
        let is_named = self.patterns.iter().any(|pattern| {
            let whole = pattern.as_str().contains('/');
            let subject =
                if whole { path.as_os_str() } else { path.file_name().unwrap_or_default() };
            pattern.matches_with(&subject.to_string_lossy(), options)
        });
        match is_named {
            true => Some(Reason::Named),
            false if self.others == OtherText::Converted => kind_of(path),
            false => None,
        }
    }
}
