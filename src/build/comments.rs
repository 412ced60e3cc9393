//! The comments of response files, in the forms that linkers and librarians know.

#[derive(Default)]
pub struct Comments {
    /// A `/*` is still open.
    is_in_block: bool,
}

/// Whether a comment runs from `at` to the end of the line.
fn starts_comment(line: &[u8], at: usize) -> bool {
    let (before, rest) = line.split_at(at);
    let is_first = before.iter().rev().all(u8::is_ascii_whitespace);
    let is_after_blank = before.last().is_some_and(u8::is_ascii_whitespace);
    match rest {
        // A name may begin with `#`, and `;` also parts the directories of a list.
        [b'#' | b';', b' ' | b'\t', ..] => is_first || is_after_blank || rest[0] == b';',
        [b'#' | b';', ..] => is_first || is_after_blank && rest[0] == b'#',
        [b'/', b'/', ..] => is_first || is_after_blank,
        _ => is_first && rest.get(..4).is_some_and(|word| word.eq_ignore_ascii_case(b"rem ")),
    }
}

impl Comments {
    /// The line as pairs of words and the comment that follows them. Either may be empty.
    pub fn split<'a>(&mut self, line: &'a [u8]) -> Vec<(&'a [u8], &'a [u8])> {
        let (mut pairs, mut done) = (Vec::new(), 0);
        let opens_block = |at: usize| {
            line[at..].starts_with(b"/*")
                && line[..at].last().is_none_or(u8::is_ascii_whitespace)
                && line.get(at + 2) != Some(&b'.')
        };
        while done < line.len() {
            let is_start =
                |&at: &usize| self.is_in_block || opens_block(at) || starts_comment(line, at);
            let start = (done..line.len()).find(is_start).unwrap_or(line.len());
            self.is_in_block |= opens_block(start);
            let close = line[start..].windows(2).position(|pair| pair == b"*/");
            let close = close.filter(|_| self.is_in_block);
            self.is_in_block &= close.is_none();
            let end = close.map_or(line.len(), |at| start + at + 2);
            pairs.push((&line[done..start], &line[start..end]));
            done = end;
        }
        pairs
    }
}
