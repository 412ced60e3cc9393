//! The descriptor tables. They lie in guest memory, and all clients share them, as in DPMI 0.9.

use std::ops::Range;

use rundos_cpu::{Descriptor, Segment, Table, Tables};
use rundos_dos::EXTENSION_ROM;

use super::Host;
use super::client::ClientId;
use super::error::{DpmiError, DpmiResult};
use crate::pool::{BlockId, PAGE};

pub const SELECTOR_STEP: u16 = 8;
pub const SEGMENT_SIZE: u32 = 0x1_0000;
const ENTRIES: usize = 8192;
/// Only function 000Dh gives these out.
pub const RESERVED: usize = 16;
const IN_LDT: u16 = 4;
const RING: u16 = 3;

pub const HOST_CODE: u16 = selector(RESERVED);
/// The locked stack, as clients of each width see it.
pub const NARROW_STACK: u16 = selector(RESERVED + 1);
pub const WIDE_STACK: u16 = selector(RESERVED + 2);
pub const LDT_ALIAS: u16 = selector(RESERVED + 3);

// The host's block holds the LDT, the locked stack, the GDT and an empty IDT.
const STACK_AT: u32 = SEGMENT_SIZE;
const GDT_AT: u32 = STACK_AT + SEGMENT_SIZE;
const GDT_LIMIT: u16 = 0xFF;
const IDT_AT: u32 = GDT_AT + PAGE / 2;
const IDT_LIMIT: u16 = 0x7FF;
const BLOCK_SIZE: u32 = GDT_AT + PAGE;

const LDT_SELECTOR: u16 = 0x18;
const TASK_SELECTOR: u16 = 0x20;
/// Code that was written for real mode loads the BIOS's data segment, and hosts oblige.
const BIOS_DATA: u16 = 0x40;
const LDT_RIGHTS: u16 = 0x82;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Free,
    Host,
    Client(ClientId),
    /// The first of the selectors that tile a block of DOS memory, and how many there are.
    Tiles(ClientId, u8),
    /// Stands for a real-mode segment until the client ends.
    Segment(ClientId),
}

impl Usage {
    pub fn owner(self) -> Option<ClientId> {
        match self {
            Self::Free | Self::Host => None,
            Self::Client(owner) | Self::Tiles(owner, _) | Self::Segment(owner) => Some(owner),
        }
    }
}

#[derive(Clone, Default)]
pub struct Ldt {
    /// Entries past the end are free.
    usage: Vec<Usage>,
    block: Option<BlockId>,
    base: u32,
}

pub const fn selector(index: usize) -> u16 {
    (index as u16 * SELECTOR_STEP) | IN_LDT | RING
}

pub fn index_of(selector: u16) -> Option<usize> {
    (selector & IN_LDT != 0).then_some(usize::from(selector / SELECTOR_STEP))
}

pub fn real_segment(segment: u16, rights: u16) -> Descriptor {
    Descriptor::new(u32::from(segment) * 16, SEGMENT_SIZE - 1, rights)
}

impl Ldt {
    pub fn usage(&self, selector: u16) -> Usage {
        index_of(selector).and_then(|index| self.usage.get(index).copied()).unwrap_or(Usage::Free)
    }

    pub fn set_usage(&mut self, selector: u16, usage: Usage) {
        let index = usize::from(selector / SELECTOR_STEP);
        self.usage.resize(self.usage.len().max(index + 1), Usage::Free);
        self.usage[index] = usage;
    }

    pub fn selectors(&self) -> impl Iterator<Item = (u16, Usage)> {
        self.usage.iter().enumerate().map(|(index, &usage)| (selector(index), usage))
    }

    pub fn is_free(&self, indexes: Range<usize>) -> bool {
        indexes.end <= ENTRIES
            && indexes.into_iter().all(|index| self.usage(selector(index)) == Usage::Free)
    }

    /// The first selector of the lowest run of `count` free ones.
    pub fn find_free(&self, count: usize) -> Option<u16> {
        let mut start = RESERVED;
        for (index, &usage) in self.usage.iter().enumerate().skip(RESERVED) {
            if index == start + count {
                break;
            } else if usage != Usage::Free {
                start = index + 1;
            }
        }
        (start + count <= ENTRIES).then(|| selector(start))
    }
}

impl Host<'_> {
    /// Lays out the tables for the first client.
    pub(super) fn create_tables(&mut self) -> DpmiResult {
        let placement = self.pool.with_overflow(PAGE);
        let block = self.pool.allocate(&mut self.pc.cpu.memory, BLOCK_SIZE, placement);
        let base = self.pool.range(block.ok_or(DpmiError::NoPhysicalMemory)?).start;
        self.dpmi.ldt = Ldt { usage: Vec::new(), block, base };
        let segment = |at: u32, rights| Descriptor::new(base + at, SEGMENT_SIZE - 1, rights);
        for (selector, descriptor) in [
            (HOST_CODE, real_segment(EXTENSION_ROM.segment, Descriptor::CODE)),
            (NARROW_STACK, segment(STACK_AT, Descriptor::DATA)),
            (WIDE_STACK, segment(STACK_AT, Descriptor::DATA | Descriptor::BIG)),
            (LDT_ALIAS, segment(0, Descriptor::DATA)),
        ] {
            self.dpmi.ldt.set_usage(selector, Usage::Host);
            self.store_descriptor(selector, descriptor);
        }
        for (selector, descriptor) in [
            (LDT_SELECTOR, segment(0, LDT_RIGHTS)),
            (BIOS_DATA, real_segment(BIOS_DATA, Descriptor::DATA)),
        ] {
            let at = base + GDT_AT + u32::from(selector);
            self.memory_mut().write(at, &descriptor.0.to_le_bytes());
        }
        self.cpu_mut().set_tables(Tables {
            gdt: Table { base: base + GDT_AT, limit: GDT_LIMIT },
            ldt: Table { base, limit: u16::MAX },
            idt: Table { base: base + IDT_AT, limit: IDT_LIMIT },
            ldt_selector: LDT_SELECTOR,
            task_selector: TASK_SELECTOR,
        });
        Ok(())
    }

    pub(super) fn remove_tables(&mut self) {
        if let Some(block) = std::mem::take(&mut self.dpmi.ldt).block {
            self.pool.free(block);
        }
    }

    pub(super) fn store_descriptor(&mut self, selector: u16, descriptor: Descriptor) {
        let at = self.dpmi.ldt.base + u32::from(selector & !(IN_LDT | RING));
        self.memory_mut().write(at, &descriptor.0.to_le_bytes());
        let is_loaded = |&segment: &Segment| self.regs().segment(segment) | RING == selector | RING;
        if self.cpu().is_protected() && Segment::ALL.iter().any(is_loaded) {
            self.cpu_mut().reload_segments();
        }
    }

    pub(super) fn new_descriptor(&mut self, descriptor: Descriptor) -> DpmiResult<u16> {
        let selector = self.allocate_descriptors(1)?;
        self.store_descriptor(selector, descriptor);
        Ok(selector)
    }

    /// Frees a descriptor, and clears the data segment registers that hold it.
    pub(super) fn release(&mut self, selector: u16) {
        self.dpmi.ldt.set_usage(selector, Usage::Free);
        for segment in [Segment::Ds, Segment::Es, Segment::Fs, Segment::Gs] {
            if self.cpu().is_protected() && self.regs().segment(segment) | RING == selector | RING {
                self.regs_mut().set_segment(segment, 0);
            }
        }
        self.store_descriptor(selector, Descriptor::default());
    }
}
