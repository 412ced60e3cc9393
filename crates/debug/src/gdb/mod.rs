//! A server for GDB's remote protocol.

mod arch;
mod chain;
mod executable;
mod inferior;
mod memory;
mod motion;
mod space;
mod target;
mod view;

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use gdbstub::common::Signal;
use gdbstub::conn::Connection;
use gdbstub::stub::state_machine::GdbStubStateMachine as State;
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason};
use gdbstub::target::ext::base::reverse_exec::ReplayLogPosition;
use gdbstub::target::ext::breakpoints::WatchKind;
use rundos_cpu::Access;
use rundos_dos::ExitKind;

use self::inferior::Inferior;
use crate::debugger::Debugger;
use crate::run::{Finished, Run};
use crate::timeline::{Cause, Halt, Hit, Timeline, Trigger, UNLISTED};
use crate::{Ending, StopCause};

/// How often a wait for GDB looks at whether the user wants the run to end.
const PATIENCE: Duration = Duration::from_millis(50);

type Stop = SingleThreadStopReason<u32>;

struct Link {
    stream: TcpStream,
    received: VecDeque<u8>,
    unsent: Vec<u8>,
    is_closed: bool,
}

impl Link {
    /// Whether there is a byte or the end of the connection to attend to.
    fn has_news(&mut self, waits: bool) -> bool {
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

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

impl Connection for Link {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.unsent.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.set_nonblocking(false)?;
        Write::write_all(&mut self.stream, &std::mem::take(&mut self.unsent))
    }
}

/// Waits at the program's first instruction for one client. If that detaches, the program runs on.
pub fn serve(run: Run, listener: TcpListener) -> Finished {
    let debugger = Debugger::new(Timeline::new(run), Default::default());
    let mut inferior = Inferior::new(debugger);
    let runs_on = inferior.debugger.timeline.ending.is_none()
        && converse(&mut inferior, listener).unwrap_or_else(|error| {
            inferior
                .debugger
                .timeline
                .run
                .failures
                .push(format!("the GDB session failed: {error}"));
            false
        });
    let timeline = inferior.debugger.timeline;
    timeline.run.boundary.outside.reclaim_terminal();
    timeline.close(runs_on)
}

fn accept(run: &mut Run, listener: TcpListener) -> io::Result<Option<Link>> {
    let address = listener.local_addr()?;
    run.boundary.outside.host().notice(&format!("waiting for GDB: target remote {address}"));
    run.rest();
    listener.set_nonblocking(true)?;
    while !run.is_told_to_stop() {
        match listener.accept() {
            Ok((stream, _)) => {
                stream.set_nodelay(true)?;
                stream.set_read_timeout(Some(PATIENCE))?;
                let (received, unsent) = Default::default();
                return Ok(Some(Link { stream, received, unsent, is_closed: false }));
            }
            Err(error) if is_transient(&error) => std::thread::sleep(PATIENCE),
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

/// Says whether the program is to run on.
fn converse(
    inferior: &mut Inferior,
    listener: TcpListener,
) -> Result<bool, Box<dyn std::error::Error>> {
    let Some(link) = accept(&mut inferior.debugger.timeline.run, listener)? else {
        return Ok(false);
    };
    inferior.load()?;
    let mut state = GdbStub::new(link).run_state_machine(inferior)?;
    loop {
        state = match state {
            State::Idle(mut stub) => {
                let link = stub.borrow_conn();
                if link.received.is_empty() {
                    link.flush()?;
                }
                while !link.has_news(true) && !inferior.debugger.timeline.run.is_told_to_stop() {}
                let Some(byte) = link.received.pop_front() else { return Ok(false) };
                stub.incoming_data(inferior, byte)?
            }
            State::Running(mut stub) => {
                let link = stub.borrow_conn();
                link.flush()?;
                let stop = if link.has_news(false) { None } else { travel(inferior, link) };
                match (stop, link.received.front().copied()) {
                    (Some(stop), _) => stub.report_stop(inferior, stop)?,
                    (None, Some(byte)) => {
                        link.received.pop_front();
                        stub.incoming_data(inferior, byte)?
                    }
                    (None, None) if link.is_closed => return Ok(false),
                    (None, None) => {
                        stub.report_stop(inferior, Stop::Terminated(Signal::SIGTERM))?
                    }
                }
            }
            State::CtrlCInterrupt(stub) => {
                stub.interrupt_handled(inferior, Some(Stop::Signal(Signal::SIGINT)))?
            }
            State::Disconnected(mut stub) => {
                if stub.get_reason() == DisconnectReason::Kill {
                    // GDB expects an answer to `vKill`, which gdbstub gives only in extended mode.
                    stub.borrow_conn().unsent.extend(b"$OK#9a");
                }
                // The client may be gone already.
                stub.borrow_conn().flush().ok();
                return Ok(stub.get_reason() == DisconnectReason::Disconnect);
            }
        };
    }
}

/// Moves as GDB has asked. `None` if it was GDB or the user that stopped the machine.
fn travel(inferior: &mut Inferior, link: &mut Link) -> Option<Stop> {
    let timeline = &mut inferior.debugger.timeline;
    let was_at_end = inferior.signalled_at.take() == Some(timeline.now());
    let interrupt = &mut || link.has_news(false);
    timeline.run.boundary.outside.reclaim_terminal();
    let before = inferior.view.clone();
    inferior.stands_for = None;
    let halt = inferior.travel(interrupt);
    // GDB gives up on a slow answer to a question, but waits for a stop.
    if !matches!(halt, Halt::Ended(Ending::Exited(_))) {
        inferior.look(interrupt);
    }
    inferior.debugger.timeline.run.rest();
    Some(match halt {
        Halt::Interrupted => return None,
        Halt::Reached => Stop::DoneStep,
        Halt::StartOfHistory => Stop::ReplayLog { tid: None, pos: ReplayLogPosition::Begin },
        Halt::Hit(Hit { number: UNLISTED, cause: Cause::Watch(hit) }) => {
            let kind = if hit.access == Access::Read { WatchKind::Read } else { WatchKind::Write };
            let addr = inferior.breakpoints.iter().find_map(|(address, trigger)| match trigger {
                Trigger::Watch { range, .. } if range.contains(&hit.address) => Some(*address),
                _ => None,
            });
            Stop::Watch { tid: (), kind, addr: addr.unwrap_or(hit.address) }
        }
        Halt::Hit(Hit { number: UNLISTED, .. }) => {
            inferior.arrive_from(&before);
            Stop::SwBreak(())
        }
        Halt::Hit(_) => Stop::Signal(Signal::SIGTRAP),
        Halt::Ended(ending) => return Some(end(inferior, &ending, was_at_end)),
    })
}

/// A fault is a signal at first, so that the program can still be examined and taken back.
fn end(inferior: &mut Inferior, ending: &Ending, was_at_end: bool) -> Stop {
    let signal = match ending {
        Ending::Exited(exit) if exit.kind == ExitKind::CtrlC => {
            return Stop::Terminated(Signal::SIGINT);
        }
        Ending::Exited(exit) => return Stop::Exited(exit.code),
        Ending::Stopped(StopCause::Exception { vector, .. }, _) => match vector {
            0 => Signal::SIGFPE,
            6 => Signal::SIGILL,
            _ => Signal::SIGSEGV,
        },
        Ending::Stopped(StopCause::TimedOut | StopCause::Interrupted | StopCause::Signal(_), _) => {
            Signal::SIGTERM
        }
        _ => Signal::SIGABRT,
    };
    if was_at_end || inferior.debugger.timeline.run.is_told_to_stop() {
        return Stop::Terminated(signal);
    }
    for line in inferior.debugger.explain_ending(ending).lines() {
        inferior.notice(line);
    }
    match ending {
        Ending::Replay(..) => Stop::ReplayLog { tid: None, pos: ReplayLogPosition::End },
        _ => {
            inferior.signalled_at = Some(inferior.debugger.timeline.now());
            Stop::Signal(signal)
        }
    }
}
