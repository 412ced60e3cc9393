//! Runs random programs three ways and requires the same machine at every stop: decoded afresh
//! for each single step, on the interpreter and on the translator.
//!
//! Some run under a sanitizer, which has to be told the same each way.
//!
//! `DIFFERENTIAL_SECONDS` makes it run for that long, and `DIFFERENTIAL_SEED` sets the first seed.

mod coprocessor;
mod flow;
mod program;
mod protected;
mod replay;
mod sanitizer;
#[path = "../support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use fastrand::Rng;
use program::{Generator, ORIGIN, World, segment, word};
use rundos_cpu::{
    Access, Bus, Cpu, CpuConfig, Engine, FarPtr, FarPtr32, Model, Registers, Stop, Tuning,
    Watchpoint,
};
use sanitizer::Witness;
use support::HashingBus;

const QUICK_SEEDS: u64 = 300;
const ROUNDS: u32 = 100;
const HANDLERS: u16 = 0xF000;

fn choose_world(rng: &mut Rng) -> World {
    use Model::{I186, I286, I386, I586, I8086};
    if rng.bool() {
        let base =
            [rng.u32(0x1000..0x2_0000), rng.u32(0x13_0000..0x30_0000), 0x1F_FE00][rng.usize(..3)];
        let (model, big) = ([I386, I586][rng.usize(..2)], rng.u8(..3) > 0);
        return World { model, protected: true, big, cs: protected::CODE, base };
    }
    let model = [I8086, I186, I286, I386, I386, I586][rng.usize(..6)];
    let cs = if rng.u8(..10) == 0 { 0xFFE8 } else { rng.u16(0x100..0x2000) };
    World { model, protected: false, big: false, cs, base: u32::from(cs) * 16 }
}

/// A processor with a program, and the offset of its main loop.
fn set_up(rng: &mut Rng, world: World) -> (Cpu, u16) {
    let config =
        CpuConfig { model: world.model, fpu: rng.u8(..8) > 0, engine: Engine::Interpreter };
    // A clone has no log.
    let mut cpu = Cpu::with_log(config);
    cpu.set_virtual_8086(world.model >= Model::I386 && rng.u8(..4) == 0);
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

    if world.protected {
        protected::enter(&mut cpu, rng, world.base, world.big);
    }
    let (code, main) = Generator::program(rng, world);
    cpu.memory.write(world.base + u32::from(ORIGIN), &code);
    cpu.regs = restart(rng, world, main);
    (cpu, main)
}

fn restart(rng: &mut Rng, world: World, main: u16) -> Registers {
    let mut regs = Registers::default();
    let general = [Registers::set_eax, Registers::set_ebx, Registers::set_ecx, Registers::set_edx];
    let pointers = [Registers::set_esi, Registers::set_edi, Registers::set_ebp, Registers::set_esp];
    for set in general.into_iter().chain(pointers) {
        let high = if rng.u8(..8) == 0 { word(rng) } else { 0 };
        set(&mut regs, u32::from(high) << 16 | u32::from(word(rng)));
    }
    for set in [Registers::set_ds, Registers::set_es, Registers::set_ss, Registers::set_fs] {
        set(&mut regs, segment(rng, world));
    }
    if world.protected {
        regs.set_gs(protected::CODE_AS_DATA);
        if rng.u8(..4) > 0 {
            regs.set_ss(protected::tame_selector(rng));
        }
    }
    regs.set_flags(rng.u16(..) & !0x100);
    regs.set_cs_ip(FarPtr::new(world.cs, main));
    regs
}

/// Does to the processor what a machine and a debugger might between runs.
fn disturb(cpu: &mut Cpu, rng: &mut Rng, world: World, main: u16, stop: Stop) {
    let near_code = world.base + u32::from(ORIGIN + rng.u16(..=main));
    if stop == Stop::InterruptWindow || rng.u8(..8) == 0 && cpu.accepts_interrupts() {
        cpu.request_interrupt_window(false);
        cpu.interrupt(8);
    }
    let lost = cpu.regs.cs().abs_diff(world.cs) > 8 || cpu.regs.eip() > 0x1000;
    if stop == Stop::ProtectedMode || lost && cpu.regs.cs() != HANDLERS || rng.u8(..4) == 0 {
        cpu.regs = restart(rng, world, main);
    }
    match rng.u8(..60) {
        0..4 => cpu.request_interrupt_window(true),
        4 => cpu.memory.set_a20(rng.bool()),
        5 | 6 => {
            let data = cpu.linear(FarPtr32::new(cpu.regs.ds(), 0)).unwrap_or(0).min(0xF_0000);
            let start = [0xA_0000, data][rng.usize(..2)];
            cpu.set_device_window((rng.u8(..4) > 0).then_some(start..start + 0x1_0000));
        }
        7 => cpu.memory.write8(near_code, rng.u8(..)),
        8 => cpu.debug_mut().breakpoints.push(near_code),
        9 => {
            let at = if rng.bool() { cpu.regs.ss_sp() } else { cpu.regs.ds_si() };
            let start = cpu.linear(at.into()).unwrap_or(0).min(u32::MAX - 9);
            let access = if rng.bool() { Access::Read } else { Access::Write };
            cpu.debug_mut().watchpoints.push(Watchpoint { range: start..start + 9, access });
        }
        10 => cpu.debug_mut().stop_on_transfers = rng.u8(..4) == 0,
        20..26 => {
            // Loads the program again, after something else or with one byte changed.
            let start = world.base + u32::from(ORIGIN);
            let mut code = cpu.memory.read_vec(start, 0x400);
            code[rng.usize(..0x400)] ^= rng.u8(..2);
            cpu.memory.fill(start, rng.usize(..0x400), 0xCC);
            cpu.memory.write(start, &code);
        }
        11..20 => *cpu.debug_mut() = Default::default(),
        26..32 if world.protected => protected::disturb(cpu, rng, world.base, world.big),
        32 => cpu.set_coprocessor_bits(rng.u8(..4) & rng.u8(..4)),
        33 => cpu.set_markers(&[near_code][..rng.usize(..2)]),
        _ => {}
    }
}

/// Runs to `until` or the first other stop, in slices of `slice` instructions.
fn run(cpu: &mut Cpu, bus: &mut HashingBus, until: u64, slice: u64) -> Stop {
    loop {
        let stop = cpu.run(bus, until.min(cpu.instructions().saturating_add(slice)));
        match stop {
            Stop::Supervisor(reason) => {
                // The bus's hash keeps what the supervisor saw.
                for byte in format!("{reason:?}").bytes().chain(cpu.regs.eflags().to_le_bytes()) {
                    bus.port_out(cpu.regs.ip(), byte, cpu.instructions());
                }
                protected::supervise(cpu, reason);
            }
            Stop::Budget if cpu.instructions() < until => {}
            stop => return stop,
        }
    }
}

fn listing(cpu: &Cpu, mut at: FarPtr32) -> String {
    let lines = (0..40).map(|_| {
        let instruction = cpu.disassemble(at);
        let line = format!("{at} {}\n", instruction.text);
        at = at.plus(instruction.length.into());
        line
    });
    lines.collect()
}

/// Gives the world, the number of instructions run, and how many of them were translated.
fn compare(seed: u64) -> (World, [u64; 2]) {
    let rng = &mut Rng::with_seed(seed);
    let world = choose_world(rng);
    let (original, main) = set_up(rng, world);
    let ways = [Engine::Interpreter, Engine::Interpreter, Engine::Translator];
    let mut machines = ways.map(|engine| (original.clone(), HashingBus::default(), engine));
    for (cpu, _, engine) in &mut machines {
        cpu.set_engine(*engine);
        let warm_up = [0, 1, 2, 5, 12][rng.usize(..5)];
        let head_start = [0, 0, 0, 500][rng.usize(..4)];
        cpu.set_tuning(Tuning {
            warm_up,
            head_start,
            block_length: [1, 3, 32, 32][rng.usize(..4)],
        });
    }
    machines[0].0.set_tuning(Tuning { warm_up: 0, head_start: 0, block_length: 0 });

    let witness = seed.is_multiple_of(4).then(|| Witness::new(rng, &original));

    for round in 0..ROUNDS {
        let from = machines[0].0.regs.cs_eip();
        let longest = [5, 100, 1000][rng.usize(..3)];
        let until = machines[0].0.instructions() + rng.u64(1..=longest);
        let mut slices = [1, rng.u64(1..500), u64::MAX].into_iter();
        let states = machines.each_mut().map(|(cpu, bus, _)| {
            witness.iter().for_each(|witness| witness.attach(cpu, round));
            let stop = run(cpu, bus, until, slices.next().unwrap());
            let seen = Witness::detach(cpu);
            let state =
                (cpu.regs, cpu.accepts_interrupts(), cpu.is_repeating(), cpu.fpu().cloned());
            (stop, cpu.instructions(), state, bus.clone(), seen)
        });
        for (way, state) in states.iter().enumerate() {
            let start = || listing(&machines[0].0, from);
            assert!(
                *state == states[0],
                "seed {seed}, round {round}, way {way}, {world:x?}:\n{state:x?}\n{:x?}\n{}",
                states[0],
                start()
            );
        }
        let disturbance = rng.u64(..);
        for (cpu, ..) in &mut machines {
            disturb(cpu, &mut Rng::with_seed(disturbance), world, main, states[0].0);
        }
    }
    let [reference, others @ ..] = machines.each_ref().map(|(cpu, ..)| cpu.memory.bytes());
    assert!(others == [reference; 2], "seed {seed}: memory differs");
    let [reference, others @ ..] =
        machines.each_ref().map(|(cpu, ..)| cpu.memory.extended_pages().collect::<Vec<_>>());
    assert!(others.iter().all(|other| *other == reference), "seed {seed}: extended memory differs");
    (world, [machines[2].0.instructions(), machines[2].0.translated_instructions()])
}

#[test]
fn engines_agree() {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().expect(name));
    let first = setting("DIFFERENTIAL_SEED").unwrap_or(0);
    let end =
        setting("DIFFERENTIAL_SECONDS").map(|time| Instant::now() + Duration::from_secs(time));
    let mut seed = first;
    let mut totals = ["real", "16-bit protected", "32-bit protected"].map(|mode| (mode, 0, 0));
    while end.map_or(seed < first + QUICK_SEEDS, |end| Instant::now() < end) {
        let (world, [instructions, translated]) = compare(seed);
        let total = &mut totals[usize::from(world.protected) + usize::from(world.big)];
        (seed, total.1, total.2) = (seed + 1, total.1 + instructions, total.2 + translated);
    }
    for (mode, instructions, translated) in totals {
        println!(
            "seeds {first}..{seed}, {mode} mode: {instructions} instructions agree, {translated} translated"
        );
        if Engine::fastest() == Engine::Translator {
            assert!(translated * 8 > instructions, "the programs hardly reach the translator");
        }
    }
}
