//! Commands that wait their turn: those of scripts, and those of breakpoints.

use std::path::Path;
use std::rc::Rc;

use super::blocks::{Block, Owner};
use super::commands::{self, Kind};
use super::{Console, Debugger, Departure, PROMPT, Reply, Script, decimal};
use crate::Debuggee;
use crate::escape::printable;
use crate::host_file;
use crate::value::split_outside_quotes;

/// A script that runs itself would never end.
const MAX_NESTING: usize = 16;
/// As the first of a breakpoint's commands, it keeps the stop from being shown.
pub(super) const SILENT: &str = "silent";

#[derive(Clone, Debug, Default)]
pub(crate) struct Input {
    pub text: String,
    /// `FILE:LINE`, unless it was typed.
    pub(super) origin: Option<String>,
    /// How many `source` commands led to it.
    pub(super) nesting: usize,
    pub(super) is_of_breakpoint: bool,
    /// It is part of a block, and was shown when that was read.
    pub(super) is_inner: bool,
    /// Of `if` or `while`.
    pub(super) block: Option<Rc<Block>>,
    /// This `while` follows its own body.
    pub(super) is_next_turn: bool,
}

impl Input {
    pub fn typed(text: String) -> Self {
        Self { text, ..Self::default() }
    }

    pub(super) fn is_typed(&self) -> bool {
        self.origin.is_none()
    }

    /// A line of a block, from the same place as this.
    pub(super) fn inner(&self, text: &str) -> Self {
        Self { text: text.to_owned(), is_inner: true, ..self.clone() }
    }

    /// With those of its block, as they would be typed.
    pub(super) fn lines(&self) -> Vec<String> {
        let indented = |inputs: &[Self]| -> Vec<_> {
            inputs.iter().flat_map(Self::lines).map(|line| format!("  {line}")).collect()
        };
        let mut lines = vec![self.text.clone()];
        if let Some(Block { body, otherwise }) = self.block.as_deref() {
            lines.extend(indented(body));
            lines.extend(
                otherwise.iter().flat_map(|it| [vec!["else".into()], indented(it)].concat()),
            );
            lines.push("end".to_owned());
        }
        lines
    }
}

fn is_comment(line: &str) -> bool {
    line.starts_with(['#', ';'])
}

impl Debugger<'_> {
    pub(super) fn enqueue(&mut self, script: &Script) {
        let (nesting, is_of_breakpoint) = (self.current.nesting + 1, self.current.is_of_breakpoint);
        let lines = script.text.lines().map(str::trim).zip(1..).filter(|(it, _)| !is_comment(it));
        let inputs = lines.map(|(line, number)| {
            let origin = Some(format!("{}:{number}", script.name));
            Input { text: line.to_owned(), origin, nesting, is_of_breakpoint, ..Input::default() }
        });
        self.queue = inputs.chain(self.queue.drain(..)).collect();
    }

    /// Runs all that waits, up to the first mistake.
    pub(super) fn work_off(&mut self, console: &mut dyn Console) -> Result<(), String> {
        while !self.has_departed()
            && let Some(input) = self.queue.pop_front()
        {
            // An empty line only ends `assemble`.
            if input.text.is_empty() && self.assembling.is_none() {
                continue;
            }
            let is_shown = !input.is_typed() && !input.is_of_breakpoint && !input.is_inner;
            if is_shown && !self.facts.are_wanted() {
                console.write(&format!("{PROMPT}{}\n", printable(&input.text)));
            }
            self.current = input.clone();
            let reply = self.take_line(input.text.trim());
            if self.facts.are_wanted() {
                // The steps of a script that say nothing would bury the rest.
                if !input.is_inner
                    || reply.as_ref().is_ok_and(|text| !text.is_empty())
                    || reply.is_err()
                {
                    console.write(&self.json_reply(&input.text, &reply));
                }
            } else if let Ok(text) = &reply {
                console.write(text);
            }
            if let Err(error) = reply {
                self.queue.clear();
                let Some(origin) = input.origin else { return Err(error) };
                (self.open, self.assembling) = (Vec::new(), None);
                return Err(format!("{origin}: {error}"));
            }
        }
        Ok(())
    }

    fn take_line(&mut self, line: &str) -> Reply {
        match self.assembling {
            Some(_) if is_comment(line) => Ok(String::new()),
            Some(at) => self.assemble_line(line, at).map_err(|error| printable(&error)),
            None if self.open.is_empty() => self.execute(line, true),
            None if line.is_empty() || is_comment(line) => Ok(String::new()),
            None => self.collect(line),
        }
    }

    /// `[NUMBER]` and then lines up to `end`, or `[NUMBER] COMMAND; COMMAND...`.
    pub(super) fn commands(&mut self, text: &str) -> Reply {
        let (first, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let last = || self.timeline.breakpoints.list.last().map(|last| last.number.into());
        let (number, inline) = match decimal(first) {
            Ok(number) => (number, rest),
            Err(_) => (last().ok_or("there is no breakpoint")?, text),
        };
        let number = self.breakpoint(number)?.number;
        let hint = self.open_block(Owner::Breakpoint(number));
        if inline.is_empty() {
            return hint;
        }
        let mut lines = split_outside_quotes(inline, ';').chain(["end"]);
        let result = lines.try_for_each(|line| self.collect(line).map(drop));
        let is_closed = std::mem::take(&mut self.open).is_empty();
        result.and(is_closed.then(String::new).ok_or("`end` is missing".to_owned()))
    }

    /// A move ends the commands of the last breakpoint, and starts those of the ones that it hit.
    /// Says whether these ask for silence.
    pub(super) fn take_turn_of(&mut self, numbers: &[u32]) -> bool {
        self.queue.retain(|input| !input.is_of_breakpoint);
        let hit = numbers.iter().filter_map(|&number| self.timeline.breakpoints.get(number));
        let lists: Vec<_> = hit.map(|breakpoint| &breakpoint.commands).collect();
        let is_silent = |list: &&Vec<Input>| list.first().is_some_and(|it| it.text == SILENT);
        let all = lists.iter().copied().flatten().filter(|input| input.text != SILENT);
        // Each breakpoint has its say before any of them moves on.
        let moves = |input: &Input| {
            input
                .lines()
                .iter()
                .filter_map(|line| commands::find(line).ok().map(|it| it.0.kind))
                .any(|kind| matches!(kind, Kind::Moves | Kind::Steps))
        };
        let mut inputs: Vec<_> = all.cloned().collect();
        if lists.len() > 1 {
            inputs.sort_by_key(moves);
        }
        self.queue = inputs.into_iter().chain(self.queue.drain(..)).collect();
        !lists.is_empty() && lists.iter().all(is_silent)
    }

    /// After a script, the program runs on, and breakpoints still get to run their commands.
    pub(super) fn run_on_with_commands(&mut self, console: &mut dyn Console) -> Result<(), String> {
        self.assembling = None;
        if let Some((owner, _)) = self.open.pop() {
            let name = if let Owner::Command(head) = &owner { &head.text } else { "commands" };
            return Err(format!("the script ends within `{}`; `end` is missing", printable(name)));
        }
        let list = &mut self.timeline.breakpoints.list;
        list.iter_mut().for_each(|it| it.is_enabled &= !it.commands.is_empty());
        while self.timeline.breakpoints.is_any_enabled()
            && !self.timeline.run.has_ended()
            && !self.has_departed()
        {
            self.queue.push_back(Input::typed("continue".to_owned()));
            self.work_off(console)?;
        }
        Ok(())
    }

    pub(super) fn source(&mut self, path: &str) -> Reply {
        if self.current.nesting >= MAX_NESTING {
            return Err(format!("scripts may nest {MAX_NESTING} deep"));
        }
        let path = super::file_name(path)?;
        let bytes = host_file::read(Path::new(path));
        let bytes = bytes.map_err(|error| format!("cannot read {path}: {error}"))?;
        self.enqueue(&Script::new(path.to_owned(), &bytes, self.timeline.run.machine.code_page()));
        Ok(String::new())
    }

    pub(super) fn quit(&mut self, code: &str) -> Reply {
        if !code.is_empty() {
            let code = u8::try_from(decimal(code)?).or(Err("an exit code is at most 255"))?;
            self.status = Some(code);
        }
        self.depart("", Departure::Quit)
    }
}
