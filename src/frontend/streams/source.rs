//! Reading ahead in a host stream without taking what the guest never asks for.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use rundos_fs::os::PipePeeker;
use rundos_pc::Readiness;
use rustix::fs::{SeekFrom, seek, tell};
use rustix::io::{Errno, pread, read};
use rustix::net::{RecvFlags, recv};

use crate::frontend::descriptor::{Descriptor, Kind, is_readable};

const FIRST_LOOK: usize = 512;
const LONGEST_LOOK: usize = 64 * 1024;

/// A window on a stream. Bytes leave the host's stream only once they have been used.
pub struct Source {
    host: Option<(Descriptor, Kind)>,
    window: Vec<u8>,
    used: usize,
    total_used: i64,
    /// How many of the window's last bytes are still in the host's stream.
    borrowed: usize,
    was_look_full: bool,
    peeker: PipePeeker,
}

impl Source {
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self {
            host: None,
            window: bytes,
            used: 0,
            total_used: 0,
            borrowed: 0,
            was_look_full: false,
            peeker: PipePeeker::default(),
        }
    }

    pub fn from_host(descriptor: Descriptor, kind: Kind) -> Self {
        Self { host: Some((descriptor, kind)), ..Self::from_bytes(Vec::new()) }
    }

    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.host.as_ref().map(|(descriptor, _)| descriptor.as_fd())
    }

    pub fn is_host_file(&self) -> bool {
        matches!(self.host, Some((_, Kind::File)))
    }

    /// Whether to look past the unused bytes, which takes them from the host's stream. If the last
    /// look found less than it had room for, there was no more.
    pub fn can_look_further(&self) -> bool {
        self.was_look_full
    }

    pub fn unused(&self) -> &[u8] {
        self.window.get(self.used..).unwrap_or_default()
    }

    pub fn advance(&mut self, count: usize) {
        self.used += count;
        self.total_used += count as i64;
    }

    /// Adds to the unused bytes, without blocking.
    pub fn extend(&mut self) -> io::Result<Readiness<()>> {
        if self.host.is_none() {
            return Ok(Readiness::End);
        }
        self.take_from_host(self.borrowed);
        let wanted = (self.window.len() * 2).clamp(FIRST_LOOK, LONGEST_LOOK);
        self.window.drain(..self.used);
        self.used = 0;
        let mut window = std::mem::take(&mut self.window);
        let kept = window.len();
        window.resize(kept + wanted, 0);
        let seen = self.look(&mut window[kept..]);
        window.truncate(kept + seen.unwrap_or(0));
        self.window = window;
        self.was_look_full = seen == Ok(wanted);
        match seen {
            Ok(0) => Ok(Readiness::End),
            Ok(_) => Ok(Readiness::Ready(())),
            Err(Errno::INTR | Errno::AGAIN) => Ok(Readiness::Pending),
            Err(error) => Err(error.into()),
        }
    }

    fn look(&mut self, buffer: &mut [u8]) -> Result<usize, Errno> {
        let Some((descriptor, kind)) = &self.host else { return Ok(0) };
        if *kind != Kind::File && !is_readable(descriptor) {
            return Err(Errno::AGAIN);
        }
        self.borrowed = match kind {
            Kind::File => pread(descriptor, buffer, tell(descriptor)?)?,
            Kind::Socket => recv(descriptor, buffer, RecvFlags::PEEK)?.0,
            Kind::Pipe => match self.peeker.peek(descriptor.as_fd(), buffer)? {
                Some(count) => count,
                None => return read(descriptor, buffer),
            },
            _ => return read(descriptor, buffer),
        };
        Ok(self.borrowed)
    }

    /// The unused bytes with what the host shows of the next, and whether nothing comes after them.
    pub fn preview(&mut self) -> (Vec<u8>, bool) {
        let mut bytes = self.unused().to_vec();
        let Some((descriptor, kind)) = &self.host else { return (bytes, true) };
        let mut ahead = vec![0; self.borrowed + LONGEST_LOOK];
        let seen = match kind {
            Kind::File => tell(descriptor).and_then(|at| pread(descriptor, &mut ahead, at)).ok(),
            Kind::Pipe if is_readable(descriptor) => {
                self.peeker.peek(descriptor.as_fd(), &mut ahead).ok().flatten()
            }
            _ => None,
        };
        bytes.extend(seen.and_then(|seen| ahead.get(self.borrowed..seen)).unwrap_or_default());
        (bytes, *kind == Kind::File && seen.is_some_and(|seen| seen < ahead.len()))
    }

    fn take_from_host(&mut self, count: usize) {
        let Some((descriptor, kind)) = self.host.as_ref().filter(|_| count > 0) else { return };
        self.borrowed -= count;
        // A failure here shows again at the next look. Another reader may have emptied a pipe.
        if *kind == Kind::File {
            seek(descriptor, SeekFrom::Current(count as i64)).ok();
        } else if is_readable(descriptor) {
            read(descriptor, &mut vec![0; count]).ok();
        }
    }

    /// Leaves the host's stream just after the last byte used.
    pub fn settle(&mut self) {
        self.take_from_host(self.borrowed.saturating_sub(self.unused().len()));
    }

    /// Goes back to where reading began, in a file that has only been read.
    pub fn rewind(&mut self) -> Option<u64> {
        self.seek(SeekFrom::Current(-self.total_used))
    }

    pub fn seek(&mut self, target: SeekFrom) -> Option<u64> {
        if self.host.is_none() {
            self.used = match target {
                SeekFrom::Start(offset) => usize::try_from(offset).ok()?,
                SeekFrom::Current(offset) => self.used.checked_add_signed(offset as isize)?,
                SeekFrom::End(offset) => self.window.len().checked_add_signed(offset as isize)?,
                _ => return None,
            };
            return Some(self.used as u64);
        }
        self.settle();
        self.window.clear();
        (self.used, self.borrowed) = (0, 0);
        seek(self.descriptor()?, target).ok()
    }
}
