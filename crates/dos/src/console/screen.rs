//! CON's output: onto the screen, and into the host's stream.

use std::ops::ControlFlow;
use std::sync::Arc;

use rundos_pc::{Route, Stream};
use rundos_roms::dos::Stub;

use super::ansi_parser::Piece;
use super::video::{TELETYPE, WRITE_CHARACTER};
use crate::DosResult;
use crate::runtime::Dos;

const GREY_ON_PAGE_0: u16 = 0x0007;
const VIDEO: u8 = 0x10;
const FAST_CONSOLE: u8 = 0x29;

impl Dos<'_> {
    /// Says whether the text that CON is given from here on comes from standard error.
    pub(crate) fn set_writing_error(&mut self, on: bool) {
        self.kernel_mut().console.writing_error = on;
    }

    fn show_piece(&mut self, piece: &Piece) {
        let text = match piece {
            Piece::Sequence(sequence) => return self.perform(sequence),
            Piece::Text(text) => text,
        };
        let (attribute, no_wrap) = (self.kernel().console.attribute, self.kernel().console.no_wrap);
        for &byte in text {
            if no_wrap && byte >= b' ' && self.cursor()[1] == self.last_cell()[1] {
                self.video(WRITE_CHARACTER | u16::from(byte), 0, 1, 0);
            } else {
                self.machine.pc.teletype_with(byte, attribute);
            }
        }
    }

    /// Puts bytes on the screen alone.
    pub(super) fn show(&mut self, bytes: &[u8]) {
        for piece in self.kernel_mut().console.parser.split(bytes) {
            self.show_piece(&piece);
        }
    }

    /// Puts bytes on the screen and in `stream`, through INT 10h if a program has hooked it.
    pub(crate) fn print(&mut self, stream: Stream, bytes: &[u8]) -> DosResult<()> {
        let (pieces, hooked) = self.once(|dos| {
            let pieces = dos.kernel_mut().console.parser.split(bytes);
            // The BIOS knows of no standard error, and of no colours.
            let plain = stream == Stream::Output && dos.kernel().console.attribute.is_none();
            Ok((Arc::new(pieces), plain && dos.machine.pc.is_hooked(VIDEO)))
        })?;
        for piece in pieces.iter() {
            match piece {
                Piece::Text(text) if hooked => self.for_each_byte(VIDEO, text)?,
                _ => self.once(|dos| dos.print_piece(stream, piece))?,
            }
        }
        Ok(())
    }

    fn print_piece(&mut self, stream: Stream, piece: &Piece) -> DosResult<()> {
        self.show_piece(piece);
        // A terminal would act on the other sequences in ways of its own, or answer them.
        match piece {
            Piece::Text(text) => self.write_host((stream, Route::Screen), text).map(drop),
            Piece::Sequence(colours) if colours.command == b'm' => {
                self.write_host((stream, Route::Screen), &colours.text).map(drop)
            }
            Piece::Sequence(_) => Ok(()),
        }
    }

    /// Hands text to INT 29h, or to the teletype function of INT 10h.
    fn for_each_byte(&mut self, vector: u8, text: &[u8]) -> DosResult<()> {
        self.repeat(0, |dos, at: &mut usize| {
            let Some(&byte) = text.get(*at) else { return Ok(ControlFlow::Break(())) };
            dos.call_vector(vector, |regs| {
                regs.set_ax(TELETYPE | u16::from(byte));
                regs.set_bx(GREY_ON_PAGE_0);
            })?;
            *at += 1;
            Ok(ControlFlow::Continue(()))
        })
    }

    /// Sends text to INT 29h if a program has taken it over, and says whether one has.
    pub(crate) fn offer_to_fast_console(&mut self, text: &[u8]) -> DosResult<bool> {
        let hooked = self.keep(|dos| dos.is_hooked(FAST_CONSOLE, Stub::FastConsole))?;
        if hooked {
            self.for_each_byte(FAST_CONSOLE, text)?;
        }
        Ok(hooked)
    }

    pub(crate) fn console_stream(&self) -> Stream {
        if self.kernel().console.writing_error { Stream::Error } else { Stream::Output }
    }

    /// INT 29h: prints AL on the console, whatever handle 1 is.
    pub(crate) fn fast_console(&mut self) -> DosResult<()> {
        self.print(self.console_stream(), &[self.regs.al()])
    }
}
