//! The registers as GDB sees them: an i386's, with the program counter as a linear address.

use gdbstub::arch::{Arch, Registers as GdbRegisters};
use rundos_cpu::x87::Float80;
use rundos_cpu::{Cpu, FarPtr};

use crate::debugger::expression::from_linear;
use crate::registers::Register;

/// The `i8086` architecture makes GDB disassemble 16-bit code.
const DESCRIPTION: &str = include_str!("target.xml");

/// GDB's first sixteen registers. The ninth is the program counter.
const CORE: [&str; 16] = [
    "EAX", "ECX", "EDX", "EBX", "ESP", "EBP", "ESI", "EDI", "IP", "FLAGS", "CS", "SS", "DS", "ES",
    "FS", "GS",
];
const PC: usize = 8;

pub(super) enum RealMode {}

impl Arch for RealMode {
    type Usize = u32;
    type Registers = RegisterFile;
    type BreakpointKind = usize;
    type RegId = ();

    fn target_description_xml() -> Option<&'static str> {
        Some(DESCRIPTION)
    }
}

/// In the order of `target.xml`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct RegisterFile {
    core: [u32; 16],
    stack: [[u8; 10]; 8],
    /// The control, status and tag words, then the last instruction's addresses and opcode.
    x87: [u32; 8],
    /// IP, then SS:SP, DS:DX, DS:SI and ES:DI as linear addresses.
    extra: [u32; 5],
}

fn core_registers() -> impl Iterator<Item = Register> {
    CORE.into_iter().filter_map(Register::named)
}

impl RegisterFile {
    pub fn of(cpu: &Cpu) -> Self {
        let (mut file, regs) = (Self::default(), &cpu.regs);
        for (slot, register) in file.core.iter_mut().zip(core_registers()) {
            *slot = register.get(regs);
        }
        file.core[PC] = regs.cs_ip().linear();
        let ip = FarPtr::new(0, regs.ip());
        file.extra =
            [ip, regs.ss_sp(), regs.ds_dx(), regs.ds_si(), regs.es_di()].map(FarPtr::linear);
        file.x87[2] = 0xFFFF;
        if let Some(fpu) = cpu.fpu() {
            file.stack = std::array::from_fn(|index| fpu.register(index as u8).to_le_bytes());
            let (opcode, last) = fpu.last_operation();
            let [control, status, tags] =
                [fpu.control_word(), fpu.status_word(), fpu.tag_word()].map(u32::from);
            file.x87 = [control, status, tags, 0, last.instruction, 0, last.operand, opcode.into()];
        }
        file
    }

    /// GDB sends all registers when it changes one, so those that follow from others count only
    /// if they differ from what it was told.
    pub fn apply(&self, cpu: &mut Cpu) {
        let told = Self::of(cpu);
        for (&value, register) in self.core.iter().zip(core_registers()) {
            register.set(&mut cpu.regs, value);
        }
        cpu.regs.set_ip(self.extra[0] as u16);
        if self.core[PC] != told.core[PC] {
            let (linear, segment) = (self.core[PC], cpu.regs.cs());
            let offset = u16::try_from(linear.wrapping_sub(u32::from(segment) << 4));
            cpu.regs.set_cs_ip(offset.map_or(from_linear(linear), |ip| FarPtr::new(segment, ip)));
        }
        if let Some(fpu) = cpu.fpu_mut() {
            for (index, bytes) in (0..).zip(self.stack) {
                fpu.set_register(index, Float80::from_le_bytes(bytes));
            }
            fpu.set_control_word(self.x87[0] as u16);
            fpu.set_status_word(self.x87[1] as u16);
            fpu.set_tag_word(self.x87[2] as u16);
        }
    }
}

impl GdbRegisters for RegisterFile {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.core[PC]
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        let bytes = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let parts: [Vec<u8>; 4] =
            [bytes(&self.core), self.stack.concat(), bytes(&self.x87), bytes(&self.extra)];
        parts.into_iter().flatten().map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, mut bytes: &[u8]) -> Result<(), ()> {
        fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], ()> {
            bytes.split_off(..N).and_then(|taken| taken.try_into().ok()).ok_or(())
        }
        for word in &mut self.core {
            *word = u32::from_le_bytes(take(&mut bytes)?);
        }
        for register in &mut self.stack {
            *register = take(&mut bytes)?;
        }
        for word in self.x87.iter_mut().chain(&mut self.extra) {
            *word = u32::from_le_bytes(take(&mut bytes)?);
        }
        Ok(())
    }
}
