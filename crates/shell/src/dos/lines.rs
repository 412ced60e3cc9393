//! Text files, line by line.

use std::sync::Arc;

use rundos_dos::resident::Data;

use super::{Buffer, Dos, Handle, STDIN, STDOUT, until};
use crate::failure::{Naming, Result};
use crate::syntax::{CTRL_Z, split_where};

/// Bounds what a file without line ends takes of the host's memory.
const MAX_LINE: usize = 1 << 20;

/// Without their ends.
pub type Lines = Arc<[Vec<u8>]>;

/// The whole lines of `text`, and the rest.
fn split_lines(text: &[u8], is_last: bool) -> Result<(Lines, Arc<[u8]>)> {
    let whole = text.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
    let (lines, rest) = text.split_at(if is_last { text.len() } else { whole });
    let bare = |line: &[u8]| {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        line.strip_suffix(b"\r").unwrap_or(line).to_vec()
    };
    if rest.len() > MAX_LINE {
        return Err("Line too long: the limit is 1 MiB".into());
    }
    Ok((lines.split_inclusive(|&byte| byte == b'\n').map(bare).collect(), rest.into()))
}

impl Dos<'_, '_, '_> {
    /// Lends `body` the file at `path`, or else standard input.
    pub fn with_input<T>(
        &mut self,
        path: Option<&[u8]>,
        body: impl FnOnce(&mut Self, Handle) -> Result<T>,
    ) -> Result<T> {
        let Some(path) = path else { return body(self, STDIN) };
        let handle = self.open(path).about(self, path)?;
        self.finally(|dos| body(dos, handle), |dos| dos.close(handle))
    }

    /// Visits the lines up to a Ctrl-Z, as many at a time as a read gives. They may end in LF alone.
    pub fn fold_lines<S: Data>(
        &mut self,
        handle: Handle,
        initial: S,
        mut visit: impl FnMut(&mut Dos, &mut S, &Lines) -> Result<()>,
    ) -> Result<S> {
        self.with_buffer(|dos, buffer| {
            dos.repeat((Arc::<[u8]>::default(), initial), |dos, (rest, state)| {
                let ((lines, left), is_last) = dos.once(|dos| {
                    let bytes = dos.read_bytes(handle, buffer)?;
                    let (text, after) = split_where(&bytes, |byte| byte == CTRL_Z);
                    let is_last = bytes.is_empty() || !after.is_empty();
                    Ok((split_lines(&[rest, text].concat(), is_last)?, is_last))
                })?;
                *rest = left;
                visit(dos, state, &lines)?;
                Ok(until(is_last, state.clone()))
            })
        })
    }

    /// As `print`, for text of any length.
    pub fn print_much(&mut self, text: &[u8]) -> Result<()> {
        self.with_buffer(|dos, Buffer { address, size }| {
            dos.repeat(0, |dos, done| {
                let part = &text[*done..text.len().min(*done + usize::from(size))];
                if !part.is_empty() {
                    dos.put_far(address, part)?;
                    dos.write_from(STDOUT, address, part.len() as u16)?;
                }
                *done += part.len();
                Ok(until(*done == text.len(), ()))
            })
        })
    }
}
