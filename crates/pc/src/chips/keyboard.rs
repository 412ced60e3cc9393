//! The 8042 keyboard controller, and the commands of the keyboard behind it.

use std::collections::VecDeque;

use super::{Device, Wires, irq};
use crate::PcConfig;

const ACKNOWLEDGE: u8 = 0xFA;
const INTERRUPTS_ON: u8 = 0x01;
const KEYBOARD_OFF: u8 = 0x10;
const MAX_REPLIES: usize = 16;
const WATCHING_POLLS: u32 = 1000;

#[derive(Clone)]
pub struct KeyboardController {
    /// The last byte stays readable: hooks read it and then chain to a handler that reads it again.
    data: u8,
    unread: bool,
    replies: VecDeque<u8>,
    command_byte: u8,
    /// The controller's command that is waiting for its argument.
    command: Option<u8>,
    /// When a program last read the ports outside an interrupt handler.
    pub polled_at: Option<u64>,
    /// Such reads since the last byte arrived.
    vain_polls: u32,
}

impl Default for KeyboardController {
    fn default() -> Self {
        Self {
            data: 0,
            unread: false,
            replies: VecDeque::new(),
            command_byte: 0x44 | INTERRUPTS_ON,
            command: None,
            polled_at: None,
            vain_polls: 0,
        }
    }
}

impl KeyboardController {
    pub fn status(&self) -> u8 {
        0x14 | u8::from(self.unread || !self.replies.is_empty())
    }

    pub fn read_data(&mut self) -> u8 {
        if !std::mem::take(&mut self.unread) {
            self.data = self.replies.pop_front().unwrap_or(self.data);
        }
        self.data
    }

    pub fn note_poll(&mut self, now: u64) {
        (self.polled_at, self.vain_polls) = (Some(now), self.vain_polls.saturating_add(1));
    }

    /// Whether a program waits on the ports, rather than giving a command now and then.
    pub fn is_watched(&self) -> bool {
        self.vain_polls >= WATCHING_POLLS
    }

    pub fn has_room(&self) -> bool {
        !self.unread && self.command_byte & KEYBOARD_OFF == 0
    }

    pub fn interrupts(&self) -> bool {
        self.command_byte & (INTERRUPTS_ON | KEYBOARD_OFF) == INTERRUPTS_ON
    }

    /// Takes a byte from the keyboard. Returns whether that interrupts.
    pub fn receive(&mut self, byte: u8) -> bool {
        (self.data, self.unread, self.vain_polls) = (byte, true, 0);
        self.command_byte & INTERRUPTS_ON != 0
    }

    /// A reply that the program did not collect at once, and that now comes as an interrupt.
    pub fn take_reply(&mut self) -> Option<u8> {
        self.replies.pop_front()
    }

    fn reply(&mut self, bytes: &[u8]) {
        self.replies.extend(bytes);
        self.replies.truncate(MAX_REPLIES);
    }

    /// Returns the new state of the output lines if they were set: bit 0 low resets, bit 1 is A20.
    fn write_port(&mut self, port: u16, value: u8, a20: bool) -> Option<u8> {
        self.vain_polls = 0;
        let lines = 0xDD | u8::from(a20) << 1;
        match (port, self.command.take(), value) {
            (0x60, Some(0x60), _) => self.command_byte = value,
            (0x60, Some(0xD1), _) => return Some(value),
            (0x60, Some(0xD2), _) => self.reply(&[value]),
            (0x60, Some(_), _) => {}
            (0x60, None, 0xEE) => self.reply(&[0xEE]),
            (0x60, None, 0xF2) => self.reply(&[ACKNOWLEDGE, 0xAB, 0x41]),
            (0x60, None, 0xFF) => self.reply(&[ACKNOWLEDGE, 0xAA]),
            (0x60, None, _) => self.reply(&[ACKNOWLEDGE]),
            (_, _, 0x20) => self.reply(&[self.command_byte]),
            (_, _, 0x60 | 0xD1..=0xD4) => self.command = Some(value),
            (_, _, 0xAA) => self.reply(&[0x55]),
            (_, _, 0xAB) => self.reply(&[0]),
            (_, _, 0xAD) => self.command_byte |= KEYBOARD_OFF,
            (_, _, 0xAE) => self.command_byte &= !KEYBOARD_OFF,
            (_, _, 0xD0) => self.reply(&[lines]),
            (_, _, 0xDD | 0xDF) => return Some(value),
            (_, _, 0xF0..) => return Some(lines & (value | !1)),
            _ => log::warn!("unsupported: keyboard controller command {value:02X}"),
        }
        None
    }
}

impl Device for KeyboardController {
    fn power_on(_: &PcConfig) -> Self {
        Self::default()
    }

    fn decodes(port: u16) -> bool {
        matches!(port, 0x60 | 0x64)
    }

    fn read(&mut self, port: u16, wires: &mut Wires) -> u8 {
        if !wires.pics.is_in_service(irq::KEYBOARD) {
            self.note_poll(wires.now);
        }
        if port == 0x60 { self.read_data() } else { self.status() }
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        if let Some(lines) = self.write_port(port, value, *wires.a20) {
            (*wires.a20, *wires.reset_requested) = (lines & 2 != 0, lines & 1 == 0);
        }
        wires.attend();
    }
}
