//! The time of day, and INT 1Ah.

use rundos_cpu::Flag;

use crate::chips::cmos::{
    ALARM, CENTURY, CONTROL, DAY as DAY_OF_MONTH, HOURS, MINUTES, MONTH, SECONDS, YEAR,
};
use crate::clock::DAY;
use crate::{Host, Pc, bda};

const TICKS_A_DAY: u128 = 0x18_00B0;

impl Pc {
    /// Nanoseconds since 1980-01-01 00:00.
    pub fn local_time(&mut self, host: &mut dyn Host) -> u64 {
        self.follow_host(host);
        self.note_time_poll();
        self.chips.clock.local(self.now())
    }

    /// Nanoseconds by which a clock that tells the host's time is slow, or if negative, fast.
    pub fn clock_error(&self, host: &mut dyn Host) -> i64 {
        let clock = &self.chips.clock;
        if clock.counted || clock.was_set { 0 } else { host.elapsed() as i64 - self.now() as i64 }
    }

    /// Sets the real-time clock and the BIOS's tick count, never the host's clock.
    pub fn set_local_time(&mut self, local: u64) {
        self.chips.clock.set_local(local, self.now());
        let ticks = u128::from(local % DAY) * TICKS_A_DAY / u128::from(DAY);
        self.cpu.memory.write32(bda::TICKS, ticks as u32);
        self.cpu.memory.write8(bda::MIDNIGHT, 0);
    }

    pub(super) fn time_service(&mut self, host: &mut dyn Host) {
        let function = self.cpu.regs.ah();
        let (local, now) = (self.local_time(host), self.now());
        if matches!(function, 0 | 2) {
            self.note_clock_read();
        }
        let (regs, memory, cmos) = (&mut self.cpu.regs, &mut self.cpu.memory, &mut self.chips.cmos);
        let pair =
            |high, low| u16::from_be_bytes([cmos.register(high, local), cmos.register(low, local)]);
        let time = [(HOURS, regs.ch()), (MINUTES, regs.cl()), (SECONDS, regs.dh())];
        let mut failed = false;
        match function {
            0 => {
                regs.set_cx(memory.read16(bda::TICKS + 2));
                regs.set_dx(memory.read16(bda::TICKS));
                regs.set_al(memory.read8(bda::MIDNIGHT));
                return memory.write8(bda::MIDNIGHT, 0);
            }
            1 => {
                let ticks = u32::from(regs.cx()) << 16 | u32::from(regs.dx());
                let of_day =
                    (u128::from(ticks) % TICKS_A_DAY * u128::from(DAY)).div_ceil(TICKS_A_DAY);
                self.set_local_time((local - local % DAY).saturating_add(of_day as u64));
                return self.cpu.memory.write32(bda::TICKS, ticks);
            }
            2 => {
                regs.set_cx(pair(HOURS, MINUTES));
                regs.set_dx(u16::from(cmos.register(SECONDS, local)) << 8);
            }
            3 => cmos.set_fields(&time, now, &mut self.chips.clock),
            4 => {
                regs.set_cx(pair(CENTURY, YEAR));
                regs.set_dx(pair(MONTH, DAY_OF_MONTH));
            }
            5 => {
                let date = [
                    (CENTURY, regs.ch()),
                    (YEAR, regs.cl()),
                    (MONTH, regs.dh()),
                    (DAY_OF_MONTH, regs.dl()),
                ];
                cmos.set_fields(&date, now, &mut self.chips.clock);
            }
            6 if cmos.bytes[CONTROL] & ALARM != 0 => failed = true,
            6 => {
                time.into_iter().for_each(|(field, value)| cmos.bytes[field + 1] = value);
                cmos.bytes[CONTROL] |= ALARM;
            }
            7 => cmos.bytes[CONTROL] &= !ALARM,
            _ => {
                self.log_unsupported(0x1A);
                failed = true;
            }
        }
        self.return_flag(Flag::Carry, failed);
    }
}
