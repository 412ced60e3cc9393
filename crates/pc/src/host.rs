//! The boundary between the machine and everything outside it.

use rundos_cpu::Cpu;
use rundos_roms::CodePage;
use rundos_sound::Batch;

use crate::Screen;

/// A standard stream, or the host file attached to a serial or printer port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Input,
    Output,
    Error,
    /// COM1 is 0.
    Serial(u8),
    /// LPT1 is 0.
    Printer(u8),
}

/// What a stream has to give right now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Readiness<T> {
    Ready(T),
    /// Nothing yet, but more may come.
    Pending,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamError {
    /// The reader has gone, as after `| head`.
    Closed,
    /// Nothing is attached to the port.
    Unattached,
    /// The host has told the user why.
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeekOrigin {
    Start,
    Current,
    End,
}

/// Why the outside wants the run to end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopRequest {
    TimedOut,
    /// SIGINT, the quit key, or the window's close button.
    Interrupted,
    /// Another terminating signal, by number.
    Signal(i32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HostEvent {
    /// A whole keystroke, as the word that INT 16h AH=10h returns.
    Typed(u16),
    /// One edge of a key. `scan` is set 1, with E0h in the high byte for the grey keys;
    /// `character` is what the host's layout makes of it, in the current code page.
    Key {
        scan: u16,
        pressed: bool,
        character: Option<u8>,
    },
    /// The pointer, as a fraction of the screen (0 to FFFFh). Button bits: left, right, middle.
    Mouse {
        x: u16,
        y: u16,
        buttons: u8,
    },
    /// A captured mouse has moved by so many of its own counts.
    MouseMotion {
        right: i16,
        down: i16,
        buttons: u8,
    },
    /// The user changes disks.
    NextDisk,
    Stop(StopRequest),
}

/// A game controller, as two joysticks with two buttons each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Controller {
    /// Right and down for each stick, with zero in the middle.
    pub axes: [i16; 4],
    /// A bit for each of the four that is down.
    pub buttons: u8,
}

/// A change in the machine that a front end follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    CodePage(CodePage),
    /// The program has nothing to do until a key, or standard input, comes.
    AwaitsInput,
}

/// The keyboard, clock, streams and display that a machine is plugged into.
pub trait Host {
    /// Nanoseconds of real time since the run began.
    fn elapsed(&mut self) -> u64;

    /// The next key, mouse or stop event. Never blocks.
    fn poll_event(&mut self) -> Option<HostEvent>;

    /// Whether a terminal or window can still deliver keys.
    fn has_keyboard(&mut self) -> bool;

    /// Sleeps for at most `nanos`, waking early for an event or for data on `stream`.
    fn wait(&mut self, nanos: u64, stream: Option<Stream>);

    /// Reads what is there, without blocking. Input from a terminal comes as events instead,
    /// and here it is at its `End`.
    fn read(&mut self, stream: Stream, buffer: &mut [u8]) -> Readiness<usize>;

    /// The byte that `read` would give next. Never blocks.
    fn peek(&mut self, stream: Stream) -> Readiness<u8>;

    /// Returns the count written, which is short only when the disk is full.
    fn write(&mut self, stream: Stream, data: &[u8]) -> Result<usize, StreamError>;

    /// Moves within a stream that is a regular file. `None` for any other.
    fn seek(&mut self, stream: Stream, origin: SeekOrigin, offset: i64) -> Option<u64>;

    /// Ends a stream that is a regular file at its position; does nothing to any other.
    fn truncate(&mut self, stream: Stream);

    /// Offers the screen, at each time slice and before each wait.
    fn present(&mut self, screen: &Screen<'_>);

    /// Takes the sound since the last call. The samples that it names are in the processor's memory.
    fn play(&mut self, _batch: &Batch, _cpu: &Cpu) {}

    fn signal(&mut self, output: Output);

    /// Tells the user something, as a `rundos:` line.
    fn notice(&mut self, message: &str);

    /// The game controller now, if one is plugged in. A program may ask a million times a second.
    fn controller(&mut self) -> Option<Controller> {
        None
    }

    /// Whether the run has to end. Work that can go on for long without `poll_event` asks this.
    fn stop_request(&mut self) -> Option<StopRequest> {
        None
    }
}
