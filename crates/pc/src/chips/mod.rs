//! Everything behind the processor's ports.

pub mod cmos;
pub mod keyboard;
mod pic;
mod pit;
pub mod ports;
mod speaker;
pub mod uart;

use rundos_cpu::Bus;

use crate::clock::{Clock, MICROSECOND};
use crate::vga::modes::BOOT_MODE;
use crate::vga::{self, Vga};
use crate::{Host, PcConfig};
use cmos::Cmos;
use keyboard::KeyboardController;
use pic::Pics;
use pit::Pit;
use ports::Printer;
use speaker::Speaker;
use uart::Uart;

pub mod irq {
    pub const TIMER: u8 = 0;
    pub const KEYBOARD: u8 = 1;
    pub const COM2: u8 = 3;
    pub const COM1: u8 = 4;
    pub const CLOCK: u8 = 8;
    pub const MOUSE: u8 = 12;
    pub const COPROCESSOR: u8 = 13;
}

/// One byte through a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PortAccess {
    pub port: u16,
    pub value: u8,
    pub write: bool,
}

#[derive(Clone)]
pub struct Chips {
    pub clock: Clock,
    pub pics: Pics,
    pub pit: Pit,
    pub keyboard: KeyboardController,
    pub cmos: Cmos,
    pub vga: Vga,
    pub speaker: Speaker,
    pub uarts: [Uart; 4],
    /// The levels of their two interrupt lines.
    serial_lines: [bool; 2],
    pub printers: [Printer; 3],
    /// The A20 gate, as the ports see it.
    pub a20: bool,
    pub reset_requested: bool,
    /// The machine time at which the current slice ends.
    pub slice_ends: u64,
    /// Whether a device with a state of its own was used, which an idle program would not do.
    pub used: bool,
    /// Whether the run loop must look at what a port access changed.
    pub needs_attention: bool,
    pub port_log: Option<Vec<PortAccess>>,
}

impl Chips {
    pub fn new(config: &PcConfig) -> Self {
        Self {
            clock: Clock::new(config),
            pics: Pics::default(),
            pit: Pit::default(),
            keyboard: KeyboardController::default(),
            cmos: Cmos::new(config),
            vga: Vga::new(&BOOT_MODE, config.code_page),
            speaker: Speaker::default(),
            uarts: [0, 1, 2, 3].map(Uart::new),
            serial_lines: [false; 2],
            printers: Default::default(),
            a20: false,
            reset_requested: false,
            slice_ends: 0,
            used: false,
            needs_attention: false,
            port_log: None,
        }
    }

    /// Raises the interrupts whose time has come.
    pub fn raise_timers(&mut self, now: u64) {
        if self.pit.take_interrupt(now) {
            self.pics.raise(irq::TIMER);
        }
        if self.cmos.take_interrupt(now, &self.clock) {
            self.pics.raise(irq::CLOCK);
        }
    }

    /// What a read costs in machine time. Programs spin on these ports, and running ahead of the
    /// host's clock is what lets such a program sleep.
    fn read_cost(port: u16) -> u64 {
        match port {
            0x40..=0x42 => MICROSECOND,
            0x61 | 0x3BA | 0x3DA => 5 * MICROSECOND,
            0x60 | 0x64 | 0x71 => 10 * MICROSECOND,
            _ => 0,
        }
    }

    fn charge_read(&mut self, cost: u64, now: u64) {
        self.clock.spend(cost);
        self.needs_attention |= cost != 0 && now + cost >= self.slice_ends;
    }

    fn log(&mut self, access: PortAccess) {
        if let Some(log) = &mut self.port_log {
            log.push(access);
        }
    }

    fn set_system_port(&mut self, value: u8, now: u64) {
        self.pit.set_speaker_gate(value & 1 != 0, now);
        self.speaker.set_control(value);
    }
}

/// The chips, plugged into a host for the length of one run of the processor.
pub struct Board<'a> {
    pub chips: &'a mut Chips,
    pub host: &'a mut dyn Host,
}

impl Board<'_> {
    fn read_port(&mut self, port: u16, count: u64) -> u8 {
        let chips = &mut *self.chips;
        let now = chips.clock.at(count);
        chips.charge_read(Chips::read_cost(port), now);
        chips.used |= !matches!(port, 0x20 | 0x21 | 0x60 | 0x64);
        match port {
            0x20 | 0x21 | 0xA0 | 0xA1 => chips.pics.read(port),
            0x40..=0x42 => chips.pit.read(port, now),
            0x60 | 0x64 => {
                if !chips.pics.is_in_service(irq::KEYBOARD) {
                    chips.keyboard.note_poll(now);
                }
                if port == 0x60 { chips.keyboard.read_data() } else { chips.keyboard.status() }
            }
            0x61 => {
                let refresh = (now / (15 * MICROSECOND)) as u8 & 1;
                chips.speaker.control() | refresh << 4 | u8::from(chips.pit.output(2, now)) << 5
            }
            0x71 => chips.cmos.read(chips.clock.local(now)),
            0x92 => u8::from(chips.a20) << 1,
            _ if vga::has_port(port) => chips.vga.port_in(port, |vga| vga.beam_status(now, count)),
            _ => self.read_port_device(port, now).unwrap_or(0xFF),
        }
    }

    #[inline(never)]
    fn output_bytes(&mut self, port: u16, values: &[u8], count: u64) -> bool {
        for (&value, index) in values.iter().zip(0..) {
            self.port_out(port.wrapping_add(index), value, count);
        }
        self.take_yield()
    }

    #[inline(never)]
    fn write_port(&mut self, port: u16, value: u8, count: u64) {
        let chips = &mut *self.chips;
        let now = chips.clock.at(count);
        chips.used |= !matches!(port, 0x20 | 0xA0);
        match port {
            0x20 | 0x21 | 0xA0 | 0xA1 => {
                chips.pics.write(port, value);
                chips.needs_attention |= chips.pics.has_request();
            }
            0x40..=0x43 => {
                chips.pit.write(port, value, now);
                chips.needs_attention = true;
            }
            0x60 | 0x64 => {
                if let Some(lines) = chips.keyboard.write(port, value, chips.a20) {
                    (chips.a20, chips.reset_requested) = (lines & 2 != 0, lines & 1 == 0);
                }
                chips.needs_attention = true;
            }
            0x61 => {
                chips.set_system_port(value, now);
                chips.needs_attention = true;
            }
            0x70 => chips.cmos.select(value),
            0x71 => chips.cmos.write(value, now, &mut chips.clock),
            0x92 => {
                (chips.a20, chips.reset_requested) = (value & 2 != 0, value & 1 != 0);
                chips.needs_attention = true;
            }
            _ if vga::has_port(port) => {
                let mapping = |vga: &Vga| (vga.window(), vga.is_chained());
                let before = mapping(&chips.vga);
                chips.vga.port_out(port, value);
                chips.needs_attention |= mapping(&chips.vga) != before;
            }
            _ => self.write_port_device(port, value, now),
        }
    }
}

impl Bus for Board<'_> {
    fn port_in(&mut self, port: u16, count: u64) -> u8 {
        let value = self.read_port(port, count);
        self.chips.log(PortAccess { port, value, write: false });
        value
    }

    #[inline]
    fn port_out(&mut self, port: u16, value: u8, count: u64) {
        if self.chips.vga.write_drawing_register(port, value) {
            self.chips.used = true;
        } else {
            self.write_port(port, value, count);
        }
        self.chips.log(PortAccess { port, value, write: true });
    }

    /// Programs set one of the graphics controller's registers for each pixel.
    fn output(&mut self, port: u16, bytes: u32, value: u32, count: u64) -> bool {
        let chips = &mut *self.chips;
        if bytes == 2 && chips.port_log.is_none() && chips.vga.set_drawing_register(port, value) {
            chips.used = true;
            return chips.needs_attention;
        }
        self.output_bytes(port, &value.to_le_bytes()[..bytes as usize], count)
    }

    fn device_read(&mut self, linear: u32) -> u8 {
        self.chips.vga.read(linear)
    }

    fn device_write(&mut self, linear: u32, value: u8) {
        self.chips.used = true;
        self.chips.vga.write(linear, value);
    }

    fn take_yield(&mut self) -> bool {
        self.chips.needs_attention || self.chips.port_log.is_some()
    }
}
