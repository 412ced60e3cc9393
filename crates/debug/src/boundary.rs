//! Stands between a live machine and the outside, to note what it shows and to hold events back.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rundos_cpu::Cpu;
use rundos_dos::{Location, Machine, PendingRead, World};
use rundos_fs::Drive;
use rundos_fs::text::Choice;
use rundos_pc::{
    Controller, Host, HostEvent, Output, Readiness, Screen, SeekOrigin, StopRequest, Stream,
    StreamError,
};
use rundos_sound::Batch;

use crate::Outside;
use crate::recording::{Note, Outbox, Shown};

pub(crate) struct Boundary<'w> {
    pub outside: &'w mut dyn Outside,
    /// Set while a recording is being saved.
    pub outbox: Option<Outbox>,
    /// Ctrl-C was diverted here for a debugger that has gone, so it is a request to stop again.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Events that were taken from the outside in looking for a request to stop.
    early_events: VecDeque<HostEvent>,
    stop: Option<StopRequest>,
}

impl<'w> Boundary<'w> {
    pub fn new(outside: &'w mut dyn Outside) -> Self {
        Self { outside, outbox: None, interrupt: None, early_events: VecDeque::new(), stop: None }
    }

    fn outside_event(&mut self) -> Option<HostEvent> {
        let event = match self.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            true => HostEvent::Stop(StopRequest::Interrupted),
            false => self.outside.host().poll_event()?,
        };
        if let HostEvent::Stop(request) = event {
            self.stop = Some(request);
        }
        Some(event)
    }

    /// Whether the user wants the run to end, asked apart from the machine's own polls.
    pub fn look_for_stop(&mut self, keeps_events: bool) -> Option<StopRequest> {
        while self.stop.is_none()
            && let Some(event) = self.outside_event()
        {
            self.early_events.extend(keeps_events.then_some(event));
        }
        self.stop
    }

    fn show(&self, shown: Shown) {
        if let Some(outbox) = &self.outbox {
            outbox.add(Note::Shown(shown));
        }
    }

    fn show_on(&self, stream: Stream, shown: Shown) {
        if matches!(stream, Stream::Output | Stream::Error) {
            self.show(shown);
        }
    }
}

impl World for Boundary<'_> {
    fn host(&mut self) -> &mut dyn Host {
        self
    }

    fn drive(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        self.outside.drive(drive)
    }

    fn note_path(&mut self, machine: &Machine, location: &Location) {
        self.outside.note_path(machine, location);
    }

    fn note_dead_end(&mut self, origin: (u8, usize), path: &[u8]) {
        self.outside.note_dead_end(origin, path);
    }

    fn reads_next(&mut self, fork: &dyn Fn() -> Machine, handle: u16) -> bool {
        self.outside.reads_next(fork, handle)
    }

    fn choose_view(&mut self, read: &PendingRead) -> Result<Choice, StopRequest> {
        self.outside.choose_view(read)
    }
}

impl Host for Boundary<'_> {
    fn elapsed(&mut self) -> u64 {
        self.outside.host().elapsed()
    }

    fn poll_event(&mut self) -> Option<HostEvent> {
        self.early_events.pop_front().or_else(|| self.outside_event())
    }

    fn has_keyboard(&mut self) -> bool {
        self.outside.host().has_keyboard()
    }

    fn wait(&mut self, nanos: u64, stream: Option<Stream>) {
        if self.early_events.is_empty() {
            self.outside.host().wait(nanos, stream);
        }
    }

    fn read(&mut self, stream: Stream, buffer: &mut [u8]) -> Readiness<usize> {
        self.outside.host().read(stream, buffer)
    }

    fn peek(&mut self, stream: Stream) -> Readiness<u8> {
        self.outside.host().peek(stream)
    }

    fn write(&mut self, stream: Stream, data: &[u8]) -> Result<usize, StreamError> {
        let count = self.outside.host().write(stream, data)?;
        self.show_on(stream, Shown::Write(stream, &data[..count]));
        Ok(count)
    }

    fn seek(&mut self, stream: Stream, origin: SeekOrigin, offset: i64) -> Option<u64> {
        let position = self.outside.host().seek(stream, origin, offset)?;
        self.show_on(stream, Shown::Seek(stream, origin, offset));
        Some(position)
    }

    fn truncate(&mut self, stream: Stream) {
        self.show_on(stream, Shown::Truncate(stream));
        self.outside.host().truncate(stream);
    }

    fn present(&mut self, screen: &Screen<'_>) {
        self.outside.host().present(screen);
    }

    /// The note names bytes in memory, so it cannot wait in the outbox.
    fn play(&mut self, batch: &Batch, cpu: &Cpu) {
        if let Some(outbox) = &self.outbox {
            outbox.add(Note::Shown(Shown::Sound(Cow::Borrowed(batch))));
            outbox.post(cpu);
        }
        self.outside.host().play(batch, cpu);
    }

    fn signal(&mut self, output: Output) {
        self.show(Shown::Signal(output));
        self.outside.host().signal(output);
    }

    fn notice(&mut self, message: &str) {
        self.show(Shown::Message(message));
        self.outside.host().notice(message);
    }

    fn controller(&mut self) -> Option<Controller> {
        self.outside.host().controller()
    }

    fn stop_request(&mut self) -> Option<StopRequest> {
        self.look_for_stop(true)
    }
}
