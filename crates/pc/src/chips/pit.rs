//! The 8254 interval timer. Counts are worked out from the time when they are read.

use rundos_sound::Wave;

use super::{Device, OPEN_BUS, Wires, irq};
use crate::PcConfig;
use crate::clock::{MICROSECOND, SECOND};

pub const PIT_HERTZ: u64 = 1_193_182;

/// Interrupts missed while the host was busy are made up for, as far back as this many clocks.
const BACKLOG: u64 = PIT_HERTZ / 4;

fn clocks(nanos: u64) -> u64 {
    nanos / SECOND * PIT_HERTZ + nanos % SECOND * PIT_HERTZ / SECOND
}

fn nanos(clocks: u64) -> u64 {
    clocks / PIT_HERTZ * SECOND + (clocks % PIT_HERTZ * SECOND).div_ceil(PIT_HERTZ)
}

#[derive(Clone, Copy)]
struct Channel {
    /// The low six bits of the control word.
    control: u8,
    /// From 1 to 10000h.
    period: u64,
    /// The clock at which `period` was, or will be, loaded. `None` while waiting for a count.
    started: Option<u64>,
    /// The clock at which the gate fell, while it is low.
    paused: Option<u64>,
    /// Where a control word stopped it.
    held: u16,
    low_byte: Option<u8>,
    latched_count: Option<u16>,
    latched_status: Option<u8>,
    reads_high: bool,
}

impl Channel {
    fn running(control: u8, period: u64) -> Self {
        Self {
            control,
            period,
            started: Some(0),
            paused: None,
            held: 0,
            low_byte: None,
            latched_count: None,
            latched_status: None,
            reads_high: false,
        }
    }

    fn mode(&self) -> u8 {
        let mode = self.control >> 1 & 7;
        if mode > 5 { mode - 4 } else { mode }
    }

    fn is_periodic(&self) -> bool {
        matches!(self.mode(), 2 | 3)
    }

    fn elapsed(&self, clock: u64) -> u64 {
        self.started.map_or(0, |started| self.paused.unwrap_or(clock).saturating_sub(started))
    }

    fn count(&self, clock: u64) -> u16 {
        let elapsed = self.elapsed(clock);
        (match self.mode() {
            _ if self.started.is_none() => self.held.into(),
            _ if self.started > Some(clock) => self.started.unwrap_or(clock) - clock,
            2 => self.period - elapsed % self.period,
            // A square wave counts down by twos, twice a period.
            3 => (self.period - elapsed * 2 % self.period) & !1,
            _ => self.period.wrapping_sub(elapsed),
        }) as u16
    }

    fn output(&self, clock: u64) -> bool {
        let elapsed = self.elapsed(clock);
        match self.mode() {
            0 | 1 => elapsed >= self.period,
            2 => elapsed % self.period != self.period - 1,
            3 => self.paused.is_some() || elapsed % self.period < self.period.div_ceil(2),
            _ => elapsed != self.period,
        }
    }

    fn latch_count(&mut self, clock: u64) {
        self.latched_count = self.latched_count.or(Some(self.count(clock)));
    }

    fn read(&mut self, clock: u64) -> u8 {
        if let Some(status) = self.latched_status.take() {
            return status;
        }
        let bytes = self.latched_count.unwrap_or(self.count(clock)).to_le_bytes();
        let access = self.control >> 4;
        let high = access == 2 || self.reads_high;
        self.reads_high = access == 3 && !high;
        if !self.reads_high {
            self.latched_count = None;
        }
        bytes[usize::from(high)]
    }

    /// The new period, once all of it has been written.
    fn collect(&mut self, value: u8) -> Option<u64> {
        let bytes = match (self.control >> 4, self.low_byte.take()) {
            (1, _) => [value, 0],
            (2, _) => [0, value],
            (_, Some(low)) => [low, value],
            (_, None) => {
                self.low_byte = Some(value);
                return None;
            }
        };
        Some(u64::from(u16::from_le_bytes(bytes).wrapping_sub(1)) + 1)
    }
}

#[derive(Clone)]
pub struct Pit {
    channels: [Channel; 3],
    /// The clock of channel 0's next rising edge.
    next_edge: Option<u64>,
    /// The low bits of port 61h: channel 2's gate, and whether its output reaches the speaker.
    port_b: u8,
}

impl Default for Pit {
    fn default() -> Self {
        let speaker = Channel { paused: Some(0), ..Channel::running(0x36, 0x533) };
        let channels = [Channel::running(0x36, 0x1_0000), Channel::running(0x14, 18), speaker];
        Self { channels, next_edge: Some(0x1_0000), port_b: 0 }
    }
}

impl Pit {
    pub fn next_interrupt(&self) -> Option<u64> {
        self.next_edge.map(nanos)
    }

    /// The time between interrupts.
    pub fn period(&self) -> u64 {
        nanos(self.channels[0].period)
    }

    /// Whether an interrupt is due. Late ones come one a call, so that a program sees each.
    pub fn take_interrupt(&mut self, now: u64) -> bool {
        let clock = clocks(now);
        let Some(edge) = self.next_edge.filter(|&edge| edge <= clock) else { return false };
        let timer = &self.channels[0];
        let skipped = (clock - edge).saturating_sub(BACKLOG) / timer.period;
        self.next_edge = timer.is_periodic().then_some(edge + (skipped + 1) * timer.period);
        true
    }

    pub fn output(&self, channel: usize, now: u64) -> bool {
        self.channels[channel].output(clocks(now))
    }

    pub fn makes_tone(&self) -> bool {
        self.port_b & 3 == 3 && self.channels[2].mode() == 3
    }

    /// What channel 2 and port 61h give the speaker after a write, unless a pulse is under way.
    fn speaker_wave(&self, now: u64) -> Option<Wave> {
        let (speaker, clock) = (&self.channels[2], clocks(now));
        let started = speaker.started.filter(|_| speaker.paused.is_none());
        let length = nanos(speaker.period) as u32;
        Some(match (speaker.mode(), started) {
            _ if self.port_b & 2 == 0 => Wave::Low,
            (3, Some(_)) => Wave::Square { period: length },
            (0 | 1, Some(started)) if started == clock => Wave::Pulse { width: length },
            (0 | 1, _) if !speaker.output(clock) => return None,
            _ => Wave::High,
        })
    }

    fn set_speaker_gate(&mut self, high: bool, now: u64) {
        let (speaker, clock) = (&mut self.channels[2], clocks(now));
        if !high {
            speaker.paused.get_or_insert(clock);
        } else if speaker.paused.is_some() {
            let kept = if matches!(speaker.mode(), 0 | 4) { speaker.elapsed(clock) } else { 0 };
            speaker.started = speaker.started.map(|_| clock - kept);
            speaker.paused = None;
        }
    }

    fn write_port(&mut self, port: u16, value: u8, now: u64) {
        if port == 0x61 {
            self.port_b = value & 0x0F;
            return self.set_speaker_gate(value & 1 != 0, now);
        }
        let (index, clock) = (usize::from(port & 3), clocks(now));
        let Some(channel) = self.channels.get_mut(index) else { return self.command(value, clock) };
        let Some(period) = channel.collect(value) else { return };
        channel.period = period;
        // A running timer finishes its period before it takes the new one.
        if index == 0 && channel.is_periodic() && channel.started.is_some() {
            channel.started = self.next_edge;
            return;
        }
        channel.started = Some(clock);
        if index == 0 {
            self.next_edge = Some(clock + period);
        }
    }

    fn command(&mut self, value: u8, clock: u64) {
        let index = usize::from(value >> 6);
        match self.channels.get_mut(index) {
            Some(channel) if value & 0x30 == 0 => channel.latch_count(clock),
            Some(channel) => {
                let programmed = Channel::running(value & 0x3F, channel.period);
                let held = channel.count(clock);
                *channel = Channel { started: None, paused: channel.paused, held, ..programmed };
                self.next_edge = self.next_edge.filter(|_| index != 0);
            }
            None => self.read_back(value, clock),
        }
    }

    fn read_back(&mut self, command: u8, clock: u64) {
        let chosen = self.channels.iter_mut().enumerate().filter(|(at, _)| command >> at & 2 != 0);
        for (_, channel) in chosen {
            if command & 0x20 == 0 {
                channel.latch_count(clock);
            }
            if command & 0x10 == 0 {
                let (output, waiting) = (channel.output(clock), channel.started.is_none());
                channel.latched_status =
                    Some(u8::from(output) << 7 | u8::from(waiting) << 6 | channel.control);
            }
        }
    }
}

impl Device for Pit {
    const IRQS: &[u8] = &[irq::TIMER];

    fn power_on(_: &PcConfig) -> Self {
        Self::default()
    }

    fn decodes(port: u16) -> bool {
        matches!(port, 0x40..=0x43 | 0x61)
    }

    fn read(&mut self, port: u16, wires: &mut Wires) -> u8 {
        match port {
            0x61 => {
                let refresh = (wires.now / (15 * MICROSECOND)) as u8 & 1;
                self.port_b | refresh << 4 | u8::from(self.output(2, wires.now)) << 5
            }
            0x43 => OPEN_BUS,
            _ => self.channels[usize::from(port & 3)].read(clocks(wires.now)),
        }
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        self.write_port(port, value, wires.now);
        if port >= 0x42
            && let Some(wave) = self.speaker_wave(wires.now)
        {
            wires.sound.drive_speaker(wires.now, wave);
        }
    }

    fn deadline(&self, _: u64) -> Option<u64> {
        self.next_interrupt()
    }

    fn advance(&mut self, wires: &mut Wires) {
        if self.take_interrupt(wires.now) {
            wires.raise(irq::TIMER);
        }
    }
}
