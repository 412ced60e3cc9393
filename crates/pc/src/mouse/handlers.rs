//! The routines that programs give the mouse driver to call.

use rundos_cpu::{FarPtr, Flag, Memory};

use super::Mouse;
use crate::{Pc, bda};

/// Bits of a handler's events that name the keys to be held: Shift, Ctrl and Alt.
const KEYS: u16 = 0xE0;

#[derive(Clone, Copy, Default)]
pub struct Handler {
    pub events: u16,
    pub address: FarPtr,
}

fn held_keys(memory: &Memory) -> u16 {
    // The BIOS has a bit for each Shift, then Ctrl and Alt.
    let flags = u16::from(memory.read8(bda::SHIFT_FLAGS));
    (flags & 0x0E | (flags & 1) << 1) << 4
}

impl Mouse {
    pub(super) fn alternate_for(&self, keys: u16) -> Option<Handler> {
        let fits = |handler: &Handler| keys & KEYS != 0 && handler.events & KEYS == keys & KEYS;
        self.alternates.into_iter().find(fits)
    }

    /// Replaces the handler for the same keys, or takes a free place. No events removes it.
    pub(super) fn set_alternate(&mut self, handler: Handler) -> bool {
        let place = |keys| self.alternates.iter().position(|known| known.events & KEYS == keys);
        let keys = handler.events & KEYS;
        let Some(place) = place(keys).or(place(0)).filter(|_| keys != 0) else { return false };
        self.alternates[place] = if handler.events == keys { Handler::default() } else { handler };
        true
    }

    /// The handler that would hear of `events` now, with those that it has asked for.
    pub(super) fn listener(&self, events: u16, memory: &Memory) -> Option<Handler> {
        let keys = held_keys(memory);
        let alternate = self.alternate_for(keys).map(|handler| (handler, !KEYS, keys));
        alternate.into_iter().chain([(self.handler, !0, 0)]).find_map(|(handler, known, keys)| {
            let heard = events & handler.events & known;
            (heard != 0).then_some(Handler { events: heard | keys, ..handler })
        })
    }
}

impl Pc {
    /// Loads the handler's arguments, and sets CF if the stub is to call it at ES:BP.
    pub(crate) fn mouse_irq(&mut self) {
        let events = std::mem::take(&mut self.mouse.unreported);
        let handler = self.mouse.listener(events, &self.cpu.memory).unwrap_or_default();
        self.return_mouse_position();
        let (regs, mouse) = (&mut self.cpu.regs, &self.mouse);
        regs.set_ax(handler.events);
        regs.set_si(mouse.axes[0].mickeys as u16);
        regs.set_di(mouse.axes[1].mickeys as u16);
        regs.set_es_bp(handler.address);
        regs.set_flag(Flag::Carry, handler.address != FarPtr::default());
    }
}
