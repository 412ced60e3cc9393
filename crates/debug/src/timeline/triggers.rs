//! What a debugger can stop for, and how each is recognised.

use std::ops::{Range, RangeInclusive};

use rundos_cpu::{Access, Stop, TransferKind, WatchHit};
use rundos_dos::calls::{Call, CallSite};
use rundos_fs::matches_glob;
use rundos_pc::PortAccess;

use crate::Debuggee;
use crate::call_stack::transfers;
use crate::pointer::Pointer;
use crate::run::{Events, Run};
use crate::symbols::{Site, Symbols, dos_path};
use crate::trace::dos::file_name;
use crate::trace::dpmi;
use crate::traffic::News;
use crate::watcher::HostAct;

/// The functions that open, create or load a file.
const OPENING: [u8; 8] = [0x0F, 0x16, 0x3C, 0x3D, 0x4B, 0x5A, 0x5B, 0x6C];
/// The cells of the monochrome and the colour text modes.
pub(super) const TEXT_MEMORY: Range<u32> = 0xB_0000..0xC_0000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Trigger {
    /// A linear address.
    Code(u32),
    /// Follows the symbol as programs come and go.
    Symbol(String),
    /// Follows its overlay.
    Site(Site),
    Watch {
        range: Range<u32>,
        reads: bool,
        writes: bool,
    },
    Interrupt {
        vector: u8,
        function: Option<u8>,
    },
    /// A fault of the processor: that one, or any.
    Exception(Option<u8>),
    /// AH, and perhaps AL.
    DosFunction(u8, Option<u8>),
    /// A pattern for the name of the call.
    DosCall(String),
    /// A pattern for the name of the file.
    Open(String),
    Ports(RangeInclusive<u16>),
    /// A pattern for the name of the program.
    Start(String),
    /// Text that is printed, in the code page.
    Output(Vec<u8>),
    /// A pattern for the name of a file, and offsets in it that are read or written.
    Data(String, Range<u32>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The machine is at the place in question.
    Arrival,
    /// The last instruction did it.
    Watch(WatchHit),
    Port(PortAccess),
    /// With the exception's vector.
    Fault(u8),
}

/// The DOS call that the machine is about to serve, if it is at the kernel's entry.
pub(crate) fn pending_call(machine: &dyn Debuggee) -> Option<CallSite> {
    let registers = machine.cpu().regs;
    (Pointer::pc(machine.cpu()).linear() == machine.map().dos_entry().linear()).then(|| CallSite {
        call: Call::find(registers.ax()),
        registers,
        caller: machine.memory().read_far(registers.ss_sp().linear()),
        process: machine.current_psp(),
    })
}

/// A pattern fits the whole path or its end; one without an extension fits any.
pub(crate) fn names_file(pattern: &str, path: &str) -> bool {
    let (pattern, path) = (pattern.replace('/', "\\"), path.replace('/', "\\"));
    let fits = |pattern: &str| {
        ["", "*\\", "?:"].iter().any(|start| matches_glob(&format!("{start}{pattern}"), &path))
    };
    fits(&pattern) || !pattern.contains('.') && fits(&format!("{pattern}.*"))
}

/// Whether the program has just put the last character of `text` into the screen's memory itself.
fn is_drawn(text: &[u8], run: &Run, events: &Events) -> bool {
    let ends_at = |address: u32| {
        let cells = (0..=address).rev().step_by(2).map(|at| run.machine.memory().read8(at));
        address.is_multiple_of(2) && text.iter().rev().zip(cells).all(|(&own, shown)| own == shown)
    };
    let is_end = |stop: &Stop| match stop {
        Stop::Watchpoint(WatchHit { address, access: Access::Write }) => {
            TEXT_MEMORY.contains(address) && ends_at(*address)
        }
        _ => false,
    };
    events.stops.iter().any(is_end) && !run.pc().is_in_rom()
}

impl Trigger {
    pub(super) fn addresses(&self, symbols: &Symbols) -> Vec<u32> {
        match self {
            Self::Code(address) => vec![*address],
            Self::Symbol(name) => symbols.find_code(name).iter().map(|at| at.linear()).collect(),
            Self::Site(site) => symbols.places(site).map(Pointer::linear).collect(),
            Self::DosFunction(..) | Self::DosCall(_) | Self::Open(_) => vec![symbols.dos_entry],
            _ => Vec::new(),
        }
    }

    fn fits_call(&self, machine: &dyn Debuggee, site: &CallSite) -> bool {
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

    pub(super) fn cause(&self, addresses: &[u32], run: &Run, events: &Events) -> Option<Cause> {
        let (machine, registers) = (&run.machine, &run.machine.cpu().regs);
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
            Self::Exception(wanted) => {
                return events
                    .fault
                    .filter(|&it| wanted.is_none_or(|own| own == it))
                    .map(Cause::Fault);
            }
            Self::Ports(ports) => {
                let access = events.ports.iter().find(|access| ports.contains(&access.port));
                return access.copied().map(Cause::Port);
            }
            Self::Interrupt { vector, function } => {
                let kinds = [TransferKind::Interrupt(*vector), TransferKind::Exception(*vector)];
                let is_met = transfers(&events.stops).any(|made| kinds.contains(&made.kind));
                let ah = match events.host_act {
                    Some(HostAct::Function(ax)) if *vector == dpmi::VECTOR => Some((ax >> 8) as u8),
                    _ => is_met.then_some(registers.ah()),
                };
                ah.is_some_and(|ah| function.is_none_or(|function| function == ah))
            }
            Self::Start(pattern) => {
                let program = run.symbols().programs.list.last().filter(|_| events.process_started);
                let path = program.map(|program| dos_path(&program.location, machine.code_page()));
                path.is_some_and(|path| names_file(pattern, &path))
            }
            Self::Output(text) => {
                events.news.iter().filter_map(News::passage).any(|passage| passage.prints(text))
                    || is_drawn(text, run, events)
            }
            Self::Data(pattern, offsets) => {
                events.news.iter().filter_map(News::passage).any(|passage| {
                    let extent = passage.extent();
                    extent.start.max(offsets.start) < extent.end.min(offsets.end)
                        && passage.channel.is_named(pattern, machine.code_page())
                })
            }
            _ if !events.stops.contains(&Stop::Breakpoint) => false,
            Self::Code(_) | Self::Symbol(_) | Self::Site(_) => {
                addresses.contains(&run.pc().linear())
            }
            _ => pending_call(machine).is_some_and(|site| self.fits_call(machine, &site)),
        };
        has_arrived.then_some(Cause::Arrival)
    }
}
