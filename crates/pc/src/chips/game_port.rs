//! The game port at 201h, with two joysticks that follow the host's controller.

use super::{Device, Wires};
use crate::clock::MICROSECOND;
use crate::{Controller, Host, Pc, PcConfig};

/// A one-shot's time with no resistance, and what the 100 kilohms of a stick add to it.
const SHORTEST: u64 = 24_200;
const SWING: u64 = 1_100 * MICROSECOND;

#[derive(Clone, Default)]
pub struct GamePort {
    /// When each axis's one-shot ends. With no stick there, it never does.
    pulse_ends: Option<[u64; 4]>,
}

fn pulse(position: i16) -> u64 {
    SHORTEST + SWING * u64::from(position.abs_diff(i16::MIN)) / u64::from(u16::MAX)
}

/// The high bits of the port, which are low while their buttons are down.
fn switches(controller: Option<Controller>) -> u8 {
    !controller.map_or(0, |controller| controller.buttons) << 4
}

impl Device for GamePort {
    fn power_on(_: &PcConfig) -> Self {
        Self::default()
    }

    fn decodes(port: u16) -> bool {
        port == 0x201
    }

    fn read(&mut self, _: u16, wires: &mut Wires) -> u8 {
        let controller = wires.host.controller();
        let ends = self.pulse_ends.unwrap_or([if controller.is_some() { 0 } else { u64::MAX }; 4]);
        switches(controller)
            | ends.iter().rfold(0, |bits, &end| bits << 1 | u8::from(wires.now < end))
    }

    fn write(&mut self, _: u16, _: u8, wires: &mut Wires) {
        let controller = wires.host.controller();
        self.pulse_ends = controller.map(|it| it.axes.map(|position| wires.now + pulse(position)));
    }
}

impl Pc {
    /// INT 15h AH=84h. Returns whether DX names one of its two functions.
    pub(crate) fn joystick_service(&mut self, host: &mut dyn Host) -> bool {
        /// Programs expect about 127 in the middle, and zero with no stick.
        const UNIT: u64 = 4_500;
        let (controller, regs) = (host.controller(), &mut self.cpu.regs);
        match regs.dx() {
            0 => regs.set_ax(switches(controller).into()),
            1 => {
                let counts = controller.map(|it| it.axes.map(|axis| (pulse(axis) / UNIT) as u16));
                let [ax, bx, cx, dx] = counts.unwrap_or_default();
                regs.set_ax(ax);
                regs.set_bx(bx);
                regs.set_cx(cx);
                regs.set_dx(dx);
            }
            _ => return false,
        }
        true
    }
}
