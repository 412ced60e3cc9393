//! What a recording keeps for people and not for the machine: host paths and symbol maps.

use std::collections::HashMap;

use rundos_dos::Location;
use rundos_fs::ShortName;

use crate::wire::Wire;

pub const HOST_PATH: u8 = 0;
pub const SYMBOL_MAP: u8 = 1;
pub const ANNEX: u8 = 2;

/// A kind of note, a drive, and a path on it.
type Key = ((u8, u8), Vec<ShortName>);

#[derive(Default)]
pub struct Notes {
    known: HashMap<Key, Vec<u8>>,
}

impl Notes {
    pub fn get(&self, kind: u8, drive: u8, path: &[ShortName]) -> Option<&[u8]> {
        self.known.get(&((kind, drive), path.to_vec())).map(Vec::as_slice)
    }

    pub fn all(&self, kind: u8) -> Vec<(Location, Vec<u8>)> {
        let notes = self.known.iter().filter(|(((own, _), _), _)| *own == kind);
        let placed = |(&((_, drive), ref names), note): (&Key, &Vec<u8>)| {
            (Location { drive, names: names.clone() }, note.clone())
        };
        let mut all: Vec<_> = notes.map(placed).collect();
        all.sort();
        all
    }

    pub fn absorb(&mut self, mut bytes: &[u8]) -> Option<()> {
        while !bytes.is_empty() {
            self.known.insert(Wire::take(&mut bytes)?, Wire::take(&mut bytes)?);
        }
        Some(())
    }

    /// The host path that was noted, or the one that follows from a directory above.
    pub fn host_path(&self, drive: u8, path: &[ShortName]) -> String {
        if let Some(noted) = self.get(HOST_PATH, drive, path) {
            return String::from_utf8_lossy(noted).into_owned();
        }
        let Some((name, directory)) = path.split_last() else { return ".".to_owned() };
        let name = String::from_utf8_lossy(&name.dotted()).into_owned();
        match self.host_path(drive, directory).trim_end_matches('/') {
            "." => name,
            directory => format!("{directory}/{name}"),
        }
    }
}
