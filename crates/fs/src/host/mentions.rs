//! Finding the long name that a tool has read in a source and cut to 8.3 by itself.
//!
//! A host name that merely begins with the same letters is no evidence, so it must be in a text
//! that the run has read.

use std::collections::{BTreeSet, HashSet};
use std::ffi::OsStr;
use std::path::Path;

use rundos_roms::CodePage;

use super::stems::stable_hash;
use super::tree::{Place, Tree};
use crate::ShortName;

/// Texts beyond this many bytes are not kept.
const MAX_TEXT: usize = 32 << 20;

#[derive(Default)]
pub struct Mentions {
    pub text: Vec<u8>,
    seen: HashSet<u64>,
    /// The cut forms of names that the program has asked for whole. It is DOS that cuts those,
    /// when a directory does not have them.
    asked_whole: HashSet<ShortName>,
}

impl Mentions {
    pub fn add(&mut self, text: &[u8]) {
        if self.text.len() < MAX_TEXT && self.seen.insert(stable_hash(text.iter().copied())) {
            self.text.extend_from_slice(text);
            self.text.push(b'\n');
        }
    }

    pub fn note_asked_whole(&mut self, long: &[u8], page: CodePage) {
        self.asked_whole
            .extend(ShortName::leading(long, page).filter(|name| name.dotted().len() < long.len()));
    }

    /// The long names that `name` may come from, and whether the text has them with their
    /// extension. Pascal's `uses` does not.
    fn sources_of(&self, name: ShortName, page: CodePage) -> (BTreeSet<String>, bool) {
        if name.base().len() < 8 || self.asked_whole.contains(&name) {
            return Default::default();
        }
        let in_word =
            |byte: u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"_-$.".contains(&byte);
        let (mut whole, mut bare) = (BTreeSet::new(), BTreeSet::new());
        for word in page.split(&self.text, |byte| !in_word(byte)) {
            if word.len() <= 8 || word[8] == b'.' || page.to_upper(word[0]) != name.0[0] {
                continue;
            }
            let lower = |text: &[u8]| page.decode_all(text).to_lowercase();
            match ShortName::leading(word, page) {
                Some(short) if short == name => whole.insert(lower(word)),
                Some(short) if short.base() == name.base() && !word.contains(&b'.') => {
                    bare.insert(lower(&[word, b".", name.extension()].concat()))
                }
                _ => false,
            };
        }
        if whole.is_empty() { (bare, false) } else { (whole, true) }
    }
}

impl Tree {
    /// In a build, the entry of `parent` whose name a tool has cut to `name`.
    pub fn uncut(&mut self, parent: &Path, name: ShortName) -> Option<Place> {
        let (build, page) = (self.store.workspace.build.as_ref()?, self.page);
        let (longs, are_names) = build.mentions.borrow().sources_of(name, page);
        let hosts: Vec<_> =
            longs.iter().filter_map(|long| self.entry_called(parent, OsStr::new(long))).collect();
        let path = parent.join(&hosts.first()?.1);
        if hosts.len() > 1 || are_names && longs.len() > 1 {
            let (name, longs) = (page.decode_all(&name.dotted()), Vec::from_iter(longs));
            let text = format!(
                "the program cuts names to 8.3, and {name} could be {}; rename one",
                longs.join(" or ")
            );
            self.notices.add(&self.shown(&path), text);
            return None;
        }
        let found = Some(self.inspect(&path).ok()??);
        Some(Place { parent: parent.to_owned(), path, found })
    }
}
