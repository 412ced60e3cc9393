//! How host names and 8.3 names stand for each other.

use std::ffi::OsStr;

use rundos_roms::{CodePage, Spelling, unaccented};

use crate::ShortName;
use crate::name::is_name_byte;

fn encode(character: char, page: CodePage) -> Option<Spelling> {
    let bytes = page.spell(character)?;
    let upper = if let [byte] = *bytes { page.to_upper(byte).into() } else { bytes };
    is_name_byte(upper[0]).then_some(upper)
}

pub fn is_dot_name(host: &OsStr) -> bool {
    host.as_encoded_bytes().starts_with(b".")
}

/// The host name of a new file: lower case, as far as that leads back to the same DOS name.
pub fn lower_case(name: ShortName, page: CodePage) -> String {
    let lower = |bytes: &[u8]| {
        let character = page.decode_character(bytes);
        let small = character.to_lowercase().next().unwrap_or(character);
        if encode(small, page).as_deref() == Some(bytes) { small } else { character }
    };
    page.characters(&name.dotted()).map(lower).collect()
}

pub fn upper_case(name: ShortName, page: CodePage) -> String {
    page.decode_all(&name.dotted())
}

/// Among host names with one plain name, the lowest rank gets it. The first two ranks can be found
/// without reading the directory.
pub fn rank(host: &OsStr) -> u8 {
    let bytes = host.as_encoded_bytes();
    let has = |test: fn(&u8) -> bool| bytes.iter().any(test);
    match (bytes.is_ascii(), has(u8::is_ascii_uppercase), has(u8::is_ascii_lowercase)) {
        (true, false, _) => 0,
        (true, true, false) => 1,
        _ => 2,
    }
}

/// The name that an alias is made from, by the rules of Windows 95.
pub fn alias_stem(host: &OsStr, page: CodePage) -> ShortName {
    let text = host.to_string_lossy();
    let text = text.trim_matches('.');
    let (base, extension) = text.rsplit_once('.').unwrap_or((text, ""));
    let squeeze = |part: &str, length| -> Vec<u8> {
        let kept = part.chars().filter(|character| !matches!(character, ' ' | '.'));
        let plain = |c: char| c.to_uppercase().find_map(unaccented).unwrap_or(b'_').into();
        let nearest = |c: char| encode(c, page).unwrap_or_else(|| plain(c));
        page.truncate(&kept.take(length).flat_map(nearest).collect::<Vec<_>>(), length).to_vec()
    };
    let mut base = squeeze(base, 6);
    if base.is_empty() {
        base.push(b'_');
    }
    ShortName::from_parts(&base, &squeeze(extension, 3)).unwrap_or(ShortName::BLANK)
}

/// `stem` with the tail `~number`, for a number of at most seven digits.
pub fn numbered(stem: ShortName, number: u32, page: CodePage) -> ShortName {
    let tail = format!("~{number}");
    let kept = page.truncate(stem.base(), 8_usize.saturating_sub(tail.len()));
    let base = [kept, tail.as_bytes()].concat();
    ShortName::from_parts(&base, stem.extension()).unwrap_or(stem)
}
