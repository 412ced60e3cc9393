//! Keyboard services, INT 16h.

use rundos_cpu::Flag;

use crate::keys::{classic_word, ring};
use crate::{Fault, Host, Pc, bda};

/// The most keys that one call passes over, in case a program has made the ring endless.
const MAX_SKIPPED: usize = 256;

impl Pc {
    pub(super) fn keyboard_service(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        let function = self.cpu.regs.ah();
        let convert = if function < 0x10 { classic_word } else { Some };
        if matches!(function, 0x01 | 0x11) && self.must_wait_for_key(self.cpu.regs.ss_sp()) {
            self.halt_and_retry();
            return Ok(());
        }
        let (regs, memory) = (&mut self.cpu.regs, &mut self.cpu.memory);
        match function {
            0x00 | 0x10 => {
                let mut keys = std::iter::from_fn(|| self.take_key(host)).take(MAX_SKIPPED);
                if let Some(word) = keys.find_map(convert) {
                    self.cpu.regs.set_ax(word);
                } else {
                    self.await_input(host, None)?;
                    self.halt_and_retry();
                }
            }
            0x01 | 0x11 => {
                let word = self.peek_converted(host, convert);
                self.note_poll(word.is_some());
                self.return_flag(Flag::Zero, word.is_none());
                self.cpu.regs.set_ax(word.unwrap_or(self.cpu.regs.ax()));
            }
            0x02 => regs.set_al(memory.read8(bda::SHIFT_FLAGS)),
            // The host sets the repeat rate; these are the values of a keyboard at power-on.
            0x03 if regs.al() == 6 => regs.set_bx(0x010B),
            0x05 => regs.set_al((!ring::push(memory, regs.cx())).into()),
            0x09 => regs.set_al(0x38),
            0x0A => regs.set_bx(0x41AB),
            0x12 => {
                let (left, right) =
                    (memory.read8(bda::HELD_KEYS), memory.read8(bda::KEYBOARD_STATE));
                regs.set_al(memory.read8(bda::SHIFT_FLAGS));
                regs.set_ah(left & 0x73 | (left & 0x04) << 5 | right & 0x0C);
            }
            _ => self.log_unsupported(0x16),
        }
        if function & !0x10 == 0x02 {
            self.request_modifiers();
            self.poll_point();
        }
        Ok(())
    }

    /// The next key that `convert` accepts. Those before it are discarded.
    fn peek_converted(
        &mut self,
        host: &mut dyn Host,
        convert: fn(u16) -> Option<u16>,
    ) -> Option<u16> {
        for _ in 0..MAX_SKIPPED {
            match convert(self.peek_key(host)?) {
                None => self.take_key(host),
                word => return word,
            };
        }
        None
    }
}
