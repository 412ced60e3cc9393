//! Telling the front end which host paths the DOS paths in a tool's output stand for.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rundos_dos::Location;
use rundos_fs::{ShortName, printable};

use crate::frontend::streams::Known;
use crate::launch::Drives;

#[derive(Default)]
pub struct Report {
    news: Vec<Known>,
    /// How many of the files that the run has used are in the news, or have been.
    reported: usize,
    directory: Option<Location>,
    /// For the name of each known file, where such a name was last used or tried.
    latest: HashMap<ShortName, Location>,
    /// The real paths of files that were read for the tool, not by it.
    pub inputs: Vec<PathBuf>,
}

impl Report {
    pub fn note_start(&mut self, drives: &Drives, start: &Location) {
        self.note_stems(drives, start);
        self.news.push(Known::Start(drives.page().decode_all(&start.text())));
        self.directory = Some(start.clone());
    }

    /// A message may be about a file that is missing, and has the name of one elsewhere.
    pub fn note_tried(&mut self, drives: &Drives, directory: Location, location: &Location) {
        if self.directory.as_ref() != Some(&directory) {
            self.note_start(drives, &directory);
        }
        if let Some(latest) = self.latest.get_mut(&location.name()).filter(|at| *at != location) {
            latest.clone_from(location);
            self.news.push(Known::Tried(drives.page().decode_all(&location.text())));
        }
    }

    fn note_stems(&mut self, drives: &Drives, location: &Location) {
        for &name in &location.names {
            let alias = || drives.page().decode_all(name.base());
            let stem = drives.workspace().long_stem(name).map(|stem| printable(stem.as_ref()));
            self.news.extend(stem.map(|stem| Known::Stem { alias: alias(), stem }));
        }
    }

    pub fn note_given(&mut self, drives: &Drives, location: &Location, host: &Path) {
        self.note_stems(drives, location);
        self.latest.insert(location.name(), location.clone());
        let dos = drives.page().decode_all(&location.text());
        self.news.push(Known::Path { dos, host: printable(host) });
    }

    /// What has become known since the last call. Cheap when that is nothing.
    pub fn take_news(&mut self, drives: &Drives) -> Vec<Known> {
        let usage = drives.workspace().usage();
        for file in &usage.files()[self.reported..] {
            if let Some(real) = drives.real_path_of(file) {
                let location = Location { drive: file.drive, names: file.names.clone() };
                self.note_given(drives, &location, &drives.spellings.of(&real));
            }
        }
        self.reported = usage.files().len();
        std::mem::take(&mut self.news)
    }
}
