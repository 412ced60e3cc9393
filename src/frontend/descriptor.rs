//! Host file descriptors: what kind they are, and waiting on them.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{FileType, fstat};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Pipe,
    Socket,
    Terminal,
    /// Any other device, such as /dev/null.
    Device,
}

pub enum Descriptor {
    Standard(BorrowedFd<'static>),
    Opened(File),
}

impl Descriptor {
    pub fn kind(&self) -> Kind {
        match fstat(self).map(|status| FileType::from_raw_mode(status.st_mode)) {
            Ok(FileType::RegularFile) => Kind::File,
            Ok(FileType::Fifo) => Kind::Pipe,
            Ok(FileType::Socket) => Kind::Socket,
            _ if rustix::termios::isatty(self) => Kind::Terminal,
            _ => Kind::Device,
        }
    }
}

impl AsFd for Descriptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match self {
            Self::Standard(descriptor) => *descriptor,
            Self::Opened(file) => file.as_fd(),
        }
    }
}

/// Whether any of them became ready, or hung up, before `limit` or a signal.
pub fn await_any<'a>(
    descriptors: impl IntoIterator<Item = BorrowedFd<'a>>,
    flags: PollFlags,
    limit: Duration,
) -> bool {
    let mut set: Vec<_> =
        descriptors.into_iter().map(|fd| PollFd::from_borrowed_fd(fd, flags)).collect();
    poll(&mut set, Timespec::try_from(limit).ok().as_ref()).is_ok_and(|ready| ready > 0)
}

pub fn is_readable(descriptor: impl AsFd) -> bool {
    await_any([descriptor.as_fd()], PollFlags::IN, Duration::ZERO)
}
