//! The file of `--audio-file`. It follows machine time, so it does not depend on how the host kept up.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use rundos_sound::{Batch, RATE, Synthesizer};

use crate::frontend::watchdog::Watchdog;

const FRAME_BYTES: u32 = 4;
const CHUNK_FRAMES: usize = 441;
const CHUNK_NANOS: u64 = 10_000_000;
/// The sizes in the header have 32 bits, which comes to 6 hours and 45 minutes.
const MOST_NANOS: u64 = (6 * 60 + 45) * 60 * 1_000_000_000;
/// A batch may still bring samples that began a little before the last one's end.
const MARGIN: u64 = 2 * CHUNK_NANOS;
/// The last events play out within this, a bell included.
const LONGEST_TAIL: u64 = 20 * CHUNK_NANOS;
/// More sound than this at once may be cut short by a time-out.
const LONG_STRETCH: u64 = 500 * CHUNK_NANOS;

pub struct WavFile {
    path: PathBuf,
    /// Or why no more can be written.
    file: io::Result<BufWriter<File>>,
    synthesizer: Synthesizer,
    until: u64,
    data_bytes: u32,
}

fn header(data_bytes: u32) -> Vec<u8> {
    let [whole, format, rate, byte_rate, data] =
        [data_bytes.saturating_add(36), 16, RATE, RATE * FRAME_BYTES, data_bytes]
            .map(u32::to_le_bytes);
    // PCM in two channels; the bytes of a frame and the bits of a sample.
    let (kind, sizes) = ([1, 0, 2, 0], [FRAME_BYTES as u8, 0, 16, 0]);
    [*b"RIFF", whole, *b"WAVE", *b"fmt ", format, kind, rate, byte_rate, sizes, *b"data", data]
        .concat()
}

fn failure(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot save the sound as {}: {error}", path.display()))
}

impl WavFile {
    /// Until the end the header has the largest sizes, which players take to mean all that follows.
    pub fn create(path: &Path) -> io::Result<Self> {
        let begin =
            |mut file: File| file.write_all(&header(u32::MAX)).map(|()| BufWriter::new(file));
        let file = Ok(File::create(path).and_then(begin).map_err(|error| failure(path, &error))?);
        Ok(Self {
            path: path.into(),
            file,
            synthesizer: Synthesizer::default(),
            until: 0,
            data_bytes: 0,
        })
    }

    pub fn add(
        &mut self,
        batch: &Batch,
        read: impl Fn(u32, usize) -> Vec<u8>,
        watchdog: &Watchdog,
    ) {
        if self.file.is_err() || self.until > MOST_NANOS {
            return;
        }
        self.until = batch.until;
        if self.until > MOST_NANOS {
            return;
        }
        self.synthesizer.add(batch, read);
        while let Some(left @ MARGIN..) = self.until.checked_sub(self.synthesizer.time())
            && self.file.is_ok()
        {
            if left > LONG_STRETCH && watchdog.stop().is_some() {
                break;
            }
            self.write_chunk();
        }
    }

    fn write_chunk(&mut self) {
        let mut frames = [[0; 2]; CHUNK_FRAMES];
        self.synthesizer.render(&mut frames);
        let bytes = frames.map(|frame| frame.map(i16::to_le_bytes));
        self.data_bytes += CHUNK_FRAMES as u32 * FRAME_BYTES;
        if let Ok(Err(error)) =
            self.file.as_mut().map(|file| file.write_all(bytes.as_flattened().as_flattened()))
        {
            self.file = Err(error);
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        let last = self.synthesizer.time() + LONGEST_TAIL;
        while self.synthesizer.time() < last
            && (self.synthesizer.time() < self.until || self.synthesizer.has_more())
        {
            self.write_chunk();
        }
        let closed = self.file.and_then(|mut file| {
            file.flush()?;
            // A pipe keeps the header that it has had.
            if file.get_ref().metadata()?.is_file() {
                file.rewind()?;
                file.get_mut().write_all(&header(self.data_bytes))?;
            }
            match self.until {
                ..=MOST_NANOS => Ok(()),
                _ => {
                    Err(io::Error::other("a WAV file holds only the first 6 hours and 45 minutes"))
                }
            }
        });
        closed.map_err(|error| failure(&self.path, &error))
    }
}
