//! What the code at CS:IP reads and writes.

use std::ops::Range;

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic, OpKind, Register};
use rundos_cpu::{Cpu, FarPtr, Registers};

use crate::bda;

/// The most instructions in a tight loop.
const MAX_LENGTH: usize = 12;
const TICK_COUNT: Range<u32> = bda::TICKS..bda::BREAK_FLAG;

/// A short loop of plain arithmetic, with no calls and no ports.
#[derive(Clone, Copy, Default)]
pub struct TightLoop {
    /// Whether it does nothing but count in a register.
    pub only_counts: bool,
    pub reads_bios_data: bool,
    pub reads_ring: bool,
}

fn decode(cpu: &Cpu, ip: u16) -> Instruction {
    let mut bytes = [0; 15];
    cpu.memory.read(FarPtr::new(cpu.regs.cs(), ip).linear(), &mut bytes);
    Decoder::with_ip(16, &bytes, ip.into(), DecoderOptions::NONE).decode()
}

fn register_value(regs: &Registers, register: Register) -> Option<u64> {
    let segment = |value: u16| u32::from(value) * 16;
    let value = match register {
        Register::BX => regs.bx().into(),
        Register::BP => regs.bp().into(),
        Register::SI => regs.si().into(),
        Register::DI => regs.di().into(),
        Register::AL => regs.al().into(),
        Register::ES => segment(regs.es()),
        Register::CS => segment(regs.cs()),
        Register::SS => segment(regs.ss()),
        Register::DS => segment(regs.ds()),
        Register::FS => segment(regs.fs()),
        Register::GS => segment(regs.gs()),
        _ => *[
            regs.eax(),
            regs.ecx(),
            regs.edx(),
            regs.ebx(),
            regs.esp(),
            regs.ebp(),
            regs.esi(),
            regs.edi(),
        ]
        .get((register as usize).wrapping_sub(Register::EAX as usize))?,
    };
    Some(value.into())
}

/// Whether a memory operand starts in `range`, given the registers as they are now.
fn touches(instruction: &Instruction, regs: &Registers, range: Range<u32>) -> bool {
    (0..instruction.op_count())
        .filter_map(|operand| {
            instruction.virtual_address(operand, 0, |register, _, _| register_value(regs, register))
        })
        .any(|linear| range.contains(&(linear as u32)))
}

pub fn reads_tick_count(cpu: &Cpu) -> bool {
    touches(&decode(cpu, cpu.regs.ip()), &cpu.regs, TICK_COUNT)
}

fn is_jump(instruction: &Instruction) -> bool {
    instruction.op0_kind() == OpKind::NearBranch16 && instruction.mnemonic() != Mnemonic::Call
}

fn is_count(instruction: &Instruction) -> bool {
    [Mnemonic::Inc, Mnemonic::Dec, Mnemonic::Nop].contains(&instruction.mnemonic())
        && instruction.op0_kind() != OpKind::Memory
}

fn is_plain(instruction: &Instruction) -> bool {
    use Mnemonic::*;
    is_jump(instruction)
        || [Mov, Cmp, Test, Add, Adc, Sub, Sbb, Inc, Dec, And, Or, Xor, Nop, Sti, Cli]
            .contains(&instruction.mnemonic())
}

/// The plain instructions from `ip` on.
fn plain_code(cpu: &Cpu, ip: u16) -> impl Iterator<Item = Instruction> {
    let code =
        std::iter::successors(Some(decode(cpu, ip)), |last| Some(decode(cpu, last.next_ip16())));
    code.take(MAX_LENGTH).take_while(is_plain)
}

impl TightLoop {
    pub fn around(cpu: &Cpu) -> Option<Self> {
        let (regs, ip) = (&cpu.regs, cpu.regs.ip());
        let last = plain_code(cpu, ip).find(|code| is_jump(code) && code.near_branch16() <= ip)?;
        let mut found = Self { only_counts: true, ..Self::default() };
        for code in plain_code(cpu, last.near_branch16()) {
            found.only_counts &= is_jump(&code) || is_count(&code);
            found.reads_bios_data |= touches(&code, regs, bda::AREA);
            found.reads_ring |= touches(&code, regs, bda::RING_HEAD..bda::RING);
            if code.ip16() == last.ip16() {
                return Some(found);
            }
        }
        None
    }
}

/// A digest of what the conditional jumps of one lap of a loop looked at.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Decisions {
    digest: u64,
    /// The instruction that set the flags, unless an interrupt returned them.
    flags_from: Option<Mnemonic>,
    carries: bool,
    compares: bool,
}

impl Decisions {
    /// Takes in the instruction that is about to run.
    pub fn observe(&mut self, cpu: &Cpu) {
        use Mnemonic::*;
        let instruction = decode(cpu, cpu.regs.ip());
        let seen = match instruction.mnemonic() {
            Loop | Loope | Loopne | Jcxz | Jecxz => cpu.regs.cx(),
            Jmp => return,
            _ if is_jump(&instruction) && self.flags_from.is_some() => {
                self.compares |= matches!(self.flags_from, Some(Cmp | Adc | Sbb));
                // Parity changes with almost every step of a count.
                cpu.regs.flags()
            }
            Iret => return self.flags_from = None,
            mnemonic @ (Cmp | Test | Add | Adc | Sub | Sbb | Inc | Dec | And | Or | Xor) => {
                self.carries |= matches!(mnemonic, Adc | Sbb);
                return self.flags_from = Some(mnemonic);
            }
            _ => return,
        };
        self.digest = self.digest.wrapping_mul(31).wrapping_add(seen.into());
    }

    /// A test of a count's high word looks the same for 65,536 laps.
    pub fn may_test_long_count(&self) -> bool {
        self.carries && self.compares
    }
}
