//! Commands that show or change the environment, the console and DOS's own switches.

use rundos_dos::tables::Field;

use crate::arguments::Arguments;
use crate::dos::{BIOS_COLUMNS, BIOS_LAST_ROW, Dos, STDOUT};
use crate::environment::Environment;
use crate::failure::{Failure, Recover, Result};
use crate::interpreter::State;
use crate::syntax::{is_delimiter, number, skip_delimiters, split_where, syntax_error};

pub fn set(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    match split_where(skip_delimiters(text), |byte| byte == b'=') {
        ([], []) => {
            let environment = state.environment(dos)?;
            dos.print(
                environment.strings().flat_map(|line| [line, b"\r\n"]).collect::<Vec<_>>().concat(),
            )
        }
        (name @ [_, ..], [_, value @ ..]) => {
            let name = dos.upper(name)?;
            Environment::set(dos, state.owner, &name, value)
        }
        _ => Err(syntax_error()),
    }
}

pub fn path(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    let list = split_where(text, |byte| byte == b';' || !is_delimiter(byte)).1;
    match &dos.upper(list.trim_ascii())?[..] {
        b"" => match state.environment(dos)?.get("PATH") {
            Some(path) => dos.print_line([b"PATH=", path].concat()),
            None => dos.print_line("No Path"),
        },
        b";" => Environment::set(dos, state.owner, b"PATH", b""),
        path => Environment::set(dos, state.owner, b"PATH", path),
    }
}

pub fn prompt(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    Environment::set(dos, state.owner, b"PROMPT", skip_delimiters(text))
}

pub fn version_text(dos: &mut Dos) -> Result<String> {
    let version = dos.ask(0x3000)?;
    Ok(format!("rundos, as MS-DOS Version {}.{:02}", version.al(), version.ah()))
}

pub fn version(dos: &mut Dos, _: &[u8]) -> Result<()> {
    let text = version_text(dos)?;
    dos.print_line(format!("\r\n{text}"))
}

/// Shows a switch that is now `on`, or gives the value to set it to.
fn switch(dos: &mut Dos, name: &str, on: u8, text: &[u8]) -> Result<Option<u16>> {
    match Arguments::optional(dos, text)?.map(|word| word.to_ascii_uppercase()).as_deref() {
        None => dos
            .print_line(format!("{name} is {}", if on == 0 { "off" } else { "on" }))
            .and(Ok(None)),
        Some(b"ON") => Ok(Some(1)),
        Some(b"OFF") => Ok(Some(0)),
        Some(_) => Err("Must specify ON or OFF".into()),
    }
}

pub fn break_checking(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let on = dos.ask(0x3300)?.dl();
    switch(dos, "BREAK", on, text)?.map_or(Ok(()), |on| dos.call([0x3301, 0, 0, on]).map(drop))
}

pub fn verify(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let on = dos.ask(0x5400)?.al();
    switch(dos, "VERIFY", on, text)?.map_or(Ok(()), |on| dos.ask(0x2E00 | on).map(drop))
}

pub fn code_page(dos: &mut Dos, text: &[u8]) -> Result<()> {
    const INVALID: &str = "Invalid code page";
    let Some(page) = Arguments::optional(dos, text)? else {
        let active = dos.ask(0x6601)?.bx();
        return dos.print_line(format!("Active code page: {active}"));
    };
    dos.call([0x6602, number(&page).ok_or(INVALID)?, 0, 0]).or_say(INVALID).map(drop)
}

/// With output redirected it clears the screen through the BIOS, and writes no escapes to the file.
pub fn clear_screen(dos: &mut Dos, _: &[u8]) -> Result<()> {
    if dos.is_console(STDOUT)? {
        return dos.print("\x1B[2J\x1B[H");
    }
    let [columns, last_row] = [BIOS_COLUMNS, BIOS_LAST_ROW].map(|at| dos.get(Field::<u8>::at(at)));
    let corner = u16::from_be_bytes([last_row, columns.wrapping_sub(1)]);
    for call in [[0x0600, 0x0700, 0, corner], [0x0200, 0, 0, 0]] {
        let registers = dos.registers(call);
        dos.guest.interrupt(0x10, registers)?;
    }
    Ok(())
}

pub fn key_stack(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let page = dos.code_page()?;
    // The device would take a bad script for literal keys.
    rundos_pc::parse_key_script(&page.decode_all(text), page)
        .map_err(|error| Failure::Message(format!("KEYSTACK: {error}")))?;
    let script = [text.trim_ascii(), &[0]].concat();
    let handle = dos.call_path(0x3D01, 0, b"KEYSTACK")?.ax();
    let send = |dos: &mut Dos, buffer: crate::dos::Buffer| {
        let length = u16::try_from(script.len()).ok().filter(|&length| length <= buffer.size);
        let length = length.ok_or("Not enough memory")?;
        dos.guest.memory().write(buffer.address.linear(), &script);
        let mut registers = dos.registers([0x4403, handle, length, buffer.address.offset]);
        registers.set_ds(buffer.address.segment);
        if dos.call_with(registers)?.ax() < length {
            Err("The key stack is full".into())
        } else {
            Ok(())
        }
    };
    dos.finally(|dos| dos.with_buffer(|dos, buffer| send(dos, buffer)), |dos| dos.close(handle))
}
