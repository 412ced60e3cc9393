//! Commands for breakpoints and watchpoints.

use rundos_dos::calls::CALLS;
use rundos_fs::matches_glob;

use super::{Debugger, Reply, decimal, no_arguments};
use crate::escape::printable;
use crate::pointer::Pointer;
use crate::symbols::Site;
use crate::symbols::lookup::file_and_name;
use crate::timeline::{Breakpoint, Trigger};
use crate::value::{Parser, Term, number, register};

/// Cuts off `if CONDITION`.
fn split_condition(text: &str) -> Result<(&str, Option<Term>), String> {
    let spaced = format!(" {} ", text.to_ascii_lowercase()).replace('\t', " ");
    let Some(at) = spaced.find(" if ") else { return Ok((text, None)) };
    Ok((text[..at].trim(), Some(Term::parse(&text[at + 2..])?)))
}

/// Whether this can only be a symbol or a source line.
fn is_name(text: &str) -> bool {
    let is_plain = |word: &str| {
        number(word).is_none()
            && register(word).is_none()
            && word != "."
            && !word.starts_with(|first: char| first == '$' || first.is_ascii_digit())
    };
    let word = Term::parse(text).ok().and_then(|term| term.spelling());
    file_and_name(text).is_some() || text.contains("::") || word.is_some_and(|it| is_plain(&it))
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
    /// An address of code.
    pub(super) fn code_place(&self, text: &str) -> Result<Pointer, String> {
        let text = if text.is_empty() { "." } else { text };
        self.context().code_address(&Term::parse(text)?)
    }

    /// What stops at a place that is known now. It follows an overlay.
    pub(super) fn code_trigger(&self, place: &str) -> Result<Trigger, String> {
        let symbols = self.timeline.run.symbols();
        if self.is_known_name(place) {
            return Ok(Trigger::Symbol(place.to_owned()));
        } else if is_name(place) && place.contains(':') {
            return Err(format!("no program in memory has code at {place}"));
        }
        let linear = self.code_place(place)?.linear();
        Ok(symbols.overlay_site(linear).map_or(Trigger::Code(linear), Trigger::Site))
    }

    /// A name such as `add` or `fee` hides the number that is spelled the same.
    fn is_known_name(&self, text: &str) -> bool {
        let symbols = self.timeline.run.symbols();
        !text.starts_with(|first: char| first.is_ascii_digit() && !text.contains('.'))
            && register(text).is_none()
            && !(symbols.find_sites(text).is_empty() && symbols.find_code(text).is_empty())
    }

    /// Where a name is now, or why it is nowhere.
    fn whereabouts(&self, name: &str) -> String {
        let symbols = self.timeline.run.symbols();
        let sites = symbols.find_sites(name);
        if sites.len() > 1 {
            let place = |site: &Site| {
                let place = symbols.places(site).next().map(|at| symbols.describe(at));
                place.or(site.file_and_line()).unwrap_or("not in memory".into())
            };
            let places: Vec<_> = sites.iter().map(place).collect();
            return format!(", at {} places:\n    {}", places.len(), places.join("\n    "));
        }
        let site = sites.into_iter().next();
        let line = site.as_ref().and_then(Site::file_and_line);
        let line = line.filter(|line| !line.eq_ignore_ascii_case(name));
        let line = line.map(|line| format!(" ({line})")).unwrap_or_default();
        match (symbols.find_code(name).first(), site) {
            (Some(address), _) => format!(", at {address}{line}"),
            (None, Some(_)) => format!(", in code that is not in memory yet{line}"),
            (None, None) => ", pending until a program has it".to_owned(),
        }
    }

    pub(super) fn add_breakpoint(&mut self, text: &str, is_temporary: bool) -> Reply {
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
            "exception" if rest.is_empty() => Trigger::Exception(None),
            "exception" => Trigger::Exception(Some(self.one_or_two(rest)?.0)),
            "dos" => dos_trigger(pattern)?,
            "open" if !rest.is_empty() => Trigger::Open(pattern.to_owned()),
            "output" if !rest.is_empty() => self.output_trigger(rest)?,
            "file" if !rest.is_empty() => self.file_trigger(rest)?,
            "exec" => Trigger::Start(pattern.to_owned()),
            _ if is_name(place) => Trigger::Symbol(place.to_owned()),
            _ => self.code_trigger(place)?,
        };
        let (description, remark) = match &trigger {
            Trigger::Code(_) | Trigger::Site(_) => {
                let at = self.code_place(place)?;
                (self.timeline.run.symbols().describe(at) + &text[place.len()..], String::new())
            }
            Trigger::Symbol(name) => (text.to_owned(), self.whereabouts(name)),
            _ => (text.to_owned(), String::new()),
        };
        let names_come_later = match trigger {
            Trigger::Code(at) => {
                self.timeline.run.symbols().locate(at).is_some_and(|it| it.function().is_some())
            }
            _ => matches!(trigger, Trigger::Symbol(_) | Trigger::Site(_) | Trigger::Start(_)),
        };
        self.try_out(condition.as_ref().filter(|_| !names_come_later))?;
        let breakpoint = self.timeline.breakpoints.add(trigger, condition, printable(&description));
        breakpoint.is_temporary = is_temporary;
        Ok(format!("Breakpoint {}, {}{remark}.\n", breakpoint.number, breakpoint.description))
    }

    fn try_out(&mut self, condition: Option<&Term>) -> Result<(), String> {
        let Some(condition) = condition else { return Ok(()) };
        self.frame();
        self.context().is_true(condition).map(drop)
    }

    pub(super) fn breakpoint(&mut self, number: u64) -> Result<&mut Breakpoint, String> {
        let mut own = self.timeline.breakpoints.list.iter_mut().filter(|own| own.is_listed());
        own.find(|own| u64::from(own.number) == number)
            .ok_or(format!("there is no breakpoint {number}"))
    }

    pub(super) fn ignore(&mut self, text: &str) -> Reply {
        let (number, count) =
            text.split_once(char::is_whitespace).ok_or("give a breakpoint's number and a count")?;
        self.breakpoint(decimal(number)?)?.ignores = decimal(count)?;
        Ok(String::new())
    }

    pub(super) fn one_or_two<T: TryFrom<i64>>(&self, text: &str) -> Result<(T, Option<T>), String> {
        let tokens = &mut Parser::new(text)?;
        let first = self.small_argument(tokens)?;
        let second = (!tokens.is_empty()).then(|| self.small_argument(tokens)).transpose()?;
        tokens.expect_end().map(|()| (first, second))
    }

    pub(super) fn add_watchpoint(&mut self, text: &str, reads: bool, writes: bool) -> Reply {
        let (place, condition) = split_condition(text)?;
        if let Some(name) = register(place).filter(|_| place.starts_with('$')).map(|it| it.name) {
            return Err(format!(
                "only memory can be watched; `watch ds:{name}` is what {name} points to"
            ));
        }
        let (start, length) = self.data_range(place)?;
        self.try_out(condition.as_ref())?;
        let length = length.unwrap_or(1);
        let range = start.linear()..start.linear().saturating_add(length);
        let accesses = match (reads, writes) {
            (true, true) => "accesses to",
            (true, false) => "reads of",
            _ => "writes to",
        };
        let at = match self.context().recognise(place) {
            Some(_) => format!("{place} at {start}"),
            None => self.timeline.run.symbols().describe(start),
        };
        let description =
            printable(&format!("{accesses} {at} L{length:X}{}", &text[place.len()..]));
        let trigger = Trigger::Watch { range, reads, writes };
        let number = self.timeline.breakpoints.add(trigger, condition, description.clone()).number;
        Ok(format!("Watchpoint {number}, {description}.\n"))
    }

    pub(super) fn list_breakpoints(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let own = self.timeline.breakpoints.list.iter().filter(|own| own.is_listed());
        let lines = own.map(|breakpoint| {
            let states = [
                (!breakpoint.is_enabled).then(|| "disabled".to_owned()),
                breakpoint.is_temporary.then(|| "temporary".to_owned()),
                breakpoint.is_unresolved(self.timeline.run.symbols()).then(|| "pending".to_owned()),
                (breakpoint.ignores > 0).then(|| format!("to pass {} more", breakpoint.ignores)),
            ];
            let states: String = states.iter().flatten().map(|it| format!(" ({it})")).collect();
            let commands = breakpoint.commands.iter().flat_map(|input| input.lines());
            let commands = commands.map(|line| format!("       {}\n", printable(&line)));
            let commands: String = commands.collect();
            format!("{:>3}  {}{states}\n{commands}", breakpoint.number, breakpoint.description)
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
