//! Patterns with `*` and `?`.

use crate::paths;
use crate::syntax::split_where;

pub fn occur_in(path: &[u8]) -> bool {
    path.iter().any(|byte| b"*?".contains(byte))
}

/// The base and the extension of a pattern, where a field full of `?` is as good as a `*`.
fn fields(pattern: &[u8]) -> (&[u8], &[u8]) {
    let (base, extension) = paths::split_extension(pattern);
    let extension = extension.get(1..).unwrap_or_default();
    (
        if base == b"????????" { b"*" } else { base },
        if extension == b"???" { b"*" } else { extension },
    )
}

/// Whether a pattern takes all files. Without long names, what follows a star does not count.
pub fn match_everything(pattern: &[u8], long_names: bool) -> bool {
    let is_open = |field: &[u8]| {
        let (before, star) = split_where(field, |byte| byte == b'*');
        let counting = if long_names { field } else { before };
        !star.is_empty() && counting.iter().all(|byte| b"*?".contains(byte))
    };
    let (base, extension) = fields(pattern);
    is_open(base) && is_open(extension)
}

/// Whether a pattern has text that DOS ignores, as `*OLD.C` has.
pub fn has_text_after_star(pattern: &[u8]) -> bool {
    let (base, extension) = fields(pattern);
    [base, extension].iter().any(|field| {
        split_where(field, |byte| byte == b'*').1.iter().any(|byte| !b"*?".contains(byte))
    })
}

fn field_matches(pattern: &[u8], text: &[u8]) -> bool {
    // For each length, whether the pattern so far can match that much of the text.
    let mut reached: Vec<bool> = (0..=text.len()).map(|length| length == 0).collect();
    for &wanted in pattern {
        let before = reached.clone();
        for length in 0..=text.len() {
            let last = length.checked_sub(1);
            reached[length] = match wanted {
                b'*' => before[length] || last.is_some_and(|last| reached[last]),
                // As in DOS, it may also stand for nothing at the end.
                b'?' if length == text.len() && before[length] => true,
                _ => last.is_some_and(|last| before[last] && [b'?', text[last]].contains(&wanted)),
            };
        }
    }
    reached[text.len()]
}

/// Matches a name of any length, both being in upper case. A `*` may be anywhere.
pub fn matches(pattern: &[u8], name: &[u8]) -> bool {
    let (wanted, own) = (fields(pattern), paths::split_extension(name));
    field_matches(wanted.0, own.0) && field_matches(wanted.1, own.1.get(1..).unwrap_or_default())
}

fn fill_field(wanted: &[u8], own: &[u8]) -> Vec<u8> {
    let (fixed, star) = split_where(wanted, |byte| byte == b'*');
    let letter = |(at, &byte)| if byte == b'?' { own.get(at).copied() } else { Some(byte) };
    let rest = own.iter().skip(fixed.len()).filter(|_| !star.is_empty());
    // DOS ignores what follows a star, but `*.*.BAK` must not come to mean `*.*`.
    let further = split_where(star, |byte| byte == b'.').1;
    fixed.iter().enumerate().filter_map(letter).chain(rest.chain(further).copied()).collect()
}

/// The path `pattern` with its wildcards filled in from `name`, as COPY and REN do.
pub fn fill(pattern: &[u8], name: &[u8]) -> Vec<u8> {
    if !occur_in(pattern) {
        return pattern.to_vec();
    }
    let wanted = split_where(paths::name(pattern), |byte| byte == b'.');
    let own = paths::split_extension(name);
    let filled = [fill_field(wanted.0, own.0), fill_field(wanted.1, own.1)].concat();
    paths::beside(pattern, filled.strip_suffix(b".").unwrap_or(&filled))
}
