//! Commands that show and change memory.

use super::{Debugger, Reply};
use crate::Debuggee;
use crate::escape::quoted;
use crate::listing;
use crate::pointer::{Pointer, memory_end};
use crate::symbols::lookup::file_and_name;
use crate::value::{Parser, Term, number};

const MAX_STRING: usize = 256;
const DUMP_LENGTH: u32 = 0x80;
const LISTED_INSTRUCTIONS: usize = 10;
const MAX_MATCHES: usize = 256;
const MAX_ITEMS: u32 = 0x1_0000;

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

impl Debugger<'_> {
    /// `ADDRESS`, `ADDRESS LAST` or `ADDRESS L LENGTH`.
    pub(super) fn range(
        &self,
        tokens: &mut Parser,
        is_code: bool,
    ) -> Result<(Pointer, Option<u32>), String> {
        let (context, first) = (self.context(), tokens.argument()?);
        let start =
            if is_code { context.code_address(&first) } else { context.data_address(&first) }?;
        let after_l = |word: &str| {
            let rest = word.strip_prefix(['l', 'L'])?;
            if rest.is_empty() { Some(None) } else { number(rest).map(Some) }
        };
        let length = match tokens.take_word(after_l) {
            Some(Some(length)) => length,
            Some(None) => context.number(&tokens.argument()?)?,
            None if tokens.is_empty() || tokens.is_at_text() => {
                return Ok((start, None));
            }
            None => {
                let last = context.address_near(&tokens.argument()?, start)?;
                i64::from(last.linear()) - i64::from(start.linear()) + 1
            }
        };
        tokens.take(&[","]);
        if length < 1 {
            return Err("the range ends before it starts; a length is written `L 20`".to_owned());
        }
        let room = memory_end(self.context().cpu()).saturating_sub(start.linear());
        Ok((start, Some(length.min(room.into()) as u32)))
    }

    /// A range that is all of `text`, or the bytes of a variable.
    pub(super) fn data_range(&mut self, text: &str) -> Result<(Pointer, Option<u32>), String> {
        self.frame();
        let range = Parser::new(text).and_then(|mut tokens| {
            let range = self.range(&mut tokens, false)?;
            tokens.expect_end().map(|()| range)
        });
        let context = self.context();
        match context.recognise(text).map(|term| context.extent(&term)) {
            Some(Ok((start, size))) => {
                Ok((start, Some(size.clamp(1, memory_end(self.context().cpu())))))
            }
            Some(Err(error)) => range.or(Err(error)),
            None => range,
        }
    }

    /// Bytes and quoted text, to the end of the command.
    pub(super) fn bytes(&self, tokens: &mut Parser) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        while !tokens.is_empty() {
            if let Some(text) = tokens.take_text() {
                bytes.extend(self.context().encode(&text)?);
            } else {
                bytes.push(self.small_argument(tokens)?);
            }
        }
        Some(bytes).filter(|bytes| !bytes.is_empty()).ok_or("the bytes are missing".to_owned())
    }

    pub(super) fn dump(&mut self, text: &str) -> Reply {
        let cpu = self.timeline.run.machine.cpu();
        let default = self.next_data.unwrap_or(Pointer::loaded(cpu, cpu.regs.ds(), 0));
        let (start, length) =
            if text.is_empty() { (default, None) } else { self.data_range(text)? };
        let length = length.unwrap_or(DUMP_LENGTH) as usize;
        let bytes = self.context().cpu().memory.read_vec(start.linear(), length);
        self.facts.add("address", || start.to_string().into());
        self.facts.add("bytes", || bytes.clone().into());
        let shown = |&byte: &u8| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '.' };
        let lines = bytes.chunks(16).zip((0..).step_by(16)).map(|(row, distance)| {
            let text: String = row.iter().map(shown).collect();
            format!("{}  {:<47}  {text}\n", start.onward(distance), hex(row))
        });
        self.next_data = Some(start.onward(bytes.len() as u32));
        Ok(lines.collect())
    }

    pub(super) fn disassemble(&mut self, text: &str) -> Reply {
        let default = self.next_code.unwrap_or(self.timeline.run.pc());
        let line = file_and_name(text).and(self.timeline.run.symbols().find_code(text).pop());
        let (start, length) = match line.or(text.is_empty().then_some(default)) {
            Some(start) => (start, None),
            None => {
                let tokens = &mut Parser::new(text)?;
                self.range(tokens, true).and_then(|it| tokens.expect_end().map(|()| it))?
            }
        };
        let count = if length.is_some() { usize::MAX } else { LISTED_INSTRUCTIONS };
        Ok(self.listing(start, count, length.unwrap_or(u32::MAX)))
    }

    /// At most `count` instructions, which start within `length` bytes and within the segment.
    fn listing(&mut self, start: Pointer, count: usize, length: u32) -> String {
        let (run, mut at, mut text) = (&self.timeline.run, start, String::new());
        for _ in 0..count {
            let (line, next) = listing::instruction(run.machine.cpu(), run.symbols(), at);
            text.extend([&line, "\n"]);
            let has_wrapped = next.offset < at.offset;
            at = next;
            if has_wrapped || at.offset - start.offset >= length {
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
        let place = Term::parse(place)?;
        self.frame();
        let context = self.context();
        // As in GDB, a pointer stands for what it points to.
        let pointee = context.pointee(&place);
        if style == 'i' {
            let start = pointee.map_or_else(|| context.code_address(&place), Ok)?;
            return Ok(self.listing(start, count as usize, u32::MAX));
        }
        let mut at = pointee.map_or_else(|| context.data_address(&place), Ok)?;
        let (memory, page) = (&context.cpu().memory, self.timeline.run.machine.code_page());
        let (mut text, unused) = (String::new(), 32 - 8 * size);
        for index in 0..count {
            if style == 's' || index % (16 / size).min(8) == 0 {
                text += &format!("{}{at}:", if index == 0 { "" } else { "\n" });
            }
            let value = memory.read32(at.linear()) << unused >> unused;
            let string = |bytes: &[u8]| (quoted(&page.decode_all(bytes)), bytes.len());
            let (item, length) = match style {
                's' => {
                    let bytes = memory.read_vec(at.linear(), MAX_STRING);
                    string(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
                }
                'c' => string(&[value as u8]),
                'd' => (((value << unused) as i32 >> unused).to_string(), size as usize),
                'u' => (value.to_string(), size as usize),
                _ => (format!("{value:00$X}", size as usize * 2), size as usize),
            };
            text += &format!(" {item}");
            at = at.onward(length as u32 + u32::from(style == 's'));
        }
        Ok(text + "\n")
    }

    pub(super) fn search(&mut self, text: &str) -> Reply {
        let tokens = &mut Parser::new(text)?;
        let (start, length) = self.range(tokens, false)?;
        let wanted = self.bytes(tokens)?;
        let length = length.unwrap_or(0x1_0000 - (start.offset & 0xFFFF));
        let bytes = self.context().cpu().memory.read_vec(start.linear(), length as usize);
        let found = bytes.windows(wanted.len()).zip(0..).filter(|(window, _)| *window == wanted);
        let describe = |(_, distance)| self.timeline.run.symbols().describe(start.onward(distance));
        let mut lines: Vec<_> = found.take(MAX_MATCHES + 1).map(describe).collect();
        match lines.get_mut(MAX_MATCHES) {
            Some(last) => *last = "and more".to_owned(),
            None => lines.extend(lines.is_empty().then(|| "Not found.".to_owned())),
        }
        Ok(lines.join("\n") + "\n")
    }

    pub(super) fn edit(&mut self, text: &str) -> Reply {
        let tokens = &mut Parser::new(text)?;
        let start = self.context().data_address(&tokens.argument()?)?;
        self.write(start, &self.bytes(tokens)?)
    }

    pub(super) fn fill(&mut self, text: &str) -> Reply {
        let tokens = &mut Parser::new(text)?;
        let (start, length) = self.range(tokens, false)?;
        let length = length.ok_or("the range needs an end or a length")? as usize;
        self.write(start, &self.bytes(tokens)?.into_iter().cycle().take(length).collect::<Vec<_>>())
    }

    pub(super) fn write(&mut self, start: Pointer, bytes: &[u8]) -> Reply {
        self.timeline.modify(|cpu| cpu.memory.write(start.linear(), bytes))?;
        match self.context().cpu().memory.read_vec(start.linear(), bytes.len()) == bytes {
            true => Ok(String::new()),
            false => Err(format!("some of the memory at {start} is ROM, and has not changed")),
        }
    }

    pub(super) fn save(&mut self, text: &str) -> Reply {
        let (path, range) = match text.strip_prefix('"') {
            Some(rest) => rest.split_once('"'),
            None => text.split_once(char::is_whitespace),
        }
        .ok_or("give a file and a range")?;
        let (start, length) = self.data_range(range.trim())?;
        let length = length.ok_or("the range needs an end or a length")?;
        let bytes = self.context().cpu().memory.read_vec(start.linear(), length as usize);
        std::fs::write(path, bytes).map_err(|error| format!("cannot write {path}: {error}"))?;
        Ok(format!("{length} bytes saved.\n"))
    }
}
