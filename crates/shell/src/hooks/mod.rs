//! What the shell offers to resident programs through INT 2Fh: commands, and its prompt.

mod parser;

use rundos_cpu::{FarPtr, Flag, Registers};
use rundos_dos::MAX_TAIL;
use rundos_dos::tables::{Field, Psp};
use rundos_fs::ShortName;

pub use self::parser::parse_argument;
use crate::dos::Dos;
use crate::dos::workspace::{BROKEN, BUFFER, PARSER_ENTRY};
use crate::failure::{Failure, Result};
use crate::syntax::{is_delimiter, split_where};
use crate::{entry, paths};

const MULTIPLEX: u8 = 0x2F;
/// A buffer as function 0Ah has it: its size, the count, and the text up to a carriage return.
const LINE: u16 = BUFFER;
const LINE_SIZE: u8 = 128;
/// The length of the command's name, then the name as an FCB has it.
const NAME: u16 = LINE + 2 + LINE_SIZE as u16;

fn is_anyone_resident(dos: &mut Dos) -> Result<bool> {
    dos.once(|dos| {
        let handler = dos.get(Field::vector(MULTIPLEX));
        Ok(handler.segment != rundos_pc::ROM_SEGMENT)
    })
}

fn call(dos: &mut Dos, registers: Registers) -> Result<Registers> {
    let result = dos.unwinding_at_break(|dos| Ok(dos.guest.interrupt(MULTIPLEX, registers)?))?;
    if result.flag(Flag::Carry) && result.ax() == BROKEN { Err(Failure::Break) } else { Ok(result) }
}

fn counted(text: &[u8]) -> Vec<u8> {
    [&[text.len() as u8], text, b"\r"].concat()
}

fn line_in_buffer(dos: &Dos) -> Vec<u8> {
    let bytes = dos.bytes_at(dos.at(LINE + 2), LINE_SIZE.into());
    split_where(&bytes, |byte| byte == b'\r').0.to_vec()
}

/// The first name on a line, as function 29h would take it.
fn counted_name(line: &[u8]) -> Vec<u8> {
    let ends = |byte| is_delimiter(byte) || b"./\\\"[]:+".contains(&byte);
    let (base, rest) =
        split_where(if paths::drive(line).is_some() { &line[2..] } else { line }, ends);
    let extension = split_where(rest.strip_prefix(b".").unwrap_or_default(), ends).0;
    let (base, extension) = (&base[..base.len().min(8)], &extension[..extension.len().min(3)]);
    let name = ShortName::from_parts(base, extension).unwrap_or(ShortName::BLANK);
    [&[base.len() as u8][..], &name.0.to_ascii_uppercase()].concat()
}

/// What a resident program has left for the shell to do.
#[derive(Clone)]
pub struct Answer {
    /// Empty if nothing.
    pub name: Vec<u8>,
    pub line: Vec<u8>,
}

/// Functions AE00h and AE01h. `None` if nobody claims the command.
pub fn offer_command(dos: &mut Dos, line: &[u8]) -> Result<Option<Answer>> {
    const FIRST_OFFER: u16 = 0xFF00;
    if !is_anyone_resident(dos)? {
        return Ok(None);
    }
    let offered = &line[..line.len().min(MAX_TAIL)];
    let tail = split_where(offered, |byte| is_delimiter(byte) || byte == b'/').1;
    dos.put(LINE, &[vec![LINE_SIZE], counted(offered)].concat())?;
    dos.put(NAME, &counted_name(offered))?;
    dos.put(Psp(dos.segment).tail().address().offset, &counted(tail))?;
    dos.put(PARSER_ENTRY, &entry::parser_code(dos.segment))?;
    let mut registers = dos.registers([0xAE00, LINE, FIRST_OFFER | tail.len() as u16, u16::MAX]);
    registers.set_si(NAME);
    registers.set_di(0);
    if call(dos, registers)?.al() == 0 {
        return Ok(None);
    }
    registers.set_ax(0xAE01);
    registers.set_cx(counted_name(offered)[0].into());
    registers.set_di(PARSER_ENTRY);
    call(dos, registers)?;
    dos.once(|dos| {
        let length = dos.get(Field::<u8>::at(dos.at(NAME)));
        let name = dos.bytes_at(FarPtr::new(dos.segment, NAME + 1), length.min(8).into());
        let left = line_in_buffer(dos);
        Ok(Some(Answer { name, line: if left == offered { line.to_vec() } else { left } }))
    })
}

/// Function 4810h: a line from a resident editor such as DOSKEY, if there is one.
pub fn edited_line(dos: &mut Dos) -> Result<Option<Vec<u8>>> {
    if !is_anyone_resident(dos)? {
        return Ok(None);
    }
    dos.put(LINE, &[vec![LINE_SIZE], counted(b"")].concat())?;
    if call(dos, dos.registers([0x4810, 0, 0, LINE]))?.ax() != 0 {
        return Ok(None);
    }
    let line = dos.once(|dos| Ok(line_in_buffer(dos)))?;
    dos.print_line("").and(Ok(Some(line)))
}
