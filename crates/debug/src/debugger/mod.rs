//! The command-line debugger.

mod assembling;
mod blocks;
mod calling;
mod commands;
pub mod dap;
mod execution;
mod json;
mod memory;
mod names;
mod origin;
mod processor;
mod script;
mod source;
mod stopping;
#[cfg(test)]
mod tests;
mod tracing;
mod values;
mod views;

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rundos_roms::CodePage;

use self::blocks::{Block, Owner};
use self::commands::Kind;
use self::json::Facts;
pub(crate) use self::script::Input;
use self::source::{Bookmark, Selection};
use crate::Debuggee;
use crate::escape::{printable, printable_lines};
use crate::pointer::Pointer;
use crate::run::{Finished, Run};
use crate::timeline::{Halt, Timeline};
use crate::value::{Parser, Twin};

pub const PROMPT: &str = "(rundos) ";
/// The exit status of a script whose assertion has failed: that of every failure of rundos.
const ASSERTION_FAILED: u8 = 125;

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
    commands::all().map(|command| command.names[0])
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
    /// Where `dump`, `disassemble` and `list` go on.
    next_data: Option<Pointer>,
    next_code: Option<Pointer>,
    next_line: Option<Bookmark>,
    selection: Option<Selection>,
    /// The command in hand, and those that wait.
    current: Input,
    queue: VecDeque<Input>,
    /// The blocks that take the lines up to their `end`, innermost last.
    open: Vec<(Owner, Block)>,
    /// Where the next line of assembly language goes.
    assembling: Option<Pointer>,
    /// How the last move ended.
    halt: Halt,
    /// The breakpoints that ended it.
    fired: Vec<u32>,
    /// Asked during a move, beside the flag of Ctrl-C.
    is_called_away: Box<dyn FnMut() -> bool>,
    /// The commands of `display`, by their numbers. One that was removed leaves a gap.
    displays: Vec<Option<String>>,
    /// What `call` has left, and whether the command in hand looks at it.
    called: Option<Rc<Twin>>,
    is_after_call: bool,
    facts: Facts,
    /// The commands judge the run: they assert, or give an exit code at a breakpoint.
    is_check: bool,
    has_failed_assertion: bool,
    status: Option<u8>,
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
    script.inspect(|script| debugger.enqueue(script));
    let result = debugger.work_off(console);
    if let Err(problem) = result
        .and_then(|()| if is_interactive { Ok(()) } else { debugger.run_on_with_commands(console) })
    {
        if is_interactive {
            console.write(&format!("{problem}\n"));
        } else {
            debugger.timeline.run.failures.push(problem);
            debugger.departure = Some(Departure::Quit);
            debugger.status = debugger.has_failed_assertion.then_some(ASSERTION_FAILED);
        }
    }
    if is_interactive {
        debugger.converse(console);
    }
    debugger.timeline.run.boundary.interrupt = Some(debugger.interrupt.clone());
    debugger.interrupt.store(false, Relaxed);
    debugger.timeline.run.boundary.outside.reclaim_terminal();
    debugger.timeline.breakpoints.must_resolve = debugger.is_check && !is_interactive;
    let finished = debugger.timeline.close(debugger.departure != Some(Departure::Quit));
    Finished { status: debugger.status, ..finished }
}

impl<'w> Debugger<'w> {
    pub fn new(mut timeline: Timeline<'w>, interrupt: Arc<AtomicBool>) -> Self {
        timeline.run.session.entry = timeline.now();
        timeline.run.session.interrupt = interrupt.clone();
        Self {
            timeline,
            interrupt,
            next_data: None,
            next_code: None,
            next_line: None,
            selection: None,
            current: Input::default(),
            queue: VecDeque::new(),
            open: Vec::new(),
            assembling: None,
            halt: Halt::Reached,
            fired: Vec::new(),
            is_called_away: Box::new(|| false),
            displays: Vec::new(),
            called: None,
            is_after_call: false,
            facts: Facts::default(),
            is_check: false,
            has_failed_assertion: false,
            status: None,
            repeated: String::new(),
            departure: None,
        }
    }

    fn has_departed(&mut self) -> bool {
        if self.timeline.run.is_told_to_stop() {
            self.departure = Some(Departure::Quit);
        }
        self.departure.is_some()
    }

    fn converse(&mut self, console: &mut dyn Console) {
        while !self.has_departed() {
            let Some(line) = console.read_line() else {
                return self.departure = Some(Departure::Quit);
            };
            let line = if line.trim().is_empty() { self.repeated.clone() } else { line };
            self.interrupt.store(false, Relaxed);
            self.queue.push_back(Input::typed(line));
            if let Err(error) = self.work_off(console)
                && !self.facts.are_wanted()
            {
                console.write(&(error + "\n"));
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
        let printed = self.take_printed();
        reply.map(|text| printed + &text).map_err(|error| printable(&error))
    }

    /// What the functions that were called have printed, as whole lines.
    fn take_printed(&mut self) -> String {
        let run = &self.timeline.run;
        let text =
            printable_lines(&run.machine.code_page().decode_all(&run.session.printed.take()));
        if text.is_empty() || text.ends_with('\n') { text } else { text + "\n" }
    }

    /// An argument that has to fit a byte or a word.
    fn small_argument<T: TryFrom<i64>>(&self, parser: &mut Parser) -> Result<T, String> {
        let value = self.context().number(&parser.argument()?)?;
        T::try_from(value)
            .map_err(|_| format!("{value:X}h does not fit {} bits", size_of::<T>() * 8))
    }
}

fn no_arguments(text: &str) -> Result<(), String> {
    Parser::new(text)?.expect_end()
}

fn or_else(text: String, instead: &str) -> String {
    if text.is_empty() { format!("{instead}\n") } else { text }
}

/// A host path, which may be in quotes.
fn file_name(text: &str) -> Result<&str, String> {
    let name = Some(text.trim().trim_matches('"')).filter(|name| !name.is_empty());
    name.ok_or_else(|| "a file name is missing".to_owned())
}

fn count(text: &str) -> Result<u64, String> {
    if text.is_empty() { Ok(1) } else { decimal(text) }
}

/// Counts and the numbers of breakpoints are decimal.
fn decimal(text: &str) -> Result<u64, String> {
    let digits = text.trim().trim_start_matches('#');
    digits.parse().map_err(|_| format!("`{}` is not a decimal number", text.trim()))
}
