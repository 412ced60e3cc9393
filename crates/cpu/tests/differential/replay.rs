//! A log of any run takes another processor the same way, whatever its engine, slices and debugger.

use fastrand::Rng;
use rundos_cpu::log::{Played, Player, Reader};
use rundos_cpu::{Access, Cpu, CpuConfig, EmptyBus, Engine, Tuning, Watchpoint};

use crate::program::ORIGIN;
use crate::support::{ENGINES, HashingBus};
use crate::{ROUNDS, choose_world, disturb, run, set_up};

const TUNING: Tuning = Tuning { warm_up: 1, head_start: 0, block_length: 32 };

/// The processor at the end, its log, and where its code is.
fn record(rng: &mut Rng) -> (Cpu, Vec<u8>, u32) {
    let world = choose_world(rng);
    let ((mut cpu, main), mut log) = (set_up(rng, world), Vec::new());
    cpu.set_engine(ENGINES[rng.usize(..2)]);
    cpu.set_tuning(TUNING);
    let bus = &mut HashingBus::default();
    for _ in 0..ROUNDS {
        let until = cpu.instructions() + rng.u64(1..300);
        let stop = run(&mut cpu, bus, until, rng.u64(1..500));
        cpu.log_note(format!("{:?}", (cpu.instructions(), cpu.regs, cpu.fpu())).as_bytes());
        disturb(&mut cpu, rng, world, main, stop);
        match rng.u8(..12) {
            0 => cpu.memory.bank_out(rng.u16(..2), 0x5_0000),
            1 => cpu.memory.copy(rng.u32(..0x11_0000), 0x5_0000, rng.usize(..0x5000)),
            2 => cpu.memory.bank_in(rng.u16(..2), 0x6_0000, &cpu.memory.read_vec(0x5_0000, 0x4000)),
            3 => cpu.memory.clear(0x5_0000..rng.u32(0x5_0000..0x7_0000)),
            4..8 => cpu.drain_log(|turns| log.extend(turns)),
            _ => {}
        }
    }
    cpu.log_end(&[]);
    cpu.drain_log(|turns| log.extend(turns));
    (cpu, log, world.base + u32::from(ORIGIN))
}

#[test]
fn a_log_repeats_its_run() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (original, log, code) = record(rng);
        let engine: Engine = ENGINES[rng.usize(..2)];
        let mut cpu = Cpu::new(CpuConfig { engine, ..original.config() });
        cpu.set_tuning(TUNING);
        let (mut player, mut log, mut notes) = (Player::default(), Reader(&log), 0);
        loop {
            if rng.u8(..20) == 0 {
                let (at, debug) = (rng.u32(..0x10_0000), cpu.debug_mut());
                debug.breakpoints = vec![code + rng.u32(..0x100)];
                debug.watchpoints = vec![Watchpoint { range: at..at + 999, access: Access::Write }];
                debug.stop_on_transfers = rng.bool();
            }
            let until = cpu.instructions() + rng.u64(..200);
            match player.play(&mut cpu, &mut EmptyBus, &mut log, until) {
                Ok(Played::Note([])) => break,
                Ok(Played::Note(note)) => {
                    let state = format!("{:?}", (cpu.instructions(), cpu.regs, cpu.fpu()));
                    assert_eq!(state, String::from_utf8_lossy(note), "seed {seed}");
                    notes += 1;
                }
                Ok(Played::Drained) => panic!("seed {seed}: the end was passed"),
                Ok(_) => {}
                Err(problem) => panic!("seed {seed}: {problem:?} after {notes} rounds"),
            }
        }
        assert_eq!((notes, cpu.checksum()), (ROUNDS, original.checksum()), "seed {seed}");
    }
}
