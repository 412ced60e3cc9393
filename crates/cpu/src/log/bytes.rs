//! Little-endian numbers, LEB128 counts and register differences.

use crate::Registers;

/// A word of the registers, by its bit in a mask. The high halves have the upper 16 bits.
#[inline]
fn word(r: &Registers, bit: usize) -> u16 {
    match (bit % 16, bit / 16) {
        (index @ ..8, half) => r.general[index][half],
        (index @ ..14, 0) => r.segments[index - 8],
        (14, half) => (r.eip >> (16 * half)) as u16,
        (15, half) => [r.flags, r.high_flags][half],
        _ => 0,
    }
}

fn set_word(r: &mut Registers, half: usize, index: usize, value: u16) {
    match (index, half) {
        (..8, _) => r.general[index][half] = value,
        (..14, 0) => r.segments[index - 8] = value,
        (14, _) => r.eip = r.eip & !(0xFFFF << (16 * half)) | u32::from(value) << (16 * half),
        (15, 0) => r.flags = value,
        (15, _) => r.high_flags = value,
        _ => {}
    }
}

pub trait Put {
    fn u8(&mut self, value: u8) -> &mut Self;
    fn raw(&mut self, bytes: &[u8]) -> &mut Self;

    #[inline]
    fn u16(&mut self, value: u16) -> &mut Self {
        self.raw(&value.to_le_bytes())
    }

    #[inline]
    fn u32(&mut self, value: u32) -> &mut Self {
        self.raw(&value.to_le_bytes())
    }

    #[inline]
    fn count(&mut self, mut value: u64) -> &mut Self {
        while value >= 0x80 {
            self.u8(value as u8 | 0x80);
            value >>= 7;
        }
        self.u8(value as u8)
    }

    #[inline]
    fn counted(&mut self, bytes: &[u8]) -> &mut Self {
        self.count(bytes.len() as u64).raw(bytes)
    }

    /// A mask of the 32 words that differ from `base`, and then those words.
    fn registers(&mut self, registers: &Registers, base: &Registers) -> &mut Self {
        if registers == base {
            return self.u8(0);
        }
        let differs = |bit| u32::from(word(registers, bit) != word(base, bit)) << bit;
        let mut mask: u32 = std::array::from_fn::<_, 32, _>(differs).into_iter().sum();
        self.count(mask.into());
        while mask != 0 {
            self.u16(word(registers, mask.trailing_zeros() as usize));
            mask &= mask - 1;
        }
        self
    }
}

impl Put for Vec<u8> {
    #[inline]
    fn u8(&mut self, value: u8) -> &mut Self {
        self.push(value);
        self
    }

    #[inline]
    fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.extend_from_slice(bytes);
        self
    }
}

/// Takes what [`Put`] wrote. Each method gives `None` if the bytes cannot be that.
#[derive(Clone, Copy)]
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    #[inline]
    pub fn u8(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    #[inline]
    pub fn flag(&mut self) -> Option<bool> {
        self.u8().map(|byte| byte != 0)
    }

    #[inline]
    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_le_bytes)
    }

    #[inline]
    pub fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub fn count(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.u8()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    #[inline]
    pub fn counted(&mut self) -> Option<&'a [u8]> {
        let length = self.count()?.try_into().ok()?;
        self.0.split_off(..length)
    }

    pub fn registers(&mut self, base: &Registers) -> Option<Registers> {
        let (mut registers, mut mask) = (*base, u32::try_from(self.count()?).ok()?);
        while mask != 0 {
            let bit = mask.trailing_zeros() as usize;
            set_word(&mut registers, bit / 16, bit % 16, self.u16()?);
            mask &= mask - 1;
        }
        Some(registers)
    }
}
