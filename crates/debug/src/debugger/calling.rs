//! `call`, for routines that have no symbols, and a look at what they leave.

use super::{Debugger, Reply, commands};
use crate::registers;
use crate::value::{Parser, RawCall, Return, Term};

/// The commands that read only memory and registers, through an expression's context.
const ON_COPY: [&str; 9] =
    ["assert", "dump", "print", "printf", "save", "search", "set", "value", "x"];

impl Debugger<'_> {
    /// `ADDRESS [near|far] [REGISTER=VALUE | ARGUMENT]...`, or as in GDB `FUNCTION(ARGUMENTS)`.
    pub(super) fn call(&mut self, text: &str) -> Reply {
        let mut parser = Parser::new(text)?;
        let place = parser.argument()?;
        self.frame();
        self.called = None;
        if parser.is_empty() && place.has_call() {
            return self.value(text);
        }
        let context = self.context();
        let entry = context.entry_of(&place)?;
        let returns_by = parser.take(&["near", "far"]);
        let returns_by = returns_by.map(|it| if it == "far" { Return::Far } else { Return::Near });
        let mut call = RawCall { entry, returns_by, registers: Vec::new(), arguments: Vec::new() };
        while !parser.is_empty() {
            let (register, term): (_, Term) = (parser.take_register(), parser.argument()?);
            match register {
                Some(register) => call.registers.push((register, term)),
                None => call.arguments.push(term),
            }
        }
        let twin = context.call_raw(&call)?;
        let cpu = twin.cpu();
        let (text, count) =
            (registers::summary(&cpu.regs, cpu), cpu.instructions() - self.timeline.now());
        self.facts.add("registers", || super::json::registers(cpu));
        self.called = Some(twin.into());
        Ok(format!("Returned after {count} instructions.\n{text}\n"))
    }

    pub(super) fn after(&mut self, line: &str) -> Reply {
        let (command, arguments) = commands::find(line)?;
        if !ON_COPY.contains(&command.names[0]) {
            return Err(format!("`after` takes {}", ON_COPY.join(", ")));
        } else if self.called.is_none() {
            return Err("nothing has been called since the machine last moved".to_owned());
        }
        self.is_after_call = true;
        let reply = (command.run)(self, arguments);
        self.is_after_call = false;
        reply
    }
}
