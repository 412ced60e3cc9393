//! What a debugger can stop for, and how each is recognised.

use std::ops::{Range, RangeInclusive};

use rundos_cpu::{Access, DebugControl, FarPtr, Stop, TransferKind, WatchHit, Watchpoint};
use rundos_dos::Machine;
use rundos_dos::calls::{Call, CallSite};
use rundos_pc::{DOS_ROM_OFFSET, PortAccess, ROM_SEGMENT};
use rundos_roms::dos::Stub;

use crate::call_stack::transfers;
use crate::debugger::expression::{Expression, Scope};
use crate::escape::matches_glob;
use crate::run::{Events, Run};
use crate::symbols::{Symbols, dos_path};
use crate::trace::dos::file_name;

/// Every INT 21h that reaches the kernel runs the instruction here, with the caller's registers.
const DOS_ENTRY: FarPtr = FarPtr::new(ROM_SEGMENT, DOS_ROM_OFFSET + Stub::Dos.offset());
/// The functions that open, create or load a file.
const OPENING: [u8; 8] = [0x0F, 0x16, 0x3C, 0x3D, 0x4B, 0x5A, 0x5B, 0x6C];

/// The number of every breakpoint that GDB keeps track of itself.
pub(crate) const UNLISTED: u32 = 0;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Trigger {
    /// A linear address.
    Code(u32),
    /// Follows the symbol as programs come and go.
    Symbol(String),
    Watch {
        range: Range<u32>,
        reads: bool,
        writes: bool,
    },
    Interrupt {
        vector: u8,
        function: Option<u8>,
    },
    /// AH, and perhaps AL.
    DosFunction(u8, Option<u8>),
    /// A pattern for the name of the call.
    DosCall(String),
    /// A pattern for the name of the file.
    Open(String),
    Ports(RangeInclusive<u16>),
    /// A pattern for the name of the program.
    Start(String),
}

pub(crate) struct Breakpoint {
    pub number: u32,
    pub trigger: Trigger,
    pub condition: Option<Expression>,
    pub is_enabled: bool,
    /// As the user gave it.
    pub description: String,
}

impl Breakpoint {
    pub fn is_listed(&self) -> bool {
        self.number != UNLISTED
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The machine is at the place in question.
    Arrival,
    /// The last instruction did it.
    Watch(WatchHit),
    Port(PortAccess),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hit {
    pub number: u32,
    pub cause: Cause,
}

#[derive(Default)]
pub(crate) struct Breakpoints {
    pub list: Vec<Breakpoint>,
    last_number: u32,
}

/// The DOS call that the machine is about to serve, if it is at the kernel's entry.
pub(crate) fn pending_call(machine: &Machine) -> Option<CallSite> {
    let registers = machine.pc.cpu.regs;
    (registers.cs_ip().linear() == DOS_ENTRY.linear()).then(|| CallSite {
        call: Call::find(registers.ax()),
        registers,
        caller: machine.memory().read_far(registers.ss_sp().linear()),
        process: machine.current_psp(),
    })
}

/// A pattern fits the whole path or its end; one without an extension fits any.
fn names_file(pattern: &str, path: &str) -> bool {
    let (pattern, path) = (pattern.replace('/', "\\"), path.replace('/', "\\"));
    let fits = |pattern: &str| {
        ["", "*\\", "?:"].iter().any(|start| matches_glob(&format!("{start}{pattern}"), &path))
    };
    fits(&pattern) || !pattern.contains('.') && fits(&format!("{pattern}.*"))
}

impl Trigger {
    fn address(&self, symbols: &Symbols) -> Option<u32> {
        match self {
            Self::Code(address) => Some(*address),
            Self::Symbol(name) => symbols.find(name).map(FarPtr::linear),
            Self::DosFunction(..) | Self::DosCall(_) | Self::Open(_) => Some(DOS_ENTRY.linear()),
            _ => None,
        }
    }

    fn fits_call(&self, machine: &Machine, site: &CallSite) -> bool {
        let (ah, al) = (site.registers.ah(), site.registers.al());
        match (self, site.call) {
            (Self::DosFunction(function, sub), _) => ah == *function && sub.is_none_or(|s| s == al),
            (Self::DosCall(pattern), call) => {
                matches_glob(pattern, call.map_or("unknown", |call| call.name))
            }
            (Self::Open(pattern), Some(call)) if OPENING.contains(&ah) => {
                let mut paths = call.arguments.iter().filter_map(|p| file_name(machine, site, p));
                paths.any(|path| names_file(pattern, &path))
            }
            _ => false,
        }
    }

    fn cause(&self, run: &Run, events: &Events) -> Option<Cause> {
        let (machine, registers) = (&run.machine, &run.machine.pc.cpu.regs);
        let has_arrived = match self {
            Self::Watch { range, reads, writes } => {
                return events.stops.iter().find_map(|stop| match *stop {
                    Stop::Watchpoint(hit) if range.contains(&hit.address) => {
                        let wanted = if hit.access == Access::Read { reads } else { writes };
                        wanted.then_some(Cause::Watch(hit))
                    }
                    _ => None,
                });
            }
            Self::Ports(ports) => {
                let access = events.ports.iter().find(|access| ports.contains(&access.port));
                return access.copied().map(Cause::Port);
            }
            Self::Interrupt { vector, function } => {
                let kinds = [TransferKind::Interrupt(*vector), TransferKind::Exception(*vector)];
                transfers(&events.stops).any(|transfer| kinds.contains(&transfer.kind))
                    && function.is_none_or(|function| function == registers.ah())
            }
            Self::Start(pattern) => {
                let program = run.symbols().programs.last().filter(|_| events.process_started);
                let path = program.map(|program| dos_path(&program.location, machine.code_page()));
                path.is_some_and(|path| names_file(pattern, &path))
            }
            _ if !events.stops.contains(&Stop::Breakpoint) => false,
            Self::Code(_) | Self::Symbol(_) => {
                self.address(run.symbols()) == Some(registers.cs_ip().linear())
            }
            _ => pending_call(machine).is_some_and(|site| self.fits_call(machine, &site)),
        };
        has_arrived.then_some(Cause::Arrival)
    }
}

impl Breakpoints {
    pub fn add(&mut self, trigger: Trigger, condition: Option<Expression>, text: String) -> u32 {
        self.last_number += 1;
        let number = self.last_number;
        self.list.push(Breakpoint {
            number,
            trigger,
            condition,
            is_enabled: true,
            description: text,
        });
        number
    }

    /// For GDB, which sets its breakpoints anew at each move and does its own numbering.
    pub fn add_unlisted(&mut self, trigger: Trigger) {
        let (number, description) = (UNLISTED, String::new());
        self.list.push(Breakpoint {
            number,
            trigger,
            condition: None,
            is_enabled: true,
            description,
        });
    }

    pub fn get(&self, number: u32) -> Option<&Breakpoint> {
        self.list.iter().find(|breakpoint| breakpoint.number == number)
    }

    fn enabled(&self) -> impl Iterator<Item = &Breakpoint> {
        self.list.iter().filter(|breakpoint| breakpoint.is_enabled)
    }

    pub(super) fn is_any_enabled(&self) -> bool {
        self.enabled().next().is_some()
    }

    /// What the processor has to stop for, and whether the machine has to stop at ports.
    pub(super) fn control(&self, symbols: &Symbols) -> (DebugControl, bool) {
        let (mut control, mut ports) = (DebugControl::default(), false);
        for Breakpoint { trigger, .. } in self.enabled() {
            control.breakpoints.extend(trigger.address(symbols));
            control.stop_on_transfers |= matches!(trigger, Trigger::Interrupt { .. });
            ports |= matches!(trigger, Trigger::Ports(_));
            if let Trigger::Watch { range, reads, writes } = trigger {
                let kinds = [reads.then_some(Access::Read), writes.then_some(Access::Write)];
                let watch = |access| Watchpoint { range: range.clone(), access };
                control.watchpoints.extend(kinds.into_iter().flatten().map(watch));
            }
        }
        (control, ports)
    }

    /// A condition that cannot be evaluated counts as met, so that the user gets to see why.
    pub(super) fn hits<'a>(
        &'a self,
        run: &'a Run,
        events: &'a Events,
    ) -> impl Iterator<Item = Hit> {
        self.enabled().filter_map(move |breakpoint| {
            let cause = breakpoint.trigger.cause(run, events)?;
            let holds = |condition: &Expression| condition.is_true(&Scope::of(run)).unwrap_or(true);
            let hit = Hit { number: breakpoint.number, cause };
            breakpoint.condition.as_ref().is_none_or(holds).then_some(hit)
        })
    }
}
