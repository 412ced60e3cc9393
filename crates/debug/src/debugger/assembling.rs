//! `assemble`, as in DEBUG.

use super::{Debugger, Reply};
use crate::assembler::assemble;
use crate::pointer::Pointer;
use crate::value::{Parser, split_outside_quotes};
use crate::{Debuggee, listing};

impl Debugger<'_> {
    /// `[ADDRESS]` and then lines up to an empty one, or `ADDRESS INSTRUCTION; INSTRUCTION...`.
    pub(super) fn assemble(&mut self, text: &str) -> Reply {
        let (place, inline) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let mut at = self.code_place(place)?;
        if inline.is_empty() {
            self.assembling = Some(at);
            let hint = "Type one instruction a line, and then an empty line.\n";
            return Ok(if self.current.is_typed() { hint.into() } else { "".into() });
        }
        // All or nothing.
        let (start, mut bytes) = (at, Vec::new());
        for line in split_outside_quotes(inline, ';') {
            bytes.extend(self.encode(line, at)?);
            at = start.plus(bytes.len() as u32);
        }
        self.put_code(start, &bytes)
    }

    pub(super) fn assemble_line(&mut self, line: &str, at: Pointer) -> Reply {
        if line.is_empty() || line.eq_ignore_ascii_case("end") {
            self.assembling = None;
            return Ok(String::new());
        }
        // What follows a semicolon is a comment.
        let bytes = self.encode(split_outside_quotes(line, ';').next().unwrap_or_default(), at)?;
        let reply = self.put_code(at, &bytes)?;
        self.assembling = Some(at.plus(bytes.len() as u32));
        Ok(reply)
    }

    fn encode(&self, line: &str, at: Pointer) -> Result<Vec<u8>, String> {
        let (name, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let (mut parser, mut bytes) = match name.to_ascii_lowercase().as_str() {
            "db" => return self.bytes(&mut Parser::new(rest)?),
            "dw" => (Parser::new(rest)?, Vec::new()),
            _ => return assemble(line, at, &self.context()),
        };
        while bytes.is_empty() || !parser.is_empty() {
            bytes.extend(self.small_argument::<u16>(&mut parser)?.to_le_bytes());
        }
        Ok(bytes)
    }

    /// Writes the bytes, and lists what the processor makes of them.
    fn put_code(&mut self, start: Pointer, bytes: &[u8]) -> Reply {
        self.write(start, bytes)?;
        let (run, mut at, mut text) = (&self.timeline.run, start, String::new());
        while (start.offset..start.offset.saturating_add(bytes.len() as u32)).contains(&at.offset) {
            let (line, next) = listing::instruction(run.machine.cpu(), run.symbols(), at);
            text.extend([&line, "\n"]);
            if std::mem::replace(&mut at, next).offset > next.offset {
                break;
            }
        }
        Ok(text)
    }
}
