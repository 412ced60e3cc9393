//! Host pipes and files on the standard handles.
//!
//! DOS makes its pipes of temporary files, so programs expect a pipe to behave as one: a read is
//! short only at the end, and they may seek in it.

use std::ops::ControlFlow;
use std::sync::Arc;

use rundos_pc::{Fault, Readiness, Route, SeekOrigin, Stream, StreamError};

use super::Input;
use crate::runtime::Dos;
use crate::{DosError, DosResult, Flow, StopReason};

/// How far back a program can seek in a pipe.
const HISTORY: usize = 0x1_0000;
/// How far ahead it can, and so how long a pipe it can measure.
const MAX_AHEAD: usize = 16 << 20;

/// The part of standard input that has been taken from the host and that a seek can still reach.
#[derive(Clone, Default)]
pub(super) struct PipedInput {
    bytes: Arc<Vec<u8>>,
    /// How many bytes came before `bytes`.
    dropped: u64,
    next: usize,
    /// Where the program has sought to, if that is out of reach.
    astray: Option<u64>,
    /// The last key was a CR, so an LF would be the same Enter.
    after_return: bool,
}

impl PipedInput {
    fn unread(&self) -> &[u8] {
        &self.bytes[self.next..]
    }

    fn take(&mut self, count: usize) -> Vec<u8> {
        let taken = self.unread()[..count.min(self.unread().len())].to_vec();
        self.next += taken.len();
        if self.next > 2 * HISTORY && self.unread().len() < HISTORY {
            let excess = self.next - HISTORY;
            Arc::make_mut(&mut self.bytes).drain(..excess);
            self.dropped += excess as u64;
            self.next = HISTORY;
        }
        taken
    }
}

fn write_failure(error: StreamError) -> Flow {
    match error {
        StreamError::Closed => Fault::OutputClosed.into(),
        StreamError::Unattached => DosError::NotReady.into(),
        StreamError::Failed => DosError::WriteFault.into(),
    }
}

impl Dos<'_> {
    /// Takes from the host what it has, up to `wanted` unread bytes in all.
    fn fetch(&mut self, wanted: usize) -> Readiness<()> {
        while let missing @ 1.. = wanted.saturating_sub(self.kernel().console.piped.unread().len())
        {
            let mut buffer = vec![0; missing.min(HISTORY)];
            match self.world.host().read(Stream::Input, &mut buffer) {
                Readiness::Ready(count) => {
                    Arc::make_mut(&mut self.kernel_mut().console.piped.bytes)
                        .extend(&buffer[..count]);
                }
                Readiness::Pending => return Readiness::Pending,
                Readiness::End => return Readiness::End,
            }
        }
        Readiness::Ready(())
    }

    fn fetch_waiting(&mut self, wanted: usize) -> DosResult<()> {
        self.repeat((), |dos, ()| match dos.keep(|dos| dos.fetch(wanted))? {
            Readiness::Pending => dos.sleep_for_data(Stream::Input).map(ControlFlow::Continue),
            _ => Ok(ControlFlow::Break(())),
        })
    }

    /// As [`Self::sleep`], for a reader to whom the end of the stream is no fault.
    pub(crate) fn sleep_for_data(&mut self, stream: Stream) -> DosResult<()> {
        match self.sleep(stream) {
            Err(flow) if flow.is_end_of_input() => Ok(()),
            slept => slept,
        }
    }

    fn next_piped(&mut self) -> Readiness<u8> {
        match self.kernel().console.piped.unread().first() {
            Some(&byte) => Readiness::Ready(byte),
            None => self.world.host().peek(Stream::Input),
        }
    }

    fn take_piped(&mut self) -> Option<u8> {
        self.fetch(1);
        self.kernel_mut().console.piped.take(1).pop()
    }

    /// Drops the LF of a CR LF whose CR was read as Enter.
    fn finish_enter(&mut self) {
        if self.kernel().console.piped.after_return
            && let Readiness::Ready(byte) = self.next_piped()
        {
            if byte == b'\n' {
                self.take_piped();
            }
            self.kernel_mut().console.piped.after_return = false;
        }
    }

    pub(super) fn peek_piped(&mut self) -> Readiness<u8> {
        self.finish_enter();
        self.next_piped()
    }

    pub(super) fn take_piped_key(&mut self) -> Option<u8> {
        let byte = self.take_piped()?;
        self.kernel_mut().console.piped.after_return = byte == b'\r';
        self.finish_enter();
        Some(if byte == b'\n' { b'\r' } else { byte })
    }

    /// Function 3Fh on a standard stream.
    pub(crate) fn read_stream(&mut self, stream: Stream, count: u16) -> DosResult<Vec<u8>> {
        // The host has opened it for writing. DJGPP's `fstat` reads it to see if it is a program.
        if stream != Stream::Input {
            return Ok(Vec::new());
        }
        if self.once(|dos| Ok(dos.keys_waiting() || dos.has_cooked_input()))? {
            return match self.read_cooked(Input::Console, count) {
                // Editing keys alone make no line, and the end of a file is no fault.
                Err(flow) if flow.is_end_of_input() => Ok(Vec::new()),
                line => line,
            };
        }
        if self.kernel().console.piped.astray.is_some() {
            return Err(StopReason::PipeSeek.into());
        }
        self.finish_enter();
        self.fetch_waiting(count.into())?;
        Ok(self.kernel_mut().console.piped.take(count.into()))
    }

    /// Function 40h on a standard stream. Writing nothing cuts a file, as it does in DOS.
    pub(crate) fn write_stream(&mut self, stream: Stream, bytes: &[u8]) -> DosResult<usize> {
        if stream == Stream::Input {
            return self.print(Stream::Output, bytes).map(|()| bytes.len());
        }
        if bytes.is_empty() {
            self.world.host().truncate(stream);
            return Ok(0);
        }
        let written = self.write_host((stream, Route::Handle), bytes);
        if self.config().mirror_output {
            self.show(bytes);
        }
        written
    }

    pub(super) fn write_host(&mut self, to: (Stream, Route), bytes: &[u8]) -> DosResult<usize> {
        self.machine.pc.write_output(to, bytes, self.world.host()).map_err(write_failure)
    }

    /// Call this when a program ends: the next may print in another way.
    pub(crate) fn end_output(&mut self) {
        // The program is past caring, and the host reports lost output itself.
        self.machine.pc.end_output(self.world.host()).ok();
    }

    /// Function 42h. Run-time libraries seek about without reading, so only a read can go astray.
    pub(crate) fn seek_stream(
        &mut self,
        stream: Stream,
        origin: SeekOrigin,
        offset: i32,
    ) -> DosResult<u32> {
        let sought = self.keep(|dos| dos.world.host().seek(stream, origin, offset.into()))?;
        if let Some(position) = sought {
            if stream == Stream::Input {
                self.kernel_mut().console.piped = PipedInput::default();
            }
            return Ok(position as u32);
        }
        if stream != Stream::Input {
            return Ok(0);
        }
        let piped = &self.kernel().console.piped;
        let here = piped.next as i64;
        let target = match origin {
            SeekOrigin::Start => i64::from(offset) - piped.dropped as i64,
            SeekOrigin::Current => {
                piped.astray.map_or(here, |at| at as i64 - piped.dropped as i64) + i64::from(offset)
            }
            SeekOrigin::End => {
                self.fetch_waiting(MAX_AHEAD)?;
                self.kernel().console.piped.bytes.len() as i64 + i64::from(offset)
            }
        };
        self.fetch_waiting(usize::try_from(target - here).unwrap_or(0).min(MAX_AHEAD))?;
        let piped = &mut self.kernel_mut().console.piped;
        let is_cut_off = piped.unread().len() >= MAX_AHEAD && target > piped.bytes.len() as i64;
        let position = piped.dropped.checked_add_signed(target);
        piped.astray = position.filter(|_| target < 0 || is_cut_off);
        if let (Ok(target), None) = (usize::try_from(target), piped.astray) {
            piped.next = target.min(piped.bytes.len());
        }
        Ok(piped.astray.unwrap_or(piped.dropped + piped.next as u64) as u32)
    }
}
