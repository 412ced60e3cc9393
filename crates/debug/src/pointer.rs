//! A segment and an offset, with what it takes to follow them in either mode of the processor.

use std::fmt;

use rundos_cpu::{Cpu, Disassembly, FarPtr, FarPtr32, Registers, Transfer};
use rundos_pc::ROM_SEGMENT;

/// The first address that real mode cannot reach.
const REAL_MODE_END: u32 = 0x10_FFF0;

/// Beyond all memory.
const NOWHERE: u32 = 0x8000_0000;

/// The first linear address that the program cannot reach.
pub(crate) fn memory_end(cpu: &Cpu) -> u32 {
    if cpu.has_been_protected() { cpu.memory.size() } else { REAL_MODE_END }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Pointer {
    /// In protected mode, a selector.
    pub segment: u16,
    pub offset: u32,
    /// The linear address of the segment.
    pub base: u32,
    /// Offsets have 32 bits.
    pub is_wide: bool,
    pub is_protected: bool,
}

impl From<FarPtr> for Pointer {
    fn from(FarPtr { segment, offset }: FarPtr) -> Self {
        Self { segment, offset: offset.into(), base: u32::from(segment) << 4, ..Self::default() }
    }
}

impl Pointer {
    pub fn real(segment: u16, offset: u32) -> Self {
        Self::from(FarPtr::new(segment, 0)).with_offset(offset)
    }

    /// `None` for a selector that has no descriptor.
    pub fn protected(cpu: &Cpu, segment: u16, offset: u32) -> Option<Self> {
        let descriptor = cpu.descriptor(segment).filter(|it| !it.is_system())?;
        let is_wide = descriptor.is_big() || !descriptor.is_code() && descriptor.limit() > 0xFFFF;
        let start =
            Self { segment, offset: 0, base: descriptor.base(), is_wide, is_protected: true };
        Some(start.with_offset(offset))
    }

    /// In the mode that the processor is in.
    pub fn resolve(cpu: &Cpu, segment: u16, offset: u32) -> Option<Self> {
        match cpu.is_protected() {
            true => Self::protected(cpu, segment, offset),
            false => Some(Self::real(segment, offset)),
        }
    }

    /// A bad selector leads nowhere.
    #[inline]
    pub fn in_mode(cpu: &Cpu, is_protected: bool, segment: u16, offset: u32) -> Self {
        if !is_protected {
            return Self::real(segment, offset);
        }
        let (base, is_wide) = (NOWHERE, offset > 0xFFFF);
        Self::protected(cpu, segment, offset).unwrap_or(Self {
            segment,
            offset,
            base,
            is_wide,
            is_protected,
        })
    }

    /// For a segment that a register holds.
    pub fn loaded(cpu: &Cpu, segment: u16, offset: u32) -> Self {
        Self::in_mode(cpu, cpu.is_protected(), segment, offset)
    }

    /// Another segment and offset, in the same mode as this.
    pub fn beside(self, cpu: &Cpu, segment: u16, offset: u32) -> Self {
        Self::in_mode(cpu, self.is_protected, segment, offset)
    }

    pub fn code(cpu: &Cpu, registers: &Registers) -> Self {
        Self::loaded(cpu, registers.cs(), registers.eip())
    }

    /// The next instruction.
    pub fn pc(cpu: &Cpu) -> Self {
        Self::code(cpu, &cpu.regs)
    }

    /// Where an instruction was when it ran.
    pub fn of_step(step: &rundos_cpu::flow::Step) -> Self {
        let (FarPtr32 { segment, offset }, base) = (step.at(), step.base());
        Self { segment, offset, base, is_wide: step.is_32_bit(), is_protected: step.is_protected() }
    }

    pub fn stack(cpu: &Cpu) -> Self {
        Self::loaded(cpu, cpu.regs.ss(), cpu.regs.esp())
    }

    /// Where a transfer came from, and where it went.
    pub fn ends(cpu: &Cpu, transfer: Transfer) -> [Self; 2] {
        [transfer.origin(), transfer.target()]
            .map(|at| Self::in_mode(cpu, transfer.is_protected(), at.segment, at.offset))
    }

    /// With a small offset if real mode can reach it.
    pub fn from_linear(linear: u32) -> Self {
        let segment = (linear >> 4).min(0xFFFF);
        match linear {
            ..REAL_MODE_END => FarPtr::new(segment as u16, (linear - segment * 16) as u16).into(),
            _ => Self::flat(linear),
        }
    }

    fn flat(linear: u32) -> Self {
        Self { offset: linear, is_wide: true, ..Self::default() }
    }

    pub fn linear(self) -> u32 {
        self.base.wrapping_add(self.offset)
    }

    pub fn is_in_segment_of(self, other: Self) -> bool {
        (self.segment, self.is_protected) == (other.segment, other.is_protected)
    }

    /// Whether this is in the BIOS, the kernel or the DPMI host.
    pub fn is_in_rom(self) -> bool {
        self.base == u32::from(ROM_SEGMENT) << 4
    }

    pub fn with_offset(self, offset: u32) -> Self {
        Self { offset: if self.is_wide { offset } else { offset & 0xFFFF }, ..self }
    }

    /// Advances the offset, which wraps within the segment.
    pub fn plus(self, bytes: u32) -> Self {
        self.with_offset(self.offset.wrapping_add(bytes))
    }

    /// The address so many bytes on, in the same segment while that reaches.
    pub fn onward(self, bytes: u32) -> Self {
        let next = self.plus(bytes);
        let linear = self.linear().saturating_add(bytes);
        if next.linear() == linear { next } else { Self::from_linear(linear) }
    }

    /// The bytes of an offset, and of a word on the stack, in this code segment.
    pub fn word_size(self) -> u32 {
        if self.is_wide { 4 } else { 2 }
    }

    /// Makes this the next instruction.
    pub fn jump(self, cpu: &mut Cpu) {
        cpu.regs.set_cs_eip(FarPtr32::new(self.segment, self.offset));
    }

    pub fn disassemble(self, cpu: &Cpu) -> (Disassembly, Option<Self>) {
        let Self { segment, offset, base, is_wide, is_protected } = self;
        let at = FarPtr32::new(segment, offset);
        let code =
            rundos_cpu::disassemble_at(&cpu.memory, at, base, is_wide, is_protected, cpu.model());
        let target = code.target32.map(|to| match to.segment == segment {
            true => self.with_offset(to.offset),
            false => self.beside(cpu, to.segment, to.offset),
        });
        (code, target)
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.segment, self.is_wide) {
            (0, true) => write!(f, "*{:08X}", self.offset),
            (segment, true) => write!(f, "{segment:04X}:{:08X}", self.offset),
            (segment, false) => write!(f, "{segment:04X}:{:04X}", self.offset),
        }
    }
}
