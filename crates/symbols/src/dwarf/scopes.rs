//! DWARF's functions and variables. Those that an optimiser moves about are left out.

use gimli::{AttributeValue, DwAt, Operation};

use super::{Bytes, Entry, Reader, Unit, number};
use crate::builder::Builder;
use crate::{Address, Frame, Function, Global, Place, Register, Result, Scope, Span, Variable};

const EBP: gimli::Register = gimli::Register(5);
/// From EBP to the arguments, which is where GCC counts from.
const LINK_SIZE: i64 = 8;
/// Of Watcom's classes of addresses, those from here on are far.
const FIRST_FAR_CLASS: i64 = 2;

/// A function or a block that the entries below it are in.
#[derive(Clone, Copy)]
struct Open {
    depth: isize,
    /// `None` in code that has no place of its own, such as an inlined function.
    function: Option<usize>,
    block: Option<usize>,
    /// Where the frame's base is from EBP, if it stays there.
    base: Option<i64>,
}

/// The operations of an attribute, if it is a single expression.
pub(super) fn operations<'a>(
    unit: &Unit<'a>,
    entry: &Entry<'a>,
    attribute: DwAt,
) -> Vec<Operation<Bytes<'a>>> {
    let Some(expression) = entry.attr_value(attribute).and_then(|it| it.exprloc_value()) else {
        return Vec::new();
    };
    let mut operations = expression.operations(unit.encoding());
    std::iter::from_fn(|| operations.next().ok().flatten()).take(4).collect()
}

impl<'a> Reader<'a> {
    fn place(&self, unit: &Unit<'a>, entry: &Entry<'a>, offset: u64) -> Address {
        let segment = match operations(unit, entry, gimli::DW_AT_segment)[..] {
            [Operation::UnsignedConstant { value }] => value as u16,
            _ => 0,
        };
        (self.address)(segment, offset as u32)
    }

    fn span(&self, unit: &Unit<'a>, entry: &Entry<'a>) -> Option<Span> {
        let (low, high) =
            (number(entry, gimli::DW_AT_low_pc)?, entry.attr_value(gimli::DW_AT_high_pc)?);
        let size = match high {
            AttributeValue::Addr(end) => end.checked_sub(low as u64)?,
            size => size.udata_value()?,
        };
        Some(Span { start: self.place(unit, entry, low as u64), size: size as u32 })
    }

    pub(super) fn read_scopes(&self, out: &mut Builder, unit: &Unit<'a>) -> Result<()> {
        let module = out.module_of_file(unit.name.map(|name| name.slice()).unwrap_or_default())?;
        let (mut entries, mut open) = (unit.entries(), Vec::<Open>::new());
        while let Some(entry) = entries.next_dfs()? {
            out.spend(entry.attrs().len())?;
            let depth = entry.depth();
            open.truncate(open.partition_point(|it| it.depth < depth));
            let (outer, nowhere) =
                (open.last().copied(), Open { depth, function: None, block: None, base: None });
            match entry.tag() {
                gimli::DW_TAG_subprogram => {
                    open.push(self.function(out, unit, entry, module)?.unwrap_or(nowhere))
                }
                gimli::DW_TAG_inlined_subroutine | gimli::DW_TAG_subroutine_type => {
                    open.push(nowhere)
                }
                gimli::DW_TAG_lexical_block => {
                    if let (Some(outer @ Open { function: Some(function), .. }), Some(span)) =
                        (outer, self.span(unit, entry))
                    {
                        let function = &mut out.info.functions[function];
                        let start = Address { segment: function.span.start.segment, ..span.start };
                        function
                            .scopes
                            .push(Scope { span: Span { start, ..span }, locals: Vec::new() });
                        open.push(Open { depth, block: Some(function.scopes.len() - 1), ..outer });
                    }
                }
                gimli::DW_TAG_variable | gimli::DW_TAG_formal_parameter => {
                    self.variable(out, unit, entry, module, outer)?
                }
                // So Watcom's linker lists the publics of modules that have no information.
                gimli::DW_TAG_label => {
                    if let Some(offset) =
                        number(entry, gimli::DW_AT_low_pc).filter(|_| outer.is_none())
                    {
                        let name = out.name(self.name(unit, entry))?;
                        out.label(name, self.place(unit, entry, offset as u64));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn function(
        &self,
        out: &mut Builder,
        unit: &Unit<'a>,
        entry: &Entry<'a>,
        module: usize,
    ) -> Result<Option<Open>> {
        let Some(span) = self.span(unit, entry).filter(|span| span.size > 0) else {
            return Ok(None);
        };
        let base = match operations(unit, entry, gimli::DW_AT_frame_base)[..] {
            [Operation::Register { register: EBP }] => Some(0),
            [Operation::RegisterOffset { register: EBP, offset, .. }] => Some(offset),
            // Watcom's number of BP.
            [Operation::Register { .. }] if !out.info.is_32_bit => Some(0),
            [Operation::CallFrameCFA] | [] => {
                Some(LINK_SIZE).filter(|_| (self.links_frame)(span.start))
            }
            _ => None,
        };
        let function = Function {
            name: out.name(self.name(unit, entry))?,
            is_far: number(entry, gimli::DW_AT_address_class)
                .is_some_and(|it| it >= FIRST_FAR_CLASS),
            frame: if base.is_some() { Frame::Linked } else { Frame::Unknown },
            returns: self.type_of(out, unit, entry),
            span,
            module,
            ..Function::default()
        };
        out.info.functions.push(function);
        Ok(Some(Open {
            depth: entry.depth(),
            function: Some(out.info.functions.len() - 1),
            block: None,
            base,
        }))
    }

    fn variable(
        &self,
        out: &mut Builder,
        unit: &Unit<'a>,
        entry: &Entry<'a>,
        module: usize,
        outer: Option<Open>,
    ) -> Result<()> {
        let place = match (
            &operations(unit, entry, gimli::DW_AT_location)[..],
            outer.and_then(|it| it.base),
        ) {
            (&[Operation::Address { address }], _) => {
                Place::Static(self.place(unit, entry, address))
            }
            (&[Operation::FrameOffset { offset }], Some(base)) => {
                Place::Frame(offset.wrapping_add(base) as i32)
            }
            (&[Operation::RegisterOffset { register: EBP, offset, .. }], _) => {
                Place::Frame(offset as i32)
            }
            (&[Operation::Register { register: gimli::Register(number @ ..8) }], _) => {
                Place::Register(Register::General(number as u8))
            }
            _ => return Ok(()),
        };
        let name = out.name(self.name(unit, entry))?;
        // Watcom C++ names a global `W?count$ni`, and a static member `W?count$:List$ni`.
        let plain = name.strip_prefix("W?").and_then(|it| it.split_once('$'));
        let plain = plain.filter(|(_, rest)| !rest.starts_with(':')).map(|(it, _)| it.to_owned());
        let name = plain.unwrap_or(name);
        let variable = Variable { name, ty: self.type_of(out, unit, entry), place };
        match (outer, place) {
            // Watcom says so where a function's result will be.
            _ if variable.name == ".return" => {}
            (Some(Open { function: Some(function), block, .. }), _) => {
                let function = &mut out.info.functions[function];
                match block {
                    _ if entry.tag() == gimli::DW_TAG_formal_parameter => {
                        function.parameters.push(variable)
                    }
                    Some(block) => function.scopes[block].locals.push(variable),
                    None => function.locals.push(variable),
                }
            }
            (None, Place::Static(address)) if variable.ty == Default::default() => {
                out.label(variable.name, address)
            }
            (None, Place::Static(_)) => {
                let external = self.having(unit, entry, gimli::DW_AT_external);
                let is_static =
                    external.and_then(|(_, it)| number(&it, gimli::DW_AT_external)) != Some(1);
                out.info.globals.push(Global { variable, module: Some(module), is_static });
            }
            _ => {}
        }
        Ok(())
    }
}
