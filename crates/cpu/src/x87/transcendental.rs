//! The transcendental instructions: their special cases and the reduction of their arguments.
//!
//! Real chips promise one unit in the last place and differ among themselves within that.

use super::float::Class::{Denormal, Infinity, Normal, Zero};
use super::float::{BIAS, Float80, Value};
use super::rounding::Calculator;
use super::series;
use super::wide::Wide;
use super::{INEXACT, UNDERFLOW};

/// π/2 × 2^65 as the chips know it. The rest of π is ignored, so large arguments drift as theirs do.
const QUARTER_TURN: u128 = 0x3_243F_6A88_85A3_08D3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Circular {
    Sine,
    Cosine,
    Tangent,
}

/// Whether FSIN and its kin leave this operand alone and set C2.
pub(super) fn too_large_an_angle(a: Value) -> bool {
    a.class == Normal && i32::from(a.bits.exponent()) >= BIAS + 63
}

/// A positive angle as a count of quarter turns and a rest of at most half of one.
fn reduce(angle: Wide) -> (u32, Wide) {
    if angle.exponent < -1 {
        return (0, angle);
    }
    let fixed = u128::from(angle.high()) << (angle.exponent + 2);
    let (turns, rest) = (fixed / QUARTER_TURN, fixed % QUARTER_TURN);
    let past_half = rest * 2 > QUARTER_TURN;
    let rest = if past_half { QUARTER_TURN - rest } else { rest };
    ((turns & 3) as u32 + u32::from(past_half), Wide::normalised(past_half, 62, rest))
}

/// The sine of so many quarter turns and `rest`.
fn sine(turns: u32, rest: Wide) -> Wide {
    let value = if turns & 1 == 0 { series::sine(rest) } else { series::cosine(rest) };
    if turns & 2 == 0 { value } else { -value }
}

fn log2(x: Wide) -> Wide {
    // From 1.5 up, the significand is nearer to 1 when halved.
    let power = x.exponent + i32::from(x.high() >> 62 == 3);
    Wide::from_integer(power) + series::log2_of_one_plus(x.scaled(-power) - Wide::ONE)
}

/// The angle of a point with positive coordinates.
fn first_quadrant_angle(y: Wide, x: Wide) -> Wide {
    if y.magnitude() > x.magnitude() {
        return Wide::PI.scaled(-1) - first_quadrant_angle(x, y);
    }
    // tan(π/8) is a little over 53/128.
    if y.magnitude() < (x * Wide::from_integer(53)).scaled(-7).magnitude() {
        return series::arctangent(y / x);
    }
    Wide::PI.scaled(-2) + series::arctangent((y - x) / (y + x))
}

impl Calculator {
    /// The chips call these results inexact even when they happen not to be.
    fn approximation(&mut self, value: Wide) -> Float80 {
        let result = self.round(value);
        self.raised |= INEXACT | if result.exponent() == 0 { UNDERFLOW } else { 0 };
        result
    }

    pub fn circular(&mut self, function: Circular, a: Value) -> Float80 {
        match a.class {
            Zero if function == Circular::Cosine => return Float80::ONE,
            Zero => return a.bits,
            Normal | Denormal => self.note_denormals(a, a),
            _ => return self.non_number(a, a).unwrap_or_else(|| self.invalid()),
        }
        let (turns, rest) = reduce(a.wide().with_sign(false));
        let value = match function {
            // The chips skip the series for tiny angles, which shows under directed rounding.
            Circular::Cosine if turns == 0 && rest.exponent < -68 => Wide::ONE,
            _ if turns == 0 && rest.exponent < -68 => rest,
            Circular::Sine => sine(turns, rest),
            Circular::Cosine => sine(turns + 1, rest),
            // No operand is an odd multiple of the 66-bit quarter turn, so this never divides by 0.
            Circular::Tangent => sine(turns, rest) / sine(turns + 1, rest),
        };
        self.approximation(if a.negative() && function != Circular::Cosine {
            -value
        } else {
            value
        })
    }

    /// 2^`a` − 1.
    pub fn power_of_two_minus_one(&mut self, a: Value) -> Float80 {
        match a.class {
            Infinity if a.negative() => return Float80::ONE.with_sign(true),
            Normal | Denormal => self.note_denormals(a, a),
            _ => return self.non_number(a, a).unwrap_or(a.bits),
        }
        let x = a.wide();
        self.approximation(if x.exponent < 0 {
            series::exponential_minus_one(x * Wide::LN_2)
        } else if x.negative && x.magnitude() == Wide::ONE.magnitude() {
            x.scaled(-1)
        } else {
            // Right for 1; beyond that the result is undefined, and Intel's chips give this.
            x
        })
    }

    /// `y` × log₂ `x`.
    pub fn logarithm(&mut self, y: Value, x: Value) -> Float80 {
        if let Some(result) = self.non_number(y, x) {
            return result;
        }
        match (x.class, y.class) {
            (Zero, Zero) => return self.invalid(),
            (Zero, Infinity) => return Float80::infinity(!y.negative()),
            (Zero, _) => return self.zero_divide(!y.negative()),
            _ if x.negative() => return self.invalid(),
            _ => self.note_denormals(y, x),
        }
        self.times_logarithm(y, (x.class != Infinity).then(|| log2(x.wide())))
    }

    /// `y` × log₂(1 + `x`).
    pub fn logarithm_of_one_plus(&mut self, y: Value, x: Value) -> Float80 {
        if let Some(result) = self.non_number(y, x) {
            return result;
        }
        if x.class == Infinity && x.negative() {
            return self.invalid();
        }
        self.note_denormals(y, x);
        let value = x.wide();
        let logarithm = match x.class {
            Infinity => None,
            Zero => Some(value),
            _ if value.exponent < -2 => Some(series::log2_of_one_plus(value)),
            _ if value.exponent < 0 || !value.negative => Some(log2(value + Wide::ONE)),
            // There is no logarithm. The result is undefined, and Intel's chips give these.
            _ if matches!(y.class, Zero | Infinity) => Some(value),
            _ => return self.approximation(value),
        };
        self.times_logarithm(y, logarithm)
    }

    /// `None` stands for an infinite logarithm.
    fn times_logarithm(&mut self, y: Value, logarithm: Option<Wide>) -> Float80 {
        let negative = y.negative() != logarithm.is_some_and(|value| value.negative);
        match (y.class, logarithm) {
            (Zero, None) => self.invalid(),
            (Infinity, Some(value)) if value.is_zero() => self.invalid(),
            (Infinity, _) | (_, None) => Float80::infinity(negative),
            (_, Some(value)) if y.class == Zero || value.is_zero() => Float80::zero(negative),
            (_, Some(value)) => self.approximation(y.wide() * value),
        }
    }

    /// The angle of the point (`x`, `y`).
    pub fn arctangent(&mut self, y: Value, x: Value) -> Float80 {
        if let Some(result) = self.non_number(y, x) {
            return result;
        }
        self.note_denormals(y, x);
        let angle = match (y.class, x.class) {
            (Infinity, Infinity) => Wide::PI.scaled(-2),
            (Zero, _) | (_, Infinity) if !x.negative() => return Float80::zero(y.negative()),
            (Zero, _) | (_, Infinity) => Wide::from_integer(0),
            (Infinity, _) | (_, Zero) => Wide::PI.scaled(-1),
            _ => first_quadrant_angle(y.wide().with_sign(false), x.wide().with_sign(false)),
        };
        let angle = if x.negative() { Wide::PI - angle } else { angle };
        self.approximation(angle.with_sign(y.negative()))
    }
}
