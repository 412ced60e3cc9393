//! Changes that reach the host at once, and spare the temporary files of other runs.

use std::cell::RefMut;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind};

use cap_std::fs::Metadata;

use super::{Layer, Store};
use crate::Access;
use crate::board::Turn;
use crate::host::Inode;
use crate::host::temporaries::{Fate, Temporaries};
use crate::site::{NEW_FILE, Site};

pub struct Direct<'a>(pub &'a Store);

impl Direct<'_> {
    /// `None` on the scratch drive, which no other run sees.
    fn temporaries(&self) -> Option<RefMut<'_, Temporaries>> {
        (!self.0.is_scratch()).then(|| self.0.workspace.temporaries.borrow_mut())
    }

    fn claim(&self, site: Site, file: &File) -> io::Result<()> {
        let inode = Inode::of(&Metadata::from_file(file)?);
        if let Some(mut temporaries) = self.temporaries() {
            temporaries.claim(site, inode, true);
        }
        Ok(())
    }

    /// The original goes only when the copy is whole, and has its name.
    fn move_to_other_device(&self, from: &Site, to: &Site) -> io::Result<()> {
        let directory = self.0.shown(&to.parent().path);
        let copy = to.beside(self.0.workspace.scratch.litter_name(&directory, ""));
        let file = copy.create_copy(&from.open(Access::Read)?)?;
        crate::os::check_written(&file)
            .and_then(|()| copy.rename(to))
            .inspect_err(|_| _ = copy.remove())?;
        from.remove().inspect_err(|_| _ = to.remove())
    }
}

impl Layer for Direct<'_> {
    fn resolve(&self, site: Site) -> io::Result<(Site, Option<Turn>)> {
        let temporaries = self.temporaries().filter(|own| own.has_claim_on(site.name()));
        let Some(mut temporaries) = temporaries else { return Ok((site, None)) };
        let turn = temporaries.turn(site.name());
        Ok((temporaries.find(&site).unwrap_or(site), turn))
    }

    fn amend_listing(&self, directory: &Site, names: &mut Vec<OsString>) {
        self.temporaries().inspect(|temporaries| temporaries.amend_listing(directory, names));
    }

    fn create(&self, site: Site, _: bool) -> io::Result<File> {
        let _turn = self.0.turn(&site.path);
        let file = self.resolve(site.clone())?.0.create(NEW_FILE)?;
        self.claim(site, &file).map(|()| file)
    }

    fn make_private(&self, site: Site, model: &File, _: bool) -> io::Result<()> {
        let _turn = self.0.turn(&site.path);
        if let (Ok(found), Some(mut temporaries)) = (site.entry(), self.temporaries()) {
            temporaries.set_aside(&site, Inode::of(&found), Fate::Replaced)?;
        }
        let file = site.create_like(model)?;
        self.claim(site, &file)
    }

    fn remove_file(&self, site: Site) -> io::Result<()> {
        let _turn = self.0.turn(&site.path);
        let (actual, _) = self.resolve(site.clone())?;
        let Some(mut temporaries) = self.temporaries() else { return site.remove() };
        let found = actual.entry()?;
        if temporaries.is_contested(&site, &found) {
            return temporaries.set_aside(&site, Inode::of(&found), Fate::Deleted);
        }
        actual.remove().map(|()| _ = temporaries.disown(site.name(), Inode::of(&found)))
    }

    fn create_directory(&self, site: Site) -> io::Result<()> {
        site.root.create_dir(&site.path)
    }

    fn remove_directory(&self, site: Site) -> io::Result<()> {
        self.temporaries().inspect(|temporaries| temporaries.clear(&site));
        site.remove_directory()
    }

    fn rename(&self, from: Site, to: Site) -> io::Result<()> {
        let names = [&from, &to].map(|site| crate::host::temporaries::name_key(site.name()));
        let _turn = (!self.0.is_scratch()).then(|| self.0.workspace.board().turn(names));
        let (actual, _) = self.resolve(from.clone())?;
        let found = actual.entry()?;
        match actual.rename(&to) {
            Err(error) if error.kind() == ErrorKind::CrossesDevices && found.is_file() => {
                self.move_to_other_device(&actual, &to)?;
            }
            renamed => renamed?,
        }
        let inode = Inode::of(&found);
        if let Some(mut temporaries) = self.temporaries()
            && temporaries.disown(from.name(), inode)
        {
            temporaries.claim(to, inode, false);
        }
        Ok(())
    }
}
