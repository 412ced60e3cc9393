//! The file of `--export`, as `docs/binaries.md` describes it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

const FORMAT: &str = "rundos-export";
const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct CodePlace {
    /// In the file.
    pub offset: u32,
    pub ip: u32,
    /// As a linker's map gives it, if it is in the image that DOS loads.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
}

/// What is known of a place, and can take in what another run knew.
pub(super) trait Facts: Clone + Default {
    fn merge(&mut self, other: Self);
}

#[derive(Serialize, Deserialize)]
struct Row<T> {
    #[serde(flatten)]
    place: CodePlace,
    #[serde(flatten)]
    facts: T,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Row<T>>", into = "Vec<Row<T>>")]
pub(super) struct Table<T: Facts>(BTreeMap<CodePlace, T>);

impl<T: Facts> Table<T> {
    pub fn add(&mut self, place: CodePlace, facts: T) {
        self.0.entry(place).or_default().merge(facts);
    }

    fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|(place, facts)| self.add(place, facts));
    }
}

impl<T: Facts> From<Vec<Row<T>>> for Table<T> {
    fn from(rows: Vec<Row<T>>) -> Self {
        Self(rows.into_iter().map(|row| (row.place, row.facts)).collect())
    }
}

impl<T: Facts> From<Table<T>> for Vec<Row<T>> {
    fn from(table: Table<T>) -> Self {
        table.0.into_iter().map(|(place, facts)| Row { place, facts }).collect()
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Code {
    pub size: u32,
    pub bits: u8,
}

impl Facts for Code {
    fn merge(&mut self, other: Self) {
        *self = Self { size: self.size.max(other.size), ..other };
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Function {
    /// `near`, `far`, `interrupt` or `start`.
    pub entered: BTreeSet<String>,
    /// Relative to the program. `None` stands for all that are outside it.
    pub ds: BTreeSet<Option<String>>,
}

impl Facts for Function {
    fn merge(&mut self, other: Self) {
        self.entered.extend(other.entered);
        self.ds.extend(other.ds);
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Target {
    /// If it is another than that of the instruction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(flatten)]
    pub place: CodePlace,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Indirect {
    /// `call` or `jump`.
    pub kind: String,
    pub targets: BTreeSet<Target>,
}

impl Facts for Indirect {
    fn merge(&mut self, other: Self) {
        self.kind = other.kind;
        self.targets.extend(other.targets);
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct DosCalls {
    /// Such as `3D open`.
    pub calls: BTreeSet<String>,
}

impl Facts for DosCalls {
    fn merge(&mut self, other: Self) {
        self.calls.extend(other.calls);
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct ImageExtent {
    pub offset: u32,
    pub size: u32,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct CodeFile {
    pub name: String,
    /// Of the image of the program that ran it, and of the whole file, which a replay does not have.
    /// They tell builds apart.
    #[serde(rename = "image_crc32")]
    pub crc32: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file_crc32: Option<String>,
    pub runs: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub image: Option<ImageExtent>,
    pub code: Table<Code>,
    pub functions: Table<Function>,
    pub indirect: Table<Indirect>,
    pub dos_calls: Table<DosCalls>,
}

impl CodeFile {
    pub fn has_code(&self) -> bool {
        !self.code.0.is_empty()
    }

    /// Joins the pieces of code that touch, and are in one segment.
    fn join_code(&mut self) {
        let segment =
            |place: &CodePlace, code: &Code| (place.offset.wrapping_sub(place.ip), code.bits);
        let mut pieces: Vec<_> = std::mem::take(&mut self.code.0).into_iter().collect();
        pieces.sort_by_key(|(place, code)| segment(place, code));
        pieces.dedup_by(|(place, code), (start, joined)| {
            let distance = place.offset.wrapping_sub(start.offset);
            let touches = segment(place, code) == segment(start, joined) && distance <= joined.size;
            if touches {
                joined.size = joined.size.max(distance.saturating_add(code.size));
            }
            touches
        });
        self.code.0 = pieces.into_iter().collect();
    }
}

#[derive(Serialize, Deserialize)]
pub struct Export {
    format: String,
    version: u32,
    /// The one that ran last comes last.
    files: Vec<CodeFile>,
}

impl Default for Export {
    fn default() -> Self {
        Self { format: FORMAT.to_owned(), version: VERSION, files: Vec::new() }
    }
}

impl Export {
    /// An empty file is one that has had no run yet.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Heading {
            format: String,
            version: u32,
        }
        let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
        match serde_json::from_slice(bytes) {
            _ if bytes.is_empty() => Ok(Self::default()),
            Ok(Heading { format, version: VERSION }) if format == FORMAT => {
                serde_json::from_slice(bytes)
                    .map_err(|error| format!("the export in it is damaged: {error}"))
            }
            Ok(Heading { format, .. }) if format == FORMAT => {
                Err("it is from a newer release".into())
            }
            _ => Err("it is no export that this run could be added to".into()),
        }
    }

    pub(super) fn add(&mut self, new: CodeFile) {
        let known = self.files.iter().rposition(|old| {
            (&old.name, &old.crc32) == (&new.name, &new.crc32)
                && old.file_crc32.as_ref().zip(new.file_crc32.as_ref()).is_none_or(|(a, b)| a == b)
        });
        let old = known.map(|index| self.files.remove(index)).unwrap_or_default();
        let file = self.files.push_mut(new);
        (file.runs, file.image) = (file.runs.saturating_add(old.runs), file.image.or(old.image));
        file.file_crc32 = file.file_crc32.take().or(old.file_crc32);
        file.code.merge(old.code);
        file.functions.merge(old.functions);
        file.indirect.merge(old.indirect);
        file.dos_calls.merge(old.dos_calls);
        file.join_code();
    }

    pub fn merge(&mut self, later: Self) {
        later.files.into_iter().for_each(|file| self.add(file));
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("it is plain data") + "\n"
    }
}
