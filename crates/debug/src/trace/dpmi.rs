//! What the DPMI host does for its clients.

use rundos_dos::DpmiNotice;

use super::Category;
use super::dos::instruction_before;
use super::line::{Field, Line, Names, Status};
use crate::Debuggee;
use crate::pointer::Pointer;
use crate::symbols::Symbols;

pub(crate) const VECTOR: u8 = 0x31;

fn fields(values: &[(&str, u32)]) -> Vec<Field> {
    let field = |&(name, value): &(&str, u32)| {
        let text = format!("{value:00$X}h", if value > 0xFFFF { 8 } else { 4 });
        Field { name: name.to_owned().into(), ..Field::named("", text, value) }
    };
    values.iter().map(field).collect()
}

pub(super) fn line(machine: &dyn Debuggee, symbols: &Symbols, notice: &DpmiNotice) -> Line {
    let (cpu, (selector, offset)) = (machine.cpu(), notice.caller);
    let at = Pointer::in_mode(cpu, true, selector, offset);
    let at = notice.function.map_or(at, |_| instruction_before(machine, at, VECTOR));
    let mut arguments = fields(notice.arguments);
    arguments.extend(notice.function.map(|function| Field::clear("function", "", function)));
    Line {
        category: Category::Dpmi,
        instruction: cpu.instructions(),
        process: symbols.process_name(machine, machine.current_psp()),
        at,
        names: Names::at(symbols, at),
        name: notice.name.to_owned(),
        arguments,
        status: match (notice.error, notice.function) {
            (Some(code), _) => Status::Refused(fields(&[("code", code.into())])),
            (None, Some(_)) => Status::Returned(fields(notice.results)),
            (None, None) if notice.results.is_empty() => Status::Noted,
            (None, None) => Status::Returned(fields(notice.results)),
        },
        places: Vec::new(),
        details: Vec::new(),
    }
}
