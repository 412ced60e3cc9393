//! Borland's records of symbols: variables, functions and labels.

use super::Reader;
use super::names::demangled;
use super::types::BY_REFERENCE;
use crate::{
    Address, Frame, Function, Global, Language, Place, Register, Result, Scope, Span, Variable,
};

/// The low bits of a symbol's flags.
const CLASS: u8 = 7;
const STATIC: u8 = 0;
const ABSOLUTE: u8 = 1;
const AUTOMATIC: u8 = 2;
const VAR_PARAMETER: u8 = 3;
const REGISTER: u8 = 4;
const CONSTANT: u8 = 5;
const TYPEDEF: u8 = 6;
/// For a variable, that it is a parameter; for a function, that it sets up BP.
const MARKED: u8 = 8;
/// Register numbers from here on are indexes into the table of optimised variables.
const FIRST_OPTIMISED: u16 = 0x28;

#[derive(Clone, Copy)]
pub(super) struct Symbol {
    pub name: u32,
    pub ty: u32,
    offset: u16,
    segment: u16,
    flags: u8,
}

impl Symbol {
    pub fn is_parameter(&self) -> bool {
        match self.flags & CLASS {
            AUTOMATIC => self.flags & MARKED != 0 || self.offset as i16 > 0,
            VAR_PARAMETER => true,
            _ => false,
        }
    }
}

fn register(number: u16) -> Option<Register> {
    let number = u8::try_from(number).ok()?;
    Some(match number {
        0x00..0x0C | 0x18..0x20 => Register::General(number % 8),
        0x0C..0x10 => Register::HighByte(number % 4),
        0x10..0x16 => Register::Segment(number % 8),
        _ => return None,
    })
}

impl Reader<'_> {
    pub fn symbol(&mut self, number: u32) -> Result<Symbol> {
        self.out.spend(0)?;
        let mut record = self.tables.symbols.get(number)?;
        let (name, ty, mut rest) = (record.index()?, record.index()?, record.rest);
        Ok(Symbol { name, ty, offset: rest.u16()?, segment: rest.u16()?, flags: rest.u8()? })
    }

    fn name(&mut self, symbol: Symbol) -> Result<String> {
        self.out.name(self.tables.name(symbol.name)).map(demangled)
    }

    fn address(&mut self, symbol: Symbol) -> Address {
        self.stubs.address(symbol.segment, symbol.offset.into())
    }

    /// Takes note of a function, a label or a type. A variable is left to the caller.
    pub fn declare(&mut self, symbol: Symbol, module: Option<usize>) -> Result<Option<Variable>> {
        let raw = self.tables.raw_type(symbol.ty).ok();
        let (name, class) = (self.name(symbol)?, symbol.flags & CLASS);
        let ty = self
            .out
            .type_id(u64::from(symbol.ty) | if class == VAR_PARAMETER { BY_REFERENCE } else { 0 });
        let place = match class {
            STATIC => {
                let start = self.address(symbol);
                let module = module.or_else(|| self.module_at(start));
                match (raw, module) {
                    (Some(raw), Some(module)) if raw.is_function() => {
                        let is_linked = symbol.flags & MARKED != 0;
                        let frame = if is_linked { Frame::Linked } else { Frame::Unknown };
                        let (span, is_far) = (Span { start, size: 0 }, raw.is_far());
                        let function = Function {
                            name,
                            span,
                            module,
                            is_far,
                            frame,
                            returns: ty,
                            ..Function::default()
                        };
                        self.add_function(function, symbol, raw.pushes_left_to_right())?;
                        return Ok(None);
                    }
                    (Some(raw), _) if !raw.is_function() && !raw.is_label() => Place::Static(start),
                    _ => {
                        self.out.label(name, start);
                        return Ok(None);
                    }
                }
            }
            TYPEDEF if self.language != Language::Pascal => {
                self.out.alias(name, ty);
                return Ok(None);
            }
            CONSTANT if raw.is_some_and(|raw| !raw.is_function()) => {
                let value = u32::from(symbol.segment) << 16 | u32::from(symbol.offset);
                Place::Constant((value as i32).into())
            }
            ABSOLUTE if symbol.ty != 0 => {
                Place::Absolute { segment: symbol.segment, offset: symbol.offset }
            }
            AUTOMATIC | VAR_PARAMETER => Place::Frame((symbol.offset as i16).into()),
            REGISTER => match register(symbol.offset) {
                Some(register) => Place::Register(register),
                None => return Ok(None),
            },
            _ => return Ok(None),
        };
        Ok(Some(Variable { name, ty, place }))
    }

    fn add_function(
        &mut self,
        mut function: Function,
        symbol: Symbol,
        is_reversed: bool,
    ) -> Result<()> {
        let language = self.out.info.modules[function.module].language;
        if let Some(class) =
            self.tables.class_of(symbol.ty).filter(|_| language == Language::Pascal)
        {
            function.name = format!("{}.{}", self.out.name(class)?, function.name);
        }
        self.functions.entry(function.span.start).or_insert((function, is_reversed));
        Ok(())
    }

    /// A public name of C has an underscore that the source does not.
    pub fn declare_public(&mut self, symbol: Symbol) -> Result<()> {
        let variable = self.declare(symbol, None)?;
        if symbol.flags & CLASS != STATIC {
            self.add_global(variable, None, false);
            return Ok(());
        }
        let (name, address) = (self.name(symbol)?, self.address(symbol));
        let plain = name.strip_prefix('_').unwrap_or(&name).to_owned();
        if let Some((function, _)) = self.functions.get_mut(&address).filter(|it| it.0.name == name)
            && self.out.info.modules[function.module].language != Language::Assembly
        {
            function.name.clone_from(&plain);
        }
        self.add_global(variable.map(|variable| Variable { name: plain, ..variable }), None, false);
        self.out.label(name, address);
        Ok(())
    }

    pub fn add_global(
        &mut self,
        variable: Option<Variable>,
        module: Option<usize>,
        is_static: bool,
    ) {
        self.out.info.globals.extend(variable.map(|variable| Global {
            variable,
            module,
            is_static,
        }));
    }

    /// An optimised variable has a chain of places, each for some of the code of `segment`.
    pub fn optimised_places(&mut self, symbol: Symbol, segment: u16) -> Result<Vec<Scope>> {
        let mut scopes = Vec::new();
        let first = symbol.offset.checked_sub(FIRST_OPTIMISED);
        let mut next = first.filter(|_| symbol.flags & CLASS == REGISTER);
        while let Some(Ok(record)) =
            next.map(|index| self.tables.optimised.get(u32::from(index) + 1))
        {
            let mut rest = record.rest;
            next = Some(rest.u16()?).filter(|&index| index != 0);
            let placed = Symbol { offset: rest.u16()?, flags: rest.u8()?, ..symbol };
            let (start, end) = (rest.word()?, rest.word()?);
            let span =
                Span { start: self.stubs.address(segment, start), size: end.saturating_sub(start) };
            scopes.push(Scope { span, locals: self.declare(placed, None)?.into_iter().collect() });
        }
        Ok(scopes)
    }
}
