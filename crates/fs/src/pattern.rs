//! Wildcards: which names a pattern takes, and what a template makes of a name.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStringExt;
use std::sync::Arc;

use bitflags::bitflags;
use rundos_roms::CodePage;

use crate::ShortName;
use crate::long_name::folded;

bitflags! {
    /// What a pattern takes besides the entries whose own names fit it.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Leeway: u8 {
        /// Those whose aliases fit: `*.DOC` takes `notes.docx`.
        const ALIAS = 1;
        /// Those that fit once DOS has cut the pattern to 8.3: `*.HTML` takes `a.htm`.
        const CUT = 2;
        /// Those with more dots than the pattern: `LEXER.*` takes `lexer.tab.c`.
        const DOTS = 4;
    }
}

#[derive(Debug)]
struct Glob {
    text: String,
    leeway: Leeway,
    cut: Option<ShortName>,
    page: CodePage,
}

/// Chooses among the entries of a directory.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// What DOS asks of the 8.3 name.
    short: ShortName,
    glob: Option<Arc<Glob>>,
}

pub fn has_wildcards(text: &[u8]) -> bool {
    text.iter().any(|byte| b"*?".contains(byte))
}

/// With `is_name`, a `?` is as in DOS: no dot, and nothing at all where a field ends.
fn fits(pattern: &str, text: &str, is_name: bool) -> bool {
    let text: Vec<char> = text.chars().collect();
    let ends_field = |at: usize| is_name && text.get(at).is_none_or(|&next| next == '.');
    // Whether the pattern so far matches each start of the text.
    let mut reached: Vec<bool> = (0..=text.len()).map(|length| length == 0).collect();
    for wanted in pattern.chars() {
        if wanted == '*' {
            (0..text.len()).for_each(|at| reached[at + 1] |= reached[at]);
            continue;
        }
        for length in (0..=text.len()).rev() {
            let steps =
                |at: usize| reached[at] && (wanted == text[at] || wanted == '?' && !ends_field(at));
            let stays = wanted == '?' && ends_field(length) && reached[length];
            reached[length] = stays || length.checked_sub(1).is_some_and(steps);
        }
    }
    reached[text.len()]
}

/// Whether any text matches a pattern with `*` and `?`, in any letter case.
pub fn matches_glob(pattern: &str, text: &str) -> bool {
    fits(&folded(pattern), &folded(text), false)
}

/// What is before and after the last dot.
fn fields(name: &str) -> (&str, &str) {
    name.rsplit_once('.').unwrap_or((name, ""))
}

impl Glob {
    /// A name with no extension has a dot all the same, so `*.*` is everything and `*.` just those.
    fn fits(&self, name: &str) -> bool {
        let (name, has_dot) = (&folded(name), self.text.contains('.'));
        let (wanted, own) = (fields(&self.text), fields(name));
        has_dot && fits(wanted.1, own.1, true) && fits(wanted.0, own.0, true)
            || (!has_dot || self.leeway.contains(Leeway::DOTS)) && fits(&self.text, name, true)
    }

    /// Whether the pattern was written with an alias in mind, as `LONGNA~?.*` was.
    fn names_alias(&self) -> bool {
        let base = fields(&self.text).0;
        !has_wildcards(base.as_bytes()) || base.split('*').next().unwrap_or(base).contains('~')
    }

    fn takes(&self, name: ShortName, long: Option<&OsStr>) -> bool {
        if long.is_some_and(|long| self.fits(&long.to_string_lossy())) {
            return true;
        }
        let is_alias = long.is_some_and(|long| ShortName::of_host(long, self.page) != Some(name));
        let counts = !is_alias || self.leeway.contains(Leeway::ALIAS);
        (counts || self.names_alias()) && self.fits(&self.page.decode_all(&name.dotted()))
            || counts && self.cut.is_some_and(|cut| name.matches(&cut))
    }
}

/// The pattern of an FCB as it may have been written: `?` to the end of a field is a `*`.
pub fn starred(pattern: ShortName) -> Vec<u8> {
    let field = |part: &[u8]| match part.iter().rev().take_while(|&&byte| byte == b'?').count() {
        0 => part.trim_ascii_end().to_vec(),
        open => [&part[..part.len() - open], b"*"].concat(),
    };
    [field(&pattern.0[ShortName::BASE]), field(&pattern.0[ShortName::EXTENSION])].join(&b'.')
}

/// DOS's own rule, which knows only 8.3 names.
impl From<ShortName> for Pattern {
    fn from(short: ShortName) -> Self {
        Self { short, glob: None }
    }
}

impl Pattern {
    /// Goes by long names, and all of `text` counts. DOS would ignore what follows a `*`.
    pub fn new(text: &[u8], page: CodePage, leeway: Leeway) -> Self {
        let ignores_text = text.split(|&byte| byte == b'.').any(|field| {
            field.iter().skip_while(|&&byte| byte != b'*').any(|&byte| !has_wildcards(&[byte]))
        });
        let cut =
            ShortName::cut(text, page).filter(|_| leeway.contains(Leeway::CUT) && !ignores_text);
        let glob = Glob { text: folded(&page.decode_all(text)), leeway, cut, page };
        Self { short: ShortName::ANY, glob: Some(Arc::new(glob)) }
    }

    /// What DOS's rule takes, but for entries that match only by their aliases.
    pub fn without_aliases(short: ShortName, page: CodePage) -> Self {
        match short.has_wildcards() {
            true => Self { short, ..Self::new(&starred(short), page, Leeway::empty()) },
            false => short.into(),
        }
    }

    /// The name, if this is only a name.
    pub fn name(&self) -> Option<ShortName> {
        Some(self.short).filter(|name| !name.has_wildcards())
    }

    /// False if an entry with this 8.3 name is not taken, whatever its long name.
    pub(crate) fn may_take(&self, name: ShortName) -> bool {
        name.matches(&self.short)
    }

    pub fn takes(&self, name: ShortName, long: Option<&OsStr>) -> bool {
        self.may_take(name) && self.glob.as_ref().is_none_or(|glob| glob.takes(name, long))
    }
}

fn fill_field(wanted: &str, own: &[u8]) -> Vec<u8> {
    // A host's name need not be UTF-8.
    let own: Vec<&[u8]> = own.chunk_by(|_, next| next & 0xC0 == 0x80).collect();
    let (mut filled, mut at) = (Vec::new(), 0);
    for character in wanted.chars() {
        let end = if character == '*' { own.len() } else { own.len().min(at + 1) };
        match character {
            '*' | '?' => filled.extend(own[at..end].concat()),
            _ => filled.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
        at = end;
    }
    filled
}

/// `template` with its wildcards filled in from `name`, as COPY and REN do.
pub fn fill_template(template: &str, name: &OsStr) -> OsString {
    let (wanted, name) =
        (template.split_at(template.find('.').unwrap_or(template.len())), name.as_encoded_bytes());
    // `*.OLD` changes the last extension of `x.tar.gz`, and `Y.*` keeps both.
    let mut dots = (1..name.len()).filter(|&at| name[at] == b'.');
    let dot = if wanted.0.contains('*') { dots.next_back() } else { dots.next() };
    let own = name.split_at(dot.unwrap_or(name.len()));
    let mut filled = [fill_field(wanted.0, own.0), fill_field(wanted.1, own.1)].concat();
    filled.pop_if(|last| *last == b'.' && !name.ends_with(b"."));
    OsString::from_vec(filled)
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAGE: CodePage = CodePage::Us437;

    #[test]
    fn a_pattern_takes_only_what_its_leeway_allows() {
        let (none, all) = (Some(Leeway::empty()), None);
        for (pattern, alias, long, needs) in [
            ("*.c", "LEXERT~1.C", "lexer.tab.c", none),
            ("*.", "MAKEFILE", "Makefile", none),
            ("a???.*", "AB.C", "ab.c", none),
            ("*~", "MAIN~1.C~", "main.c~", none),
            ("É*.*", "_T_~1", "e\u{301}t日", none),
            ("longna~?.*", "LONGNA~1.TEX", "long name.text", none),
            ("*.doc", "NOTES~1.DOC", "notes.docx", Some(Leeway::ALIAS)),
            ("*~*.*", "NOTES~1.DOC", "notes.docx", Some(Leeway::ALIAS)),
            ("*.html", "A.HTM", "a.htm", Some(Leeway::CUT)),
            ("lexer.*", "LEXERT~1.C", "lexer.tab.c", Some(Leeway::DOTS)),
            ("*old.c", "MAIN.C", "main.c", all),
            ("*~", "MAKEFILE", "Makefile", all),
            ("a???.", "A.C", "a.c", all),
        ] {
            for leeway in (0..8).map(Leeway::from_bits_retain) {
                let text: Vec<u8> = pattern.chars().filter_map(|c| PAGE.encode(c)).collect();
                let (alias, long) = (ShortName::parse(alias).unwrap(), Some(long.as_ref()));
                let takes = Pattern::new(&text, PAGE, leeway).takes(alias, long);
                assert_eq!(
                    takes,
                    needs.is_some_and(|it| leeway.contains(it)),
                    "{pattern} {leeway:?}"
                );
            }
        }
    }

    #[test]
    fn templates_keep_what_their_wildcards_stand_for() {
        for (template, name, filled) in [
            ("*.*", "odd. name.", "odd. name."),
            ("*.*", "Makefile", "Makefile"),
            ("*.bak", ".env", ".env.bak"),
            ("*.old", "x.tar.gz", "x.tar.old"),
            ("y.*", "x.tar.gz", "y.tar.gz"),
            ("x?y.b*", "日本.txt", "x本y.bxt"),
            ("*_old.*", "main.c", "main_old.c"),
            ("*.*.bak", "in.txt", "in.txt.bak"),
            ("*", "a.c", "a"),
        ] {
            assert_eq!(fill_template(template, name.as_ref()), filled, "{template}");
        }
    }

    #[test]
    fn globs_match_whole_texts() {
        assert!(matches_glob("*.inc", "IO.INC") && matches_glob("f?b_*", "fcb_open"));
        assert!(!matches_glob("*.inc", "IO.INCL") && !matches_glob("open?", "open"));
    }
}
