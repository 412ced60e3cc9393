//! Operators with two operands. Integers are worked out in 64 bits, so nothing wraps as in C.

use std::cmp::Ordering;

use rundos_symbols::TypeKind;

use super::{Context, Notation, Outcome, Store, Term, Value};

fn compare(operator: &str, order: Option<Ordering>) -> Option<Value> {
    Some(Value::Truth(match operator {
        "==" | "=" => order == Some(Ordering::Equal),
        "!=" | "<>" => order != Some(Ordering::Equal),
        "<" => order.is_some_and(Ordering::is_lt),
        "<=" => order.is_some_and(Ordering::is_le),
        ">" => order.is_some_and(Ordering::is_gt),
        ">=" => order.is_some_and(Ordering::is_ge),
        _ => return None,
    }))
}

fn reals(operator: &str, a: f64, b: f64) -> Outcome<Value> {
    Ok(Value::Real(match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        _ => {
            return compare(operator, a.partial_cmp(&b))
                .ok_or(format!("`{operator}` takes integers"));
        }
    }))
}

fn integers(operator: &str, a: i64, b: i64) -> Outcome<Value> {
    Ok(Value::Integer(match operator {
        "/" | "div" | "%" | "mod" if b == 0 => return Err("division by zero".to_owned()),
        "+" => a.wrapping_add(b),
        "-" => a.wrapping_sub(b),
        "*" => a.wrapping_mul(b),
        "/" | "div" => a.wrapping_div(b),
        "%" | "mod" => a.wrapping_rem(b),
        "<<" | "shl" => a.wrapping_shl(b as u32),
        ">>" | "shr" => a.wrapping_shr(b as u32),
        "&" | "and" => a & b,
        "|" | "or" => a | b,
        "^" | "xor" => a ^ b,
        _ => return compare(operator, Some(a.cmp(&b))).ok_or(format!("`{operator}` takes a set")),
    }))
}

impl Context<'_> {
    pub(super) fn binary(
        &self,
        operator: &str,
        [left, right]: &[Term; 2],
        notation: Notation,
    ) -> Outcome<Value> {
        let first = self.evaluate(left, notation)?;
        // A call on the right may change the variable.
        let first = if right.has_call() { self.settled(first) } else { first };
        let is_logical = matches!(operator, "&&" | "||")
            || matches!(operator, "and" | "or")
                && matches!(self.scalar(first.clone()), Ok(Value::Truth(_)));
        if is_logical {
            let first = self.truth(first)?;
            let is_decided = first == matches!(operator, "||" | "or");
            let second = || self.truth(self.evaluate(right, notation)?);
            return Ok(Value::Truth(if is_decided { first } else { second()? }));
        }
        let second = self.evaluate(right, notation)?;
        if operator == "," {
            return Ok(second);
        }
        if let Value::Variable(ty, Store::Memory(at)) = second
            && let ty = self.info.types.resolve(ty)
            && let (TypeKind::Set { first: lowest, .. }, "in") = (&ty.kind, operator)
        {
            let bit = u32::try_from(self.integer(first)?.wrapping_sub((*lowest).into())).ok();
            let is_set =
                |bit: u32| self.cpu().memory.read8(at.plus(bit / 8).linear()) >> (bit % 8) & 1;
            return Ok(Value::Truth(bit.is_some_and(|bit| bit / 8 < ty.size && is_set(bit) != 0)));
        }
        let has_text = [&first, &second]
            .iter()
            .any(|it| matches!(self.scalar((*it).clone()), Ok(Value::Text(_))));
        if has_text && let (Some(a), Some(b)) = (self.text(&first), self.text(&second)) {
            let are_characters = a.chars().count() == 1 && b.chars().count() == 1;
            match compare(operator, Some(a.cmp(&b))) {
                None if are_characters => {}
                order => return order.ok_or("text can only be compared".to_owned()),
            }
        }
        self.scalars(operator, self.scalar(first)?, self.scalar(second)?, notation)
    }

    /// What a variable holds now, if that is one number.
    pub(super) fn settled(&self, value: Value) -> Value {
        self.scalar(value.clone()).unwrap_or(value)
    }

    fn scalars(
        &self,
        operator: &str,
        first: Value,
        second: Value,
        notation: Notation,
    ) -> Outcome<Value> {
        let real = |value: Value| match value {
            Value::Real(value) => Ok(value),
            other => self.integer(other).map(|value| value as f64),
        };
        match (operator, first, second) {
            (_, Value::Pointer(a, target), Value::Pointer(b, _)) => {
                let [a, b] = [a, b].map(|at| i64::from(at.linear()));
                match operator {
                    "-" => integers("/", a - b, self.info.types.resolve(target).size.max(1).into()),
                    _ => integers(operator, a, b),
                }
            }
            ("+" | "-", Value::Pointer(at, target), count)
            | ("+", count, Value::Pointer(at, target)) => {
                let count = self.integer(count)?.wrapping_mul(if operator == "-" { -1 } else { 1 });
                Ok(match notation {
                    Notation::Source => Value::Pointer(self.stride(at, target, count), target),
                    Notation::Machine => Value::address(at.plus(count as u32)),
                })
            }
            ("==" | "=" | "!=" | "<>", pointer @ Value::Pointer(..), Value::Integer(0))
            | ("==" | "=" | "!=" | "<>", Value::Integer(0), pointer @ Value::Pointer(..)) => {
                integers(operator, self.truth(pointer)?.into(), 0)
            }
            (_, a @ Value::Real(_), b) | (_, a, b @ Value::Real(_)) => {
                reals(operator, real(a)?, real(b)?)
            }
            ("/", a, b) if self.is_pascal() && notation == Notation::Source => {
                reals(operator, real(a)?, real(b)?)
            }
            (_, a, b) => integers(operator, self.integer(a)?, self.integer(b)?),
        }
    }
}
