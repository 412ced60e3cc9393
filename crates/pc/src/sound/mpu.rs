//! An MPU-401 that sends MIDI as the program gives it, and receives none.

use std::collections::VecDeque;

use rundos_sound::Event;

use crate::PcConfig;
use crate::chips::{Device, Wires};

const DATA: u16 = 0x330;
const STATUS: u16 = 0x331;
const ACKNOWLEDGE: u8 = 0xFE;
/// The status of an interface that has room for a byte, and its bit for having none to give.
const READY: u8 = 0x3F;
const NO_DATA: u8 = 0x80;
const MAX_REPLIES: usize = 16;

const START_PLAYING: std::ops::RangeInclusive<u8> = 0x08..=0x0B;
const UART_MODE: u8 = 0x3F;
const VERSION: u8 = 0xAC;
const REVISION: u8 = 0xAD;
/// These ask to send a message outside UART mode.
const SEND: [std::ops::RangeInclusive<u8>; 2] = [0xD0..=0xD7, 0xDF..=0xDF];
const RESET: u8 = 0xFF;

#[derive(Clone, Default)]
pub struct Mpu401 {
    replies: VecDeque<u8>,
    is_uart: bool,
    /// Whether data is MIDI, and not the argument of a command.
    sends: bool,
}

impl Device for Mpu401 {
    fn power_on(_: &PcConfig) -> Self {
        Self::default()
    }

    fn decodes(port: u16) -> bool {
        matches!(port, DATA | STATUS)
    }

    fn read(&mut self, port: u16, _: &mut Wires) -> u8 {
        match port {
            DATA => self.replies.pop_front().unwrap_or(ACKNOWLEDGE),
            _ if self.replies.is_empty() => READY | NO_DATA,
            _ => READY,
        }
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        if port == DATA && self.sends {
            wires.sound.add(wires.now, Event::Midi(value));
        }
        if port == DATA || self.is_uart && value != RESET {
            return;
        }
        if value == RESET {
            self.replies.clear();
        } else if START_PLAYING.contains(&value) {
            log::warn!("unsupported: the MPU-401's sequencer");
        }
        self.is_uart = value == UART_MODE;
        self.sends = self.is_uart || SEND.iter().any(|commands| commands.contains(&value));
        self.replies.push_back(ACKNOWLEDGE);
        self.replies.extend(match value {
            VERSION => Some(0x15),
            REVISION => Some(0x01),
            _ => None,
        });
        self.replies.truncate(MAX_REPLIES);
    }
}
