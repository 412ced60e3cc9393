//! Host paths in the place of the DOS paths in a build tool's output.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

/// A longer word is no path, and is not held back.
const LONGEST_PATH: usize = 300;

/// Recordings store these by name.
#[derive(Clone, Serialize, Deserialize)]
pub enum Known {
    /// The DOS directory that the run starts in.
    Start(String),
    /// The first part of an 8.3 name, and what it stands for.
    Stem { alias: String, stem: String },
    /// A full DOS path.
    Path { dos: String, host: String },
}

/// A path as it is compared: its drive and its names, in upper case and with long stems.
type Key = Vec<String>;

#[derive(Default)]
pub struct HostPaths {
    /// Each with the count of bytes that the guest had printed by then, so that a replay can use
    /// it from the same point on.
    history: Vec<(u64, Known)>,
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
    pub fn from_history(history: Vec<(u64, Known)>) -> Self {
        Self { history, ..Self::default() }
    }

    pub fn history(&self) -> &[(u64, Known)] {
        &self.history
    }

    pub fn learn(&mut self, news: Vec<Known>) {
        self.history.extend(news.into_iter().map(|known| (self.printed, known)));
    }

    /// Comes before the guest's next `count` bytes are shown.
    pub fn advance(&mut self, count: usize) {
        while let Some((_, known)) =
            self.history.get(self.applied).filter(|(at, _)| *at <= self.printed)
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
                        let alike = self.paths.entry(key.last().cloned().unwrap_or_default());
                        alike.or_default().push((key, host.clone()));
                    }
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
        if let Some((_, host)) = alike.iter().find(|(own, _)| *own == key) {
            return Some(host);
        }
        let is_relative = !word.contains(':') && !word.starts_with(['\\', '/']);
        let ending = key.strip_prefix(&self.start[..]).filter(|_| is_relative)?;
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

    pub fn show(&self, mut text: &str) -> String {
        let mut output = String::new();
        while let Some(start) = text.find(is_in_path) {
            output.push_str(&text[..start]);
            text = &text[start..];
            let has_drive =
                matches!(text.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
            let from = if has_drive { 2 } else { 0 };
            let end = text[from..].find(|c| !is_in_path(c)).map_or(text.len(), |at| from + at);
            self.show_word(&text[..end], &mut output);
            text = &text[end..];
        }
        output + text
    }
}

/// How much of `text` can be shown: not a last word, which may go on in the next write.
pub fn complete_length(text: &str) -> usize {
    let length = text.trim_end_matches(|c| is_in_path(c) || c == ':').len();
    if text.len() - length > LONGEST_PATH { text.len() } else { length }
}
