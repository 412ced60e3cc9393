//! Running programs.

use rundos_cpu::FarPtr;
use rundos_dos::tables::{Field, Psp};
use rundos_dos::{DosError, ExitKind, MAX_TAIL};
use rundos_extended::{DjgppStub, LongTail};

use super::response::with_response_file;
use crate::dos::workspace::{BUFFER, EXEC_BLOCK, FCBS, PATH};
use crate::dos::{Buffer, Dos};
use crate::environment::Environment;
use crate::failure::{Failure, Recover, Result, sentence};

const UNLOADABLE: u8 = 126;

fn refusal(dos: &mut Dos, path: &[u8], cause: &str) -> Failure {
    let message = dos.shown(path).map(|name| format!("{cause} - {name}"));
    message.map_or_else(|failure| failure, |message| Failure::NotRun(UNLOADABLE, message))
}

/// Fills in the command tail, the two FCBs and the block that points at them.
fn prepare(dos: &mut Dos, tail: &[u8], environment: u16) -> Result<()> {
    dos.put(BUFFER, &[&[tail.len() as u8], tail, b"\r"].concat())?;
    let mut arguments = rundos_dos::arguments(tail).into_iter();
    for fcb in FCBS {
        let mut registers = dos.registers([0x2901, 0, 0, 0]);
        registers.set_si(dos.put_path(PATH, arguments.next().unwrap_or_default())?);
        registers.set_di(fcb);
        dos.call_with(registers)?;
    }
    dos.set(Field::at(dos.at(EXEC_BLOCK)), environment);
    for (field, offset) in [(2, BUFFER), (6, FCBS[0]), (10, FCBS[1])] {
        dos.set(Field::<FarPtr>::at(dos.at(EXEC_BLOCK + field)), dos.at(offset));
    }
    Ok(())
}

fn exec(dos: &mut Dos, path: &[u8], tail: &[u8], owner: Psp, environment: u16) -> Result<u8> {
    dos.once(|dos| prepare(dos, tail, environment))?;
    dos.put_path(PATH, path)?;
    let registers = dos.registers([0x4B00, EXEC_BLOCK, 0, PATH]);
    // Programs find the shell by the segment of the address that they will return to.
    let result = dos.call_through(owner.dos_call().address(), registers);
    result.attempt()?.map_err(|error| match error {
        DosError::NotEnoughMemory => refusal(dos, path, "Program too big to fit in memory"),
        DosError::BadFormat => refusal(dos, path, "Not a valid DOS program"),
        other => refusal(dos, path, &sentence(other)),
    })?;
    match dos.ask(0x4D00)?.ax().to_le_bytes() {
        [_, kind] if kind == ExitKind::CtrlC as u8 => Err(Failure::Break),
        [_, kind] if kind == ExitKind::CriticalError as u8 => {
            let name = dos.shown(path)?;
            Err(Failure::NotRun(1, format!("Aborted after a critical error - {name}")))
        }
        [code, _] => Ok(code),
    }
}

fn djgpp_stub(dos: &mut Dos, path: &[u8]) -> Result<Option<DjgppStub>> {
    let handle = dos.open(path)?;
    let read = |dos: &mut Dos, buffer: Buffer| {
        dos.read_bytes(handle, Buffer { size: buffer.size.min(DjgppStub::HEAD as u16), ..buffer })
    };
    let head = dos.finally(|dos| dos.with_buffer(read), |dos| dos.close(handle))?;
    Ok(DjgppStub::of(&head))
}

/// Programs built with DJGPP have their own way to get more arguments than a tail holds.
fn exec_with_long_tail(dos: &mut Dos, path: &[u8], tail: &[u8], owner: Psp) -> Result<u8> {
    let may_be_extended = dos.guest.machine().config().services.memory.dpmi;
    let stub = if may_be_extended { djgpp_stub(dos, path).optional()?.flatten() } else { None };
    let Some((stub, long)) = stub.zip(LongTail::new(path, tail)) else {
        let prefix = dos.shell_services().response_prefix.clone();
        if let Some(place) = prefix.as_deref().zip(dos.services().scratch_drive) {
            return with_response_file(dos, place, tail, |dos, tail| run(dos, path, tail, owner));
        }
        let cause = format!("Arguments of {} characters, where DOS allows {MAX_TAIL}", tail.len());
        return Err(refusal(dos, path, &cause));
    };
    dos.with_block(long.block(), |dos, arguments| {
        let variable = (stub == DjgppStub::Version2).then(|| long.variable(arguments));
        let variables = Environment::of(dos, owner)?.block_with(variable.as_deref());
        dos.with_block(&variables, |dos, environment| {
            exec(dos, path, &long.tail(arguments), owner, environment)
        })
    })
}

/// Runs a program with the variables of `owner`, and returns its exit code.
pub fn run(dos: &mut Dos, path: &[u8], tail: &[u8], owner: Psp) -> Result<u8> {
    if tail.len() > MAX_TAIL {
        return exec_with_long_tail(dos, path, tail, owner);
    }
    let environment = dos.once(|dos| Ok(dos.get(owner.environment())))?;
    exec(dos, path, tail, owner, environment)
}
