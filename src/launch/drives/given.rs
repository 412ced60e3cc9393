//! Mounting what `--drive` and `--next-disk` give.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::path::Path;

use rundos_dos::Location;
use rundos_fs::{MountOptions, MountTable, ShortName, printable};

use super::{DRIVE_C, Drives, Root};
use crate::Error;
use crate::build::real_path;
use crate::options::Options;

impl Drives {
    /// As a user writes it: `C:` or `C:\TC`.
    fn spelled(&self, drive: u8, names: &[ShortName]) -> String {
        let text = self.page().decode_all(&Location { drive, names: names.to_vec() }.text());
        text.trim_end_matches('\\').into()
    }

    fn mount_point(&self, names: &[OsString]) -> Result<Vec<ShortName>, Error> {
        let short = |name: &OsString| {
            ShortName::of_host(name, self.page()).ok_or_else(|| {
                let name = printable(name.as_ref());
                Error::usage(format!("--drive: {name} is no 8.3 name that a directory can have"))
            })
        };
        names.iter().map(short).collect()
    }

    pub(super) fn mount_given(&mut self, options: &Options, base: &Path) -> Result<(), Error> {
        let (drives, waiting) = (&options.files.drives, &options.files.next_disks);
        let has_root = |drive| drives.iter().any(|it| it.drive == drive && it.point.is_empty());
        if let Some(disk) = waiting.iter().find(|disk| !has_root(disk.drive)) {
            let letter = char::from(b'A' + disk.drive);
            let advice = format!("give its first disk with --drive {letter}=PATH");
            return Err(Error::usage(format!("--next-disk: {letter}: is empty; {advice}")));
        }
        let (mut tables, mut taken) = (BTreeMap::<u8, MountTable>::new(), HashSet::new());
        if !has_root(DRIVE_C) {
            let options = MountOptions { drive: DRIVE_C, ..self.options.clone() };
            self.add(tables.entry(DRIVE_C).or_default(), &base.join("."), options, true)?;
        }
        for (index, option) in drives.iter().chain(waiting).enumerate() {
            let (drive, read_only, path) =
                (option.drive, option.read_only, base.join(&option.path));
            let point = self.mount_point(&option.point)?;
            if index < drives.len() && !taken.insert((drive, point.clone())) {
                let place = self.spelled(drive, &point);
                return Err(Error::usage(format!("--drive gives {place} twice")));
            }
            let stays = !point.is_empty() || waiting.iter().all(|disk| disk.drive != drive);
            let refusal = "not writing to a drive that --drive gives with ,ro";
            let refusal = options.files.build.then(|| refusal.into());
            let options = MountOptions { drive, read_only, refusal, point, ..self.options.clone() };
            self.add(tables.entry(drive).or_default(), &path, options, stays)?;
            self.spellings.add(&real_path(&path), &option.path);
        }
        for (drive, table) in tables {
            self.mounted[usize::from(drive)] = Some(table.into_drive());
        }
        Ok(())
    }

    /// Only a directory that `stays` in its drive gives host paths a DOS path.
    pub(super) fn add(
        &mut self,
        table: &mut MountTable,
        path: &Path,
        mut options: MountOptions,
        stays: bool,
    ) -> Result<(), Error> {
        let MountOptions { drive, read_only, omits_dot_names, .. } = options;
        let (real, point) = (real_path(path), options.point.clone());
        if !stays || !point.is_empty() {
            options.origin.clone_from(&real);
        }
        table.add(path, options).map_err(|error| {
            let place = self.spelled(drive, &point);
            Error::usage(format!(
                "cannot mount {} as {}: {error}",
                path.display(),
                place.trim_end_matches(':')
            ))
        })?;
        self.points.push(Location { drive, names: point.clone() });
        if stays && path.is_dir() {
            self.roots.push(Root { drive, point, real, read_only, omits_dot_names });
        }
        Ok(())
    }
}
