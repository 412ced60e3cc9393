//! Functions and variables as DWARF.

use std::cmp::Reverse;
use std::collections::HashSet;

use gimli::DwTag;
use gimli::write::{self, AttributeValue, DebugInfoRef, Expression};

use super::entries::Entry;
use super::frames::{FIRST_SEGMENT_REGISTER, frame_base};
use super::placement::paired;
use super::units::Writer;
use crate::Language;
use crate::{Function, Place, Register, Scope, Span, TypeId, TypeKind, Variable};

const MAX_NESTING: usize = 64;
const MAX_LINKS: usize = 8;

impl Writer<'_> {
    fn set_type(&self, entry: &mut Entry, ty: TypeId, is_wide: bool) {
        let (unit, entries) = &self.types;
        entry.set(
            gimli::DW_AT_type,
            AttributeValue::DebugInfoRef(DebugInfoRef::Entry(*unit, entries.form(ty, is_wide))),
        );
    }

    pub fn function(&self, root: &mut Entry, function: &Function) {
        let entry = &mut root.child(gimli::DW_TAG_subprogram);
        entry.name(self.source.spell(&function.name)).covers(self.source.range(function.span));
        entry
            .flag(gimli::DW_AT_external)
            .set(gimli::DW_AT_frame_base, AttributeValue::Exprloc(frame_base()));
        let result = self.source.info.types.resolve(function.returns);
        if result.kind != TypeKind::Void {
            self.set_type(entry, function.returns, false);
        }
        // Each compiler has its own way with other results, and none has that of GDB's.
        if !result.is_returned_in_accumulator() && result.kind != TypeKind::Void {
            entry.set(
                gimli::DW_AT_calling_convention,
                AttributeValue::CallingConvention(gimli::DW_CC_nocall),
            );
        }
        for parameter in &function.parameters {
            self.variable(entry, gimli::DW_TAG_formal_parameter, parameter, false);
        }
        self.locals(entry, &function.locals);
        let mut scopes: Vec<_> = function.scopes.iter().collect();
        scopes.sort_by_key(|scope| (scope.span.start, Reverse(scope.span.size)));
        self.blocks(entry, function.span, &mut &scopes[..], MAX_NESTING);
        self.outer_variables(entry, function);
    }

    /// GDB's Pascal ignores static links, so a nested routine gets the variables that it sees.
    fn outer_variables(&self, entry: &mut Entry, function: &Function) {
        fn variables(function: &Function) -> impl Iterator<Item = &Variable> {
            function.parameters.iter().chain(&function.locals)
        }
        let mut names: HashSet<_> = variables(function).map(|it| &it.name).collect();
        let (mut inner, mut links) = (function, Vec::new());
        while let Some(outer) = inner.enclosing.and_then(|at| self.source.info.function_at(at))
            && links.len() < MAX_LINKS
        {
            links.push(if inner.is_far { 6 } else { 4 });
            for variable in variables(outer).filter(|it| names.insert(&it.name)) {
                self.located(&mut entry.child(gimli::DW_TAG_variable), variable, &links);
            }
            inner = outer;
        }
    }

    /// Takes the scopes that start in `outer` off the front of `scopes`.
    fn blocks(&self, parent: &mut Entry, outer: Span, scopes: &mut &[&Scope], depth: usize) {
        while let [scope, rest @ ..] = *scopes
            && outer.contains(scope.span.start)
            && depth > 0
        {
            *scopes = rest;
            let room = outer.end().distance_from(scope.span.start).unwrap_or(0);
            let span = Span { size: scope.span.size.min(room), ..scope.span };
            let block = &mut parent.child(gimli::DW_TAG_lexical_block);
            self.locals(block.covers(self.source.range(span)), &scope.locals);
            self.blocks(block, span, scopes, depth - 1);
        }
    }

    fn locals(&self, parent: &mut Entry, locals: &[Variable]) {
        locals.iter().for_each(|local| self.variable(parent, gimli::DW_TAG_variable, local, false));
    }

    pub fn variable(&self, parent: &mut Entry, tag: DwTag, variable: &Variable, is_public: bool) {
        let entry = &mut parent.child(tag);
        if is_public {
            entry.flag(gimli::DW_AT_external);
        }
        if variable.name == "this" {
            entry.flag(gimli::DW_AT_artificial);
        }
        self.located(entry, variable, &[]);
    }

    /// `links` are where each frame on the way out has the pointer to the next.
    fn located(&self, entry: &mut Entry, variable: &Variable, links: &[u64]) {
        entry.name(self.source.spell(&variable.name));
        if let Place::Constant(value) = variable.place {
            return self.set_type(
                entry.number(gimli::DW_AT_const_value, value),
                variable.ty,
                false,
            );
        }
        let (types, reals) = (&self.source.info.types, &self.types.1.reals);
        let (value, is_reference) = match types[variable.ty].kind {
            TypeKind::Pointer { target, is_reference: true, .. } => (target, true),
            _ => (variable.ty, false),
        };
        let is_in_memory = !matches!(variable.place, Place::Register(_) | Place::Pair { .. });
        let is_wide = is_in_memory && !reals.of(value).is_empty();
        let mut location = Expression::new();
        if is_wide {
            location = reals.location(value, types[value].size, |start| {
                self.locate(start, variable.place, links);
                if is_reference {
                    start.op_deref();
                }
            });
        } else {
            self.locate(&mut location, variable.place, links);
        }
        // GDB's FORTRAN takes no subscripts after a reference, so it gets the argument itself.
        let is_followed = is_reference
            && !is_wide
            && is_in_memory
            && self.source.info.modules.iter().any(|it| it.language == Language::Fortran);
        if is_followed {
            location.op_deref_size(types[variable.ty].size.clamp(2, 4) as u8);
        }
        self.set_type(entry, if is_wide || is_followed { value } else { variable.ty }, is_wide);
        entry.set(gimli::DW_AT_location, AttributeValue::Exprloc(location));
    }

    fn locate(&self, location: &mut Expression, place: Place, links: &[u64]) {
        let mut at = |address: u32| location.op_addr(write::Address::Constant(address.into()));
        match place {
            Place::Constant(_) => {}
            Place::Static(address) => at(self.source.placement.data(address)),
            Place::Absolute { segment, offset } => at(paired(segment, offset)),
            Place::Frame(offset) => {
                location.op_fbreg(0);
                links.iter().for_each(|&link| follow(location, link));
                location.op_consts(offset.into());
                location.op(gimli::DW_OP_plus);
            }
            Place::Register(register) => in_register(location, register),
            Place::Pair { high, low } => {
                for half in [low, high] {
                    in_register(location, half);
                    location.op_piece(2);
                }
            }
        }
    }
}

fn in_register(location: &mut Expression, register: Register) {
    location.op_reg(gimli::Register(match register {
        Register::General(number) | Register::HighByte(number) => number.into(),
        Register::Segment(number) => FIRST_SEGMENT_REGISTER + u16::from(number),
    }));
    if let Register::HighByte(_) = register {
        location.op_bit_piece(8, 8);
    }
}

/// Replaces the offset in a frame's base by the one that the frame has at `link`.
fn follow(base: &mut Expression, link: u64) {
    base.op(gimli::DW_OP_dup);
    base.op_plus_uconst(link);
    base.op_deref_size(2);
    base.op(gimli::DW_OP_swap);
    base.op_constu(paired(0xFFFF, 0).into());
    base.op(gimli::DW_OP_and);
    base.op(gimli::DW_OP_or);
}
