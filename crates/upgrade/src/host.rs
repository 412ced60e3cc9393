//! The host's side of the boundary.

use rundos_pc::{
    Host, HostEvent, Output, Readiness, Screen, Script, SeekOrigin, StopRequest, Stream,
    StreamError,
};

use crate::Boundary;
use crate::questions::Question;
use crate::wire::{Wire, put_slice};

impl Host for Boundary {
    fn elapsed(&mut self) -> u64 {
        let passed = self.poll(Question::Elapsed).unwrap_or(0);
        // No run lasts a century; the limit keeps a forged clock from overflowing the machine's.
        let clock = &mut self.tape.position.clock;
        *clock = clock.saturating_add(passed).min(1 << 62);
        *clock
    }

    fn poll_event(&mut self) -> Option<HostEvent> {
        let event = self.poll(Question::Event);
        // A machine that sleeps would otherwise wait for ever on a tape that has failed.
        event.or(self.problem.is_some().then_some(HostEvent::Stop(StopRequest::Interrupted)))
    }

    fn has_keyboard(&mut self) -> bool {
        self.exchange(Question::HasKeyboard, |_| {}).unwrap_or(false)
    }

    fn read(&mut self, stream: Stream, buffer: &mut [u8]) -> Readiness<usize> {
        let request = (stream, buffer.len());
        match self.exchange::<Readiness<Vec<u8>>>(Question::ReadStream, |out| request.put(out)) {
            Some(Readiness::Ready(bytes)) => {
                self.deliver(&bytes, buffer).map_or(Readiness::End, Readiness::Ready)
            }
            Some(Readiness::Pending) => Readiness::Pending,
            Some(Readiness::End) | None => Readiness::End,
        }
    }

    fn peek(&mut self, stream: Stream) -> Readiness<u8> {
        self.exchange(Question::PeekStream, |out| stream.put(out)).unwrap_or(Readiness::End)
    }

    fn write(&mut self, stream: Stream, data: &[u8]) -> Result<usize, StreamError> {
        let answer = self.exchange::<Result<usize, StreamError>>(Question::WriteStream, |out| {
            stream.put(out);
            put_slice(data, out);
        });
        self.at_most(data.len(), answer.ok_or(StreamError::Failed)??).ok_or(StreamError::Failed)
    }

    fn seek(&mut self, stream: Stream, origin: SeekOrigin, offset: i64) -> Option<u64> {
        self.exchange(Question::SeekStream, |out| (stream, (origin, offset)).put(out))?
    }

    fn truncate(&mut self, stream: Stream) {
        self.exchange::<()>(Question::TruncateStream, |out| stream.put(out));
    }

    fn wait(&mut self, _: u64, _: Option<Stream>) {}
    fn present(&mut self, _: &Screen<'_>) {}
    fn signal(&mut self, _: Output) {}
    fn notice(&mut self, _: &str) {}

    /// Format 1 has the scheduler's questions in place of its actions.
    fn script(&mut self) -> Option<&mut dyn Script> {
        (self.tape.origin.format > 1).then_some(self)
    }
}
