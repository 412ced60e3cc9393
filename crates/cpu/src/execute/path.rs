//! The two ways in which an instruction reaches memory.

use crate::op::{Segment, Width, vector};
use crate::{Bus, Cpu, Model};

/// The instruction did not complete, and left nothing behind that keeps it from starting again.
#[derive(Clone, Copy, Debug)]
pub struct Fault(pub u8);

pub type Outcome<T = ()> = Result<T, Fault>;

pub trait Path {
    /// Whether this path handles everything, so that a [`Fault`] is a real exception.
    const CAREFUL: bool;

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

/// Plain RAM at 16-bit offsets. Anything else fails, and the instruction runs again carefully.
pub struct Fast;

pub const RETRY: Fault = Fault(0);

impl Path for Fast {
    const CAREFUL: bool = false;

    #[inline(always)]
    fn load(&mut self, cpu: &mut Cpu, at: Location, width: Width) -> Outcome<u32> {
        let at = cpu.memory.plain(cpu.regs.segment(at.segment), at.offset as u16, width.bytes());
        Ok(cpu.memory.load(at.ok_or(RETRY)?, width))
    }

    #[inline(always)]
    fn store(&mut self, cpu: &mut Cpu, at: Location, width: Width, value: u32) -> Outcome {
        let at = cpu.memory.writable(cpu.regs.segment(at.segment), at.offset as u16, width);
        cpu.memory.store(at.ok_or(RETRY)?, width, value);
        Ok(())
    }

    #[inline(always)]
    fn probe(&self, cpu: &Cpu, at: Location, width: Width) -> Outcome {
        let at = cpu.memory.writable(cpu.regs.segment(at.segment), at.offset as u16, width);
        at.map(drop).ok_or(RETRY)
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
    pub fn check_limit(cpu: &Cpu, at: Location, length: u32) -> Outcome {
        if at.offset <= 0x1_0000 - length || cpu.model() < Model::I286 {
            Ok(())
        } else if cpu.model() >= Model::I386 && at.segment == Segment::Ss {
            Err(Fault(vector::STACK_OVERRUN))
        } else {
            Err(Fault(vector::SEGMENT_OVERRUN))
        }
    }

    fn linear(cpu: &Cpu, at: Location, index: usize) -> u32 {
        let offset = (at.offset as u16).wrapping_add(index as u16);
        u32::from(cpu.regs.segment(at.segment)) * 16 + u32::from(offset)
    }

    fn plain(cpu: &Cpu, at: Location, length: usize) -> Option<u32> {
        let start = cpu.memory.plain(cpu.regs.segment(at.segment), at.offset as u16, length as u32);
        start.map(|start| start as u32)
    }

    #[inline(never)]
    pub fn load_bytes(&mut self, cpu: &mut Cpu, at: Location, bytes: &mut [u8]) {
        if let Some(start) = Self::plain(cpu, at, bytes.len()) {
            return cpu.memory.read(start, bytes);
        }
        for (index, byte) in bytes.iter_mut().enumerate() {
            *byte = cpu.memory.guest_read(self.bus, Self::linear(cpu, at, index));
        }
    }

    #[inline(never)]
    pub fn store_bytes(&mut self, cpu: &mut Cpu, at: Location, bytes: &[u8]) {
        for (index, &byte) in bytes.iter().enumerate() {
            cpu.memory.guest_write(self.bus, Self::linear(cpu, at, index), byte, self.patches);
        }
    }
}

impl Path for Careful<'_> {
    const CAREFUL: bool = true;

    #[inline]
    fn load(&mut self, cpu: &mut Cpu, at: Location, width: Width) -> Outcome<u32> {
        self.probe(cpu, at, width)?;
        Fast.load(cpu, at, width).or_else(|_| {
            let mut bytes = [0; 4];
            self.load_bytes(cpu, at, &mut bytes[..width.bytes() as usize]);
            Ok(u32::from_le_bytes(bytes))
        })
    }

    #[inline]
    fn store(&mut self, cpu: &mut Cpu, at: Location, width: Width, value: u32) -> Outcome {
        self.probe(cpu, at, width)?;
        if Fast.store(cpu, at, width, value).is_err() {
            self.store_bytes(cpu, at, &value.to_le_bytes()[..width.bytes() as usize]);
        }
        Ok(())
    }

    #[inline]
    fn probe(&self, cpu: &Cpu, at: Location, width: Width) -> Outcome {
        Self::check_limit(cpu, at, width.bytes())
    }
}
