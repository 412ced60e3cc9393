//! The aliases of a build, in which the first eight letters stand for a stem in every directory.
//!
//! A tool that derives `MAIN4K2Z.OBJ` from `MAIN4K2Z.C` thus makes `main_program.obj`. An alias is
//! a hash of its stem, and so does not depend on what else a directory holds: tools put file names
//! into their outputs, which must be the same in whatever order a build runs. It has no `~`,
//! because compilers make segment names from it.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use rundos_roms::CodePage;

use super::names;
use crate::ShortName;

/// How many letters of the stem begin its alias.
const KEPT: usize = 4;
const DIGITS: &[u8; 36] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";

#[derive(PartialEq)]
struct Meaning {
    stem: OsString,
    /// What was hashed besides: an extension that DOS cannot hold. `None` if the base is no hash.
    salt: Option<OsString>,
}

/// The meaning of each base, which is a name with a blank extension.
#[derive(Default)]
pub struct Stems {
    meanings: HashMap<ShortName, Meaning>,
    /// For a file that was named by way of a link: the link's stem, which its outputs get.
    redirected: HashMap<ShortName, OsString>,
}

fn base_of(mut name: ShortName) -> ShortName {
    name.0[8..].fill(b' ');
    name
}

/// FNV-1a, which unlike the standard hasher is the same in every release.
pub fn stable_hash(bytes: impl IntoIterator<Item = u8>) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    bytes.into_iter().fold(0xCBF2_9CE4_8422_2325, step)
}

/// What a host name's alias stands for, and the alias at the given attempt to find a free one.
fn hashed(host: &OsStr, page: CodePage, attempt: u32) -> (Meaning, ShortName) {
    let path = Path::new(host);
    let (stem, extension) = match (path.file_stem(), path.extension()) {
        (Some(stem), Some(extension)) if !extension.is_empty() => (stem, extension),
        _ => (host, OsStr::new("")),
    };
    let sample = Path::new("x").with_extension(extension).into_os_string();
    let salt = if ShortName::of_host(&sample, page).is_some() { OsStr::new("") } else { extension };
    let bytes = [stem.as_encoded_bytes(), b"/", salt.as_encoded_bytes(), &attempt.to_le_bytes()];
    let mut hash = stable_hash(bytes.concat());
    hash ^= hash >> 32;
    let mut name = names::alias_stem(&sample, page);
    name.0[..KEPT].fill(b'_');
    for (byte, character) in name.0[..KEPT].iter_mut().zip(stem.to_string_lossy().chars()) {
        if character.is_ascii_alphanumeric() {
            *byte = character.to_ascii_uppercase() as u8;
        }
    }
    // The digit in the middle keeps an alias from spelling a word.
    for (byte, radix) in name.0[KEPT..8].iter_mut().zip([10, 36, 36, 36]) {
        *byte = DIGITS[(hash % radix) as usize];
        hash /= radix;
    }
    (Meaning { stem: stem.to_owned(), salt: Some(salt.to_owned()) }, name)
}

/// The alias that a build gives a host name, unless that is taken.
pub fn usual_alias(host: &OsStr, page: CodePage) -> ShortName {
    hashed(host, page, 0).1
}

pub fn has_form_of_alias(name: ShortName) -> bool {
    looks_like_alias(&String::from_utf8_lossy(name.base()))
}

/// Whether a name has the form of a build's alias.
pub fn looks_like_alias(name: &str) -> bool {
    let base = name.split('.').next().unwrap_or_default().as_bytes();
    base.len() == 8 && base[KEPT].is_ascii_digit()
}

/// Whether a tool in a build would have written `name` for this host name.
pub fn is_alias_of(name: &str, host: &OsStr) -> bool {
    let alias = || usual_alias(host, CodePage::default()).dotted();
    looks_like_alias(name) && alias().eq_ignore_ascii_case(name.as_bytes())
}

impl Stems {
    pub fn alias(
        &mut self,
        host: &OsStr,
        page: CodePage,
        is_free: impl Fn(ShortName) -> bool,
    ) -> ShortName {
        let mut attempt = 0;
        loop {
            let (meaning, name) = hashed(host, page, attempt);
            if is_free(name)
                && self.meanings.get(&base_of(name)).is_none_or(|known| *known == meaning)
            {
                self.meanings.insert(base_of(name), meaning);
                return name;
            }
            attempt += 1;
        }
    }

    /// Whether some name with this one's stem has needed an alias.
    pub fn has_alias(&self, host: &OsStr, page: CodePage) -> bool {
        let (meaning, name) = hashed(host, page, 0);
        self.meanings.get(&base_of(name)) == Some(&meaning)
    }

    pub fn expect(&mut self, name: ShortName, stem: &OsStr) {
        self.meanings.entry(base_of(name)).or_insert(Meaning { stem: stem.to_owned(), salt: None });
    }

    pub fn redirect(&mut self, name: ShortName, stem: &OsStr) {
        self.redirected.insert(base_of(name), stem.to_owned());
    }

    pub fn has_meaning(&self, name: ShortName) -> bool {
        self.meanings.contains_key(&base_of(name))
    }

    /// A long name that a tool has made from what it was given, with the stem as the user wrote
    /// it: `MAIN4K2Z.c.dep`, or a word in another letter case.
    pub fn as_expected(&self, host: &OsStr, page: CodePage) -> Option<OsString> {
        let text = host.to_str().filter(|_| ShortName::of_host(host, page).is_none())?;
        let meaning = self.meanings.get(&ShortName::of_host(text.get(..8)?.as_ref(), page)?)?;
        let expected = meaning.stem.to_str()?;
        if meaning.salt.is_some() {
            return Some([expected, &text[8..]].concat().into());
        }
        let stem = Path::new(text).file_stem()?.to_str()?;
        let is_respelled = expected.eq_ignore_ascii_case(stem) && expected != stem;
        is_respelled.then(|| [expected, &text[stem.len()..].to_lowercase()].concat().into())
    }

    pub fn aliased(&self, name: ShortName) -> Option<&OsStr> {
        let meaning = self.meanings.get(&base_of(name))?;
        meaning.salt.is_some().then_some(&meaning.stem)
    }

    /// The host name of a new file, if its base stands for a stem.
    pub fn host_name(&self, name: ShortName, page: CodePage) -> Option<OsString> {
        let own = self.meanings.get(&base_of(name)).map(|meaning| &meaning.stem);
        let mut host = self.redirected.get(&base_of(name)).or(own)?.clone();
        host.push(names::lower_case(ShortName::from_parts(b"", name.extension())?, page));
        Some(host)
    }
}
