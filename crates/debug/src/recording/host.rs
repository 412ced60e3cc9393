//! The host's side of the boundary.

use rundos_pc::{
    Host, HostEvent, Output, Readiness, Screen, Script, SeekOrigin, StopRequest, Stream,
    StreamError,
};

use super::Boundary;
use super::questions::Question;
use super::wire::{Wire, put_slice};

impl Host for Boundary<'_> {
    fn elapsed(&mut self) -> u64 {
        let before = self.tape().position.clock;
        let ask = |this: &mut Self| Some(this.outside.host().elapsed().saturating_sub(before));
        let passed = self.poll(Question::Elapsed, ask).unwrap_or(0);
        // No run lasts a century; the limit keeps a forged clock from overflowing the machine's.
        let now = before.saturating_add(passed).min(1 << 62);
        self.tape().position.clock = now;
        now
    }

    fn poll_event(&mut self) -> Option<HostEvent> {
        let event = self.poll(Question::Event, |this| {
            this.tape().save_if_due();
            this.early_events.pop_front().or_else(|| this.outside_event())
        });
        // A machine that sleeps would otherwise wait for ever on a tape that has failed.
        event.or(self.signals.broken.get().then_some(HostEvent::Stop(StopRequest::Interrupted)))
    }

    fn has_keyboard(&mut self) -> bool {
        let ask = |this: &mut Self| this.outside.host().has_keyboard();
        self.exchange(Question::HasKeyboard, |_| {}, ask).unwrap_or(false)
    }

    fn wait(&mut self, nanos: u64, stream: Option<Stream>) {
        if self.is_live() && self.early_events.is_empty() {
            self.tape().save_if_due();
            self.outside.host().wait(nanos, stream);
        }
    }

    fn read(&mut self, stream: Stream, buffer: &mut [u8]) -> Readiness<usize> {
        let request = (stream, buffer.len());
        let ask = |this: &mut Self| match this.outside.host().read(stream, buffer) {
            Readiness::Ready(count) => Readiness::Ready(buffer[..count].to_vec()),
            Readiness::Pending => Readiness::Pending,
            Readiness::End => Readiness::End,
        };
        match self.exchange(Question::ReadStream, |out| request.put(out), ask) {
            Some(Readiness::Ready(bytes)) => {
                self.deliver(&bytes, buffer).map_or(Readiness::End, Readiness::Ready)
            }
            Some(Readiness::Pending) => Readiness::Pending,
            Some(Readiness::End) | None => Readiness::End,
        }
    }

    fn peek(&mut self, stream: Stream) -> Readiness<u8> {
        let ask = |this: &mut Self| this.outside.host().peek(stream);
        self.exchange(Question::PeekStream, |out| stream.put(out), ask).unwrap_or(Readiness::End)
    }

    fn write(&mut self, stream: Stream, data: &[u8]) -> Result<usize, StreamError> {
        let is_shown = self.is_replay()
            && self.tape().is_at_furthest()
            && matches!(stream, Stream::Output | Stream::Error);
        let request = |out: &mut Vec<u8>| {
            stream.put(out);
            put_slice(data, out);
        };
        let ask = |this: &mut Self| this.outside.host().write(stream, data);
        let count =
            self.exchange(Question::WriteStream, request, ask).ok_or(StreamError::Failed)??;
        let count = self.at_most(data.len(), count).ok_or(StreamError::Failed)?;
        if is_shown {
            // The recorded answer stands, and the front end reports output that it loses.
            self.outside.host().write(stream, &data[..count]).ok();
        }
        Ok(count)
    }

    fn seek(&mut self, stream: Stream, origin: SeekOrigin, offset: i64) -> Option<u64> {
        let is_shown = self.is_replay() && self.tape().is_at_furthest() && stream != Stream::Input;
        let ask = |this: &mut Self| this.outside.host().seek(stream, origin, offset);
        let request = (stream, (origin, offset));
        let position = self.exchange(Question::SeekStream, |out| request.put(out), ask)??;
        if is_shown {
            self.outside.host().seek(stream, origin, offset);
        }
        Some(position)
    }

    fn truncate(&mut self, stream: Stream) {
        let ask = |this: &mut Self| this.outside.host().truncate(stream);
        self.exchange(Question::TruncateStream, |out| stream.put(out), ask);
    }

    fn present(&mut self, screen: &Screen<'_>) {
        self.signals.time_passed.set(true);
        if self.tape().is_at_furthest() {
            self.outside.host().present(screen);
        }
    }

    fn signal(&mut self, output: Output) {
        // It does not count as a question, since how often a tone is measured varies with slices.
        if self.tape().is_at_furthest() {
            self.outside.host().signal(output);
        }
    }

    fn notice(&mut self, message: &str) {
        let is_new = self.tape().is_at_furthest();
        self.tape().count_question();
        if is_new {
            self.outside.host().notice(message);
        }
    }

    fn script(&mut self) -> Option<&mut dyn Script> {
        self.tape().has_turns().then_some(self)
    }
}
