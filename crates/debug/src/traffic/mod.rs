//! The data that services move between a program and its files, streams, keyboard and screen.

mod calls;
mod channels;

use std::ops::Range;

use rundos_cpu::flow::Cells;
use rundos_cpu::{FarPtr, Registers};
use rundos_dos::Location;
use rundos_dos::calls::CallOutcome;
use rundos_dos::tables::{Mcb, Psp};

pub(crate) use self::channels::{Channel, Channels, LONGEST_TEXT};
use crate::Debuggee;
use crate::pointer::Pointer;
use crate::recording::Note;
use crate::symbols::{Program, Programs};
use crate::trace::{dos, services};

/// Each includes those before it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Interest {
    #[default]
    None,
    /// Keep [`Channels`] up to date.
    Positions,
    /// Tell of each [`Passage`], and have the run pause there.
    Data,
    /// Tell of everything, each with a mark on the processor's trail, and never pause.
    Everything,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Buffer {
    /// A linear address.
    Memory(u32),
    Register(Cells),
}

/// The bytes of one read or write.
#[derive(Clone, Debug)]
pub(crate) struct Passage {
    pub channel: Channel,
    pub is_write: bool,
    pub buffer: Buffer,
    pub data: Vec<u8>,
    /// Of the first byte, where they are known. Lines count from 1.
    pub position: Option<u32>,
    pub line: Option<u32>,
    /// It is a read of a file that the run has written.
    pub is_own_data: bool,
    /// For printed text, the end of what was printed before it.
    pub printed_before: Option<Vec<u8>>,
}

impl Passage {
    /// The offsets that it covers in its channel.
    pub fn extent(&self) -> Range<u32> {
        self.position.map_or(0..0, |start| start..start.saturating_add(self.data.len() as u32))
    }

    /// Whether it prints `text`, or the end of it.
    pub fn prints(&self, text: &[u8]) -> bool {
        self.printed_before.as_ref().is_some_and(|before| {
            let before = &before[before.len().saturating_sub(text.len() - 1)..];
            [before, &self.data].concat().windows(text.len()).any(|part| part == text)
        })
    }
}

/// A service that has returned.
#[derive(Clone, Debug)]
pub(crate) struct Service {
    pub name: String,
    pub caller: Pointer,
    /// The registers that it is declared to set, whether or not they have changed.
    pub results: Vec<Cells>,
    pub passage: Option<Passage>,
}

/// A program as DOS has just loaded it.
#[derive(Clone, Debug)]
pub(crate) struct Loading {
    pub program: Program,
    /// Linear addresses.
    pub environment: Range<u32>,
}

impl Loading {
    pub fn of(machine: &dyn Debuggee, program: &Program) -> Self {
        let start = Psp(program.psp).environment().get(machine.memory());
        let end = Mcb::of_block(start).end(machine.memory()).filter(|_| start != 0);
        let linear = |segment| FarPtr::new(segment, 0).linear();
        Self { program: program.clone(), environment: linear(start)..linear(end.unwrap_or(start)) }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum News {
    Served(Service),
    Renamed(Location, Location),
    /// With how much of its file was read.
    Loaded(Loading, usize),
}

impl News {
    pub fn passage(&self) -> Option<&Passage> {
        if let Self::Served(service) = self { service.passage.as_ref() } else { None }
    }
}

#[derive(Default)]
pub(crate) struct Traffic {
    pub interest: Interest,
    pub news: Vec<News>,
    /// That of the DOS call which has just returned.
    pub last: Option<Passage>,
    /// What the DOS call in progress has named, and how many bytes of which file it has moved.
    named: Vec<Location>,
    moved: Option<(Location, usize)>,
}

impl Traffic {
    pub fn hear_of_file(&mut self, note: &Note) {
        match note {
            Note::PathResolved(location, _) => self.named.push(Location::clone(location)),
            Note::FileRead(location, count) | Note::FileWritten(location, count) => {
                self.moved = Some((Location::clone(location), *count));
            }
            _ => {}
        }
    }

    pub fn hear(&mut self, machine: &dyn Debuggee, note: &Note, channels: &mut Channels) {
        match *note {
            Note::CallEntered(_) => {
                self.named.clear();
                self.moved = None;
            }
            Note::CallFinished(ref site, ref outcome) => {
                let after =
                    if let CallOutcome::Returned(after) = outcome { Some(after) } else { None };
                let moved = self.moved.take();
                let passage =
                    after.and_then(|after| calls::of_dos(machine, site, after, moved, channels));
                if let (Some(_), Some("rename"), [from, .., to]) =
                    (after, site.call.map(|call| call.name), &self.named[..])
                {
                    channels.rename(from, to);
                    self.tell(
                        machine,
                        Interest::Everything,
                        News::Renamed(from.clone(), to.clone()),
                    );
                }
                let told = passage.as_ref().filter(|_| self.interest >= Interest::Data).cloned();
                self.last = passage;
                self.serve(machine, told, || {
                    let name = site.call.map_or("unknown", |call| call.name).to_owned();
                    let results = after.map_or_else(Vec::new, |_| calls::results(site));
                    (name, dos::caller(machine, site.caller, 0x21), results)
                });
            }
            Note::InterruptEntered(vector) if rundos_pc::resumed_service(vector).is_none() => {
                channels.requests.retain(|(own, _)| *own != vector);
                channels.requests.push((vector, machine.cpu().regs));
            }
            Note::InterruptFinished(vector) => {
                let vector = rundos_pc::resumed_service(vector).unwrap_or(vector);
                let request = channels.requests.iter().find(|(own, _)| *own == vector).copied();
                if let Some((_, before)) =
                    request.filter(|_| !services::is_waiting(machine, vector))
                {
                    self.finish_interrupt(machine, vector, &before, channels);
                }
            }
            Note::Dpmi(ref note) => self.serve(machine, None, || {
                let notice = note.notice();
                let at = Pointer::in_mode(machine.cpu(), true, notice.caller.0, notice.caller.1);
                (notice.name.to_owned(), at, Vec::new())
            }),
            _ => {}
        }
    }

    /// The last of `programs` has come, from the first `size` bytes of its file.
    pub fn loaded(&mut self, machine: &dyn Debuggee, programs: &Programs, size: usize) {
        if let Some(program) =
            programs.list.last().filter(|_| self.interest == Interest::Everything)
        {
            self.tell(
                machine,
                Interest::Everything,
                News::Loaded(Loading::of(machine, program), size),
            );
        }
    }

    fn finish_interrupt(
        &mut self,
        machine: &dyn Debuggee,
        vector: u8,
        before: &Registers,
        channels: &mut Channels,
    ) {
        self.serve(machine, calls::of_bios(machine, vector, before, channels), || {
            let back = machine.memory().read_far(before.ss_sp().linear());
            (services::identify(vector, before).0, dos::caller(machine, back, vector), Vec::new())
        });
    }

    fn serve(
        &mut self,
        machine: &dyn Debuggee,
        passage: Option<Passage>,
        describe: impl FnOnce() -> (String, Pointer, Vec<Cells>),
    ) {
        let least = if passage.is_some() { Interest::Data } else { Interest::Everything };
        if self.interest >= least {
            let (name, caller, results) = describe();
            self.tell(machine, least, News::Served(Service { name, caller, results, passage }));
        }
    }

    fn tell(&mut self, machine: &dyn Debuggee, least: Interest, news: News) {
        if self.interest >= least {
            machine.cpu().mark_trail(self.news.len());
            self.news.push(news);
        }
    }
}
