//! What the tests of streams, the terminal and the window share.
#![allow(dead_code, reason = "each test binary uses its own part")]

use std::process::Child;
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::Scratch;

/// Polls `check` until it succeeds, and fails with its last complaint after a minute.
#[track_caller]
pub fn eventually<T>(mut check: impl FnMut() -> Result<T, String>) -> T {
    let started = Instant::now();
    loop {
        match check() {
            Ok(value) => return value,
            Err(complaint) => assert!(started.elapsed().as_secs() < 60, "{complaint}"),
        }
        sleep(Duration::from_millis(15));
    }
}

/// Waits until the text from `look` contains `wanted`, and returns it.
#[track_caller]
pub fn await_text(wanted: &str, look: impl Fn() -> String) -> String {
    eventually(|| match look() {
        text if text.contains(wanted) => Ok(text),
        text => Err(format!("no {wanted:?} in:\n{text}")),
    })
}

#[track_caller]
pub fn await_file(scratch: &Scratch, name: &str, wanted: &str) -> String {
    await_text(wanted, || std::fs::read_to_string(scratch.path(name)).unwrap_or_default())
}

/// A child that does not outlive its test.
pub struct Running(pub Child);

impl Running {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    /// The exit status, as a shell would give it.
    pub fn status(&mut self) -> i32 {
        use std::os::unix::process::ExitStatusExt;
        let status = eventually(|| self.0.try_wait().unwrap().ok_or("still running".into()));
        status.code().unwrap_or_else(|| 128 + status.signal().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            self.signal(Signal::TERM);
            self.0.wait().ok();
        }
    }
}

/// Assembles a .COM program that may use the macros of `guest.inc`, and exits at its end.
pub fn program(scratch: &Scratch, name: &str, body: &str) {
    scratch.com(name, &format!("{}\n{body}\nEXIT 0", include_str!("guest.inc")));
}

pub fn scratch_with(name: &str, body: &str) -> Scratch {
    let scratch = Scratch::new();
    program(&scratch, name, body);
    scratch
}

/// An RGB image's width and pixels.
pub fn decode_png(file: Vec<u8>) -> (usize, Vec<[u8; 3]>) {
    let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width;
    (width as usize, bytes.as_chunks().0.to_vec())
}
