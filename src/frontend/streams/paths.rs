//! Host paths in the place of the DOS paths in a build tool's output.

use std::collections::{BTreeSet, HashMap, HashSet};

use rundos_roms::CodePage;
use serde::{Deserialize, Serialize};

use super::diagnostics::{ReadLines, is_complaint, is_position, without_strings};

/// Recordings store these by name.
#[derive(Clone, Serialize, Deserialize)]
pub enum Known {
    /// The current DOS directory.
    Start(String),
    /// The first part of an 8.3 name, and what it stands for.
    Stem { alias: String, stem: String },
    /// A full DOS path.
    Path { dos: String, host: String },
    /// A full DOS path that the tool has tried, whose last name is that of a known file.
    Tried(String),
}

/// What the recording of a build keeps, as JSON, so that a replay prints the same.
#[derive(Default, Serialize, Deserialize)]
pub struct History {
    /// Each with the count of bytes that the guest had printed by then, so that a replay can use
    /// it from the same point on.
    host_paths: Vec<(u64, Known)>,
    /// The numbers of the lines that have a path, but were copied from an input.
    #[serde(default)]
    copied_lines: BTreeSet<u64>,
    #[serde(default)]
    gnu_errors: bool,
}

/// A path as it is compared: its drive and its names, in upper case and with long stems.
type Key = Vec<String>;

#[derive(Default)]
pub struct HostPaths {
    pub history: History,
    /// A replay has none.
    read: Option<ReadLines>,
    lines: u64,
    /// The last names that were last tried where no known file is.
    missed: HashSet<String>,
    applied: usize,
    printed: u64,
    start: Key,
    stems: HashMap<String, String>,
    /// By their last name.
    paths: HashMap<String, Vec<(Key, String)>>,
}

fn is_in_path(character: char) -> bool {
    character.is_alphanumeric() || "_-$~.\\/".contains(character)
}

fn split_drive(word: &str) -> (Option<&str>, &str) {
    word.split_once(':').map_or((None, word), |(drive, rest)| (Some(drive), rest))
}

impl HostPaths {
    pub fn new(read: ReadLines, gnu_errors: bool) -> Self {
        let history = History { gnu_errors, ..History::default() };
        Self { read: Some(read), history, ..Self::default() }
    }

    pub fn from_history(history: History) -> Self {
        Self { history, ..Self::default() }
    }

    pub fn learn(&mut self, news: Vec<Known>) {
        self.history.host_paths.extend(news.into_iter().map(|known| (self.printed, known)));
    }

    pub fn note_input(&mut self, bytes: &[u8]) {
        self.read.iter_mut().for_each(|read| read.note_input(bytes));
    }

    /// Comes before the guest's next `count` bytes are shown.
    pub fn advance(&mut self, count: usize) {
        while let Some((_, known)) =
            self.history.host_paths.get(self.applied).filter(|(at, _)| *at <= self.printed)
        {
            match known.clone() {
                Known::Start(dos) => self.start = self.key(&dos),
                Known::Stem { alias, stem } => _ = self.stems.insert(alias, stem),
                Known::Path { dos, host } => {
                    let key = self.key(&dos);
                    // The tool may know the file by its long name, from a source.
                    let long = host.rsplit('/').next().unwrap_or_default().to_uppercase();
                    let by_long_name = [&key[..key.len().saturating_sub(1)], &[long]].concat();
                    for key in [key, by_long_name] {
                        let name = key.last().cloned().unwrap_or_default();
                        self.missed.remove(&name);
                        self.paths.entry(name).or_default().push((key, host.clone()));
                    }
                }
                Known::Tried(dos) => {
                    let key = self.key(&dos);
                    let name = key.last().cloned().unwrap_or_default();
                    let alike = self.paths.get(&name);
                    match alike.is_some_and(|alike| alike.iter().any(|(own, _)| *own == key)) {
                        true => self.missed.remove(&name),
                        false => self.missed.insert(name),
                    };
                }
            }
            self.applied += 1;
        }
        self.printed += count as u64;
    }

    fn with_long_stem(&self, name: &str) -> Option<String> {
        let (base, extension) = name.split_at(name.find('.').unwrap_or(name.len()));
        Some(self.stems.get(&base.to_uppercase())?.clone() + &extension.to_lowercase())
    }

    fn key(&self, word: &str) -> Key {
        let (drive, rest) = split_drive(word);
        let mut key = match drive.map(str::to_uppercase) {
            Some(drive) if self.start.first() != Some(&drive) => vec![drive],
            _ => self.start.clone(),
        };
        if rest.starts_with(['\\', '/']) {
            key.truncate(1);
        }
        for name in rest.split(['\\', '/']) {
            match name {
                "" | "." => {}
                ".." => key.truncate((key.len().max(2)) - 1),
                _ => key.push(self.with_long_stem(name).as_deref().unwrap_or(name).to_uppercase()),
            }
        }
        key
    }

    /// Tools also print a file's name without its directory, or from another one.
    fn host_path(&self, word: &str) -> Option<&str> {
        let key = self.key(word);
        let alike = self.paths.get(key.last()?)?;
        let is_in_doubt = self.missed.contains(key.last()?);
        if is_in_doubt && !word.contains([':', '\\', '/']) {
            return None;
        }
        if let Some((_, host)) = alike.iter().find(|(own, _)| *own == key) {
            return Some(host);
        }
        let is_relative = !word.contains(':') && !word.starts_with(['\\', '/']);
        let ending = key.strip_prefix(&self.start[..]).filter(|_| is_relative && !is_in_doubt)?;
        let mut hosts = alike.iter().filter(|(own, _)| own.ends_with(ending)).map(|(_, host)| host);
        let host = hosts.next()?;
        hosts.all(|other| other == host).then_some(host)
    }

    fn show_word(&self, word: &str, output: &mut String) {
        // A full stop may end the sentence, and a plain word may be a file's name by chance.
        let path = word.trim_end_matches(['.', '\\', '/']);
        let is_path = path.contains(['.', '\\']) || self.with_long_stem(path).is_some();
        // The tool may have added an extension to a name that it was given, and not yet opened it.
        let extended = || {
            let (stem, extension) =
                path.rsplit_once('.').filter(|(stem, _)| stem.contains('\\'))?;
            Some(format!("{}.{}", self.host_path(stem)?, extension.to_lowercase()))
        };
        match self.host_path(path).filter(|_| is_path).map(str::to_owned).or_else(extended) {
            Some(host) => output.extend([host, word[path.len()..].replace('\\', "/")]),
            None => {
                for part in word.split_inclusive(['\\', '/', ':']) {
                    let name = part.trim_end_matches(['\\', '/', ':']);
                    let long = self.with_long_stem(name);
                    output.extend([long.as_deref().unwrap_or(name), &part[name.len()..]]);
                }
            }
        }
    }

    /// Whether the word is a DOS path wherever it stands, and not a member of a structure or the like.
    fn is_unmistakable(&self, word: &str) -> bool {
        word.contains('\\') || self.with_long_stem(word).is_some()
    }

    fn rewritten(&self, line: &str, is_error_stream: bool) -> String {
        let is_message = is_error_stream || is_complaint(line);
        let (bare, mut output, mut done) = (without_strings(line), String::new(), 0);
        while let Some(start) = line[done..].find(is_in_path).map(|at| done + at) {
            output.push_str(&line[done..start]);
            let has_drive = matches!(line.as_bytes()[start..], [letter, b':', ..] if letter.is_ascii_alphabetic());
            let from = start + if has_drive { 2 } else { 0 };
            done = line[from..].find(|c| !is_in_path(c)).map_or(line.len(), |at| from + at);
            let (word, is_string) = (&line[start..done], bare.as_bytes()[start] == b' ');
            if is_message
                || is_position(&line[..start], &line[done..])
                || !is_string && self.is_unmistakable(word)
            {
                self.show_word(word, &mut output);
            } else {
                output.push_str(word);
            }
        }
        output + &line[done..]
    }

    pub fn show(&mut self, line: &str, is_error_stream: bool, page: CodePage) -> String {
        let number = self.lines;
        self.lines += u64::from(line.ends_with('\n'));
        let shown = self.rewritten(line, is_error_stream);
        if shown != line && self.read.as_mut().is_some_and(|read| read.has(line, page)) {
            self.history.copied_lines.insert(number);
        }
        let shown =
            if self.history.copied_lines.contains(&number) { line.to_owned() } else { shown };
        // A batch file may well print the log to which it has redirected a compiler.
        self.history.gnu_errors.then(|| super::gnu::rewritten(&shown)).flatten().unwrap_or(shown)
    }
}
