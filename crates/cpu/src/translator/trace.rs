//! Chooses the run of blocks to translate together, by how often each has been entered.

use super::compile::is_native;
use super::links::BlockLinks;
use crate::Cpu;
use crate::cache::{BlockId, Blocks, CodeAddress};
use crate::op::{Kind, Op, Place};

/// No further block is added to a trace with this many instructions.
const LONG_ENOUGH: usize = 64;

/// Where a trace goes after an op.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Onward {
    /// To the next op, or for a jump to its target.
    Straight,
    /// A conditional branch, one side of which stays in the trace.
    Side { taken: bool, other_is_rare: bool },
    /// The trace ends.
    Out,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub op: Op,
    pub slot: u32,
    pub awkward: bool,
    pub is_native: bool,
    pub onward: Onward,
}

#[derive(Default)]
pub struct Trace {
    pub head: CodeAddress,
    pub blocks: Vec<BlockId>,
    pub steps: Vec<Step>,
}

impl Trace {
    pub fn select(&mut self, cpu: &Cpu, blocks: &Blocks, links: &BlockLinks, head: BlockId) {
        self.head = blocks.start(head);
        self.blocks.clear();
        self.steps.clear();
        let mut next = Some(head);
        while let Some(block) = next {
            self.blocks.push(block);
            let mut slot = block;
            while !blocks.slot(slot).op.transfers() {
                let (op, awkward) = (blocks.slot(slot).op, blocks.slot(slot).awkward.get());
                let is_native = is_native(&op, cpu);
                self.steps.push(Step { op, slot, awkward, is_native, onward: Onward::Straight });
                slot += 1;
            }
            let op = blocks.slot(slot).op;
            let onward;
            (next, onward) = self.successor(&op, blocks, links, cpu.tuning.warm_up);
            let is_native = is_native(&op, cpu);
            self.steps.push(Step { op, slot, awkward: false, is_native, onward });
        }
    }

    fn successor(
        &self,
        op: &Op,
        blocks: &Blocks,
        links: &BlockLinks,
        warm_up: u16,
    ) -> (Option<BlockId>, Onward) {
        let find = |ip| blocks.find(self.head.with_ip(ip));
        let heat = |ip| {
            find(ip)
                .map_or(0, |block| u32::from(warm_up.saturating_sub(blocks.slot(block).cold.get())))
        };
        let target = op.immediate;
        // A REP uses an unknown amount of fuel, so what follows it has to check again.
        let after_repeat = self.steps.last().is_some_and(|step| step.op.repeats());
        let (ip, onward) = match op.kind {
            _ if after_repeat => return (None, Onward::Out),
            Kind::Continue => (op.ip, Onward::Straight),
            Kind::Jump if op.src == Place::Immediate => (target, Onward::Straight),
            Kind::Branch(_) | Kind::Loop(_) => {
                let taken = heat(target) > 2 * heat(op.next_ip());
                let (ip, other) =
                    if taken { (target, op.next_ip()) } else { (op.next_ip(), target) };
                (ip, Onward::Side { taken, other_is_rare: 4 * heat(other) <= heat(ip) })
            }
            _ => return (None, Onward::Out),
        };
        let room = self.steps.len() < LONG_ENOUGH && 4 * heat(ip) >= u32::from(warm_up);
        let next = find(ip).filter(|&block| {
            room && links.trace(blocks.slot(block)).is_none() && !self.blocks.contains(&block)
        });
        (next, if next.is_some() { onward } else { Onward::Out })
    }
}
