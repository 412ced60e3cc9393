//! The strings and arrays of BASIC and FORTRAN.

use rundos_symbols::{Language, Type, TypeId, TypeKind};

use super::scalars::MAX_TEXT;
use super::{Context, Notation, Outcome, Store, Term, Value};
use crate::pointer::Pointer;

/// No program has more, though a descriptor that is not filled in yet may say so.
const MAX_RANK: i64 = 8;

/// An array of BASIC, as its descriptor has it now.
pub(super) struct Described {
    data: Pointer,
    element: TypeId,
    /// The count and the lower bound of each dimension. The first varies most quickly.
    bounds: Vec<(i64, i64)>,
}

impl Described {
    pub fn count(&self) -> u32 {
        self.bounds.iter().fold(1_u32, |all, &(count, _)| all.saturating_mul(count as u32))
    }

    /// `(2, 1)`.
    pub fn subscripts(&self, index: u32) -> String {
        let mut rest = i64::from(index);
        let each = self.bounds.iter().map(|&(count, first)| {
            let own = first + rest % count.max(1);
            rest /= count.max(1);
            own.to_string()
        });
        format!("({})", each.collect::<Vec<_>>().join(", "))
    }
}

impl Context<'_> {
    fn descriptor(&self, value: &Value, name: &str) -> Option<(Pointer, u32)> {
        let &Value::Variable(ty, Store::Memory(at)) = value else { return None };
        let ty = self.info.types.resolve(ty);
        (ty.name == name).then_some((at, ty.size))
    }

    fn field(&self, value: &Value, name: &str) -> Option<Value> {
        self.scalar(self.member(value.clone(), name).ok()?).ok()
    }

    pub(super) fn basic_string(&self, value: &Value) -> Option<String> {
        let (at, _) = self.descriptor(value, Type::BASIC_STRING)?;
        let [length, offset] = [0, 2].map(|it| self.cpu().memory.read16(at.plus(it).linear()));
        let start = at.with_offset(offset.into()).linear();
        Some(
            self.page().decode_all(&self.cpu().memory.read_vec(start, MAX_TEXT.min(length.into()))),
        )
    }

    /// `None` also for an array that has no memory.
    pub(super) fn basic_array(&self, value: &Value) -> Option<Described> {
        let (at, size) = self.descriptor(value, Type::BASIC_ARRAY)?;
        let Value::Pointer(data, element) = self.field(value, "data")? else { return None };
        let rank = self.integer(self.field(value, "rank")?).ok()?;
        let word = |offset: i64| self.cpu().memory.read16(at.plus(size + offset as u32).linear());
        let bound = |index: i64| (word(4 * index).into(), (word(4 * index + 2) as i16).into());
        let is_there = data.segment != 0 && (1..=MAX_RANK).contains(&rank);
        is_there.then(|| Described { data, element, bounds: (0..rank).rev().map(bound).collect() })
    }

    pub(super) fn basic_element(&self, array: &Described, index: i64) -> Value {
        Value::Variable(array.element, Store::Memory(self.stride(array.data, array.element, index)))
    }

    /// `a(1, 2)`, if `a` is an array of a language that writes it so.
    pub(super) fn subscripted(&self, array: &Term, indices: &[Term]) -> Option<Outcome<Value>> {
        matches!(self.language, Language::Basic | Language::Fortran).then_some(())?;
        let value = self.evaluate(array, Notation::Source).ok()?;
        let Value::Variable(ty, _) = value else { return None };
        let is_plain = matches!(self.info.types.resolve(ty).kind, TypeKind::Array { .. });
        (is_plain || self.descriptor(&value, Type::BASIC_ARRAY).is_some()).then(|| {
            let each = indices.iter().map(|it| self.integer(self.evaluate(it, Notation::Source)?));
            let indices = each.collect::<Outcome<Vec<_>>>()?;
            if is_plain {
                return indices
                    .into_iter()
                    .rev()
                    .try_fold(value, |it, index| self.element(it, index));
            }
            let array = self.basic_array(&value).ok_or("the array has not been dimensioned")?;
            if indices.len() != array.bounds.len() {
                return Err(format!("the array has {} dimensions", array.bounds.len()));
            }
            let place = indices.iter().zip(&array.bounds).rfold(
                0_i64,
                |outer, (index, &(count, first))| {
                    outer.wrapping_mul(count).wrapping_add(index.wrapping_sub(first))
                },
            );
            Ok(self.basic_element(&array, place))
        })
    }
}
