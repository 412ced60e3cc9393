//! The breakpoints of a session, with their conditions and counts.

use rundos_cpu::{Access, DebugControl, Stop, Watchpoint};
use rundos_dos::tables::Field;

use super::triggers::{Cause, TEXT_MEMORY, Trigger};
use crate::Debuggee;
use crate::debugger::Input;
use crate::fault;
use crate::pointer::Pointer;
use crate::run::{Events, Run};
use crate::symbols::Symbols;
use crate::value::{Context, Term};
use crate::watcher::HostAct;

/// The number of every breakpoint that GDB keeps track of itself.
pub(crate) const UNLISTED: u32 = 0;
/// The number of a stop for an INT 3 that the program has no handler for.
pub(crate) const GUEST_BREAK: u32 = u32::MAX;
/// The number of a stop for what `--check` has found.
pub(crate) const FINDING: u32 = u32::MAX - 1;
/// The number of a stop for a fault that the program has a handler for.
pub(crate) const FAULT: u32 = u32::MAX - 2;
const BREAK_VECTOR: u8 = 3;

type Logger = Box<dyn Fn(&Run)>;

pub(crate) struct Breakpoint {
    pub number: u32,
    pub trigger: Trigger,
    pub condition: Option<Term>,
    pub is_enabled: bool,
    /// It is removed when it has stopped the program.
    pub is_temporary: bool,
    /// How often it was met, going forward, with its condition true.
    pub hits: u64,
    /// How many more hits are not to stop the program.
    pub ignores: u64,
    pub commands: Vec<Input>,
    /// Called in place of a stop, going forward.
    pub logger: Option<Logger>,
    /// The linear addresses of its code, as of the last arming.
    addresses: Vec<u32>,
    /// As the user gave it.
    pub description: String,
}

impl Breakpoint {
    fn new(number: u32, trigger: Trigger, condition: Option<Term>, text: String) -> Self {
        Self {
            number,
            trigger,
            condition,
            is_enabled: true,
            is_temporary: false,
            hits: 0,
            ignores: 0,
            commands: Vec::new(),
            logger: None,
            addresses: Vec::new(),
            description: text,
        }
    }

    /// Whether it names something that no program has had so far.
    pub fn is_unresolved(&self, symbols: &Symbols) -> bool {
        matches!(&self.trigger, Trigger::Symbol(name) if self.hits == 0 && !symbols.has_ever_had(name))
    }

    pub fn is_listed(&self) -> bool {
        self.number != UNLISTED
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hit {
    pub number: u32,
    pub cause: Cause,
}

pub(crate) struct Breakpoints {
    pub list: Vec<Breakpoint>,
    /// The numbers of all that made the last stop going forward.
    pub fired: Vec<u32>,
    /// An INT 3 or a fault has stopped the program.
    pub has_met_guest_break: bool,
    /// The instruction count before the fault that the user has last been shown.
    pub fault_shown: Option<u64>,
    /// One that never resolves fails the run.
    pub must_resolve: bool,
    /// Where INT 3 leads unless a program has hooked it.
    break_handler: u32,
    last_number: u32,
}

impl Breakpoints {
    pub fn new(machine: &dyn Debuggee) -> Self {
        let break_handler = Field::vector(BREAK_VECTOR).get(machine.memory()).linear();
        let (list, fired) = Default::default();
        Self {
            list,
            fired,
            has_met_guest_break: false,
            fault_shown: None,
            must_resolve: false,
            break_handler,
            last_number: 0,
        }
    }

    pub fn add(
        &mut self,
        trigger: Trigger,
        condition: Option<Term>,
        text: String,
    ) -> &mut Breakpoint {
        self.last_number += 1;
        self.list.push_mut(Breakpoint::new(self.last_number, trigger, condition, text))
    }

    /// For GDB, which sets its breakpoints anew at each move and does its own numbering.
    pub fn add_unlisted(&mut self, trigger: Trigger) -> &mut Breakpoint {
        self.list.push_mut(Breakpoint::new(UNLISTED, trigger, None, String::new()))
    }

    pub fn get(&self, number: u32) -> Option<&Breakpoint> {
        self.list.iter().find(|breakpoint| breakpoint.number == number)
    }

    fn enabled(&self) -> impl Iterator<Item = &Breakpoint> {
        self.list.iter().filter(|breakpoint| breakpoint.is_enabled)
    }

    pub fn is_any_enabled(&self) -> bool {
        self.enabled().next().is_some()
    }

    /// Whether the machine has to stop after each read and write.
    pub(super) fn wait_for_data(&self) -> bool {
        self.enabled().any(|it| matches!(it.trigger, Trigger::Output(_) | Trigger::Data(..)))
    }

    /// What the processor has to stop for, and whether the machine has to stop at ports.
    pub(super) fn control(&mut self, symbols: &Symbols) -> (DebugControl, bool) {
        let (mut control, mut ports) = (DebugControl::default(), false);
        control.breakpoints.push(self.break_handler);
        control.stop_on_faults = true;
        for Breakpoint { trigger, addresses, .. } in self.list.iter_mut().filter(|it| it.is_enabled)
        {
            *addresses = trigger.addresses(symbols);
            control.breakpoints.extend(&*addresses);
            control.stop_on_transfers |= matches!(trigger, Trigger::Interrupt { .. });
            ports |= matches!(trigger, Trigger::Ports(_));
            if let Trigger::Output(_) = trigger {
                control.watchpoints.push(Watchpoint { range: TEXT_MEMORY, access: Access::Write });
            }
            if let Trigger::Watch { range, reads, writes } = trigger {
                let kinds = [reads.then_some(Access::Read), writes.then_some(Access::Write)];
                let watch = |access| Watchpoint { range: range.clone(), access };
                control.watchpoints.extend(kinds.into_iter().flatten().map(watch));
            }
        }
        (control, ports)
    }

    /// Those that would stop the program.
    pub(super) fn hits<'a>(
        &'a self,
        run: &'a Run,
        events: &'a Events,
    ) -> impl Iterator<Item = Hit> {
        self.met(run, events)
            .filter(|hit| self.get(hit.number).is_none_or(|it| it.logger.is_none()))
    }

    /// A condition that cannot be evaluated counts as met, so that the user gets to see why.
    fn met<'a>(&'a self, run: &'a Run, events: &'a Events) -> impl Iterator<Item = Hit> {
        self.enabled().filter_map(move |breakpoint| {
            let cause = breakpoint.trigger.cause(&breakpoint.addresses, run, events)?;
            let holds = |condition| Context::innermost(run).is_true(condition).unwrap_or(true);
            let hit = Hit { number: breakpoint.number, cause };
            breakpoint.condition.as_ref().is_none_or(holds).then_some(hit)
        })
    }

    /// Going forward, hits are counted, and some are ignored. Gives the first that stops the run.
    pub(super) fn count_hits(&mut self, run: &Run, events: &Events) -> Option<Hit> {
        let mut hits: Vec<_> = self.met(run, events).collect();
        hits.retain(|hit| {
            let own = self.list.iter_mut().find(|breakpoint| breakpoint.number == hit.number);
            own.is_some_and(|own| {
                own.hits += 1;
                own.ignores.checked_sub(1).map(|left| own.ignores = left).is_none()
                    && own.logger.as_ref().map(|log| log(run)).is_none()
            })
        });
        self.fired = hits.iter().map(|hit| hit.number).collect();
        hits.first().copied()
    }

    /// A fault that is an error, and is about to be handled. Any other ends the run soon enough.
    pub(super) fn handled_fault(run: &Run, events: &Events) -> Option<Hit> {
        let is_unhandled = run.pc().is_in_rom() || events.ending.is_some();
        let vector =
            events.fault.filter(|&vector| !is_unhandled && fault::is_error(run, vector))?;
        Some(Hit { number: FAULT, cause: Cause::Fault(vector) })
    }

    /// If the program has just run INT 3, the instruction count at which to stop for it: after
    /// the ROM's handler, which is one IRET. An extender has its own, and the stop is before that.
    pub(super) fn guest_break(&self, run: &Run, events: &Events) -> Option<u64> {
        if events.host_act == Some(HostAct::Exception(BREAK_VECTOR)) {
            // Without a handler it goes to the ROM's, and from there to the host's way back.
            return Some(run.now() + if run.machine.cpu().is_protected() { 0 } else { 2 });
        } else if !events.stops.contains(&Stop::Breakpoint)
            || run.pc().linear() != self.break_handler
        {
            return None;
        }
        // Other vectors share the handler, so the instruction before the return has to tell.
        let memory = run.machine.memory();
        let back = memory.read_far(Pointer::stack(run.machine.cpu()).linear());
        let before = memory.read16(back.plus(2u16.wrapping_neg()).linear());
        matches!(before.to_le_bytes(), [0xCD, BREAK_VECTOR] | [..0xCD | 0xCE.., 0xCC])
            .then_some(run.now() + 1)
    }

    /// A line for each breakpoint whose name no program of the run had.
    pub(super) fn unresolved(&self, symbols: &Symbols) -> Vec<String> {
        let unresolved = self.list.iter().filter(|breakpoint| breakpoint.is_unresolved(symbols));
        let line = |Breakpoint { number, description, .. }: &Breakpoint| {
            format!(
                "breakpoint {number}, {description}, never resolved: no program had that name or line"
            )
        };
        unresolved.map(line).collect()
    }
}
