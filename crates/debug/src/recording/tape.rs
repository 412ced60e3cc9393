//! The log of a run, in frames. It is written at its end, and read from any earlier place with one
//! frame at a time in memory.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::mem;
use std::time::{Duration, Instant};

use tempfile::SpooledTempFile;

use super::container::{self, Frame, FrameKind};
use super::{
    Attachments, FORMAT_VERSION, Header, HostFailure, Recording, ReplayProblem, Subject, deltas,
};

/// Larger frames would pack little better, and their buffers cost page faults.
const FRAME_SIZE: usize = 64 << 10;
/// The most of a run that SIGKILL can take from its recording.
const SAVE_INTERVAL: Duration = Duration::from_millis(100);
/// How much of the log a debugger keeps, compressed.
const MAX_HISTORY: u64 = 256 << 20;
/// The history moves to a temporary file when it passes this.
const KEPT_IN_MEMORY: usize = 8 << 20;

/// A recording that is being replayed, or a debugger's history.
pub(super) trait Store: Read + Write + Seek {}

impl<T: Read + Write + Seek> Store for T {}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cursor {
    frame: usize,
    pub offset: usize,
}

#[derive(Default)]
pub(crate) struct Tape {
    pub attachments: Attachments,
    /// `None` unless the log can be read again.
    store: Option<Box<dyn Store>>,
    /// Where each frame is in the store.
    frames: Vec<u64>,
    /// The turns after the last frame, and where each ends.
    tail: Vec<u8>,
    ends: Vec<usize>,
    /// The frame that is being read.
    unpacked: Option<(usize, Vec<u8>)>,
    /// The user has been shown what comes before this.
    pub(super) shown: Cursor,
    /// Why the history can take no more.
    overflow: Option<String>,
    file: Option<(Box<dyn Write>, Instant)>,
    /// The file, once the log in it has ended.
    closed: Option<Box<dyn Write>>,
    write_error: Option<io::Error>,
}

fn new_history() -> Box<dyn Store> {
    Box::new(SpooledTempFile::new(KEPT_IN_MEMORY))
}

impl Tape {
    /// With `is_reversible`, it can be read again.
    pub fn blank(is_reversible: bool) -> Self {
        let shown = Cursor { frame: usize::MAX, offset: 0 };
        Self { store: is_reversible.then(new_history), shown, ..Self::default() }
    }

    pub fn replaying(Recording { frames, attachments, store, .. }: Recording) -> Self {
        Self { frames, attachments, store: Some(store), ..Self::default() }
    }

    pub fn save_to(&mut self, file: Box<dyn Write>, header: &Header) {
        self.file = Some((file, Instant::now()));
        self.write(&[container::preamble(FORMAT_VERSION), header.to_frame().to_bytes()].concat());
    }

    pub fn is_readable(&self) -> bool {
        self.store.is_some()
    }

    pub fn is_saving(&self) -> bool {
        self.file.is_some()
    }

    pub fn attach(&mut self, subject: Subject, bytes: &[u8]) {
        if self.is_saving() {
            self.attachments.add(subject, bytes);
        }
    }

    pub(super) fn end(&self) -> Cursor {
        Cursor { frame: self.frames.len(), offset: self.tail.len() }
    }

    #[inline]
    pub(super) fn append(&mut self, turns: &[u8]) {
        if !turns.is_empty() {
            self.tail.extend_from_slice(turns);
            self.ends.push(self.tail.len());
        }
        if self.tail.len() >= FRAME_SIZE {
            self.seal();
        }
    }

    /// The entries from `cursor` to the end of their frame, which are none only at the log's end.
    pub(super) fn rest(&mut self, cursor: &mut Cursor) -> Result<&[u8], ReplayProblem> {
        while let Some(&at) = self.frames.get(cursor.frame) {
            if self.unpacked.as_ref().is_none_or(|(number, _)| *number != cursor.frame) {
                self.unpacked = Some((cursor.frame, self.load(at)?));
            }
            if self.unpacked.as_ref().is_some_and(|(_, bytes)| cursor.offset < bytes.len()) {
                break;
            }
            *cursor = Cursor { frame: cursor.frame + 1, offset: 0 };
        }
        let frame = self.unpacked.as_ref().filter(|(number, _)| *number == cursor.frame);
        Ok(frame.map_or(&self.tail, |(_, bytes)| bytes).get(cursor.offset..).unwrap_or_default())
    }

    fn load(&mut self, at: u64) -> Result<Vec<u8>, ReplayProblem> {
        let frame = self.store.as_mut().and_then(|store| {
            store.seek(SeekFrom::Start(at)).ok()?;
            Frame::read(store, at).ok()?
        });
        let stored = frame.ok_or(ReplayProblem::Unreadable)?.unpack();
        stored.as_deref().and_then(deltas::decode).ok_or(ReplayProblem::Damaged)
    }

    /// If the history can take no more, starts it anew and says why. No earlier cursor holds then.
    pub fn restart_if_full(&mut self) -> Option<String> {
        self.overflow.as_ref()?;
        self.seal();
        (self.frames, self.unpacked, self.store) = (Vec::new(), None, Some(new_history()));
        self.overflow.take()
    }

    /// Brings the file up to date, if that was last done some time ago.
    pub(super) fn save_if_due(&mut self) {
        if self.file.as_ref().is_some_and(|(_, saved)| saved.elapsed() >= SAVE_INTERVAL) {
            self.seal();
        }
    }

    /// Brings the file up to date.
    pub fn save(&mut self) {
        if self.is_saving() {
            self.seal();
        }
    }

    fn seal(&mut self) {
        let attachments = mem::take(&mut self.attachments.unwritten);
        if !attachments.is_empty() {
            self.write(&Frame::pack(FrameKind::Attachments, &attachments).to_bytes());
        }
        if !self.tail.is_empty() {
            let stored = deltas::encode(&self.tail, &self.ends);
            let frame = Frame::pack(FrameKind::Log, &stored).to_bytes();
            self.tail.clear();
            self.ends.clear();
            self.write(&frame);
            self.keep(&frame);
        }
    }

    fn keep(&mut self, frame: &[u8]) {
        let Some(store) = self.store.as_mut().filter(|_| self.overflow.is_none()) else { return };
        match store.seek(SeekFrom::End(0)).and_then(|at| store.write_all(frame).map(|()| at)) {
            Ok(at) if at < MAX_HISTORY => self.frames.push(at),
            Ok(_) => self.overflow = Some(format!("it holds at most {} MiB", MAX_HISTORY >> 20)),
            Err(error) => self.overflow = Some(format!("its temporary file cannot grow: {error}")),
        }
    }

    fn write(&mut self, bytes: &[u8]) {
        let Some((file, saved)) = &mut self.file else { return };
        *saved = Instant::now();
        if let Err(error) = file.write_all(bytes) {
            (self.file, self.write_error) = (None, Some(error));
        }
    }

    /// Brings the file up to date, and writes no more to it.
    pub fn stop_saving(&mut self) {
        self.save();
        self.closed = self.file.take().map(|(file, _)| file);
    }

    /// The status is that of a failure already, so one more to write adds nothing.
    pub fn append_failure(&mut self, failure: &HostFailure) {
        self.file = self.closed.take().map(|file| (file, Instant::now()));
        self.attach(Subject::HostFailure, &serde_json::to_vec(failure).expect("it is plain data"));
        self.stop_saving();
    }

    pub fn recorded_failure(&self) -> Option<HostFailure> {
        serde_json::from_slice(self.attachments.get(Subject::HostFailure)?).ok()
    }

    pub fn take_write_error(&mut self) -> Option<io::Error> {
        self.write_error.take()
    }
}
