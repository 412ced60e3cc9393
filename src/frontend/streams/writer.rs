//! A buffered output stream.

use std::cell::RefCell;
use std::os::fd::AsFd;
use std::rc::Rc;
use std::time::{Duration, Instant};
use std::{io, mem};

use rundos_pc::StreamError;
use rundos_roms::CodePage;
use rustix::event::PollFlags;
use rustix::fs::{OFlags, SeekFrom, fcntl_getfl, ftruncate, seek, tell};
use rustix::io::Errno;

use super::paths::HostPaths;
use super::text::Encoder;
use crate::frontend::descriptor::{Descriptor, Kind, await_any};
use crate::frontend::watchdog::Watchdog;

const BUFFER_SIZE: usize = 32 * 1024;
/// The host never mixes a write of this size to a pipe with those of other processes.
const ATOMIC_SIZE: usize = libc::PIPE_BUF;
/// How long a terminal goes without the start of a line, such as a progress report.
const LINE_PATIENCE: Duration = Duration::from_millis(500);
/// How long a reader gets to take what is left, once the run should be over.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Writes are not buffered until one has worked, so that the guest sees its own error.
    Unproven,
    Working,
    Broken(StreamError),
}

/// A build's output goes out in whole lines, so that paths in it can be found and parallel runs do
/// not cut into each other.
pub struct Lines {
    paths: Rc<RefCell<HostPaths>>,
    is_error_stream: bool,
    page: CodePage,
    unfinished: String,
    begun: Instant,
}

impl Lines {
    pub fn new(paths: &Rc<RefCell<HostPaths>>, is_error_stream: bool) -> Self {
        let (paths, page, begun) = (Rc::clone(paths), CodePage::default(), Instant::now());
        Self { paths, is_error_stream, page, unfinished: String::new(), begun }
    }

    fn add(&mut self, text: &str, output: &mut Vec<u8>) {
        for piece in text.split_inclusive('\n') {
            if self.unfinished.is_empty() {
                self.begun = Instant::now();
            }
            self.unfinished.push_str(piece);
            if piece.ends_with('\n') || self.unfinished.len() > BUFFER_SIZE {
                self.release(output);
            }
        }
    }

    fn release(&mut self, output: &mut Vec<u8>) {
        let line = mem::take(&mut self.unfinished);
        if !line.is_empty() {
            output.extend(
                self.paths.borrow_mut().show(&line, self.is_error_stream, self.page).bytes(),
            );
        }
    }
}

pub struct Writer {
    name: String,
    /// Without a host stream, the buffer is the captured output.
    host: Option<(Descriptor, Kind)>,
    buffer: Vec<u8>,
    encoder: Option<Encoder>,
    pub lines: Option<Lines>,
    state: State,
    /// The first error that lost output, until the front end reports it.
    pub problem: Option<String>,
    pub has_failed: bool,
}

impl Writer {
    pub fn new(
        name: impl Into<String>,
        host: Option<(Descriptor, Kind)>,
        encoder: Option<Encoder>,
    ) -> Self {
        let (name, buffer, state) = (name.into(), Vec::new(), State::Unproven);
        Self { name, host, buffer, encoder, lines: None, state, problem: None, has_failed: false }
    }

    pub fn kind(&self) -> Option<Kind> {
        self.host.as_ref().map(|&(_, kind)| kind)
    }

    pub fn is_text(&self) -> bool {
        self.encoder.is_some()
    }

    pub fn write(
        &mut self,
        data: &[u8],
        code_page: CodePage,
        watchdog: &Watchdog,
    ) -> Result<usize, StreamError> {
        match (&mut self.encoder, &mut self.lines) {
            (Some(encoder), Some(lines)) => {
                let mut text = Vec::new();
                encoder.encode(data, code_page, &mut text);
                lines.paths.borrow_mut().advance(data.len());
                lines.page = code_page;
                lines.add(&String::from_utf8_lossy(&text), &mut self.buffer);
            }
            (Some(encoder), None) => encoder.encode(data, code_page, &mut self.buffer),
            (None, _) => self.buffer.extend_from_slice(data),
        }
        let must_flush = self.state != State::Working || self.buffer.len() >= BUFFER_SIZE;
        let unwritten = if must_flush { self.flush(watchdog) } else { 0 };
        match self.state {
            State::Broken(error) => Err(error),
            _ => Ok(data.len().saturating_sub(unwritten)),
        }
    }

    pub fn release_line(&mut self) {
        self.lines.iter_mut().for_each(|lines| lines.release(&mut self.buffer));
    }

    pub fn release_stale_line(&mut self) {
        let is_stale = |lines: &Lines| lines.begun.elapsed() > LINE_PATIENCE;
        if self.kind() == Some(Kind::Terminal) && self.lines.as_ref().is_some_and(is_stale) {
            self.release_line();
        }
    }

    /// Adds bytes of our own, which are never converted.
    pub fn append(&mut self, bytes: &[u8]) {
        self.release_line();
        self.buffer.extend_from_slice(bytes);
    }

    /// Empties the buffer, and returns how much of it could not be written.
    pub fn flush(&mut self, watchdog: &Watchdog) -> usize {
        let Some((descriptor, _)) = self.host.as_ref().filter(|_| !self.buffer.is_empty()) else {
            return 0;
        };
        // Whoever reads this output may look at the files that were written before it.
        rundos_fs::write_pending();
        let (mut rest, mut outcome) = (&self.buffer[..], Ok(()));
        while !rest.is_empty() && outcome.is_ok() && !matches!(self.state, State::Broken(_)) {
            let atomic = rest.get(..ATOMIC_SIZE).filter(|_| self.lines.is_some());
            let line_end = atomic.and_then(|start| start.iter().rposition(|&byte| byte == b'\n'));
            let length = line_end.map_or(rest.len(), |at| at + 1);
            let mut part = &rest[..length];
            outcome =
                write_all(descriptor, &mut part, watchdog).map(|()| self.state = State::Working);
            rest = &rest[length - part.len()..];
        }
        let unwritten = rest.len();
        self.buffer.clear();
        if let Err(error) = outcome {
            self.fail(error);
        }
        unwritten
    }

    fn fail(&mut self, error: Errno) {
        self.state = State::Broken(match error {
            Errno::PIPE | Errno::CONNRESET => StreamError::Closed,
            Errno::IO if self.kind() == Some(Kind::Terminal) => StreamError::Closed,
            _ => StreamError::Failed,
        });
        match error {
            // The run is stopping, and that is the news.
            Errno::TIMEDOUT => return,
            Errno::NOSPC | Errno::DQUOT | Errno::FBIG => self.state = State::Unproven,
            _ if self.state == State::Broken(StreamError::Closed) => return,
            _ => {}
        }
        if !mem::replace(&mut self.has_failed, true) {
            self.problem = Some(format!("cannot write {}: {}", self.name, io::Error::from(error)));
        }
    }

    /// A file in which offsets mean what the guest takes them to mean.
    fn plain_file(&self) -> Option<&Descriptor> {
        let (descriptor, kind) = self.host.as_ref()?;
        (*kind == Kind::File && self.encoder.is_none()).then_some(descriptor)
    }

    /// The buffer must have been flushed.
    pub fn seek(&self, target: SeekFrom) -> Option<u64> {
        seek(self.plain_file()?, target).ok()
    }

    /// The buffer must have been flushed.
    pub fn truncate(&mut self) {
        let Some(file) = self.plain_file() else { return };
        // After `>>` the position can be 0, though every write goes to the end.
        if fcntl_getfl(file).is_ok_and(|flags| !flags.contains(OFlags::APPEND))
            && let Err(error) = tell(file).and_then(|position| ftruncate(file, position))
        {
            self.fail(error);
        }
    }

    pub fn end_text(&mut self) {
        self.release_line();
        if let Some(encoder) = &mut self.encoder {
            encoder.finish(&mut self.buffer);
        }
    }

    pub fn take_captured(&mut self) -> Vec<u8> {
        mem::take(&mut self.buffer)
    }
}

/// Writes until `rest` is empty. A reader that stalls after the run should have ended times out.
pub fn write_all(
    descriptor: impl AsFd,
    rest: &mut &[u8],
    watchdog: &Watchdog,
) -> Result<(), Errno> {
    let mut stopping_since = None;
    while !rest.is_empty() {
        if watchdog.stop().is_some()
            && stopping_since.get_or_insert_with(Instant::now).elapsed() > GRACE
        {
            return Err(Errno::TIMEDOUT);
        }
        match rustix::io::write(&descriptor, rest) {
            Ok(0) => return Err(Errno::NOSPC),
            Ok(count) => *rest = &rest[count..],
            Err(Errno::INTR) => {}
            Err(Errno::AGAIN) => _ = await_any([descriptor.as_fd()], PollFlags::OUT, GRACE / 10),
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
