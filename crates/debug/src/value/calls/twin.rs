//! A copy of the machine, on which functions are called. Nothing that it does reaches outside.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rundos_cpu::{Cpu, DebugControl, EmptyBus, Registers, Stop};
use rundos_dos::calls::{CallOutcome, CallSite};
use rundos_dos::{Exit, Machine, Observer, StopReason, World};
use rundos_fs::Drive;
use rundos_pc::{Fault, Host};

use crate::pointer::Pointer;
use crate::sandbox::Sandbox;
use crate::value::{Outcome, Session};
use crate::{Debuggee, Stage};

/// A call that takes more instructions is given up.
const BUDGET: u64 = 1_000_000_000;
/// So is one that takes longer on the host, as code that sleeps runs few instructions.
const PATIENCE: Duration = Duration::from_secs(10);
/// Instructions between looks at Ctrl-C.
const STRIDE: u64 = 1 << 20;
const MAX_PRINTED: usize = 1 << 16;
const NO_INPUT: &str = "waits for input, and the copy of the machine has none";

#[derive(Clone)]
enum Parts {
    Whole(Box<Machine>),
    /// The past, and a replay, have nothing else.
    Processor(Box<Cpu>),
}

#[derive(Clone)]
pub(crate) struct Twin {
    parts: Parts,
    /// What the next call starts from. Its stack spares the strings and results of those before.
    pub start: Registers,
}

/// Notes what a call wanted of the outside, as its result would then not be the real one.
#[derive(Default)]
struct Wants {
    is_in_service: Cell<bool>,
    has_slice_ended: Cell<bool>,
    problem: Cell<Option<&'static str>>,
}

struct NoDrives<'a>(Sandbox, &'a Wants);

impl World for NoDrives<'_> {
    fn host(&mut self) -> &mut dyn Host {
        &mut self.0
    }

    fn drive(&mut self, _: u8) -> Option<&mut dyn Drive> {
        if self.1.is_in_service.get() {
            self.1.problem.set(Some("uses a file, and the copy of the machine has no drives"));
        }
        None
    }
}

impl Observer for &Wants {
    fn call_entered(&mut self, _: &Machine, _: &CallSite) {
        self.is_in_service.set(true);
    }

    fn call_finished(&mut self, _: &Machine, _: &CallSite, _: &CallOutcome) {
        self.is_in_service.set(false);
    }

    fn time_passed(&mut self) {
        self.has_slice_ended.set(true);
        self.is_in_service.set(false);
    }

    fn process_ended(&mut self, _: &Machine, _: u16, _: Exit) {
        self.problem.set(Some("ends the program"));
    }

    fn take_pause(&mut self, _: &mut Machine) -> bool {
        // Code that sleeps may not reach any limit on instructions soon.
        self.has_slice_ended.take() || self.problem.get().is_some()
    }
}

impl Twin {
    pub fn of(stage: &Stage) -> Self {
        let parts = match (&stage.live, &stage.replica) {
            (Some(live), None) => Parts::Whole(live.clone()),
            _ => Parts::Processor(stage.cpu().clone().into()),
        };
        Self { parts, start: stage.cpu().regs }
    }

    pub fn cpu(&self) -> &Cpu {
        match &self.parts {
            Parts::Whole(machine) => &machine.pc.cpu,
            Parts::Processor(cpu) => cpu,
        }
    }

    pub fn cpu_mut(&mut self) -> &mut Cpu {
        match &mut self.parts {
            Parts::Whole(machine) => &mut machine.pc.cpu,
            Parts::Processor(cpu) => cpu,
        }
    }

    /// Runs until `is_there` holds at one of the places. An error is what the code did instead.
    pub fn run_to(
        &mut self,
        places: &[Pointer],
        is_there: impl Fn(&Cpu) -> bool,
        session: &Session,
    ) -> Outcome<()> {
        let mut breakpoints: Vec<_> = places.iter().map(|place| place.linear()).collect();
        breakpoints.sort_unstable();
        let cpu = self.cpu_mut();
        *cpu.debug_mut() = DebugControl { breakpoints, ..DebugControl::default() };
        while cpu.take_debug_stop().is_some() {}
        let (wants, end) = (Wants::default(), cpu.instructions() + BUDGET);
        let mut world = NoDrives(Sandbox::in_real_time(), &wants);
        let started = Instant::now();
        let outcome = loop {
            let (now, pc) = (self.cpu().instructions(), Pointer::pc(self.cpu()).linear());
            if places.iter().any(|place| place.linear() == pc) && is_there(self.cpu()) {
                break Ok(());
            } else if session.interrupt.load(Relaxed) {
                break Err("was interrupted".to_owned());
            } else if now >= end {
                break Err(format!("has not returned after {BUDGET} instructions"));
            } else if started.elapsed() > PATIENCE {
                break Err(format!("has not returned after {} seconds", PATIENCE.as_secs()));
            }
            let outcome = self.advance(&mut world, now + STRIDE);
            if let Some(problem) = wants.problem.get().or(world.0.was_read.then_some(NO_INPUT)) {
                break Err(problem.to_owned());
            } else if outcome.is_err() {
                break outcome;
            }
        };
        let mut printed = session.printed.borrow_mut();
        let room = MAX_PRINTED - printed.len();
        printed.extend(world.0.output.iter().take(room));
        outcome
    }

    fn advance(&mut self, world: &mut NoDrives, until: u64) -> Outcome<()> {
        let mut wants = world.1;
        match &mut self.parts {
            Parts::Whole(machine) => match machine.run(world, &mut wants, until) {
                rundos_dos::Outcome::Exited(_) => Err("ends the program".to_owned()),
                rundos_dos::Outcome::Stopped(StopReason::Fault(Fault::InputEnded)) => {
                    Err(NO_INPUT.to_owned())
                }
                rundos_dos::Outcome::Stopped(reason) => Err(format!("was stopped: {reason}")),
                _ => Ok(()),
            },
            Parts::Processor(cpu) => match cpu.run(&mut EmptyBus, until) {
                Stop::Budget | Stop::Breakpoint | Stop::Marker | Stop::Yield => Ok(()),
                Stop::InterruptWindow => {
                    cpu.request_interrupt_window(false);
                    Ok(())
                }
                _ => {
                    Err("faults, or needs DOS or the BIOS, which a replay and the past lack".into())
                }
            },
        }
    }
}
