//! DOS's habits in the patterns of commands. [`rundos_fs::Pattern`] does the matching.

pub use rundos_fs::has_wildcards as occur_in;

use crate::paths::{self, Paths};

/// The base and the extension of a pattern, where a field full of `?` is as good as a `*`.
fn fields(pattern: &[u8]) -> [&[u8]; 2] {
    let (base, extension) = paths::split_extension(pattern);
    let extension = extension.get(1..).unwrap_or_default();
    [
        if base == b"????????" { b"*" } else { base },
        if extension == b"???" { b"*" } else { extension },
    ]
}

/// A path with its pattern as DOS reads it: `TMP*` is only for names with no extension.
pub fn spelled_out(path: &[u8], paths: Paths) -> Vec<u8> {
    match paths.name(path) {
        name if occur_in(name) && name.contains(&b'.') => {
            paths.beside(path, &fields(name).join(&b'.'))
        }
        name @ [.., b'*' | b'?'] => paths.beside(path, &[fields(name)[0], b"."].concat()),
        _ => path.to_vec(),
    }
}

pub fn match_everything(pattern: &[u8]) -> bool {
    let is_open = |field: &[u8]| field.contains(&b'*') && field.iter().all(|&it| occur_in(&[it]));
    fields(pattern).into_iter().all(is_open)
}
