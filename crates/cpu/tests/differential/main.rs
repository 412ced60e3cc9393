//! Runs random programs three ways and requires the same machine at every stop: decoded afresh
//! for each single step, on the interpreter and on the translator.
//!
//! `DIFFERENTIAL_SECONDS` makes it run for that long, and `DIFFERENTIAL_SEED` sets the first seed.

mod program;
#[path = "../support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use fastrand::Rng;
use program::{Generator, ORIGIN, segment, word};
use rundos_cpu::{
    Access, Cpu, CpuConfig, Engine, FarPtr, Model, Registers, Stop, Tuning, Watchpoint, disassemble,
};
use support::HashingBus;

const QUICK_SEEDS: u64 = 300;
const ROUNDS: u32 = 40;
const HANDLERS: u16 = 0xF000;

/// A processor with a program, and the address of its main loop.
fn set_up(rng: &mut Rng) -> (Cpu, FarPtr) {
    let model = [Model::I8086, Model::I186, Model::I286, Model::I386, Model::I386][rng.usize(..5)];
    let mut cpu = Cpu::new(CpuConfig { model, fpu: rng.bool(), engine: Engine::Interpreter });
    cpu.memory.set_a20(true);
    let mut noise = vec![0; 0x1_0001];
    rng.fill(&mut noise);
    for base in (0..0x11_0000).step_by(noise.len()) {
        cpu.memory.write(base, &noise);
    }
    cpu.memory.set_a20(rng.bool());

    // Handlers: IRET; a trap and IRET; and for faults, a return to the byte after.
    let skip = [0x55, 0x89, 0xE5, 0xFF, 0x46, 0x02, 0x5D, 0xCF];
    cpu.memory
        .write(FarPtr::new(HANDLERS, 0).linear(), &[&[0xFE, 0xF8, 7, 0, 0xCF], &skip[..]].concat());
    for vector in 0..256 {
        let offset = if matches!(vector, 0 | 5 | 6 | 12 | 13) { 5 } else { 4 * rng.u16(..2) };
        cpu.memory.write_far(vector * 4, FarPtr::new(HANDLERS, offset));
    }
    cpu.memory.protect(0..0x400);
    cpu.memory.protect(0xF_0000..0xF_8000);

    let cs = if rng.u8(..10) == 0 { 0xFFE8 } else { rng.u16(0x100..0x2000) };
    let (code, main) = Generator::program(rng, model, cs);
    cpu.memory.write(FarPtr::new(cs, ORIGIN).linear(), &code);
    let main = FarPtr::new(cs, main);
    cpu.regs = restart(rng, main);
    (cpu, main)
}

fn restart(rng: &mut Rng, main: FarPtr) -> Registers {
    let mut regs = Registers::default();
    let general = [Registers::set_eax, Registers::set_ebx, Registers::set_ecx, Registers::set_edx];
    let pointers = [Registers::set_esi, Registers::set_edi, Registers::set_ebp, Registers::set_esp];
    for set in general.into_iter().chain(pointers) {
        let high = if rng.u8(..4) == 0 { word(rng) } else { 0 };
        set(&mut regs, u32::from(high) << 16 | u32::from(word(rng)));
    }
    for set in [Registers::set_ds, Registers::set_es, Registers::set_ss, Registers::set_fs] {
        set(&mut regs, segment(rng, main.segment));
    }
    regs.set_flags(rng.u16(..) & !0x100);
    regs.set_cs_ip(main);
    regs
}

/// Does to the processor what a machine and a debugger might between runs.
fn disturb(cpu: &mut Cpu, rng: &mut Rng, main: FarPtr, stop: Stop) {
    let near_code = FarPtr::new(main.segment, ORIGIN + rng.u16(..=main.offset)).linear();
    if stop == Stop::InterruptWindow || rng.u8(..8) == 0 && cpu.accepts_interrupts() {
        cpu.request_interrupt_window(false);
        cpu.interrupt(8);
    }
    let lost = cpu.regs.cs().abs_diff(main.segment) > 1 || cpu.regs.ip() > 0x1000;
    if stop == Stop::ProtectedMode || lost && cpu.regs.cs() != HANDLERS || rng.u8(..4) == 0 {
        cpu.regs = restart(rng, main);
    }
    match rng.u8(..60) {
        0..4 => cpu.request_interrupt_window(true),
        4 => cpu.memory.set_a20(rng.bool()),
        5 | 6 => cpu.set_device_window(rng.bool().then_some(0xA_0000..0xB_0000)),
        7 => cpu.memory.write8(near_code, rng.u8(..)),
        8 => cpu.debug_mut().breakpoints.push(near_code),
        9 => {
            let start = if rng.bool() { cpu.regs.ss_sp() } else { cpu.regs.ds_si() }.linear();
            let access = if rng.bool() { Access::Read } else { Access::Write };
            cpu.debug_mut().watchpoints.push(Watchpoint { range: start..start + 9, access });
        }
        10 => cpu.debug_mut().stop_on_transfers = rng.u8(..4) == 0,
        20..26 => {
            // Loads the program again, after something else or with one byte changed.
            let start = FarPtr::new(main.segment, ORIGIN).linear();
            let mut code = cpu.memory.read_vec(start, 0x400);
            code[rng.usize(..0x400)] ^= rng.u8(..2);
            cpu.memory.fill(start, rng.usize(..0x400), 0xCC);
            cpu.memory.write(start, &code);
        }
        11..20 => *cpu.debug_mut() = Default::default(),
        _ => {}
    }
}

/// Runs to `until` or the first other stop, in slices of `slice` instructions.
fn run(cpu: &mut Cpu, bus: &mut HashingBus, until: u64, slice: u64) -> Stop {
    loop {
        let stop = cpu.run(bus, until.min(cpu.instructions().saturating_add(slice)));
        if stop != Stop::Budget || cpu.instructions() == until {
            return stop;
        }
    }
}

fn listing(cpu: &Cpu, mut at: FarPtr) -> String {
    let lines = (0..40).map(|_| {
        let instruction = disassemble(&cpu.memory, at, cpu.model());
        let line = format!("{at} {}\n", instruction.text);
        at = at.plus(instruction.length.into());
        line
    });
    lines.collect()
}

/// Gives the number of instructions run, and how many of them were translated.
fn compare(seed: u64) -> (u64, u64) {
    let rng = &mut Rng::with_seed(seed);
    let (original, main) = set_up(rng);
    let ways = [Engine::Interpreter, Engine::Interpreter, Engine::Translator];
    let mut machines = ways.map(|engine| (original.clone(), HashingBus::default(), engine));
    for (cpu, _, engine) in &mut machines {
        cpu.set_engine(*engine);
        let warm_up = [0, 1, 2, 5, 12][rng.usize(..5)];
        cpu.set_tuning(Tuning { warm_up, block_length: [1, 3, 32, 32][rng.usize(..4)] });
    }
    machines[0].0.set_tuning(Tuning { warm_up: 0, block_length: 0 });

    for round in 0..ROUNDS {
        let from = machines[0].0.regs.cs_ip();
        let longest = [5, 100, 1000][rng.usize(..3)];
        let until = machines[0].0.instructions() + rng.u64(1..=longest);
        let mut slices = [1, rng.u64(1..500), u64::MAX].into_iter();
        let states = machines.each_mut().map(|(cpu, bus, _)| {
            let stop = run(cpu, bus, until, slices.next().unwrap());
            let state =
                (cpu.regs, cpu.accepts_interrupts(), cpu.is_repeating(), cpu.fpu().cloned());
            (stop, cpu.instructions(), state, bus.clone())
        });
        for (way, state) in states.iter().enumerate() {
            let start = || listing(&machines[0].0, from);
            assert!(
                *state == states[0],
                "seed {seed}, round {round}, way {way}:\n{state:x?}\n{:x?}\n{}",
                states[0],
                start()
            );
        }
        let disturbance = rng.u64(..);
        for (cpu, ..) in &mut machines {
            disturb(cpu, &mut Rng::with_seed(disturbance), main, states[0].0);
        }
    }
    let [reference, others @ ..] = machines.each_ref().map(|(cpu, ..)| cpu.memory.bytes());
    assert!(others == [reference; 2], "seed {seed}: memory differs");
    (machines[2].0.instructions(), machines[2].0.translated_instructions())
}

#[test]
fn engines_agree() {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().expect(name));
    let first = setting("DIFFERENTIAL_SEED").unwrap_or(0);
    let end =
        setting("DIFFERENTIAL_SECONDS").map(|time| Instant::now() + Duration::from_secs(time));
    let (mut seed, mut instructions, mut translated) = (first, 0, 0);
    while end.map_or(seed < first + QUICK_SEEDS, |end| Instant::now() < end) {
        let counts = compare(seed);
        (seed, instructions, translated) =
            (seed + 1, instructions + counts.0, translated + counts.1);
    }
    println!("seeds {first}..{seed}: {instructions} instructions agree, {translated} translated");
    if Engine::fastest() == Engine::Translator {
        assert!(translated * 4 > instructions, "the programs hardly reach the translator");
    }
}
