//! Response files for command tails that are too long.

use crate::dos::Dos;
use crate::failure::{Naming, Recover, Result};
use crate::paths;
use crate::syntax::{is_blank, split_where};

/// Microsoft's LINK refuses a line of more than a tail's length.
const LINE: usize = 80;

/// A librarian's `+` is an operator, after which no line may end.
fn is_for_librarian(tail: &[u8]) -> bool {
    let mut words = tail.split(|&byte| is_blank(byte));
    let first = words.clone().find(|word| !matches!(word, [] | [b'-' | b'/', ..]));
    let name = split_where(first.unwrap_or_default(), |byte| b"+-/".contains(&byte)).0;
    name.to_ascii_uppercase().ends_with(b".LIB")
        || words.any(|word| word.starts_with(b"+") || word.starts_with(b"-+"))
}

/// What a response file holds in the place of `tail`: one line, except that a linker's list of
/// files goes on in the next after a `+`.
pub fn response_text(tail: &[u8]) -> Vec<u8> {
    let may_break = !is_for_librarian(tail) && !tail.contains(&b'"');
    let (mut text, mut line_start) = (Vec::new(), 0);
    for word in tail.trim_ascii_start().split_inclusive(|&byte| is_blank(byte)) {
        let is_list = may_break && !matches!(word, [b'-' | b'/', ..]) && !word.contains(&b'=');
        for (index, item) in word.split_inclusive(|&byte| byte == b'+').enumerate() {
            if is_list && index > 0 && text.len() - line_start + item.len() > LINE {
                text.extend(b"\r\n");
                line_start = text.len();
            }
            text.extend(item);
        }
    }
    text.extend(b"\r\n");
    text
}

/// Calls `run` with a tail that names a response file, which lasts for that long.
pub fn with_response_file<T>(
    dos: &mut Dos,
    (prefix, drive): (&[u8], u8),
    tail: &[u8],
    run: impl FnOnce(&mut Dos, &[u8]) -> Result<T>,
) -> Result<T> {
    // The program may start another shell, which has another segment.
    let path =
        dos.paths().join(&paths::root(drive), format!("SH{:04X}.RSP", dos.segment).as_bytes());
    let written = dos.once(|dos| {
        let handle = dos.create(&path)?;
        let text = response_text(tail);
        dos.finally(|dos| dos.write(handle, &text), |dos| dos.close(handle))
    });
    written.about(dos, &path)?;
    let tail = [b" ", prefix, &path].concat();
    dos.finally(|dos| run(dos, &tail), |dos| dos.delete(&path).optional().map(drop))
}
