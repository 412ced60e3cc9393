//! Selectors that have passed their checks, ready for translated code to load. Each use compares
//! the descriptor in guest memory with the one here, so a program may rewrite its tables freely.

use crate::memory::zeroed;
use crate::op::{Op, Segment, Width};
use crate::segments::Loaded;
use crate::{Cpu, Descriptor};

const ENTRIES: usize = 1 << 14;

/// The bit of [`Known::uses`] for DS, ES, FS and GS.
pub const AS_DATA: u32 = 1;

/// The bit for CS, whose space also depends on the size of the stack.
pub const fn as_code(stack: Width) -> u32 {
    stack.bytes()
}

#[repr(C)]
pub struct Known {
    pub loaded: Loaded,
    /// The host address of the descriptor.
    pub source: usize,
    pub space: u32,
    pub uses: u32,
}

const WORDS: usize = size_of::<Known>() / 8;

#[derive(Default)]
pub struct Selectors {
    /// Of [`Known`], by the selector without its privilege. Made on first use.
    table: Option<Box<[[u64; WORDS]; ENTRIES]>>,
    filled: Vec<u16>,
}

impl Selectors {
    fn entry(&mut self, selector: u16) -> &mut Known {
        let words = &mut self.table.get_or_insert_with(zeroed)[usize::from(selector >> 2)];
        // SAFETY: the size and alignment are the same, and any bits are a valid `Known`.
        unsafe { &mut *std::ptr::from_mut(words).cast() }
    }

    pub fn clear(&mut self) {
        while let Some(selector) = self.filled.pop() {
            self.entry(selector).uses = 0;
        }
    }

    fn fill(&mut self, cpu: &Cpu, loaded: Loaded, space: u32, uses: u32) {
        static NULL: u64 = 0;
        let selector = loaded.selector as u16;
        let source = match cpu.tables.locate(selector) {
            Some(address) => cpu.memory.block(address, 8).map(<[u8]>::as_ptr),
            None => (loaded.descriptor.0 == NULL).then_some((&raw const NULL).cast()),
        };
        let Some(source) = source.map(<*const u8>::expose_provenance) else { return };
        let known = Known { loaded, source, space, uses };
        if std::mem::replace(self.entry(selector), known).uses == 0 {
            self.filled.push(selector);
        }
    }

    /// Enters the processor's CS, and gives the table's address.
    #[inline]
    pub fn learn_code(&mut self, cpu: &Cpu) -> usize {
        let (code, as_code) = (*cpu.loaded(Segment::Cs), as_code(cpu.mode().stack()));
        let known = self.entry(cpu.regs.cs());
        if known.uses & as_code == 0
            || known.space != cpu.space
            || known.loaded.descriptor != code.descriptor
        {
            self.fill(
                cpu,
                code,
                cpu.space,
                as_code | (AS_DATA * u32::from(code.descriptor.is_readable())),
            );
        }
        std::ptr::from_mut(self.entry(0)).expose_provenance()
    }

    /// If translated code may have missed a selector in `op`, enters that for the next time.
    #[inline]
    pub fn learn_after(&mut self, op: &Op, cpu: &mut Cpu) {
        if op.mode.is_protected()
            && op.loaded_segment().is_some_and(|segment| segment != Segment::Ss)
        {
            self.learn_data(cpu, cpu.frame.wanted as u16);
        }
    }

    fn learn_data(&mut self, cpu: &mut Cpu, selector: u16) {
        let Ok(mut descriptor) = cpu.check_selector(Segment::Ds, selector) else { return };
        // It matches once a load by the interpreter has set the bit in the table.
        if descriptor.is_present() {
            descriptor = descriptor.with_rights(descriptor.rights() | Descriptor::ACCESSED);
        }
        let Known { loaded, uses, .. } = *self.entry(selector);
        if uses == 0 || (loaded.selector, loaded.descriptor) != (selector.into(), descriptor) {
            let loaded = cpu.measure(selector.into(), descriptor);
            self.fill(cpu, loaded, 0, AS_DATA);
        }
    }
}
