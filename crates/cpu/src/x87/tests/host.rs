//! Generated cases, run both here and on the host's own x87.
//!
//! `RUNDOS_X87_CASES` sets how many there are for each opcode.

use std::arch::asm;
use std::arch::x86_64::__cpuid;

use fastrand::Rng;

use crate::x87::decode::{Control, Function, Op, decode};
use crate::x87::float::{BIAS, Class, INTEGER_BIT};
use crate::x87::*;

const WIDE: Context = Context { instruction: 0, operand: 0, selectors: None, wide: true };
const FSAVE: u16 = 0x537;
const FRSTOR: u16 = 0x527;

/// Runs one instruction, whose memory operand if any is `[rdi]`, from and to a saved state.
fn run_on_host(opcode: u16, state: &mut [u8; MAX_OPERAND], memory: &mut [u8; MAX_OPERAND]) {
    // SAFETY: the table has a four-byte entry for each opcode, callers pass only defined ones with
    // no exception pending, and both buffers fit any operand. FNSAVE leaves the x87 initialised.
    unsafe {
        asm!(
            "lea rax, [rip + 2f]",
            "lea rax, [rax + 4 * rdx]",
            "frstor [rsi]",
            "call rax",
            "fnsave [rsi]",
            "jmp 3f",
            "2:",
            ".irp escape, 0xD8, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD, 0xDE, 0xDF",
            ".irp high, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
            ".irp low, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
            ".byte \\escape, \\high * 16 + \\low, 0xC3, 0xCC",
            ".endr",
            ".endr",
            ".endr",
            "3:",
            in("rdx") usize::from(opcode & 0x7FF),
            in("rsi") state.as_mut_ptr(),
            in("rdi") memory.as_mut_ptr(),
            clobber_abi("C"),
        );
    }
}

/// Bits in runs, which find the carries and ties that uniform bits miss.
fn bits(random: &mut Rng) -> u64 {
    let (shift, other) = (random.u32(..64), random.u32(..64));
    match random.u8(..8) {
        0 => 0,
        1 => u64::MAX << shift,
        2 => 1 << shift | 1 << other,
        3 => u64::MAX << shift ^ 1 << other,
        4 => random.u64(..) << shift,
        5 => random.u64(..) >> shift,
        _ => random.u64(..),
    }
}

fn number(random: &mut Rng) -> Float80 {
    let edges = [0, 0x7FFF, BIAS - 1023, BIAS + 1023, BIAS - 127, BIAS + 127, BIAS + 63, BIAS / 2];
    let exponent = match random.u8(..16) {
        0 | 1 => 0,
        2 => 0x7FFF,
        3 => random.i32(..0x8000).max(1),
        4..8 => edges[random.usize(..edges.len())] + (random.i32(-70..70) >> random.u8(..6)),
        8..11 => BIAS + random.i32(-70..70),
        _ => BIAS + random.i32(-3..3),
    };
    let exponent = exponent.clamp(0, 0x7FFF) as u16;
    let integer = (exponent != 0) != (random.u8(..24) == 0);
    let significand = bits(random) & !INTEGER_BIT | u64::from(integer) << 63;
    Float80::new(random.bool(), exponent, significand)
}

fn state(random: &mut Rng, all_masked: bool) -> Fpu {
    let mut fpu = Fpu::default();
    let masks = if all_masked || random.bool() { EXCEPTIONS } else { 0 };
    fpu.set_control_word(random.u16(..) | masks);
    fpu.set_status_word(random.u16(..) & !(EXCEPTIONS | STACK_FAULT));
    fpu.registers = std::array::from_fn(|_| number(random));
    fpu.occupied = match random.u8(..8) {
        0 => random.u8(..),
        _ => !(1 << fpu.physical(7)),
    };
    fpu
}

fn memory(random: &mut Rng) -> [u8; MAX_OPERAND] {
    let mut bytes = [0; MAX_OPERAND];
    random.fill(&mut bytes);
    match random.u8(..5) {
        0 => bytes[..10].copy_from_slice(&number(random).to_le_bytes()),
        1 => bytes[..8].copy_from_slice(&number(random).to_f64().to_le_bytes()),
        2 => bytes[..4].copy_from_slice(&(number(random).to_f64() as f32).to_le_bytes()),
        3 => bytes[..8].copy_from_slice(&bits(random).to_le_bytes()),
        _ => {}
    }
    bytes
}

fn is_transcendental(op: Op) -> bool {
    use Function::*;
    matches!(
        op,
        Op::Function(PowerOfTwoMinusOne | Logarithm | LogarithmOfOnePlus | Arctangent)
            | Op::Function(Circular(_) | SineAndCosine)
    )
}

/// Whether two results are equal or neighbours.
fn within_one_unit(a: Float80, b: Float80) -> bool {
    let rank = |x: Float80| u128::from(x.exponent()) << 63 | u128::from(x.significand << 1 >> 1);
    a.negative() == b.negative() && rank(a).abs_diff(rank(b)) <= 1
}

/// Cases in which the manuals define nothing, or the host differs from a 387.
fn is_open(op: Op, opcode: u16, before: &Fpu, intel: bool) -> bool {
    let exponent = |index| i32::from(before.register(index).exponent()) - BIAS;
    let ordinary = |index| before.register(index).class() == Class::Normal;
    match op {
        // This alias of FSTP does not report an empty stack on later chips.
        Op::StoreRegister { .. } => opcode >> 8 == 1 && before.is_empty(0),
        Op::Function(Function::PowerOfTwoMinusOne | Function::LogarithmOfOnePlus) if !intel => {
            exponent(0) > -3 || !ordinary(0)
        }
        Op::Function(Function::Remainder | Function::NearestRemainder) if !intel => {
            !ordinary(1) || exponent(0) - exponent(1) >= 64
        }
        _ => false,
    }
}

/// Runs one case on both, and describes it if they disagree.
fn disagreement(opcode: u16, random: &mut Rng, intel: bool) -> Option<String> {
    let op = decode(opcode);
    let approximate = is_transcendental(op);
    let mut before = state(random, !intel);
    if approximate {
        // Or a difference in the last place could wrap the exponent of one result only.
        before.control |= OVERFLOW | UNDERFLOW;
    }
    let input = memory(random);
    if is_open(op, opcode, &before, intel) {
        return None;
    }

    let (mut image, mut host_memory) = ([0; MAX_OPERAND], input);
    before.clone().execute(FSAVE, &mut image, WIDE);
    run_on_host(opcode, &mut image, &mut host_memory);
    let mut host = Fpu::default();
    host.execute(FRSTOR, &mut image, WIDE);
    let host_word = |at: usize| u16::from_le_bytes([image[at], image[at + 1]]);

    let (mut ours, mut our_memory) = (before.clone(), input);
    if ours.execute(opcode, &mut our_memory, WIDE) != Effect::Store {
        our_memory = input;
    }
    if matches!(op, Op::Control(Control::Save | Control::StoreEnvironment)) {
        // The host stores its addresses in the protected-mode layout.
        our_memory[12..28].copy_from_slice(&host_memory[12..28]);
    }

    let same_registers = (0..8).all(|index| {
        let (a, b) = (ours.register(index), host.register(index));
        a == b || approximate && ours.status & INEXACT != 0 && within_one_unit(a, b)
    });
    let mut open_bits = if approximate || !intel { C1 } else { 0 };
    let at_the_edge = |x: Float80| x.exponent() == 1 || x.exponent() == 0x7FFE;
    if approximate && (ours.registers != host.registers || at_the_edge(ours.register(0))) {
        open_bits |= OVERFLOW | UNDERFLOW;
    }
    let agree = same_registers
        && our_memory == host_memory
        && ours.control_word() == host_word(0)
        && (ours.status_word() ^ host_word(4)) & !open_bits == 0
        && (ours.tag_word() == host_word(8) || approximate && ours.occupied == host.occupied);
    let show = |fpu: &Fpu, memory: &[u8]| {
        let [x, y] = [0, 1].map(|index| fpu.register(index));
        let [x, y] = [x, y].map(|r| format!("{:04X}:{:016X}", r.sign_exponent, r.significand));
        let (status, tags) = (fpu.status_word(), fpu.tag_word());
        format!("status {status:04X} tags {tags:04X} {x} {y} {:02X?}", &memory[..10])
    };
    (!agree).then(|| {
        format!(
            "{opcode:03X} {op:?}, control {:04X}\n from {}\n ours {}\n host {}",
            before.control,
            show(&before, &input),
            show(&ours, &our_memory),
            show(&host, &host_memory),
        )
    })
}

#[test]
fn agrees_with_the_host() {
    let cases = std::env::var("RUNDOS_X87_CASES").map_or(1500, |count| count.parse().unwrap());
    // Other makers' chips are held only to what the manuals say of masked exceptions.
    let intel = __cpuid(0).ebx.to_le_bytes() == *b"Genu";
    let mut failures = Vec::new();
    for opcode in (0..0x800).filter(|opcode| opcode & 0xC0 == 0xC0 || opcode & 0xC7 == 7) {
        let weight = match decode(opcode) {
            Op::Undefined => 0,
            Op::Function(_) => 8,
            _ => 1,
        };
        let mut random = Rng::with_seed(opcode.into());
        let found = (0..cases * weight).filter_map(|_| disagreement(opcode, &mut random, intel));
        failures.extend(found.take(2));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Gives how many of the cases took the quick way.
fn check_quick<const SHAPE: u16>() -> usize {
    let mut random = Rng::with_seed(SHAPE.into());
    let cases = (0..20_000).filter(|_| {
        let (mut quick, mut bytes, other) =
            (state(&mut random, false), memory(&mut random), random.u8(..8));
        quick.control &= 0x03FF;
        let mut general = quick.clone();
        let Some(stored) =
            quick.quick::<SHAPE>(other, u64::from_le_bytes(*bytes.first_chunk().unwrap()))
        else {
            assert_eq!(quick, general);
            return false;
        };
        let opcode = SHAPE | u16::from(other);
        quick.note_operation(opcode, WIDE);
        if general.execute(opcode, &mut bytes, WIDE) == Effect::Store {
            let length = operand(opcode, false).length();
            assert_eq!(stored.to_le_bytes()[..length], bytes[..length], "{opcode:03X}");
        }
        assert_eq!(quick, general, "{opcode:03X}");
        true
    });
    cases.count()
}

#[test]
fn the_quick_way_agrees_with_the_general_one() {
    macro_rules! check {
        ($($shape:literal)*) => {$(assert!(check_quick::<$shape>() > 500, "{:03X}", $shape);)*};
    }
    check!(0x000 0x018 0x408 0x420 0x438 0x0C0 0x0D0 0x0E8 0x4F0 0x6C8 0x6E0);
    check!(0x100 0x110 0x500 0x518 0x1C0 0x5D8 0x1C8);
}
