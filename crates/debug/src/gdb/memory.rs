//! GDB's reads and writes.

use rundos_symbols::elf::{FRAME_TABLE, REALS, Style};

use super::inferior::Inferior;
use crate::Debuggee;
use crate::pointer::memory_end;

const REAL_SIZE: usize = 6;
const DOUBLE_SIZE: usize = 8;
/// A `Real` has its exponent in the first byte, with this bias, and its sign in the last bit.
const REAL_BIAS: u64 = 129;
const DOUBLE_BIAS: u64 = 1023;
const DOUBLE_FRACTION_BITS: u32 = 52;
/// How many more bits of fraction a double has.
const EXTRA_BITS: u32 = 13;
const SIGN: u64 = 1 << 63;
/// To call a function, GDB first writes its arguments within this much below the stack pointer.
const CALL_AREA: u32 = 0x100;

fn double_from(real: &[u8]) -> u64 {
    let bits = real.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let (sign, fraction) = (bits << 16 & SIGN, bits << 17 >> 25);
    match bits & 0xFF {
        0 => 0,
        exponent => {
            sign | (exponent + DOUBLE_BIAS - REAL_BIAS) << DOUBLE_FRACTION_BITS
                | fraction << EXTRA_BITS
        }
    }
}

/// `None` if it is too big.
fn real_from(double: u64) -> Option<Vec<u8>> {
    let rounded = (double & !SIGN) + (1 << (EXTRA_BITS - 1));
    let exponent = ((rounded >> DOUBLE_FRACTION_BITS) + REAL_BIAS).saturating_sub(DOUBLE_BIAS);
    let bits = (double & SIGN) >> 16 | rounded << 12 >> 25 << 8 | exponent;
    (exponent <= 0xFF)
        .then(|| if exponent == 0 { 0 } else { bits }.to_le_bytes()[..REAL_SIZE].to_vec())
}

impl Inferior<'_> {
    /// The linear address and the size of what GDB means.
    pub fn extent(&self, address: u32, size: usize) -> Option<(u32, usize)> {
        match REALS.contains(&address) {
            true => Some(((address - REALS.start) / DOUBLE_SIZE as u32, REAL_SIZE)),
            false => Some((self.space.linear(self.run(), address)?, size)),
        }
    }

    /// Gives fewer bytes where memory ends.
    pub fn read(&self, address: u32, size: usize) -> Option<Vec<u8>> {
        if FRAME_TABLE.contains(&address) {
            return Some(
                self.view.table((address - FRAME_TABLE.start) as usize).take(size).collect(),
            );
        }
        let (cpu, (linear, count)) = (self.run().machine.cpu(), self.extent(address, size)?);
        let bytes =
            cpu.memory.read_vec(linear, count.min(memory_end(cpu).checked_sub(linear)? as usize));
        match REALS.contains(&address) {
            true => Some(
                double_from(&bytes)
                    .to_le_bytes()
                    .into_iter()
                    .skip(address as usize % DOUBLE_SIZE)
                    .take(size)
                    .collect(),
            ),
            false => Some(bytes),
        }
    }

    pub fn write(&mut self, address: u32, data: &[u8]) -> Option<()> {
        let below_stack = self.run().machine.cpu().regs.esp().wrapping_sub(address);
        if self.space.style() == Style::Paired && (1..=CALL_AREA).contains(&below_stack) {
            self.notice("GDB cannot call the functions of a 16-bit program");
            return None;
        }
        let (linear, _) =
            self.extent(address, data.len()).filter(|_| !FRAME_TABLE.contains(&address))?;
        let data = match REALS.contains(&address) {
            true => real_from(u64::from_le_bytes(data.try_into().ok()?))?,
            false => data.to_vec(),
        };
        let is_there =
            |this: &Self| this.run().machine.memory().read_vec(linear, data.len()) == data;
        if !is_there(self) {
            self.modify(|cpu| cpu.memory.write(linear, &data))?;
        }
        is_there(self).then_some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reals_become_doubles_and_back() {
        let reals =
            [(0.0, [0; 6]), (1.5, [0x81, 0, 0, 0, 0, 0x40]), (-10.0, [0x84, 0, 0, 0, 0, 0xA0])];
        for (value, real) in reals {
            assert_eq!(f64::from_bits(double_from(&real)), value);
            assert_eq!(real_from(value.to_bits()), Some(real.to_vec()));
        }
        assert_eq!(real_from(1e39f64.to_bits()), None);
    }
}
