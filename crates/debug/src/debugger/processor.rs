//! Commands that show and change the processor and the coprocessor.

use rundos_cpu::x87::Float80;

use super::{Debugger, Reply, no_arguments};
use crate::Debuggee;
use crate::registers::{self, Register};
use crate::value::register;

const EXCEPTIONS: [&str; 6] =
    ["invalid", "denormal", "zero-divide", "overflow", "underflow", "inexact"];

fn exceptions(bits: u16) -> String {
    let set = EXCEPTIONS.iter().zip(0..).filter(|(_, bit)| bits >> bit & 1 != 0);
    let names: Vec<_> = set.map(|(name, _)| *name).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(" ") }
}

/// The value to the precision of a double, but over the whole range of a register.
fn approximation(value: Float80) -> String {
    let (double, exponent) = (value.to_f64(), i32::from(value.sign_exponent & 0x7FFF));
    if double.is_normal() || exponent == 0x7FFF || value.significand == 0 {
        return format!("{double:?}");
    }
    let fraction = Float80 { sign_exponent: value.sign_exponent & 0x8000 | 0x3FFF, ..value };
    format!("{:?} * 2^{}", fraction.to_f64(), exponent - 0x3FFF)
}

impl Debugger<'_> {
    pub(super) fn registers(&mut self, name: &str) -> Reply {
        if name.is_empty() {
            return Ok(self.position());
        }
        let register = register(name).ok_or_else(|| format!("`{name}` is no register"))?;
        let value = register.get(&self.timeline.run.machine.cpu().regs);
        Ok(format!("{}={value:01$X}\n", register.name, register.size * 2))
    }

    pub(super) fn flags(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let registers = &self.timeline.run.machine.cpu().regs;
        let each = Register::flags().map(|flag| format!(" {}={}", flag.name, flag.get(registers)));
        Ok(format!("FLAGS={:04X} {}\n", registers.flags(), each.collect::<String>()))
    }

    pub(super) fn descriptors(&mut self, text: &str) -> Reply {
        /// The low bits of a selector are not part of its number.
        const SPACING: usize = 8;
        let cpu = self.timeline.run.machine.cpu();
        if text.is_empty() {
            let problem = "the processor is in real mode; give a selector";
            return cpu.is_protected().then(|| registers::segments(cpu)).ok_or(problem.to_owned());
        }
        let (first, last): (u16, _) = self.one_or_two(text)?;
        let selectors = (first..=last.unwrap_or(first)).step_by(SPACING);
        Ok(selectors.map(|selector| registers::descriptor(cpu, selector) + "\n").collect())
    }

    pub(super) fn fpu(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let fpu = self.timeline.run.machine.cpu().fpu().ok_or("there is no coprocessor")?;
        let (control, status) = (fpu.control_word(), fpu.status_word());
        let stack = (0..8).map(|index| match fpu.register(index) {
            _ if fpu.is_empty(index) => format!("ST{index}  empty\n"),
            value @ Float80 { significand, sign_exponent } => {
                format!(
                    "ST{index}  {sign_exponent:04X} {significand:016X}  {}\n",
                    approximation(value)
                )
            }
        });
        let precision = [24, 64, 53, 64][usize::from(control >> 8 & 3)];
        let rounding = ["to nearest", "down", "up", "to zero"][usize::from(control >> 10 & 3)];
        let [c0, c1, c2, c3] = [8, 9, 10, 14].map(|bit| status >> bit & 1);
        Ok(format!(
            "{}CW={control:04X}  {precision} bits, round {rounding}; unmasked: {}\n\
             SW={status:04X}  C3={c3} C2={c2} C1={c1} C0={c0}; raised: {}\n\
             TW={:04X}  last instruction at {:05X}h\n",
            stack.collect::<String>(),
            exceptions(!control),
            exceptions(status),
            fpu.tag_word(),
            fpu.last_operation().1.instruction,
        ))
    }
}
