//! SORT.

use std::sync::Arc;

use rundos_cpu::FarPtr;
use rundos_dos::tables::Field;

use crate::arguments::Arguments;
use crate::dos::workspace::BUFFER;
use crate::dos::{Dos, Lines};
use crate::failure::Result;
use crate::syntax::number;

/// What a line takes of the host's memory beyond its text, roughly.
const LINE_COST: usize = 32;
const MAX_MEMORY: usize = 256 << 20;

/// The weight of each character in the country's order, where letter case does not count.
fn collating_table(dos: &mut Dos) -> Result<[u8; 256]> {
    const CURRENT: u16 = 0xFFFF;
    const ANSWER_SIZE: u16 = 5;
    dos.once(|dos| {
        let mut registers = dos.registers([0x6506, CURRENT, ANSWER_SIZE, CURRENT]);
        registers.set_di(BUFFER);
        dos.call_with(registers)?;
        let table: FarPtr = dos.get(Field::at(dos.at(BUFFER + 1)));
        Ok(dos.get(Field::at(table.plus(2))))
    })
}

pub fn sort(dos: &mut Dos, tail: &[u8]) -> Result<u8> {
    let arguments = Arguments::parse(dos, tail, "R+:", 0..=1)?;
    let column = arguments.value(b'+').map_or(Some(1), number::<usize>);
    let skipped = column.and_then(|column| column.checked_sub(1)).ok_or("Invalid column")?;
    let weights = collating_table(dos)?;
    let (parts, _) =
        dos.with_input(arguments.operands.first().map(Vec::as_slice), |dos, input| {
            dos.fold_lines(input, (Vec::<Lines>::new(), 0), |_, (parts, size), lines| {
                parts.push(lines.clone());
                *size += lines.iter().map(|line| line.len() + LINE_COST).sum::<usize>();
                if *size > MAX_MEMORY { Err("Insufficient memory".into()) } else { Ok(()) }
            })
        })?;
    let text: Arc<[u8]> = dos.once(|_| {
        let mut lines: Vec<_> = parts.iter().flat_map(|part| part.iter()).collect();
        lines.sort_by(|one, other| {
            let [one, other] = [one, other]
                .map(|line| line.iter().skip(skipped).map(|&byte| weights[usize::from(byte)]));
            if arguments.has(b'R') { other.cmp(one) } else { one.cmp(other) }
        });
        Ok(lines.iter().flat_map(|line| line.iter().chain(b"\r\n")).copied().collect())
    })?;
    dos.print_much(&text).and(Ok(0))
}
