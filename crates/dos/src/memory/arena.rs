//! The chain of memory control blocks.

use std::ops::Range;

use crate::runtime::Dos;
use crate::tables::{ListOfLists, Mcb};
use crate::{DosError, DosResult, layout};

const PARAGRAPHS_PER_KIB: u16 = 64;
/// The names of the system's own blocks.
const SYSTEM_CODE: &[u8] = b"SC";
const SYSTEM_DATA: &[u8] = b"SD";
/// The parts of the system's block in upper memory.
const UPPER_PARTS: [(u8, u16); 5] = [
    (b'F', layout::SFT.segment),
    (b'X', layout::FCB_SFT.segment),
    (b'L', layout::CDS_TABLE.segment),
    (b'S', layout::INTERRUPT_STACKS),
    (b'B', layout::DISK_BUFFER),
];

/// The strategy: first, best or (any other value) last fit, and where to look.
const FIRST_FIT: u8 = 0;
const BEST_FIT: u8 = 1;
const FIT: u8 = 0x3F;
const HIGH_ONLY: u8 = 0x40;
const HIGH_FIRST: u8 = 0x80;

impl Dos<'_> {
    /// Gives the system and the root process their blocks. Upper memory is free, but not linked.
    pub(crate) fn install_arena(&mut self, root_paragraphs: u16) {
        let link = self.config().memory_kib * PARAGRAPHS_PER_KIB - 1;
        let (first, root) = (layout::FIRST_MCB, self.machine.root_psp().0);
        let free = root + root_paragraphs;
        let upper = layout::UPPER_MEMORY;
        // Programs that look for COMMAND.COM take it for the block after the system's.
        self.install_system_block(first..root - 1, &[(b'B', layout::BUFFER_INFO.segment)]);
        self.install_system_block(upper.start..layout::FREE_UPPER_MCB, &UPPER_PARTS);
        for (start, end, kind, owner) in [
            (root - 1, free, Mcb::MIDDLE, root),
            (free, link, Mcb::LAST, Mcb::FREE),
            (link, upper.start, Mcb::MIDDLE, Mcb::SYSTEM),
            (layout::FREE_UPPER_MCB, upper.end, Mcb::LAST, Mcb::FREE),
        ] {
            self.write_mcb(Mcb(start), kind, owner, end - start - 1);
        }
        self.write_bytes(Mcb(link).name().address(), SYSTEM_CODE);
        self.set(ListOfLists::THE.first_mcb(), first);
        self.set(ListOfLists::THE.upper_memory_link(), link);
    }

    /// A block of what CONFIG.SYS would ask for, in parts that MEM knows by their letters.
    fn install_system_block(&mut self, segments: Range<u16>, parts: &[(u8, u16)]) {
        let (block, mut end) = (Mcb(segments.start), segments.end);
        self.write_mcb(block, Mcb::MIDDLE, Mcb::SYSTEM, end - block.block());
        self.write_bytes(block.name().address(), SYSTEM_DATA);
        for &(kind, start) in parts.iter().rev() {
            self.write_mcb(Mcb::of_block(start), kind, start, end - start);
            end = start - 1;
        }
    }

    fn write_mcb(&mut self, mcb: Mcb, kind: u8, owner: u16, size: u16) {
        self.set(mcb.kind(), kind);
        self.set(mcb.owner(), owner);
        self.set(mcb.size(), size);
    }

    pub(super) fn upper_start(&self) -> Mcb {
        Mcb(self.get(ListOfLists::THE.upper_memory_link()))
    }

    fn checked(&self, mcb: Mcb) -> Result<Mcb, DosError> {
        if mcb.is_valid(self.memory()) { Ok(mcb) } else { Err(DosError::ArenaTrashed) }
    }

    /// Adds the free blocks that follow `mcb` to it.
    fn absorb_free(&mut self, mcb: Mcb) -> Result<(), DosError> {
        while let Some(next) = mcb.next(self.memory()) {
            if self.get(self.checked(next)?.owner()) != Mcb::FREE {
                break;
            }
            self.set(mcb.kind(), self.get(next.kind()));
            self.set(mcb.size(), next.0 - mcb.0 + self.get(next.size()));
        }
        Ok(())
    }

    /// The free blocks from `start` on, merged, with their sizes.
    pub(super) fn free_blocks(&mut self, start: Mcb) -> Result<Vec<(Mcb, u16)>, DosError> {
        let mut found = Vec::new();
        let mut at = Some(start);
        while let Some(mcb) = at {
            if self.get(self.checked(mcb)?.owner()) == Mcb::FREE {
                self.absorb_free(mcb)?;
                found.push((mcb, self.get(mcb.size())));
            }
            at = mcb.next(self.memory());
        }
        Ok(found)
    }

    /// The free blocks that the strategy lets a request for `paragraphs` choose from.
    fn candidates(&mut self, paragraphs: u32) -> Result<Vec<(Mcb, u16)>, DosError> {
        let strategy = self.kernel().memory.strategy;
        if strategy & (HIGH_ONLY | HIGH_FIRST) != 0 && self.get_upper_link().is_ok_and(|on| on != 0)
        {
            let upper = self.free_blocks(self.upper_start())?;
            if strategy & HIGH_ONLY != 0 || upper.iter().any(|&(_, size)| paragraphs <= size.into())
            {
                return Ok(upper);
            }
        }
        self.free_blocks(Mcb::first(self.memory()))
    }

    /// The biggest block that a program which needs `paragraphs` could be given.
    pub(crate) fn largest_free_block(&mut self, paragraphs: u32) -> Result<u16, DosError> {
        Ok(self.candidates(paragraphs)?.iter().map(|&(_, size)| size).max().unwrap_or(0))
    }

    /// Cuts `mcb` down to `paragraphs`. The rest becomes a free block, which is returned.
    pub(crate) fn split(&mut self, mcb: Mcb, paragraphs: u16) -> Option<Mcb> {
        let rest_size = self.get(mcb.size()).checked_sub(paragraphs)?.checked_sub(1)?;
        let rest = Mcb(mcb.block().wrapping_add(paragraphs));
        self.write_mcb(rest, self.get(mcb.kind()), Mcb::FREE, rest_size);
        self.set(mcb.kind(), Mcb::MIDDLE);
        self.set(mcb.size(), paragraphs);
        Some(rest)
    }

    pub(crate) fn allocate_for(&mut self, owner: u16, paragraphs: u16) -> Result<u16, DosError> {
        let fit = self.kernel().memory.strategy & FIT;
        let candidates = self.candidates(paragraphs.into())?;
        let mut fitting = candidates.into_iter().filter(|&(_, size)| size >= paragraphs);
        let (mut mcb, size) = match fit {
            FIRST_FIT => fitting.next(),
            BEST_FIT => fitting.min_by_key(|&(_, size)| size),
            _ => fitting.next_back(),
        }
        .ok_or(DosError::NotEnoughMemory)?;
        if fit > BEST_FIT && size > paragraphs {
            mcb = self.split(mcb, size - paragraphs - 1).unwrap_or(mcb);
        } else {
            self.split(mcb, paragraphs);
        }
        self.set(mcb.owner(), owner);
        Ok(mcb.block())
    }

    /// Runs `load` as LOADHIGH would: with upper memory linked, and tried first.
    pub(crate) fn preferring_upper<T>(
        &mut self,
        load: impl FnOnce(&mut Self) -> DosResult<T>,
    ) -> DosResult<T> {
        let linked = self.get_upper_link()?;
        self.set_upper_link(1)?;
        let strategy = std::mem::replace(&mut self.kernel_mut().memory.strategy, HIGH_FIRST);
        let result = load(self);
        self.kernel_mut().memory.strategy = strategy;
        self.set_upper_link(linked.into()).and(result)
    }

    /// 48h. A failure gives the largest block in BX, so programs ask for too much to learn it.
    pub(crate) fn allocate(&mut self, paragraphs: u16) -> DosResult<u16> {
        let result = self.allocate_for(self.psp().0, paragraphs);
        if result == Err(DosError::NotEnoughMemory) {
            let largest = self.largest_free_block(paragraphs.into())?;
            self.regs.set_bx(largest);
        }
        Ok(result?)
    }

    /// 49h. The block joins its free neighbours only at the next allocation.
    pub(crate) fn free(&mut self, segment: u16) -> DosResult<()> {
        let mcb = self.checked(Mcb::of_block(segment)).or(Err(DosError::InvalidBlock))?;
        self.set(mcb.owner(), Mcb::FREE);
        Ok(())
    }

    /// 4Ah. A block that cannot grow enough is left as big as it can be, as in DOS.
    pub(crate) fn resize(&mut self, segment: u16, paragraphs: u16) -> DosResult<u16> {
        let mcb = self.checked(Mcb::of_block(segment))?;
        self.absorb_free(mcb)?;
        let size = self.get(mcb.size());
        if paragraphs > size {
            self.regs.set_bx(size);
            return Err(DosError::NotEnoughMemory.into());
        }
        self.split(mcb, paragraphs);
        self.set(mcb.owner(), self.psp().0);
        Ok(segment)
    }

    pub(crate) fn free_all_of(&mut self, owner: u16) {
        let memory = self.memory();
        let owned: Vec<Mcb> = [Mcb::first(memory), self.upper_start()]
            .into_iter()
            .flat_map(|start| start.chain(memory))
            .filter(|mcb| mcb.is_valid(memory) && mcb.owner().get(memory) == owner)
            .collect();
        for mcb in owned {
            self.set(mcb.owner(), Mcb::FREE);
        }
    }

    /// 5800h.
    pub(crate) fn get_strategy(&mut self) -> DosResult<u16> {
        Ok(self.kernel().memory.strategy.into())
    }

    /// 5801h.
    pub(crate) fn set_strategy(&mut self, strategy: u8) -> DosResult<()> {
        self.kernel_mut().memory.strategy = strategy;
        Ok(())
    }

    /// 5802h.
    pub(crate) fn get_upper_link(&mut self) -> DosResult<u8> {
        Ok(self.get(ListOfLists::THE.upper_memory_linked()) & 1)
    }

    /// 5803h. Linking makes the last conventional block lead on to upper memory.
    pub(crate) fn set_upper_link(&mut self, linked: u16) -> DosResult<()> {
        let kind = match linked {
            0 => Mcb::LAST,
            1 => Mcb::MIDDLE,
            _ => return Err(DosError::InvalidFunction.into()),
        };
        let memory = self.memory();
        let link = Some(self.upper_start().0);
        let last = Mcb::first(memory).chain(memory).find(|mcb| mcb.end(memory) == link);
        let last = self.checked(last.ok_or(DosError::ArenaTrashed)?)?;
        self.set(last.kind(), kind);
        self.set(ListOfLists::THE.upper_memory_linked(), linked as u8);
        Ok(())
    }
}
