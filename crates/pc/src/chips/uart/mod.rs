//! A 16550A serial port, joined to a pair of host streams.
//!
//! A received byte stays in the host's stream until the program reads it, so none is ever lost to an
//! overrun. A port with interrupts enabled keeps to its baud rate, and any other goes at any speed.

mod registers;

use std::collections::VecDeque;

use crate::clock::{MILLISECOND, SECOND};
use crate::{Host, Readiness, Stream};
use registers::*;
pub use registers::{LINE_STATUS, MODEM_STATUS};

const FASTEST_BAUD: u64 = 115_200;
/// Programs set up a port and then read it to drop stale data. The host's bytes wait out this many
/// looks at the line status, unless this much time passes first.
const FLUSHING_READS: u8 = 4;
const FLUSHING_TIME: u64 = 20 * MILLISECOND;

#[derive(Clone)]
pub struct Uart {
    stream: Stream,
    divisor: [u8; 2],
    /// What was last written to each register that reads back.
    registers: [u8; 8],
    fifo_control: u8,
    /// What the host's stream showed at the last look. It is not ready once the byte is taken.
    incoming: Readiness<u8>,
    last_received: u8,
    /// The earliest time for the next byte's interrupt.
    next_byte_at: u64,
    flushing_reads: u8,
    is_set_up: bool,
    /// Bytes sent in loopback mode.
    looped: VecDeque<u8>,
    /// The bits of the line status that a read clears.
    errors: u8,
    /// When the last byte sent would have left the wire.
    sent_at: u64,
    /// When there is room for the next, if that is to interrupt.
    empty_at: Option<u64>,
    reports_empty: bool,
    modem_changes: u8,
}

impl Uart {
    /// At 2400 baud, no parity and 8 bits, as DOS sets it.
    pub fn new(number: u8) -> Self {
        Self {
            stream: Stream::Serial(number),
            divisor: [48, 0],
            registers: [0, 0, 0, 3, 0, 0, 0, 0],
            fifo_control: 0,
            incoming: Readiness::Pending,
            last_received: 0,
            next_byte_at: 0,
            flushing_reads: 0,
            is_set_up: false,
            looped: VecDeque::new(),
            errors: 0,
            sent_at: 0,
            empty_at: None,
            reports_empty: false,
            modem_changes: 0,
        }
    }

    pub fn configure(&mut self, divisor: u16, line_control: u8) {
        (self.divisor, self.registers[LINE_CONTROL]) = (divisor.to_le_bytes(), line_control);
    }

    fn has(&self, register: usize, bit: u8) -> bool {
        self.registers[register] & bit != 0
    }

    pub fn loops_back(&self) -> bool {
        self.has(MODEM_CONTROL, LOOPBACK)
    }

    fn listens(&self) -> bool {
        self.has(ENABLE, ON_DATA) && !self.loops_back()
    }

    fn character_time(&self) -> u64 {
        let extras = [TWO_STOP_BITS, PARITY].map(|bit| u8::from(self.has(LINE_CONTROL, bit)));
        // A start bit, five data bits and a stop bit at the least.
        let bits = 7 + (self.registers[LINE_CONTROL] & 3) + extras[0] + extras[1];
        let divisor = u16::from_le_bytes(self.divisor).max(1);
        u64::from(bits) * u64::from(divisor) * SECOND / FASTEST_BAUD
    }

    fn bytes_waiting(&self) -> usize {
        match self.loops_back() {
            true => self.looped.len(),
            false => matches!(self.incoming, Readiness::Ready(_)).into(),
        }
    }

    /// The most urgent reason to interrupt.
    fn cause(&self) -> u8 {
        let trigger = TRIGGER_LEVELS[usize::from(self.fifo_control >> 6)];
        let waiting = self.bytes_waiting();
        [
            (ON_ERROR, self.errors != 0, LINE_ERROR),
            (ON_DATA, waiting >= trigger, DATA_ARRIVED),
            (ON_DATA, waiting > 0, DATA_BELOW_TRIGGER),
            (ON_EMPTY, self.reports_empty, TRANSMITTER_EMPTY),
            (ON_MODEM, self.modem_changes != 0, MODEM_CHANGED),
        ]
        .into_iter()
        .find(|&(bit, holds, _)| holds && self.has(ENABLE, bit))
        .map_or(NO_CAUSE, |(.., cause)| cause)
    }

    pub fn interrupts(&self) -> bool {
        self.has(MODEM_CONTROL, OUT2) && self.cause() != NO_CAUSE
    }

    /// The stream whose next byte would interrupt.
    pub fn awaited_stream(&self) -> Option<Stream> {
        let waits = self.listens() && self.incoming == Readiness::Pending;
        (waits && self.has(MODEM_CONTROL, OUT2)).then_some(self.stream)
    }

    pub fn is_sending(&self) -> bool {
        self.empty_at.is_some()
    }

    /// The next time at which [`Self::advance`] may have something to do.
    pub fn next_event(&self, now: u64) -> Option<u64> {
        let next_byte = Some(self.next_byte_at).filter(|&at| at > now && self.listens());
        next_byte.into_iter().chain(self.empty_at).min()
    }

    /// Brings about the interrupts whose time has come.
    pub fn advance(&mut self, now: u64, host: &mut dyn Host) {
        self.reports_empty |= self.empty_at.take_if(|&mut at| at <= now).is_some();
        if self.listens() && now >= self.next_byte_at && self.bytes_waiting() == 0 {
            self.incoming = host.peek(self.stream);
        }
    }

    /// Whether a read of the line status register may see the host's next byte.
    fn line_is_open(&mut self, now: u64) -> bool {
        let is_flushing = self.flushing_reads > 0;
        self.flushing_reads = self.flushing_reads.saturating_sub(1);
        !self.loops_back() && (now >= self.next_byte_at || !is_flushing && !self.listens())
    }

    /// Takes the host's next byte, or the next that was looped back.
    pub fn receive(&mut self, now: u64, host: &mut dyn Host) -> Readiness<u8> {
        if self.loops_back() {
            return self.looped.pop_front().map_or(Readiness::End, Readiness::Ready);
        }
        let mut byte = [0];
        self.incoming = Readiness::Pending;
        match host.read(self.stream, &mut byte) {
            Readiness::Ready(1) => {
                // A late interrupt is made up for, as far as a FIFO would have helped.
                let time = self.character_time();
                let lateness = now.checked_sub(self.next_byte_at);
                let credit = lateness.filter(|&late| late < FIFO_BYTES as u64 * time).unwrap_or(0);
                self.next_byte_at = now - credit + time;
                Readiness::Ready(byte[0])
            }
            Readiness::Pending => Readiness::Pending,
            _ => Readiness::End,
        }
    }

    /// Returns whether the byte went anywhere.
    pub fn send(&mut self, byte: u8, now: u64, host: &mut dyn Host) -> bool {
        self.reports_empty = false;
        if self.has(ENABLE, ON_DATA | ON_EMPTY) {
            let time = self.character_time();
            let starts = self.sent_at.clamp(now, now + FIFO_BYTES as u64 * time);
            self.sent_at = starts + time;
            // Even an idle transmitter takes about a bit to accept the byte.
            self.empty_at = self.has(ENABLE, ON_EMPTY).then(|| starts.max(now + time / 10));
        }
        if !self.loops_back() {
            return host.write(self.stream, &[byte]) == Ok(1);
        }
        if self.looped.len() >= if self.fifo_control & FIFOS_ON == 0 { 1 } else { FIFO_BYTES } {
            self.errors |= OVERRUN;
            self.looped.pop_back();
        }
        self.looped.push_back(byte);
        true
    }

    /// The host's end is always ready. In loopback mode the lines are the port's own outputs.
    fn modem_lines(&self) -> u8 {
        if !self.loops_back() {
            return CTS | DSR | CARRIER;
        }
        let wires = [(RTS, CTS), (DTR, DSR), (OUT1, RING), (OUT2, CARRIER)];
        wires.into_iter().filter(|wire| self.has(MODEM_CONTROL, wire.0)).map(|wire| wire.1).sum()
    }

    pub fn read(&mut self, register: usize, now: u64, host: &mut dyn Host) -> u8 {
        match register {
            DATA | ENABLE if self.has(LINE_CONTROL, SHOWS_DIVISOR) => self.divisor[register],
            DATA => {
                // QBasic empties a port that it has set up with 65,536 reads and no look.
                if (!self.is_set_up || self.bytes_waiting() > 0)
                    && let Readiness::Ready(byte) = self.receive(now, host)
                {
                    self.last_received = byte;
                }
                self.last_received
            }
            CAUSE => {
                self.advance(now, host);
                let cause = self.cause();
                self.reports_empty &= cause != TRANSMITTER_EMPTY;
                cause | if self.fifo_control & FIFOS_ON == 0 { 0 } else { FIFOS_WORK }
            }
            LINE_STATUS => {
                if self.line_is_open(now) {
                    self.incoming = host.peek(self.stream);
                }
                let bits = [
                    (DATA_READY, self.bytes_waiting() > 0),
                    (HAS_ROOM, now + self.character_time() >= self.sent_at),
                    (ALL_SENT, now >= self.sent_at),
                ];
                let errors = std::mem::take(&mut self.errors);
                bits.into_iter().filter(|&(_, holds)| holds).fold(errors, |all, (bit, _)| all | bit)
            }
            MODEM_STATUS => self.modem_lines() | std::mem::take(&mut self.modem_changes),
            _ => self.registers[register],
        }
    }

    pub fn write(&mut self, register: usize, value: u8, now: u64, host: &mut dyn Host) {
        match register {
            DATA | ENABLE if self.has(LINE_CONTROL, SHOWS_DIVISOR) => {
                self.divisor[register] = value
            }
            // A wire does not report that nobody listens.
            DATA => _ = self.send(value, now, host),
            ENABLE => {
                let was_enabled = self.has(ENABLE, ON_EMPTY);
                self.registers[ENABLE] = value & (ON_DATA | ON_EMPTY | ON_ERROR | ON_MODEM);
                if !was_enabled && self.has(ENABLE, ON_EMPTY) {
                    self.empty_at = Some(self.sent_at.saturating_sub(self.character_time()));
                    self.reports_empty = self.empty_at.take_if(|&mut at| at <= now).is_some();
                }
            }
            CAUSE => {
                if value & CLEAR_RECEIVER != 0 || (value ^ self.fifo_control) & FIFOS_ON != 0 {
                    self.looped.clear();
                }
                self.fifo_control = if value & FIFOS_ON == 0 { 0 } else { value };
            }
            LINE_CONTROL => {
                // A break is no byte, so a host's stream cannot carry one.
                if self.loops_back() && value & !self.registers[LINE_CONTROL] & SENDS_BREAK != 0 {
                    self.errors |= BREAK_SEEN;
                    self.send(0, now, host);
                }
                self.registers[LINE_CONTROL] = value;
                (self.flushing_reads, self.next_byte_at) = (FLUSHING_READS, now + FLUSHING_TIME);
                (self.incoming, self.is_set_up) = (Readiness::Pending, true);
            }
            MODEM_CONTROL => {
                let before = self.modem_lines();
                self.registers[MODEM_CONTROL] = value & (DTR | RTS | OUT1 | OUT2 | LOOPBACK);
                // Only the end of a ring counts as a change.
                let after = self.modem_lines();
                self.modem_changes |= ((before ^ after) & !(after & RING)) >> 4;
            }
            _ => self.registers[register] = value,
        }
    }
}
