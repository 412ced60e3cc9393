//! The BIOS's pointing device, INT 15h AH=C2h, on which mouse drivers of their own run.

use rundos_cpu::{FarPtr, Flag};

use super::Move;
use crate::Pc;
use crate::chips::irq;
use crate::clock::SECOND;

/// What AH returns.
const DONE: u8 = 0;
const BAD_FUNCTION: u8 = 1;
const BAD_ARGUMENT: u8 = 2;
const NO_HANDLER: u8 = 5;

/// Reports a second.
const RATES: [u8; 7] = [10, 20, 40, 60, 80, 100, 200];
/// The counts from edge to edge: what a driver's default ratios make of a screen of 640x200.
const SPAN: [i32; 2] = [640, 400];
/// Bits of a packet's first byte, above those of the buttons.
const ALWAYS_SET: u8 = 0x08;
const X_NEGATIVE: u8 = 0x10;
const Y_NEGATIVE: u8 = 0x20;

#[derive(Clone, Copy)]
struct Settings {
    enabled: bool,
    rate: u8,
    /// The counts a millimetre, as a power of two.
    resolution: u8,
    doubles: bool,
}

const AT_RESET: Settings = Settings { enabled: false, rate: 100, resolution: 2, doubles: false };

#[derive(Clone)]
pub struct PointingDevice {
    settings: Settings,
    handler: FarPtr,
    /// Where the host's pointer is, and where the packets so far have led, in counts.
    target: [i32; 2],
    reached: [i32; 2],
    buttons: u8,
    has_clicked: bool,
    packet: Option<[u8; 3]>,
    next_packet_at: u64,
}

impl Default for PointingDevice {
    /// In the middle, where a driver starts its pointer.
    fn default() -> Self {
        let middle = SPAN.map(|span| span / 2);
        Self {
            settings: AT_RESET,
            handler: FarPtr::default(),
            target: middle,
            reached: middle,
            buttons: 0,
            has_clicked: false,
            packet: None,
            next_packet_at: 0,
        }
    }
}

impl PointingDevice {
    pub fn follow(&mut self, motion: Move, buttons: u8) {
        for axis in 0..2 {
            match motion {
                Move::To(place) => self.target[axis] = (i32::from(place[axis]) * SPAN[axis]) >> 16,
                Move::By(counts) if self.settings.enabled => {
                    let behind = self.reached[axis] - i32::from(counts[axis]);
                    self.reached[axis] = behind.clamp(i16::MIN.into(), i16::MAX.into());
                }
                Move::By(_) => {}
            }
        }
        self.has_clicked |= std::mem::replace(&mut self.buttons, buttons) != buttons;
    }

    pub fn is_enabled(&self) -> bool {
        self.settings.enabled
    }

    /// When the next packet may go, if there is anything to tell.
    pub fn next_event(&self) -> Option<u64> {
        let has_news = self.has_clicked || self.target != self.reached;
        (self.settings.enabled && has_news).then_some(self.next_packet_at)
    }

    /// Returns whether a packet was due. A long move takes several.
    pub fn make_packet(&mut self, now: u64) -> bool {
        if self.next_event().is_none_or(|due| now < due) {
            return false;
        }
        let [right, down] = [0, 1].map(|axis| {
            let step = (self.target[axis] - self.reached[axis]).clamp(-127, 127);
            self.reached[axis] += step;
            step as i8
        });
        let signs = (u8::from(right < 0) * X_NEGATIVE) | (u8::from(down > 0) * Y_NEGATIVE);
        self.packet = Some([ALWAYS_SET | signs | self.buttons, right as u8, -down as u8]);
        self.has_clicked = false;
        self.next_packet_at = now + SECOND / u64::from(self.settings.rate);
        true
    }

    /// The first of the three status bytes. Its buttons are in another order than a packet's.
    fn status(&self) -> u8 {
        let [left, right, middle] = [0, 1, 2].map(|button| self.buttons >> button & 1);
        let Settings { enabled, doubles, .. } = self.settings;
        u8::from(enabled) << 5 | u8::from(doubles) << 4 | left << 2 | middle << 1 | right
    }
}

impl Pc {
    /// Returns whether the call succeeded.
    pub(crate) fn pointing_device_service(&mut self) -> bool {
        const SELF_TEST_PASSED: u16 = 0x00AA;
        let (regs, device) = (&mut self.cpu.regs, &mut self.mouse.device);
        let mut result = DONE;
        match (regs.al(), regs.bh()) {
            // Disable and enable.
            (0, 1) if device.handler == FarPtr::default() => result = NO_HANDLER,
            (0, on @ 0..=1) => device.settings.enabled = on == 1,
            // Reset.
            (1, _) => {
                device.settings = AT_RESET;
                regs.set_bx(SELF_TEST_PASSED);
            }
            (2, rate @ 0..=6) => device.settings.rate = RATES[usize::from(rate)],
            (3, resolution @ 0..=3) => device.settings.resolution = resolution,
            // The type: a mouse without a wheel.
            (4, _) => regs.set_bh(0),
            // Initialise for a packet size.
            (5, 1..=8) => device.settings = AT_RESET,
            // Status, and scaling.
            (6, 0) => {
                regs.set_bl(device.status());
                regs.set_cl(device.settings.resolution);
                regs.set_dl(device.settings.rate);
            }
            (6, scaling @ 1..=2) => device.settings.doubles = scaling == 2,
            (7, _) => device.handler = regs.es_bx(),
            (2 | 3 | 5, _) => result = BAD_ARGUMENT,
            _ => result = BAD_FUNCTION,
        }
        regs.set_ah(result);
        self.mouse.pointer.in_use |= device.is_enabled();
        self.mouse.judge_motion_use();
        result == DONE
    }

    pub(super) fn pump_pointing_device(&mut self, now: u64) {
        if self.mouse.device.make_packet(now) {
            self.note_work();
            self.chips.pics.raise(irq::MOUSE);
        }
    }

    /// Loads the packet into AX, BX and CX, and sets CF if the stub is to call the handler at ES:BP.
    pub(crate) fn pointing_device_irq(&mut self) {
        let (regs, device) = (&mut self.cpu.regs, &mut self.mouse.device);
        let packet = device.packet.take().filter(|_| device.handler != FarPtr::default());
        let [status, x, y] = packet.unwrap_or_default().map(u16::from);
        regs.set_ax(status);
        regs.set_bx(x);
        regs.set_cx(y);
        regs.set_dx(0);
        regs.set_es_bp(device.handler);
        regs.set_flag(Flag::Carry, packet.is_some());
    }
}
