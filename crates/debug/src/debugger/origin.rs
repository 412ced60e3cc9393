//! The commands that start from a program's data: `origin`, `break output` and `break file`.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use rundos_cpu::flow::{Cell, Cells};

use super::{Debugger, Reply};
use crate::Debuggee;
use crate::origin::{self, MAX_BYTES, Subject};
use crate::timeline::Trigger;
use crate::traffic::LONGEST_TEXT;

/// Cuts off the first word, or the text in quotes.
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    let quoted =
        ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.split_once(quote));
    let (word, rest) = quoted.or(text.split_once(char::is_whitespace)).unwrap_or((text, ""));
    (word, rest.trim())
}

impl Debugger<'_> {
    /// `NAME OFFSET` or `NAME OFFSET L LENGTH`.
    fn file_range<'a>(&mut self, text: &'a str) -> Result<(&'a str, Range<u32>), String> {
        let (name, rest) = first_word(text);
        if rest.is_empty() {
            return Err("give a file's name and an offset in it".to_owned());
        }
        let (offset, length) = match rest.to_ascii_lowercase().rfind(" l") {
            Some(at) => (&rest[..at], &rest[at + 2..]),
            None => (rest, "1"),
        };
        match (self.one_or_two::<u32>(offset)?, self.one_or_two::<u32>(length)?) {
            ((offset, None), (length @ 1.., None)) => {
                Ok((name, offset..offset.saturating_add(length)))
            }
            _ => Err("give one offset, and for more bytes a length, as in `1A0 L 4`".to_owned()),
        }
    }

    pub(super) fn file_trigger(&mut self, text: &str) -> Result<Trigger, String> {
        self.file_range(text).map(|(name, offsets)| Trigger::Data(name.to_owned(), offsets))
    }

    pub(super) fn output_trigger(&self, text: &str) -> Result<Trigger, String> {
        let text = match first_word(text) {
            (quoted, "") => quoted,
            _ => text.trim(),
        };
        let bytes = rundos_dos::text::encode(text, self.timeline.run.machine.code_page());
        match bytes.map_err(|lacking| format!("the code page has no `{lacking}`"))? {
            bytes if (1..=LONGEST_TEXT).contains(&bytes.len()) => Ok(Trigger::Output(bytes)),
            _ => Err(format!("give a text of 1 to {LONGEST_TEXT} bytes")),
        }
    }

    fn written_bytes(&mut self, text: &str) -> Result<(String, Subject), String> {
        let (pattern, offsets) = self.file_range(text)?;
        let (run, page) = (&self.timeline.run, self.timeline.run.machine.code_page());
        let outputs: Vec<_> = run.watcher.recollection.channels.outputs().collect();
        let (fitting, others): (Vec<_>, Vec<_>) =
            outputs.into_iter().partition(|it| it.is_named(pattern, page));
        let list = |channels: &[crate::traffic::Channel]| {
            let names: Vec<_> = channels.iter().take(8).map(|channel| channel.name(page)).collect();
            names.join(", ") + if channels.len() > names.len() { ", ..." } else { "" }
        };
        match &fitting[..] {
            [channel] => {
                let title = format!(
                    "{} offset {:X}h{}",
                    channel.name(page),
                    offsets.start,
                    length(offsets.len())?
                );
                Ok((title, Subject::Output(channel.clone(), offsets)))
            }
            [] if others.is_empty() => Err("the run has written nothing so far".to_owned()),
            [] => Err(format!("the run has not written {pattern} so far, only {}", list(&others))),
            _ => Err(format!("{pattern} could be {}", list(&fitting))),
        }
    }

    fn subject(&mut self, text: &str) -> Result<(String, Subject), String> {
        let (first, rest) = first_word(text);
        let name = text.trim_start_matches('$').to_ascii_uppercase();
        let x87 =
            name.strip_prefix("ST").and_then(|it| it.trim_matches(['(', ')']).parse::<u8>().ok());
        let cpu = self.timeline.run.machine.cpu();
        let x87 = x87.filter(|&index| index < 8).zip(cpu.fpu());
        if text.is_empty() {
            Err("give an address, a register, or `file NAME OFFSET`".to_owned())
        } else if first.eq_ignore_ascii_case("file") && !rest.is_empty() {
            self.written_bytes(rest)
        } else if let Some(cells) =
            Cells::named(&name).or(x87.map(|(it, fpu)| Cells::x87(fpu.top() + it)))
        {
            Ok((name, Subject::Cells(cells.iter().collect())))
        } else {
            let (start, count) = self.data_range(text)?;
            let (count, memory) = (count.unwrap_or(1), self.timeline.run.machine.memory());
            let title = format!("{start}{}", length(count as usize)?);
            let cell = |index| Cell::Memory(memory.physical(start.linear().wrapping_add(index)));
            Ok((title, Subject::Cells((0..count).map(cell).collect())))
        }
    }

    pub(super) fn origin(&mut self, text: &str) -> Reply {
        let (title, subject) = self.subject(text)?;
        let flag = self.interrupt.clone();
        flag.store(false, Relaxed);
        origin::explain(&mut self.timeline, &title, subject, &mut || flag.swap(false, Relaxed))
    }
}

/// ` L4`, for more than one byte.
fn length(count: usize) -> Result<String, String> {
    match count {
        ..=1 => Ok(String::new()),
        _ if count <= MAX_BYTES as usize => Ok(format!(" L{count:X}")),
        _ => Err(format!("`origin` follows at most {MAX_BYTES} bytes at a time")),
    }
}
