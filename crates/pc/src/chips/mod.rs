//! Everything behind the processor's ports: the interrupt and DMA controllers, and the devices.

mod adapter;
mod board;
#[macro_use]
mod bus;
pub mod cmos;
mod cost;
mod device;
mod dma;
mod game_port;
pub mod keyboard;
mod pic;
mod pit;
pub mod printer;
pub mod serial;
mod system_control;
pub mod uart;

pub use board::{Board, PortAccess};
pub use device::{Device, OPEN_BUS, Wires};

use crate::clock::Clock;
use crate::sound::{Mpu401, OplPorts, SoundBlaster, SoundCard, Track};
use crate::{Host, PcConfig};

pub mod irq {
    pub const TIMER: u8 = 0;
    pub const KEYBOARD: u8 = 1;
    pub const COM2: u8 = 3;
    pub const COM1: u8 = 4;
    pub const OTHER_SOUND: u8 = 5;
    pub const SOUND: u8 = 7;
    pub const CLOCK: u8 = 8;
    pub const MOUSE: u8 = 12;
    pub const COPROCESSOR: u8 = 13;
}

devices! {
    pit: pit::Pit,
    keyboard: keyboard::KeyboardController,
    cmos: cmos::Cmos,
    system_control: system_control::SystemControl,
    vga: crate::vga::Vga,
    game_port: game_port::GamePort,
    serial: serial::SerialPorts,
    printers: printer::Printers,
    blaster: SoundCard<SoundBlaster>,
    opl: SoundCard<OplPorts>,
    mpu: SoundCard<Mpu401>,
}
