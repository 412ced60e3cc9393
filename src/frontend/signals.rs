//! Turns signals into flags that the run loop reads.
//!
//! No handler asks for restarts, so a blocked `read`, `write` or `poll` returns to look at them.

use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicI64};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use libc::{c_int, c_void, siginfo_t};
use rundos_pc::StopRequest;
use rustix::time::{ClockId, clock_gettime};

use super::terminal::restore_from_anywhere;

/// A later signal than this after the first ends a process that has failed to stop.
const PATIENCE_SECONDS: i64 = 3;
/// How often a blocked call is interrupted once the run should be over.
const NUDGE: libc::timeval = libc::timeval { tv_sec: 0, tv_usec: 100_000 };

/// After so many that nothing has heeded, the process ends where it is.
const MOST_NUDGES: i64 = 10 * PATIENCE_SECONDS;

/// Linux's SI_KERNEL.
const SENT_BY_KERNEL: c_int = 0x80;

type Handler = extern "C" fn(c_int, *const siginfo_t, *const c_void);

static STOP_SIGNAL: AtomicI32 = AtomicI32::new(0);
static STOP_SECOND: AtomicI64 = AtomicI64::new(0);
static NUDGES_LEFT: AtomicI64 = AtomicI64::new(MOST_NUDGES);
static STARTED: OnceLock<Instant> = OnceLock::new();
static WAS_INTERRUPTED_BY_KEY: AtomicBool = AtomicBool::new(false);
static INTERRUPT_FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();

pub static RESIZED: Flag = Flag::new();
pub static SUSPENDING: Flag = Flag::new();
pub static CONTINUED: Flag = Flag::new();

pub struct Flag(AtomicBool);

impl Flag {
    const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    pub fn take(&self) -> bool {
        self.0.swap(false, Relaxed)
    }
}

/// Sets the action for `signal`, and returns the one before.
fn set_action(signal: c_int, action: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: a zeroed `sigaction` is valid, and our handlers make only async-signal-safe calls.
    unsafe {
        let mut new: libc::sigaction = std::mem::zeroed();
        let mut old = new;
        new.sa_sigaction = action;
        new.sa_flags = libc::SA_ONSTACK | libc::SA_SIGINFO;
        libc::sigaction(signal, &new, &mut old);
        old.sa_sigaction
    }
}

/// A signal that the parent had us ignore, as `nohup` does, stays ignored.
fn catch(signal: c_int, handler: Handler) {
    if set_action(signal, handler as libc::sighandler_t) == libc::SIG_IGN {
        set_action(signal, libc::SIG_IGN);
    }
}

fn raise_by_default(signal: c_int) {
    set_action(signal, libc::SIG_DFL);
    // SAFETY: `raise` takes no pointers and is async-signal-safe.
    unsafe { libc::raise(signal) };
}

extern "C" fn on_stop(signal: c_int, details: *const siginfo_t, context: *const c_void) {
    if signal == libc::SIGINT && raise_interrupt_flag() {
        return;
    }
    let second = clock_gettime(ClockId::Monotonic).tv_sec;
    if STOP_SIGNAL.compare_exchange(0, signal, Relaxed, Relaxed).is_ok() {
        STOP_SECOND.store(second, Relaxed);
        // SAFETY: the kernel passes valid details to a handler installed with SA_SIGINFO.
        let is_from_terminal = unsafe { (*details).si_code } == SENT_BY_KERNEL;
        WAS_INTERRUPTED_BY_KEY.store(signal == libc::SIGINT && is_from_terminal, Relaxed);
        // The signal may have come just before a call that blocks.
        nudge_after(Some(Duration::ZERO));
    } else if second - STOP_SECOND.load(Relaxed) >= PATIENCE_SECONDS {
        on_fatal(signal, details, context);
    }
}

extern "C" fn on_fatal(signal: c_int, _: *const siginfo_t, _: *const c_void) {
    restore_from_anywhere();
    raise_by_default(signal);
}

extern "C" fn on_notification(signal: c_int, _: *const siginfo_t, _: *const c_void) {
    match signal {
        libc::SIGWINCH => RESIZED.0.store(true, Relaxed),
        libc::SIGTSTP => SUSPENDING.0.store(true, Relaxed),
        libc::SIGCONT => CONTINUED.0.store(true, Relaxed),
        _ => {}
    }
}

/// The last resort, for code that neither returns nor looks at the time.
extern "C" fn on_nudge(_: c_int, details: *const siginfo_t, context: *const c_void) {
    const MESSAGE: &[u8] = b"rundos: the run timed out; --timeout sets the limit\n";
    if NUDGES_LEFT.fetch_sub(1, Relaxed) > 0 {
        return;
    }
    if let signal @ 1.. = STOP_SIGNAL.load(Relaxed) {
        return on_fatal(signal, details, context);
    }
    restore_from_anywhere();
    // SAFETY: both calls are async-signal-safe, and the message outlives them.
    unsafe {
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(crate::status::TIMED_OUT.into());
    }
}

/// Ends the process if it has not begun its run in time. Nothing has been written until then.
pub fn limit_start(timeout: Option<Duration>) {
    if timeout.is_some() || STARTED.get().is_some() {
        STARTED.get_or_init(Instant::now);
        NUDGES_LEFT.store(0, Relaxed);
        nudge_after(timeout);
    }
}

/// Gives the time since [`limit_start`].
pub fn end_start() -> Duration {
    NUDGES_LEFT.store(MOST_NUDGES, Relaxed);
    STARTED.get().map_or(Duration::ZERO, Instant::elapsed)
}

/// Calls off the last resort.
pub fn be_patient() {
    NUDGES_LEFT.store(i64::MAX, Relaxed);
}

pub fn catch_stops() {
    use libc::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGXCPU] {
        catch(signal, on_stop);
    }
    // A file size limit then looks like a full disk.
    set_action(libc::SIGXFSZ, libc::SIG_IGN);
}

/// Catches what matters only while the terminal's modes are ours.
pub fn catch_terminal_signals() {
    for signal in [libc::SIGWINCH, libc::SIGTSTP, libc::SIGCONT] {
        catch(signal, on_notification);
    }
    // SIGFPE is the translator's, for a guest's unmasked coprocessor exceptions.
    for signal in [libc::SIGABRT, libc::SIGBUS, libc::SIGILL, libc::SIGSEGV] {
        catch(signal, on_fatal);
    }
}

/// Lets SIGTSTP stop the process at once again.
pub fn release_suspension() {
    if set_action(libc::SIGTSTP, libc::SIG_DFL) == libc::SIG_IGN {
        set_action(libc::SIGTSTP, libc::SIG_IGN);
    }
}

/// Stops the process until the shell continues it.
pub fn suspend() {
    raise_by_default(libc::SIGTSTP);
}

pub fn requested_stop() -> Option<StopRequest> {
    match STOP_SIGNAL.load(Relaxed) {
        0 => None,
        libc::SIGINT | libc::SIGQUIT => Some(StopRequest::Interrupted),
        signal => Some(StopRequest::Signal(signal)),
    }
}

/// Ends the process by SIGINT if Ctrl-C stopped the run. Only then does a shell leave its loop.
pub fn pass_on_interrupt() {
    if WAS_INTERRUPTED_BY_KEY.load(Relaxed) {
        raise_by_default(libc::SIGINT);
    }
}

pub fn divert_interrupts(flag: Arc<AtomicBool>) {
    INTERRUPT_FLAG.get_or_init(|| flag);
    set_action(libc::SIGINT, on_stop as Handler as libc::sighandler_t);
}

/// Returns false if interrupts are not diverted.
pub fn raise_interrupt_flag() -> bool {
    INTERRUPT_FLAG.get().map(|flag| flag.store(true, Relaxed)).is_some()
}

/// Interrupts blocked calls again and again once `delay` has passed; `None` calls that off.
pub fn nudge_after(delay: Option<Duration>) {
    let never = libc::timeval { tv_sec: 0, tv_usec: 0 };
    let first = delay.map_or(never, |delay| libc::timeval {
        tv_sec: delay.as_secs().min(100_000_000) as _,
        tv_usec: delay.subsec_micros().max(1) as _,
    });
    set_action(libc::SIGALRM, on_nudge as Handler as libc::sighandler_t);
    let timer = libc::itimerval { it_interval: NUDGE, it_value: first };
    // SAFETY: `timer` outlives the call, and the old value is not asked for.
    unsafe { libc::setitimer(libc::ITIMER_REAL, &timer, ptr::null_mut()) };
}
