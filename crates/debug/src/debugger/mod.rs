//! The command-line debugger.

mod commands;
mod execution;
pub(crate) mod expression;
mod memory;
mod processor;
mod stopping;
#[cfg(test)]
mod tests;
mod tokens;
mod views;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rundos_cpu::FarPtr;
use rundos_roms::CodePage;

use self::commands::{COMMANDS, Kind};
use self::expression::{Expression, Scope};
use self::tokens::Tokens;
use crate::escape::printable;
use crate::run::{Finished, Run};
use crate::timeline::Timeline;

pub const PROMPT: &str = "(rundos) ";

/// The user's side of the debugger.
pub trait Console {
    /// `None` at the end of input.
    fn read_line(&mut self) -> Option<String>;
    fn write(&mut self, text: &str);
}

/// Commands from a file.
pub struct Script {
    name: String,
    text: String,
}

impl Script {
    pub fn new(name: String, bytes: &[u8], page: CodePage) -> Self {
        Self { name, text: rundos_dos::text::decode(bytes, page) }
    }
}

/// The names of the commands, for completion.
pub fn command_names() -> impl Iterator<Item = &'static str> {
    COMMANDS.iter().map(|command| command.names[0])
}

/// The text of a command's output, or what was wrong with the command.
type Reply = Result<String, String>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Departure {
    Quit,
    Detach,
}

pub(crate) struct Debugger<'w> {
    pub timeline: Timeline<'w>,
    /// Set by Ctrl-C.
    interrupt: Arc<AtomicBool>,
    /// Where `dump` and `disassemble` go on.
    next_data: Option<FarPtr>,
    next_code: Option<FarPtr>,
    /// What an empty line at the prompt stands for.
    repeated: String,
    departure: Option<Departure>,
}

/// Runs the script, then with `is_interactive` takes commands from the console. Without that, the
/// program runs on to its end after the script.
pub fn debug(
    run: Run,
    script: Option<Script>,
    is_interactive: bool,
    console: &mut dyn Console,
    interrupt: Arc<AtomicBool>,
) -> Finished {
    let mut debugger = Debugger::new(Timeline::new(run), interrupt);
    if debugger.timeline.ending.is_some() {
        return debugger.timeline.close(false);
    }
    debugger.timeline.run.rest();
    console.write(&debugger.position());
    if let Some(script) = script
        && let Err(problem) = debugger.run_script(&script, console)
    {
        if is_interactive {
            console.write(&format!("{problem}\n"));
        } else {
            debugger.timeline.run.failures.push(problem);
            debugger.departure = Some(Departure::Quit);
        }
    }
    if is_interactive {
        debugger.converse(console);
    }
    debugger.timeline.run.boundary.interrupt = Some(debugger.interrupt.clone());
    debugger.interrupt.store(false, Relaxed);
    debugger.timeline.run.boundary.outside.reclaim_terminal();
    debugger.timeline.close(debugger.departure != Some(Departure::Quit))
}

impl<'w> Debugger<'w> {
    pub fn new(timeline: Timeline<'w>, interrupt: Arc<AtomicBool>) -> Self {
        let repeated = String::new();
        Self { timeline, interrupt, next_data: None, next_code: None, repeated, departure: None }
    }

    fn has_departed(&mut self) -> bool {
        if self.timeline.run.is_told_to_stop() {
            self.departure = Some(Departure::Quit);
        }
        self.departure.is_some()
    }

    fn run_script(&mut self, script: &Script, console: &mut dyn Console) -> Result<(), String> {
        for (line, number) in script.text.lines().map(str::trim).zip(1..) {
            if self.has_departed() {
                break;
            }
            if !line.is_empty() && !line.starts_with(['#', ';']) {
                console.write(&format!("{PROMPT}{}\n", printable(line)));
                let reply = self.execute(line, true);
                console
                    .write(&reply.map_err(|error| format!("{}:{number}: {error}", script.name))?);
            }
        }
        Ok(())
    }

    fn converse(&mut self, console: &mut dyn Console) {
        while !self.has_departed() {
            let line = console.read_line().unwrap_or_else(|| "quit".to_owned());
            let line = if line.trim().is_empty() { self.repeated.clone() } else { line };
            if !line.is_empty() {
                console.write(&self.execute(&line, true).unwrap_or_else(|error| error + "\n"));
            }
        }
    }

    /// Without `may_move`, only commands that leave the machine as it is are taken.
    pub fn execute(&mut self, line: &str, may_move: bool) -> Reply {
        self.repeated.clear();
        let reply = commands::find(line).and_then(|(command, arguments)| {
            if !may_move && !matches!(command.kind, Kind::Shows | Kind::Pages | Kind::Arranges) {
                return Err(format!("use GDB's own command in place of `{}`", command.names[0]));
            }
            if matches!(command.kind, Kind::Pages | Kind::Steps) {
                self.repeated = command.names[0].to_owned();
            }
            (command.run)(self, arguments)
        });
        reply.map_err(|error| printable(&error))
    }

    fn scope(&self) -> Scope<'_> {
        Scope::of(&self.timeline.run)
    }

    /// The whole of `text` as one expression, unless it is empty.
    fn optional_expression(text: &str) -> Result<Option<Expression>, String> {
        let tokens = &mut Tokens::new(text)?;
        let expression = (!tokens.is_empty()).then(|| Expression::parse(tokens)).transpose()?;
        tokens.expect_end().map(|()| expression)
    }

    fn argument(&self, tokens: &mut Tokens) -> Result<i64, String> {
        Ok(Expression::parse_argument(tokens)?.evaluate(&self.scope())?.number())
    }

    /// An argument that has to fit a byte or a word.
    fn small_argument<T: TryFrom<i64>>(&self, tokens: &mut Tokens) -> Result<T, String> {
        let value = self.argument(tokens)?;
        T::try_from(value)
            .map_err(|_| format!("{value:X}h does not fit {} bits", size_of::<T>() * 8))
    }
}

fn no_arguments(text: &str) -> Result<(), String> {
    Tokens::new(text)?.expect_end()
}

/// Counts and the numbers of breakpoints are decimal.
fn decimal(text: &str) -> Result<u64, String> {
    let digits = text.trim().trim_start_matches('#');
    digits.parse().map_err(|_| format!("`{}` is not a decimal number", text.trim()))
}
