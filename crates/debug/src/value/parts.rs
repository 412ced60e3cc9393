//! Values taken apart, for front ends that show them as trees.

use rundos_symbols::{TypeKind, Variable};
use serde_json::{Map, json};

use super::{Context, Outcome, Store, Value};
use crate::pointer::Pointer;

/// Of all the elements and members in one value as JSON. The rest are left out.
const MAX_JSON_ITEMS: u32 = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parts {
    None,
    Members(u32),
    Elements(u32),
}

/// A part, or a variable of a scope.
pub(crate) struct Named {
    pub name: String,
    pub value: Outcome<Value>,
}

impl Context<'_> {
    /// A pointer to a record has the record's members, and any other has its target.
    fn opened(&self, value: &Value) -> Option<(Value, bool)> {
        let &Value::Variable(ty, _) = value else {
            return self.follow(value.clone()).ok().map(|target| (target, true));
        };
        match self.info.types.resolve(ty).kind {
            TypeKind::Pointer { .. } => Some((self.follow(value.clone()).ok()?, true)),
            _ => Some((value.clone(), false)),
        }
    }

    pub fn parts(&self, value: &Value) -> Parts {
        if let Some(array) = self.basic_array(value) {
            return Parts::Elements(array.count());
        } else if self.basic_string(value).is_some() {
            return Parts::None;
        }
        let Some((Value::Variable(ty, Store::Memory(_)), is_target)) = self.opened(value) else {
            return Parts::None;
        };
        match self.info.types.resolve(ty).kind {
            TypeKind::Record { ref members, .. } => Parts::Members(members.len() as u32),
            TypeKind::Void | TypeKind::Function { .. } => Parts::None,
            _ if is_target => Parts::Members(1),
            TypeKind::Array { count, .. } => Parts::Elements(count.max(1)),
            _ => Parts::None,
        }
    }

    /// The name is what follows the whole in an expression: `.amount`, `[3]`, or `^`.
    pub fn part(&self, value: &Value, index: u32) -> Option<Named> {
        if let Some(array) = self.basic_array(value) {
            let value = Ok(self.basic_element(&array, index.into()));
            return Some(Named { name: array.subscripts(index), value });
        }
        let (whole @ Value::Variable(ty, Store::Memory(at)), is_target) = self.opened(value)?
        else {
            return None;
        };
        let (name, value) = match self.info.types.resolve(ty).kind {
            TypeKind::Record { ref members, .. } => {
                let member = members.get(index as usize)?;
                let name = if member.is_base {
                    format!("<{}>", member.name)
                } else {
                    format!(".{}", member.name)
                };
                (name, self.unwrap_reference(self.member_at(at, member)))
            }
            TypeKind::Array { element, first, .. } if !is_target => {
                let store = Store::Memory(self.stride(at, element, index.into()));
                let name = format!("[{}]", i64::from(first) + i64::from(index));
                (name, Ok(Value::Variable(element, store)))
            }
            _ => ("^".to_owned(), Ok(whole)),
        };
        Some(Named { name, value })
    }

    /// Where a variable is, or where a pointer leads.
    pub fn memory_of(&self, value: &Value) -> Option<Pointer> {
        match (self.scalar(value.clone()), value) {
            (Ok(Value::Pointer(at, _)), _) => Some(at).filter(|&at| at != Pointer::default()),
            (_, &Value::Variable(_, Store::Memory(at))) => Some(at),
            _ => None,
        }
    }

    pub(super) fn named<'v>(&self, variables: impl Iterator<Item = &'v Variable>) -> Vec<Named> {
        let base = self.frame.base(self.cpu());
        let named = |it: &Variable| Named { name: it.name.clone(), value: self.variable(it, base) };
        variables.map(named).collect()
    }

    /// The arguments and locals, if debug information covers the routine.
    pub fn local_values(&self) -> Option<Vec<Named>> {
        let site = self.frame.site.as_ref()?;
        let function = site.function()?;
        Some(self.named(function.parameters.iter().chain(function.locals_at(site.address))))
    }

    pub fn has_globals(&self) -> bool {
        !self.info.globals.is_empty()
    }

    /// Those that the frame's module sees.
    pub fn global_values(&self) -> Vec<Named> {
        let module = self.frame.site.as_ref().and_then(|site| self.info.module_at(site.address));
        let seen = self.info.globals.iter().filter(|it| !it.is_static || it.module == module);
        let mut named = self.named(seen.map(|global| &global.variable));
        named.sort_by_key(|it| (it.name.starts_with('_'), it.name.to_lowercase()));
        named.dedup_by(|a, b| a.name == b.name);
        named
    }

    pub fn json(&self, value: &Value) -> serde_json::Value {
        self.json_within(value, &mut { MAX_JSON_ITEMS })
    }

    fn json_within(&self, value: &Value, allowance: &mut u32) -> serde_json::Value {
        let kind = match *value {
            Value::Variable(ty, _) => Some(&self.info.types.resolve(ty).kind),
            _ => None,
        };
        let is_described = self.basic_array(value).is_some();
        let mut each = |count| {
            let parts = (0..count).map_while(|index| {
                *allowance = allowance.checked_sub(1)?;
                let Named { name, value } = self.part(value, index)?;
                // A reference may lead back to its own record.
                let is_inside = is_described
                    || matches!(kind, Some(TypeKind::Array { .. }))
                    || matches!(kind, Some(TypeKind::Record { members, .. })
                        if !matches!(self.info.types.resolve(members[index as usize].ty).kind,
                            TypeKind::Pointer { is_reference: true, .. }));
                let part =
                    value.ok().filter(|_| is_inside).map(|it| self.json_within(&it, allowance));
                Some((name.trim_start_matches('.').to_owned(), part.unwrap_or_default()))
            });
            parts.collect::<Vec<_>>()
        };
        match (kind, self.parts(value), self.scalar(value.clone())) {
            (Some(TypeKind::Record { .. }), Parts::Members(count), _) => {
                Map::from_iter(each(count)).into()
            }
            (_, Parts::Elements(count), _) => match self.text_of_array(value) {
                Some(text) => text.into(),
                None => each(count).into_iter().map(|(_, element)| element).collect(),
            },
            (.., Ok(Value::Void)) => serde_json::Value::Null,
            (.., Ok(Value::Integer(number))) => number.into(),
            (.., Ok(Value::Truth(truth))) => truth.into(),
            (.., Ok(Value::Real(real))) if real.is_finite() => real.into(),
            (.., Ok(Value::Text(text))) => text.into(),
            (.., Ok(Value::Pointer(at, _))) => {
                json!({"address": at.to_string(), "linear": at.linear(), "text": self.text(value)})
            }
            _ => self.show(value, false).into(),
        }
    }
}
