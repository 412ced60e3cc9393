//! Commands that show and change the processor and the coprocessor.

use rundos_cpu::x87::Float80;

use super::expression::{Expression, Value, Width, register};
use super::tokens::Tokens;
use super::{Debugger, Reply, no_arguments};
use crate::Debuggee;
use crate::registers::{self, Register};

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
        let value = register.get(&self.scope().cpu.regs);
        Ok(format!("{}={value:01$X}\n", register.name, register.size * 2))
    }

    pub(super) fn flags(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let registers = &self.scope().cpu.regs;
        let each = Register::flags().map(|flag| format!(" {}={}", flag.name, flag.get(registers)));
        Ok(format!("FLAGS={:04X} {}\n", registers.flags(), each.collect::<String>()))
    }

    pub(super) fn descriptors(&mut self, text: &str) -> Reply {
        /// The low bits of a selector are not part of its number.
        const SPACING: usize = 8;
        let cpu = self.scope().cpu;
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

    /// `TARGET = VALUE`. GDB's `var` before it and the `=` may each be there or not.
    pub(super) fn assign(&mut self, text: &str) -> Reply {
        if let Some(reply) = self.assign_variable(text) {
            return reply;
        }
        let tokens = &mut Tokens::new(text)?;
        tokens.take_word(|word| word.eq_ignore_ascii_case("var").then_some(()));
        let target = Expression::parse_argument(tokens)?;
        tokens.take_sign(&["="]);
        let value = Expression::parse(tokens)?.evaluate(&self.scope())?;
        tokens.expect_end()?;
        let fitted = |size: usize| {
            let (number, bits) = (value.number(), (size * 8).max(1));
            let fits = (-(1 << bits) / 2..1 << bits).contains(&number);
            fits.then_some(number as u32).ok_or(format!("{number:X}h does not fit {bits} bits"))
        };
        match (target, value) {
            (Expression::Word(word), _) if word == "." || word.eq_ignore_ascii_case("$pc") => {
                let address = value.address(self.timeline.run.pc(), &self.scope())?;
                self.timeline.modify(|cpu| address.jump(cpu))?;
            }
            (Expression::Word(word), _) if let Some(register) = register(&word) => {
                let value = fitted(register.size)?;
                self.timeline.modify(|cpu| register.set(&mut cpu.regs, value))?;
            }
            (Expression::Memory(Width::Far, place), Value::Address(pointer)) => {
                let offset =
                    &pointer.offset.to_le_bytes()[..self.timeline.run.pc().word_size() as usize];
                let bytes = [offset, &pointer.segment.to_le_bytes()].concat();
                self.write(place.data_address(&self.scope())?, &bytes)?;
            }
            (Expression::Memory(width, place), _) => {
                let size = [1, 2, 4, 4][width as usize];
                self.write(
                    place.data_address(&self.scope())?,
                    &fitted(size)?.to_le_bytes()[..size],
                )?;
            }
            _ => {
                return Err(
                    "only a register, a flag, [ADDRESS] or a variable can be set".to_owned()
                );
            }
        }
        Ok(String::new())
    }
}
