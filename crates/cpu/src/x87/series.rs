//! Elementary functions on small arguments, good to about 100 bits.

use super::wide::{Wide, multiply_high, shift_sticky};

/// 1 in the fixed-point form of the coefficients.
const UNIT: u128 = 1 << 127;

/// 1/n! for n = `first`, `first` + `stride` and so on.
const fn inverse_factorials<const N: usize>(first: usize, stride: usize) -> [u128; N] {
    let mut table = [0; N];
    let (mut value, mut n, mut filled) = (UNIT, 0, 0);
    while filled < N {
        if n == first + filled * stride {
            table[filled] = value;
            filled += 1;
        }
        n += 1;
        value /= n as u128;
    }
    table
}

static SINE: [u128; 13] = inverse_factorials(1, 2);
static COSINE: [u128; 14] = inverse_factorials(0, 2);
static EXPONENTIAL: [u128; 25] = inverse_factorials(1, 1);
static INVERSE_ODDS: [u128; 38] = {
    let mut table = [0; 38];
    let mut index = 0;
    while index < table.len() {
        table[index] = UNIT / (2 * index as u128 + 1);
        index += 1;
    }
    table
};

/// The polynomial in `z`, where |z| < 1 and each term outweighs all that follow it.
fn polynomial(coefficients: &[u128], z: Wide) -> Wide {
    let size = shift_sticky(z.significand, (-1 - z.exponent) as u32);
    let sum = coefficients.iter().rev().fold(0, |rest, coefficient| {
        let tail = multiply_high(rest, size);
        if z.negative { coefficient - tail } else { coefficient + tail }
    });
    Wide::normalised(false, 0, sum)
}

/// For |x| ≤ π/4.
pub(super) fn sine(x: Wide) -> Wide {
    x * polynomial(&SINE, -(x * x))
}

/// For |x| ≤ π/4.
pub(super) fn cosine(x: Wide) -> Wide {
    polynomial(&COSINE, -(x * x))
}

/// e^x − 1, for |x| ≤ ln 2.
pub(super) fn exponential_minus_one(x: Wide) -> Wide {
    x * polynomial(&EXPONENTIAL, x)
}

/// log₂(1 + x), for −0.3 < x < 0.5.
pub(super) fn log2_of_one_plus(x: Wide) -> Wide {
    let s = x / (x + Wide::ONE.scaled(1));
    (s * polynomial(&INVERSE_ODDS[..21], s * s) * Wide::LOG2_E).scaled(1)
}

/// For |x| < 0.42.
pub(super) fn arctangent(x: Wide) -> Wide {
    x * polynomial(&INVERSE_ODDS, -(x * x))
}
