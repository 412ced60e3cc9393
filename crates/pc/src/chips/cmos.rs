//! The MC146818 real-time clock and its configuration memory.

use jiff::SignedDuration;
use jiff::civil::{DateTime, datetime};

use super::{Device, OPEN_BUS, Wires, irq};
use crate::PcConfig;
use crate::clock::{Clock, SECOND};

pub const SECONDS: usize = 0x00;
pub const MINUTES: usize = 0x02;
pub const HOURS: usize = 0x04;
const WEEKDAY: usize = 0x06;
pub const DAY: usize = 0x07;
pub const MONTH: usize = 0x08;
pub const YEAR: usize = 0x09;
const RATE: usize = 0x0A;
pub const CONTROL: usize = 0x0B;
const CAUSES: usize = 0x0C;
const BATTERY: usize = 0x0D;
const FLOPPY_TYPES: usize = 0x10;
const DISK_TYPES: usize = 0x12;
const EQUIPMENT: usize = 0x14;
const BASE_KIB: usize = 0x15;
const EXTENDED_KIB: usize = 0x17;
const LARGE_DISK_TYPES: usize = 0x19;
/// Of the bytes from [`FLOPPY_TYPES`] up to here.
const CHECKSUM: usize = 0x2E;
const EXTENDED_KIB_FOUND: usize = 0x30;
pub const CENTURY: usize = 0x32;
const BLOCKS_ABOVE_16_MIB: usize = 0x34;

/// Bits of [`CONTROL`] and [`CAUSES`].
const PERIODIC: u8 = 0x40;
pub const ALARM: u8 = 0x20;
const UPDATE: u8 = 0x10;
const BINARY: u8 = 0x04;

/// The fields of the date and time, from the largest.
const FIELDS: [usize; 7] = [CENTURY, YEAR, MONTH, DAY, HOURS, MINUTES, SECONDS];
const EPOCH: DateTime = datetime(1980, 1, 1, 0, 0, 0, 0);

fn calendar(local: u64) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs((local / SECOND) as i64))
}

fn fields(local: u64) -> [u8; 7] {
    let at = calendar(local);
    let (century, year) = ((at.year() / 100) as i8, (at.year() % 100) as i8);
    [century, year, at.month(), at.day(), at.hour(), at.minute(), at.second()]
        .map(|part| part as u8)
}

fn from_fields(fields: [u8; 7]) -> Option<u64> {
    let [century, year, month, day, hour, minute, second] = fields.map(|part| part as i8);
    let year = i16::from(century) * 100 + i16::from(year);
    let at = DateTime::new(year, month, day, hour, minute, second, 0).ok()?;
    u64::try_from(at.duration_since(EPOCH).as_nanos()).ok().filter(|_| year < 2100)
}

/// Extended memory as later BIOSes count it: KiB up to 16 MiB, and blocks of 64 KiB above.
pub fn split_at_16_mib(extended_kib: u32) -> [u16; 2] {
    let below = extended_kib.min(15 * 1024);
    [below as u16, ((extended_kib - below) / 64).min(0xFFFF) as u16]
}

fn store_sizes(bytes: &mut [u8], config: &PcConfig) {
    const USER_DEFINED: u8 = 47;
    let kib = config.extended_kib().min(0xFFFF) as u16;
    let [_, blocks] = split_at_16_mib(config.extended_kib());
    for (at, size) in
        [(EXTENDED_KIB, kib), (EXTENDED_KIB_FOUND, kib), (BLOCKS_ABOVE_16_MIB, blocks)]
    {
        bytes[at..][..2].copy_from_slice(&size.to_le_bytes());
    }
    // The digit F says that a disk's type has a byte to itself.
    let disks = usize::from(config.hard_disks.min(2));
    bytes[DISK_TYPES] = [0x00, 0xF0, 0xFF][disks];
    bytes[LARGE_DISK_TYPES..][..disks].fill(USER_DEFINED);
}

#[derive(Clone)]
pub struct Cmos {
    index: usize,
    pub bytes: [u8; 128],
    /// The machine time of the last look for interrupts.
    checked: u64,
}

impl Cmos {
    pub fn new(config: &PcConfig) -> Self {
        let mut bytes = [0; 128];
        (bytes[RATE], bytes[CONTROL], bytes[BATTERY]) = (0x26, 0x02, 0x80);
        // A digit for each drive: 4 is a floppy of 1.44 MB.
        bytes[FLOPPY_TYPES] = [0x00, 0x40, 0x44][usize::from(config.floppies.min(2))];
        // The two video bits are clear for an adapter with a BIOS of its own.
        bytes[EQUIPMENT] = config.equipment() as u8 & !0x30;
        bytes[BASE_KIB..][..2].copy_from_slice(&config.memory_kib.to_le_bytes());
        store_sizes(&mut bytes, config);
        let sum: u16 = bytes[FLOPPY_TYPES..CHECKSUM].iter().map(|&byte| u16::from(byte)).sum();
        bytes[CHECKSUM..][..2].copy_from_slice(&sum.to_be_bytes());
        Self { index: 0, bytes, checked: 0 }
    }

    pub fn register(&self, index: usize, local: u64) -> u8 {
        let value = match FIELDS.iter().position(|&field| field == index) {
            Some(at) => fields(local)[at],
            None if index == WEEKDAY => calendar(local).weekday().to_sunday_one_offset() as u8,
            // An update is announced for the last two milliseconds of each second.
            None if index == RATE && local % SECOND >= SECOND / 1000 * 998 => {
                return self.bytes[RATE] | 0x80;
            }
            None => return self.bytes[index],
        };
        if self.bytes[CONTROL] & BINARY == 0 { value / 10 * 16 + value % 10 } else { value }
    }

    /// Sets some fields of the date and time at once. An impossible result is ignored.
    pub fn set_fields(&self, changes: &[(usize, u8)], now: u64, clock: &mut Clock) {
        let mut parts = fields(clock.local(now));
        for (part, field) in parts.iter_mut().zip(FIELDS) {
            if let Some(&(_, value)) = changes.iter().find(|&&(index, _)| index == field) {
                let is_decimal = self.bytes[CONTROL] & BINARY == 0;
                *part = if is_decimal { value / 16 * 10 + value % 16 } else { value };
            }
        }
        if let Some(local) = from_fields(parts) {
            clock.set_local(local + clock.local(now) % SECOND, now);
        }
    }

    pub fn interrupts_enabled(&self) -> bool {
        self.bytes[CONTROL] & (PERIODIC | ALARM | UPDATE) != 0
    }

    /// The time of the next periodic interrupt.
    pub fn next_interrupt(&self) -> Option<u64> {
        let rate = self.bytes[RATE] & 15;
        let period = (SECOND << rate.max(3)) >> 16;
        (self.bytes[CONTROL] & PERIODIC != 0 && rate != 0)
            .then(|| (self.checked / period + 1) * period)
    }

    fn take_interrupt(&mut self, now: u64, clock: &Clock) -> bool {
        let periodic = self.next_interrupt().is_some_and(|due| due <= now);
        let since = now - std::mem::replace(&mut self.checked, now);
        if !self.interrupts_enabled() {
            return false;
        }
        let local = clock.local(now);
        let updated = local % SECOND < since;
        // Each alarm register follows its field; the top two bits set mean "any".
        let alarm = updated
            && [SECONDS, MINUTES, HOURS].into_iter().all(|field| {
                self.bytes[field + 1] >= 0xC0
                    || self.bytes[field + 1] == self.register(field, local)
            });
        let causes = (u8::from(periodic) * PERIODIC)
            | (u8::from(alarm) * ALARM)
            | (u8::from(updated) * UPDATE);
        let raises = causes & self.bytes[CONTROL] != 0 && self.bytes[CAUSES] & 0x80 == 0;
        self.bytes[CAUSES] |= causes | u8::from(raises) << 7;
        raises
    }
}

impl Device for Cmos {
    const IRQS: &[u8] = &[irq::CLOCK];

    fn power_on(config: &PcConfig) -> Self {
        Self::new(config)
    }

    fn decodes(port: u16) -> bool {
        matches!(port, 0x70 | 0x71)
    }

    fn read(&mut self, port: u16, wires: &mut Wires) -> u8 {
        match self.index {
            _ if port == 0x70 => OPEN_BUS,
            CAUSES => std::mem::take(&mut self.bytes[CAUSES]),
            index => self.register(index, wires.clock.local(wires.now)),
        }
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        match self.index {
            _ if port == 0x70 => self.index = usize::from(value & 0x7F),
            CAUSES | BATTERY => {}
            RATE => self.bytes[RATE] = value & 0x7F,
            index if FIELDS.contains(&index) => {
                self.set_fields(&[(index, value)], wires.now, wires.clock)
            }
            index => self.bytes[index] = value,
        }
    }

    fn deadline(&self, _: u64) -> Option<u64> {
        self.next_interrupt()
    }

    fn is_armed(&self, _: u64) -> bool {
        self.interrupts_enabled()
    }

    fn advance(&mut self, wires: &mut Wires) {
        if self.take_interrupt(wires.now, wires.clock) {
            wires.raise(irq::CLOCK);
        }
    }
}
