//! The two ways in: as the program COMMAND.COM, and through INT 2Eh.

use rundos_cpu::FarPtr;
use rundos_dos::DosResult;
use rundos_dos::resident::Guest;
use rundos_dos::tables::{Field, Psp};

use crate::LONG_LINE_VARIABLE;
use crate::dos::workspace::STACK_TOP;
use crate::dos::{Dos, into_flow};
use crate::environment::Environment;
use crate::failure::{Failure, Recover, Result};
use crate::interpreter::{State, Task};
use crate::syntax::{number, split_where};

const AUTOEXEC: &[u8] = b"\\AUTOEXEC.BAT";
/// Far more than memory can hold; a guest may have tied the chain of parents in a loop.
const MAX_ANCESTORS: usize = 1000;

#[derive(Clone, Default)]
struct Options {
    line: Option<Vec<u8>>,
    /// /C: no prompt follows the line.
    leave: bool,
    permanent: bool,
    environment_size: usize,
}

impl Options {
    /// What MS-DOS's shell takes and ours has no use for is passed over: a directory, a device, /F.
    fn parse(tail: &[u8]) -> Self {
        let mut options = Self::default();
        let mut rest = tail;
        while let [_, letter, after @ ..] = split_where(rest, |byte| byte == b'/').1 {
            match letter.to_ascii_uppercase() {
                letter @ (b'C' | b'K') => {
                    return Self { line: Some(after.to_vec()), leave: letter == b'C', ..options };
                }
                b'P' => options.permanent = true,
                b'E' => {
                    let digits = after.strip_prefix(b":").unwrap_or(after);
                    let size = number(split_where(digits, |byte| !byte.is_ascii_digit()).0);
                    options.environment_size = size.unwrap_or_default();
                }
                _ => {}
            }
            rest = after;
        }
        options
    }
}

/// A length byte, then text up to a carriage return.
fn counted_line(dos: &Dos, at: FarPtr) -> Vec<u8> {
    let bytes = dos.bytes_at(at.plus(1), dos.get(Field::<u8>::at(at)).into());
    split_where(&bytes, |byte| byte == b'\r' || byte == 0).0.to_vec()
}

/// Shrinks the process and reads its command tail.
fn start(dos: &mut Dos, psp: Psp, from_host: bool) -> Result<State> {
    let mut options =
        dos.once(|dos| Ok(Options::parse(&counted_line(dos, psp.tail().address()))))?;
    dos.call([0x4A00, STACK_TOP / 16, 0, 0])?;
    dos.catch_breaks()?;
    Environment::reserve(dos, psp, options.environment_size)?;
    if let Some(line) = options.line.as_mut().filter(|line| from_host && line.is_empty()) {
        line.extend(Environment::of(dos, psp)?.get(LONG_LINE_VARIABLE).unwrap_or_default());
        Environment::set(dos, psp, LONG_LINE_VARIABLE.as_bytes(), b"")?;
    }
    let mut tasks = Vec::new();
    if !options.leave {
        tasks.push(Task::Prompt { permanent: options.permanent });
    }
    tasks.extend(options.line.map(|line| Task::Line(line.into())));
    if options.permanent && dos.attributes(AUTOEXEC)?.is_some() {
        tasks.push(Task::Line(AUTOEXEC.into()));
    }
    Ok(State { strict: from_host && options.leave, ..State::new(psp, tasks) })
}

fn run_process(dos: &mut Dos) -> Result<()> {
    let psp = Psp(dos.segment);
    // Programs find the shell's environment by following parents to the one that is its own.
    let parent = dos.once(|dos| {
        let parent = dos.get(psp.parent());
        dos.set(psp.parent(), psp.0);
        Ok(parent)
    })?;
    let from_host = parent == dos.guest.machine().root_psp().0;
    let status = match dos.once(|dos| start(dos, psp, from_host)).caught()? {
        Ok(state) => state.run(dos)?,
        Err(_) => dos.complain("Not enough memory for COMMAND.COM").and(Ok(1))?,
    };
    dos.set(psp.parent(), parent);
    dos.ask(0x4C00 | u16::from(status)).map(drop)
}

pub fn main(guest: &mut Guest) -> DosResult<()> {
    let (segment, stack) = guest.once(|guest| {
        let psp = guest.machine().current_psp();
        // With too little memory for its own stack, it fails on the one that it was given.
        let room = psp.memory_top().get(guest.memory()).wrapping_sub(psp.0) >= STACK_TOP / 16;
        Ok((psp.0, if room { FarPtr::new(psp.0, STACK_TOP) } else { guest.registers().ss_sp() }))
    })?;
    guest.set_stack(stack);
    run_process(&mut Dos { guest, segment }).map_err(into_flow)
}

/// The nearest shell above the caller, or else the root process.
fn master(dos: &Dos) -> Psp {
    let parent = |psp: &Psp| Some(Psp(dos.get(psp.parent())));
    let mut ancestors = std::iter::successors(Some(dos.psp()), parent).take(MAX_ANCESTORS);
    ancestors.find(|psp| parent(psp) == Some(*psp)).unwrap_or(dos.guest.machine().root_psp())
}

/// Runs the line in a borrowed workspace, and leaves the caller's DTA and Ctrl-C handler as they were.
fn run_for_caller(dos: &mut Dos, state: State) -> Result<u8> {
    let saved = [(0x1A00, dos.ask(0x2F00)?.es_bx()), (0x2523, dos.ask(0x3523)?.es_bx())];
    dos.catch_breaks()?;
    let status = state.run(dos)?;
    for (function, address) in saved {
        let mut registers = dos.registers([function, 0, 0, address.offset]);
        registers.set_ds(address.segment);
        dos.call_with(registers)?;
    }
    Ok(status)
}

pub fn run_line(guest: &mut Guest) -> DosResult<u16> {
    let caller = guest.registers();
    let mut dos = Dos { guest, segment: caller.ds() };
    let mut serve = || {
        let state = dos.once(|dos| {
            Ok(State::new(master(dos), vec![Task::Line(counted_line(dos, caller.ds_si()).into())]))
        })?;
        let segment = dos.allocate(STACK_TOP.into())?;
        dos.segment = segment;
        dos.guest.set_stack(FarPtr::new(segment, STACK_TOP));
        let status = run_for_caller(&mut dos, state).caught()?;
        dos.guest.set_stack(caller.ss_sp());
        dos.free(segment).and(status)
    };
    match serve() {
        Ok(status) => Ok(status.into()),
        Err(Failure::Flow(flow)) => Err(flow),
        Err(_) => Ok(u16::MAX),
    }
}
