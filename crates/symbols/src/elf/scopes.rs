//! Functions and variables as DWARF.

use std::cmp::Reverse;

use gimli::DwTag;
use gimli::write::{self, AttributeValue, DebugInfoRef, Expression};

use super::entries::Entry;
use super::frames::{FIRST_SEGMENT_REGISTER, frame_base};
use super::placement::paired;
use super::units::Writer;
use crate::{Function, Place, Register, Scope, Span, TypeId, TypeKind, Variable};

impl Writer<'_> {
    fn set_type(&self, entry: &mut Entry, ty: TypeId, is_wide: bool) {
        let (unit, entries) = &self.types;
        entry.set(
            gimli::DW_AT_type,
            AttributeValue::DebugInfoRef(DebugInfoRef::Entry(*unit, entries.form(ty, is_wide))),
        );
    }

    /// Blocks and routines may nest `depth` deep in it.
    pub fn function(&self, root: &mut Entry, function: &Function, depth: usize) {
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
        if function.enclosing.is_some() {
            entry.set(
                gimli::DW_AT_static_link,
                AttributeValue::Exprloc(static_link(function.is_far)),
            );
        }
        for parameter in &function.parameters {
            self.variable(entry, gimli::DW_TAG_formal_parameter, parameter, false);
        }
        self.locals(entry, &function.locals);
        let mut scopes: Vec<_> = function.scopes.iter().collect();
        scopes.sort_by_key(|scope| (scope.span.start, Reverse(scope.span.size)));
        self.blocks(entry, function.span, &mut &scopes[..], depth);
        for inner in
            self.nested.get(&function.span.start).into_iter().flatten().filter(|_| depth > 0)
        {
            self.function(entry, inner, depth - 1);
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
        entry.name(self.source.spell(&variable.name));
        if is_public {
            entry.flag(gimli::DW_AT_external);
        }
        if variable.name == "this" {
            entry.flag(gimli::DW_AT_artificial);
        }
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
                self.locate(start, variable.place);
                if is_reference {
                    start.op_deref();
                }
            });
        } else {
            self.locate(&mut location, variable.place);
        }
        self.set_type(entry, if is_wide { value } else { variable.ty }, is_wide);
        entry.set(gimli::DW_AT_location, AttributeValue::Exprloc(location));
    }

    fn locate(&self, location: &mut Expression, place: Place) {
        let mut at = |address: u32| location.op_addr(write::Address::Constant(address.into()));
        match place {
            Place::Constant(_) => {}
            Place::Static(address) => at(self.source.placement.data(address)),
            Place::Absolute { segment, offset } => at(paired(segment, offset)),
            Place::Frame(offset) => location.op_fbreg(offset.into()),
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

/// The frame base of the enclosing routine, whose offset is just above the return address.
fn static_link(is_far: bool) -> Expression {
    let mut link = frame_base();
    link.op(gimli::DW_OP_dup);
    link.op_plus_uconst(if is_far { 6 } else { 4 });
    link.op_deref_size(2);
    link.op(gimli::DW_OP_swap);
    link.op_constu(paired(0xFFFF, 0).into());
    link.op(gimli::DW_OP_and);
    link.op(gimli::DW_OP_or);
    link
}
