//! Runs single-instruction test vectors captured from real chips through both engines.
//!
//! Usage: `cargo run --release -p rundos-cpu --example vectors -- DIR`, where DIR holds
//! `8086.jsonl.gz` and `286.jsonl.gz`. A case passes if it passes with each engine.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::ExitCode;

use flate2::read::GzDecoder;
use rundos_cpu::{Cpu, CpuConfig, EmptyBus, Engine, Model, Registers, Stop, Tuning};
use serde::Deserialize;
use serde::de::IgnoredAny;

const FAILURES_SHOWN_PER_FORM: u32 = 3;

#[derive(Deserialize)]
struct Case {
    form: String,
    name: String,
    flags_mask: u16,
    initial: State,
    r#final: State,
    exception: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct State {
    regs: BTreeMap<String, u16>,
    ram: Vec<(u32, u8)>,
}

fn assign(regs: &mut Registers, values: &BTreeMap<String, u16>) -> Result<(), String> {
    for (name, &value) in values {
        let set = match name.as_str() {
            "ax" => Registers::set_ax,
            "bx" => Registers::set_bx,
            "cx" => Registers::set_cx,
            "dx" => Registers::set_dx,
            "sp" => Registers::set_sp,
            "bp" => Registers::set_bp,
            "si" => Registers::set_si,
            "di" => Registers::set_di,
            "cs" => Registers::set_cs,
            "ds" => Registers::set_ds,
            "es" => Registers::set_es,
            "ss" => Registers::set_ss,
            "ip" => Registers::set_ip,
            "flags" => Registers::set_flags,
            _ => return Err(format!("unknown register {name}")),
        };
        set(regs, value);
    }
    Ok(())
}

/// Runs the case, and says whether it raised an exception.
fn run(cpu: &mut Cpu, case: &Case) -> Result<bool, String> {
    if cpu.model() == Model::I286 {
        return match cpu.run(&mut EmptyBus, cpu.instructions() + 0x2_0000) {
            Stop::Halt => Ok(case.exception.is_some()),
            stop => Err(format!("ended with {stop:?}")),
        };
    }
    cpu.run(&mut EmptyBus, cpu.instructions() + 1);
    while cpu.is_repeating() {
        cpu.run(&mut EmptyBus, cpu.instructions() + 1);
    }
    Ok(cpu.regs.cs_ip().linear() == 0x400)
}

fn check(cpu: &mut Cpu, case: &Case) -> Result<(), String> {
    assign(&mut cpu.regs, &case.initial.regs)?;
    if cpu.model() == Model::I286 {
        cpu.regs.set_flags(cpu.regs.flags() & 0x0FFF);
    }
    for &(address, byte) in &case.initial.ram {
        cpu.memory.write8(address, byte);
    }
    let before = cpu.regs;
    let mut expected = before;
    assign(&mut expected, &case.r#final.regs)?;

    let raised = run(cpu, case)?;
    // The vectors' own `flag_address` is rounded down to even, so it is wrong for an odd SP.
    let wrap = if cpu.memory.a20() { u32::MAX } else { 0xF_FFFF };
    let pushed_flags = raised.then(|| [4, 5].map(|at| expected.ss_sp().plus(at).linear() & wrap));

    let mut actual = cpu.regs;
    for regs in [&mut expected, &mut actual] {
        regs.set_flags(regs.flags() & case.flags_mask);
    }
    if actual != expected {
        return Err(format!("\n  from {before:?}\n  want {expected:?}\n  got  {actual:?}"));
    }
    let bytes: BTreeMap<_, _> = case.initial.ram.iter().chain(&case.r#final.ram).copied().collect();
    for (address, byte) in bytes {
        let half = pushed_flags.and_then(|flags| flags.iter().position(|&at| at == address));
        let mask = half.map_or(0xFF, |half| case.flags_mask.to_le_bytes()[half]);
        let actual = cpu.memory.read8(address);
        if (actual ^ byte) & mask != 0 {
            return Err(format!("{address:05X} has {actual:02X}, not {byte:02X}, from {before:?}"));
        }
    }
    Ok(())
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let directory = std::env::args_os().nth(1).ok_or("usage: vectors DIR")?;
    let (mut passed, mut failed) = (0, 0);
    for model in [Model::I8086, Model::I286] {
        let path = Path::new(&directory).join(format!("{model}.jsonl.gz"));
        let file = File::open(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        let mut cpus = [Engine::Interpreter, Engine::Translator].map(|engine| {
            let mut cpu = Cpu::new(CpuConfig { model, fpu: false, engine });
            // Each instruction is a block, which the translator takes on the first visit.
            cpu.set_tuning(Tuning { warm_up: 0, head_start: 0, block_length: 1 });
            cpu.memory.set_a20(model == Model::I286);
            cpu
        });
        let mut failures = BTreeMap::new();
        for line in BufReader::new(GzDecoder::new(file)).lines() {
            let case: Case = serde_json::from_str(&line?)?;
            let outcome = cpus.iter_mut().try_for_each(|cpu| {
                check(cpu, &case).map_err(|error| (cpu.config().engine, error))
            });
            let Err((engine, error)) = outcome else {
                passed += 1;
                continue;
            };
            failed += 1;
            let count = failures.entry(case.form.clone()).or_insert(0);
            *count += 1;
            if *count <= FAILURES_SHOWN_PER_FORM {
                println!("{model} {engine:?} {} `{}`: {error}", case.form, case.name);
            }
        }
    }
    println!("{passed} passed, {failed} failed");
    Ok(if failed == 0 && passed > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
