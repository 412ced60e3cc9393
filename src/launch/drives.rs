//! The mounted drives.

use std::path::{Path, PathBuf};

use rundos_dos::Location;
use rundos_dos::resident::SHELL_IMAGE;
use rundos_fs::{Drive, Entry, MemoryDrive, MountOptions, ShortName};

use super::DRIVE_C;
use crate::Error;
use crate::options::Options;

const LETTERS: u8 = 26;
const SHELL_NAME: ShortName = ShortName(*b"COMMAND COM");

pub struct Drives {
    mounted: [Option<Box<dyn Drive>>; LETTERS as usize],
    /// The host path of each drive, C: first.
    paths: Vec<(u8, PathBuf)>,
    options: MountOptions,
    shell_drive: u8,
}

impl Drives {
    pub fn mount(options: &Options, base: &Path) -> Result<Self, Error> {
        let mut drives = Self {
            mounted: Default::default(),
            paths: Vec::new(),
            options: MountOptions {
                read_only: false,
                crlf: options.files.crlf.clone(),
                code_page: options.dos.codepage,
            },
            shell_drive: 0,
        };
        for option in &options.files.drives {
            drives.add(option.drive, base.join(&option.path), option.read_only)?;
        }
        if drives.get(DRIVE_C).is_none() {
            drives.add(DRIVE_C, base.join("."), false)?;
        }
        drives.paths.sort_by_key(|&(drive, _)| drive != DRIVE_C);
        drives.shell_drive = drives.free_letter((0..LETTERS).rev(), "COMMAND.COM")?;
        let shell = MemoryDrive::new([(SHELL_NAME, SHELL_IMAGE.to_vec())]);
        drives.mounted[usize::from(drives.shell_drive)] = Some(Box::new(shell));
        Ok(drives)
    }

    fn free_letter(
        &mut self,
        mut among: impl Iterator<Item = u8>,
        purpose: &str,
    ) -> Result<u8, Error> {
        let free = among.find(|&drive| self.get(drive).is_none());
        free.ok_or_else(|| Error::usage(format!("no drive letter is left for {purpose}")))
    }

    fn add(&mut self, drive: u8, path: PathBuf, read_only: bool) -> Result<(), Error> {
        let letter = char::from(b'A' + drive);
        if self.get(drive).is_some() {
            return Err(Error::usage(format!("--drive gives {letter}: twice")));
        }
        let mounted = rundos_fs::mount(&path, MountOptions { read_only, ..self.options.clone() });
        let failure =
            |error| Error::usage(format!("cannot mount {} as {letter}: {error}", path.display()));
        self.mounted[usize::from(drive)] = Some(mounted.map_err(failure)?);
        self.paths.push((drive, path));
        Ok(())
    }

    pub fn get(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        Some(self.mounted.get_mut(usize::from(drive))?.as_mut()?.as_mut())
    }

    pub fn shell(&self) -> Location {
        Location { drive: self.shell_drive, names: vec![SHELL_NAME] }
    }

    pub fn entry(&mut self, location: &Location) -> Option<Entry> {
        let drive = self.get(location.drive)?;
        let entry = drive.entry(&location.names).ok();
        // Looking for the program is not the guest's doing, so it earns no hints.
        drive.take_notices();
        entry
    }

    /// Where a file is on the drives, given its canonical host path.
    pub fn location_of(&mut self, file: &Path) -> Option<Location> {
        self.paths.iter().find_map(|(drive, root)| {
            let relative = file.strip_prefix(root.canonicalize().ok()?).ok()?;
            let names = self.mounted[usize::from(*drive)].as_mut()?.dos_path(relative).ok()?;
            Some(Location { drive: *drive, names })
        })
    }

    /// Mounts the directory of a program that is on no drive.
    pub fn add_for_program(&mut self, directory: &Path) -> Result<Location, Error> {
        let drive = self.free_letter(DRIVE_C + 1..LETTERS, "the program's directory")?;
        self.add(drive, directory.to_owned(), true)?;
        Ok(Location { drive, names: Vec::new() })
    }

    /// For a program that has failed.
    pub fn lf_hint(&mut self) -> Option<String> {
        let name = self.mounted.iter_mut().flatten().find_map(|drive| drive.last_lf_file())?;
        let path = Path::new(&name);
        let pattern = match path.extension() {
            Some(extension) => format!("*.{}", extension.display()),
            None => path.file_name()?.display().to_string(),
        };
        Some(format!(
            "hint: {name} has LF line endings; if that is the cause, try --crlf '{pattern}'"
        ))
    }
}
