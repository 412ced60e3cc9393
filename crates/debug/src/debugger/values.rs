//! Commands that show and change values.

use super::{Debugger, Reply};
use crate::escape::printable;
use crate::value::{Change, Notation, Parser, Term};

impl Debugger<'_> {
    pub(super) fn print(&mut self, text: &str) -> Reply {
        // GDB's `p/x` asks for what the machine's notation shows.
        let (text, is_hex) = text.strip_prefix("/x").map_or((text, false), |it| (it.trim(), true));
        let term = Term::parse(text)?;
        self.frame();
        let context = self.context();
        let (value, notation) = (context.value(&term)?, context.notation(&term));
        Ok(match if is_hex { Notation::Machine } else { notation } {
            Notation::Machine => context.show_in(&value, Notation::Machine) + "\n",
            Notation::Source => format!("{} = {}\n", printable(text), context.show(&value, false)),
        })
    }

    pub(super) fn value(&mut self, text: &str) -> Reply {
        let term = Term::parse(text)?;
        self.frame();
        let context = self.context();
        let value = context.show(&context.evaluate(&term, Notation::Source)?, false);
        Ok(format!("{} = {value}\n", printable(text)))
    }

    /// `TARGET = VALUE`. GDB's `var` before it and the `=` may each be there or not.
    pub(super) fn assign(&mut self, text: &str) -> Reply {
        let has_keyword = text.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("var "))
            && !text[4..].trim_start().starts_with(['=', ':']);
        let mut parser = Parser::new(if has_keyword { &text[4..] } else { text })?;
        let target = parser.argument()?;
        parser.take(&["=", ":="]);
        let source = parser.expression()?;
        parser.expect_end()?;
        self.frame();
        let change = self.context().assignment(&target, &source)?;
        match change {
            Change::Memory(at, bytes) => return self.write(at, &bytes),
            Change::Registers(registers) => self.timeline.modify(|cpu| cpu.regs = registers)?,
            Change::Jump(address) => self.timeline.modify(|cpu| address.jump(cpu))?,
            Change::Variable(name, value) => {
                self.timeline.run.session.variables.insert(name, value);
            }
        }
        Ok(String::new())
    }

    pub(super) fn assert(&mut self, text: &str) -> Reply {
        self.is_check = true;
        let term = Term::parse(text)?;
        self.frame();
        if self.context().is_true(&term)? {
            return Ok(String::new());
        }
        self.has_failed_assertion = true;
        let found = self.left_side(&term).map(|value| format!(" (the left side is {value})"));
        Err(format!("assertion failed: {text}{}", found.unwrap_or_default()))
    }

    /// The value of the first operand of a comparison.
    fn left_side(&self, term: &Term) -> Option<String> {
        let Term::Binary(operator, operands) = term else { return None };
        operator.starts_with(['=', '!', '<', '>']).then_some(())?;
        let (context, notation) = (self.context(), self.context().notation(term));
        Some(context.show_in(&context.evaluate(&operands[0], notation).ok()?, notation))
    }
}
