//! An expression that has been parsed.

use rundos_symbols::Reach;

use super::{Outcome, Parser, register};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Byte,
    Word,
    Dword,
    Far,
}

/// The type that a cast names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TypeName {
    pub name: String,
    pub is_pointer: bool,
    /// If `near` or `far` was said.
    pub reach: Option<Reach>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Term {
    Word(String),
    /// With its kind of quote.
    Text(String, char),
    /// `[ADDRESS]`, `byte [ADDRESS]` and so on.
    Memory(Width, Box<Self>),
    Member(Box<Self>, String),
    Index(Box<[Self; 2]>),
    Call(Box<Self>, Vec<Self>),
    /// `*` follows a pointer, `&` and `@` make one; also `-`, `!`, `~`, `not` and `sizeof`.
    Unary(&'static str, Box<Self>),
    Binary(&'static str, Box<[Self; 2]>),
    Cast(TypeName, Box<Self>),
}

impl Term {
    /// All of `text`.
    pub fn parse(text: &str) -> Outcome<Self> {
        let mut parser = Parser::new(text)?;
        let term = parser.expression()?;
        parser.expect_end().map(|()| term)
    }

    /// The name that this would be to a linker, to which `.` and `@` are letters.
    pub fn spelling(&self) -> Option<String> {
        match self {
            Self::Word(word) => Some(word.clone()),
            Self::Member(inner, name) => Some(format!("{}.{name}", inner.spelling()?)),
            Self::Unary("@", inner) => Some(format!("@{}", inner.spelling()?)),
            _ => None,
        }
    }

    pub fn has_call(&self) -> bool {
        match self {
            Self::Word(_) | Self::Text(..) => false,
            Self::Call(..) => true,
            Self::Memory(_, inner) | Self::Member(inner, _) => inner.has_call(),
            Self::Unary(_, inner) | Self::Cast(_, inner) => inner.has_call(),
            Self::Index(both) | Self::Binary(_, both) => both.iter().any(Self::has_call),
        }
    }

    /// Whether an address counts from BP or SP.
    pub(super) fn uses_stack(&self) -> bool {
        match self {
            Self::Word(word) => {
                register(word).is_some_and(|named| ["BP", "SP", "EBP", "ESP"].contains(&named.name))
            }
            Self::Binary(_, operands) => operands.iter().any(Self::uses_stack),
            _ => false,
        }
    }
}
