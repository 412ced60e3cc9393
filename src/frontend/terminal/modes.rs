//! The terminal's modes, which go back to the shell's on every way out.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use rustix::process::getpgrp;
use rustix::termios::{
    InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcgetpgrp,
    tcsetattr,
};

use crate::frontend::signals;

/// The alternate screen, no wrapping at the margin, and marks around pasted text.
pub const ENTER_SCREEN: &[u8] = b"\x1b[?1049h\x1b[?7l\x1b[?2004h";
/// Undoes that, and whatever drawing did to the colours, cursor and mouse.
const LEAVE_SCREEN: &[u8] =
    b"\x1b[?2026l\x1b[0m\x1b[0 q\x1b[?25h\x1b[?1003l\x1b[?1006l\x1b[?2004l\x1b[?7h\x1b[?1049l";

/// What there is to undo. Signal handlers and the panic hook need it too.
struct Changes {
    original_modes: Option<(RawFd, Termios)>,
    screen: Option<RawFd>,
}

static CHANGES: Mutex<Changes> = Mutex::new(Changes { original_modes: None, screen: None });

impl Changes {
    fn undo(&mut self) {
        // SAFETY: `Terminal` calls `restore` before it closes a descriptor that is noted here.
        let borrow = |descriptor| unsafe { BorrowedFd::borrow_raw(descriptor) };
        // These fail only if the terminal has gone.
        if let Some(screen) = self.screen.take() {
            rustix::io::write(borrow(screen), LEAVE_SCREEN).ok();
        }
        if let Some((keyboard, modes)) = self.original_modes.take() {
            tcsetattr(borrow(keyboard), OptionalActions::Now, &modes).ok();
        }
    }
}

fn changes() -> MutexGuard<'static, Changes> {
    CHANGES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn prepare_for_the_worst() {
    static PANIC_HOOK: Once = Once::new();
    PANIC_HOOK.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore_from_anywhere();
            report(panic);
        }));
    });
    signals::catch_terminal_signals();
}

/// A terminal that is not our controlling one has no background.
pub fn is_foreground(terminal: impl AsFd) -> bool {
    tcgetpgrp(terminal).map_or(true, |group| group == getpgrp())
}

/// Makes every key reach us at once, unechoed and unchanged. Output is left as it was.
pub fn take_keys(terminal: BorrowedFd<'_>) -> rustix::io::Result<()> {
    let original = tcgetattr(terminal)?;
    let mut raw = original.clone();
    raw.local_modes -=
        LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG | LocalModes::IEXTEN;
    raw.input_modes -= InputModes::ICRNL
        | InputModes::INLCR
        | InputModes::IGNCR
        | InputModes::IXON
        | InputModes::ISTRIP;
    raw.special_codes[SpecialCodeIndex::VMIN] = 1;
    raw.special_codes[SpecialCodeIndex::VTIME] = 0;
    prepare_for_the_worst();
    // Modes that are raw already belong to another job, which may restore its own before we end.
    if (raw.local_modes, raw.input_modes) != (original.local_modes, original.input_modes) {
        changes().original_modes.get_or_insert((terminal.as_raw_fd(), original));
        tcsetattr(terminal, OptionalActions::Now, &raw)?;
    }
    Ok(())
}

/// Notes that `ENTER_SCREEN` is about to be written.
pub fn take_screen(terminal: BorrowedFd<'_>) {
    prepare_for_the_worst();
    changes().screen = Some(terminal.as_raw_fd());
}

pub fn restore() {
    changes().undo();
    signals::release_suspension();
}

/// Safe in a signal handler: it never waits for the lock.
pub fn restore_from_anywhere() {
    if let Ok(mut changes) = CHANGES.try_lock() {
        changes.undo();
    }
}
