//! Works out what an expression stands for.

use rundos_symbols::{Member, TypeId, TypeKind};

use super::{Context, Notation, Outcome, Store, Term, Value};
use crate::pointer::Pointer;

/// No class inherits through more, though a damaged file may say so.
const MAX_BASES: usize = 256;

impl Context<'_> {
    pub fn evaluate(&self, term: &Term, notation: Notation) -> Outcome<Value> {
        match term {
            Term::Word(word) => self.word(word, notation),
            Term::Text(text, _) => Ok(Value::Text(text.clone())),
            Term::Memory(width, address) => self.read(*width, address),
            Term::Binary(":", parts) => self.far_address(parts),
            Term::Binary(operator, operands) => self.binary(operator, operands, notation),
            Term::Unary(operator @ ("-" | "~" | "!" | "not"), operand) => {
                self.negate(operator, self.evaluate(operand, notation)?)
            }
            Term::Unary("*", operand) if notation == Notation::Machine => {
                match self.value(operand)? {
                    Value::Integer(linear) => self.linear_address(linear).map(Value::address),
                    address @ Value::Pointer(..) => Ok(address),
                    other => self.follow(other).map(Value::into_address),
                }
            }
            // The rest only the source has.
            Term::Call(..) if notation == Notation::Machine => {
                self.evaluate(term, Notation::Source).map(|result| self.settled(result))
            }
            _ if notation == Notation::Machine => {
                self.evaluate(term, Notation::Source).map(Value::into_address)
            }
            Term::Member(..) | Term::Unary("@", _) if let Some(at) = self.odd_label(term) => {
                Ok(Value::address(at))
            }
            Term::Member(record, name) => self.member(self.evaluate(record, notation)?, name),
            Term::Index(both) => {
                let array = self.evaluate(&both[0], notation)?;
                self.element(array, self.integer(self.evaluate(&both[1], notation)?)?)
            }
            Term::Unary(operator, operand) => self.unary(operator, operand),
            Term::Call(array, indices) if let Some(value) = self.subscripted(array, indices) => {
                value
            }
            Term::Call(callee, arguments) => self.call(callee, arguments, None),
            Term::Cast(to, operand) => {
                let value = match &**operand {
                    Term::Call(callee, arguments) => self.call(callee, arguments, Some(to)),
                    _ => self.evaluate(operand, notation),
                };
                self.cast(self.named_type(&to.name)?, to.is_pointer, value?)
            }
        }
    }

    /// A symbol such as `main.loop` or `@1`, unless that starts with a variable.
    fn odd_label(&self, term: &Term) -> Option<Pointer> {
        self.symbols.find(&term.spelling().filter(|_| !self.is_of_source(term))?)
    }

    pub(super) fn truth(&self, value: Value) -> Outcome<bool> {
        match self.scalar(value)? {
            Value::Real(value) => Ok(value != 0.0),
            Value::Pointer(at, _) => Ok((at.segment, at.offset) != (0, 0)),
            value => Ok(self.integer(value)? != 0),
        }
    }

    pub fn type_name(&self, value: &Value) -> String {
        match value {
            Value::Variable(ty, _) => self.info.types.spell(*ty, self.language),
            Value::Pointer(..) => "a pointer".to_owned(),
            Value::Text(_) => "text".to_owned(),
            Value::Void => "nothing".to_owned(),
            _ => "a number".to_owned(),
        }
    }

    /// What a pointer points to.
    pub(super) fn follow(&self, value: Value) -> Outcome<Value> {
        let name = self.type_name(&value);
        match self.scalar(value) {
            Ok(Value::Pointer(at, _)) if at == Pointer::default() => {
                Err("the pointer is null".to_owned())
            }
            Ok(Value::Pointer(at, target)) => Ok(Value::Variable(target, Store::Memory(at))),
            _ => Err(format!("{name} is no pointer")),
        }
    }

    pub(super) fn member_at(&self, record: Pointer, member: &Member) -> Value {
        let at = record.onward(member.offset);
        Value::Variable(member.ty, member.bits.map_or(Store::Memory(at), |it| Store::Field(at, it)))
    }

    /// Of a record, or of the record that a pointer points to.
    pub(super) fn member(&self, value: Value, name: &str) -> Outcome<Value> {
        let record =
            self.follow(value.clone()).or_else(|error| match self.scalar(value.clone()) {
                Ok(Value::Pointer(..)) => Err(error),
                _ => Ok(value),
            })?;
        let mut records = vec![record.clone()];
        for _ in 0..MAX_BASES {
            let Some(Value::Variable(ty, Store::Memory(at))) = records.pop() else { break };
            let TypeKind::Record { members, .. } = &self.info.types.resolve(ty).kind else { break };
            if let Some(member) = self.pick(members, |member| &member.name, name) {
                return self.unwrap_reference(self.member_at(at, member));
            }
            let inner = members.iter().filter(|member| member.is_base || member.name.is_empty());
            records.extend(inner.map(|member| self.member_at(at, member)));
        }
        Err(format!("{} has no member `{name}`", self.type_name(&record)))
    }

    /// The address so many elements on, or back.
    pub(super) fn stride(&self, at: Pointer, element: TypeId, count: i64) -> Pointer {
        let bytes = count.wrapping_mul(self.info.types.resolve(element).size.max(1).into());
        if bytes < 0 { at.plus(bytes as u32) } else { at.onward(bytes as u32) }
    }

    /// An index out of bounds is followed as the program would follow it.
    pub(super) fn element(&self, value: Value, index: i64) -> Outcome<Value> {
        let mut first = 0;
        if let Value::Variable(ty, Store::Memory(at)) = value {
            match self.info.types.resolve(ty).kind {
                TypeKind::Array { first: own, .. } => first = own.into(),
                TypeKind::PascalString => {
                    let byte = self.cpu().memory.read8(at.plus(index as u32).linear());
                    return Ok(Value::Text(self.page().decode_all(&[byte])));
                }
                _ => {}
            }
        }
        let name = self.type_name(&value);
        let Ok(Value::Pointer(at, element)) = self.scalar(value) else {
            return Err(format!("{name} is no array or pointer"));
        };
        let at = self.stride(at, element, index.wrapping_sub(first));
        Ok(Value::Variable(element, Store::Memory(at)))
    }

    fn unary(&self, operator: &str, operand: &Term) -> Outcome<Value> {
        let size = |ty| Value::Integer(self.info.types.resolve(ty).size.into());
        let value = match (self.evaluate(operand, Notation::Source), operand) {
            (Err(_), Term::Word(name)) if operator == "sizeof" => {
                return self.named_type(name).map(size);
            }
            (value, _) => value?,
        };
        match (operator, value) {
            ("*", Value::Integer(linear)) => self.linear_address(linear).map(Value::address),
            ("*", value) => self.follow(value),
            ("&" | "@", Value::Variable(ty, Store::Memory(at))) => Ok(Value::Pointer(at, ty)),
            ("&" | "@", Value::Variable(_, Store::Registers(..))) => {
                Err("that is in a register".into())
            }
            ("&" | "@", function @ Value::Pointer(..)) if matches!(operand, Term::Word(_)) => {
                Ok(function)
            }
            ("&" | "@", _) => Err("that has no address".to_owned()),
            (_, Value::Variable(ty, _)) => Ok(size(ty)),
            _ => Err("only a variable or a type has a size".to_owned()),
        }
    }

    fn negate(&self, operator: &str, value: Value) -> Outcome<Value> {
        Ok(match (operator, self.scalar(value)?) {
            ("!", value) | ("not", value @ Value::Truth(_)) => Value::Truth(!self.truth(value)?),
            ("-", Value::Real(value)) => Value::Real(-value),
            ("-", value) => Value::Integer(self.integer(value)?.wrapping_neg()),
            (_, value) => Value::Integer(!self.integer(value)?),
        })
    }

    fn cast(&self, ty: TypeId, is_pointer: bool, value: Value) -> Outcome<Value> {
        let pointee = match self.info.types.resolve(ty).kind {
            _ if is_pointer => Some(ty),
            TypeKind::Pointer { target, .. } => Some(target),
            _ => None,
        };
        let is_real =
            matches!(self.info.types.resolve(ty).kind, TypeKind::Float | TypeKind::Real48);
        Ok(match (pointee, self.scalar(value)?) {
            (Some(target), Value::Pointer(at, _)) => Value::Pointer(at, target),
            (Some(_), text @ Value::Text(_)) => text,
            (Some(target), value) => {
                let number = self.integer(value)?;
                let is_far = number > 0xFFFF && !self.info.is_32_bit;
                let at = match is_far {
                    true => self.far_pointer((number >> 16) as u16, number as u32 & 0xFFFF),
                    false => self.near_pointer(number as u32, target),
                };
                Value::Pointer(at, target)
            }
            (None, Value::Real(value)) if is_real => Value::Real(value),
            (None, Value::Real(value)) => Value::Variable(ty, Store::Constant(value as i64)),
            (None, value) if is_real => Value::Real(self.integer(value)? as f64),
            (None, value) => Value::Variable(ty, Store::Constant(self.integer(value)?)),
        })
    }
}
