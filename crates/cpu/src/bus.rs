//! What the processor asks of the machine around it, and why it stops.

use crate::{Supervisor, Transfer, WatchHit};

/// Ports and memory-mapped devices. Wide accesses arrive as bytes, lowest address first.
pub trait Bus {
    /// `now` is the number of instructions completed before this one.
    fn port_in(&mut self, port: u16, now: u64) -> u8;
    fn port_out(&mut self, port: u16, value: u8, now: u64);
    /// A read inside the device window.
    fn device_read(&mut self, linear: u32) -> u8;
    /// A write inside the device window.
    fn device_write(&mut self, linear: u32, value: u8);
    /// Asked after each port instruction: true ends the run with [`Stop::Yield`].
    fn take_yield(&mut self) -> bool;

    /// In a replay, in place of `port_in`: the log says that the port gives `value`.
    fn replay_port_in(&mut self, port: u16, _value: u8, now: u64) {
        self.port_in(port, now);
    }

    // The rest spare the processor a dynamic call for each byte.

    /// All of an IN, and whether to yield.
    fn input(&mut self, port: u16, bytes: u32, now: u64) -> (u32, bool) {
        let byte = |index| u32::from(self.port_in(port.wrapping_add(index), now)) << (8 * index);
        ((0..bytes as u16).map(byte).sum(), self.take_yield())
    }

    /// All of an OUT. Gives whether to yield.
    fn output(&mut self, port: u16, bytes: u32, value: u32, now: u64) -> bool {
        for index in 0..bytes as u16 {
            self.port_out(port.wrapping_add(index), (value >> (8 * index)) as u8, now);
        }
        self.take_yield()
    }

    /// All of a read inside the device window.
    fn device_load(&mut self, linear: u32, bytes: u32) -> u32 {
        if bytes == 1 {
            return self.device_read(linear).into();
        }
        (0..bytes).map(|index| u32::from(self.device_read(linear + index)) << (8 * index)).sum()
    }

    /// All of a write inside the device window.
    fn device_store(&mut self, linear: u32, bytes: u32, value: u32) {
        if bytes == 1 {
            return self.device_write(linear, value as u8);
        }
        for index in 0..bytes {
            self.device_write(linear + index, (value >> (8 * index)) as u8);
        }
    }
}

/// A bus with nothing on it: reads give FFh and writes vanish.
#[derive(Clone, Copy, Debug, Default)]
pub struct EmptyBus;

impl Bus for EmptyBus {
    fn port_in(&mut self, _port: u16, _now: u64) -> u8 {
        0xFF
    }

    fn port_out(&mut self, _port: u16, _value: u8, _now: u64) {}

    fn device_read(&mut self, _linear: u32) -> u8 {
        0xFF
    }

    fn device_write(&mut self, _linear: u32, _value: u8) {}

    fn take_yield(&mut self) -> bool {
        false
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The instruction count reached `until`.
    Budget,
    /// The bytes `FE F8 lo hi` ran in the ROM. IP is after them.
    Trap(u16),
    /// IP is after the HLT.
    Halt,
    /// A window was requested and the processor now accepts interrupts.
    InterruptWindow,
    /// The bus asked.
    Yield,
    /// The guest tried to enter protected mode by itself. IP is at the instruction, which was not counted.
    ProtectedMode,
    /// Protected mode needs ring 0.
    Supervisor(Supervisor),
    /// The last instruction left an unmasked coprocessor exception pending.
    FpuError,
    /// CS:IP is at a marker. The next run passes it.
    Marker,
    /// The last instruction read this address, which has a tripwire.
    Tripwire(u32),
    /// CS:IP is at a breakpoint. The next run passes it.
    Breakpoint,
    /// The last instruction, or the host since the last run, touched a watched byte.
    Watchpoint(WatchHit),
    /// The last instruction was a call, a return or an interrupt, and the debugger asked for those.
    Transfer(Transfer),
}
