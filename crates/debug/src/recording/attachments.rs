//! What a recording keeps that belongs to no moment of the run.

use std::collections::HashMap;

use rundos_cpu::log::{Put, Reader};
use rundos_dos::Location;

use super::notes::put_location;

#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    HostPath(&'a Location),
    /// A file with symbols.
    File(&'a Location),
    Annex,
    /// A [`super::HostFailure`], as JSON.
    HostFailure,
}

impl Subject<'_> {
    fn key(self) -> Vec<u8> {
        let mut key = Vec::new();
        match self {
            Self::HostPath(location) => put_location(key.u8(0), location),
            Self::File(location) => put_location(key.u8(1), location),
            Self::Annex => key.u8(2),
            Self::HostFailure => key.u8(3),
        };
        key
    }
}

#[derive(Default)]
pub(crate) struct Attachments {
    known: HashMap<Vec<u8>, Vec<u8>>,
    /// Those that are not yet in the file.
    pub(super) unwritten: Vec<u8>,
}

impl Attachments {
    pub fn get(&self, subject: Subject) -> Option<&[u8]> {
        self.known.get(&subject.key()).map(Vec::as_slice)
    }

    /// Keeps the first on each subject for the file. Only a replay can get it again.
    pub(super) fn add(&mut self, subject: Subject, bytes: &[u8]) {
        self.known.entry(subject.key()).or_insert_with_key(|key| {
            self.unwritten.counted(key).counted(bytes);
            Vec::new()
        });
    }

    pub(super) fn absorb(&mut self, bytes: &[u8]) -> Option<()> {
        let mut input = Reader(bytes);
        while !input.is_empty() {
            self.known.insert(input.counted()?.into(), input.counted()?.into());
        }
        Some(())
    }

    /// The host path that was kept, or the one that follows from a directory above.
    pub fn host_path(&self, location: &Location) -> Option<String> {
        if let Some(kept) = self.get(Subject::HostPath(location)) {
            return Some(String::from_utf8_lossy(kept).into_owned());
        }
        let name = String::from_utf8_lossy(&location.names.last()?.dotted()).into_owned();
        Some(match self.host_path(&location.parent())?.trim_end_matches('/') {
            "." => name,
            directory => format!("{directory}/{name}"),
        })
    }
}
