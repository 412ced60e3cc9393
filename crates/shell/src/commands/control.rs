//! The small commands of the batch language, and LOADHIGH.

use crate::arguments::Arguments;
use crate::dos::{Dos, STDIN};
use crate::errexit::Failed;
use crate::failure::{Recover, Result};
use crate::interpreter::{State, Task};
use crate::program;
use crate::syntax::{number, split_program, split_word};

pub fn call(_: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    state.tasks.push(Task::Command { text: text.into(), called: true });
    Ok(())
}

pub fn shift(_: &mut Dos, state: &mut State, _: &[u8]) -> Result<()> {
    if let Some(batch) = state.batch() {
        batch.shift();
    }
    Ok(())
}

pub fn go_to(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    // Ctrl-C must be able to end a loop. These calls also let the machine's time go on in one.
    if dos.is_console(STDIN)? {
        dos.ask(0x0B00)?;
    }
    state.batch().map_or(Ok(()), |batch| batch.go_to(dos, split_word(text).0))
}

pub fn echo(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    match &text.trim_ascii().to_ascii_uppercase()[..] {
        b"" => return dos.print_line(if state.echo { "ECHO is on" } else { "ECHO is off" }),
        b"ON" | b"=ON" => state.echo = true,
        b"OFF" | b"=OFF" => state.echo = false,
        _ => return dos.print_line(&text[1..]),
    }
    Ok(())
}

pub fn exit(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    let arguments = Arguments::parse(dos, text, "B", 0..=1)?;
    if let Some(code) = arguments.operands.first() {
        state.status = number(code).ok_or("Invalid exit code")?;
        state.error_level = state.status;
        state.note_status(dos, Failed::Program);
    }
    match state.batch_index().filter(|_| arguments.has(b'B')) {
        Some(index) => state.abandon_from(index),
        None => {
            state.abandon_from(0);
            state.tasks.retain(|task| !matches!(task, Task::Prompt { permanent: false }));
        }
    }
    Ok(())
}

/// Runs a program with upper memory linked in and tried first.
pub fn load_high(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    const HIGH_FIRST: u16 = 0x80;
    let (name, tail) = split_program(text, dos.first_page());
    let environment = state.environment(dos)?;
    let path = program::find(dos, name, &environment)?;
    if path.ends_with(b".BAT") {
        return Err("LOADHIGH cannot load a batch file".into());
    }
    let (strategy, linked) = (dos.ask(0x5800)?.ax(), dos.ask(0x5802)?.al());
    let configure = |dos: &mut Dos, strategy, linked| {
        dos.call([0x5803, linked, 0, 0]).optional()?;
        dos.call([0x5801, strategy, 0, 0]).map(drop)
    };
    configure(dos, strategy | HIGH_FIRST, 1)?;
    dos.finally(
        |dos| state.run_program(dos, &path, tail),
        |dos| configure(dos, strategy, linked.into()),
    )
}
