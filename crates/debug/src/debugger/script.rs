//! Commands that wait their turn: those of scripts, and those of breakpoints.

use std::path::Path;

use super::commands::{self, Kind};
use super::{Console, Debugger, Departure, PROMPT, Reply, Script, decimal};
use crate::Debuggee;
use crate::escape::printable;
use crate::host_file;

/// A script that runs itself would never end.
const MAX_NESTING: usize = 16;
/// As the first of a breakpoint's commands, it keeps the stop from being shown.
pub(super) const SILENT: &str = "silent";

#[derive(Clone, Debug, Default)]
pub(crate) struct Input {
    pub text: String,
    /// `FILE:LINE`, unless it was typed.
    origin: Option<String>,
    /// How many `source` commands led to it.
    nesting: usize,
    is_of_breakpoint: bool,
}

impl Input {
    pub fn typed(text: String) -> Self {
        Self { text, ..Self::default() }
    }
}

fn is_comment(line: &str) -> bool {
    line.is_empty() || line.starts_with(['#', ';'])
}

impl Debugger<'_> {
    pub(super) fn enqueue(&mut self, script: &Script) {
        let (nesting, is_of_breakpoint) = (self.current.nesting + 1, self.current.is_of_breakpoint);
        let lines = script.text.lines().map(str::trim).zip(1..).filter(|(it, _)| !is_comment(it));
        let inputs = lines.map(|(line, number)| {
            let origin = Some(format!("{}:{number}", script.name));
            Input { text: line.to_owned(), origin, nesting, is_of_breakpoint }
        });
        self.queue = inputs.chain(self.queue.drain(..)).collect();
    }

    /// Runs all that waits, up to the first mistake.
    pub(super) fn work_off(&mut self, console: &mut dyn Console) -> Result<(), String> {
        while !self.has_departed()
            && let Some(input) = self.queue.pop_front()
        {
            if input.origin.is_some() && !input.is_of_breakpoint {
                console.write(&format!("{PROMPT}{}\n", printable(&input.text)));
            }
            self.current = input.clone();
            match self.take_line(&input.text) {
                Ok(reply) => console.write(&reply),
                Err(error) => {
                    self.queue.clear();
                    return Err(input.origin.map_or_else(String::new, |it| it + ": ") + &error);
                }
            }
        }
        Ok(())
    }

    fn take_line(&mut self, line: &str) -> Reply {
        let Some(number) = self.collecting else { return self.execute(line, true) };
        if line.trim().eq_ignore_ascii_case("end") {
            self.collecting = None;
        } else if !is_comment(line.trim()) {
            self.attach(number, line.trim())?;
        }
        Ok(String::new())
    }

    fn attach(&mut self, number: u32, line: &str) -> Result<(), String> {
        if line != SILENT {
            let (command, arguments) = commands::find(line).map_err(|it| printable(&it))?;
            match command.names[0] {
                "commands" => {
                    return Err(
                        "`end` is missing: a breakpoint's commands cannot have `commands`".into()
                    );
                }
                "assert" => self.is_check = true,
                "quit" => self.is_check |= !arguments.is_empty(),
                _ => {}
            }
        }
        let input = Input { text: line.to_owned(), is_of_breakpoint: true, ..self.current.clone() };
        self.breakpoint(number.into())?.commands.push(input);
        Ok(())
    }

    /// `[NUMBER]` and then lines up to `end`, or `[NUMBER] COMMAND; COMMAND...`.
    pub(super) fn commands(&mut self, text: &str) -> Reply {
        let (first, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let last = || self.timeline.breakpoints.list.last().map(|last| last.number.into());
        let (number, inline) = match decimal(first) {
            Ok(number) => (number, rest),
            Err(_) => (last().ok_or("there is no breakpoint")?, text),
        };
        let breakpoint = self.breakpoint(number)?;
        let number = breakpoint.number;
        breakpoint.commands.clear();
        for line in inline.split(';').map(str::trim).filter(|line| !line.is_empty()) {
            self.attach(number, line)?;
        }
        self.collecting = inline.is_empty().then_some(number);
        let is_typed = self.collecting.is_some() && self.current.origin.is_none();
        Ok(if is_typed { "Type one command a line, and then `end`.\n".into() } else { "".into() })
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
            let found = commands::find(&input.text);
            found.is_ok_and(|(command, _)| matches!(command.kind, Kind::Moves | Kind::Steps))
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
        if self.collecting.take().is_some() {
            return Err("the script ends within `commands`; `end` is missing".to_owned());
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
