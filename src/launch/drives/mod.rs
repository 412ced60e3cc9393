//! The mounted drives.

mod given;
mod places;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rundos_dos::Location;
use rundos_fs::{
    Access, Drive, Entry, MemoryDrive, MountOptions, MountTable, OpenOptions, SCRATCH_DIRECTORY,
    ShortName, Workspace,
};
use rundos_roms::CodePage;

use super::DRIVE_C;
use crate::Error;
use crate::build::Spellings;
use crate::options::Options;

const LETTERS: u8 = 26;
const SHELL_NAME: ShortName = ShortName(*b"COMMAND COM");

/// A mounted host directory.
struct Root {
    drive: u8,
    point: Vec<ShortName>,
    real: PathBuf,
    read_only: bool,
    omits_dot_names: bool,
}

pub struct Drives {
    mounted: [Option<Box<dyn Drive>>; LETTERS as usize],
    /// C: first, and those that the user did not ask for last.
    roots: Vec<Root>,
    /// The DOS directories at which something is mounted.
    points: Vec<Location>,
    options: MountOptions,
    pub shell_drive: u8,
    /// `None` if the user has taken every letter.
    pub scratch_drive: Option<u8>,
    scratch_files: u32,
    pub spellings: Spellings,
}

impl Drives {
    pub fn mount(options: &Options, base: &Path) -> Result<Self, Error> {
        let (is_build, line_ends) = (options.files.build, options.files.line_ends());
        let mut drives = Self {
            mounted: Default::default(),
            roots: Vec::new(),
            points: Vec::new(),
            options: MountOptions {
                crlf: line_ends.patterns,
                other_text: line_ends.others,
                code_page: options.dos.codepage,
                workspace: Rc::new(if is_build {
                    Workspace::for_build()
                } else {
                    Workspace::default()
                }),
                configuration: options.config.clone(),
                ..MountOptions::default()
            },
            shell_drive: 0,
            scratch_drive: None,
            scratch_files: 0,
            spellings: Spellings::new(base),
        };
        drives.mount_given(options, base)?;
        drives.roots.sort_by_key(|root| root.drive != DRIVE_C);
        drives.shell_drive = drives.free_letter((0..LETTERS).rev(), "COMMAND.COM")?;
        let shell = MemoryDrive::new(rundos_shell::files());
        drives.mounted[usize::from(drives.shell_drive)] = Some(Box::new(shell));
        drives.scratch_drive = drives.free_letter((DRIVE_C..LETTERS).rev(), "").ok();
        if let Some(drive) = drives.scratch_drive {
            let scratch =
                rundos_fs::mount_scratch(MountOptions { drive, ..drives.options.clone() });
            drives.mounted[usize::from(drive)] = Some(scratch.map_err(Error::usage)?);
        }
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

    /// Mounts a directory, given by its real path, that the user has not given a letter.
    pub fn add_directory(&mut self, real: &Path, read_only: bool) -> Result<Location, Error> {
        let purpose = format!("{}; mount a directory above several with --drive", real.display());
        let drive = self.free_letter(DRIVE_C + 1..LETTERS, &purpose)?;
        let refusal = format!(
            "not writing outside the drives; to allow it, add --drive {}={}",
            char::from(b'A' + drive),
            rundos_fs::printable(&self.spellings.of(real)),
        );
        // A letter for a deep directory must give no more than the drives above it do.
        let above = self.roots.iter().filter(|root| !root.omits_dot_names);
        let mut within = above.filter_map(|root| real.strip_prefix(&root.real).ok());
        let omits_dot_names = within.clone().next().is_none();
        let read_only = read_only || !omits_dot_names && within.all(rundos_fs::names_git);
        let (refusal, usual) = (Some(refusal), self.options.clone());
        let mut table = MountTable::default();
        let options = MountOptions { drive, read_only, refusal, omits_dot_names, ..usual };
        self.add(&mut table, real, options, true)?;
        self.mounted[usize::from(drive)] = Some(table.into_drive());
        Ok(Location { drive, names: Vec::new() })
    }

    pub fn get(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        Some(self.mounted.get_mut(usize::from(drive))?.as_mut()?.as_mut())
    }

    /// Lends all drives, A: first, for a use that is not the run's.
    pub fn unrecorded<T>(&mut self, look: impl FnOnce(&mut [Option<Box<dyn Drive>>]) -> T) -> T {
        self.options.workspace.unrecorded(|| look(&mut self.mounted))
    }

    pub fn workspace(&self) -> &Rc<Workspace> {
        &self.options.workspace
    }

    pub fn page(&self) -> CodePage {
        self.options.code_page
    }

    pub fn shell(&self) -> Location {
        Location { drive: self.shell_drive, names: vec![SHELL_NAME] }
    }

    /// Where TMP and TEMP point.
    pub fn temporary(&self) -> Option<Location> {
        Some(Location {
            drive: self.scratch_drive?,
            names: vec![ShortName::parse(SCRATCH_DIRECTORY)?],
        })
    }

    pub fn entry(&mut self, location: &Location) -> Option<Entry> {
        self.quietly(location.drive, |drive| drive.entry(&location.names).ok())
    }

    /// What is looked at before the run is not the guest's doing, so it earns no hints.
    pub fn quietly<T>(
        &mut self,
        drive: u8,
        look: impl FnOnce(&mut dyn Drive) -> Option<T>,
    ) -> Option<T> {
        let drive = self.get(drive)?;
        let result = look(drive);
        drive.take_notices();
        result
    }

    /// Makes a response file on the scratch drive.
    pub fn add_scratch_file(&mut self, contents: &[u8]) -> Result<Location, Error> {
        self.scratch_files += 1;
        let name = ShortName::parse(&format!("{}.rsp", self.scratch_files));
        let failure = |cause: &str| Error::usage(format!("cannot copy a response file: {cause}"));
        let (number, name) =
            self.scratch_drive.zip(name).ok_or_else(|| failure("no drive letter is left"))?;
        let drive = self.get(number).ok_or_else(|| failure("there is no scratch drive"))?;
        let options = OpenOptions { create: true, ..OpenOptions::existing(Access::Write) };
        let written = drive.open(&[name], options).and_then(|opened| {
            let count = drive.write(opened.file, 0, contents);
            drive.close(opened.file, None).and(count)
        });
        match written {
            Ok(count) if count == contents.len() => {
                Ok(Location { drive: number, names: vec![name] })
            }
            Ok(_) => Err(failure("the disk is full")),
            Err(error) => Err(failure(&drive.take_notices().pop().unwrap_or(error.to_string()))),
        }
    }
}
