//! Instructions as text, with the names of what they refer to.

use rundos_cpu::Cpu;
use rundos_symbols::Place;

use crate::pointer::Pointer;
use crate::registers::Register;
use crate::symbols::{Site, Symbols, with_distance};

/// One line of disassembly, and where the next instruction is.
pub(crate) fn instruction(cpu: &Cpu, symbols: &Symbols, at: Pointer) -> (String, Pointer) {
    let (code, target) = at.disassemble(cpu);
    let length = u32::from(code.length.max(1));
    let byte = |index| format!("{:02X}", cpu.memory.read8(at.plus(index).linear()));
    let bytes: String = (0..length).map(byte).collect();
    let name = operand_name(cpu, symbols, at, &code.text, target);
    let name = name.map(|name| format!(" <{name}>")).unwrap_or_default();
    (format!("{}  {bytes:<12}  {}{name}", symbols.describe(at), code.text), at.plus(length))
}

/// The name of where the instruction at `at` leads, or of the variable that it uses. A static
/// one is looked for with the segment registers as they are now.
pub(crate) fn operand_name(
    cpu: &Cpu,
    symbols: &Symbols,
    at: Pointer,
    text: &str,
    target: Option<Pointer>,
) -> Option<String> {
    if let Some(target) = target {
        return symbols.nearest_code(symbols.through_stub(cpu, target)).map(with_distance);
    }
    let (before, operand) = text.split_once('[')?;
    let operand = operand.split_once(']')?.0;
    let (registers, digits) = operand.split_at(operand.rfind(['+', '-']).unwrap_or(0));
    let displacement = i64::from_str_radix(digits.trim_end_matches('h'), 16).ok()?;
    if matches!(registers, "bp" | "ebp") {
        return local_name(symbols, at, |_, place| match place {
            Place::Frame(start) => Some(displacement - i64::from(start)),
            _ => None,
        });
    }
    let segment = match before.strip_suffix(':').and_then(|it| it.rsplit([' ', ',']).next()) {
        Some("cs") => at.segment,
        Some(name) => Register::named(name)?.get(&cpu.regs) as u16,
        None if registers.contains("bp") || registers.contains("sp") => return None,
        None => cpu.regs.ds(),
    };
    let linear = at.beside(cpu, segment, displacement as u32).linear();
    // A small displacement from a register is a member's, and no address.
    let is_address = registers.is_empty() || displacement.abs() > i8::MAX.into();
    let own = local_name(symbols, at, |site, place| {
        let Place::Static(start) = place else { return None };
        let start = symbols.image_with(&site.info)?.place(start)?;
        Some(i64::from(linear) - i64::from(start.linear()))
    });
    own.or_else(|| symbols.data_label(linear)).filter(|_| is_address)
}

/// `distance` says how far the operand is past the place of a variable.
fn local_name(
    symbols: &Symbols,
    at: Pointer,
    distance: impl Fn(&Site, Place) -> Option<i64>,
) -> Option<String> {
    let site = symbols.locate(at.linear())?;
    let function = site.function()?;
    function.locals_at(site.address).chain(&function.parameters).find_map(|variable| {
        let distance = u32::try_from(distance(&site, variable.place)?).ok()?;
        let is_inside = distance < site.info.types.resolve(variable.ty).size.max(1);
        is_inside.then(|| with_distance((variable.name.clone(), distance)))
    })
}
