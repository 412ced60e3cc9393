//! Choosing between a text file's exact bytes and DOS text, by what the program does with each.
//!
//! Before a program first reads such a file, copies of the machine run on with several forms of it
//! and no effect on the host. The real machine then gets the form that the [`verdict`] calls for.

mod host;
mod overlay;
mod restore;
mod trial;
mod verdict;

use std::collections::HashMap;

use rundos_dos::{Location, PendingRead};
use rundos_fs::text::{Choice, View};

use self::host::Surroundings;
pub use self::restore::restore;
use self::verdict::Verdict;
use crate::frontend::Frontend;
use crate::launch::Drives;

pub struct Views {
    /// A build shows Unicode in the code page.
    is_build: bool,
    /// No trial sees past a change of process or a wait for input, so these counts date the verdicts.
    moment: (u64, u64),
    chosen: HashMap<Location, Choice>,
    takes_bytes: bool,
}

impl Views {
    pub fn new(is_build: bool) -> Self {
        Self { is_build, moment: (0, 0), chosen: HashMap::new(), takes_bytes: false }
    }

    pub fn choose(
        &mut self,
        read: &PendingRead,
        drives: &mut Drives,
        frontend: &mut Frontend,
    ) -> Choice {
        let view = View { has_crlf: true, page: self.is_build.then(|| read.machine.code_page()) };
        // Its commands that copy bytes say so when they open a file.
        if read.is_by_shell {
            return Choice::Converted(view);
        }
        let moment = (read.machine.process_switches(), frontend.pauses());
        if self.moment != moment {
            *self = Self { moment, ..Self::new(self.is_build) };
        }
        if !self.takes_bytes && !self.chosen.contains_key(read.location) {
            let around = Surroundings::of(frontend, read.machine.code_page());
            match drives.unrecorded(|drives| verdict::reach(read, view, drives, &around)) {
                Verdict::Bytes => self.takes_bytes = true,
                Verdict::Files(choices) => self.chosen.extend(choices),
            }
        }
        self.chosen.get(read.location).copied().unwrap_or(Choice::Exact)
    }
}
