//! The control instructions, and the layouts in which state is saved.

use super::decode::Control;
use super::{C0, C1, C2, C3, Chip, Context, EXCEPTIONS, Effect, Float80, Fpu, INTERRUPTS_DISABLED};

pub(super) const REGISTERS_SIZE: usize = 80;
const FIELDS: usize = 7;

pub(super) const fn environment_size(wide: bool) -> usize {
    FIELDS * if wide { 4 } else { 2 }
}

/// Of what FSAVE writes with 32-bit operands.
pub(crate) const IMAGE_SIZE: usize = environment_size(true) + REGISTERS_SIZE;

impl Fpu {
    /// For FRSTOR, without the last operation. A tag says only whether its register is empty.
    pub(crate) fn image(&self) -> [u8; IMAGE_SIZE] {
        let mut image = [0; IMAGE_SIZE];
        let (environment, registers) = image.split_at_mut(environment_size(true));
        let tags = (0..8).map(|at| (3 * u16::from(!self.occupied >> at & 1)) << (2 * at)).sum();
        for (slot, word) in
            environment.as_chunks_mut().0.iter_mut().zip([self.control, self.status_word(), tags])
        {
            *slot = u32::from(word).to_le_bytes();
        }
        self.store_registers(registers);
        image
    }

    pub(crate) fn load_image(&mut self, image: &[u8; IMAGE_SIZE]) {
        let word = |field: usize| u16::from_le_bytes([image[4 * field], image[4 * field + 1]]);
        self.set_control_word(word(0));
        self.set_status_word(word(1));
        self.set_tag_word(word(2));
        self.load_registers(&image[environment_size(true)..]);
    }

    fn store_registers(&self, bytes: &mut [u8]) {
        for (index, slot) in (0..8).zip(bytes.as_chunks_mut().0) {
            *slot = self.register(index).to_le_bytes();
        }
    }

    fn load_registers(&mut self, bytes: &[u8]) {
        for (index, slot) in (0..8).zip(bytes.as_chunks().0) {
            self.set_register(index, Float80::from_le_bytes(*slot));
        }
    }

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
                self.store_registers(&mut bytes[size..]);
                *self = Self::initialised(self.chip, self.registers);
                return Effect::Store;
            }
            Control::LoadControlWord => {
                self.set_control_word(u16::from_le_bytes([bytes[0], bytes[1]]))
            }
            Control::LoadEnvironment => self.load_environment(&bytes[..size], protected),
            Control::Restore => {
                self.load_environment(&bytes[..size], protected);
                self.load_registers(&bytes[size..]);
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
            let (code, data) = (self.last.code, self.last.data as u16);
            let code = u32::from(self.last.opcode) << 16 | u32::from(code);
            [self.last.instruction, code, self.last.operand, word(data)]
        } else {
            [
                word(self.last.instruction as u16),
                self.last.instruction >> 16 << 12 | u32::from(self.last.opcode),
                word(self.last.operand as u16),
                self.last.operand >> 16 << 12,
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
            (self.last.instruction, self.last.operand) = (field(3), field(5));
            (self.last.code, self.last.data) = (field(4) as u16, field(6) & 0xFFFF);
            self.last.opcode = (field(4) >> 16) as u16 & 0x7FF;
        } else {
            (self.last.instruction, self.last.operand) = (address(3), address(5));
            (self.last.code, self.last.data) = (0, 0);
            self.last.opcode = field(4) as u16 & 0x7FF;
        }
    }
}
