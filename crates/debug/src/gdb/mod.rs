//! A server for GDB's remote protocol.

mod arch;
mod chain;
mod executable;
mod inferior;
mod link;
mod memory;
mod motion;
mod space;
mod target;
mod view;

use std::io::{self, Write};
use std::net::TcpListener;
use std::time::Duration;

use gdbstub::common::Signal;
use gdbstub::stub::state_machine::GdbStubStateMachine as State;
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason};
use gdbstub::target::ext::base::reverse_exec::ReplayLogPosition;
use gdbstub::target::ext::breakpoints::WatchKind;
use rundos_cpu::Access;
use rundos_cpu::vector;
use rundos_dos::ExitKind;

use self::inferior::Inferior;
use self::link::{Link, is_transient};
use self::motion::SUCCESSION;
use crate::debugger::Debugger;
use crate::run::{Finished, Run};
use crate::timeline::{Cause, Halt, Hit, Timeline, Trigger, UNLISTED};
use crate::{Ending, StopCause};

/// How often a wait for GDB looks at whether the user wants the run to end.
const PATIENCE: Duration = Duration::from_millis(50);

type Stop = SingleThreadStopReason<u32>;

/// Waits at the program's first instruction for one client. If that detaches, the program runs on.
pub fn serve(run: Run, listener: TcpListener) -> Finished {
    let mut timeline = Timeline::new(run);
    // Nobody wants to debug the shell that reads a batch file.
    while is_in_shell(&timeline.run) && timeline.ending.is_none() && !timeline.run.is_dismissed() {
        timeline.advance(u64::MAX);
    }
    let mut inferior = Inferior::new(Debugger::new(timeline, Default::default()));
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

fn is_in_shell(run: &Run) -> bool {
    run.symbols().programs.list.iter().all(|it| it.location.drive == run.header.shell_drive)
}

/// Writes the ELF file that GDB would be given, and runs nothing of the program.
pub fn write_elf(run: Run, mut file: impl Write) -> Finished {
    let mut inferior = Inferior::new(Debugger::new(Timeline::new(run), Default::default()));
    let has_started = inferior.debugger.timeline.ending.is_none();
    let written = match is_in_shell(inferior.run()) && has_started {
        true => Err("give the program itself, not a batch file or a command".into()),
        false => inferior.load().and_then(|()| Ok(file.write_all(&inferior.executable.bytes)?)),
    };
    let mut finished = inferior.debugger.timeline.close(false);
    finished
        .failures
        .extend(written.err().map(|error| format!("cannot write the ELF file: {error}")));
    finished.status = has_started.then_some(0);
    finished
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
                return Ok(Some(Link::new(stream)));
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
                inferior.features = link.negotiate().unwrap_or(inferior.features);
                if link.received.is_empty() {
                    link.send()?;
                }
                while !link.has_news(true) && !inferior.debugger.timeline.run.is_told_to_stop() {}
                let Some(byte) = link.take() else { return Ok(false) };
                stub.incoming_data(inferior, byte)?
            }
            State::Running(mut stub) => {
                let link = stub.borrow_conn();
                link.send()?;
                let stop = if link.has_news(false) { None } else { travel(inferior, link) };
                match (stop, link.received.front().copied()) {
                    (Some(Stop::Library(())), _) => {
                        inferior.load()?;
                        let mut state = stub.report_stop(inferior, Stop::SwBreak(()))?;
                        if let State::Idle(stub) = &mut state {
                            stub.borrow_conn()
                                .rewrite(|stop| as_exec_event(stop, &inferior.executable.path));
                        }
                        state
                    }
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
                stub.borrow_conn().send().ok();
                return Ok(stub.get_reason() == DisconnectReason::Disconnect);
            }
        };
    }
}

/// Makes the report of a stop at a breakpoint into that of a new program.
fn as_exec_event(stop: &[u8], path: &str) -> Vec<u8> {
    let path: String = path.bytes().map(|byte| format!("{byte:02x}")).collect();
    [stop.strip_suffix(b"swbreak:;").unwrap_or(stop), format!("exec:{path};").as_bytes()].concat()
}

fn signal_of(vector: u8) -> Signal {
    match vector {
        vector::DIVIDE => Signal::SIGFPE,
        vector::INVALID_OPCODE => Signal::SIGILL,
        _ => Signal::SIGSEGV,
    }
}

/// Moves as GDB has asked. `None` if it was GDB or the user that stopped the machine. A stop for a
/// library stands for the start of a program that GDB is to take up.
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
        Halt::Hit(Hit { number: SUCCESSION, .. }) => Stop::Library(()),
        Halt::Hit(Hit { cause: Cause::Fault(vector), .. }) => Stop::Signal(signal_of(vector)),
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
        Ending::Stopped(StopCause::Exception { vector, .. }, _) => signal_of(*vector),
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
