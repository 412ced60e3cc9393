//! The 80-bit format and the kinds of value that it holds.

use super::wide::Wide;

pub(super) const BIAS: i32 = 0x3FFF;
pub(super) const INTEGER_BIT: u64 = 1 << 63;
pub(super) const QUIET_BIT: u64 = 1 << 62;
const SPECIAL: u16 = 0x7FFF;

/// The contents of a coprocessor register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Float80 {
    pub significand: u64,
    pub sign_exponent: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Normal,
    Zero,
    Denormal,
    Infinity,
    QuietNan,
    SignalingNan,
    /// An unnormal, pseudo-infinity or pseudo-NaN, which the 387 rejects.
    Unsupported,
    Empty,
}

impl Float80 {
    pub(super) const ZERO: Self = Self::zero(false);
    pub(super) const ONE: Self = Self::new(false, BIAS as u16, INTEGER_BIT);
    /// The masked answer to an invalid operation.
    pub(super) const INDEFINITE: Self = Self::special(true, INTEGER_BIT | QUIET_BIT);

    #[inline]
    pub(super) const fn new(negative: bool, exponent: u16, significand: u64) -> Self {
        Self { significand, sign_exponent: (negative as u16) << 15 | exponent }
    }

    pub(super) const fn zero(negative: bool) -> Self {
        Self::new(negative, 0, 0)
    }

    pub(super) const fn infinity(negative: bool) -> Self {
        Self::special(negative, INTEGER_BIT)
    }

    pub(super) const fn special(negative: bool, significand: u64) -> Self {
        Self::new(negative, SPECIAL, significand)
    }

    pub fn from_le_bytes(bytes: [u8; 10]) -> Self {
        let [significand @ .., low, high] = bytes;
        Self {
            significand: u64::from_le_bytes(significand),
            sign_exponent: u16::from_le_bytes([low, high]),
        }
    }

    pub fn to_le_bytes(self) -> [u8; 10] {
        let mut bytes = [0; 10];
        bytes[..8].copy_from_slice(&self.significand.to_le_bytes());
        bytes[8..].copy_from_slice(&self.sign_exponent.to_le_bytes());
        bytes
    }

    #[inline]
    pub(super) fn negative(self) -> bool {
        self.sign_exponent >> 15 != 0
    }

    #[inline]
    pub(super) fn exponent(self) -> u16 {
        self.sign_exponent & SPECIAL
    }

    #[inline]
    pub(super) fn with_sign(self, negative: bool) -> Self {
        Self::new(negative, self.exponent(), self.significand)
    }

    pub(super) fn quieted(self) -> Self {
        Self { significand: self.significand | QUIET_BIT, ..self }
    }

    #[inline(always)]
    pub(super) fn is_normal(self) -> bool {
        (1..SPECIAL).contains(&self.exponent()) && self.significand & INTEGER_BIT != 0
    }

    #[inline]
    pub(super) fn class(self) -> Class {
        let integer = self.significand & INTEGER_BIT != 0;
        match self.exponent() {
            1..SPECIAL if integer => Class::Normal,
            0 if self.significand == 0 => Class::Zero,
            0 => Class::Denormal,
            _ if !integer => Class::Unsupported,
            _ if self.significand == INTEGER_BIT => Class::Infinity,
            _ if self.significand & QUIET_BIT != 0 => Class::QuietNan,
            _ => Class::SignalingNan,
        }
    }

    /// The two bits that describe this value in the tag word.
    pub(super) fn tag(self) -> u16 {
        match self.class() {
            Class::Normal => 0,
            Class::Zero => 1,
            _ => 2,
        }
    }

    /// What an encoding that the 387 rejects meant to the chips before it.
    pub(super) fn as_early_chips_read_it(self) -> Self {
        let Self { significand, .. } = self;
        let shift = significand.leading_zeros() as u16;
        match self.exponent() {
            SPECIAL => Self::special(self.negative(), significand | INTEGER_BIT),
            _ if significand == 0 => Self::zero(self.negative()),
            exponent if exponent > shift => {
                Self::new(self.negative(), exponent - shift, significand << shift)
            }
            exponent => Self::new(self.negative(), 0, significand << exponent.saturating_sub(1)),
        }
    }
}

/// An operand. Its class is kept apart because a short denormal is normal once it is widened.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub bits: Float80,
    pub class: Class,
}

impl From<Float80> for Value {
    #[inline]
    fn from(bits: Float80) -> Self {
        Self { bits, class: bits.class() }
    }
}

impl Value {
    pub const EMPTY: Self = Self { bits: Float80::INDEFINITE, class: Class::Empty };

    #[inline]
    pub fn negative(self) -> bool {
        self.bits.negative()
    }

    pub fn is_nan(self) -> bool {
        matches!(self.class, Class::QuietNan | Class::SignalingNan)
    }

    /// The exact value of a finite operand.
    #[inline]
    pub fn wide(self) -> Wide {
        let exponent = i32::from(self.bits.exponent().max(1)) - BIAS;
        let significand = u128::from(self.bits.significand) << 64;
        match self.class {
            Class::Normal => Wide { negative: self.negative(), exponent, significand },
            _ => Wide::normalised(self.negative(), exponent, significand),
        }
    }
}
