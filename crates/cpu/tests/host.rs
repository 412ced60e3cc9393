//! Checks the 386 against the processor that runs the test, on generated instructions.

#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

mod support;

use std::arch::asm;
use std::ffi::c_void;

use fastrand::Rng;
use rundos_cpu::{Cpu, EmptyBus, Model, Tuning, disassemble};
use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap_anonymous, mprotect};
use support::{ENGINES, START, machine};

const CASES: usize = 40_000;
const SLOT: usize = 16;
const CF: u16 = 0x001;
const AF: u16 = 0x010;
const ZF: u16 = 0x040;
const OF: u16 = 0x800;
const ALL: u16 = 0x8D5;
/// EAX, ECX, EDX, EBX and ESI. EDI points into the middle of the memory.
const REGISTERS: [u8; 5] = [0, 1, 2, 3, 6];
const MIDDLE: usize = 32;
const DATA: u32 = 0x8000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct State {
    regs: [u32; 5],
    flags: u16,
    memory: [u8; 2 * MIDDLE],
}

struct Case {
    /// Without size prefixes, which mean the opposite on the host.
    body: Vec<u8>,
    wide: bool,
    state: State,
    defined_flags: u16,
}

fn value(rng: &mut Rng) -> u32 {
    let edges = [0, 0x7F, 0xFF, 0x7FFF, 0xFFFF, 0x7FFF_FFFF, u32::MAX];
    match rng.u8(..3) {
        0 => edges[rng.usize(..edges.len())].wrapping_add(rng.u32(..2)),
        1 => rng.u32(..) >> rng.u32(..32),
        _ => rng.u32(..),
    }
}

fn generate(rng: &mut Rng) -> Case {
    let mut state =
        State { regs: [0; 5].map(|_| value(rng)), flags: rng.u16(..) & ALL, memory: [0; 64] };
    rng.fill(&mut state.memory);
    let (wide, word_form, group) = (rng.u8(..4) != 0, rng.u8(..2), rng.u8(..8));
    let full = if wide { 4 } else { 2 };
    let size = if word_form == 0 { 1 } else { full };
    let (index, other) = (rng.usize(..5), REGISTERS[rng.usize(..5)]);
    let (reg, in_memory) = (REGISTERS[index], rng.u8(..3) == 0);
    let modrm = |reg: u8| reg << 3 | if in_memory { 7 } else { 0xC0 | other };
    let immediate = value(rng).to_le_bytes();
    let with = |head: &[u8], bytes: usize| [head, &immediate[..bytes]].concat();
    let logic = if matches!(group, 1 | 4 | 6) { ALL & !AF } else { ALL };
    let count = state.regs[1] as u8 & 31;

    let (body, defined_flags) = match rng.u8(..16) {
        0 => (vec![group * 8 + 2 * rng.u8(..2) + word_form, modrm(reg)], logic),
        1 => (with(&[0x80 + word_form, modrm(group)], size), logic),
        2 => (with(&[0x83, modrm(group)], 1), logic),
        3 => (vec![0xFE + word_form, modrm(group & 1)], ALL),
        4 => (vec![0xD0 + word_form, modrm(group)], if group < 4 { ALL } else { ALL & !AF }),
        5 => {
            let lost =
                if matches!(group, 4..=6) && usize::from(count) >= 8 * size { CF } else { 0 };
            (vec![0xD2 + word_form, modrm(group)], ALL & !(AF | OF | lost))
        }
        6 => {
            let defined =
                [ALL & !AF, ALL & !AF, ALL, ALL, CF | OF, CF | OF, 0, 0][usize::from(group)];
            (with(&[0xF6 + word_form, modrm(group)], if group < 2 { size } else { 0 }), defined)
        }
        7 => (with(&[0x69, modrm(reg)], full), CF | OF),
        8 => (vec![0x0F, 0xAF, modrm(reg)], CF | OF),
        9 => (vec![0x0F, 0xB6 + (group & 1) * 8 + word_form, modrm(reg)], ALL),
        10 => (vec![0x0F, 0x90 + rng.u8(..16), modrm(0)], ALL),
        11 if rng.bool() => (with(&[0x0F, 0xBA, modrm(4 | group)], 1), CF | ZF),
        11 => {
            state.regs[index] = rng.i32(-200..200) as u32;
            (vec![0x0F, 0xA3 + (group & 3) * 8, modrm(reg)], CF | ZF)
        }
        12 => {
            let count = rng.u8(..8 * full as u8);
            state.regs[1] = state.regs[1] & !31 | u32::from(count);
            let opcode = 0xA4 + (group & 1) * 8;
            let body = [vec![0x0F, opcode, modrm(reg), count], vec![0x0F, opcode + 1, modrm(reg)]];
            (
                body[usize::from(word_form)].clone(),
                if count > 1 { ALL & !(AF | OF) } else { ALL & !AF },
            )
        }
        13 => (vec![0x0F, 0xBC + word_form, modrm(reg)], ZF),
        14 => {
            let scaled = rng.u8(..4) << 6 | REGISTERS[rng.usize(..5)] << 3 | other;
            (with(&[0x8D, 0x84 | reg << 3, scaled], 4), ALL)
        }
        _ if group < 2 => (vec![0x98 + group], ALL),
        _ => (vec![0x84 + 2 * (group % 3) + word_form, modrm(reg)], ALL & !AF),
    };
    Case { body, wide, state, defined_flags }
}

/// Lays the cases out as routines, one in each slot of executable memory.
fn host_code(cases: &[Case]) -> *const u8 {
    let length = cases.len() * SLOT;
    let writable = ProtFlags::READ | ProtFlags::WRITE;
    // SAFETY: a fresh mapping, written within its length before it becomes executable.
    unsafe {
        let start: *mut c_void =
            mmap_anonymous(std::ptr::null_mut(), length, writable, MapFlags::PRIVATE).unwrap();
        let slots = std::slice::from_raw_parts_mut(start.cast::<u8>(), length).chunks_mut(SLOT);
        for (slot, case) in slots.zip(cases) {
            let code = [if case.wide { &[][..] } else { &[0x66] }, &case.body, &[0xC3]].concat();
            slot[..code.len()].copy_from_slice(&code);
        }
        mprotect(start, length, MprotectFlags::READ | MprotectFlags::EXEC).unwrap();
        start.cast()
    }
}

fn on_host(routine: *const u8, mut state: State) -> State {
    let mut flags = u64::from(state.flags);
    let [eax, ecx, edx, ebx, esi] = &mut state.regs;
    // SAFETY: the routine touches only these registers, the arithmetic flags and the memory.
    unsafe {
        asm!(
            "xchg rbx, r8", "push r9", "popfq", "call r10", "pushfq", "pop r9", "xchg rbx, r8",
            inout("eax") *eax, inout("ecx") *ecx, inout("edx") *edx, inout("r8d") *ebx,
            inout("esi") *esi, inout("r9") flags, in("r10") routine,
            in("rdi") state.memory.as_mut_ptr().add(MIDDLE),
        );
    }
    State { flags: flags as u16, ..state }
}

/// None if the instruction faulted.
fn on_guest(cpu: &mut Cpu, case: &Case) -> Option<State> {
    let code = [if case.wide { &[0x66, 0x67][..] } else { &[0x67] }, &case.body].concat();
    cpu.memory.write(START.linear(), &code);
    cpu.memory.write(DATA, &case.state.memory);
    let ([eax, ecx, edx, ebx, esi], regs) = (case.state.regs, &mut cpu.regs);
    regs.set_eax(eax);
    regs.set_ecx(ecx);
    regs.set_edx(edx);
    regs.set_ebx(ebx);
    regs.set_esi(esi);
    regs.set_edi(DATA + MIDDLE as u32);
    regs.set_ds(0);
    regs.set_sp(0xFFFE);
    regs.set_flags(case.state.flags);
    regs.set_cs_ip(START);
    cpu.run(&mut EmptyBus, cpu.instructions() + 1);
    let regs = cpu.regs;
    (regs.cs_ip() == START.plus(code.len() as u16)).then(|| State {
        regs: [regs.eax(), regs.ecx(), regs.edx(), regs.ebx(), regs.esi()],
        flags: regs.flags(),
        memory: cpu.memory.read_vec(DATA, 2 * MIDDLE).try_into().unwrap(),
    })
}

#[test]
fn a_386_computes_what_the_host_does() {
    let mut rng = Rng::with_seed(386);
    let cases: Vec<_> = (0..CASES).map(|_| generate(&mut rng)).collect();
    let code = host_code(&cases);
    for engine in ENGINES {
        let mut cpu = machine(Model::I386, engine, &[]);
        cpu.set_tuning(Tuning { warm_up: 0, head_start: 0, block_length: 1 });
        for (index, case) in cases.iter().enumerate() {
            let actual = on_guest(&mut cpu, case);
            let name = || disassemble(&cpu.memory, START, Model::I386).text;
            let Some(actual) = actual else {
                assert!(name().contains("div "), "`{}` faulted", name());
                continue;
            };
            let expected = on_host(code.wrapping_add(index * SLOT), case.state);
            let defined = |state: State| State { flags: state.flags & case.defined_flags, ..state };
            assert_eq!(
                defined(actual),
                defined(expected),
                "{engine:?} `{}` from {:x?}",
                name(),
                case.state
            );
        }
    }
}
