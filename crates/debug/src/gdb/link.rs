//! The connection to GDB.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;

use gdbstub::conn::Connection;

#[derive(Clone, Copy, Default)]
pub(super) struct Features {
    /// It reads what the registers are. Without, it knows only those of an i386.
    pub has_xml: bool,
    /// It can follow one program to the next.
    pub has_exec_events: bool,
}

pub(super) struct Link {
    stream: TcpStream,
    pub received: VecDeque<u8>,
    pub unsent: Vec<u8>,
    pub is_closed: bool,
    /// All that GDB has sent, until it has said what it supports.
    greeting: Option<Vec<u8>>,
}

/// gdbstub knows nothing of this feature, with which GDB reads another program's symbols.
const EXEC_EVENTS: &str = "exec-events+";
const LONGEST_GREETING: usize = 4096;

impl Link {
    /// Puts another packet in place of the last one that is waiting to be sent.
    pub fn rewrite(&mut self, change: impl FnOnce(&[u8]) -> Vec<u8>) {
        let Some(start) = self.unsent.iter().rposition(|&byte| byte == b'$') else { return };
        let old = self.unsent.split_off(start + 1);
        let body = change(&old[..old.len().saturating_sub("#00".len())]);
        let sum = body.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
        self.unsent.extend(body.into_iter().chain(format!("#{sum:02x}").into_bytes()));
    }

    /// What GDB supports, at the moment when gdbstub's answer to that is waiting.
    pub fn negotiate(&mut self) -> Option<Features> {
        let has =
            |bytes: &[u8], word: &str| bytes.windows(word.len()).any(|it| it == word.as_bytes());
        let greeting = self.greeting.take_if(|_| has(&self.unsent, "PacketSize="))?;
        let has_exec_events = has(&greeting, EXEC_EVENTS);
        if has_exec_events {
            self.rewrite(|own| [own, b";", EXEC_EVENTS.as_bytes()].concat());
        }
        Some(Features { has_exec_events, has_xml: has(&greeting, "xmlRegisters=") })
    }

    pub fn take(&mut self) -> Option<u8> {
        let byte = self.received.pop_front()?;
        self.greeting.take_if(|greeting| greeting.len() == LONGEST_GREETING);
        self.greeting.iter_mut().for_each(|greeting| greeting.push(byte));
        Some(byte)
    }

    pub fn new(stream: TcpStream) -> Self {
        let (received, unsent) = Default::default();
        Self { stream, received, unsent, is_closed: false, greeting: Some(Vec::new()) }
    }

    pub fn send(&mut self) -> io::Result<()> {
        self.stream.set_nonblocking(false)?;
        Write::write_all(&mut self.stream, &std::mem::take(&mut self.unsent))
    }

    /// Whether there is a byte or the end of the connection to attend to.
    pub fn has_news(&mut self, waits: bool) -> bool {
        if self.received.is_empty() {
            let mut buffer = [0; 4096];
            match self.stream.set_nonblocking(!waits).and_then(|()| self.stream.read(&mut buffer)) {
                Ok(count @ 1..) => self.received.extend(&buffer[..count]),
                Err(error) if is_transient(&error) => {}
                Ok(0) | Err(_) => self.is_closed = true,
            }
        }
        self.is_closed || !self.received.is_empty()
    }
}

pub(super) fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

impl Connection for Link {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.unsent.push(byte);
        Ok(())
    }

    /// Long output is sent as it comes. A packet that may be rewritten has to wait for `send`.
    fn flush(&mut self) -> io::Result<()> {
        if self.unsent.len() > LONGEST_GREETING { self.send() } else { Ok(()) }
    }
}
