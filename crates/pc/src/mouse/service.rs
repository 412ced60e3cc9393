//! The mouse driver's services, INT 33h: those of Microsoft's version 6.26.

use rundos_cpu::FarPtr;
use rundos_roms::bios::{self, MOUSE_IDENTITY};

use super::{Handler, Mouse};
use crate::{Pc, ROM_SEGMENT};

/// The size of the state that a program can save.
const STATE_WORDS: usize = 64;

/// What AX returns for a driver that is there, and for a call that failed.
const MINUS_ONE: u16 = 0xFFFF;
const MOST_SENSITIVE: u16 = 100;

impl Pc {
    pub(crate) fn mouse_service(&mut self) {
        let (regs, memory, mouse) = (&mut self.cpu.regs, &self.cpu.memory, &mut self.mouse);
        let (function, [bx, cx, dx]) = (regs.ax(), [regs.bx(), regs.cx(), regs.dx()]);
        let es_dx = FarPtr::new(regs.es(), dx);
        let is_query = matches!(function, 0x03 | 0x05 | 0x06 | 0x0B);
        mouse.pointer.in_use |= is_query || matches!(function, 0x01 | 0x0C | 0x14);
        let mut state = (0..STATE_WORDS).map(|at| es_dx.plus(at as u16 * 2).linear());
        match function {
            0x00 | 0x21 => self.reset_mouse(),
            // Show and hide.
            0x01 => {
                (mouse.hidden, mouse.exclusion) = (mouse.hidden.saturating_sub(1), None);
                if mouse.hidden == 0 {
                    mouse.forget_motion_use();
                }
            }
            0x02 => mouse.hidden = mouse.hidden.saturating_add(1),
            0x03 => self.return_mouse_position(),
            0x04 => {
                mouse.note_placing([cx, dx]);
                self.move_mouse([cx, dx].map(|to| (to as i16).into()));
            }
            // Presses and releases.
            0x05 | 0x06 => {
                let clicks = &mut mouse.clicks[usize::from(bx.min(2))][usize::from(function - 5)];
                regs.set_ax(mouse.buttons.into());
                regs.set_bx(std::mem::take(&mut clicks.count));
                regs.set_cx(clicks.at[0] as u16);
                regs.set_dx(clicks.at[1] as u16);
            }
            // The range of each axis.
            0x07 | 0x08 => {
                let axis = &mut mouse.axes[usize::from(function - 7)];
                (axis.low, axis.high) =
                    ((cx as i16).min(dx as i16), Some((cx as i16).max(dx as i16)));
            }
            // The graphics pointer. The large one, of BH words by CH rows, is cut to 16x16.
            0x09 => {
                mouse.set_shape(|at| memory.read16(es_dx.plus(at * 2).linear()), [1, 16], [bx, cx])
            }
            0x12 => {
                let size = [regs.bh(), regs.ch()].map(u16::from);
                let hot_spot = [regs.bl(), regs.cl()].map(|at| at as i8 as u16);
                mouse.set_shape(
                    |at| memory.read16(es_dx.linear() + u32::from(at) * 2),
                    size,
                    hot_spot,
                );
                regs.set_ax(MINUS_ONE);
            }
            // The text pointer: two masks, or the lines of the hardware cursor.
            0x0A if bx == 0 => {
                (mouse.pointer.text_masks, mouse.pointer.cursor_lines) = ([cx, dx], None)
            }
            0x0A => mouse.pointer.cursor_lines = Some([cx as u8, dx as u8]),
            // Motion since the last call.
            0x0B => {
                mouse.note_motion_read();
                regs.set_cx(std::mem::take(&mut mouse.axes[0].mickeys) as u16);
                regs.set_dx(std::mem::take(&mut mouse.axes[1].mickeys) as u16);
            }
            0x0C => mouse.handler = Handler { events: cx, address: es_dx },
            0x0D | 0x0E => mouse.is_light_pen = function == 0x0D,
            0x0F => {
                [mouse.axes[0].mickeys_per_8_pixels, mouse.axes[1].mickeys_per_8_pixels] =
                    [cx as i16, dx as i16]
            }
            0x10 => {
                let ends = |one: u16, other: u16| {
                    [(one as i16).min(other as i16), (one as i16).max(other as i16)]
                };
                mouse.exclusion = Some([ends(cx, regs.si()), ends(dx, regs.di())]);
            }
            // The double-speed threshold and the interrupt rate: the host's pointer decides both.
            0x13 => mouse.sensitivity[2] = dx,
            0x1C => {}
            0x14 => {
                let old =
                    std::mem::replace(&mut mouse.handler, Handler { events: cx, address: es_dx });
                regs.set_cx(old.events);
                regs.set_es(old.address.segment);
                regs.set_dx(old.address.offset);
            }
            // The size of the state; saving it; restoring it.
            0x15 => regs.set_bx(STATE_WORDS as u16 * 2),
            0x16 => mouse.visit_state(|word| {
                if let Some(at) = state.next() {
                    self.cpu.memory.write16(at, *word);
                }
            }),
            0x17 => {
                mouse.visit_state(|word| *word = state.next().map_or(*word, |at| memory.read16(at)))
            }
            // Set and get a handler for events with Shift, Ctrl or Alt.
            0x18 => {
                if !mouse.set_alternate(Handler { events: cx, address: es_dx }) {
                    regs.set_ax(MINUS_ONE);
                }
            }
            0x19 => {
                let found = mouse.alternate_for(cx).unwrap_or_default();
                regs.set_cx(found.events);
                regs.set_bx(found.address.segment);
                regs.set_dx(found.address.offset);
            }
            0x1A => mouse.sensitivity = [bx, cx, dx].map(|value| value.min(MOST_SENSITIVE)),
            0x1B => {
                regs.set_bx(mouse.sensitivity[0]);
                regs.set_cx(mouse.sensitivity[1]);
                regs.set_dx(mouse.sensitivity[2]);
            }
            0x1D => mouse.page = bx,
            0x1E => regs.set_bx(mouse.page),
            // Disable, giving the vector from before the driver, and enable.
            0x1F => {
                mouse.enabled = false;
                regs.set_es_bx(FarPtr::new(ROM_SEGMENT, bios::IRET));
            }
            0x20 => mouse.enabled = true,
            0x22 => mouse.language = bx,
            0x23 => regs.set_bx(mouse.language),
            // Version 6.26, on a PS/2 port.
            0x24 => {
                regs.set_bx(0x0626);
                regs.set_cx(0x0400);
            }
            // The kind of pointer, then the rate (3 is 100 a second) and the count of display drivers.
            0x25 => {
                let kind = match (self.screen().is_graphics(), self.mouse.pointer.cursor_lines) {
                    (true, _) => 2,
                    (false, lines) => u16::from(lines.is_some()),
                };
                let regs = &mut self.cpu.regs;
                regs.set_ax(kind << 12 | 3 << 8 | 1);
                regs.set_bx(0);
                regs.set_cx(0);
                regs.set_dx(0);
            }
            // Whether the driver is disabled, and the greatest coordinates.
            0x26 => {
                let [width, height] = self.mouse_extent();
                self.cpu.regs.set_bx((!self.mouse.enabled).into());
                self.cpu.regs.set_cx(width as u16 - 1);
                self.cpu.regs.set_dx(height as u16 - 1);
            }
            // The addresses of the driver's name and of its version.
            0x4D | 0x6D => {
                regs.set_es(ROM_SEGMENT);
                regs.set_di(MOUSE_IDENTITY + if function == 0x4D { 2 } else { 0 });
            }
            _ => self.log_unsupported(0x33),
        }
        self.mouse.judge_motion_use();
        self.move_mouse(self.mouse.axes.map(|axis| axis.position.into()));
        if is_query {
            self.poll_point();
        }
    }

    fn reset_mouse(&mut self) {
        // The user's settings outlast a reset.
        let Mouse { device, reports, buttons, sensitivity, language, .. } =
            std::mem::take(&mut self.mouse);
        self.mouse = Mouse { device, reports, buttons, sensitivity, language, ..Mouse::default() };
        self.mouse.is_light_pen = true;
        self.mouse.pointer.in_use = self.mouse.device.is_enabled();
        self.move_mouse(self.mouse_extent().map(|size| size / 2));
        self.cpu.regs.set_ax(MINUS_ONE);
        self.cpu.regs.set_bx(3);
    }

    pub(super) fn return_mouse_position(&mut self) {
        let [x, y] = self.mouse_position();
        self.cpu.regs.set_bx(self.mouse.buttons.into());
        self.cpu.regs.set_cx(x as u16);
        self.cpu.regs.set_dx(y as u16);
    }
}

impl Mouse {
    /// `word` reads from two masks, one after the other, each of `width` words by `height` rows.
    fn set_shape(
        &mut self,
        word: impl Fn(u16) -> u16,
        [width, height]: [u16; 2],
        [x, y]: [u16; 2],
    ) {
        self.pointer.graphics_masks = [(0, 0xFFFF), (height, 0)].map(|(first, transparent)| {
            std::array::from_fn(|row| match row as u16 {
                row if row < height => word((first + row).wrapping_mul(width)),
                _ => transparent,
            })
        });
        self.pointer.hot_spot = ((x as i16).into(), (y as i16).into());
    }
}
