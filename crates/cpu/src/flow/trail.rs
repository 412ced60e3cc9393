//! The record of what a processor did and what was done to it, for a tool to read.

use std::ops::Range;

use super::Step;
use crate::decode::{Purpose, decode};
use crate::log::Change;
use crate::op::{Op, vector};
use crate::{Bus, Cpu, Registers};

const DECODED_OPS: usize = 1 << 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Only what a log does. Instructions run at full speed.
    Outside,
    /// Each instruction too. Breakpoints have no effect.
    Steps,
}

/// Something that the rest of the machine did, by the log.
#[derive(Clone, Debug)]
pub enum Outside {
    /// It starts to act. The next instruction or turn shows what became of the registers.
    Turn {
        registers: Registers,
        linear_ip: u32,
        is_protected: bool,
    },
    /// The bytes are kept only with [`Detail::Steps`].
    Write(Range<u32>, Box<[u8]>),
    Copy(Range<u32>, u32),
    /// Memory went to a page of expanded memory, or came from one.
    BankOut(Range<u32>, u16),
    BankIn(Range<u32>, u16),
    /// A hardware interrupt, with the address of the frame that real mode pushes.
    Interrupt(Option<u32>),
    /// A tool has put this number here.
    Mark(usize),
}

#[derive(Clone, Debug)]
pub enum Event {
    Step(Step),
    /// After so many instructions.
    Outside(u64, Outside),
}

pub struct Trail {
    /// Oldest first.
    events: std::cell::RefCell<Vec<Event>>,
    detail: Detail,
    /// By linear address, each with the bytes that it came from.
    decoded: Vec<Option<([u8; 16], Op)>>,
    /// The instruction count of the last turn.
    turn: Option<u64>,
}

impl Trail {
    pub fn new(detail: Detail) -> Box<Self> {
        let decoded = vec![None; if detail == Detail::Steps { DECODED_OPS } else { 0 }];
        Box::new(Self { events: Default::default(), detail, decoded, turn: None })
    }

    /// Oldest first. The tool clears them when it has seen them.
    pub fn events(&mut self) -> &mut Vec<Event> {
        self.events.get_mut()
    }
}

/// A clone keeps no trail.
#[derive(Default)]
pub struct Keeper(Option<Box<Trail>>);

impl Clone for Keeper {
    fn clone(&self) -> Self {
        Self(None)
    }
}

impl Keeper {
    #[inline]
    pub fn wants_steps(&self) -> bool {
        self.0.as_ref().is_some_and(|trail| trail.detail == Detail::Steps)
    }
}

impl Cpu {
    /// For a processor that plays a log.
    pub fn keep_trail(&mut self, mut trail: Box<Trail>) {
        trail.turn = None;
        self.trail.0 = Some(trail);
    }

    pub fn trail(&mut self) -> Option<&mut Trail> {
        self.trail.0.as_deref_mut()
    }

    pub fn take_trail(&mut self) -> Option<Box<Trail>> {
        self.trail.0.take()
    }

    /// Shows where among the events a tool has learnt something else.
    pub fn mark_trail(&self, number: usize) {
        if let Some(trail) = &self.trail.0 {
            trail
                .events
                .borrow_mut()
                .push(Event::Outside(self.instructions, Outside::Mark(number)));
        }
    }

    /// Comes before each entry of a log has its effect.
    #[inline]
    pub(crate) fn note_outside(&mut self, change: Option<&Change>) {
        if self.trail.0.is_some() {
            self.add_outside(change);
        }
    }

    fn add_outside(&mut self, change: Option<&Change>) {
        const INTERRUPT_FRAME: u16 = 6;
        let (count, linear_ip, registers) = (self.instructions, self.linear_ip(), self.regs);
        let at = |linear: u32, length: usize| {
            let start = self.memory.physical(linear);
            start..start.saturating_add(length as u32)
        };
        let bank = |linear| at(linear, crate::log::BANK_SIZE);
        let event = change.and_then(|change| {
            Some(match *change {
                Change::Write(linear, bytes) => {
                    let kept = if self.trail.wants_steps() { bytes } else { &[] };
                    Outside::Write(at(linear, bytes.len()), kept.into())
                }
                Change::Fill(ref range, _) | Change::Clear(ref range) => {
                    Outside::Write(at(range.start, range.len()), Box::default())
                }
                Change::Push(is_wide, _) => {
                    let size = if is_wide { 4 } else { 2 };
                    let base = self.segment_descriptor(crate::Segment::Ss).base();
                    let top = base.wrapping_add(self.stack_pointer());
                    Outside::Write(at(top.wrapping_sub(size), size as usize), Box::default())
                }
                Change::Copy(ref from, to) => {
                    Outside::Copy(at(from.start, from.len()), self.memory.physical(to))
                }
                Change::BankOut(number, linear) => Outside::BankOut(bank(linear), number),
                Change::BankIn(number, linear) => Outside::BankIn(bank(linear), number),
                Change::Interrupt(_) => {
                    let frame = registers.ss_sp().plus(INTERRUPT_FRAME.wrapping_neg()).linear();
                    Outside::Interrupt((!self.protected).then(|| self.memory.physical(frame)))
                }
                _ => return None,
            })
        });
        let Some(trail) = &mut self.trail.0 else { return };
        let turn = Outside::Turn { registers, linear_ip, is_protected: self.protected };
        let turn = (trail.turn.replace(count) != Some(count)).then_some(turn);
        trail.events().extend(turn.into_iter().chain(event).map(|it| Event::Outside(count, it)));
    }

    /// Runs one instruction, or one element of a REP.
    #[inline(never)]
    pub(crate) fn step_on_trail(&mut self, bus: &mut dyn Bus) {
        let (at, model, cs) = (self.source(self.regs.eip), self.model(), self.regs.cs());
        let mut bytes = [0; 16];
        self.memory.read(at.linear(), &mut bytes);
        let Some(trail) = &mut self.trail.0 else { return };
        let known = &mut trail.decoded[at.linear() as usize % DECODED_OPS];
        // Near the end of a segment the limit has a say, and an 8086 allows any length.
        let is_plain = |op: &Op| op.length <= 16 && at.ip.saturating_add(16) <= at.limit;
        let op = match (self.unfinished.take(), &*known) {
            (Some((segment, op)), _) if (segment, op.ip) == (cs, at.ip) => op,
            (_, Some((own, op)))
                if (own, op.ip, op.mode) == (&bytes, at.ip, at.mode) && is_plain(op) =>
            {
                *op
            }
            _ => known.insert((bytes, decode(&self.memory, at, model, Purpose::Run).op)).1,
        };
        let mut step = Step::new(self, op, bytes, self.segments.each_ref().map(|it| it.base));
        let earlier = self.last_exception.take();
        self.step(bus, &op, 1);
        step.has_faulted = self.last_exception.is_some_and(|(own, _)| own != vector::SINGLE_STEP);
        self.last_exception = self.last_exception.or(earlier);
        if let Some(trail) = self.trail.0.as_mut().filter(|_| self.instructions > step.count) {
            trail.events().push(Event::Step(step));
        }
    }
}
