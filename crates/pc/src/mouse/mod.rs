//! A Microsoft-compatible mouse: its state, and how host events change it.

mod service;

use std::collections::VecDeque;

use rundos_cpu::{FarPtr, Flag};

use crate::Pc;
use crate::chips::irq;
use crate::clock::MILLISECOND;
use crate::screen::Pointer;

/// A button stays as it is for this long, so that a program which polls sees every click.
const BUTTON_HOLD: u64 = 30 * MILLISECOND;
const MAX_REPORTS: usize = 256;

#[derive(Clone, Copy)]
struct Report {
    /// Fractions of the screen.
    place: [u16; 2],
    buttons: u8,
}

/// Presses or releases of one button since the program last asked.
#[derive(Clone, Copy, Default)]
struct Clicks {
    count: u16,
    at: [i16; 2],
}

/// One direction of the driver's coordinates.
#[derive(Clone, Copy, Default)]
struct Axis {
    position: i16,
    low: i16,
    /// `None` is the edge of the screen, whatever the mode.
    high: Option<i16>,
    mickeys: i16,
    mickeys_per_8_pixels: i16,
}

#[derive(Clone, Copy, Default)]
struct Handler {
    events: u16,
    address: FarPtr,
}

#[derive(Clone)]
pub struct Mouse {
    pub pointer: Pointer,
    reports: VecDeque<Report>,
    next_report_at: u64,
    last_place: Option<[u16; 2]>,
    axes: [Axis; 2],
    buttons: u8,
    /// By button, presses then releases.
    clicks: [[Clicks; 2]; 3],
    /// The pointer shows at zero.
    hidden: u16,
    handler: Handler,
    /// Events that the handler has not been told of.
    unreported: u16,
    sensitivity: [u16; 3],
    page: u16,
    enabled: bool,
}

impl Default for Mouse {
    fn default() -> Self {
        Self {
            pointer: Pointer::default(),
            reports: VecDeque::new(),
            next_report_at: 0,
            last_place: None,
            axes: [8, 16]
                .map(|mickeys_per_8_pixels| Axis { mickeys_per_8_pixels, ..Axis::default() }),
            buttons: 0,
            clicks: Default::default(),
            hidden: 1,
            handler: Handler::default(),
            unreported: 0,
            sensitivity: [50; 3],
            page: 0,
            enabled: true,
        }
    }
}

impl Mouse {
    pub fn report(&mut self, x: u16, y: u16, buttons: u8) {
        // Of a series of moves only the first, which may carry a click, and the last matter.
        let moves = self.reports.iter().rev().take_while(|report| report.buttons == buttons & 7);
        if moves.count() >= 2 || self.reports.len() >= MAX_REPORTS {
            self.reports.pop_back();
        }
        self.reports.push_back(Report { place: [x, y], buttons: buttons & 7 });
    }

    pub fn next_event(&self, now: u64) -> Option<u64> {
        (!self.reports.is_empty()).then_some(self.next_report_at.max(now + MILLISECOND))
    }
}

impl Pc {
    /// The screen in the driver's coordinates: 8 to a cell in text modes, and always at least 640 wide.
    fn mouse_extent(&self) -> [i32; 2] {
        let screen = self.screen();
        let (columns, rows) = screen.text_size();
        let (width, height) =
            if screen.is_graphics() { screen.pixel_size() } else { (columns * 8, rows * 8) };
        [if width <= 320 { width * 2 } else { width } as i32, height as i32]
    }

    /// The driver's units in a cell or a pixel.
    fn mouse_grain(&self) -> [i32; 2] {
        let screen = self.screen();
        let (width, height) =
            if screen.is_graphics() { screen.pixel_size() } else { screen.text_size() };
        let extent = self.mouse_extent();
        [extent[0] / width as i32, extent[1] / height as i32]
    }

    /// The position that programs are told.
    fn mouse_position(&self) -> [i16; 2] {
        let grain = self.mouse_grain();
        [0, 1].map(|axis| self.mouse.axes[axis].position & !(grain[axis] as i16 - 1))
    }

    fn move_mouse(&mut self, to: [i32; 2]) {
        let (extent, grain) = (self.mouse_extent(), self.mouse_grain());
        let [x, y] = [0, 1].map(|index| {
            let axis = &mut self.mouse.axes[index];
            axis.position = to[index]
                .min(axis.high.map_or(extent[index] - 1, i32::from))
                .max(axis.low.into()) as i16;
            i32::from(axis.position) / grain[index]
        });
        self.mouse.pointer.position = (x, y);
    }

    pub(crate) fn pump_mouse(&mut self) {
        let now = self.now();
        if now < self.mouse.next_report_at || self.chips.pics.is_in_service(irq::MOUSE) {
            return;
        }
        let Some(report) = self.mouse.reports.pop_front().filter(|_| self.mouse.enabled) else {
            return;
        };
        self.note_work();
        self.idle.disturb();
        let moved = self.follow_host_pointer(report.place);
        let (at, mouse) = (self.mouse_position(), &mut self.mouse);
        let mut events = u16::from(moved);
        for button in (0..3).filter(|button| (report.buttons ^ mouse.buttons) >> button & 1 != 0) {
            let released = usize::from(report.buttons >> button & 1 == 0);
            let clicks = &mut mouse.clicks[button][released];
            *clicks = Clicks { count: clicks.count.wrapping_add(1), at };
            events |= 2 << (button * 2 + released);
            mouse.next_report_at = now + BUTTON_HOLD;
        }
        mouse.buttons = report.buttons;
        if events & mouse.handler.events != 0 {
            mouse.unreported |= events;
            self.chips.pics.raise(irq::MOUSE);
        }
    }

    /// Returns whether the pointer has moved.
    fn follow_host_pointer(&mut self, place: [u16; 2]) -> bool {
        let before = self.mouse.last_place.replace(place);
        if before == Some(place) {
            return false;
        }
        let extent = self.mouse_extent();
        let to = [0, 1].map(|index| {
            let axis = &mut self.mouse.axes[index];
            // A range wider than the screen is spread over it.
            let span =
                i64::from(extent[index].max(axis.high.map_or(0, |high| i32::from(high) + 1)));
            let scale = |place: [u16; 2], per_8: i16| {
                (i64::from(place[index]) * span * i64::from(per_8)) >> 19
            };
            let rate = axis.mickeys_per_8_pixels;
            axis.mickeys = axis
                .mickeys
                .wrapping_add((scale(place, rate) - scale(before.unwrap_or(place), rate)) as i16);
            scale(place, 8) as i32
        });
        self.move_mouse(to);
        true
    }

    /// Loads the handler's arguments, and sets CF if the stub is to call it at ES:BP.
    pub(crate) fn mouse_irq(&mut self) {
        let events = std::mem::take(&mut self.mouse.unreported) & self.mouse.handler.events;
        self.return_mouse_position();
        let (regs, mouse) = (&mut self.cpu.regs, &self.mouse);
        regs.set_ax(events);
        regs.set_si(mouse.axes[0].mickeys as u16);
        regs.set_di(mouse.axes[1].mickeys as u16);
        regs.set_es_bp(mouse.handler.address);
        regs.set_flag(Flag::Carry, events != 0 && mouse.handler.address != FarPtr::default());
    }
}
