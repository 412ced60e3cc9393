//! Operands as DEBUG, MASM and NASM write them.

use iced_x86::Register;

use crate::pointer::Pointer;
use crate::value::{Context, Notation, Term, Value};

const SIZES: [(&str, usize); 7] = [
    ("byte", 1),
    ("word", 2),
    ("dword", 4),
    ("fword", 6),
    ("qword", 8),
    ("tbyte", 10),
    ("tword", 10),
];

#[derive(Clone, Copy, Default)]
pub(super) struct Address {
    pub segment: Register,
    pub base: Register,
    pub index: Register,
    pub scale: u32,
    pub displacement: i64,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Register(Register),
    Memory(Address),
    Number(i64),
    Place(Pointer),
}

#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub kind: Kind,
    pub size: Option<usize>,
    /// `short`, `near` or `far`.
    pub distance: Option<&'static str>,
}

pub(super) fn register(name: &str) -> Option<Register> {
    let name = name.replace(['(', ')'], "").to_ascii_uppercase();
    let name = if name == "ST" { "ST0" } else { &name };
    let is_known = |it: &Register| {
        let is_general = (Register::AL..=Register::BH).contains(it)
            || (Register::AX..=Register::DI).contains(it)
            || (Register::EAX..=Register::EDI).contains(it);
        is_general || it.is_segment_register() || it.is_st() || it.is_cr() || it.is_dr()
    };
    Register::values().filter(is_known).find(|register| format!("{register:?}") == name)
}

fn register_in(term: &Term) -> Option<Register> {
    if let Term::Word(word) = term { register(word) } else { None }
}

impl Address {
    fn add(&mut self, term: &Term, sign: i64, context: &Context) -> Result<(), String> {
        let number = |term| context.integer(context.evaluate(term, Notation::Machine)?);
        let (register, scale) = match term {
            Term::Binary(operator @ ("+" | "-"), both) => {
                self.add(&both[0], sign, context)?;
                return self.add(&both[1], if *operator == "-" { -sign } else { sign }, context);
            }
            Term::Binary(":", both) if let Some(segment) = register_in(&both[0]) => {
                self.segment = segment;
                return self.add(&both[1], sign, context);
            }
            Term::Binary("*", both) if let Some(index) = register_in(&both[0]) => {
                (index, number(&both[1])?)
            }
            Term::Binary("*", both) if let Some(index) = register_in(&both[1]) => {
                (index, number(&both[0])?)
            }
            _ if let Some(register) = register_in(term) => (register, 1),
            _ => {
                self.displacement =
                    self.displacement.wrapping_add(number(term)?.wrapping_mul(sign));
                return Ok(());
            }
        };
        match scale * sign.signum().max(0) {
            1 if self.base == Register::None => self.base = register,
            1 | 2 | 4 | 8 if self.index == Register::None => {
                (self.index, self.scale) = (register, scale as u32)
            }
            _ => return Err("the processor has no such address".to_owned()),
        }
        if matches!((self.base, self.index), (_, Register::BX | Register::BP | Register::ESP)) {
            std::mem::swap(&mut self.base, &mut self.index);
        }
        Ok(())
    }
}

impl Operand {
    pub fn parse(mut text: &str, context: &Context) -> Result<Self, String> {
        let (mut size, mut distance) = (None, None);
        loop {
            text = text.trim();
            let (word, rest) = text.split_at(text.find([' ', '\t', '[']).unwrap_or(0));
            let is = |name: &str| name.eq_ignore_ascii_case(word);
            match (
                SIZES.iter().find(|it| is(it.0)),
                ["short", "near", "far"].into_iter().find(|it| is(it)),
            ) {
                (Some(&(_, bytes)), _) => size = Some(bytes),
                (_, Some(said)) => distance = Some(said),
                _ if is("ptr") || is("offset") => {}
                _ => break,
            }
            text = rest;
        }
        let kind = if let Some(register) = register(text) {
            Kind::Register(register)
        } else if text.contains('[') && !text.starts_with(['\'', '"']) {
            // `table[bx][si]` is a sum.
            let sum = text.replace(":[", ":").replace('[', "+").replace(']', "").replace("+-", "-");
            let mut address = Address { scale: 1, ..Address::default() };
            address.add(&Term::parse(sum.trim_start_matches('+'))?, 1, context)?;
            Kind::Memory(address)
        } else {
            match context.evaluate(&Term::parse(text)?, Notation::Machine)? {
                Value::Pointer(at, _) => Kind::Place(at),
                other => Kind::Number(context.integer(other)?),
            }
        };
        Ok(Self { kind, size, distance })
    }
}
