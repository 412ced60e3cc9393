//! Takes a slice back through the history.
//!
//! A stretch from A to B has the instructions that start at counts from A to before B, and what the
//! rest of the machine did at counts after A up to B.

use rundos_cpu::flow::{Detail, Event, Trail};
use rundos_cpu::{Access, Engine, Registers, Watchpoint};

use super::slice::Slice;
use crate::Debuggee;
use crate::rerun::Rerun;
use crate::run::Moment;
use crate::timeline::{Interrupt, Timeline};
use crate::traffic::Loading;

/// The instructions of one trail. Starting a machine costs about as much as running these.
const WINDOW: u64 = 1 << 15;
/// A longer stretch is cut into this many, so the moments in hand grow with its logarithm.
const PARTS: u64 = 8;
/// How many instructions run between two looks at the user.
const STRIDE: u64 = 1 << 22;
/// A sum over a whole file has more values than anybody could read.
const MAX_VALUES: usize = 1 << 20;
const MAX_WATCHPOINTS: usize = 512;

/// Why a slice is not complete, and the instruction count that it has come back to.
#[derive(Clone, Copy)]
pub(super) enum Stopped {
    Interrupted(u64),
    TooBig(u64),
}

struct Sweep<'a, 'w> {
    timeline: &'a mut Timeline<'w>,
    slice: &'a mut Slice,
    interrupt: Interrupt<'a>,
    trail: Option<Box<Trail>>,
    /// Nothing that is later than this is left to read.
    end: u64,
    present: (u64, Registers),
}

fn count(moment: &Moment) -> u64 {
    moment.machine.cpu.instructions()
}

pub(super) fn sweep(
    timeline: &mut Timeline,
    slice: &mut Slice,
    interrupt: Interrupt,
) -> Option<Stopped> {
    let present = (timeline.now(), timeline.run.machine.cpu().regs);
    Sweep { timeline, slice, interrupt, trail: None, end: present.0, present }.run().err()
}

impl Sweep<'_, '_> {
    fn run(&mut self) -> Result<(), Stopped> {
        // Each is later than the one before it.
        let mut starts = Vec::<Moment>::new();
        while !self.slice.is_done() {
            self.look_at_user()?;
            if self.slice.size() > MAX_VALUES {
                return Err(Stopped::TooBig(self.end));
            }
            starts.retain(|start| count(start) < self.end);
            let Some(start) = starts.last().or(self.timeline.moment_before(self.end)) else {
                let Moment { machine, programs, .. } = self.timeline.first_moment();
                let loadings = programs.list.iter().map(|program| Loading::of(&**machine, program));
                self.slice.reach_start(&loadings.collect::<Vec<_>>());
                break;
            };
            let (first, mut rerun) = (count(start), Rerun::starting_at(start));
            let watched = self.slice.wanted_memory();
            if !self.slice.needs_each_step() && watched.len() <= MAX_WATCHPOINTS {
                let mut scout = Rerun::starting_at(start);
                let watch = |range| Watchpoint { range, access: Access::Write };
                scout.machine.cpu.debug_mut().watchpoints =
                    watched.into_iter().map(watch).collect();
                self.end = self.last_touch(scout)?.unwrap_or(first);
            }
            if self.end - first > WINDOW {
                // The last part is one window, since that is often all that is needed.
                let (last, part) =
                    (self.end - WINDOW, (self.end - first).div_ceil(PARTS).max(WINDOW));
                while rerun.now() < last && !rerun.has_ended {
                    let goal = (rerun.now() + part).min(last);
                    self.run_to(&mut rerun, goal)?;
                    starts.push(rerun.moment());
                }
                if rerun.now() < last {
                    return Err(Stopped::Interrupted(self.end));
                }
            }
            if self.end > first {
                self.read_window(rerun);
            }
        }
        Ok(())
    }

    fn look_at_user(&mut self) -> Result<(), Stopped> {
        let is_stopped = (self.interrupt)() || self.timeline.run.is_told_to_stop();
        if is_stopped { Err(Stopped::Interrupted(self.end)) } else { Ok(()) }
    }

    fn run_to(&mut self, rerun: &mut Rerun, goal: u64) -> Result<(), Stopped> {
        while rerun.now() < goal && !rerun.has_ended {
            rerun.run_to(&mut self.timeline.run, goal.min(rerun.now() + STRIDE));
            self.look_at_user()?;
        }
        Ok(())
    }

    /// Plays the last part of the stretch. The next instruction has to run too, for all that came
    /// before it to be seen; in the present, only if something has.
    fn run_to_end(&mut self, rerun: &mut Rerun) -> Option<u64> {
        let touched = rerun.run_to(&mut self.timeline.run, self.end);
        let goes_on = self.present != (self.end, rerun.cpu().regs);
        goes_on.then(|| rerun.run_to(&mut self.timeline.run, self.end + 1)).flatten().or(touched)
    }

    /// The end of the stretch, less all after the last event that may matter.
    fn last_touch(&mut self, mut scout: Rerun) -> Result<Option<u64>, Stopped> {
        let (first, end, mut last) = (scout.now(), self.end, None);
        scout.keep_trail(Trail::new(Detail::Outside));
        while scout.now() < end && !scout.has_ended {
            let touched = match scout.now() + STRIDE {
                goal if goal < end => scout.run_to(&mut self.timeline.run, goal),
                _ => self.run_to_end(&mut scout),
            };
            let outside = scout.look(|events, news, _| {
                events.iter().rev().find_map(|event| match event {
                    Event::Outside(count, event) if (first + 1..=end).contains(count) => {
                        self.slice.is_touched_by(event, news).then_some(*count)
                    }
                    _ => None,
                })
            });
            last = last.max(touched.map(|count| count.min(end))).max(outside);
            self.look_at_user()?;
        }
        Ok(last)
    }

    fn read_window(&mut self, mut rerun: Rerun) {
        let (first, end, mut programs) = (rerun.now(), self.end, rerun.programs().list.clone());
        rerun.machine.cpu.set_engine(Engine::Interpreter);
        rerun.keep_trail(self.trail.take().unwrap_or_else(|| Trail::new(Detail::Steps)));
        self.run_to_end(&mut rerun);
        let registers = rerun.cpu().regs;
        rerun.look(|events, news, later_programs| {
            let start = events.iter().position(|it| matches!(it, Event::Step(_))).unwrap_or(0);
            let beyond = events.iter().enumerate().rev().find_map(|(index, event)| match event {
                Event::Step(step) => Some((index, step)),
                Event::Outside(..) => None,
            });
            let (stop, registers) = match beyond.filter(|(_, step)| step.count >= end) {
                Some((index, step)) => (index, step.registers),
                None => (events.len(), registers),
            };
            programs.extend(later_programs.list.iter().cloned());
            self.slice.read(&events[start..stop], news, registers, &programs);
        });
        (self.trail, self.end) = (rerun.machine.cpu.take_trail(), first);
    }
}
