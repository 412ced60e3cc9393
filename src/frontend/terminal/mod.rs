//! The user's terminal, as a keyboard and as a screen. Neither is touched until it is needed.

mod keys;
mod modes;
mod picture;
mod sequences;
mod view;

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use rundos_pc::Screen;
use rundos_roms::CodePage;
use rustix::io::Errno;
use rustix::stdio;
use rustix::termios::tcgetwinsize;

use self::keys::{ESCAPE_DELAY, Keys};
pub use self::modes::restore_from_anywhere;
use self::picture::Picture;
use self::view::View;
use super::descriptor::is_readable;
use super::events::Events;
use super::signals;
use super::streams::write_all;
use super::watchdog::Watchdog;

const TEXT_FRAME: Duration = Duration::from_millis(16);
const PREVIEW_FRAME: Duration = Duration::from_millis(66);
/// For a terminal that does not know its size.
const ASSUMED_SIZE: (usize, usize) = (80, 25);
const LARGEST_SIDE: u16 = 1000;

#[derive(Clone, Copy, PartialEq)]
enum Keyboard {
    Untouched,
    Taken,
    HungUp,
}

pub struct Terminal {
    is_standard_input: bool,
    is_standard_output: bool,
    /// /dev/tty, which stands in for a redirected stream while the screen is drawn.
    controlling: Option<File>,
    keyboard: Keyboard,
    keys: Keys,
    view: Option<View>,
    next_frame: Option<Instant>,
    owes_frame: bool,
}

impl Terminal {
    pub fn new(is_standard_input: bool, is_standard_output: bool) -> Self {
        Self {
            is_standard_input,
            is_standard_output,
            controlling: None,
            keyboard: Keyboard::Untouched,
            keys: Keys::default(),
            view: None,
            next_frame: None,
            owes_frame: false,
        }
    }

    /// Finds a terminal for whichever standard stream is not one. Returns whether it can draw.
    pub fn open_controlling(&mut self) -> bool {
        if !(self.is_standard_input && self.is_standard_output) && self.controlling.is_none() {
            self.controlling = File::options().read(true).write(true).open("/dev/tty").ok();
        }
        self.output().is_some()
    }

    fn input(&self) -> Option<BorrowedFd<'_>> {
        let controlling = self.controlling.as_ref().map(AsFd::as_fd);
        let input = self.is_standard_input.then(stdio::stdin).or(controlling);
        input.filter(|_| self.keyboard != Keyboard::HungUp)
    }

    fn output(&self) -> Option<BorrowedFd<'_>> {
        self.is_standard_output.then(stdio::stdout).or(self.controlling.as_ref().map(AsFd::as_fd))
    }

    pub fn has_keyboard(&self) -> bool {
        self.input().is_some()
    }

    pub fn is_drawing(&self) -> bool {
        self.view.is_some()
    }

    /// The descriptor that keys arrive on, once they are ours.
    pub fn key_source(&self) -> Option<BorrowedFd<'_>> {
        self.input().filter(|_| self.keyboard == Keyboard::Taken)
    }

    /// How soon this needs attention even if no key comes.
    pub fn patience(&self) -> Option<Duration> {
        let frame = self.next_frame.filter(|_| self.owes_frame);
        let frame = frame.map(|due| due.saturating_duration_since(Instant::now()));
        frame.into_iter().chain(self.keys.is_mid_sequence().then_some(ESCAPE_DELAY)).min()
    }

    /// A background job gets no keys until it is brought to the foreground.
    pub fn take_keys(&mut self) {
        let Some(input) = self.input().filter(|_| self.keyboard == Keyboard::Untouched) else {
            return;
        };
        if !modes::is_foreground(input) {
            return;
        }
        if modes::take_keys(input).is_err() {
            return self.keyboard = Keyboard::HungUp;
        }
        self.keyboard = Keyboard::Taken;
        // Enter, typed ahead, has been stored as a line feed.
        self.receive(|byte| if byte == b'\n' { b'\r' } else { byte });
    }

    fn receive(&mut self, translate: fn(u8) -> u8) {
        let Some(input) = self.key_source().filter(|&input| is_readable(input)) else { return };
        let mut buffer = [0; 4096];
        match rustix::io::read(input, &mut buffer) {
            Err(Errno::INTR | Errno::AGAIN) => {}
            Ok(0) | Err(_) => self.keyboard = Keyboard::HungUp,
            Ok(count) => self.keys.receive(&buffer.map(translate)[..count]),
        }
    }

    pub fn collect(&mut self, code_page: CodePage, events: &mut Events) {
        self.follow_job_control();
        self.receive(|byte| byte);
        self.keys.deliver(code_page, self.view.as_mut(), events);
    }

    /// True once, when Ctrl-C has been typed three times in a row at a program that prints.
    pub fn needs_quit_hint(&mut self) -> bool {
        let is_needed = self.keys.interrupts >= 3 && !self.is_drawing();
        if is_needed {
            self.keys.interrupts = 0;
        }
        is_needed
    }

    fn follow_job_control(&mut self) {
        if self.keyboard != Keyboard::Taken && !self.is_drawing() {
            return;
        }
        let is_suspending = signals::SUSPENDING.take();
        if is_suspending || signals::CONTINUED.take() {
            let had_keys = self.keyboard == Keyboard::Taken;
            self.release();
            if is_suspending {
                signals::suspend();
                signals::CONTINUED.take();
            }
            if had_keys {
                self.take_keys();
            }
        }
    }

    fn size(&self) -> (usize, usize) {
        let size = self.output().and_then(|output| tcgetwinsize(output).ok());
        size.filter(|size| size.ws_col > 0 && size.ws_row > 0).map_or(ASSUMED_SIZE, |size| {
            (size.ws_col.min(LARGEST_SIDE).into(), size.ws_row.min(LARGEST_SIDE).into())
        })
    }

    pub fn write(&self, mut bytes: &[u8], watchdog: &Watchdog) {
        // A terminal that has gone shows itself as SIGHUP or as the end of input.
        if let Some(output) = self.output() {
            write_all(output, &mut bytes, watchdog).ok();
        }
    }

    /// Takes over the terminal, unless this is a background job. Returns whether it is ours.
    pub fn start_drawing(&mut self, watchdog: &Watchdog) -> bool {
        if !self.is_drawing()
            && self.open_controlling()
            && let Some(output) = self.output().filter(|&output| modes::is_foreground(output))
        {
            modes::take_screen(output);
            self.write(modes::ENTER_SCREEN, watchdog);
            self.take_keys();
            self.view = Some(View::new(self.size()));
        }
        self.is_drawing()
    }

    pub fn draw(&mut self, screen: &Screen<'_>, watchdog: &Watchdog) {
        let new_size = signals::RESIZED.take().then(|| self.size());
        let Some(view) = &mut self.view else { return };
        if let Some(size) = new_size {
            view.resize(size);
        }
        self.owes_frame = self.next_frame.is_some_and(|due| Instant::now() < due);
        if !self.owes_frame && !view.is_current(screen) {
            let update = view.update(screen);
            self.write(&update, watchdog);
            let interval = if screen.is_graphics() { PREVIEW_FRAME } else { TEXT_FRAME };
            self.next_frame = Some(Instant::now() + interval);
        }
    }

    pub fn tell(&mut self, message: &str) {
        if let Some(view) = &mut self.view {
            view.tell(message);
        }
    }

    /// Leaves a copy of the screen in the scrollback.
    pub fn print_screen(&self, screen: &Screen<'_>, watchdog: &Watchdog) {
        self.write(&Picture::of(screen, self.size()).to_lines(), watchdog);
    }

    /// Gives the terminal back as it was found.
    pub fn release(&mut self) {
        let was_drawing = self.view.take().is_some();
        if self.keyboard == Keyboard::Taken {
            self.keyboard = Keyboard::Untouched;
        } else if self.keyboard == Keyboard::Untouched && !was_drawing {
            return;
        }
        self.owes_frame = false;
        modes::restore();
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.release();
    }
}
