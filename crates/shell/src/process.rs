//! The shell's two lives: as the program COMMAND.COM, and through INT 2Eh.

use rundos_cpu::FarPtr;
use rundos_dos::DosResult;
use rundos_dos::resident::Guest;
use rundos_dos::tables::{Field, Psp};

use crate::LONG_LINE_VARIABLE;
use crate::dos::Dos;
use crate::dos::workspace::{BREAK_HANDLER, STACK_TOP};
use crate::environment::Environment;
use crate::failure::{Failure, Recover, Result};
use crate::interpreter::{State, Task};
use crate::syntax::{number, split_where, words};
use crate::{help, paths};

const AUTOEXEC: &[u8] = b"\\AUTOEXEC.BAT";
const DEVICES: [&str; 6] = ["NUL", "AUX", "COM1", "COM2", "COM3", "COM4"];
/// Far more than memory can hold; a guest may have tied the chain of parents in a loop.
const MAX_ANCESTORS: usize = 1000;

#[derive(Clone, Default)]
struct Options {
    line: Option<Vec<u8>>,
    /// /C: no prompt follows the line.
    leave: bool,
    permanent: bool,
    /// For the standard handles, as with CTTY.
    device: Option<Vec<u8>>,
    environment_size: usize,
}

impl Options {
    /// What MS-DOS's shell takes and ours has no use for is passed over: a directory, /F.
    fn parse(tail: &[u8]) -> Self {
        let is_device =
            |word: &&[u8]| DEVICES.iter().any(|own| word.eq_ignore_ascii_case(own.as_bytes()));
        let operands = words(split_where(tail, |byte| byte == b'/').0);
        let device = operands.map(paths::without_device_colon).find(is_device).map(<[u8]>::to_vec);
        let mut options = Self { device, ..Self::default() };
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
pub fn counted_line(dos: &Dos, at: FarPtr) -> Vec<u8> {
    let bytes = dos.bytes_at(at.plus(1), dos.get(Field::<u8>::at(at)).into());
    split_where(&bytes, |byte| byte == b'\r' || byte == 0).0.to_vec()
}

/// Makes the shell the root process. Every route by which programs look for the master environment
/// leads there, so that must be the one in use.
fn become_root(dos: &mut Dos, own: Psp, root: Psp) -> Result<()> {
    let copy = dos.once(|dos| Ok(dos.get(own.environment())))?;
    dos.free(copy)?;
    dos.put_far(own.environment().address(), &[0, 0])?;
    dos.call([0x5000, root.0, 0, 0])?;
    // The root's FCBs have served their purpose.
    dos.catch_breaks(root.first_fcb().address())
}

/// Shrinks the process and reads its command tail. `owner` is the process to work as.
fn start(dos: &mut Dos, owner: Psp, tail: &[u8], from_host: bool) -> Result<State> {
    let own = Psp(dos.segment);
    let mut options = Options::parse(tail);
    dos.resize(own.0, STACK_TOP.into())?;
    if owner == own {
        dos.catch_breaks(dos.at(BREAK_HANDLER))?;
    } else {
        become_root(dos, own, owner)?;
    }
    Environment::reserve(dos, owner, options.environment_size)?;
    if let Some(line) = options.line.as_mut().filter(|line| from_host && line.is_empty()) {
        line.extend(Environment::of(dos, owner)?.get(LONG_LINE_VARIABLE).unwrap_or_default());
        Environment::set(dos, owner, LONG_LINE_VARIABLE.as_bytes(), b"")?;
    }
    let mut tasks = Vec::new();
    if help::is_wanted(tail) {
        return help::show(dos, b"COMMAND").and(Ok(State::new(owner, tasks)));
    }
    if !options.leave {
        tasks.push(Task::Prompt { permanent: options.permanent });
    }
    tasks.extend(options.line.map(|line| Task::Line(line.into())));
    if options.permanent && dos.attributes(AUTOEXEC)?.is_some() {
        tasks.push(Task::Line(AUTOEXEC.into()));
    }
    tasks.extend(options.device.map(|name| Task::Line([b"CTTY ", &name[..]].concat().into())));
    Ok(State { strict: from_host && options.leave, ..State::new(owner, tasks) })
}

pub fn run_shell(dos: &mut Dos) -> Result<()> {
    let (own, root) = (Psp(dos.segment), dos.guest.machine().root_psp());
    // Programs find the shell's environment by following parents to the one that is its own.
    let (parent, root_stack) = dos.once(|dos| {
        let parent = dos.get(own.parent());
        dos.set(own.parent(), own.0);
        Ok((parent, dos.get(root.stack())))
    })?;
    let from_host = dos.guest.machine().first_program() == Some(own);
    let owner = if from_host { root } else { own };
    let tail = dos.once(|dos| Ok(counted_line(dos, own.tail().address())))?;
    let status = match dos.once(|dos| start(dos, owner, &tail, from_host)).caught()? {
        Ok(state) => state.run(dos)?,
        Err(_) => dos.complain("Not enough memory for COMMAND.COM").and(Ok(1))?,
    };
    if owner == root {
        dos.call([0x5000, own.0, 0, 0])?;
        dos.set(root.stack(), root_stack);
    }
    dos.set(own.parent(), parent);
    dos.exit(status)
}

/// Moves a process that has just been started to the stack in its workspace.
pub fn enter<'g, 'a, 'b>(guest: &'g mut Guest<'a, 'b>) -> Result<Dos<'g, 'a, 'b>> {
    let (segment, stack) = guest.once(|guest| {
        let psp = guest.machine().current_psp();
        // With too little memory for its own stack, it fails on the one that it was given.
        let room = psp.memory_top().get(guest.memory()).wrapping_sub(psp.0) >= STACK_TOP / 16;
        Ok((psp.0, if room { FarPtr::new(psp.0, STACK_TOP) } else { guest.registers().ss_sp() }))
    })?;
    guest.set_stack(stack);
    Ok(Dos { guest, segment })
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
    dos.catch_breaks(dos.at(BREAK_HANDLER))?;
    let status = state.run(dos)?;
    for (function, address) in saved {
        dos.call_pointing(function, address)?;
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
