//! The six arithmetic flags, kept in the form that is cheapest to produce.

use crate::Flag;
use crate::op::{Condition, Width};

/// The bits of FLAGS that [`Status`] holds during a run.
pub const STATUS_BITS: u16 = 0x08D5;

/// ZF, SF, PF and AF are worked out from the last result only when something reads them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Status {
    /// Sign-extended. ZF looks at the low half, SF at bit 63 and PF at bytes 0 and 4, so any
    /// combination that POPF can load has a value.
    result: i64,
    /// The operands XORed: bit 4 differs from the result's if the low nibble carried.
    operands: u8,
    pub carry: bool,
    pub overflow: bool,
}

impl Status {
    #[inline]
    pub fn from_bits(bits: u16) -> Self {
        let has = |flag: Flag| bits & flag as u16 != 0;
        Self {
            result: i64::from(!has(Flag::Zero)) << 8
                | i64::from(!has(Flag::Parity)) << 32
                | i64::from(has(Flag::Sign)) << 63,
            operands: bits as u8,
            carry: has(Flag::Carry),
            overflow: has(Flag::Overflow),
        }
    }

    #[inline]
    pub fn bits(&self) -> u16 {
        let bit = |flag: Flag, on: bool| flag as u16 * u16::from(on);
        bit(Flag::Carry, self.carry)
            | bit(Flag::Parity, self.parity())
            | bit(Flag::Adjust, self.adjust())
            | bit(Flag::Zero, self.zero())
            | bit(Flag::Sign, self.sign())
            | bit(Flag::Overflow, self.overflow)
    }

    /// Changes one flag and keeps the rest.
    pub fn set(&mut self, flag: Flag, on: bool) {
        *self = Self::from_bits(self.bits() & !(flag as u16) | (flag as u16 * u16::from(on)));
    }

    /// Sets ZF, SF, PF and AF for a sum or difference whose operands XOR to `operands`.
    #[inline(always)]
    pub fn set_sum(&mut self, width: Width, result: u32, operands: u32) {
        self.result = width.sign_extend(result).into();
        self.operands = operands as u8;
    }

    /// Sets ZF, SF and PF by `result`, and clears the rest.
    #[inline(always)]
    pub fn set_logic(&mut self, width: Width, result: u32) {
        self.set_sum(width, result, result);
        self.carry = false;
        self.overflow = false;
    }

    #[inline(always)]
    pub fn zero(&self) -> bool {
        self.result as u32 == 0
    }

    #[inline(always)]
    fn sign(&self) -> bool {
        self.result < 0
    }

    #[inline(always)]
    fn parity(&self) -> bool {
        ((self.result ^ self.result >> 32) as u8).count_ones().is_multiple_of(2)
    }

    #[inline(always)]
    pub fn adjust(&self) -> bool {
        (self.operands ^ self.result as u8) & 0x10 != 0
    }

    #[inline(always)]
    pub fn holds(&self, Condition(code): Condition) -> bool {
        let even = match code >> 1 {
            0 => self.overflow,
            1 => self.carry,
            2 => self.zero(),
            3 => self.carry | self.zero(),
            4 => self.sign(),
            5 => self.parity(),
            6 => self.sign() != self.overflow,
            _ => self.zero() | (self.sign() != self.overflow),
        };
        even != (code & 1 != 0)
    }
}
