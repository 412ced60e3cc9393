//! Choosing between a text file's exact bytes and DOS text, by what the program does with each.
//!
//! Before a program first reads such a file, copies of the machine run on with several forms of it
//! and no effect on the host. The real machine then gets the form that the [`verdict`] calls for.

mod effects;
mod host;
mod next_call;
mod overlay;
mod restore;
mod trial;
mod verdict;

use std::collections::{HashMap, HashSet};

use rundos_dos::{Location, PendingRead};
use rundos_fs::text::{Choice, View};
use rundos_pc::StopRequest;

use self::host::Surroundings;
pub use self::next_call::reads_next;
pub use self::restore::restore;
use self::verdict::Verdict;
use crate::frontend::Frontend;
use crate::launch::Drives;

#[derive(Default)]
pub struct Views {
    /// A build shows Unicode in the code page.
    is_build: bool,
    /// No trial sees past a change of process or a wait for input, so these counts date the verdicts.
    moment: (u64, u64),
    chosen: HashMap<Location, Choice>,
    /// The extensions of the files that the program takes as bytes.
    taken_as_bytes: HashSet<Vec<u8>>,
    /// Those in which it takes any line ends.
    taken_with_lf: HashSet<Vec<u8>>,
}

impl Views {
    pub fn new(is_build: bool) -> Self {
        Self { is_build, ..Self::default() }
    }

    pub fn choose(
        &mut self,
        read: &PendingRead,
        drives: &mut Drives,
        frontend: &mut Frontend,
    ) -> Result<Choice, StopRequest> {
        let view = View { has_crlf: true, page: self.is_build.then(|| read.machine.code_page()) };
        // Its commands that copy bytes say so when they open a file.
        if read.is_by_shell {
            return Ok(Choice::Converted(view));
        }
        let moment = (read.machine.process_switches(), frontend.pauses());
        if self.moment != moment {
            *self = Self { moment, ..Self::new(self.is_build) };
        }
        // An archiver takes every kind so. A program that has also read text is asked about each.
        let kind = read.location.name().extension().to_vec();
        let takes_bytes = self.taken_as_bytes.contains(&kind)
            || self.chosen.is_empty() && !self.taken_as_bytes.is_empty();
        let takes_lf = self.taken_with_lf.contains(&kind) && !read.text.is_recoded_by(view);
        if !takes_bytes && !takes_lf && !self.chosen.contains_key(read.location) {
            let around = Surroundings::of(frontend, read.machine.code_page());
            match drives.unrecorded(|drives| verdict::reach(read, view, drives, &around)) {
                Verdict::Bytes => _ = self.taken_as_bytes.insert(kind),
                Verdict::Indifferent => _ = self.taken_with_lf.insert(kind),
                Verdict::Files(choices) => self.chosen.extend(choices),
            }
        }
        // A verdict that was cut short must not let the program finish with the wrong view.
        let choice = self.chosen.get(read.location).copied().unwrap_or(Choice::Exact);
        frontend.pending_stop().map_or(Ok(choice), Err)
    }
}
