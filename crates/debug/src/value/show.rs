//! Values as their source would write them.

use rundos_symbols::{Language, Reach, Type, TypeId, TypeKind};

use super::scalars::MAX_TEXT;
use super::{Context, Named, Notation, Outcome, Store, Value};
use crate::escape::{printable, quoted};
use crate::pointer::Pointer;

/// Of all the elements and members in one value. An index or a name reaches the rest.
const MAX_ITEMS: u32 = 200;
const MAX_SET_SIZE: u32 = 256;

impl Context<'_> {
    /// With `is_brief`, a record or an array is only hinted at.
    pub fn show(&self, value: &Value, is_brief: bool) -> String {
        self.show_within(value, &mut if is_brief { 0 } else { MAX_ITEMS })
    }

    /// The machine's notation has a number in both radixes, and an address with its name.
    pub fn show_in(&self, value: &Value, notation: Notation) -> String {
        match (notation, value, self.integer(value.clone())) {
            (Notation::Source, ..) | (.., Err(_)) => self.show(value, false),
            (_, Value::Pointer(at, _), _) => {
                format!("{}, linear {:05X}h", self.symbols.describe(*at), at.linear())
            }
            (.., Ok(number @ ..0)) => format!("-{:X}h ({number})", number.unsigned_abs()),
            (.., Ok(number)) => format!("{number:X}h ({number})"),
        }
    }

    pub fn show_outcome(&self, value: &Outcome<Value>, is_brief: bool) -> String {
        value.as_ref().map_or_else(|error| format!("<{error}>"), |it| self.show(it, is_brief))
    }

    pub(super) fn show_named(&self, named: &Named, is_brief: bool) -> String {
        format!("{} = {}", named.name, self.show_outcome(&named.value, is_brief))
    }

    fn show_within(&self, value: &Value, allowance: &mut u32) -> String {
        match *value {
            Value::Void => "void".to_owned(),
            Value::Integer(value) => value.to_string(),
            Value::Truth(value) if self.is_pascal() => {
                (if value { "True" } else { "False" }).into()
            }
            Value::Truth(value) if self.language == Language::Fortran => {
                (if value { ".TRUE." } else { ".FALSE." }).into()
            }
            Value::Truth(value) => u8::from(value).to_string(),
            Value::Real(value) => format!("{value:?}"),
            Value::Text(ref text) => self.show_text(text),
            Value::Pointer(at, target) => self.show_pointer(at, target, Reach::Far),
            Value::Variable(id, store) => self.show_stored(id, store, allowance),
        }
    }

    fn show_text(&self, text: &str) -> String {
        let more = if text.chars().count() == MAX_TEXT { "..." } else { "" };
        match self.is_pascal() {
            true => format!("'{}'{more}", printable(text).replace('\'', "''")),
            false => quoted(text) + more,
        }
    }

    fn show_pointer(&self, at: Pointer, target: TypeId, reach: Reach) -> String {
        if at == Pointer::default() {
            return (if self.is_pascal() { "nil" } else { "NULL" }).to_owned();
        }
        let address = match reach {
            Reach::Near => format!("0x{:04X}", at.offset),
            _ => at.to_string(),
        };
        let text = self.text(&Value::Pointer(at, target)).map(|text| self.show_text(&text));
        let name = self.symbols.data_label(at.linear()).map(|label| format!("<{label}>"));
        [Some(address), text.or(name)].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    /// A number as an element of an enumeration, or a character.
    fn show_ordinal(&self, ty: &Type, number: i64) -> String {
        let character = || printable(&self.page().decode_all(&[number as u8]));
        match &ty.kind {
            TypeKind::Enum { values } => {
                let named = values.iter().find(|(_, value)| *value == number);
                named.map_or_else(|| number.to_string(), |(name, _)| name.clone())
            }
            TypeKind::Character { .. } if !self.is_pascal() => {
                format!("{number} '{}'", character())
            }
            TypeKind::Character { .. } if (number as u8).is_ascii_control() => format!("#{number}"),
            TypeKind::Character { .. } => format!("'{}'", character()),
            _ => number.to_string(),
        }
    }

    /// Lists items while the allowance lasts.
    fn list<T>(
        items: impl Iterator<Item = T>,
        allowance: &mut u32,
        show: impl Fn(T, &mut u32) -> String,
    ) -> Vec<String> {
        let mut texts = Vec::new();
        for item in items {
            let Some(left) = allowance.checked_sub(1) else {
                texts.push("...".to_owned());
                break;
            };
            *allowance = left;
            texts.push(show(item, allowance));
        }
        texts
    }

    fn show_stored(&self, id: TypeId, store: Store, allowance: &mut u32) -> String {
        let (ty, value) = (self.info.types.resolve(id), Value::Variable(id, store));
        let (open, close) = if self.is_pascal() { ("(", ")") } else { ("{", "}") };
        match (&ty.kind, store) {
            _ if let Some(text) = self.basic_string(&value) => self.show_text(&text),
            _ if let Some(array) = self.basic_array(&value) => {
                let each = Self::list(0..array.count(), allowance, |index, allowance| {
                    self.show_within(&self.basic_element(&array, index.into()), allowance)
                });
                format!("{open}{}{close}", each.join(", "))
            }
            _ if ty.name == Type::BASIC_ARRAY => "<not dimensioned>".to_owned(),
            // FORTRAN does not say how long an argument of assumed length is.
            (TypeKind::Array { count: 0, .. }, _)
                if self.language == Language::Fortran
                    && let Some(text) = self.text(&value) =>
            {
                self.show_text(text.split(char::is_control).next().unwrap_or_default()) + "..."
            }
            (TypeKind::Record { members, .. }, Store::Memory(at)) => {
                let (link, separator) = if self.is_pascal() { (": ", "; ") } else { (" = ", ", ") };
                let each = Self::list(members.iter(), allowance, |member, allowance| {
                    let value = self.show_within(&self.member_at(at, member), allowance);
                    format!("{}{link}{value}", member.name)
                });
                format!("{open}{}{close}", each.join(separator))
            }
            (&TypeKind::Array { element, count, .. }, Store::Memory(at)) => {
                if let Some(text) = self.text_of_array(&value) {
                    return self.show_text(&text);
                }
                let mut each = Self::list(0..count.max(1), allowance, |index, allowance| {
                    let store = Store::Memory(self.stride(at, element, index.into()));
                    self.show_stored(element, store, allowance)
                });
                if count == 0 && each != ["..."] {
                    each.push("...".to_owned());
                }
                format!("{open}{}{close}", each.join(", "))
            }
            (&TypeKind::Set { element, first }, Store::Memory(at)) => {
                let has = |bit: &u32| {
                    self.cpu().memory.read8(at.plus(bit / 8).linear()) >> (bit % 8) & 1 != 0
                };
                let bits = (0..ty.size.saturating_mul(8).min(MAX_SET_SIZE)).filter(has);
                let element = self.info.types.resolve(element);
                let each =
                    bits.map(|bit| self.show_ordinal(element, i64::from(first) + i64::from(bit)));
                format!("[{}]", each.collect::<Vec<_>>().join(", "))
            }
            _ => match (self.scalar(value), &ty.kind, store) {
                (Ok(Value::Integer(number)), ..) => self.show_ordinal(ty, number),
                (Ok(Value::Pointer(at, target)), TypeKind::Pointer { reach, .. }, _) => {
                    self.show_pointer(at, target, *reach)
                }
                (Ok(scalar), ..) => self.show_within(&scalar, allowance),
                (Err(_), _, Store::Memory(at)) => format!("<{} bytes at {at}>", ty.size),
                (Err(_), ..) => format!("0x{:X}", self.bits(ty.size, store).0),
            },
        }
    }

    pub(super) fn text_of_array(&self, value: &Value) -> Option<String> {
        let &Value::Variable(ty, Store::Memory(at)) = value else { return None };
        let TypeKind::Array { count, .. } = self.info.types.resolve(ty).kind else { return None };
        self.text(value).filter(|_| self.holds_text(at, count))
    }

    /// Whether an array of bytes reads better as a string than as numbers.
    fn holds_text(&self, at: Pointer, count: u32) -> bool {
        let bytes = self.cpu().memory.read_vec(at.linear(), MAX_TEXT.min(count as usize));
        let length = bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len());
        let is_plain = |byte: &u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
        bytes[..length].iter().all(is_plain) && (length > 0 || bytes.iter().all(|&byte| byte == 0))
    }
}
