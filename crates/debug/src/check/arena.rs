//! Guards the memory control blocks, and the memory that belongs to nobody.

use std::ops::Range;

use rundos_dos::tables::{Mcb, Psp};

use super::{Finding, Writer};
use crate::Debuggee;
use crate::pointer::Pointer;
use crate::run::Run;

const PARAGRAPH: u32 = 16;
const PIECE: u32 = 0x4000;
/// Where a header has the owner of its block.
const OWNER: Range<u32> = 1..3;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Block {
    mcb: Mcb,
    owner: u16,
    /// The segment after it.
    end: u16,
}

impl Block {
    fn header(self) -> Range<u32> {
        u32::from(self.mcb.0) * PARAGRAPH..u32::from(self.mcb.block()) * PARAGRAPH
    }

    fn body(self) -> Range<u32> {
        self.header().end..u32::from(self.end) * PARAGRAPH
    }

    fn is_free(self) -> bool {
        self.owner == Mcb::FREE
    }
}

/// The chain as it was when it was last sound.
#[derive(Default)]
pub(super) struct Arena {
    blocks: Vec<Block>,
    /// Headers and free blocks that have been reported, and that need no second report.
    spoiled: Vec<Range<u32>>,
    /// Memory that was free and has been given out.
    granted: Vec<Range<u32>>,
}

impl Arena {
    /// `None` if the chain is damaged.
    pub fn read(machine: &dyn Debuggee) -> Option<Self> {
        let (memory, list) = (machine.memory(), machine.map().list_of_lists());
        let upper = Some(list.upper_memory_link().get(memory)).filter(|&it| it != 0xFFFF);
        let starts = [Mcb(list.first_mcb().get(memory))].into_iter().chain(upper.map(Mcb));
        let block = |mcb: Mcb| {
            let end = mcb.end(memory).filter(|_| mcb.is_valid(memory))?;
            Some(Block { mcb, owner: mcb.owner().get(memory), end })
        };
        let all = starts.flat_map(|start| start.chain(memory)).map(block);
        let mut blocks = all.collect::<Option<Vec<_>>>()?;
        blocks.sort_by_key(|block| block.mcb.0);
        blocks.dedup();
        Some(Self { blocks, ..Self::default() })
    }

    /// Says whether anything has changed.
    pub fn refresh(&mut self, machine: &dyn Debuggee) -> bool {
        let Some(Self { blocks, .. }) = Self::read(machine).filter(|now| now.blocks != self.blocks)
        else {
            return false;
        };
        // What has been reported stays so while it stays free.
        let was_reported =
            |block: &&Block| self.spoiled.iter().any(|it| it.end == block.body().end);
        let spoiled = blocks.iter().filter(|block| block.is_free()).filter(was_reported);
        self.spoiled = spoiled.map(|block| block.body()).collect();
        for free in self.blocks.iter().filter(|block| block.is_free()).map(|block| block.body()) {
            let owned = blocks.iter().filter(|block| !block.is_free()).map(|block| block.body());
            let both = owned.map(|owned| owned.start.max(free.start)..owned.end.min(free.end));
            self.granted.extend(both.filter(|range| !range.is_empty()));
        }
        self.blocks = blocks;
        true
    }

    pub fn take_granted(&mut self) -> Vec<Range<u32>> {
        std::mem::take(&mut self.granted)
    }

    pub fn is_header(&self, linear: u32) -> bool {
        self.blocks.iter().any(|block| block.header().contains(&linear))
    }

    /// In pieces, so that few of them change when a block is split.
    pub fn guarded(&self) -> impl Iterator<Item = Range<u32>> {
        self.wholes().flat_map(|whole| {
            let starts = (whole.start & !(PIECE - 1)..whole.end).step_by(PIECE as usize);
            starts.map(move |start| start.max(whole.start)..whole.end.min(start + PIECE))
        })
    }

    fn wholes(&self) -> impl Iterator<Item = Range<u32>> {
        let headers = self.blocks.iter().map(|block| block.header());
        let free = self.blocks.iter().filter(|block| block.is_free()).map(|block| block.body());
        headers.chain(free).filter(|range| !range.is_empty() && !self.spoiled.contains(range))
    }

    pub fn is_free(&self, linear: u32) -> bool {
        let holds = |block: &Block| (block.header().start..block.body().end).contains(&linear);
        self.blocks.iter().any(|block| block.is_free() && holds(block))
    }

    /// Whether code that was copied to a block of its own would have this segment.
    pub fn starts_block(&self, segment: u16) -> bool {
        let starts = [segment, segment.wrapping_add(Psp::PARAGRAPHS)];
        self.blocks.iter().any(|block| !block.is_free() && starts.contains(&block.mcb.block()))
    }

    /// Says whether other bytes have to be guarded now.
    pub fn written(
        &mut self,
        run: &Run,
        linear: u32,
        writer: Writer,
        findings: &mut Vec<Finding>,
    ) -> bool {
        if writer == Writer::System {
            return self.refresh(&run.machine);
        }
        let Some(range) = self.wholes().find(|range| range.contains(&linear)) else {
            return false;
        };
        let index = self.blocks.partition_point(|block| block.header().start <= linear) - 1;
        let (block, distance) = (self.blocks[index], linear - range.start);
        let at = Pointer::from_linear(range.start).onward(distance);
        let (kind, detail) = if range == block.body() {
            let size = range.len();
            (
                "write into a freed block",
                format!("{at}, in the {size} free bytes at {:04X}", block.mcb.block()),
            )
        } else if writer == Writer::Program && self.is_edit(run, block.mcb, distance) {
            return self.refresh(&run.machine);
        } else {
            let before =
                index.checked_sub(1).map(|index| self.blocks[index]).filter(|it| !it.is_free());
            let before = before.map(|before| {
                let owner = run.symbols().process_name(&run.machine, Psp(before.owner));
                let (size, segment) = (before.body().len(), before.mcb.block());
                format!(", after the {size} bytes that {owner} has at {segment:04X}")
            });
            ("write over a memory control block", format!("{at}{}", before.unwrap_or_default()))
        };
        let may_be_by_dos = writer == Writer::DosForProgram;
        findings.push(Finding::new(kind, detail, run.now() - 1, may_be_by_dos));
        self.spoiled.push(range);
        true
    }

    /// Resident programs name and hand over their blocks. They aim at the header with a segment
    /// register, and leave it sound.
    fn is_edit(&self, run: &Run, mcb: Mcb, distance: u32) -> bool {
        let (registers, memory) = (&run.machine.cpu().regs, run.machine.memory());
        let owner = mcb.owner().get(memory);
        let is_sound_owner = matches!(owner, Mcb::FREE | Mcb::SYSTEM) || self.starts_block(owner);
        [registers.ds(), registers.es()].contains(&mcb.0)
            && (is_sound_owner || !OWNER.contains(&distance))
            && Self::read(&run.machine).is_some()
    }
}
