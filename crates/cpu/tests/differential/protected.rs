//! Random descriptors, and a supervisor that keeps random programs going.

use fastrand::Rng;
use rundos_cpu::{Cpu, Descriptor, Memory, Supervisor, Table, Tables};

pub const SIZE: u32 = 0x38_0000;
/// The program's code, the same from 16 bytes on, and the same as data.
pub const CODE: u16 = 0x07;
pub const SHIFTED_CODE: u16 = 0x0F;
pub const CODE_AS_DATA: u16 = 0x17;
/// The table itself as data.
const TABLE: u16 = 0x1F;
const FIRST_TAME: u16 = 4;
const FIRST_WILD: u16 = 10;
const COUNT: u16 = 16;
const READ_ONLY: u16 = 0xF1;
const EXPAND_DOWN: u16 = 0xF7;

fn numbered(index: u16) -> u16 {
    index << 3 | 7
}

/// A large writable segment.
pub fn tame_selector(rng: &mut Rng) -> u16 {
    numbered(rng.u16(FIRST_TAME..FIRST_WILD))
}

pub fn selector(rng: &mut Rng) -> u16 {
    match rng.u8(..12) {
        0 => rng.u16(..8 * COUNT + 16),
        1..4 => numbered(rng.u16(..COUNT)),
        _ => tame_selector(rng),
    }
}

fn base(rng: &mut Rng) -> u32 {
    let edges = [0, 0x9_8000, 0xA_0000, 0xE_F000, 0xF_C000, 0x20_8000, SIZE - 0x8000, 0xFFFF_8000];
    if rng.u8(..4) == 0 { edges[rng.usize(..edges.len())] } else { rng.u32(0x3_0000..0x30_0000) }
}

fn data(rng: &mut Rng, index: u16, big: bool) -> Descriptor {
    let size = Descriptor::BIG * u16::from(big != (rng.u8(..5) == 0));
    if index < FIRST_WILD {
        let limit = [0xFFFF, 0x3_FFFF, u32::MAX, u32::MAX][rng.usize(..4)];
        return Descriptor::new(base(rng), limit, Descriptor::DATA | size);
    }
    let rights = [Descriptor::DATA & !1, READ_ONLY, EXPAND_DOWN, EXPAND_DOWN, rng.u16(..0x100)];
    let limit = [rng.u32(..8), rng.u32(..0x100), 0x7FFF + rng.u32(..3), 0xFFF0 + rng.u32(..32)];
    Descriptor::new(base(rng), limit[rng.usize(..4)], rights[rng.usize(..5)] | size)
}

fn describe(cpu: &mut Cpu, selector: u16, descriptor: Descriptor) {
    let address = cpu.tables().ldt.base + u32::from(selector & !7);
    cpu.memory.write(address, &descriptor.0.to_le_bytes());
}

fn describe_code(cpu: &mut Cpu, base: u32, limit: u32, big: bool) {
    let rights = Descriptor::CODE | (Descriptor::BIG * u16::from(big));
    describe(cpu, CODE, Descriptor::new(base, limit, rights));
    describe(cpu, SHIFTED_CODE, Descriptor::new(base + 16, 0xFFFF, rights));
    describe(cpu, CODE_AS_DATA, Descriptor::new(base, 0xFFFF, Descriptor::DATA));
}

pub fn enter(cpu: &mut Cpu, rng: &mut Rng, code_base: u32, big: bool) {
    cpu.memory.grow(SIZE).unwrap();
    cpu.memory.copy(0x1_0000, Memory::LOW_SIZE, 0x8_0000);
    let ldt = Table { base: [0x800, 0x12_0000][rng.usize(..2)], limit: 8 * COUNT - 1 };
    cpu.set_tables(Tables { ldt, ..Tables::default() });
    describe_code(cpu, code_base, 0xFFFF, big);
    describe(cpu, TABLE, Descriptor::new(ldt.base, ldt.limit.into(), Descriptor::DATA));
    for index in FIRST_TAME..COUNT {
        describe(cpu, numbered(index), data(rng, index, big));
    }
    cpu.set_protected(true);
}

/// Changes a descriptor, which may be loaded, as a host would.
pub fn disturb(cpu: &mut Cpu, rng: &mut Rng, code_base: u32, big: bool) {
    match rng.u8(..12) {
        0 => describe_code(cpu, code_base, rng.u32(0x100..0x300), big),
        1..6 => describe_code(cpu, code_base, 0xFFFF, big),
        _ => {
            let index = rng.u16(FIRST_TAME..COUNT);
            describe(cpu, numbered(index), data(rng, index, big));
        }
    }
    if rng.bool() {
        cpu.reload_segments();
    }
}

/// Skips the instruction that faulted.
pub fn supervise(cpu: &mut Cpu, reason: Supervisor) {
    if matches!(reason, Supervisor::Exception(_) | Supervisor::Privileged) {
        let length = cpu.disassemble(cpu.regs.cs_eip()).length;
        cpu.regs.set_eip(cpu.regs.eip().wrapping_add(length.into()));
    }
}
