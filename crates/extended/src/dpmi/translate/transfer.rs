//! Reads and writes of any length, in pieces that fit the transfer buffer.

use rundos_cpu::{FarPtr, Flag, Memory, Registers};
use rundos_dos::DosError;

use super::buffers::LARGEST_LOAN;
use super::{Answer, Prepared, Shortcut, Translation};
use crate::dpmi::Host;
use crate::dpmi::client_memory::Span;
use crate::dpmi::dos_memory::DOS_VECTOR;
use crate::dpmi::places::{DS_EDX, Reg};

pub const READ: u8 = 0x3F;
pub const WRITE: u8 = 0x40;
/// DOS can reach what lies below here by itself.
const CONVENTIONAL_END: u32 = 0xA_0000;
const LARGEST_DIRECT_PIECE: u32 = 0xFFF0;

#[derive(Clone, Copy)]
pub struct Transfer {
    /// The client's buffer.
    span: Span,
    done: u32,
    /// The length of the piece that DOS has.
    piece: u16,
    /// Where that piece is, unless DOS works on the client's own memory.
    copy: Option<FarPtr>,
}

impl Host<'_> {
    /// A read may name more room than its segment has, since the file may end before it does.
    pub(super) fn start_transfer(&mut self, call: &mut Translation) -> Prepared {
        let count = self.sized(self.regs().ecx());
        let span = self.span(self.take(DS_EDX), count);
        if span.length < count && (span.length == 0 || call.regs.ah() == WRITE) {
            return Err(Shortcut::Failed(DosError::AccessDenied));
        }
        self.prepare_piece(call, span, 0)
    }

    fn prepare_piece(&mut self, call: &mut Translation, span: Span, done: u32) -> Prepared {
        let (start, left) = (span.start.wrapping_add(done), span.length - done);
        let (piece, copy) = if start.saturating_add(left) <= CONVENTIONAL_END {
            (left.min(LARGEST_DIRECT_PIECE) as u16, None)
        } else {
            let piece = left.min(call.room().min(LARGEST_LOAN).into()) as u16;
            (piece, Some(self.reserve(call, piece.into())?))
        };
        if let Some(copy) = copy.filter(|_| call.regs.ah() == WRITE) {
            self.move_piece(start, copy.linear(), piece);
        }
        call.regs.set_ds_dx(copy.unwrap_or(FarPtr::new((start / 16) as u16, start as u16 % 16)));
        call.regs.set_cx(piece);
        call.answer = Answer::Transfer(Transfer { span, done, piece, copy });
        Ok(())
    }

    /// The log gets a copy as such, so that a debugger can follow the bytes. The VGA has to see each.
    fn move_piece(&mut self, from: u32, to: u32, length: u16) {
        if from.max(to) >= Memory::LOW_SIZE {
            self.memory_mut().copy(from, to, length.into());
        } else {
            let bytes = self.read_span(Span { start: from, length: length.into() });
            self.pc.write_as_processor(to, &bytes);
        }
    }

    pub(super) fn continue_transfer(&mut self, transfer: Transfer, returned: &Registers) {
        let Transfer { span, done, piece, copy } = transfer;
        let has_failed = returned.flag(Flag::Carry);
        let count = if has_failed { 0 } else { returned.ax().min(piece) };
        if let Some(copy) = copy.filter(|_| self.regs().ah() == READ) {
            self.move_piece(copy.linear(), span.start.wrapping_add(done), count);
        }
        let done = done + u32::from(count);
        if count == piece && done < span.length {
            return self.send(DOS_VECTOR, |host, call| host.prepare_piece(call, span, done));
        }
        let (result, is_wide) =
            (if has_failed { returned.ax().into() } else { done }, self.client().is_wide);
        Reg::A.set_sized(self.regs_mut(), result, is_wide);
        self.regs_mut().set_flag(Flag::Carry, has_failed);
    }
}
