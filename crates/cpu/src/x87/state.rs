//! The control instructions, and the real-mode layouts in which state is saved.

use super::decode::Control;
use super::{C0, C1, C2, C3, Chip, EXCEPTIONS, Effect, Float80, Fpu, INTERRUPTS_DISABLED};

pub(super) const REGISTERS_SIZE: usize = 80;
const FIELDS: usize = 7;

pub(super) const fn environment_size(wide: bool) -> usize {
    FIELDS * if wide { 4 } else { 2 }
}

impl Fpu {
    pub(super) fn administer(&mut self, control: Control, bytes: &mut [u8], wide: bool) -> Effect {
        let size = environment_size(wide);
        let store_word = |bytes: &mut [u8], word: u16| {
            bytes[..2].copy_from_slice(&word.to_le_bytes());
            Effect::Store
        };
        match control {
            Control::StoreControlWord => return store_word(bytes, self.control),
            Control::StoreStatus => return store_word(bytes, self.status_word()),
            Control::StatusToAx if self.chip > Chip::I8087 => {
                return Effect::SetAx(self.status_word());
            }
            Control::StoreEnvironment => {
                self.store_environment(&mut bytes[..size]);
                self.control |= EXCEPTIONS;
                return Effect::Store;
            }
            Control::Save => {
                self.store_environment(&mut bytes[..size]);
                for (index, slot) in (0..8).zip(bytes[size..].as_chunks_mut().0) {
                    *slot = self.register(index).to_le_bytes();
                }
                *self = Self::initialised(self.chip, self.registers);
                return Effect::Store;
            }
            Control::LoadControlWord => {
                self.set_control_word(u16::from_le_bytes([bytes[0], bytes[1]]))
            }
            Control::LoadEnvironment => self.load_environment(&bytes[..size]),
            Control::Restore => {
                self.load_environment(&bytes[..size]);
                for (index, slot) in (0..8).zip(bytes[size..].as_chunks().0) {
                    self.set_register(index, Float80::from_le_bytes(*slot));
                }
            }
            Control::ClearExceptions => self.status &= C0 | C1 | C2 | C3,
            Control::Initialise => *self = Self::initialised(self.chip, self.registers),
            Control::EnableInterrupts => self.control &= !INTERRUPTS_DISABLED,
            Control::DisableInterrupts => self.set_control_word(self.control | INTERRUPTS_DISABLED),
            Control::StatusToAx | Control::SetProtectedMode => {}
        }
        Effect::None
    }

    /// The short layout is the low half of each field of the long one.
    fn store_environment(&self, bytes: &mut [u8]) {
        let word = |value: u16| 0xFFFF_0000 | u32::from(value);
        let fields = [
            word(self.control),
            word(self.status_word()),
            word(self.tag_word()),
            word(self.last_instruction as u16),
            self.last_instruction >> 16 << 12 | u32::from(self.last_opcode),
            word(self.last_operand as u16),
            self.last_operand >> 16 << 12,
        ];
        let width = bytes.len() / FIELDS;
        for (slot, field) in bytes.chunks_exact_mut(width).zip(fields) {
            slot.copy_from_slice(&field.to_le_bytes()[..width]);
        }
    }

    fn load_environment(&mut self, bytes: &[u8]) {
        let width = bytes.len() / FIELDS;
        let field = |index: usize| {
            let slot = &bytes[index * width..][..width];
            slot.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
        };
        let address = |index| field(index) & 0xFFFF | field(index + 1) >> 12 << 16;
        self.set_control_word(field(0) as u16);
        self.set_status_word(field(1) as u16);
        self.set_tag_word(field(2) as u16);
        self.last_instruction = address(3);
        self.last_opcode = field(4) as u16 & 0x7FF;
        self.last_operand = address(5);
    }
}
