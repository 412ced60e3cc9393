//! What the code at CS:IP reads and writes.

use std::ops::Range;

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic, OpKind, Register};
use rundos_cpu::{Cpu, Segment};

use crate::{ROM_SEGMENT, bda};

/// The most instructions in a tight loop.
const MAX_LENGTH: usize = 12;
/// A delay routine and its calibration lie within so many bytes.
const TWIN_DISTANCE: u32 = 256;
const TICK_COUNT: Range<u32> = bda::TICKS..bda::BREAK_FLAG;
const RING_ENDS: Range<u32> = bda::RING_HEAD..bda::RING;

/// A short loop of plain arithmetic, with no calls and no ports.
#[derive(Clone, Copy, Default)]
pub struct TightLoop {
    /// Its linear address, and its size in bytes.
    pub start: u32,
    pub length: u32,
    /// Whether it counts its laps.
    pub counts: bool,
    pub reads_ticks: bool,
    /// Whether it does nothing but count in a register.
    pub only_counts: bool,
    pub reads_bios_data: bool,
    pub reads_ring: bool,
}

fn decode(cpu: &Cpu, ip: u32) -> Instruction {
    let (segment, mut bytes) = (cpu.segment_descriptor(Segment::Cs), [0; 15]);
    cpu.memory.read(segment.base().wrapping_add(ip), &mut bytes);
    let bitness = if segment.is_big() { 32 } else { 16 };
    Decoder::with_ip(bitness, &bytes, ip.into(), DecoderOptions::NONE).decode()
}

fn register_value(cpu: &Cpu, register: Register) -> Option<u64> {
    let (regs, base) = (&cpu.regs, |segment| cpu.segment_descriptor(segment).base());
    let value = match register {
        Register::BX => regs.bx().into(),
        Register::BP => regs.bp().into(),
        Register::SI => regs.si().into(),
        Register::DI => regs.di().into(),
        Register::AL => regs.al().into(),
        Register::ES => base(Segment::Es),
        Register::CS => base(Segment::Cs),
        Register::SS => base(Segment::Ss),
        Register::DS => base(Segment::Ds),
        Register::FS => base(Segment::Fs),
        Register::GS => base(Segment::Gs),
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
fn touches(instruction: &Instruction, cpu: &Cpu, range: Range<u32>) -> bool {
    (0..instruction.op_count())
        .filter_map(|operand| {
            instruction.virtual_address(operand, 0, |register, _, _| register_value(cpu, register))
        })
        .any(|linear| range.contains(&(linear as u32)))
}

pub fn reads_tick_count(cpu: &Cpu) -> bool {
    touches(&decode(cpu, cpu.regs.eip()), cpu, TICK_COUNT)
}

pub fn reads_key_ring(cpu: &Cpu) -> bool {
    cpu.regs.cs() != ROM_SEGMENT && touches(&decode(cpu, cpu.regs.eip()), cpu, RING_ENDS)
}

fn is_jump(instruction: &Instruction) -> bool {
    matches!(instruction.op0_kind(), OpKind::NearBranch16 | OpKind::NearBranch32)
        && instruction.mnemonic() != Mnemonic::Call
}

fn target(jump: &Instruction) -> u32 {
    jump.near_branch_target() as u32
}

fn is_count(instruction: &Instruction) -> bool {
    [Mnemonic::Inc, Mnemonic::Dec, Mnemonic::Nop].contains(&instruction.mnemonic())
        && instruction.op0_kind() != OpKind::Memory
}

fn changes_count(instruction: &Instruction) -> bool {
    use Mnemonic::*;
    [Inc, Dec, Add, Sub, Loop, Loope, Loopne].contains(&instruction.mnemonic())
}

fn is_plain(instruction: &Instruction) -> bool {
    use Mnemonic::*;
    is_jump(instruction)
        || [Mov, Cmp, Test, Add, Adc, Sub, Sbb, Inc, Dec, And, Or, Xor, Nop, Sti, Cli]
            .contains(&instruction.mnemonic())
}

/// The plain instructions from `ip` on.
fn plain_code(cpu: &Cpu, ip: u32) -> impl Iterator<Item = Instruction> {
    let code =
        std::iter::successors(Some(decode(cpu, ip)), |last| Some(decode(cpu, last.next_ip32())));
    code.take(MAX_LENGTH).take_while(is_plain)
}

impl TightLoop {
    pub fn around(cpu: &Cpu) -> Option<Self> {
        let ip = cpu.regs.eip();
        let last = plain_code(cpu, ip).find(|code| is_jump(code) && target(code) <= ip)?;
        let start = cpu.linear_ip().wrapping_sub(ip - target(&last));
        let length = last.next_ip32().wrapping_sub(target(&last));
        let mut found = Self { start, length, only_counts: true, ..Self::default() };
        for code in plain_code(cpu, target(&last)) {
            found.only_counts &= is_jump(&code) || is_count(&code);
            found.counts |= changes_count(&code);
            found.reads_ticks |= touches(&code, cpu, TICK_COUNT);
            found.reads_bios_data |= touches(&code, cpu, bda::AREA);
            found.reads_ring |= touches(&code, cpu, RING_ENDS);
            if code.ip32() == last.ip32() {
                return Some(found);
            }
        }
        None
    }

    /// Where loops of the same instructions start nearby, whatever addresses they read.
    pub fn twins(self, cpu: &Cpu) -> Vec<u32> {
        let base = cpu.segment_descriptor(Segment::Cs).base();
        let shape = |start: u32| {
            let end = start.checked_add(self.length)?;
            let code: Vec<_> =
                plain_code(cpu, start).take_while(|code| code.ip32() < end).collect();
            code.last().filter(|last| last.next_ip32() == end && target(last) == start)?;
            Some(code.iter().map(Instruction::code).collect::<Vec<_>>())
        };
        let own = self.start.wrapping_sub(base);
        let Some(wanted) = shape(own) else { return Vec::new() };
        let nearby = own.saturating_sub(TWIN_DISTANCE)..own.saturating_add(TWIN_DISTANCE);
        let twins = nearby.filter(|&start| start != own && shape(start).as_ref() == Some(&wanted));
        twins.map(|start| base.wrapping_add(start)).collect()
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
        let instruction = decode(cpu, cpu.regs.eip());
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
