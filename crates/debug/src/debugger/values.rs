//! Commands that show and change values.

use super::{Debugger, Reply, decimal, or_else};
use crate::escape::{printable, printable_lines};
use crate::value::{Change, Notation, Parser, Term};

impl Debugger<'_> {
    pub(super) fn print(&mut self, text: &str) -> Reply {
        // GDB's `p/x` asks for what the machine's notation shows.
        let (text, is_hex) = text.strip_prefix("/x").map_or((text, false), |it| (it.trim(), true));
        self.show_value(text, None, is_hex)
    }

    pub(super) fn value(&mut self, text: &str) -> Reply {
        self.show_value(text, Some(Notation::Source), false)
    }

    fn show_value(&mut self, text: &str, notation: Option<Notation>, is_hex: bool) -> Reply {
        let term = Term::parse(text)?;
        self.frame();
        let context = self.context();
        let notation = notation.unwrap_or_else(|| context.notation(&term));
        let value = context.evaluate(&term, notation)?;
        let shown = match if is_hex { Notation::Machine } else { notation } {
            Notation::Machine => context.show_in(&value, Notation::Machine),
            Notation::Source => format!("{} = {}", printable(text), context.show(&value, false)),
        };
        let fact = self.facts.are_wanted().then(|| context.json(&value));
        self.facts.add("value", || fact.into());
        Ok(shown + "\n")
    }

    pub(super) fn printf(&mut self, text: &str) -> Reply {
        self.frame();
        self.context().printf(text).map(|text| printable_lines(&text))
    }

    /// `EXPRESSION`, `/x EXPRESSION`, or `/FORMAT ADDRESS` as for `x`. With nothing, shows them all.
    pub(super) fn display(&mut self, text: &str) -> Reply {
        if text.is_empty() {
            return Ok(or_else(self.show_displays(), "None."));
        }
        // A variable that is out of scope must not turn into a hexadecimal number.
        let name = match self.context().recognise(text) {
            _ if text.starts_with('/') && !text.starts_with("/x ") => "x",
            Some(_) => "value",
            None => "print",
        };
        let line = format!("{name} {text}");
        let shown = self.show_display(self.displays.len() + 1, &line)?;
        self.displays.push(Some(line));
        Ok(shown)
    }

    fn show_display(&mut self, number: usize, line: &str) -> Reply {
        let (command, text) = super::commands::find(line)?;
        let shown = (command.run)(self, text)?;
        let is_named = shown.starts_with(&format!("{} = ", printable(text)));
        let name = if is_named { String::new() } else { format!("{} = ", printable(text)) };
        Ok(format!("{number}: {name}{shown}"))
    }

    /// Those that mean something here.
    pub(super) fn show_displays(&mut self) -> String {
        let (facts, next_code) = (self.facts.0.take(), self.next_code);
        let lines = self.displays.clone().into_iter().zip(1..);
        let shown = lines.filter_map(|(line, number)| self.show_display(number, &line?).ok());
        let text = shown.collect();
        (self.facts.0, self.next_code) = (facts, next_code);
        text
    }

    pub(super) fn undisplay(&mut self, numbers: &str) -> Reply {
        if numbers.is_empty() {
            self.displays.fill(None);
        }
        for number in numbers.split_whitespace() {
            let slot = self.displays.get_mut((decimal(number)? as usize).wrapping_sub(1));
            slot.and_then(Option::take).ok_or(format!("there is no display {number}"))?;
        }
        Ok(String::new())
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
            Change::Variable(name, value) => {
                self.timeline.run.session.variables.insert(name, value);
            }
            _ if self.is_after_call => {
                return Err("after a call, only a $variable can be set".into());
            }
            Change::Memory(at, bytes) => return self.write(at, &bytes),
            Change::Registers(registers) => self.timeline.modify(|cpu| cpu.regs = registers)?,
            Change::Jump(address) => self.timeline.modify(|cpu| address.jump(cpu))?,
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
