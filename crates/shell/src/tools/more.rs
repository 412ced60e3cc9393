//! MORE.

use rundos_cpu::FarPtr;
use rundos_dos::tables::Field;

use crate::arguments::Arguments;
use crate::dos::{BIOS_COLUMNS, BIOS_LAST_ROW, Dos, Handle, STDOUT};
use crate::failure::{Failure, Result};
use crate::syntax::CTRL_C;

const TAB_WIDTH: usize = 8;

/// Standard input is the text, so the key comes from the BIOS.
fn wait(dos: &mut Dos) -> Result<()> {
    dos.print("-- More --")?;
    let key = dos.guest.interrupt(0x16, dos.registers([0; 4]))?.al();
    dos.print("\r          \r")?;
    if key == CTRL_C { Err(Failure::Break) } else { Ok(()) }
}

fn width(line: &[u8]) -> usize {
    line.iter().fold(
        0,
        |at, &byte| if byte == b'\t' { (at + 1).next_multiple_of(TAB_WIDTH) } else { at + 1 },
    )
}

/// Returns how many rows are filled since the last pause.
fn page(dos: &mut Dos, input: Handle, filled: usize) -> Result<usize> {
    let size = |dos: &Dos, at: FarPtr| usize::from(dos.get(Field::<u8>::at(at))).max(1);
    let (columns, rows) =
        dos.once(|dos| Ok((size(dos, BIOS_COLUMNS), size(dos, BIOS_LAST_ROW))))?;
    dos.fold_lines(input, filled, |dos, filled, lines| {
        *filled = dos.fold(lines, *filled, |dos, filled, line| {
            let needed = width(line) / columns + 1;
            if *filled + needed > rows {
                wait(dos)?;
                *filled = 0;
            }
            *filled += needed;
            dos.print_line(line)
        })?;
        Ok(())
    })
}

pub fn more(dos: &mut Dos, tail: &[u8]) -> Result<u8> {
    let operands = Arguments::parse(dos, tail, "", 0..=usize::MAX)?.operands;
    let mut inputs: Vec<_> = operands.iter().map(|path| Some(&path[..])).collect();
    inputs.resize(inputs.len().max(1), None);
    let is_watched = dos.is_console(STDOUT)?;
    dos.print_line("")?;
    dos.fold(&inputs, 1, |dos, filled, &path| {
        dos.with_input(path, |dos, input| match is_watched {
            true => page(dos, input, *filled).map(|rows| *filled = rows),
            false => dos.pour(input, STDOUT, true),
        })
    })?;
    Ok(0)
}
