//! The host of a trial. It takes no input away, prints nothing, and has a clock of its own.

use std::cell::OnceCell;
use std::collections::VecDeque;

use rundos_fs::text::CTRL_Z;
use rundos_pc::{
    Host, HostEvent, Output, Readiness, Screen, SeekOrigin, StopRequest, Stream, StreamError,
};
use rundos_roms::CodePage;

use super::effects::Ending;
use crate::frontend::Frontend;

/// The clock moves in few large steps, so that two trials which differ by some instructions read
/// the same times.
const TICK: u64 = 55_000_000;
const WORK_PER_TICK: u64 = 10_000_000;
/// In nanoseconds of that clock.
const LONGEST_SLEEP: u64 = 60_000_000_000;
const GUESSES: usize = 8;
const MOST_OUTPUT: usize = 16 << 20;

/// What all trials of one verdict start from.
pub struct Surroundings<'a> {
    frontend: &'a Frontend,
    start: u64,
    has_keyboard: bool,
    input: Vec<u8>,
    is_all_input: bool,
    text_streams: Vec<Stream>,
}

impl<'a> Surroundings<'a> {
    pub fn of(frontend: &'a mut Frontend, page: CodePage) -> Self {
        let (start, has_keyboard) = (frontend.elapsed(), frontend.has_keyboard());
        let streams = frontend.streams();
        let (input, is_all_input) =
            streams.reader(Stream::Input).map_or((Vec::new(), true), |input| input.preview(page));
        let mut text_streams = vec![Stream::Output, Stream::Error];
        text_streams.retain(|&stream| streams.is_text(stream));
        Self { frontend, start, has_keyboard, input, is_all_input, text_streams }
    }
}

pub struct TrialHost<'a> {
    around: &'a Surroundings<'a>,
    unread: VecDeque<u8>,
    slept: u64,
    worked: u64,
    has_just_stopped: bool,
    pub written: Vec<(Stream, Vec<u8>)>,
    /// The first reason to end stands.
    ending: &'a OnceCell<Ending>,
}

impl<'a> TrialHost<'a> {
    /// With `guesses`, Enter is pressed a few times when the known input has run out.
    pub fn new(around: &'a Surroundings, guesses: bool, ending: &'a OnceCell<Ending>) -> Self {
        let (slept, worked, has_just_stopped, written) = Default::default();
        let guessed = b"\r\n".repeat(if guesses { GUESSES } else { 0 });
        let unread = [&around.input[..], &guessed].concat().into();
        Self { around, unread, slept, worked, has_just_stopped, written, ending }
    }

    pub fn note_work(&mut self, instructions: u64) {
        self.worked = instructions / WORK_PER_TICK * TICK;
    }

    pub fn end(&self, ending: Ending) {
        self.ending.get_or_init(|| ending);
    }
}

impl Host for TrialHost<'_> {
    fn elapsed(&mut self) -> u64 {
        self.around.start + self.slept + self.worked
    }

    fn poll_event(&mut self) -> Option<HostEvent> {
        if self.around.frontend.pending_stop().is_some() {
            self.end(Ending::Cut);
        }
        // A caller that drains events must get to the end.
        self.has_just_stopped = self.ending.get().is_some() && !self.has_just_stopped;
        self.has_just_stopped.then_some(HostEvent::Stop(StopRequest::Interrupted))
    }

    fn has_keyboard(&mut self) -> bool {
        self.around.has_keyboard
    }

    fn wait(&mut self, nanos: u64, _: Option<Stream>) {
        self.slept += nanos.max(1_000);
        if self.slept > LONGEST_SLEEP {
            self.end(Ending::Waited);
        }
    }

    fn read(&mut self, stream: Stream, buffer: &mut [u8]) -> Readiness<usize> {
        match self.peek(stream) {
            Readiness::Ready(_) => {
                Readiness::Ready(std::io::Read::read(&mut self.unread, buffer).unwrap_or(0))
            }
            Readiness::Pending => Readiness::Pending,
            Readiness::End => Readiness::End,
        }
    }

    fn peek(&mut self, stream: Stream) -> Readiness<u8> {
        match self.unread.front() {
            _ if stream != Stream::Input => Readiness::End,
            Some(&byte) => Readiness::Ready(byte),
            None if self.around.is_all_input => Readiness::End,
            None => Readiness::Pending,
        }
    }

    fn write(&mut self, stream: Stream, data: &[u8]) -> Result<usize, StreamError> {
        let at = self.written.iter().position(|(known, _)| *known == stream).unwrap_or_else(|| {
            self.written.push((stream, Vec::new()));
            self.written.len() - 1
        });
        let (bytes, is_text) =
            (&mut self.written[at].1, self.around.text_streams.contains(&stream));
        bytes.extend(data.iter().filter(|&&byte| !is_text || byte != CTRL_Z));
        if bytes.len() > MOST_OUTPUT {
            self.end(Ending::Cut);
        }
        Ok(data.len())
    }

    fn seek(&mut self, _: Stream, _: SeekOrigin, _: i64) -> Option<u64> {
        None
    }

    fn signal(&mut self, output: Output) {
        if output == Output::AwaitsInput {
            self.end(Ending::Waited);
        }
    }

    fn stop_request(&mut self) -> Option<StopRequest> {
        self.around.frontend.pending_stop().inspect(|_| self.end(Ending::Cut))
    }

    fn truncate(&mut self, _: Stream) {}
    fn present(&mut self, _: &Screen<'_>) {}
    fn notice(&mut self, _: &str) {}
}
