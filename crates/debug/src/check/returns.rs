//! Return addresses that are written over.
//!
//! A call tags its return address, and the tag may outlive the call, as after `longjmp`. So a write
//! over one counts only when a return takes the address and goes astray.

use std::collections::BTreeMap;
use std::ops::Range;

use rundos_cpu::{Cpu, Touch, Via, tag};

use super::suspicion::{Deed, Suspicion};
use crate::call_stack::follows_call;
use crate::pointer::Pointer;

/// DOS puts nothing longer on a stack for its own ends, unless below SP.
const LONGEST_FRAME: usize = 6;

#[derive(Default)]
pub(super) struct Returns {
    /// By linear address: the first write to each byte.
    written: BTreeMap<u32, Suspicion>,
}

impl Returns {
    pub fn clear(&mut self) {
        self.written.clear();
    }

    pub fn tag_all(&self, cpu: &mut Cpu) {
        for &linear in self.written.keys() {
            cpu.memory.set_tags(linear..linear + 1, tag::AWAITED, true);
        }
    }

    pub fn written(&mut self, cpu: &mut Cpu, touch: &Touch) {
        let is_data = match touch.via {
            Via::Stack => false,
            Via::Machine => {
                !cpu.is_protected()
                    && touch.bytes.len() > LONGEST_FRAME
                    && touch.bytes.start >= Pointer::stack(cpu).linear()
            }
            Via::Pointer | Via::String => true,
        };
        for linear in touch.bytes.clone() {
            let byte = linear..linear + 1;
            let is_return = cpu.memory.tags(byte.clone()) & tag::RETURN != 0;
            if is_return && is_data {
                // Hand-written code, such as an overlay manager, changes them by the word.
                let needs_source = touch.via == Via::Pointer && touch.bytes.len() > 1;
                let suspicion = || Suspicion {
                    needs_source,
                    ..Suspicion::of(cpu, touch, Deed::Return(Pointer::default()))
                };
                self.written.entry(linear).or_insert_with(suspicion);
                cpu.memory.set_tags(byte, tag::AWAITED, true);
            } else if self.written.remove(&linear).is_some() || is_return {
                cpu.memory.set_tags(byte, tag::AWAITED, false);
            }
        }
    }

    pub fn returned(&mut self, cpu: &Cpu, slot: Range<u32>) -> Option<Suspicion> {
        let writes = slot.clone().filter_map(|linear| self.written.remove(&linear));
        let first = writes.min_by_key(|write| write.count)?;
        let (pc, offset) = (Pointer::pc(cpu), cpu.memory.read32(slot.start));
        let target = pc.with_offset(offset);
        let is_sound = target == pc && follows_call(&cpu.memory, pc);
        (!is_sound).then_some(Suspicion { deed: Deed::Return(target), ..first })
    }
}
