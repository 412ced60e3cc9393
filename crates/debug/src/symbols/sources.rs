//! Finds source files, which compilers name in DOS terms and in any letter case.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rundos_dos::{Location, split_drive};
use rundos_fs::{is_alias_of, looks_like_alias};
use rundos_symbols::{DebugInfo, base_name};

use super::{Image, Program};
use crate::Debuggee;
use crate::escape::printable;
use crate::host_file;
use crate::run::Run;

/// The last resort is to look through the directories near the program, but only so many.
const MAX_SEARCHED: usize = 500;
const TAB_WIDTH: usize = 8;

type Text = Rc<[String]>;

#[derive(Default)]
pub(crate) struct Sources {
    /// Those that the user has named, which are tried first.
    directories: Vec<PathBuf>,
    /// By the program, and the name that its symbols have for the file.
    texts: HashMap<(Option<Location>, String), Option<Text>>,
}

impl Sources {
    pub fn add_directory(&mut self, directory: PathBuf) {
        self.directories.insert(0, directory);
        self.texts.clear();
    }
}

fn entries(directory: &Path) -> Vec<PathBuf> {
    let listing = std::fs::read_dir(directory).into_iter().flatten().flatten();
    let mut entries: Vec<_> = listing.map(|entry| entry.path()).collect();
    entries.sort();
    entries
}

fn is_named(path: &Path, name: &str) -> bool {
    path.file_name().is_some_and(|own| {
        own.to_string_lossy().to_lowercase() == name.to_lowercase() || is_alias_of(name, own)
    })
}

fn follow(directory: &Path, components: &[&str]) -> Option<PathBuf> {
    let end = components.iter().try_fold(directory.to_owned(), |path, name| {
        let exact = Some(path.join(name)).filter(|exact| exact.exists());
        exact.or_else(|| entries(&path).into_iter().find(|entry| is_named(entry, name)))
    });
    end.filter(|end| end.is_file())
}

/// The longest end of the path that leads to a file from one of the directories.
fn find_from(directories: &[PathBuf], components: &[&str]) -> Option<PathBuf> {
    let mut ends = (0..components.len()).map(|start| &components[start..]);
    ends.find_map(|end| directories.iter().find_map(|directory| follow(directory, end)))
}

/// A file of that name below `top`, if no other is as near.
fn search(top: &Path, name: &str) -> Option<PathBuf> {
    let (mut level, mut allowance) = (vec![top.to_owned()], MAX_SEARCHED);
    while !level.is_empty() {
        allowance = allowance.checked_sub(level.len())?;
        let visible = |path: &PathBuf| !path.file_name().is_some_and(is_hidden);
        let all = level.iter().flat_map(|directory| entries(directory)).filter(visible);
        let (directories, files): (Vec<_>, Vec<_>) = all.partition(|path| path.is_dir());
        match &files.into_iter().filter(|file| is_named(file, name)).collect::<Vec<_>>()[..] {
            [] => level = directories,
            [only] => return Some(only.clone()),
            _ => return None,
        }
    }
    None
}

fn is_hidden(name: &std::ffi::OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

fn without_tabs(line: &str) -> String {
    let expanded = line.split_inclusive('\t').fold(String::new(), |mut text, part| {
        text += part.trim_end_matches('\t');
        if part.ends_with('\t') {
            text += &" ".repeat(TAB_WIDTH - text.chars().count() % TAB_WIDTH);
        }
        text
    });
    printable(expanded.trim_end())
}

impl Run<'_> {
    fn on_host(&mut self, location: &Location) -> Option<PathBuf> {
        let path = match self.attachments() {
            Some(kept) => kept.host_path(location)?,
            None => self.boundary.outside.drive(location.drive)?.host_path(&location.names),
        };
        Some(path.into())
    }

    /// Where DOS would find the file from the program's directory, and that directory itself.
    fn dos_places(&self, program: Option<&Program>, file: &str) -> Vec<Location> {
        let page = self.machine.code_page();
        let Some(home) = program.map(|program| program.location.parent()) else {
            return Vec::new();
        };
        let place = |path: &str| {
            let path = rundos_dos::text::encode(path, page).ok()?;
            let (drive, rest) = split_drive(&path);
            let drive = drive.unwrap_or(home.drive);
            Location { drive, ..home.clone() }.follow(rest, page).ok()
        };
        [file, base_name(file)].into_iter().filter_map(place).collect()
    }

    /// The host path of a source file.
    pub(crate) fn source_path(&mut self, image: &Image, file: usize) -> Option<PathBuf> {
        self.find_source(image.program.as_ref(), &image.info.files[file])
    }

    /// Gives sources back the long names for which `--build` showed their compiler aliases.
    pub(super) fn restore_long_names(&mut self, program: &Program, info: &mut DebugInfo) {
        for file in info.files.iter_mut().filter(|file| looks_like_alias(base_name(file))) {
            if let Some(host) = self.find_source(Some(program), file)
                && let Some(name) =
                    host.file_name().filter(|name| is_alias_of(base_name(file), name))
            {
                file.replace_range(file.len() - base_name(file).len().., &name.to_string_lossy());
            }
        }
    }

    fn find_source(&mut self, program: Option<&Program>, file: &str) -> Option<PathBuf> {
        let path = file.rsplit(':').next().unwrap_or(file);
        let components: Vec<_> = path.split(['\\', '/']).filter(|it| !it.is_empty()).collect();
        let home = program.and_then(|it| self.on_host(&it.location.parent()));
        let near: Vec<_> = home.into_iter().chain([".".into()]).collect();
        let as_named = self.dos_places(program, file).first().and_then(|at| self.on_host(at));
        let as_named = as_named.filter(|path| path.is_file() && is_named(path, base_name(file)));
        let found = find_from(&self.sources.directories, &components)
            .or(as_named)
            .or_else(|| find_from(&near, &components))
            .or_else(|| near.iter().find_map(|top| search(top, base_name(file))))
            // A long name on the host has an alias in DOS.
            .or_else(|| {
                let places = self.dos_places(program, file);
                places.iter().filter_map(|at| self.on_host(at)).find(|path| path.is_file())
            });
        found.and_then(|path| path.canonicalize().ok())
    }

    /// The lines of a source file, ready to be shown.
    pub(crate) fn source_text(&mut self, image: &Image, file: usize) -> Option<Text> {
        let name = &image.info.files[file];
        let key = (image.program.as_ref().map(|it| it.location.clone()), name.clone());
        if let Some(known) = self.sources.texts.get(&key) {
            return known.clone();
        }
        let on_host = self.source_path(image, file).and_then(|path| host_file::read(&path).ok());
        // A file in a disk image has no path on the host.
        let bytes = on_host.or_else(|| {
            self.dos_places(image.program.as_ref(), name).iter().find_map(|at| self.peek_file(at))
        });
        let text = bytes.map(|bytes| rundos_dos::text::decode(&bytes, self.machine.code_page()));
        let lines: Option<Text> = text.map(|text| text.lines().map(without_tabs).collect());
        self.sources.texts.insert(key, lines.clone());
        lines
    }
}
