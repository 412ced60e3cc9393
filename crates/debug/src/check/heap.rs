//! The sanitizer: follows the calls to allocators, and judges each access to tagged bytes.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use rundos_cpu::{Access, Cpu, Instrumentation, Sanitizer, Touch, Via, tag};

use super::allocators::{Job, Library, Request, Routine};
use super::blocks::{Block, Blocks, Trespass};
use super::landmarks::Landmarks;
use super::returns::Returns;
use super::suspicion::{Deed, Suspicion};
use crate::pointer::Pointer;
use crate::symbols::Symbols;

const PEEK: u32 = 4;
/// A push lies at most so far below SP.
const LONGEST_PUSH: u32 = 32;
/// A block is a stack of its own if it has this size, and the first push is so near its end.
const SMALLEST_STACK: u32 = 128;
/// An instruction that goes on from one fault for so long is still at the same one.
const AFTERMATH: u64 = 100_000;

/// The outermost call to an allocator that is in progress.
struct Call {
    routine: Routine,
    request: Request,
    slot: Range<u32>,
    count: u64,
    maker: u32,
}

#[derive(Default)]
pub(super) struct Heap {
    library: Library,
    landmarks: Landmarks,
    blocks: Blocks,
    returns: Returns,
    call: Option<Call>,
    pub suspicions: Vec<Suspicion>,
    /// Instructions and blocks that need no second word.
    told: HashSet<(&'static str, u32, u32)>,
    spoiled: HashSet<u64>,
    last_told: HashMap<u32, u64>,
}

fn overlap(a: &Range<u32>, b: &Range<u32>) -> bool {
    a.start < b.end && b.start < a.end
}

impl Heap {
    /// Takes up the programs that are in memory now. Of those that have `moved`, all is forgotten.
    pub fn follow(&mut self, cpu: &mut Cpu, symbols: &Symbols, moved: &[u16]) -> Instrumentation {
        let is_gone =
            |psp| moved.contains(&psp) || symbols.programs.list.iter().all(|it| it.psp != psp);
        self.blocks.forget_process(&mut cpu.memory, is_gone);
        self.landmarks.follow(cpu, symbols, is_gone);
        self.returns.clear();
        if self.call.take_if(|call| is_gone(call.routine.psp)).is_some() {
            cpu.memory.set_lenient(false);
        }
        self.library = Library::default();
        symbols.images().for_each(|image| self.library.add(image, cpu));
        self.library.routines.sort_by_key(|(linear, _)| *linear);
        let hooks: Vec<_> = self.library.routines.iter().map(|(linear, _)| *linear).collect();
        Instrumentation { checks_reads: !hooks.is_empty() || self.landmarks.has_lines(), hooks }
    }

    pub fn disown(&mut self, cpu: &mut Cpu, range: Range<u32>, count: u64) {
        let is_stale = |suspicion: &Suspicion| {
            range.contains(&suspicion.at.linear())
                && matches!(suspicion.deed, Deed::Trespass(_, it) if it.settled < count)
                && count <= suspicion.count
        };
        self.suspicions.retain(|suspicion| !is_stale(suspicion));
        self.blocks.disown(&mut cpu.memory, range, count);
    }

    fn suspect(&mut self, suspicion: Suspicion) {
        let Suspicion { instruction, count, .. } = suspicion;
        let block = suspicion.block();
        let is_access = matches!(suspicion.deed, Deed::Trespass(..) | Deed::Null | Deed::Stack(_));
        // One that may yet be excused must not hide another.
        if suspicion.needs_source {
            let is_new = self.told.insert(("", instruction, block.map_or(0, |it| it.maker)));
            return self.suspicions.extend(is_new.then_some(suspicion));
        }
        let last = self.last_told.insert(instruction, count);
        let is_aftermath = is_access && last.is_some_and(|last| count < last + AFTERMATH);
        let is_new =
            self.told.insert((suspicion.kind(), instruction, block.map_or(0, |it| it.maker)));
        if is_new
            && !is_aftermath
            && (!is_access || block.is_none_or(|it| self.spoiled.insert(it.made)))
        {
            self.suspicions.push(suspicion);
        }
    }

    fn end_call(&mut self, cpu: &mut Cpu) -> Option<Call> {
        cpu.memory.set_lenient(false);
        self.call.take()
    }

    /// Judges the pointer that is about to be freed or resized.
    fn vet(
        &self,
        cpu: &Cpu,
        routine: &Routine,
        Request { pointer, size }: Request,
    ) -> Option<Deed> {
        let linear = pointer?.linear();
        if let Some(block) = self.blocks.starting_at(linear).or(self.blocks.holding(linear)) {
            return match routine.pascal() {
                // Pascal programs may free a part of a block.
                Some(manager) => {
                    let room =
                        block.size.next_multiple_of(manager.grain) - (linear - block.start());
                    (size > room).then_some(Deed::FreeTooMuch(*block, size))
                }
                None => (block.start() != linear).then_some(Deed::FreeStray(Some(*block))),
            };
        }
        match self.blocks.freed_at(linear) {
            Some(block) if block.start() == linear => Some(Deed::FreeAgain(*block)),
            Some(_) => None,
            None => self.landmarks.is_no_heap(cpu, linear).then_some(Deed::FreeStray(None)),
        }
    }

    fn add(&mut self, cpu: &mut Cpu, call: &Call, at: Pointer, size: u32) {
        let stack = Pointer::stack(cpu);
        let mut block = Block::new(at, size, call.count, call.routine.psp);
        (block.maker, block.settled) = (call.maker, cpu.instructions());
        if call.routine.pascal().is_none() {
            block.header = stack.word_size();
            block.is_below_stack = !at.is_wide && at.base == stack.base && at.offset < stack.offset;
        }
        self.blocks.add(&mut cpu.memory, block);
    }

    /// Frees the blocks in a range, and keeps what sticks out of it.
    fn free_range(&mut self, cpu: &mut Cpu, range: Range<u32>, count: u64) {
        for block in self.blocks.live_in(range.clone()) {
            let part = |bytes: Range<u32>| {
                let mut part = block;
                (part.at, part.size) = (Pointer::from_linear(bytes.start), bytes.len() as u32);
                part
            };
            let inner = block.start().max(range.start)..block.end().min(range.end);
            if inner != block.bytes() {
                let parts = [block.start()..inner.start, inner.clone(), inner.end..block.end()];
                for bytes in parts.into_iter().filter(|bytes| !bytes.is_empty()) {
                    self.blocks.add(&mut cpu.memory, part(bytes));
                }
            }
            self.blocks.free(&mut cpu.memory, inner.start, count);
        }
    }

    fn complete(&mut self, cpu: &mut Cpu, call: &Call) {
        let (Request { pointer, size }, routine) = (call.request, &call.routine);
        let (old, new) = (pointer.map(Pointer::linear), routine.result(cpu));
        match (routine.job, old, new) {
            (Job::Allocate | Job::AllocateArray | Job::AllocateAligned, _, Some(at)) => {
                self.add(cpu, call, at, size);
            }
            (Job::Free, Some(old), _) if let Some(manager) = routine.pascal() => {
                self.free_range(cpu, old..old + size.next_multiple_of(manager.grain), call.count);
            }
            (Job::Free, Some(old), _) => self.blocks.free(&mut cpu.memory, old, call.count),
            (Job::Resize, ..) if new.is_some() || size == 0 => {
                old.into_iter().for_each(|old| self.blocks.free(&mut cpu.memory, old, call.count));
                new.into_iter().for_each(|at| self.add(cpu, call, at, size));
            }
            (Job::Measure, Some(old), _) => {
                if let Some(mut block) = self.blocks.starting_at(old).copied() {
                    block.size = block.size.max(Routine::number(cpu));
                    self.blocks.add(&mut cpu.memory, block);
                }
            }
            (Job::Extend, _, Some(at)) => {
                self.disown(cpu, at.linear()..at.linear().saturating_add(size), call.count);
            }
            (Job::Shrink, ..) => self.disown(cpu, 0..u32::MAX, call.count),
            _ => {}
        }
    }

    /// Says whether the bytes are in use as a stack, which has grown into the heap or the data.
    fn judge_stack(&mut self, cpu: &mut Cpu, touch: &Touch) -> bool {
        let (stack, linear) = (Pointer::stack(cpu), touch.bytes.start);
        let lowest =
            stack.linear().saturating_sub(if touch.via == Via::Stack { LONGEST_PUSH } else { 0 });
        if linear < lowest {
            return false;
        }
        let is_pushed = touch.via == Via::Stack && touch.base == stack.base;
        if let Some(&block) = self.blocks.holding(linear).filter(|it| it.is_below_stack) {
            let is_own = || {
                block.size >= SMALLEST_STACK
                    && block.end() - linear <= LONGEST_PUSH
                    && !self.landmarks.has_stack_reached(cpu, block.psp, block.end())
            };
            if is_pushed && !is_own() && self.landmarks.overflow(cpu) {
                self.suspect(Suspicion::of(cpu, touch, Deed::Stack(Some(block))));
            }
            if is_pushed {
                self.blocks.allow_stack(&mut cpu.memory, block.start());
            }
            return is_pushed;
        } else if is_pushed
            && self.landmarks.is_past_floor(cpu, linear)
            && self.landmarks.overflow(cpu)
        {
            self.suspect(Suspicion::of(cpu, touch, Deed::Stack(None)));
        }
        // The stack may have what the heap has given up.
        let blamed = self.blocks.blame(touch.bytes.clone(), touch.base);
        let is_stack = |block: &Block| block.is_below_stack && block.at.base == stack.base;
        let is_taken = blamed.is_some_and(|(_, block)| is_stack(&block));
        if is_taken {
            self.blocks.disown(&mut cpu.memory, touch.bytes.clone(), u64::MAX);
            cpu.memory.set_tags(touch.bytes.clone(), tag::POISON, false);
        }
        is_taken
    }

    fn judge_poison(&mut self, cpu: &mut Cpu, touch: &Touch) -> Option<Suspicion> {
        let is_poisoned = |&linear: &u32| cpu.memory.tags(linear..linear + 1) & tag::POISON != 0;
        let first = touch.bytes.clone().find(is_poisoned)?;
        // Compilers and libraries may read a whole word of which they need a part.
        let is_partial = !touch.bytes.clone().all(|linear| is_poisoned(&linear));
        let touch = &Touch { bytes: first..touch.bytes.end, ..touch.clone() };
        if let Some(is_reported) = self.landmarks.null(touch) {
            let needs_source = touch.access == Access::Read;
            return is_reported
                .then(|| Suspicion { needs_source, ..Suspicion::of(cpu, touch, Deed::Null) });
        } else if let Some(start) = self.blocks.holding(first).map(Block::start) {
            let lower = self.blocks.cross_fence(&mut cpu.memory, start, touch.base)?;
            return Some(Suspicion::of(cpu, touch, Deed::Trespass(Trespass::After, lower)));
        } else if is_partial && touch.access == Access::Read {
            return None;
        }
        let Some((trespass, block)) = self.blocks.blame(touch.bytes.clone(), touch.base) else {
            cpu.memory.set_tags(first..first + 1, tag::POISON, false);
            return None;
        };
        let at = block.at.with_offset(first.wrapping_sub(block.at.base));
        // Libraries look a little past the end of a string, as Borland's `fopen` does in its mode.
        let needs_source = (touch.access, trespass) == (Access::Read, Trespass::After)
            && touch.via != Via::String
            && first - block.end() < PEEK
            && cpu.memory.read8(block.end().wrapping_sub(1)) == 0;
        let deed = Deed::Trespass(trespass, block);
        let suspicion = Suspicion { needs_source, ..Suspicion::of(cpu, touch, deed) };
        Some(if at.linear() == first { Suspicion { at, ..suspicion } } else { suspicion })
    }
}

impl Sanitizer for Heap {
    fn set_tags(&mut self, cpu: &mut Cpu) {
        self.blocks.tag_all(&mut cpu.memory);
        self.landmarks.tag_all(&mut cpu.memory);
        self.returns.tag_all(cpu);
        cpu.memory.set_lenient(self.call.is_some());
        if let Some(call) = &self.call {
            cpu.memory.set_tags(call.slot.clone(), tag::AWAITED, true);
        }
    }

    fn touched(&mut self, cpu: &mut Cpu, touch: Touch) {
        if touch.access == Access::Write {
            if self.call.as_ref().is_some_and(|call| overlap(&call.slot, &touch.bytes)) {
                // The call was left by a jump, and there is no telling what it had done.
                self.end_call(cpu);
                self.disown(cpu, 0..u32::MAX, cpu.instructions());
                cpu.memory.set_tags(touch.bytes.clone(), tag::AWAITED, false);
            } else if touch.tags & tag::RETURN != 0 {
                self.returns.written(cpu, &touch);
            }
        }
        let is_trusted = self.library.trusted.iter().any(|code| code.contains(&touch.instruction));
        if touch.tags != tag::RETURN
            && !self.judge_stack(cpu, &touch)
            && self.call.is_none()
            && !is_trusted
            && let Some(suspicion) = self.judge_poison(cpu, &touch)
        {
            self.suspect(suspicion);
        }
    }

    fn entered(&mut self, cpu: &mut Cpu, linear: u32) {
        let routines = &mut self.library.routines;
        let Ok(index) = routines.binary_search_by_key(&linear, |(linear, _)| *linear) else {
            return;
        };
        if routines[index].1.job == Job::Main {
            return self.landmarks.main_entered(cpu, routines[index].1.psp);
        } else if self.call.is_some() {
            return;
        }
        let (request, routine) = (routines[index].1.request(cpu), routines[index].1);
        let (stack, count) = (Pointer::stack(cpu).linear(), cpu.instructions());
        if let (Job::Release, Some(pointer)) = (routine.job, request.pointer) {
            let end = self.landmarks.end_of(routine.psp);
            return self.free_range(cpu, pointer.linear()..end, count);
        }
        let depth = routine.pascal().map_or(0, |manager| manager.depth);
        let maker = cpu.memory.read16(stack + depth).into();
        if matches!(routine.job, Job::Free | Job::Resize)
            && let Some((at, deed)) = request.pointer.zip(self.vet(cpu, &routine, request))
        {
            self.suspect(Suspicion { instruction: maker, ..Suspicion::at(cpu, at, deed) });
        }
        let slot = stack..stack + 2;
        cpu.memory.set_tags(slot.clone(), tag::AWAITED, true);
        cpu.memory.set_lenient(true);
        self.call = Some(Call { routine, request, slot, count, maker });
    }

    fn returned(&mut self, cpu: &mut Cpu, slot: Range<u32>) {
        if self.call.as_ref().is_some_and(|call| call.slot.start == slot.start) {
            self.end_call(cpu).inspect(|call| self.complete(cpu, call));
        } else if let Some(suspicion) = self.returns.returned(cpu, slot) {
            self.suspect(suspicion);
        }
    }

    fn has_news(&self) -> bool {
        !self.suspicions.is_empty()
    }
}
