//! The mouse driver's services, INT 33h.

use rundos_cpu::FarPtr;

use super::{Handler, Mouse};
use crate::Pc;

/// The words that functions 16h and 17h save and restore.
const STATE_WORDS: usize = 14;

impl Pc {
    pub(crate) fn mouse_service(&mut self) {
        let (regs, memory, mouse) = (&mut self.cpu.regs, &self.cpu.memory, &mut self.mouse);
        let (function, [bx, cx, dx]) = (regs.ax(), [regs.bx(), regs.cx(), regs.dx()]);
        let es_dx = FarPtr::new(regs.es(), dx);
        let is_query = matches!(function, 0x03 | 0x05 | 0x06 | 0x0B);
        mouse.pointer.in_use |= is_query || matches!(function, 0x01 | 0x0C | 0x14);
        match function {
            0x00 | 0x21 => self.reset_mouse(),
            0x01 => mouse.hidden = mouse.hidden.saturating_sub(1),
            0x02 => mouse.hidden = mouse.hidden.saturating_add(1),
            0x03 => self.return_mouse_position(),
            0x04 => self.move_mouse([cx, dx].map(|to| (to as i16).into())),
            0x05 | 0x06 => {
                let clicks = &mut mouse.clicks[usize::from(bx.min(2))][usize::from(function - 5)];
                regs.set_ax(mouse.buttons.into());
                regs.set_bx(std::mem::take(&mut clicks.count));
                regs.set_cx(clicks.at[0] as u16);
                regs.set_dx(clicks.at[1] as u16);
            }
            0x07 | 0x08 => {
                let axis = &mut mouse.axes[usize::from(function - 7)];
                (axis.low, axis.high) =
                    ((cx as i16).min(dx as i16), Some((cx as i16).max(dx as i16)));
            }
            0x09 => {
                let row = |index: usize| memory.read16(es_dx.plus(index as u16 * 2).linear());
                mouse.pointer.graphics_masks =
                    [0, 16].map(|first| std::array::from_fn(|at| row(first + at)));
                mouse.pointer.hot_spot = ((bx as i16).into(), (cx as i16).into());
            }
            0x0A if bx == 0 => mouse.pointer.text_masks = [cx, dx],
            0x0B => {
                regs.set_cx(std::mem::take(&mut mouse.axes[0].mickeys) as u16);
                regs.set_dx(std::mem::take(&mut mouse.axes[1].mickeys) as u16);
            }
            0x0C => mouse.handler = Handler { events: cx, address: es_dx },
            0x0F => {
                [mouse.axes[0].mickeys_per_8_pixels, mouse.axes[1].mickeys_per_8_pixels] =
                    [cx as i16, dx as i16]
            }
            // A pointer that is never in video memory need not be kept out of an area being drawn.
            0x10 => {}
            0x13 => mouse.sensitivity[2] = dx,
            0x14 => {
                let old =
                    std::mem::replace(&mut mouse.handler, Handler { events: cx, address: es_dx });
                regs.set_cx(old.events);
                regs.set_es(old.address.segment);
                regs.set_dx(old.address.offset);
            }
            0x15 => regs.set_bx(STATE_WORDS as u16 * 2),
            0x16 => self
                .cpu
                .memory
                .write(es_dx.linear(), mouse.state().map(u16::to_le_bytes).as_flattened()),
            0x17 => mouse
                .restore(std::array::from_fn(|at| memory.read16(es_dx.linear() + at as u32 * 2))),
            0x1A => mouse.sensitivity = [bx, cx, dx],
            0x1B => {
                regs.set_bx(mouse.sensitivity[0]);
                regs.set_cx(mouse.sensitivity[1]);
                regs.set_dx(mouse.sensitivity[2]);
            }
            0x1D => mouse.page = bx,
            0x1E => regs.set_bx(mouse.page),
            0x1F => {
                mouse.enabled = false;
                regs.set_es_bx(FarPtr::default());
            }
            0x20 => mouse.enabled = true,
            // English.
            0x23 => regs.set_bx(0),
            // Version 6.26, on a PS/2 port.
            0x24 => {
                regs.set_bx(0x0626);
                regs.set_cx(0x0400);
            }
            0x26 => {
                let [width, height] = self.mouse_extent();
                self.cpu.regs.set_bx((!self.mouse.enabled).into());
                self.cpu.regs.set_cx(width as u16 - 1);
                self.cpu.regs.set_dx(height as u16 - 1);
            }
            _ => self.log_unsupported(0x33),
        }
        self.mouse.pointer.visible = self.mouse.hidden == 0 && self.mouse.enabled;
        self.move_mouse(self.mouse.axes.map(|axis| axis.position.into()));
        if is_query {
            self.rest();
        }
    }

    fn reset_mouse(&mut self) {
        let reports = std::mem::take(&mut self.mouse.reports);
        self.mouse = Mouse { reports, buttons: self.mouse.buttons, ..Mouse::default() };
        self.move_mouse(self.mouse_extent().map(|size| size / 2));
        self.cpu.regs.set_ax(0xFFFF);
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
    fn state(&self) -> [u16; STATE_WORDS] {
        let Handler { events, address } = self.handler;
        let [keep, invert] = self.pointer.text_masks;
        let mut words = [0; STATE_WORDS];
        words[..6].copy_from_slice(&[
            self.hidden,
            events,
            address.segment,
            address.offset,
            keep,
            invert,
        ]);
        for (axis, saved) in self.axes.iter().zip(words[6..].as_chunks_mut().0) {
            *saved =
                [axis.position, axis.low, axis.high.unwrap_or(i16::MIN), axis.mickeys_per_8_pixels]
                    .map(i16::cast_unsigned);
        }
        words
    }

    fn restore(&mut self, words: [u16; STATE_WORDS]) {
        let [hidden, events, segment, offset, keep, invert, axes @ ..] = words;
        self.hidden = hidden;
        self.handler = Handler { events, address: FarPtr::new(segment, offset) };
        self.pointer.text_masks = [keep, invert];
        for (axis, saved) in self.axes.iter_mut().zip(axes.map(u16::cast_signed).as_chunks().0) {
            let high;
            [axis.position, axis.low, high, axis.mickeys_per_8_pixels] = *saved;
            axis.high = (high != i16::MIN).then_some(high);
        }
    }
}
