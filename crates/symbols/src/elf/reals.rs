//! Turbo Pascal's `Real`, for which GDB has no format.
//!
//! The server shows each as a double in [`REALS`]. A variable that has any is pieced together from
//! there and from its own place, and gets a wider form of its type.

use gimli::write::Expression;

use super::placement::REALS;
use crate::{Member, TypeId, TypeKind, Types};

const REAL_SIZE: u32 = 6;
pub(super) const DOUBLE_SIZE: u32 = 8;
/// A type with more keeps them as bytes.
const MAX_COUNT: usize = 1000;

/// For each type, where it has its `Real`s, in order.
pub(super) struct Reals(Vec<Option<Vec<u32>>>);

impl Reals {
    pub fn new(types: &Types) -> Self {
        let mut reals = Self(vec![None; types.iter().count()]);
        types.iter().for_each(|(id, _)| reals.find(types, id));
        reals
    }

    pub fn of(&self, id: TypeId) -> &[u32] {
        self.0[id.0 as usize].as_deref().unwrap_or_default()
    }

    fn find(&mut self, types: &Types, id: TypeId) {
        if self.0[id.0 as usize].is_some() {
            return;
        }
        types[id].parts().into_iter().for_each(|part| self.find(types, part));
        let within = |ty, start: u32| self.of(ty).iter().map(move |at| start.saturating_add(*at));
        let offsets: Vec<u32> = match &types[id].kind {
            TypeKind::Real48 => vec![0],
            TypeKind::Alias(target) => self.of(*target).to_vec(),
            &TypeKind::Array { element, count, .. } if !self.of(element).is_empty() => {
                let starts = (0..count).map(|index| index.saturating_mul(types[element].size));
                starts.flat_map(|start| within(element, start)).take(MAX_COUNT + 1).collect()
            }
            // The variants of a record cannot be widened apart.
            TypeKind::Record { members, .. } => {
                let end = |member: &Member| member.offset.saturating_add(types[member.ty].size);
                let plain = members.windows(2).position(|pair| end(&pair[0]) > pair[1].offset);
                let shared =
                    plain.and_then(|last| members[last + 1..].iter().map(|it| it.offset).min());
                let offsets =
                    members.iter().flat_map(|it| within(it.ty, it.offset)).take(MAX_COUNT + 1);
                let is_apart = |offsets: &Vec<u32>| {
                    shared.is_none_or(|start| offsets.iter().all(|&at| at < start))
                };
                Some(offsets.collect()).filter(is_apart).unwrap_or_default()
            }
            _ => Vec::new(),
        };
        let ends = offsets.iter().skip(1).chain([&types[id].size]);
        let fit =
            offsets.iter().zip(ends).all(|(start, end)| end.saturating_sub(*start) >= REAL_SIZE);
        self.0[id.0 as usize] =
            Some(if fit && offsets.len() <= MAX_COUNT { offsets } else { Vec::new() });
    }

    /// Where an offset in a type is in the wider form.
    pub fn widened(&self, id: TypeId, offset: u32) -> u32 {
        let before = self.of(id).partition_point(|&real| real < offset) as u32;
        offset.saturating_add(before * (DOUBLE_SIZE - REAL_SIZE))
    }

    /// The wider form of a value of `size` bytes, whose segment and offset `start` pushes.
    pub fn location(&self, id: TypeId, size: u32, start: impl Fn(&mut Expression)) -> Expression {
        let (mut pieces, mut done) = (Expression::new(), 0);
        let at = |pieces: &mut Expression, offset: u32| {
            start(pieces);
            pieces.op_plus_uconst(offset.into());
        };
        for &offset in self.of(id).iter().chain([&size]) {
            if offset > done {
                at(&mut pieces, done);
                pieces.op_piece((offset - done).into());
            }
            if offset < size {
                at(&mut pieces, offset);
                to_double(&mut pieces);
                // GDB has no hardware watchpoint for pieces.
                if size > REAL_SIZE {
                    pieces.op_piece(DOUBLE_SIZE.into());
                }
                done = offset + REAL_SIZE;
            }
        }
        pieces
    }
}

/// From a segment and an offset to eight times their linear address, in [`REALS`].
fn to_double(place: &mut Expression) {
    place.op(gimli::DW_OP_dup);
    for (mask, shift, direction) in
        [(0xFFFF_0000, 9, gimli::DW_OP_shr), (0xFFFF, 3, gimli::DW_OP_shl)]
    {
        place.op_constu(mask);
        place.op(gimli::DW_OP_and);
        place.op_constu(shift);
        place.op(direction);
        place.op(gimli::DW_OP_swap);
    }
    place.op(gimli::DW_OP_plus);
    place.op_plus_uconst(REALS.start.into());
}
