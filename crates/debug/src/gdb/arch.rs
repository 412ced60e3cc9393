//! The registers as GDB sees them: an i386's, with the program counter as one of its addresses.

use gdbstub::arch::{Arch, Registers as GdbRegisters};
use rundos_cpu::Cpu;
use rundos_cpu::x87::Float80;

use super::inferior::Inferior;
use crate::Debuggee;
use crate::pointer::Pointer;
use crate::registers::Register;

/// The architecture decides whether GDB disassembles 16-bit or 32-bit code.
pub(super) fn description(is_32_bit: bool) -> String {
    include_str!("target.xml").replace("i8086", if is_32_bit { "i386" } else { "i8086" })
}

/// GDB's first sixteen registers. The ninth is the program counter.
const CORE: [&str; 16] = [
    "EAX", "ECX", "EDX", "EBX", "ESP", "EBP", "ESI", "EDI", "IP", "FLAGS", "CS", "SS", "DS", "ES",
    "FS", "GS",
];
const PC: usize = 8;

pub(super) enum X86 {}

impl Arch for X86 {
    type Usize = u32;
    type Registers = RegisterFile;
    type BreakpointKind = usize;
    type RegId = ();
}

/// In the order of `target.xml`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct RegisterFile {
    core: [u32; 16],
    stack: [[u8; 10]; 8],
    /// The control, status and tag words, then the last instruction's addresses and opcode.
    x87: [u32; 8],
    /// IP, then SS:SP, DS:DX, DS:SI and ES:DI as addresses, then the bases of CS, SS, DS and ES.
    extra: [u32; 9],
    /// GDB can read `target.xml`. If not, it knows only the registers before those.
    is_described: bool,
}

fn core_registers() -> impl Iterator<Item = Register> {
    CORE.into_iter().filter_map(Register::named)
}

impl RegisterFile {
    pub fn of(inferior: &Inferior) -> Self {
        let (mut file, cpu) = (Self::default(), inferior.run().machine.cpu());
        let regs = &cpu.regs;
        file.is_described = inferior.features.has_xml;
        for (slot, register) in file.core.iter_mut().zip(core_registers()) {
            *slot = register.get(regs);
        }
        file.core[PC] = inferior.stands_for.unwrap_or(inferior.view.pc);
        if inferior.view.has_long_result {
            file.core[0] = u32::from(regs.dx()) << 16 | u32::from(regs.ax());
        }
        let pairs = [
            (regs.ss(), regs.esp()),
            (regs.ds(), regs.edx()),
            (regs.ds(), regs.esi()),
            (regs.es(), regs.edi()),
        ];
        let [stack, dx, si, di] =
            pairs.map(|(segment, offset)| Pointer::loaded(cpu, segment, offset));
        let (code, address) = (Pointer::pc(cpu), |at| inferior.space.data(at));
        file.extra = [
            code.offset,
            address(stack),
            address(dx),
            address(si),
            address(di),
            code.base,
            stack.base,
            dx.base,
            di.base,
        ];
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
    pub fn apply(&self, inferior: &mut Inferior) -> Option<()> {
        let told = Self::of(inferior);
        if !self.is_described {
            let whole = Self { extra: told.extra, is_described: true, ..self.clone() };
            return whole.apply_to(Self { is_described: true, ..told }, inferior);
        }
        self.apply_to(told, inferior)
    }

    fn apply_to(&self, told: Self, inferior: &mut Inferior) -> Option<()> {
        if *self == told {
            return Some(());
        }
        let mut target = None;
        if self.core[PC] != told.core[PC] {
            target = Some(inferior.space.linear(inferior.run(), self.core[PC])?);
        }
        inferior.modify(|cpu| self.change(cpu, &told, target))?;
        inferior.stands_for.take_if(|_| target.is_some());
        Some(())
    }

    fn change(&self, cpu: &mut Cpu, told: &Self, target: Option<u32>) {
        for (index, register) in core_registers().enumerate() {
            if index != PC && self.core[index] != told.core[index] {
                register.set(&mut cpu.regs, self.core[index]);
            }
        }
        let mut next = Pointer::pc(cpu).with_offset(self.extra[0]);
        if let Some(linear) = target {
            next = next.with_offset(linear.wrapping_sub(next.base));
            if next.linear() != linear && !next.is_protected {
                next = Pointer::from_linear(linear);
            }
        }
        next.jump(cpu);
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
        parts
            .into_iter()
            .take(3 + usize::from(self.is_described))
            .flatten()
            .map(Some)
            .for_each(write_byte);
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
        for word in &mut self.x87 {
            *word = u32::from_le_bytes(take(&mut bytes)?);
        }
        self.is_described = !bytes.is_empty();
        for word in self.extra.iter_mut().filter(|_| self.is_described) {
            *word = u32::from_le_bytes(take(&mut bytes)?);
        }
        Ok(())
    }
}
