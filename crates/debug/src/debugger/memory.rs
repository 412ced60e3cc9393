//! Commands that show and change memory.

use rundos_cpu::FarPtr;
use rundos_dos::tables::read_until;

use super::expression::{Expression, Scope, Value, from_linear, number};
use super::tokens::{Token, Tokens};
use super::{Debugger, Reply};
use crate::escape::quoted;
use crate::fault;

const MEMORY_END: u32 = 0x10_FFF0;
const DUMP_LENGTH: u32 = 0x80;
const LISTED_INSTRUCTIONS: usize = 10;
const MAX_MATCHES: usize = 256;
const MAX_ITEMS: u32 = 0x1_0000;

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// The address so many bytes on, in the same segment while that reaches.
fn advanced(start: FarPtr, distance: u32) -> FarPtr {
    match u16::try_from(u32::from(start.offset) + distance) {
        Ok(offset) => FarPtr::new(start.segment, offset),
        Err(_) => from_linear((start.linear() + distance).min(MEMORY_END - 1)),
    }
}

type Locator = fn(&Expression, &Scope) -> Result<FarPtr, String>;

impl Debugger<'_> {
    /// `ADDRESS`, `ADDRESS LAST` or `ADDRESS L LENGTH`.
    pub(super) fn range(
        &self,
        tokens: &mut Tokens,
        locate: Locator,
    ) -> Result<(FarPtr, Option<u32>), String> {
        let start = locate(&Expression::parse_argument(tokens)?, &self.scope())?;
        let after_l = |word: &str| {
            let rest = word.strip_prefix(['l', 'L'])?;
            if rest.is_empty() { Some(None) } else { number(rest).map(Some) }
        };
        let length = match tokens.take_word(after_l) {
            Some(Some(length)) => length,
            Some(None) => self.argument(tokens)?,
            None if matches!(tokens.peek(), None | Some(Token::Text(_))) => {
                return Ok((start, None));
            }
            None => {
                let last = Expression::parse_argument(tokens)?.evaluate(&self.scope())?;
                i64::from(last.address(start.segment)?.linear()) - i64::from(start.linear()) + 1
            }
        };
        if length < 1 {
            return Err("the range ends before it starts; a length is written `L 20`".to_owned());
        }
        Ok((start, Some(length.min((MEMORY_END - start.linear()).into()) as u32)))
    }

    /// A range that is all of `text`, or else one from `default`.
    fn optional_range(
        &self,
        text: &str,
        locate: Locator,
        default: FarPtr,
    ) -> Result<(FarPtr, Option<u32>), String> {
        let tokens = &mut Tokens::new(text)?;
        let range = if tokens.is_empty() { (default, None) } else { self.range(tokens, locate)? };
        tokens.expect_end().map(|()| range)
    }

    /// Bytes and quoted text, to the end of the command.
    fn bytes(&self, tokens: &mut Tokens) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        while let Some(token) = tokens.peek() {
            if let Token::Text(text) = token {
                let encoded = rundos_dos::text::encode(text, self.timeline.run.machine.code_page());
                bytes.extend(
                    encoded.map_err(|lacking| format!("the code page has no `{lacking}`"))?,
                );
                tokens.next();
            } else {
                bytes.push(self.small_argument(tokens)?);
            }
        }
        Some(bytes).filter(|bytes| !bytes.is_empty()).ok_or("the bytes are missing".to_owned())
    }

    pub(super) fn dump(&mut self, text: &str) -> Reply {
        let machine = &self.timeline.run.machine;
        let default = self.next_data.unwrap_or(FarPtr::new(machine.pc.cpu.regs.ds(), 0));
        let (start, length) = self.optional_range(text, Expression::data_address, default)?;
        let bytes =
            machine.memory().read_vec(start.linear(), length.unwrap_or(DUMP_LENGTH) as usize);
        let shown = |&byte: &u8| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '.' };
        let lines = bytes.chunks(16).zip((0..).step_by(16)).map(|(row, distance)| {
            let text: String = row.iter().map(shown).collect();
            format!("{}  {:<47}  {text}\n", advanced(start, distance), hex(row))
        });
        self.next_data = Some(advanced(start, bytes.len() as u32));
        Ok(lines.collect())
    }

    pub(super) fn disassemble(&mut self, text: &str) -> Reply {
        let default = self.next_code.unwrap_or(self.scope().registers.cs_ip());
        let (start, length) = self.optional_range(text, Expression::code_address, default)?;
        let count = if length.is_some() { usize::MAX } else { LISTED_INSTRUCTIONS };
        Ok(self.listing(start, count, length.unwrap_or(u32::MAX)))
    }

    /// At most `count` instructions, which start within `length` bytes and within the segment.
    fn listing(&mut self, start: FarPtr, count: usize, length: u32) -> String {
        let (run, mut at, mut text) = (&self.timeline.run, start, String::new());
        for _ in 0..count {
            let (line, next) = fault::instruction(&run.machine, run.symbols(), at);
            text.extend([&line, "\n"]);
            let has_wrapped = next.offset < at.offset;
            at = next;
            if has_wrapped || u32::from(at.offset - start.offset) >= length {
                break;
            }
        }
        self.next_code = Some(at);
        text
    }

    pub(super) fn examine(&mut self, text: &str) -> Reply {
        let (format, place) = match text.strip_prefix('/') {
            Some(rest) => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
            None => ("", text),
        };
        let letters = format.trim_start_matches(|next: char| next.is_ascii_digit());
        let count = format[..format.len() - letters.len()].parse().unwrap_or(1).min(MAX_ITEMS);
        let (mut style, mut size) = ('x', 2);
        for letter in letters.to_ascii_lowercase().chars() {
            match letter {
                'x' | 'd' | 'u' | 's' | 'i' => style = letter,
                'c' => (style, size) = (letter, 1),
                'b' => size = 1,
                'h' => size = 2,
                'w' => size = 4,
                _ => return Err(format!("`{letter}` is no format; `help x` lists them")),
            }
        }
        let place = Self::optional_expression(place)?.ok_or("an address is missing")?;
        if style == 'i' {
            return Ok(self.listing(place.code_address(&self.scope())?, count as usize, u32::MAX));
        }
        let (mut at, machine) = (place.data_address(&self.scope())?, &self.timeline.run.machine);
        let (mut text, unused) = (String::new(), 32 - 8 * size);
        for index in 0..count {
            if style == 's' || index % (16 / size).min(8) == 0 {
                text += &format!("{}{at}:", if index == 0 { "" } else { "\n" });
            }
            let value = machine.memory().read32(at.linear()) << unused >> unused;
            let string =
                |bytes: &[u8]| (quoted(&machine.code_page().decode_all(bytes)), bytes.len());
            let (item, length) = match style {
                's' => string(&read_until(machine.memory(), at, 0, 256)),
                'c' => string(&[value as u8]),
                'd' => (((value << unused) as i32 >> unused).to_string(), size as usize),
                'u' => (value.to_string(), size as usize),
                _ => (format!("{value:00$X}", size as usize * 2), size as usize),
            };
            text += &format!(" {item}");
            at = advanced(at, length as u32 + u32::from(style == 's'));
        }
        Ok(text + "\n")
    }

    pub(super) fn search(&mut self, text: &str) -> Reply {
        let tokens = &mut Tokens::new(text)?;
        let (start, length) = self.range(tokens, Expression::data_address)?;
        let wanted = self.bytes(tokens)?;
        let length = length.unwrap_or(0x1_0000 - u32::from(start.offset));
        let bytes = self.scope().memory.read_vec(start.linear(), length as usize);
        let found = bytes.windows(wanted.len()).zip(0..).filter(|(window, _)| *window == wanted);
        let describe =
            |(_, distance)| self.timeline.run.symbols().describe(advanced(start, distance));
        let mut lines: Vec<_> = found.take(MAX_MATCHES + 1).map(describe).collect();
        match lines.get_mut(MAX_MATCHES) {
            Some(last) => *last = "and more".to_owned(),
            None => lines.extend(lines.is_empty().then(|| "Not found.".to_owned())),
        }
        Ok(lines.join("\n") + "\n")
    }

    pub(super) fn edit(&mut self, text: &str) -> Reply {
        let tokens = &mut Tokens::new(text)?;
        let start = Expression::parse_argument(tokens)?.data_address(&self.scope())?;
        self.write(start, &self.bytes(tokens)?)
    }

    pub(super) fn fill(&mut self, text: &str) -> Reply {
        let tokens = &mut Tokens::new(text)?;
        let (start, length) = self.range(tokens, Expression::data_address)?;
        let length = length.ok_or("the range needs an end or a length")? as usize;
        self.write(start, &self.bytes(tokens)?.into_iter().cycle().take(length).collect::<Vec<_>>())
    }

    pub(super) fn write(&mut self, start: FarPtr, bytes: &[u8]) -> Reply {
        self.timeline.modify(|machine| machine.pc.cpu.memory.write(start.linear(), bytes))?;
        match self.scope().memory.read_vec(start.linear(), bytes.len()) == bytes {
            true => Ok(String::new()),
            false => Err(format!("some of the memory at {start} is ROM, and has not changed")),
        }
    }

    pub(super) fn print(&mut self, text: &str) -> Reply {
        // GDB's `p/x` asks for what is shown anyway.
        let text = text.strip_prefix("/x").unwrap_or(text);
        let expression = Self::optional_expression(text)?.ok_or("an expression is missing")?;
        Ok(match expression.evaluate(&self.scope())? {
            Value::Number(number @ ..0) => format!("-{:X}h ({number})\n", number.unsigned_abs()),
            Value::Number(number) => format!("{number:X}h ({number})\n"),
            Value::Address(at) => {
                format!(
                    "{}, linear {:05X}h\n",
                    self.timeline.run.symbols().describe(at),
                    at.linear()
                )
            }
        })
    }
}
