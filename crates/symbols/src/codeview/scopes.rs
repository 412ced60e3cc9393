//! Puts CodeView's symbols, old or new, in the functions and blocks that are open.

use std::collections::BTreeSet;

use super::layout::Unit;
use super::type_key;
use crate::builder::Builder;
use crate::{
    DebugInfo, Function, Global, Language, Place, Register, Result, Scope, Span, TypeId, TypeKind,
    Variable,
};

/// The index of a function, and of a block of it. `None` for what this does not understand.
type Open = Option<(usize, Option<usize>)>;

pub(super) struct Scopes<'a> {
    pub out: &'a mut Builder,
    pub unit: Unit<'a>,
    type_table: u16,
    open: Vec<Open>,
}

/// Registers as CodeView 4 numbers them.
pub(super) fn register(number: u8) -> Option<Register> {
    let number = number.checked_sub(1)?;
    Some(match number {
        4..8 => Register::HighByte(number % 4),
        0..24 => Register::General(number % 8),
        24..30 => Register::Segment(number % 8),
        _ => return None,
    })
}

impl<'a> Scopes<'a> {
    pub fn new(out: &'a mut Builder, unit: Unit<'a>, type_table: u16) -> Self {
        Self { out, unit, type_table, open: Vec::new() }
    }

    pub fn ty(&mut self, number: u16) -> TypeId {
        self.out.type_id(type_key(self.type_table, number))
    }

    pub fn set_language(&mut self, language: Language) {
        if let Some(module) = self.unit.module() {
            self.out.info.modules[module].language = language;
        }
    }

    pub fn language(&self) -> Language {
        self.unit.module().map_or(Language::C, |module| self.out.info.modules[module].language)
    }

    pub fn span(&self, segment: u16, offset: u32, size: u32) -> Option<Span> {
        Some(Span { start: self.unit.address(segment, offset)?, size })
    }

    pub fn open_function(
        &mut self,
        name: &[u8],
        span: Option<Span>,
        ty: u16,
        is_far: bool,
    ) -> Result<()> {
        let (name, returns) = (self.out.name(name)?, self.ty(ty));
        let functions = &mut self.out.info.functions;
        self.open.push(span.zip(self.unit.module()).map(|(span, module)| {
            functions.push(Function { name, span, module, is_far, returns, ..Function::default() });
            (functions.len() - 1, None)
        }));
        Ok(())
    }

    pub fn open_block(&mut self, span: Option<Span>) {
        let outer = self.open.last().copied().flatten();
        self.open.push(outer.zip(span).map(|((function, _), span)| {
            let scopes = &mut self.out.info.functions[function].scopes;
            scopes.push(Scope { span, locals: Vec::new() });
            (function, Some(scopes.len() - 1))
        }));
    }

    pub fn close(&mut self) {
        self.open.pop();
    }

    pub fn variable(&mut self, name: &[u8], ty: u16, place: Option<Place>) -> Result<()> {
        let Some(place) = place else { return Ok(()) };
        let variable = Variable { name: self.out.name(name)?, ty: self.ty(ty), place };
        // A module of BASIC is one block, in no function.
        let open = self.open.last().filter(|it| it.is_some() || self.language() != Language::Basic);
        let info = &mut self.out.info;
        match (open, place) {
            (Some(&Some((function, _))), Place::Frame(1..)) => {
                info.functions[function].parameters.push(variable);
            }
            (Some(&Some((function, None))), _) => info.functions[function].locals.push(variable),
            (Some(&Some((function, Some(block)))), _) => {
                info.functions[function].scopes[block].locals.push(variable);
            }
            (None, Place::Static(_) | Place::Constant(_)) => {
                let module = self.unit.module();
                info.globals.push(Global { variable, module, is_static: module.is_some() });
            }
            _ => {}
        }
        Ok(())
    }

    pub fn data(&mut self, name: &[u8], ty: u16, segment: u16, offset: u32) -> Result<()> {
        self.variable(name, ty, self.unit.address(segment, offset).map(Place::Static))
    }

    pub fn label(&mut self, name: &[u8], segment: u16, offset: u32) -> Result<()> {
        let name = self.out.name(name)?;
        if let Some(address) = self.unit.address(segment, offset) {
            self.out.label(name, address);
        }
        Ok(())
    }

    pub fn alias(&mut self, name: &[u8], ty: u16) -> Result<()> {
        let (name, target) = (self.out.name(name)?, self.ty(ty));
        self.out.alias(name, target);
        Ok(())
    }

    /// Microsoft C 5 gives the types of its public variables only here.
    pub fn public(&mut self, name: &[u8], ty: u16, segment: u16, offset: u32) -> Result<()> {
        self.label(name, segment, offset)?;
        if ty != 0 {
            let known = self.out.info.globals.len();
            self.data(name.strip_prefix(b"_").unwrap_or(name), ty, segment, offset)?;
            self.out.info.globals[known..].iter_mut().for_each(|global| global.is_static = false);
        }
        Ok(())
    }
}

/// Makes one variable of a module's own symbol and the public for it, and drops the publics that
/// turn out to be code.
pub(super) fn merge_publics(info: &mut DebugInfo) {
    let code: BTreeSet<_> = info.functions.iter().map(|function| function.span.start).collect();
    let labelled: BTreeSet<_> = info.labels.iter().map(|label| label.address).collect();
    let mut seen = BTreeSet::new();
    info.globals.retain_mut(|global| {
        let Variable { name, ty, place: Place::Static(address) } = &global.variable else {
            return true;
        };
        global.is_static &= !labelled.contains(address);
        let is_data = !matches!(info.types[*ty].kind, TypeKind::Function { .. } | TypeKind::Void);
        let is_new = seen.insert((*address, name.clone()));
        is_data && is_new && !code.contains(address)
    });
}
