//! Lets a memory checker see the accesses to bytes that it has [tagged](tag), and the entries to
//! routines that it has hooked, while both engines run on at nearly their usual speed.
//!
//! A sanitizer changes no guest byte and no count, so a log knows nothing of it.

use std::any::Any;
use std::mem;
use std::ops::Range;

use crate::execute::Location;
use crate::memory::tag;
use crate::op::{Kind, Op, Place, Reg, Segment, Width};
use crate::{Access, Bus, Cpu, WatchHit};

/// The address of the watchpoint with which a run ends for a sanitizer's news.
const NOWHERE: u32 = u32::MAX;

/// How an instruction came by an address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Via {
    /// A push, or a constant distance from SP or BP.
    #[default]
    Stack,
    Pointer,
    /// A string instruction.
    String,
    /// It was no instruction, but the machine between two runs.
    Machine,
}

/// An access to tagged bytes. An instruction has yet to make it, and the machine has made it.
#[derive(Clone, Debug)]
pub struct Touch {
    /// Linear addresses.
    pub bytes: Range<u32>,
    pub tags: u8,
    pub access: Access,
    pub via: Via,
    /// The linear addresses of the segment that was used, and of the instruction.
    pub base: u32,
    pub instruction: u32,
}

/// It may read the processor, and change only tags.
pub trait Sanitizer: Any + Send {
    /// The memory has no tags, for it is new or a clone.
    fn set_tags(&mut self, cpu: &mut Cpu);
    fn touched(&mut self, cpu: &mut Cpu, touch: Touch);
    /// The instruction at a hooked address is about to run.
    fn entered(&mut self, cpu: &mut Cpu, linear: u32);
    /// A return has taken its address from bytes that were [`tag::AWAITED`], and may have faulted.
    fn returned(&mut self, cpu: &mut Cpu, slot: Range<u32>);
    /// Whether the run is to end after this instruction, as for a watchpoint.
    fn has_news(&self) -> bool;
}

/// What code is generated for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Instrumentation {
    /// Reads look for poison, as writes always do.
    pub checks_reads: bool,
    /// Linear addresses, in order.
    pub hooks: Vec<u32>,
}

/// A clone of the processor is not sanitized.
#[derive(Default)]
pub(crate) struct Sanitizing {
    pub sanitizer: Option<Box<dyn Sanitizer>>,
    instrumentation: Option<Instrumentation>,
    /// Cached code was made for another instrumentation.
    pub is_stale: bool,
    /// Of the instruction in progress.
    instruction: u32,
    via: Via,
    pub checks_read: bool,
}

impl Clone for Sanitizing {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Op {
    fn is_in_frame(&self) -> bool {
        matches!(self.base, Reg::Sp | Reg::Bp) && self.index == Reg::None
    }

    pub(crate) fn writes_via(&self) -> Via {
        match self.kind {
            Kind::Text(_) => Via::String,
            Kind::Escape if !self.is_in_frame() => Via::Pointer,
            _ if self.dst == Place::Memory && !self.is_in_frame() => Via::Pointer,
            _ => Via::Stack,
        }
    }

    /// Whether it may read what a pointer leads to. In 32-bit code, EBP may well be one.
    fn may_read_heap(&self) -> bool {
        let is_local = self.is_in_frame() && self.address_width() == Width::Word;
        let is_static =
            (self.segment, self.base, self.index) == (Segment::Ds, Reg::None, Reg::None);
        matches!(self.kind, Kind::Text(_) | Kind::Translate)
            || self.has_memory_operand() && !is_local && !is_static
    }

    /// The bytes of a return address that get tags.
    pub(crate) fn tagged_length(&self) -> u32 {
        if matches!(self.kind, Kind::CallFar | Kind::ReturnFar) { 4 } else { self.width.bytes() }
    }
}

impl Cpu {
    /// Has the next runs report to `sanitizer`.
    pub fn attach(&mut self, sanitizer: Box<dyn Sanitizer>, instrumentation: &Instrumentation) {
        let own = &mut self.sanitizing;
        own.sanitizer = Some(sanitizer);
        if own.instrumentation.as_ref() != Some(instrumentation) {
            (own.instrumentation, own.is_stale) = (Some(instrumentation.clone()), true);
        }
    }

    /// Its tags and instrumentation stay, for the next time.
    pub fn detach(&mut self) -> Option<Box<dyn Sanitizer>> {
        self.sanitizing.sanitizer.take()
    }

    #[inline(always)]
    pub(crate) fn is_sanitized(&self) -> bool {
        self.sanitizing.instrumentation.is_some()
    }

    pub(crate) fn checks_reads_of(&self, op: &Op) -> bool {
        self.sanitizing.instrumentation.as_ref().is_some_and(|it| it.checks_reads)
            && op.may_read_heap()
    }

    /// For an op at CS. A REP has no hook, for it may be entered any number of times.
    pub(crate) fn is_hooked(&self, op: &Op) -> bool {
        let linear = self.loaded(Segment::Cs).base.wrapping_add(op.ip);
        let hooks = self.sanitizing.instrumentation.as_ref().map(|it| &it.hooks);
        op.kind != Kind::Continue
            && !op.repeats()
            && hooks.is_some_and(|hooks| hooks.binary_search(&linear).is_ok())
    }

    /// Whether the interpreter's fast path would hide the op from the sanitizer.
    #[inline]
    pub(crate) fn sanitizes(&self, op: &Op) -> bool {
        self.is_sanitized()
            && (op.calls_or_returns() || self.checks_reads_of(op) || self.is_hooked(op))
    }

    fn tell(&mut self, news: impl FnOnce(&mut dyn Sanitizer, &mut Self)) {
        if let Some(mut sanitizer) = self.sanitizing.sanitizer.take() {
            news(&mut *sanitizer, self);
            self.sanitizing.sanitizer = Some(sanitizer);
        }
    }

    fn stop_for_news(&mut self) {
        if self.sanitizing.sanitizer.as_ref().is_some_and(|it| it.has_news()) {
            self.memory
                .watch_hit
                .get_or_insert(WatchHit { address: NOWHERE, access: Access::Read });
        }
    }

    /// Tells of what has happened since the last run.
    #[cold]
    pub(crate) fn resume_sanitizer(&mut self) {
        if !self.memory.tagging.is_current {
            self.tell(|sanitizer, cpu| {
                cpu.memory.tagging.is_current = true;
                sanitizer.set_tags(cpu);
            });
        }
        let written = mem::take(&mut self.memory.tagging.written);
        for bytes in written.iter().cloned() {
            let (tags, instruction) = (self.memory.tags(bytes.clone()), self.linear_ip());
            let (access, via) = (Access::Write, Via::Machine);
            self.report_touch(Touch { bytes, tags, access, via, base: 0, instruction });
        }
        if !written.is_empty() {
            self.stop_for_news();
        }
    }

    fn report_touch(&mut self, touch: Touch) {
        let harmless = match touch.via {
            Via::Stack => tag::RETURN | self.memory.harmless_tags() & tag::POISON,
            _ => self.memory.harmless_tags(),
        };
        if touch.tags & !harmless != 0 {
            self.tell(|sanitizer, cpu| sanitizer.touched(cpu, touch));
        } else if touch.tags & tag::RETURN != 0 {
            self.memory.set_tags(touch.bytes, tag::RETURN, false);
        }
    }

    /// The instruction in progress is about to make an access.
    #[inline(never)]
    pub(crate) fn sanitize(&mut self, at: Location, length: u32, access: Access) {
        let base = self.loaded(at.segment).base;
        let start = base.wrapping_add(at.offset);
        let bytes = start..start.saturating_add(length);
        let Sanitizing { instruction, via, .. } = self.sanitizing;
        let (tags, via) = match access {
            Access::Write => (self.memory.tags(bytes.clone()), via),
            Access::Read if via == Via::String => {
                (self.memory.tags(bytes.clone()) & tag::POISON, via)
            }
            Access::Read => (self.memory.tags(bytes.clone()) & tag::POISON, Via::Pointer),
        };
        if tags != 0 && !self.memory.is_device(start) {
            self.report_touch(Touch { bytes, tags, access, via, base, instruction });
        }
    }

    fn top_of_stack(&self, op: &Op) -> Range<u32> {
        let offset = self.regs.get(op.mode.stack(), Reg::Sp);
        let start = self.loaded(Segment::Ss).base.wrapping_add(offset);
        start..start.saturating_add(op.tagged_length())
    }

    #[inline(never)]
    pub(crate) fn step_sanitized(&mut self, bus: &mut dyn Bus, op: &Op, budget: u64) -> bool {
        let instruction = self.loaded(Segment::Cs).base.wrapping_add(op.ip);
        if self.is_hooked(op) {
            self.tell(|sanitizer, cpu| sanitizer.entered(cpu, instruction));
        }
        self.sanitizing.checks_read = self.checks_reads_of(op);
        (self.sanitizing.instruction, self.sanitizing.via) = (instruction, op.writes_via());
        let before = self.top_of_stack(op);
        let goes_on = self.step_plainly(bus, op, budget);
        let after = self.top_of_stack(op);
        match op.kind {
            Kind::Call | Kind::CallFar if after.start < before.start => {
                self.memory.set_tags(after, tag::RETURN, true);
            }
            Kind::Return | Kind::ReturnFar => {
                let is_awaited = self.memory.tags(before.clone()) & tag::NO_STACK != 0;
                self.memory.set_tags(before.clone(), tag::AWAITED, false);
                if is_awaited {
                    self.tell(|sanitizer, cpu| sanitizer.returned(cpu, before));
                }
            }
            _ => {}
        }
        (self.sanitizing.checks_read, self.sanitizing.via) = (false, Via::Stack);
        self.stop_for_news();
        goes_on && self.memory.watch_hit.is_none()
    }
}
