//! A Microsoft-compatible mouse: its state, and how host events change it.

mod handlers;
mod motion;
mod ps2;
mod service;
mod state;

use std::collections::VecDeque;

use crate::Pc;
use crate::chips::irq;
use crate::clock::MILLISECOND;
use crate::screen::Pointer;
use handlers::Handler;
use motion::{MotionUse, Move};
use ps2::PointingDevice;

/// A button stays as it is for this long, so that a program which polls sees every click.
const BUTTON_HOLD: u64 = 30 * MILLISECOND;
const MAX_REPORTS: usize = 256;

#[derive(Clone, Copy)]
struct Report {
    motion: Move,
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
    /// Eighths of a mickey that have not made a whole step yet.
    remainder: i32,
}

#[derive(Clone)]
pub struct Mouse {
    pub pointer: Pointer,
    device: PointingDevice,
    reports: VecDeque<Report>,
    next_report_at: u64,
    last_place: Option<[u16; 2]>,
    motion: MotionUse,
    axes: [Axis; 2],
    buttons: u8,
    /// By button, presses then releases.
    clicks: [[Clicks; 2]; 3],
    /// The pointer shows at zero.
    hidden: u16,
    /// Where it is hidden until the next call to show it: the least and greatest of each axis.
    exclusion: Option<[[i16; 2]; 2]>,
    handler: Handler,
    /// Handlers for events with Shift, Ctrl or Alt held.
    alternates: [Handler; 3],
    /// Events that the handler has not been told of.
    unreported: u16,
    sensitivity: [u16; 3],
    page: u16,
    language: u16,
    is_light_pen: bool,
    enabled: bool,
}

impl Default for Mouse {
    fn default() -> Self {
        Self {
            pointer: Pointer::default(),
            device: PointingDevice::default(),
            reports: VecDeque::new(),
            next_report_at: 0,
            last_place: None,
            motion: MotionUse::default(),
            axes: [8, 16]
                .map(|mickeys_per_8_pixels| Axis { mickeys_per_8_pixels, ..Axis::default() }),
            buttons: 0,
            clicks: Default::default(),
            hidden: 1,
            exclusion: None,
            handler: Handler::default(),
            alternates: Default::default(),
            unreported: 0,
            sensitivity: [50; 3],
            page: 0,
            language: 0,
            is_light_pen: false,
            enabled: true,
        }
    }
}

impl Mouse {
    pub fn report(&mut self, x: u16, y: u16, buttons: u8) {
        self.queue(Move::To([x, y]), buttons & 7);
    }

    pub fn report_motion(&mut self, right: i16, down: i16, buttons: u8) {
        self.queue(Move::By([right, down]), buttons & 7);
    }

    fn queue(&mut self, motion: Move, buttons: u8) {
        // Of a series of moves only the first, which may carry a click, and the last matter.
        let moves = self.reports.iter().rev().take_while(|report| report.buttons == buttons);
        let is_merged = moves.count() >= 2 || self.reports.len() >= MAX_REPORTS;
        let last = self.reports.pop_back_if(|_| is_merged);
        let motion = last.map_or(motion, |last| last.motion.then(motion));
        self.reports.push_back(Report { motion, buttons });
    }

    pub fn next_event(&self, now: u64) -> Option<u64> {
        let report = (!self.reports.is_empty()).then_some(self.next_report_at);
        Some(report.into_iter().chain(self.device.next_event()).min()?.max(now + MILLISECOND))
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
        let mouse = &mut self.mouse;
        let is_excluded = mouse.exclusion.is_some_and(|area| {
            area.iter()
                .zip(mouse.axes)
                .all(|(&[low, high], axis)| (low..=high).contains(&axis.position))
        });
        mouse.pointer.position = (x, y);
        mouse.pointer.visible = mouse.hidden == 0 && mouse.enabled && !is_excluded;
    }

    pub(crate) fn pump_mouse(&mut self) {
        let now = self.now();
        if self.chips.pics.is_in_service(irq::MOUSE) {
            return;
        }
        if now >= self.mouse.next_report_at
            && let Some(report) = self.mouse.reports.pop_front()
        {
            self.mouse.device.follow(report.motion, report.buttons);
            if self.mouse.enabled {
                self.take_report(report, now);
            }
        }
        self.pump_pointing_device(now);
    }

    fn take_report(&mut self, report: Report, now: u64) {
        self.note_work();
        self.idle.disturb();
        let moved = self.follow_host_mouse(report.motion);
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
        if mouse.listener(events, &self.cpu.memory).is_some() {
            mouse.unreported |= events;
            self.chips.pics.raise(irq::MOUSE);
        }
    }

    /// INT 10h AH=04h. The mouse stands in for a light pen, which is down while both buttons are.
    pub(crate) fn report_light_pen(&mut self) -> bool {
        const BOTH_BUTTONS: u8 = 3;
        let is_down = self.mouse.is_light_pen && self.mouse.buttons & BOTH_BUTTONS == BOTH_BUTTONS;
        if is_down {
            let ([x, y], extent) = (self.mouse_position().map(i32::from), self.mouse_extent());
            let (columns, rows) = self.text_size();
            let regs = &mut self.cpu.regs;
            regs.set_ah(1);
            regs.set_bx((x * i32::from(columns) * 8 / extent[0]) as u16);
            // A line that needs more than a byte has all of CX.
            regs.set_cx(if extent[1] > 200 { y } else { y << 8 } as u16);
            regs.set_dl((x * i32::from(columns) / extent[0]) as u8);
            regs.set_dh((y * i32::from(rows) / extent[1]) as u8);
        }
        is_down
    }
}
