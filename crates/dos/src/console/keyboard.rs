//! CON's input: keys from the BIOS as the bytes that DOS programs read.

use std::ops::ControlFlow;

use rundos_cpu::{FarPtr, Flag};
use rundos_pc::Stream;
use rundos_roms::dos::Stub;

use super::{CTRL_C, CTRL_P, GREY_KEY};
use crate::DosResult;
use crate::runtime::{Dos, Entry, Stack};
use crate::tables::{Field, SwapArea};

const KEYBOARD: u8 = 0x16;
const READ_KEY: u8 = 0x00;
const PEEK_KEY: u8 = 0x01;
const IDLE: u8 = 0x28;
const CTRL_BREAK: u16 = 0x0000;
const CTRL_PRINT_SCREEN: u16 = 0x7200;
const BIOS_DATA: u16 = 0x40;

fn ring_head() -> Field<u16> {
    Field::at(FarPtr::new(BIOS_DATA, 0x1A))
}

fn ring_tail() -> Field<u16> {
    Field::at(FarPtr::new(BIOS_DATA, 0x1C))
}

impl Dos<'_> {
    /// INT 1Bh: DOS only takes note of Ctrl-Break, and acts at its next look at the keyboard.
    pub(crate) fn break_key_pressed(&mut self) {
        self.kernel_mut().console.break_pending = true;
    }

    /// The first key of the BIOS buffer. Looking there leaves pipes and the key stack alone.
    pub(super) fn buffered_key(&self) -> Option<u16> {
        let head = self.get(ring_head());
        (head != self.get(ring_tail())).then(|| self.get(Field::at(FarPtr::new(BIOS_DATA, head))))
    }

    /// Whether there is typed input, which comes before redirected input.
    pub(super) fn keys_waiting(&self) -> bool {
        let console = &self.kernel().console;
        !console.typed.is_empty()
            || self.buffered_key().is_some()
            || self.machine.pc.has_stacked_keys()
    }

    /// Asks through INT 16h if a program has hooked it.
    fn bios_key(&mut self, take: bool) -> DosResult<Option<u16>> {
        self.once(|dos| {
            if !dos.machine.pc.is_hooked(KEYBOARD) {
                if !take {
                    dos.await_stacked_key()?;
                }
                let (pc, host) = (&mut dos.machine.pc, dos.world.host());
                return Ok(if take { pc.take_key(host) } else { pc.peek_key(host) });
            }
            let regs = dos.call_vector(KEYBOARD, |regs| {
                regs.set_ah(if take { READ_KEY } else { PEEK_KEY })
            })?;
            Ok((take || !regs.flag(Flag::Zero)).then_some(regs.ax()))
        })
    }

    /// Gives a stacked key the time to pass through a hooked INT 9.
    fn await_stacked_key(&mut self) -> DosResult<()> {
        self.repeat((), |dos, ()| {
            match dos.keep(|dos| dos.machine.pc.must_wait_for_key(dos.regs.ss_sp()))? {
                true => dos.halt().map(ControlFlow::Continue),
                false => Ok(ControlFlow::Break(())),
            }
        })
    }

    /// A key without a character reads as a zero and its scan code. The two exceptions are DOS's.
    fn key_bytes(&self, key: u16) -> Vec<u8> {
        let bytes = match key.to_le_bytes() {
            _ if key == CTRL_BREAK => vec![CTRL_C],
            _ if key == CTRL_PRINT_SCREEN => vec![CTRL_P],
            [0 | GREY_KEY, scan @ 1..=u8::MAX] => vec![0, scan],
            [character, _] => vec![character],
        };
        self.kernel().console.definitions.get(&bytes).cloned().unwrap_or(bytes)
    }

    /// CON's request 5, the read that leaves the byte where it is.
    pub(crate) fn peek_keyboard(&mut self) -> DosResult<Option<u8>> {
        self.once(|dos| {
            let console = &dos.kernel().console;
            if let Some(byte) =
                console.break_pending.then_some(CTRL_C).or(console.typed.front().copied())
            {
                return Ok(Some(byte));
            }
            Ok(dos.bios_key(false)?.and_then(|key| dos.key_bytes(key).first().copied()))
        })
    }

    /// One byte of CON's request 4, which waits.
    pub(crate) fn take_keyboard(&mut self) -> DosResult<u8> {
        self.repeat((), |dos, ()| {
            if dos.keep(|dos| dos.take_break())? {
                return Ok(ControlFlow::Break(CTRL_C));
            }
            if dos.keep(|dos| dos.kernel().console.typed.is_empty())? {
                if dos.bios_key(false)?.is_none() {
                    return dos.sleep(Stream::Input).map(ControlFlow::Continue);
                }
                let bytes = dos.bios_key(true)?.map(|key| dos.key_bytes(key));
                dos.kernel_mut().console.typed.extend(bytes.unwrap_or_default());
            }
            let byte = dos.kernel_mut().console.typed.pop_front();
            Ok(byte.map_or(ControlFlow::Continue(()), ControlFlow::Break))
        })
    }

    /// Ctrl-Break also leaves an empty key in the BIOS buffer, which must not count again.
    pub(super) fn take_break(&mut self) -> bool {
        let pressed = std::mem::take(&mut self.kernel_mut().console.break_pending);
        if pressed && self.buffered_key() == Some(CTRL_BREAK) {
            self.machine.pc.take_buffered_key();
        }
        pressed
    }

    /// CON's request 7. Stacked and piped keys stay: they stand for what will be typed later.
    pub(crate) fn flush_keyboard(&mut self) {
        self.kernel_mut().console.typed.clear();
        if !self.machine.pc.buffer_has_stacked_key() {
            self.set(ring_head(), self.get(ring_tail()));
        }
    }

    /// Lets resident programs work through INT 28h.
    pub(super) fn offer_idle_time(&mut self) -> DosResult<()> {
        self.once(|dos| {
            if dos.is_hooked(IDLE, Stub::Ignore) && dos.get(SwapArea::THE.in_critical_error()) == 0
            {
                dos.call_vector(IDLE, |_| {})?;
            }
            Ok(())
        })
    }

    /// Waits for the next interrupt, or for `stream` to have data.
    pub(crate) fn sleep(&mut self, stream: Stream) -> DosResult<()> {
        self.offer_idle_time()?;
        self.once(|dos| Ok(dos.machine.pc.await_input(dos.world.host(), Some(stream))?))?;
        self.halt()
    }

    fn halt(&mut self) -> DosResult<()> {
        self.call_guest(Entry::Sleep, Stack::Kernel(self.kernel_stack()), self.regs).map(drop)
    }
}
