//! The control instructions, and the layouts in which state is saved.

use super::decode::Control;
use super::{C0, C1, C2, C3, Chip, Context, EXCEPTIONS, Effect, Float80, Fpu, INTERRUPTS_DISABLED};

pub(super) const REGISTERS_SIZE: usize = 80;
const FIELDS: usize = 7;

pub(super) const fn environment_size(wide: bool) -> usize {
    FIELDS * if wide { 4 } else { 2 }
}

impl Fpu {
    pub(super) fn administer(
        &mut self,
        control: Control,
        bytes: &mut [u8],
        context: Context,
    ) -> Effect {
        let (size, protected) = (environment_size(context.wide), context.selectors.is_some());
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
                self.store_environment(&mut bytes[..size], protected);
                self.control |= EXCEPTIONS;
                return Effect::Store;
            }
            Control::Save => {
                self.store_environment(&mut bytes[..size], protected);
                for (index, slot) in (0..8).zip(bytes[size..].as_chunks_mut().0) {
                    *slot = self.register(index).to_le_bytes();
                }
                *self = Self::initialised(self.chip, self.registers);
                return Effect::Store;
            }
            Control::LoadControlWord => {
                self.set_control_word(u16::from_le_bytes([bytes[0], bytes[1]]))
            }
            Control::LoadEnvironment => self.load_environment(&bytes[..size], protected),
            Control::Restore => {
                self.load_environment(&bytes[..size], protected);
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
    fn store_environment(&self, bytes: &mut [u8], protected: bool) {
        let word = |value: u16| 0xFFFF_0000 | u32::from(value);
        let state = [self.control, self.status_word(), self.tag_word()].map(word);
        let pointers = if protected {
            let [code, data] = self.last_selectors;
            let code = u32::from(self.last_opcode) << 16 | u32::from(code);
            [self.last_instruction, code, self.last_operand, word(data)]
        } else {
            [
                word(self.last_instruction as u16),
                self.last_instruction >> 16 << 12 | u32::from(self.last_opcode),
                word(self.last_operand as u16),
                self.last_operand >> 16 << 12,
            ]
        };
        let fields = state.into_iter().chain(pointers);
        let width = bytes.len() / FIELDS;
        for (slot, field) in bytes.chunks_exact_mut(width).zip(fields) {
            slot.copy_from_slice(&field.to_le_bytes()[..width]);
        }
    }

    fn load_environment(&mut self, bytes: &[u8], protected: bool) {
        let width = bytes.len() / FIELDS;
        let field = |index: usize| {
            let slot = &bytes[index * width..][..width];
            slot.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
        };
        let address = |index| field(index) & 0xFFFF | field(index + 1) >> 12 << 16;
        self.set_control_word(field(0) as u16);
        self.set_status_word(field(1) as u16);
        self.set_tag_word(field(2) as u16);
        if protected {
            (self.last_instruction, self.last_operand) = (field(3), field(5));
            self.last_selectors = [field(4) as u16, field(6) as u16];
            self.last_opcode = (field(4) >> 16) as u16 & 0x7FF;
        } else {
            (self.last_instruction, self.last_operand) = (address(3), address(5));
            self.last_selectors = [0; 2];
            self.last_opcode = field(4) as u16 & 0x7FF;
        }
    }
}
