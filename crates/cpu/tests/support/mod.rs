//! A bare machine for the processor's tests.

#![allow(dead_code, reason = "each test uses a part")]

use std::process::Command;

use rundos_cpu::{Bus, Cpu, CpuConfig, EmptyBus, Engine, FarPtr, Model, Stop, Tuning};

pub const ENGINES: [Engine; 2] = [Engine::Interpreter, Engine::Translator];
pub const START: FarPtr = FarPtr::new(0x1000, 0x100);

/// Assembles NASM source for [`START`].
pub fn assemble(source: &str) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    let (input, output) = (directory.path().join("in.asm"), directory.path().join("out.bin"));
    std::fs::write(&input, format!("bits 16\norg 100h\n{source}\n")).unwrap();
    let status = Command::new("nasm").arg(&input).arg("-o").arg(&output).status();
    assert!(status.expect("nasm is installed").success());
    std::fs::read(output).unwrap()
}

/// A processor about to run `code` like a .COM program. It translates all but the first visit.
pub fn machine(model: Model, engine: Engine, code: &[u8]) -> Cpu {
    let mut cpu = Cpu::new(CpuConfig { model, fpu: true, engine });
    cpu.set_tuning(Tuning { warm_up: 1, head_start: 0, ..Tuning::default() });
    cpu.memory.write(START.linear(), code);
    cpu.regs.set_cs_ip(START);
    cpu.regs.set_ss_sp(FarPtr::new(START.segment, 0xFFFE));
    cpu.regs.set_ds(START.segment);
    cpu.regs.set_es(START.segment);
    cpu
}

/// The program, loaded once for each engine.
pub fn machines(model: Model, source: &str) -> [Cpu; 2] {
    let code = assemble(source);
    ENGINES.map(|engine| machine(model, engine, &code))
}

pub fn run(cpu: &mut Cpu) -> Stop {
    cpu.run(&mut EmptyBus, cpu.instructions() + 10_000_000)
}

/// Folds all traffic into a hash, from which it also draws its answers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HashingBus {
    pub hash: u64,
    pub accesses: u64,
}

impl HashingBus {
    fn mix(&mut self, values: [u64; 3]) -> u8 {
        self.accesses += 1;
        for value in values {
            self.hash = (self.hash ^ value).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
        }
        self.hash as u8
    }
}

impl Bus for HashingBus {
    fn port_in(&mut self, port: u16, now: u64) -> u8 {
        self.mix([0x100, port.into(), now])
    }

    fn port_out(&mut self, port: u16, value: u8, now: u64) {
        self.mix([value.into(), port.into(), now]);
    }

    fn device_read(&mut self, linear: u32) -> u8 {
        self.mix([0x100, linear.into(), 0])
    }

    fn device_write(&mut self, linear: u32, value: u8) {
        self.mix([value.into(), linear.into(), 0]);
    }

    fn take_yield(&mut self) -> bool {
        self.hash.is_multiple_of(7)
    }
}
