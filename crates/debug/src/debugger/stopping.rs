//! Commands for breakpoints and watchpoints.

use rundos_cpu::FarPtr;
use rundos_dos::calls::CALLS;

use super::expression::{Expression, number, register};
use super::tokens::Tokens;
use super::{Debugger, Reply, decimal, no_arguments};
use crate::escape::{matches_glob, printable};
use crate::timeline::Trigger;

/// Cuts off `if CONDITION`.
fn split_condition(text: &str) -> Result<(&str, Option<Expression>), String> {
    let spaced = format!(" {} ", text.to_ascii_lowercase()).replace('\t', " ");
    let Some(at) = spaced.find(" if ") else { return Ok((text, None)) };
    let condition = Debugger::optional_expression(&text[at + 2..])?;
    Ok((text[..at].trim(), Some(condition.ok_or("the condition is missing")?)))
}

/// Whether this can only be a symbol or a source line.
fn is_name(text: &str) -> bool {
    let is_plain = |word: &str| number(word).is_none() && register(word).is_none();
    match text.rsplit_once(':') {
        Some((file, line)) => file.contains('.') && file.len() > 1 && line.parse::<u32>().is_ok(),
        None => {
            let is_word = Tokens::new(text).is_ok_and(|mut tokens| {
                tokens.take_word(|word| is_plain(word).then_some(())).is_some() && tokens.is_empty()
            });
            is_word
                && text != "."
                && !text.starts_with(|first: char| first == '$' || first.is_ascii_digit())
        }
    }
}

fn dos_trigger(call: &str) -> Result<Trigger, String> {
    if CALLS.iter().map(|known| known.name).chain(["unknown"]).any(|name| matches_glob(call, name))
    {
        return Ok(Trigger::DosCall(call.to_owned()));
    }
    let digits = call.trim_start_matches("0x").trim_end_matches(['h', 'H']).len();
    match number(call).map(u16::try_from) {
        Some(Ok(function @ ..0x100)) if digits < 4 => {
            Ok(Trigger::DosFunction(function as u8, None))
        }
        Some(Ok(both)) => Ok(Trigger::DosFunction((both >> 8) as u8, Some(both as u8))),
        _ => Err(format!("`{call}` is no DOS call; give AH, AX, or a name as traces show it")),
    }
}

impl Debugger<'_> {
    /// An address of code, which may also be given as `FILE:LINE`.
    pub(super) fn code_place(&self, text: &str) -> Result<FarPtr, String> {
        if let Some(address) = self.timeline.run.symbols().find(text).filter(|_| is_name(text)) {
            return Ok(address);
        }
        Self::optional_expression(text)?.ok_or("an address is missing")?.code_address(&self.scope())
    }

    pub(super) fn add_breakpoint(&mut self, text: &str) -> Reply {
        let (place, condition) = split_condition(text)?;
        let (kind, rest) = place.split_once(char::is_whitespace).unwrap_or((place, ""));
        let pattern = rest.trim().trim_matches(['"', '\'']);
        let pattern = if pattern.is_empty() { "*" } else { pattern };
        let trigger = match kind.to_ascii_lowercase().as_str() {
            "int" if !rest.is_empty() => {
                let (vector, function) = self.one_or_two(rest)?;
                Trigger::Interrupt { vector, function }
            }
            "port" if !rest.is_empty() => {
                let (first, last) = self.one_or_two(rest)?;
                Trigger::Ports(first..=last.unwrap_or(first))
            }
            "dos" => dos_trigger(pattern)?,
            "open" if !rest.is_empty() => Trigger::Open(pattern.to_owned()),
            "exec" => Trigger::Start(pattern.to_owned()),
            _ if is_name(place) => Trigger::Symbol(place.to_owned()),
            _ => {
                Trigger::Code(self.code_place(if place.is_empty() { "." } else { place })?.linear())
            }
        };
        let symbols = self.timeline.run.symbols();
        let (description, remark) = match &trigger {
            Trigger::Code(_) => {
                let at = self.code_place(if place.is_empty() { "." } else { place })?;
                (symbols.describe(at) + &text[place.len()..], String::new())
            }
            Trigger::Symbol(name) => match symbols.find(name) {
                Some(address) => (text.to_owned(), format!(", at {address}")),
                None => (text.to_owned(), ", pending until a program's map has it".to_owned()),
            },
            _ => (text.to_owned(), String::new()),
        };
        let may_lack_symbols = matches!(trigger, Trigger::Symbol(_) | Trigger::Start(_));
        if let Some(condition) = condition.as_ref().filter(|_| !may_lack_symbols) {
            condition.evaluate(&self.scope())?;
        }
        let description = printable(&description);
        let number = self.timeline.breakpoints.add(trigger, condition, description.clone());
        Ok(format!("Breakpoint {number}, {description}{remark}.\n"))
    }

    pub(super) fn one_or_two<T: TryFrom<i64>>(&self, text: &str) -> Result<(T, Option<T>), String> {
        let tokens = &mut Tokens::new(text)?;
        let first = self.small_argument(tokens)?;
        let second = (!tokens.is_empty()).then(|| self.small_argument(tokens)).transpose()?;
        tokens.expect_end().map(|()| (first, second))
    }

    pub(super) fn add_watchpoint(&mut self, text: &str, reads: bool, writes: bool) -> Reply {
        let (place, condition) = split_condition(text)?;
        let tokens = &mut Tokens::new(place)?;
        let (start, length) = self.range(tokens, Expression::data_address)?;
        tokens.expect_end()?;
        condition.as_ref().map(|condition| condition.evaluate(&self.scope())).transpose()?;
        let length = length.unwrap_or(1);
        let range = start.linear()..start.linear() + length;
        let accesses = match (reads, writes) {
            (true, true) => "accesses to",
            (true, false) => "reads of",
            _ => "writes to",
        };
        let at = self.timeline.run.symbols().describe(start);
        let description =
            printable(&format!("{accesses} {at} L{length:X}{}", &text[place.len()..]));
        let trigger = Trigger::Watch { range, reads, writes };
        let number = self.timeline.breakpoints.add(trigger, condition, description.clone());
        Ok(format!("Watchpoint {number}, {description}.\n"))
    }

    pub(super) fn list_breakpoints(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let own = self.timeline.breakpoints.list.iter().filter(|own| own.is_listed());
        let lines = own.map(|breakpoint| {
            let state = if breakpoint.is_enabled { "" } else { " (disabled)" };
            format!("{:>3}  {}{state}\n", breakpoint.number, breakpoint.description)
        });
        Ok(Some(lines.collect::<String>())
            .filter(|all| !all.is_empty())
            .unwrap_or("None.\n".into()))
    }

    /// Enables, disables or with `None` deletes the breakpoints named, or all.
    pub(super) fn switch(&mut self, numbers: &str, enabled: Option<bool>) -> Reply {
        let list = &mut self.timeline.breakpoints.list;
        let numbers = numbers.split_whitespace().filter(|&word| word != "*").map(decimal);
        let numbers = numbers.collect::<Result<Vec<_>, _>>()?;
        let exists = |number: &&u64| list.iter().any(|known| u64::from(known.number) == **number);
        if let Some(unknown) = numbers.iter().find(|number| !exists(number)) {
            return Err(format!("there is no breakpoint {unknown}"));
        }
        list.retain_mut(|breakpoint| {
            let is_named = numbers.is_empty() || numbers.contains(&breakpoint.number.into());
            if !is_named || !breakpoint.is_listed() {
                return true;
            }
            enabled.map(|enabled| breakpoint.is_enabled = enabled).is_some()
        });
        Ok(String::new())
    }
}
