//! Stands in for Rust's start-up code, which reads /proc/self/maps to report stack overflows.

mod allocator;
#[cfg(feature = "window")]
mod math;

use std::ffi::c_int;
use std::os::fd::AsRawFd;

use rustix::fs::{Mode, OFlags, open};

/// The status of a Rust program that panics.
const PANICKED: u8 = 101;

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator::new();

// The unwinder is linked in, because loading libgcc_s would add a tenth to the shortest run.
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle")]
unsafe extern "C" {}

#[unsafe(no_mangle)]
extern "C" fn main() -> c_int {
    fill_closed_streams();
    // SAFETY: no handler is installed. A closed pipe becomes an error of the write.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    let status = std::panic::catch_unwind(rundos::command_line_main).unwrap_or(PANICKED);
    // Unlike a return, this flushes Rust's standard output.
    std::process::exit(status.into())
}

/// Otherwise a guest's file could take a standard stream's number, and receive its output.
fn fill_closed_streams() {
    for stream in 0..=libc::STDERR_FILENO {
        // SAFETY: asking for a descriptor's flags changes nothing.
        if unsafe { libc::fcntl(stream, libc::F_GETFD) } == -1 {
            match open("/dev/null", OFlags::RDWR, Mode::empty()) {
                Ok(null) if null.as_raw_fd() == stream => std::mem::forget(null),
                _ => std::process::abort(),
            }
        }
    }
}
