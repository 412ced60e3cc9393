//! Telling a tool's messages from the data that it prints.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::rc::Rc;

use rundos_fs::Workspace;
use rundos_roms::CodePage;

/// Lines of input beyond this many bytes are not remembered.
const MOST_INPUT: usize = 32 << 20;
const COMPLAINTS: [&str; 10] = [
    "error", "warning", "fatal", "cannot", "can't", "unable", "found", "include", "included",
    "note",
];

/// The line with blanks for what is in double quotes.
pub fn without_strings(line: &str) -> String {
    let (mut is_inside, mut is_escaped, mut bare) = (false, false, String::new());
    for character in line.chars() {
        is_inside ^= character == '"' && !is_escaped;
        is_escaped = is_inside && character == '\\' && !is_escaped;
        match is_inside {
            true => bare.extend(std::iter::repeat_n(' ', character.len_utf8())),
            false => bare.push(character),
        }
    }
    bare
}

/// Whether the line complains in plain words, and is not a statement or a directive.
pub fn is_complaint(line: &str) -> bool {
    let bare = without_strings(line).to_lowercase();
    let is_code = bare.trim_start().starts_with(['#', ';', '/'])
        || bare.contains(['{', '}', '='])
        || bare.trim_end().ends_with(';');
    let mut words = bare.split([' ', '\t', ':', '*', ',', '.', '!', '\r', '\n']);
    !is_code && words.any(|word| COMPLAINTS.contains(&word))
}

/// Whether a path between these two parts of a line says where the tool is at work, as in
/// `a.c(3): text`, `a.c:`, `"a.c", line 3` or `Assembling: a.asm`.
pub fn is_position(before: &str, after: &str) -> bool {
    let is_label = |text: &str| text.chars().all(|c| c.is_alphabetic() || c == ' ');
    match before.trim_end().strip_suffix(':') {
        Some(label) => {
            label.starts_with(char::is_uppercase) && is_label(label) && after.trim().is_empty()
        }
        None if before == "\"" => after.starts_with("\", line "),
        None if !before.is_empty() => false,
        None => {
            let number = after.trim_start().strip_prefix('(').and_then(|rest| rest.split_once(')'));
            let has_number = number.is_some_and(|(number, rest)| {
                number.starts_with(|c: char| c.is_ascii_digit()) && !rest.starts_with(';')
            });
            has_number || after.trim_start().starts_with(':')
        }
    }
}

/// The lines that the run has read, from files and from standard input.
pub struct ReadLines {
    workspace: Rc<Workspace>,
    input: Vec<u8>,
    /// How much of the files' text, and of the input, is in `hashes`.
    indexed: (usize, usize),
    hashes: HashSet<u64>,
}

impl ReadLines {
    pub fn new(workspace: Rc<Workspace>) -> Self {
        Self { workspace, input: Vec::new(), indexed: (0, 0), hashes: HashSet::new() }
    }

    pub fn note_input(&mut self, bytes: &[u8]) {
        if self.input.len() < MOST_INPUT {
            self.input.extend_from_slice(bytes);
        }
    }

    pub fn has(&mut self, line: &str, page: CodePage) -> bool {
        let hasher = self.hashes.hasher().clone();
        let mut index = |text: &[u8], done: &mut usize| {
            let whole =
                text[*done..].iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
            let lines = text[*done..][..whole].split(|byte| b"\r\n\x1A".contains(byte));
            self.hashes.extend(lines.map(|line| hasher.hash_one(line.trim_ascii())));
            *done += whole;
        };
        self.workspace.with_text_read(|text| index(text, &mut self.indexed.0));
        index(&self.input, &mut self.indexed.1);
        self.hashes
            .contains(&hasher.hash_one(rundos_fs::text::encode_lossy(line, page).trim_ascii()))
    }
}
