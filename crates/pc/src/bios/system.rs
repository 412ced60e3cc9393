//! System services, INT 15h.

use rundos_cpu::{FarPtr, Flag, Memory, Model, Registers};

use crate::chips::cmos::split_at_16_mib;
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
            (0x84, _) => failed = !self.joystick_service(host) && self.refuse_system_call(),
            (0x86, _) => {
                self.delay_ends = due;
                return self.continue_delay();
            }
            (0x87, _) => failed = !self.move_block(),
            (0x88, _) => regs.set_ax(self.free_extended_kib.min(0xFFFF) as u16),
            (0xC0, _) => {
                let table = FarPtr::new(ROM_SEGMENT, rundos_roms::bios::configuration());
                self.cpu.regs.set_es_bx(table);
                self.cpu.regs.set_ah(0);
            }
            (0xC2, _) => failed = !self.pointing_device_service(),
            (0xE8, 1) => {
                let [low, high] = split_at_16_mib(self.free_extended_kib);
                return_words(regs, [low, high, low, high]);
            }
            _ => failed = self.refuse_system_call(),
        }
        self.return_flag(Flag::Carry, failed);
    }

    /// Returns true, for the carry flag.
    fn refuse_system_call(&mut self) -> bool {
        self.log_unsupported(0x15);
        self.cpu.regs.set_ah(NOT_SUPPORTED);
        true
    }

    /// Lets functions 88h and E801h report extended memory, for a machine where no driver owns it.
    pub fn offer_extended_memory(&mut self) {
        self.free_extended_kib = self.extended_kib;
    }

    /// Function 87h copies CX words between two descriptors of the table at ES:SI, whatever the A20
    /// gate says. Returns false where a real processor would have faulted.
    fn move_block(&mut self) -> bool {
        const SOURCE: u16 = 0x10;
        const TARGET: u16 = 0x18;
        const EXCEPTION: u8 = 2;
        let model = self.cpu.model();
        let (regs, memory) = (&self.cpu.regs, &mut self.cpu.memory);
        let (table, length) = (FarPtr::new(regs.es(), regs.si()), usize::from(regs.cx()) * 2);
        let has_high_bytes = model >= Model::I386;
        let [source, target] = [SOURCE, TARGET].map(|offset| {
            let mut descriptor = [0; 8];
            memory.read(table.plus(offset).linear(), &mut descriptor);
            let [_, _, low, middle, high, _, _, top] = descriptor;
            u32::from_le_bytes([low, middle, high, if has_high_bytes { top } else { 0 }])
        });
        // Extended memory comes into being when it is first reached.
        let top = ((1024 + u64::from(self.extended_kib)) * 1024).min(Memory::MAX_SIZE.into());
        let end = u64::from(source.max(target)) + length as u64;
        let fits =
            length <= 0x1_0000 && (end <= memory.size().into() || memory.grow(top as u32).is_ok());
        if fits {
            let (gate, mut block) = (memory.a20(), vec![0; length]);
            memory.set_a20(true);
            self.read_as_processor(source, &mut block);
            self.write_as_processor(target, &block);
            self.cpu.memory.set_a20(gate);
        }
        self.note_work();
        self.cpu.regs.set_ah(if fits { 0 } else { EXCEPTION });
        self.return_flag(Flag::Zero, fits);
        fits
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

fn return_words(regs: &mut Registers, [ax, bx, cx, dx]: [u16; 4]) {
    regs.set_ax(ax);
    regs.set_bx(bx);
    regs.set_cx(cx);
    regs.set_dx(dx);
}
