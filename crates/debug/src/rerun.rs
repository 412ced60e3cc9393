//! A part of a run's past, played on a machine of its own so that its every step can be seen.

use rundos_cpu::flow::{Event, Trail};
use rundos_cpu::{Cpu, DebugControl, Stop};

use crate::recording::Replica;
use crate::run::{Moment, Run, Step};
use crate::symbols::Programs;
use crate::traffic::{Interest, News};
use crate::watcher::Watcher;

pub(crate) struct Rerun {
    pub machine: Box<Replica>,
    watcher: Watcher,
    /// The log leads no further.
    pub has_ended: bool,
}

impl Rerun {
    pub fn starting_at(moment: &Moment) -> Self {
        let (mut machine, mut watcher) = (moment.machine.clone(), Watcher::default());
        *machine.cpu.debug_mut() = DebugControl::default();
        machine.screen.port_log = None;
        watcher.symbols.programs.clone_from(&moment.programs);
        watcher.recollection.clone_from(&moment.recollection);
        watcher.traffic.interest = Interest::Positions;
        Self { machine, watcher, has_ended: false }
    }

    pub fn moment(&self) -> Moment {
        let (programs, recollection) = (self.programs().clone(), self.watcher.recollection.clone());
        Moment { machine: self.machine.clone(), programs, recollection }
    }

    pub fn cpu(&self) -> &Cpu {
        &self.machine.cpu
    }

    pub fn now(&self) -> u64 {
        self.cpu().instructions()
    }

    pub fn programs(&self) -> &Programs {
        &self.watcher.symbols.programs
    }

    pub fn keep_trail(&mut self, trail: Box<Trail>) {
        self.machine.cpu.keep_trail(trail);
        self.watcher.traffic.interest = Interest::Everything;
    }

    /// Shows the trail since the last look, with the news that its marks number.
    pub fn look<T>(&mut self, see: impl FnOnce(&[Event], &[News], &Programs) -> T) -> T {
        let mut none = Vec::new();
        let events = self.machine.cpu.trail().map_or(&mut none, Trail::events);
        let seen = see(events, &self.watcher.traffic.news, &self.watcher.symbols.programs);
        events.clear();
        self.watcher.traffic.news.clear();
        seen
    }

    /// Plays the log of `run`, which has been there, to the instruction count `until`. Gives the
    /// count at which a watchpoint was last touched.
    pub fn run_to(&mut self, run: &mut Run, until: u64) -> Option<u64> {
        let (tape, host) = (run.tape.as_mut()?, run.boundary.outside.host());
        let mut touched = None;
        loop {
            let step = self.machine.run(tape, &mut self.watcher, host, until);
            (self.watcher.programs_changed, self.watcher.host_act) = (false, None);
            match step {
                Some(Step::Debug(Stop::Watchpoint(_))) => touched = Some(self.now()),
                Some(Step::Budget) if self.now() >= until => break,
                Some(Step::Ended(_)) | None => {
                    self.has_ended = true;
                    break;
                }
                Some(_) => {}
            }
        }
        let mut late = std::iter::from_fn(|| self.machine.cpu.take_debug_stop());
        if late.any(|stop| matches!(stop, Stop::Watchpoint(_))) {
            Some(self.now())
        } else {
            touched
        }
    }
}
