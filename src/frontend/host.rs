//! The front end's answers to the machine.

use std::time::Duration;

use rundos_cpu::Cpu;
use rundos_fs::Pause;
use rundos_pc::{
    Controller, Host, HostEvent, Output, Readiness, Screen, SeekOrigin, StopRequest, Stream,
    StreamError,
};
use rundos_sound::Batch;
use rustix::event::PollFlags;
use rustix::fs::SeekFrom;

use super::Frontend;
use super::descriptor::{Kind, await_any};

/// A busy guest polls far more often than anyone types.
const COLLECTION_INTERVAL: Duration = Duration::from_millis(2);
/// A signal that comes just before a wait is noticed after this at the latest.
const LONGEST_WAIT: Duration = Duration::from_millis(250);
const BELL: u8 = 7;

impl Frontend {
    fn stop(&self) -> Option<StopRequest> {
        self.watchdog.stop().or(self.events.quit.then_some(StopRequest::Interrupted))
    }

    fn note_pause(&mut self) {
        self.pauses += 1;
        self.pause = Some(match self.awaits_data {
            true => Pause::ForData,
            false if self.display.has_keyboard() => Pause::ForTyping,
            false => Pause::ForPipedKeys,
        });
        self.streams.show_prompt(&self.watchdog);
    }

    fn collect(&mut self) {
        self.display.collect(self.code_page, &mut self.events);
        self.next_collection = self.watchdog.elapsed() + COLLECTION_INTERVAL;
    }
}

impl Host for Frontend {
    fn elapsed(&mut self) -> u64 {
        self.watchdog.elapsed().as_nanos() as u64
    }

    fn poll_event(&mut self) -> Option<HostEvent> {
        // A stop stands until the run ends, but a caller that drains events must get to the end.
        if std::mem::take(&mut self.has_just_stopped) {
            return None;
        }
        if self.watchdog.elapsed() >= self.next_collection {
            self.collect();
        }
        let stop = self.stop();
        self.has_just_stopped = stop.is_some();
        // Only once, before DOS closes the files that the program has not finished.
        if stop == Some(StopRequest::Signal(libc::SIGHUP))
            && !std::mem::replace(&mut self.has_hung_up, true)
        {
            self.pause = Some(self.pause.map_or(Pause::HungUp, |_| Pause::ForTyping));
        }
        stop.map(HostEvent::Stop).or_else(|| self.events.pop())
    }

    fn has_keyboard(&mut self) -> bool {
        self.display.has_keyboard() || !self.events.is_empty()
    }

    fn wait(&mut self, nanos: u64, stream: Option<Stream>) {
        self.flush();
        let code_page = self.code_page;
        let reader = stream.and_then(|stream| self.streams.reader(stream));
        let next = reader.map(|reader| (reader.peek(code_page), &*reader));
        let source = match next {
            Some((Readiness::Ready(_), _)) => return,
            Some((Readiness::Pending, reader)) => reader.descriptor(),
            _ => None,
        };
        if stream == Some(Stream::Input) {
            self.display.want_keys();
        }
        self.display.collect(code_page, &mut self.events);
        if self.events.is_empty() && !self.events.quit && self.watchdog.stop().is_none() {
            let limits = [self.watchdog.time_left(), self.display.patience(), Some(LONGEST_WAIT)];
            let limit = limits.into_iter().flatten().fold(Duration::from_nanos(nanos), Ord::min);
            await_any(source.into_iter().chain(self.display.key_source()), PollFlags::IN, limit);
            self.collect();
        }
    }

    fn read(&mut self, stream: Stream, buffer: &mut [u8]) -> Readiness<usize> {
        let reader = self.streams.reader(stream);
        let read = reader.map_or(Readiness::End, |reader| reader.read(buffer, self.code_page));
        if stream == Stream::Input {
            self.awaits_data = read == Readiness::Pending;
            if let Readiness::Ready(count) = read {
                self.streams.note_input(&buffer[..count]);
            }
        }
        read
    }

    fn peek(&mut self, stream: Stream) -> Readiness<u8> {
        self.streams.reader(stream).map_or(Readiness::End, |reader| reader.peek(self.code_page))
    }

    fn write(&mut self, stream: Stream, data: &[u8]) -> Result<usize, StreamError> {
        let writer = self.streams.writer(stream, &self.watchdog).ok_or(StreamError::Unattached)?;
        if matches!(stream, Stream::Output | Stream::Error) && writer.kind() == Some(Kind::Terminal)
        {
            if self.display.shows_screen() {
                if data.contains(&BELL) {
                    self.display.terminal.write(&[BELL], &self.watchdog);
                }
                return Ok(data.len());
            }
            self.is_mid_line = data.last().map_or(self.is_mid_line, |&last| last != b'\n');
        }
        if stream == Stream::Output && !self.has_printed {
            self.has_printed = !data.trim_ascii().is_empty();
        }
        writer.write(data, self.code_page, &self.watchdog)
    }

    fn seek(&mut self, stream: Stream, origin: SeekOrigin, offset: i64) -> Option<u64> {
        let target = match origin {
            SeekOrigin::Start => SeekFrom::Start(offset.try_into().ok()?),
            SeekOrigin::Current => SeekFrom::Current(offset),
            SeekOrigin::End => SeekFrom::End(offset),
        };
        self.flush();
        match stream {
            Stream::Input => self.streams.reader(stream)?.seek(target, self.code_page),
            _ => self.streams.writer(stream, &self.watchdog)?.seek(target),
        }
    }

    fn truncate(&mut self, stream: Stream) {
        self.flush();
        if let Some(writer) = self.streams.writer(stream, &self.watchdog) {
            writer.truncate();
        }
    }

    fn present(&mut self, screen: &Screen<'_>) {
        self.flush();
        self.display.present(screen, &self.watchdog);
        self.audio.rest_if_silent();
        self.report_problems();
    }

    fn play(&mut self, batch: &Batch, cpu: &Cpu) {
        self.audio.play(batch, &cpu.memory, self.display.window.is_some(), &self.watchdog);
    }

    fn signal(&mut self, output: Output) {
        match output {
            Output::CodePage(code_page) => self.code_page = code_page,
            Output::AwaitsInput => self.note_pause(),
        }
    }

    fn controller(&mut self) -> Option<Controller> {
        self.display.controllers.as_mut()?.state()
    }

    fn stop_request(&mut self) -> Option<StopRequest> {
        self.stop()
    }

    fn notice(&mut self, message: &str) {
        self.tell(message);
    }
}
