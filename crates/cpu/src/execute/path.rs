//! The two ways in which an instruction reaches memory.

use crate::memory::Plain;
use crate::op::{Op, Segment, Width, vector};
use crate::{Access, Bus, Cpu, Exception, Model};

pub type Outcome<T = ()> = Result<T, Exception>;

pub trait Path {
    /// Whether this path handles everything, so that an [`Exception`] is a real one.
    const CAREFUL: bool;

    fn address_width(op: &Op) -> Width;
    fn stack_width(cpu: &Cpu) -> Width;
    fn load(&mut self, cpu: &mut Cpu, at: Location, width: Width) -> Outcome<u32>;
    fn store(&mut self, cpu: &mut Cpu, at: Location, width: Width, value: u32) -> Outcome;
    /// Fails if a store would.
    fn probe(&self, cpu: &Cpu, at: Location, width: Width) -> Outcome;
}

#[derive(Clone, Copy)]
pub struct Location {
    pub segment: Segment,
    pub offset: u32,
}

impl Location {
    #[inline(always)]
    pub fn plain(self, cpu: &Cpu, length: u32, write: bool) -> Option<usize> {
        cpu.loaded(self.segment).plain(self.offset, length, write)
    }

    #[inline(always)]
    fn operand(self, cpu: &Cpu, width: Width, write: bool) -> Option<Plain> {
        // SAFETY: a segment's plain part lies in the memory, which is thawed before any access.
        self.plain(cpu, width.bytes(), write).map(|at| unsafe { Plain::new(at) })
    }

    /// An operand that can be written directly.
    #[inline(always)]
    fn writable(self, cpu: &Cpu, width: Width) -> Option<Plain> {
        self.operand(cpu, width, true).filter(|&at| cpu.memory.is_unmarked(at, width))
    }
}

/// Plain RAM, with offsets and a stack pointer of 32 bits if `WIDE`, and otherwise of 16. Anything
/// else fails, and the instruction runs again carefully.
pub struct Fast<const WIDE: bool>;

pub const RETRY: Exception = Exception::new(0);

impl<const WIDE: bool> Path for Fast<WIDE> {
    const CAREFUL: bool = false;

    #[inline(always)]
    fn address_width(_: &Op) -> Width {
        Width::of(WIDE)
    }

    #[inline(always)]
    fn stack_width(_: &Cpu) -> Width {
        Width::of(WIDE)
    }

    #[inline(always)]
    fn load(&mut self, cpu: &mut Cpu, at: Location, width: Width) -> Outcome<u32> {
        Ok(cpu.memory.load_plain(at.operand(cpu, width, false).ok_or(RETRY)?, width))
    }

    #[inline(always)]
    fn store(&mut self, cpu: &mut Cpu, at: Location, width: Width, value: u32) -> Outcome {
        cpu.memory.store_plain(at.writable(cpu, width).ok_or(RETRY)?, width, value);
        Ok(())
    }

    #[inline(always)]
    fn probe(&self, cpu: &Cpu, at: Location, width: Width) -> Outcome {
        at.writable(cpu, width).map(drop).ok_or(RETRY)
    }
}

/// Also segment ends, the A20 gate, devices, ROM, code and watchpoints.
pub struct Careful<'a> {
    pub bus: &'a mut dyn Bus,
    /// Whether a write to code looks like a patch, and not like part of a block move.
    pub patches: bool,
}

impl Careful<'_> {
    /// An operand that passes the segment's end wraps on an 8086, and faults from the 286 on.
    #[inline]
    pub fn check(cpu: &Cpu, at: Location, length: u32, write: bool) -> Outcome {
        let allowed = if cpu.protected {
            let descriptor = cpu.loaded(at.segment).descriptor;
            descriptor.contains(at.offset, length)
                && if write { descriptor.is_writable() } else { descriptor.is_readable() }
        } else {
            at.offset <= 0x1_0000 - length || cpu.model() < Model::I286
        };
        if allowed && cpu.protected {
            cpu.memory.check_pages(Self::linear(cpu, at, 0), length, write)
        } else if allowed {
            Ok(())
        } else if at.segment == Segment::Ss && (cpu.protected || cpu.model() >= Model::I386) {
            Err(Exception::new(vector::STACK_OVERRUN))
        } else {
            Err(Exception::new(vector::SEGMENT_OVERRUN))
        }
    }

    #[inline]
    fn linear(cpu: &Cpu, at: Location, index: usize) -> u32 {
        let offset = at.offset.wrapping_add(index as u32) & Width::of(cpu.protected).mask();
        cpu.loaded(at.segment).base.wrapping_add(offset)
    }

    #[inline]
    pub fn before_load(cpu: &mut Cpu, at: Location, length: u32) {
        if cpu.sanitizing.checks_read {
            cpu.sanitize(at, length, Access::Read);
        }
    }

    #[inline(never)]
    pub fn load_bytes(&mut self, cpu: &mut Cpu, at: Location, bytes: &mut [u8]) {
        if let Some(start) = at.plain(cpu, bytes.len() as u32, false) {
            return bytes.copy_from_slice(&cpu.memory.bytes_from(start)[..bytes.len()]);
        }
        for (index, byte) in bytes.iter_mut().enumerate() {
            *byte = cpu.memory.guest_read(self.bus, Self::linear(cpu, at, index));
        }
    }

    #[inline(never)]
    pub fn store_bytes(&mut self, cpu: &mut Cpu, at: Location, bytes: &[u8]) {
        let start = at.plain(cpu, bytes.len() as u32, true);
        if start.is_some_and(|start| cpu.memory.store_if_unmarked(start, bytes)) {
            return;
        }
        if cpu.is_sanitized() {
            cpu.sanitize(at, bytes.len() as u32, Access::Write);
        }
        for (index, &byte) in bytes.iter().enumerate() {
            cpu.memory.guest_write(self.bus, Self::linear(cpu, at, index), byte, self.patches);
        }
    }
}

impl Path for Careful<'_> {
    const CAREFUL: bool = true;

    #[inline]
    fn address_width(op: &Op) -> Width {
        op.address_width()
    }

    #[inline]
    fn stack_width(cpu: &Cpu) -> Width {
        cpu.mode().stack()
    }

    #[inline]
    fn load(&mut self, cpu: &mut Cpu, at: Location, width: Width) -> Outcome<u32> {
        Self::before_load(cpu, at, width.bytes());
        Fast::<true>.load(cpu, at, width).or_else(|_| {
            Self::check(cpu, at, width.bytes(), false)?;
            let mut bytes = [0; 4];
            self.load_bytes(cpu, at, &mut bytes[..width.bytes() as usize]);
            Ok(u32::from_le_bytes(bytes))
        })
    }

    #[inline]
    fn store(&mut self, cpu: &mut Cpu, at: Location, width: Width, value: u32) -> Outcome {
        if Fast::<true>.store(cpu, at, width, value).is_err() {
            self.probe(cpu, at, width)?;
            self.store_bytes(cpu, at, &value.to_le_bytes()[..width.bytes() as usize]);
        }
        Ok(())
    }

    #[inline]
    fn probe(&self, cpu: &Cpu, at: Location, width: Width) -> Outcome {
        Self::check(cpu, at, width.bytes(), true)
    }
}
