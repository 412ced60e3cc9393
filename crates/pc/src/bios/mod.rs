//! The BIOS services behind the ROM's traps.

mod keyboard;
mod keyboard_irq;
mod ports;
mod post;
mod system;
mod time;

use rundos_cpu::{FarPtr, Flag, Registers};

use crate::chips::irq;
use crate::video::awaits_retrace;
use crate::{Fault, Host, Pc, Route, Stream, StreamError};
pub use system::EventWait;

/// The second trap of IRQ 12.
const POINTING_DEVICE_IRQ: u16 = 0xF4;
/// The traps that a waiting service returns to after each HLT.
const RESUME_SYSTEM: u16 = 0xF5;
const RESUME_KEYBOARD: u16 = 0xF6;

/// The vector of the waiting service that a trap goes on with.
pub fn resumed_service(trap: u8) -> Option<u8> {
    match trap.into() {
        RESUME_SYSTEM => Some(0x15),
        RESUME_KEYBOARD => Some(0x16),
        _ => None,
    }
}

impl Pc {
    /// Carries out a trap below 100h. A service's id is its interrupt number.
    pub fn bios_trap(&mut self, id: u16, host: &mut dyn Host) -> Result<(), Fault> {
        match id {
            0x0B if self.chips.pics.is_in_service(irq::COM2) => self.chips.pics.dismiss(irq::COM2),
            0x0C if self.chips.pics.is_in_service(irq::COM1) => self.chips.pics.dismiss(irq::COM1),
            0x0D if self.chips.pics.is_in_service(irq::OTHER_SOUND) => {
                self.chips.pics.dismiss(irq::OTHER_SOUND)
            }
            0x0F if self.chips.pics.is_in_service(irq::SOUND) => {
                self.chips.pics.dismiss(irq::SOUND);
                self.advance_chips(host);
            }
            0x0F => {}
            0x05 => {
                self.unhandled_exception(0x05)?;
                self.print_screen(host);
            }
            0x06 | 0x07 | 0x0B..=0x0D => return self.unhandled_exception(id as u8),
            0x09 => self.keyboard_irq(),
            0x10 => return self.video_trap(host),
            0x11 => self.cpu.regs.set_ax(self.cpu.memory.read16(crate::bda::EQUIPMENT)),
            0x12 => self.cpu.regs.set_ax(self.cpu.memory.read16(crate::bda::MEMORY_KIB)),
            0x14 => self.serial_service(host),
            0x15 => self.system_service(host),
            0x16 | RESUME_KEYBOARD => return self.keyboard_service(host),
            0x17 => self.printer_service(host),
            0x18 => return Err(Fault::NoRomBasic),
            0x19 => return Err(Fault::Rebooted),
            0x1A => self.time_service(host),
            0x33 => self.mouse_service(),
            0x74 => self.mouse_irq(),
            POINTING_DEVICE_IRQ => self.pointing_device_irq(),
            RESUME_SYSTEM => self.continue_delay(),
            _ => log::debug!("no BIOS service has trap {id:02X}"),
        }
        Ok(())
    }

    /// These vectors also serve INT instructions and IRQs, which simply return.
    fn unhandled_exception(&self, vector: u8) -> Result<(), Fault> {
        match self.cpu.last_exception() {
            Some((raised, at)) if raised == vector => Err(Fault::UnhandledException { vector, at }),
            _ => Ok(()),
        }
    }

    /// The fault for an INT 0 that would return to `caller`. An 8086 returns past the division.
    pub fn divide_fault(&self, caller: FarPtr) -> Fault {
        const LONGEST_INSTRUCTION: u16 = 15;
        let is_near = |at: FarPtr| {
            at.segment == caller.segment
                && caller.offset.wrapping_sub(at.offset) <= LONGEST_INSTRUCTION
        };
        let raised = self.cpu.last_exception().filter(|&(vector, at)| vector == 0 && is_near(at));
        Fault::UnhandledException { vector: 0, at: raised.map_or(caller, |(_, at)| at) }
    }

    fn video_trap(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        let (mut regs, was_addressed) = (self.cpu.regs, self.usage.addressed);
        let (sets_mode, waits) = (regs.ah() == 0 || regs.ax() == 0x4F02, awaits_retrace(&regs));
        if regs.ah() == 0x04 && self.report_light_pen() {
            return Ok(());
        }
        self.run_video_service(&mut regs);
        if waits {
            // After the stub's IRET comes a loop that waits for the retrace.
            regs.set_ip(regs.ip().wrapping_add(1));
        }
        self.cpu.regs = regs;
        let text = std::mem::take(&mut self.usage.transcript.output);
        let written = match text.is_empty() {
            true => Ok(0),
            false => self.write_output((Stream::Output, Route::Screen), &text, host),
        };
        if sets_mode {
            self.mouse.forget_motion_use();
        }
        if sets_mode || self.usage.addressed != was_addressed {
            host.present(&self.screen());
        }
        if written == Err(StreamError::Closed) { Err(Fault::OutputClosed) } else { Ok(()) }
    }

    pub(crate) fn run_video_service(&mut self, regs: &mut Registers) {
        let sets_registers =
            matches!(regs.ah(), 0x00 | 0x1C) || matches!(regs.ax(), 0x4F02 | 0x4F04);
        // Calls that leave their whole effect in memory are judged by that effect.
        if !matches!(regs.ah(), 0x01..=0x03 | 0x08 | 0x0F) {
            self.note_work();
        }
        self.video().service(regs);
        if sets_registers {
            self.was_chained = self.chips.vga.is_chained();
            self.map_video_memory();
        }
    }

    /// Sets a flag in the FLAGS word that the stub's IRET will load.
    fn return_flag(&mut self, flag: Flag, on: bool) {
        let at = self.cpu.regs.ss_sp().plus(4).linear();
        crate::bda::set_bits(&mut self.cpu.memory, at, flag as u16 as u8, on);
    }

    /// Skips the stub's IRET, so that it halts and then traps again.
    fn halt_and_retry(&mut self) {
        self.cpu.regs.set_ip(self.cpu.regs.ip().wrapping_add(1));
    }

    pub(crate) fn log_unsupported(&self, vector: u8) {
        log::warn!("unsupported: INT {vector:02X}h AX={:04X}", self.cpu.regs.ax());
    }
}
