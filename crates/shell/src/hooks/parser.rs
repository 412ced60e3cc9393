//! The argument parser that COMMAND.COM lends to a command installed by function AE01h, as APPEND
//! is. The caller describes its syntax by tables at ES:DI, and gets one argument of DS:SI a call.
//! Strings and switches are known here; numbers, dates and keywords count as syntax errors.

use rundos_cpu::FarPtr;
use rundos_dos::tables::{Field, Stored, read_until};

use crate::dos::Dos;
use crate::dos::workspace::{PATH, PATH_SIZE};
use crate::failure::Result;
use crate::syntax::{is_blank, split_where};

/// What the caller gets in AX.
#[derive(Clone, Copy)]
enum Problem {
    TooMany = 1,
    Missing = 2,
    UnknownSwitch = 3,
    NotInList = 8,
    Syntax = 9,
    EndOfLine = 0xFFFF,
}

/// What an argument may be.
const OPTIONAL: u16 = 0x0001;
const STRING_OR_FILE: u16 = 0x2200;
/// What to do with it.
const TO_UPPER_CASE: u16 = 0x0003;
/// What it turned out to be.
const FROM_LIST: u8 = 2;
const STRING: u8 = 3;
const NO_TAG: u8 = 0xFF;

/// Reads a table in the caller's segment from front to back.
struct Table(FarPtr);

impl Table {
    fn next<T: Stored>(&mut self, dos: &Dos) -> T {
        let value = dos.get(Field::at(self.0));
        self.0 = self.0.plus(size_of::<T>() as u16);
        value
    }

    fn follow(&mut self, dos: &Dos) -> Self {
        Self(FarPtr::new(self.0.segment, self.next(dos)))
    }

    /// A count, and that many addresses.
    fn list(&mut self, dos: &Dos) -> Vec<Self> {
        (0..self.next::<u8>(dos)).map(|_| self.follow(dos)).collect()
    }

    fn string(&mut self, dos: &Dos) -> Vec<u8> {
        let text = read_until(dos.guest.machine().memory(), self.0, 0, PATH_SIZE);
        self.0 = self.0.plus(text.len() as u16 + 1);
        text
    }
}

/// The description of one operand or switch.
struct Control {
    accepts: u16,
    treatment: u16,
    result: FarPtr,
    /// The strings allowed, each with its tag. With none, any will do.
    choices: Vec<(u8, Vec<u8>)>,
    /// The spellings of a switch, each with its offset.
    names: Vec<(u16, Vec<u8>)>,
}

impl Control {
    fn read(dos: &Dos, mut table: Table) -> Self {
        const WITH_STRINGS: u8 = 3;
        const RANGE_AND_NUMBER_SIZES: [u16; 2] = [9, 5];
        let (accepts, treatment) = (table.next(dos), table.next(dos));
        let (result, mut values) = (table.follow(dos).0, table.follow(dos));
        let mut choices = Vec::new();
        if values.next::<u8>(dos) == WITH_STRINGS {
            for size in RANGE_AND_NUMBER_SIZES {
                let count = u16::from(values.next::<u8>(dos));
                values.0 = values.0.plus(count * size);
            }
            for _ in 0..values.next::<u8>(dos) {
                choices.push((values.next(dos), values.follow(dos).string(dos)));
            }
        }
        let names = (0..table.next::<u8>(dos)).map(|_| (table.0.offset, table.string(dos)));
        Self { accepts, treatment, result, choices, names: names.collect() }
    }

    fn store(&self, dos: &mut Dos, name: u16, value: &[u8]) -> std::result::Result<u16, Problem> {
        let chosen = self.choices.iter().find(|(_, own)| own.eq_ignore_ascii_case(value));
        let (kind, tag) = match chosen {
            _ if value.is_empty() && self.accepts != 0 && self.accepts & OPTIONAL == 0 => {
                return Err(Problem::Missing);
            }
            _ if value.is_empty() => (STRING, NO_TAG),
            _ if self.accepts & STRING_OR_FILE == 0 => return Err(Problem::Syntax),
            Some(&(tag, _)) => (FROM_LIST, tag),
            None if self.choices.is_empty() => (STRING, NO_TAG),
            None => return Err(Problem::NotInList),
        };
        let page = dos.guest.machine().code_page();
        let cased =
            |byte| if self.treatment & TO_UPPER_CASE == 0 { byte } else { page.to_upper(byte) };
        let text = [page.map_single(value, cased), vec![0]].concat();
        let copy = dos.at(PATH);
        dos.guest.memory().write(copy.linear(), &text);
        dos.set(Field::at(self.result), [kind, tag]);
        dos.set(Field::at(self.result.plus(2)), name);
        dos.set(Field::at(self.result.plus(4)), copy);
        Ok(self.result.offset)
    }
}

/// Gives the offset of the result, and counts the operands in `seen`.
fn parse(
    dos: &mut Dos,
    mut syntax: Table,
    word: &[u8],
    seen: &mut u16,
) -> std::result::Result<u16, Problem> {
    let required: u8 = syntax.next(dos);
    let (operands, switches) = (syntax.list(dos), syntax.list(dos));
    match word {
        [] if *seen < required.into() => Err(Problem::Missing),
        [] => Err(Problem::EndOfLine),
        [b'/', ..] => {
            let (name, value) = split_where(word, |byte| byte == b':');
            let found = switches.into_iter().find_map(|table| {
                let control = Control::read(dos, table);
                let own = control.names.iter().find(|(_, own)| own.eq_ignore_ascii_case(name))?;
                Some((own.0, control))
            });
            let (name, control) = found.ok_or(Problem::UnknownSwitch)?;
            control.store(dos, name, value.get(1..).unwrap_or_default())
        }
        _ => {
            let table = operands.into_iter().nth((*seen).into()).ok_or(Problem::TooMany)?;
            *seen += 1;
            Control::read(dos, table).store(dos, 0, word)
        }
    }
}

/// Serves the far routine of `entry::parser_code`, which has pushed BP.
pub fn parse_argument(dos: &mut Dos) -> Result<()> {
    let mut registers = dos.guest.registers();
    let line = read_until(dos.guest.machine().memory(), registers.ds_si(), b'\r', PATH_SIZE - 1);
    let is_separator = |byte| is_blank(byte) || byte == b',';
    let (skipped, text) = split_where(&line, |byte| !is_separator(byte));
    let slash = usize::from(text.starts_with(b"/"));
    let rest = split_where(&text[slash..], |byte| is_separator(byte) || b"/\0".contains(&byte)).1;
    let word = &text[..text.len() - rest.len()];

    let (syntax, mut seen) = (Table(registers.es_di()).follow(dos), registers.cx());
    let result = parse(dos, syntax, word, &mut seen);
    registers.set_ax(result.map_or_else(|problem| problem as u16, |_| 0));
    registers.set_dx(result.unwrap_or(registers.dx()));
    registers.set_cx(seen);
    registers.set_si(registers.si().wrapping_add((skipped.len() + word.len()) as u16));
    registers.set_bl(rest.first().copied().unwrap_or(b'\r'));

    let mut stack = Table(registers.ss_sp());
    registers.set_bp(stack.next(dos));
    registers.set_cs_ip(stack.next(dos));
    registers.set_ss_sp(stack.0);
    dos.guest.set_registers(registers);
    Ok(())
}
