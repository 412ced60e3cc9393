//! The standard streams and the files attached to ports.

mod diagnostics;
mod gnu;
mod paths;
mod reader;
mod source;
mod text;
mod writer;

use std::cell::RefCell;
use std::fs::OpenOptions;
use std::io;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use rundos_pc::Stream;
use rustix::stdio;

pub use self::diagnostics::ReadLines;
pub use self::paths::{HostPaths, Known};
use self::reader::Reader;
use self::source::Source;
use self::text::Encoder;
pub use self::writer::write_all;
use self::writer::{Lines, Writer};
use super::descriptor::{Descriptor, Kind};
use super::options::{Port, StandardStreams};
use super::watchdog::Watchdog;

const STANDARD_INPUT: &str = "standard input";
const STANDARD_OUTPUTS: [(Stream, &str); 2] =
    [(Stream::Output, "standard output"), (Stream::Error, "standard error")];

pub struct Streams {
    readers: Vec<(Stream, Reader)>,
    writers: Vec<(Stream, Writer)>,
    /// The only writer with anything in its buffer, which keeps all output in order.
    current: usize,
    paths: Option<Rc<RefCell<HostPaths>>>,
    /// What handles 0, 1 and 2 are; streams in memory count as pipes.
    pub standard_kinds: [Kind; 3],
}

impl Streams {
    pub fn new(standard: &StandardStreams, text: bool) -> Self {
        let (readers, writers) = (Vec::new(), Vec::new());
        let mut streams =
            Self { readers, writers, current: 0, paths: None, standard_kinds: [Kind::Pipe; 3] };
        let (source, outputs) = match standard {
            StandardStreams::Memory { input } => (Source::from_bytes(input.clone()), [None, None]),
            StandardStreams::Process => {
                let all = [stdio::stdin(), stdio::stdout(), stdio::stderr()];
                let all = all.map(Descriptor::Standard).map(with_kind);
                streams.standard_kinds = all.each_ref().map(|&(_, kind)| kind);
                let [input, output, error] = all;
                let source = match input {
                    (_, Kind::Terminal) => Source::from_bytes(Vec::new()),
                    (descriptor, kind) => Source::from_host(descriptor, kind),
                };
                (source, [Some(output), Some(error)])
            }
        };
        streams.readers.push((Stream::Input, Reader::new(STANDARD_INPUT, source, text)));
        for ((stream, name), host) in STANDARD_OUTPUTS.into_iter().zip(outputs) {
            let encoder = match host {
                Some((_, Kind::Terminal)) => Some(Encoder::for_terminal()),
                _ => text.then(Encoder::default),
            };
            streams.writers.push((stream, Writer::new(name, host, encoder)));
        }
        streams
    }

    /// Shows host paths on standard output and error, which must be text.
    pub fn show_host_paths(&mut self, paths: &Rc<RefCell<HostPaths>>) {
        for (stream, writer) in &mut self.writers[..STANDARD_OUTPUTS.len()] {
            writer.lines = Some(Lines::new(paths, *stream == Stream::Error));
        }
        self.paths = Some(Rc::clone(paths));
    }

    /// For what the program has read from standard input.
    pub fn note_input(&self, bytes: &[u8]) {
        self.paths.iter().for_each(|paths| paths.borrow_mut().note_input(bytes));
    }

    /// Whoever answers a prompt must see it.
    pub fn show_prompt(&mut self, watchdog: &Watchdog) {
        self.writers[self.current].1.release_line();
        self.flush(watchdog);
    }

    pub fn attach(&mut self, port: &Port, watchdog: &Watchdog) -> io::Result<()> {
        if let Some(path) = &port.input {
            let (descriptor, kind) = open(path, OpenOptions::new().read(true), watchdog)?;
            let source = Source::from_host(descriptor, kind);
            self.readers.push((port.stream, Reader::new(path.to_string_lossy(), source, false)));
        }
        if let Some(path) = &port.output {
            let host = open(path, OpenOptions::new().append(true).create(true), watchdog)?;
            self.writers.push((port.stream, Writer::new(path.to_string_lossy(), Some(host), None)));
        }
        Ok(())
    }

    pub fn reader(&mut self, stream: Stream) -> Option<&mut Reader> {
        self.readers.iter_mut().find(|(known, _)| *known == stream).map(|(_, reader)| reader)
    }

    pub fn writer(&mut self, stream: Stream, watchdog: &Watchdog) -> Option<&mut Writer> {
        let index = self.writers.iter().position(|(known, _)| *known == stream)?;
        if index != self.current {
            self.writers[self.current].1.release_line();
            self.flush(watchdog);
            self.current = index;
        }
        Some(&mut self.writers[index].1)
    }

    pub fn flush(&mut self, watchdog: &Watchdog) {
        let writer = &mut self.writers[self.current].1;
        writer.release_stale_line();
        writer.flush(watchdog);
    }

    /// Writes bytes of our own to a standard stream, at once and unconverted.
    pub fn print(&mut self, stream: Stream, bytes: &[u8], watchdog: &Watchdog) {
        if let Some(writer) = self.writer(stream, watchdog) {
            writer.append(bytes);
            writer.flush(watchdog);
        }
    }

    /// Something that went wrong and has not been reported yet.
    pub fn take_problem(&mut self) -> Option<String> {
        let written = self.writers.iter_mut().find_map(|(_, writer)| writer.problem.take());
        written.or_else(|| self.readers.iter_mut().find_map(|(_, reader)| reader.problems.pop()))
    }

    /// Whether the stream is converted from DOS text.
    pub fn is_text(&self, stream: Stream) -> bool {
        self.writers.iter().any(|(known, writer)| *known == stream && writer.is_text())
    }

    pub fn has_lost_output(&self) -> bool {
        self.writers.iter().any(|(_, writer)| writer.has_failed)
    }

    /// Writes out all that is held, and gives back all input that was only looked at.
    pub fn settle(&mut self, watchdog: &Watchdog) {
        self.flush(watchdog);
        for (_, writer) in &mut self.writers {
            writer.end_text();
            writer.flush(watchdog);
        }
        self.readers.iter_mut().for_each(|(_, reader)| reader.settle());
    }
}

fn with_kind(descriptor: Descriptor) -> (Descriptor, Kind) {
    let kind = descriptor.kind();
    (descriptor, kind)
}

/// Opens a port's file. Like a shell, waits for a FIFO's reader, but not past the time-out.
fn open(
    path: &Path,
    options: &mut OpenOptions,
    watchdog: &Watchdog,
) -> io::Result<(Descriptor, Kind)> {
    options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    loop {
        let error = match options.open(path) {
            Ok(file) => return Ok(with_kind(Descriptor::Opened(file))),
            Err(error) => error,
        };
        let lacks_reader = error.raw_os_error() == Some(libc::ENXIO)
            && path.metadata().is_ok_and(|found| found.file_type().is_fifo());
        if !lacks_reader || watchdog.stop().is_some() {
            let cause = if lacks_reader { "nothing reads it".into() } else { error.to_string() };
            let message = format!("cannot attach {} to a port: {cause}", path.display());
            return Err(io::Error::new(error.kind(), message));
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}
