//! The two 8237 DMA controllers of an AT, and their page registers.
//!
//! Memory is out of reach while the processor runs, so a transfer only yields addresses. What is to be
//! written waits here until the run ends.

use rundos_cpu::Memory;

/// The page register of each channel, from port 80h.
const PAGES: [usize; 8] = [7, 3, 1, 2, 15, 11, 9, 10];
const CASCADE: usize = 4;

/// Bits of a channel's mode.
const DIRECTION: u8 = 0x0C;
const TO_MEMORY: u8 = 0x04;
const AUTO_INITIALISE: u8 = 0x10;
const DECREMENT: u8 = 0x20;
/// A bit of the command register.
const DISABLED: u8 = 0x04;

#[derive(Clone, Copy, Default)]
struct Channel {
    /// The address, and the count less one: as they are, and as they were written.
    current: [u16; 2],
    base: [u16; 2],
    mode: u8,
}

#[derive(Clone, Copy)]
struct Controller {
    channels: [Channel; 4],
    command: u8,
    /// A bit for each channel.
    masks: u8,
    terminal_counts: u8,
    /// The flip-flop: whether the next access to an address or count is to its high byte.
    high_byte: bool,
}

impl Controller {
    fn new(masks: u8) -> Self {
        let channels = Default::default();
        Self { channels, command: 0, masks, terminal_counts: 0, high_byte: false }
    }

    fn next_byte(&mut self) -> usize {
        self.high_byte ^= true;
        usize::from(!self.high_byte)
    }

    fn read(&mut self, register: usize) -> u8 {
        match register {
            0..8 => {
                let word = self.channels[register / 2].current[register % 2];
                word.to_le_bytes()[self.next_byte()]
            }
            8 => std::mem::take(&mut self.terminal_counts),
            13 => 0,
            15 => self.masks | 0xF0,
            _ => super::OPEN_BUS,
        }
    }

    fn write(&mut self, register: usize, value: u8) {
        let chosen = value & 3;
        match register {
            0..8 => {
                let (byte, channel) = (self.next_byte(), &mut self.channels[register / 2]);
                for word in [&mut channel.current[register % 2], &mut channel.base[register % 2]] {
                    let mut bytes = word.to_le_bytes();
                    bytes[byte] = value;
                    *word = u16::from_le_bytes(bytes);
                }
            }
            8 => self.command = value,
            9 if value & 4 != 0 => log::warn!("unsupported: a DMA request by software"),
            10 => self.masks = self.masks & !(1 << chosen) | (value >> 2 & 1) << chosen,
            11 => self.channels[usize::from(chosen)].mode = value,
            12 => self.high_byte = false,
            13 => *self = Self { channels: self.channels, ..Self::new(0x0F) },
            14 => self.masks = 0,
            15 => self.masks = value & 0x0F,
            _ => {}
        }
    }
}

/// Transfers at adjacent addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Burst {
    /// The lowest physical address.
    pub address: u32,
    /// Of bytes, or on channels 5 to 7 of words.
    pub transfers: u32,
    pub descends: bool,
    pub writes_memory: bool,
}

#[derive(Clone)]
pub struct Dma {
    controllers: [Controller; 2],
    pages: [u8; 16],
    /// Addresses, and the bytes that devices have sent there.
    writes: Vec<(u32, Vec<u8>)>,
}

impl Default for Dma {
    fn default() -> Self {
        let controllers = [Controller::new(0x0F), Controller::new(0x0E)];
        Self { controllers, pages: [0; 16], writes: Vec::new() }
    }
}

impl Dma {
    pub fn decodes(port: u16) -> bool {
        matches!(port, 0x00..=0x0F | 0x80..=0x8F | 0xC0..=0xDF)
    }

    pub fn read(&mut self, port: u16) -> u8 {
        match usize::from(port) {
            port @ ..0x80 => self.controllers[0].read(port),
            port @ ..0xC0 => self.pages[port & 15],
            port => self.controllers[1].read(port >> 1 & 15),
        }
    }

    pub fn write(&mut self, port: u16, value: u8) {
        match usize::from(port) {
            port @ ..0x80 => self.controllers[0].write(port, value),
            port @ ..0xC0 => self.pages[port & 15] = value,
            port => self.controllers[1].write(port >> 1 & 15, value),
        }
    }

    /// How many more transfers the channel will grant. It has no end if it initialises itself.
    pub fn available(&self, channel: u8) -> u64 {
        let is_open = |channel: usize| {
            let controller = &self.controllers[channel / 4];
            controller.masks >> (channel % 4) & 1 == 0 && controller.command & DISABLED == 0
        };
        let channel = usize::from(channel);
        let Channel { current: [_, count], mode, .. } =
            self.controllers[channel / 4].channels[channel % 4];
        match mode & AUTO_INITIALISE {
            _ if !is_open(channel) || channel < CASCADE && !is_open(CASCADE) => 0,
            0 => u64::from(count) + 1,
            _ => u64::MAX,
        }
    }

    /// Grants up to `wanted` transfers, as far as the terminal count or the end of the page.
    pub fn request(&mut self, number: u8, wanted: u32) -> Option<Burst> {
        if wanted == 0 || self.available(number) == 0 {
            return None;
        }
        let (number, bit) = (usize::from(number), 1 << (number % 4));
        let controller = &mut self.controllers[number / 4];
        let channel = &mut controller.channels[number % 4];
        let [offset, count] = channel.current.map(u32::from);
        let descends = channel.mode & DECREMENT != 0;
        let transfers =
            wanted.min(count + 1).min(if descends { offset } else { offset ^ 0xFFFF } + 1);
        let next = if descends { offset.wrapping_sub(transfers) } else { offset + transfers };
        channel.current = [next as u16, count.wrapping_sub(transfers) as u16];
        if transfers > count {
            controller.terminal_counts |= bit;
            match channel.mode & AUTO_INITIALISE {
                0 => controller.masks |= bit,
                _ => channel.current = channel.base,
            }
        }
        let lowest = if descends { next.wrapping_add(1) } else { offset };
        let page = u32::from(self.pages[PAGES[number]]);
        let address =
            if number < CASCADE { page << 16 | lowest } else { (page & !1) << 16 | lowest << 1 };
        let writes_memory = channel.mode & DIRECTION == TO_MEMORY;
        Some(Burst { address, transfers, descends, writes_memory })
    }

    /// Has a burst fill its memory with copies of `unit`, the byte or word of one transfer.
    pub fn fill(&mut self, burst: Burst, unit: &[u8]) {
        if burst.writes_memory {
            self.writes.push((burst.address, unit.repeat(burst.transfers as usize)));
        }
    }

    pub fn has_writes(&self) -> bool {
        !self.writes.is_empty()
    }

    pub fn finish_writes(&mut self, memory: &mut Memory) {
        for (address, bytes) in self.writes.drain(..) {
            memory.write(address, &bytes);
        }
    }
}
