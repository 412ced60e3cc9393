//! Expressions over numbers, registers, symbols and memory. Numbers are hexadecimal, as in DEBUG.

use rundos_cpu::Cpu;

use super::tokens::{Token, Tokens};
use crate::Debuggee;
use crate::pointer::{Pointer, memory_end};
use crate::registers::Register;
use crate::run::Run;
use crate::symbols::Symbols;

/// From the loosest to the tightest, as in C. The colon of an address comes before the sums.
const OPERATORS: [&[&str]; 11] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &[":"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];
/// The level at which `ds:si+2` is one operand of a comparison.
const ADDRESS_LEVEL: usize = 7;
const MAX_NESTING: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Number(i64),
    Address(Pointer),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Byte,
    Word,
    Dword,
    Far,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Expression {
    /// A register, a symbol or a number. Which, may depend on the programs in memory.
    Word(String),
    Character(u8),
    Memory(Width, Box<Self>),
    Unary(&'static str, Box<Self>),
    Binary(&'static str, Box<[Self; 2]>),
}

/// What names mean.
pub(crate) struct Scope<'a> {
    pub cpu: &'a Cpu,
    pub symbols: &'a Symbols,
    /// The exit code of the program, once it has one.
    pub status: Option<u8>,
}

impl<'a> Scope<'a> {
    pub fn of(run: &'a Run) -> Self {
        Self { cpu: run.machine.cpu(), symbols: run.symbols(), status: run.exit_code() }
    }

    fn pointer(&self, segment: i64, offset: i64) -> Result<Pointer, String> {
        let segment =
            u16::try_from(segment).map_err(|_| format!("{segment:X}h is too big for a segment"))?;
        let pointer = Pointer::resolve(self.cpu, segment, offset as u32);
        pointer.ok_or_else(|| format!("{segment:04X}h is no selector; *LINEAR reaches any memory"))
    }

    fn linear_address(&self, linear: i64) -> Result<Pointer, String> {
        let fitting = u32::try_from(linear).ok().filter(|&linear| linear < memory_end(self.cpu));
        let beyond = || format!("{linear:X}h is beyond the memory that the program can reach");
        fitting.map(Pointer::from_linear).ok_or_else(beyond)
    }
}

/// Hexadecimal, with or without `0x` or `h`; or decimal after `#` or `0n`.
pub(crate) fn number(word: &str) -> Option<i64> {
    let word = word.to_ascii_lowercase();
    let (digits, radix) = match word.strip_prefix('#').or(word.strip_prefix("0n")) {
        Some(decimal) => (decimal, 10),
        None => (word.strip_prefix("0x").or(word.strip_suffix('h')).unwrap_or(&word), 16),
    };
    u32::from_str_radix(digits, radix).ok().map(i64::from)
}

pub(crate) fn register(word: &str) -> Option<Register> {
    Register::named(word.strip_prefix('$').unwrap_or(word))
}

impl Value {
    /// An address stands for its offset, as in an assembler.
    pub fn number(self) -> i64 {
        match self {
            Self::Number(number) => number,
            Self::Address(address) => address.offset.into(),
        }
    }

    /// A number is an offset in the segment of `near`, or a linear address if it is too big for that.
    pub fn address(self, near: Pointer, scope: &Scope) -> Result<Pointer, String> {
        match self {
            Self::Address(address) => Ok(address),
            Self::Number(offset) if near.is_wide || (-0x8000..=0xFFFF).contains(&offset) => {
                Ok(near.with_offset(offset as u32))
            }
            Self::Number(linear) => scope.linear_address(linear),
        }
    }

    pub fn show(self, symbols: &Symbols) -> String {
        match self {
            Self::Number(number @ ..0) => format!("-{:X}h ({number})", number.unsigned_abs()),
            Self::Number(number) => format!("{number:X}h ({number})"),
            Self::Address(at) => format!("{}, linear {:05X}h", symbols.describe(at), at.linear()),
        }
    }
}

impl Expression {
    pub fn parse(tokens: &mut Tokens) -> Result<Self, String> {
        Self::parse_level(tokens, 0, 0)
    }

    /// One of several arguments in a row: it ends before a comparison.
    pub fn parse_argument(tokens: &mut Tokens) -> Result<Self, String> {
        Self::parse_level(tokens, ADDRESS_LEVEL, 0)
    }

    fn parse_level(tokens: &mut Tokens, level: usize, nesting: usize) -> Result<Self, String> {
        let Some(operators) = OPERATORS.get(level) else {
            return Self::parse_operand(tokens, nesting);
        };
        let mut left = Self::parse_level(tokens, level + 1, nesting)?;
        while let Some(operator) = tokens.take_sign(operators) {
            let right = Self::parse_level(tokens, level + 1, nesting)?;
            left = Self::Binary(operator, Box::new([left, right]));
        }
        Ok(left)
    }

    fn parse_operand(tokens: &mut Tokens, nesting: usize) -> Result<Self, String> {
        if nesting == MAX_NESTING {
            return Err(format!("an expression may nest {MAX_NESTING} deep"));
        }
        let enclosed = |tokens: &mut Tokens, closing| {
            let inner = Self::parse_level(tokens, 0, nesting + 1)?;
            tokens.take_sign(&[closing]).map(|_| inner).ok_or(format!("`{closing}` is missing"))
        };
        let memory =
            |width, tokens: &mut Tokens| Ok(Self::Memory(width, enclosed(tokens, "]")?.into()));
        match tokens.next() {
            Some(Token::Sign("(")) => enclosed(tokens, ")"),
            Some(Token::Sign("[")) => memory(Width::Word, tokens),
            Some(Token::Sign(operator @ ("-" | "!" | "~" | "*"))) => {
                Ok(Self::Unary(operator, Self::parse_operand(tokens, nesting + 1)?.into()))
            }
            Some(Token::Word(word)) => {
                let widths = [Width::Byte, Width::Word, Width::Dword, Width::Far];
                let named = |width: &Width| format!("{width:?}").eq_ignore_ascii_case(&word);
                match widths.into_iter().find(named) {
                    Some(width) if tokens.take_sign(&["["]).is_some() => memory(width, tokens),
                    _ => Ok(Self::Word(word)),
                }
            }
            Some(Token::Text(text)) if text.len() == 1 => Ok(Self::Character(text.as_bytes()[0])),
            Some(other) => Err(format!("a value was expected, not {other}")),
            None => Err("a value is missing".to_owned()),
        }
    }

    pub fn is_true(&self, scope: &Scope) -> Result<bool, String> {
        Ok(match self.evaluate(scope)? {
            Value::Number(number) => number != 0,
            Value::Address(address) => (address.segment, address.offset) != (0, 0),
        })
    }

    /// As an address of data: in SS if it starts from BP or SP, else in DS.
    pub fn data_address(&self, scope: &Scope) -> Result<Pointer, String> {
        let registers = &scope.cpu.regs;
        let segment = if self.uses_stack() { registers.ss() } else { registers.ds() };
        self.evaluate(scope)?.address(Pointer::loaded(scope.cpu, segment, 0), scope)
    }

    pub fn code_address(&self, scope: &Scope) -> Result<Pointer, String> {
        self.evaluate(scope)?.address(Pointer::pc(scope.cpu), scope)
    }

    fn uses_stack(&self) -> bool {
        match self {
            Self::Word(word) => {
                register(word).is_some_and(|named| ["BP", "SP", "EBP", "ESP"].contains(&named.name))
            }
            Self::Binary(_, operands) => operands.iter().any(Self::uses_stack),
            _ => false,
        }
    }

    pub fn evaluate(&self, scope: &Scope) -> Result<Value, String> {
        Ok(match self {
            Self::Word(word) => return word_value(word, scope),
            Self::Character(byte) => Value::Number((*byte).into()),
            Self::Memory(width, address) => {
                let (at, memory) = (address.data_address(scope)?.linear(), &scope.cpu.memory);
                match width {
                    Width::Byte => Value::Number(memory.read8(at).into()),
                    Width::Word => Value::Number(memory.read16(at).into()),
                    Width::Dword => Value::Number(memory.read32(at).into()),
                    Width::Far => {
                        let code = Pointer::pc(scope.cpu);
                        let (offset, segment) = (
                            code.with_offset(memory.read32(at)).offset,
                            memory.read16(at.wrapping_add(code.word_size())),
                        );
                        Value::Address(Pointer::loaded(scope.cpu, segment, offset))
                    }
                }
            }
            Self::Unary("!", operand) => Value::Number((!operand.is_true(scope)?).into()),
            Self::Unary(operator, operand) => match (*operator, operand.evaluate(scope)?) {
                ("*", Value::Number(linear)) => Value::Address(scope.linear_address(linear)?),
                ("*", address) => address,
                ("-", value) => Value::Number(value.number().wrapping_neg()),
                (_, value) => Value::Number(!value.number()),
            },
            Self::Binary(operator @ ("&&" | "||"), operands) => {
                let first = operands[0].is_true(scope)?;
                let decided = first == (*operator == "||");
                Value::Number(if decided { first } else { operands[1].is_true(scope)? }.into())
            }
            Self::Binary(operator, operands) => {
                return combine(
                    operator,
                    operands[0].evaluate(scope)?,
                    operands[1].evaluate(scope)?,
                    scope,
                );
            }
        })
    }
}

/// A symbol such as `add` hides the number that is spelled the same; `0add` is always the number.
fn word_value(word: &str, scope: &Scope) -> Result<Value, String> {
    if let Some(register) = register(word) {
        return Ok(Value::Number(register.get(&scope.cpu.regs).into()));
    } else if word == "." || word.eq_ignore_ascii_case("$pc") {
        return Ok(Value::Address(Pointer::pc(scope.cpu)));
    } else if word.eq_ignore_ascii_case("$status") {
        return Ok(Value::Number(scope.status.ok_or("the program has not exited")?.into()));
    }
    let is_name = !word.starts_with(|first: char| first.is_ascii_digit());
    let symbol = is_name.then(|| scope.symbols.find(word)).flatten().map(Value::Address);
    let value = symbol.or_else(|| number(word).map(Value::Number));
    value.ok_or_else(|| format!("`{word}` is no register, symbol or hexadecimal number"))
}

fn combine(operator: &str, left: Value, right: Value, scope: &Scope) -> Result<Value, String> {
    let (a, b) = match (left, right) {
        (Value::Address(a), Value::Address(b)) if operator != ":" => {
            (i64::from(a.linear()), i64::from(b.linear()))
        }
        _ => (left.number(), right.number()),
    };
    let address =
        |address: Pointer, distance: i64| Ok(Value::Address(address.plus(distance as u32)));
    Ok(Value::Number(match (operator, left, right) {
        (":", ..) => return scope.pointer(a, b).map(Value::Address),
        ("+", Value::Address(base), Value::Number(distance))
        | ("+", Value::Number(distance), Value::Address(base)) => return address(base, distance),
        ("-", Value::Address(base), Value::Number(_)) => return address(base, b.wrapping_neg()),
        ("/" | "%", ..) if b == 0 => return Err("division by zero".to_owned()),
        ("+", ..) => a.wrapping_add(b),
        ("-", ..) => a.wrapping_sub(b),
        ("*", ..) => a.wrapping_mul(b),
        ("/", ..) => a.wrapping_div(b),
        ("%", ..) => a.wrapping_rem(b),
        ("<<", ..) => a.wrapping_shl(b as u32),
        (">>", ..) => a.wrapping_shr(b as u32),
        ("&", ..) => a & b,
        ("|", ..) => a | b,
        ("^", ..) => a ^ b,
        ("==", ..) => (a == b).into(),
        ("!=", ..) => (a != b).into(),
        ("<", ..) => (a < b).into(),
        ("<=", ..) => (a <= b).into(),
        (">", ..) => (a > b).into(),
        _ => (a >= b).into(),
    }))
}

#[cfg(test)]
mod tests {
    use rundos_cpu::FarPtr;

    use super::*;

    fn evaluate(text: &str) -> Result<Value, String> {
        let mut cpu = Cpu::new(Default::default());
        let (registers, memory) = (&mut cpu.regs, &mut cpu.memory);
        registers.set_ax(0x1234);
        registers.set_ds(0x100);
        registers.set_ss(0x200);
        registers.set_bp(0x10);
        memory.write32(0x1004, 0x1122_3344);
        memory.write16(0x2014, 7);
        let scope = Scope { cpu: &cpu, symbols: &Symbols::default(), status: None };
        Expression::parse(&mut Tokens::new(text)?)?.evaluate(&scope)
    }

    #[test]
    fn numbers_operators_and_memory() {
        for (text, expected) in [
            ("10 + #10 + 0x10 + 10h + 0n1", 0x30 + 11),
            ("2+3*4 == e && !(1 > 2)", 1),
            ("$AH << 4 | al & 0f", 0x124),
            ("'A'", 0x41),
            ("[4] + byte [ds:6]", 0x3344 + 0x22),
            ("dword [*1004]", 0x1122_3344),
            ("[bp+4]", 7),
            ("100:10 == 101:0", 1),
            ("1 || 1/0", 1),
        ] {
            assert_eq!(evaluate(text), Ok(Value::Number(expected)), "{text}");
        }
        assert_eq!(evaluate("ds-1:ax+1"), Ok(Value::Address(FarPtr::new(0xFF, 0x1235).into())));
        assert_eq!(evaluate("far [4]"), Ok(Value::Address(FarPtr::new(0x1122, 0x3344).into())));
    }

    #[test]
    fn mistakes_are_named() {
        for (text, expected) in [
            ("(1", "`)` is missing"),
            ("1/0", "division by zero"),
            ("main", "`main` is no register"),
            ("[200000]", "beyond the memory"),
            (&"(".repeat(99), "may nest"),
        ] {
            assert!(evaluate(text).unwrap_err().contains(expected), "{text}");
        }
    }
}
