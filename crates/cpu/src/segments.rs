//! The hidden part of the segment registers, and the checks with which it is loaded.

use crate::descriptor::{RING, is_null};
use crate::log::Change;
use crate::op::{Mode, Segment, vector};
use crate::{Cpu, Descriptor, Exception};

/// A segment register that the program's next use of has to load first.
const UNLOADED: u32 = u32::MAX;
/// The code space of a CS that was loaded in protected mode, until the run loop has looked it up.
pub const UNKNOWN_SPACE: u32 = u32::MAX;
const REAL_LIMIT: u32 = 0xFFFF;

/// What a segment register holds, with the offsets that both engines can use without more ado.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Loaded {
    /// The host address of offset zero, which need not lie in guest memory.
    pub host: usize,
    pub base: u32,
    /// The first offset of plain memory.
    pub low: u32,
    /// At how many offsets from `low` a word can be read, and written.
    pub words: [u32; 2],
    // Real mode does not keep the rest up to date, but for the limit, which does not change.
    pub dwords: [u32; 2],
    pub descriptor: Descriptor,
    pub selector: u32,
    pub limit: u32,
}

impl Loaded {
    pub const EMPTY: Self = Self {
        host: 0,
        base: 0,
        low: 0,
        words: [0; 2],
        dwords: [0; 2],
        descriptor: Descriptor(0),
        selector: UNLOADED,
        limit: REAL_LIMIT,
    };

    /// The physical address of `length` bytes, if they are plain memory.
    #[inline(always)]
    pub fn plain(&self, offset: u32, length: u32, write: bool) -> Option<usize> {
        let last_word =
            u64::from(offset.wrapping_sub(self.low)) + u64::from(length.saturating_sub(2));
        (last_word < self.words[usize::from(write)].into())
            .then_some(self.base.wrapping_add(offset) as usize)
    }
}

impl Cpu {
    #[inline(always)]
    pub(crate) fn loaded(&self, segment: Segment) -> &Loaded {
        &self.segments[segment as usize]
    }

    /// The sizes and the mode under which the code at CS runs.
    #[inline]
    pub(crate) fn mode(&self) -> Mode {
        let big = |segment| self.loaded(segment).descriptor.is_big();
        Mode::new(self.protected, big(Segment::Cs), big(Segment::Ss))
    }

    #[inline(always)]
    pub(crate) fn load_real(&mut self, segment: Segment, value: u16) {
        self.regs.set_segment(segment, value);
        let loaded = &mut self.segments[segment as usize];
        loaded.base = u32::from(value) * 16;
        loaded.host = self.memory.host_address() + loaded.base as usize;
        loaded.words = self.memory.reach[usize::from(value >> 8)];
        if segment == Segment::Cs {
            self.space = value.into();
        }
    }

    /// Loads a segment register as an instruction would, and fails as that would.
    pub fn load_segment(&mut self, segment: Segment, selector: u16) -> Result<(), Exception> {
        self.prepare_memory();
        self.logged(Change::LoadSegment(segment, selector), |cpu| {
            cpu.load_selector(segment, selector)
        })
    }

    #[inline(always)]
    pub(crate) fn load_selector(
        &mut self,
        segment: Segment,
        selector: u16,
    ) -> Result<(), Exception> {
        if self.protected {
            return self.load_protected(segment, selector);
        }
        self.load_real(segment, selector);
        Ok(())
    }

    #[inline(never)]
    fn load_protected(&mut self, segment: Segment, selector: u16) -> Result<(), Exception> {
        let descriptor = self.check_selector(segment, selector)?;
        self.install(segment, selector, descriptor);
        Ok(())
    }

    /// The descriptor that a segment register would get.
    pub(crate) fn check_selector(
        &self,
        segment: Segment,
        selector: u16,
    ) -> Result<Descriptor, Exception> {
        if is_null(selector) && !matches!(segment, Segment::Cs | Segment::Ss) {
            return Ok(Descriptor::default());
        }
        let suits = |descriptor: &Descriptor| match segment {
            Segment::Cs => descriptor.is_code(),
            Segment::Ss => descriptor.is_writable() && selector & RING == RING,
            _ => descriptor.is_readable(),
        };
        let found = self.descriptor(selector).filter(|found| found.is_visible() && suits(found));
        let vector = match found {
            Some(descriptor) if descriptor.is_present() => return Ok(descriptor),
            Some(_) if segment == Segment::Ss => vector::STACK_OVERRUN,
            Some(_) => vector::NOT_PRESENT,
            None => vector::SEGMENT_OVERRUN,
        };
        Err(Exception::about(vector, selector))
    }

    /// Loads a descriptor that has passed its checks.
    pub(crate) fn install(&mut self, segment: Segment, selector: u16, mut descriptor: Descriptor) {
        if !descriptor.has(Descriptor::ACCESSED)
            && let Some(address) = self.tables.locate(selector)
        {
            descriptor = descriptor.with_rights(descriptor.rights() | Descriptor::ACCESSED);
            self.memory.write8(address.wrapping_add(5), descriptor.rights() as u8);
        }
        let selector = if segment == Segment::Cs { selector | RING } else { selector };
        let resized = self.loaded(segment).descriptor.is_big() != descriptor.is_big();
        if segment == Segment::Cs || segment == Segment::Ss && resized {
            self.space = UNKNOWN_SPACE;
        }
        self.regs.set_segment(segment, selector);
        self.segments[segment as usize] = self.measure(selector.into(), descriptor);
    }

    pub(crate) fn measure(&mut self, selector: u32, descriptor: Descriptor) -> Loaded {
        let base = descriptor.base();
        let (low, length) = self.memory.plain_part(base, descriptor.offsets());
        let room = |size: u32| {
            [descriptor.is_readable(), descriptor.is_writable()]
                .map(|allowed| length.saturating_sub(size - 1) * u32::from(allowed))
        };
        let start = self.memory.host_address().wrapping_add(base.wrapping_add(low) as usize);
        Loaded {
            host: start.wrapping_sub(low as usize),
            base,
            low,
            words: room(2),
            dwords: room(4),
            descriptor,
            selector,
            limit: descriptor.limit(),
        }
    }

    /// Has all segment registers loaded again before the next run, for descriptors have changed.
    pub fn reload_segments(&mut self) {
        self.logged(Change::ReloadSegments, |cpu| cpu.segments = [Loaded::EMPTY; 6]);
    }

    /// Follows a change in which memory is plain.
    pub(crate) fn measure_segments(&mut self) {
        for segment in Segment::ALL {
            let Loaded { selector, descriptor, .. } = *self.loaded(segment);
            if self.protected {
                self.segments[segment as usize] = self.measure(selector, descriptor);
            } else {
                self.load_real(segment, self.regs.segment(segment));
            }
        }
    }

    #[inline]
    pub(crate) fn is_loaded(&self, segment: Segment) -> bool {
        self.protected && self.loaded(segment).selector == u32::from(self.regs.segment(segment))
    }

    /// Loads a segment register whose selector the machine may have changed.
    #[inline(always)]
    pub(crate) fn adopt(&mut self, segment: Segment) -> Result<(), Exception> {
        if self.is_loaded(segment) {
            return Ok(());
        }
        match self.load_selector(segment, self.regs.segment(segment)) {
            Err(_) if !matches!(segment, Segment::Cs | Segment::Ss) => {
                self.load_protected(segment, 0)
            }
            outcome => outcome,
        }
    }

    #[inline]
    pub(crate) fn adopt_segments(&mut self) -> Result<(), Exception> {
        use Segment::{Cs, Ds, Es, Fs, Gs, Ss};
        self.adopt(Es)?;
        self.adopt(Ds)?;
        self.adopt(Fs)?;
        self.adopt(Gs)?;
        self.adopt(Ss)?;
        self.adopt(Cs)
    }

    /// What a segment register holds, or will when the next run starts.
    pub fn segment_descriptor(&self, segment: Segment) -> Descriptor {
        if self.is_loaded(segment) {
            return self.loaded(segment).descriptor;
        }
        let rights = if segment == Segment::Cs { Descriptor::CODE } else { Descriptor::DATA };
        self.describe(self.regs.segment(segment), rights).unwrap_or_default()
    }

    /// What a selector means in the present mode. A real-mode segment is given `rights`.
    pub(crate) fn describe(&self, selector: u16, rights: u16) -> Option<Descriptor> {
        if self.protected {
            self.descriptor(selector).filter(|descriptor| !descriptor.is_system())
        } else {
            Some(Descriptor::new(u32::from(selector) * 16, REAL_LIMIT, rights))
        }
    }
}
