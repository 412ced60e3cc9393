//! System services, INT 15h.

use rundos_cpu::{FarPtr, Flag};
use rundos_roms::bios_configuration;

use crate::clock::MICROSECOND;
use crate::run::Awaited;
use crate::{Host, Pc, ROM_SEGMENT, bda};

const NOT_SUPPORTED: u8 = 0x86;

/// A byte whose top bit is to be set at a time.
#[derive(Clone, Copy)]
pub struct EventWait {
    pub due: u64,
    flag: FarPtr,
}

impl Pc {
    pub(super) fn system_service(&mut self, host: &mut dyn Host) {
        if matches!(self.cpu.regs.ah(), 0x83 | 0x86) {
            self.catch_up(host);
        }
        let now = self.now();
        let (regs, memory) = (&mut self.cpu.regs, &mut self.cpu.memory);
        let due = now + (u64::from(regs.cx()) << 16 | u64::from(regs.dx())) * MICROSECOND;
        let mut failed = false;
        match (regs.ah(), regs.al()) {
            (0x24, function @ 0..=3) => {
                match function {
                    0 | 1 => memory.set_a20(function == 1),
                    2 => regs.set_al(memory.a20().into()),
                    // Both the keyboard controller and port 92h work.
                    _ => regs.set_bx(3),
                }
                regs.set_ah(0);
            }
            // Hooks for a multitasker: device open, close, SysRq, busy and ready.
            (0x80..=0x82 | 0x85 | 0x90 | 0x91, _) => regs.set_ah(0),
            (0x83, 0) if self.event_wait.is_some() => failed = true,
            (0x83, 0) => self.event_wait = Some(EventWait { due, flag: regs.es_bx() }),
            (0x83, 1) => self.event_wait = None,
            (0x86, _) => {
                self.delay_ends = due;
                return self.continue_delay();
            }
            // The XMS driver owns all extended memory.
            (0x88, _) => regs.set_ax(0),
            (0xC0, _) => {
                regs.set_es_bx(FarPtr::new(ROM_SEGMENT, bios_configuration()));
                regs.set_ah(0);
            }
            _ => {
                self.log_unsupported(0x15);
                self.cpu.regs.set_ah(NOT_SUPPORTED);
                failed = true;
            }
        }
        self.return_flag(Flag::Carry, failed);
    }

    pub(super) fn continue_delay(&mut self) {
        self.note_work();
        if self.now() < self.delay_ends {
            self.awaited = Some(Awaited::Time(self.delay_ends));
            self.halt_and_retry();
        } else {
            self.return_flag(Flag::Carry, false);
        }
    }

    pub(crate) fn finish_event_wait(&mut self, now: u64) {
        if let Some(wait) = self.event_wait.take_if(|wait| wait.due <= now) {
            bda::set_bits(&mut self.cpu.memory, wait.flag.linear(), 0x80, true);
        }
    }
}
