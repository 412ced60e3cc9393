//! A sanitizer that poisons random bytes, hooks random code and lists what it is told.

use std::any::Any;
use std::ops::Range;

use fastrand::Rng;
use rundos_cpu::{Access, Cpu, FarPtr32, Instrumentation, Sanitizer, Segment, Touch, Via, tag};

#[derive(Clone)]
pub struct Witness {
    poison: Vec<Range<u32>>,
    instrumentation: Instrumentation,
    is_lenient: bool,
    /// Instruction counts and addresses.
    seen: Vec<(u64, u32)>,
}

impl Witness {
    pub fn new(rng: &mut Rng, cpu: &Cpu) -> Self {
        let mut near = |segment, count| {
            let base = cpu.linear(FarPtr32::new(segment, 0)).unwrap_or(0).min(0xE_0000);
            Vec::from_iter((0..count).map(|_| base + rng.u32(..0x1_0000)))
        };
        let starts = [near(cpu.regs.ds(), 500), near(cpu.regs.es(), 500)].concat();
        let poison = starts.into_iter().map(|start| start..start + 16).collect();
        let mut hooks = Vec::from_iter((0..8).map(|_| cpu.linear_ip() + rng.u32(..100)));
        hooks.sort_unstable();
        Self {
            poison,
            instrumentation: Instrumentation { checks_reads: true, hooks },
            is_lenient: false,
            seen: Vec::new(),
        }
    }

    pub fn attach(&self, cpu: &mut Cpu, round: u32) {
        let is_lenient = round.is_multiple_of(5);
        cpu.attach(Box::new(Self { is_lenient, ..self.clone() }), &self.instrumentation);
        cpu.memory.set_lenient(is_lenient);
    }

    pub fn detach(cpu: &mut Cpu) -> Option<Vec<(u64, u32)>> {
        Some((cpu.detach()? as Box<dyn Any>).downcast::<Self>().ok()?.seen)
    }
}

impl Sanitizer for Witness {
    fn set_tags(&mut self, cpu: &mut Cpu) {
        self.poison.iter().for_each(|range| cpu.memory.set_tags(range.clone(), tag::POISON, true));
    }

    fn touched(&mut self, cpu: &mut Cpu, touch: Touch) {
        // Only the interpreter checks what is popped into memory.
        let may_be_popped = touch.access == Access::Read
            && touch.base == cpu.segment_descriptor(Segment::Ss).base();
        if touch.tags & tag::POISON != 0
            && !self.is_lenient
            && touch.via != Via::Machine
            && !may_be_popped
        {
            self.seen.push((cpu.instructions(), touch.bytes.start));
        }
    }

    fn entered(&mut self, cpu: &mut Cpu, linear: u32) {
        self.seen.push((cpu.instructions(), linear));
    }

    fn returned(&mut self, _: &mut Cpu, _: Range<u32>) {}

    fn has_news(&self) -> bool {
        false
    }
}
