//! The shell's way into DOS. Each method is a step: once finished, a replay only gets its result.

mod console;
mod files;
mod lines;
mod names;
mod search;
pub mod workspace;

use std::ops::ControlFlow;

use rundos_cpu::{FarPtr, Flag, Registers};
use rundos_dos::resident::{Data, Guest};
use rundos_dos::tables::{Field, Psp, Stored, read_until};
use rundos_dos::{DosError, DosResult, FileServices, Flow};
use rundos_roms::CodePage;

pub use self::console::{BIOS_COLUMNS, BIOS_LAST_ROW, STDIN, STDOUT};
pub use self::files::{Buffer, Handle, READ, READ_WRITE};
pub use self::lines::Lines;
pub use self::search::{Found, Reach};
use crate::failure::{Failure, Recover, Result};

pub struct Dos<'g, 'a, 'b> {
    pub guest: &'g mut Guest<'a, 'b>,
    /// The segment laid out by [`workspace`].
    pub segment: u16,
}

/// Only the kernel's flows may stop a step from being recorded.
fn recordable<T>(result: Result<T>) -> DosResult<Result<T>> {
    match result {
        Err(Failure::Flow(flow)) => Err(flow),
        other => Ok(other),
    }
}

fn outcome(result: Registers) -> Result<Registers> {
    match (result.flag(Flag::Carry), result.ax()) {
        (false, _) => Ok(result),
        (true, workspace::BROKEN) => Err(Failure::Break),
        (true, code) => {
            Err(Failure::Dos(DosError::from_code(code).unwrap_or(DosError::GeneralFailure)))
        }
    }
}

/// Ends a loop with `result` if it is `done`.
pub fn until<T>(done: bool, result: T) -> ControlFlow<T> {
    if done { ControlFlow::Break(result) } else { ControlFlow::Continue(()) }
}

/// What the kernel is told of a failure that nothing has handled.
pub fn into_flow(failure: Failure) -> Flow {
    match failure {
        Failure::Flow(flow) => flow,
        _ => Flow::Error(DosError::GeneralFailure),
    }
}

impl Dos<'_, '_, '_> {
    pub fn once<T: Data>(&mut self, action: impl FnOnce(&mut Dos) -> Result<T>) -> Result<T> {
        let segment = self.segment;
        self.guest.once(|guest| recordable(action(&mut Dos { guest, segment })))?
    }

    pub fn repeat<S: Data, T: Data>(
        &mut self,
        initial: S,
        mut round: impl FnMut(&mut Dos, &mut S) -> Result<ControlFlow<T>>,
    ) -> Result<T> {
        let segment = self.segment;
        self.guest.repeat(initial, |guest, state| {
            Ok(match recordable(round(&mut Dos { guest, segment }, state))? {
                Ok(flow) => flow.map_break(Ok),
                Err(failure) => ControlFlow::Break(Err(failure)),
            })
        })?
    }

    /// Visits `items` in turn, and returns what the visits made of `initial`.
    pub fn fold<I, S: Data>(
        &mut self,
        items: &[I],
        initial: S,
        mut visit: impl FnMut(&mut Dos, &mut S, &I) -> Result<()>,
    ) -> Result<S> {
        self.repeat((0, initial), |dos, (index, state)| {
            let Some(item) = items.get(*index) else {
                return Ok(ControlFlow::Break(state.clone()));
            };
            *index += 1;
            visit(dos, state, item).map(ControlFlow::Continue)
        })
    }

    pub fn for_each<I>(
        &mut self,
        items: &[I],
        mut visit: impl FnMut(&mut Dos, &I) -> Result<()>,
    ) -> Result<()> {
        self.fold(items, (), |dos, (), item| visit(dos, item))
    }

    /// Runs `body`, and then `cleanup` whether or not it failed.
    pub fn finally<T>(
        &mut self,
        body: impl FnOnce(&mut Self) -> Result<T>,
        cleanup: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<T> {
        let result = body(self).caught()?;
        let cleaned = cleanup(self).caught()?;
        result.and_then(|value| cleaned.and(Ok(value)))
    }

    /// Registers for a call, with DS and ES at the workspace.
    pub fn registers(&self, [ax, bx, cx, dx]: [u16; 4]) -> Registers {
        let mut registers = self.guest.registers();
        registers.set_ax(ax);
        registers.set_bx(bx);
        registers.set_cx(cx);
        registers.set_dx(dx);
        registers.set_ds(self.segment);
        registers.set_es(self.segment);
        registers.set_flag(Flag::Carry, false);
        registers
    }

    pub fn call_with(&mut self, registers: Registers) -> Result<Registers> {
        outcome(self.guest.dos(registers)?)
    }

    /// Makes the call by way of a far routine that holds the INT 21h.
    pub fn call_through(&mut self, routine: FarPtr, registers: Registers) -> Result<Registers> {
        outcome(self.guest.call_far(routine, registers)?)
    }

    /// INT 21h with AX, BX, CX and DX.
    pub fn call(&mut self, registers: [u16; 4]) -> Result<Registers> {
        self.call_with(self.registers(registers))
    }

    /// INT 21h with AX alone.
    pub fn ask(&mut self, ax: u16) -> Result<Registers> {
        self.call([ax, 0, 0, 0])
    }

    pub fn exit(&mut self, status: u8) -> Result<()> {
        self.ask(0x4C00 | u16::from(status)).map(drop)
    }

    pub fn at(&self, offset: u16) -> FarPtr {
        FarPtr::new(self.segment, offset)
    }

    pub fn shell_services(&self) -> &rundos_dos::ShellServices {
        &self.guest.machine().config().services.shell
    }

    pub fn services(&self) -> FileServices {
        self.guest.machine().config().services.files.clone()
    }

    /// The methods from here to `text_at` are not steps, and belong inside one.
    pub fn get<T: Stored>(&self, field: Field<T>) -> T {
        field.get(self.guest.machine().memory())
    }

    pub fn set<T: Stored>(&mut self, field: Field<T>, value: T) {
        field.set(self.guest.memory(), value);
    }

    pub fn psp(&self) -> Psp {
        self.guest.machine().current_psp()
    }

    pub fn bytes_at(&self, from: FarPtr, count: usize) -> Vec<u8> {
        self.guest.machine().memory().read_vec(from.linear(), count)
    }

    pub fn text_at(&self, offset: u16) -> Vec<u8> {
        read_until(self.guest.machine().memory(), self.at(offset), 0, workspace::PATH_SIZE)
    }

    /// Writes to the workspace, and returns `offset`.
    pub fn put(&mut self, offset: u16, bytes: &[u8]) -> Result<u16> {
        self.put_far(self.at(offset), bytes).and(Ok(offset))
    }

    pub fn put_far(&mut self, at: FarPtr, bytes: &[u8]) -> Result<()> {
        self.once(|dos| {
            dos.guest.memory().write(at.linear(), bytes);
            Ok(())
        })
    }

    pub fn put_path(&mut self, offset: u16, path: &[u8]) -> Result<u16> {
        let place = match path.len() {
            length if length < workspace::PATH_SIZE.into() => Some(offset),
            length => workspace::long_path(offset, length),
        };
        self.put(place.ok_or(Failure::Dos(DosError::PathNotFound))?, &[path, &[0]].concat())
    }

    pub fn code_page(&mut self) -> Result<CodePage> {
        self.once(|dos| Ok(dos.guest.machine().code_page()))
    }

    pub fn clock_style(&mut self) -> Result<rundos_dos::ClockStyle> {
        self.once(|dos| Ok(dos.guest.machine().clock_style()))
    }

    /// The code page at the start. It has the current one's lead bytes, and is the same at a replay.
    pub fn first_page(&self) -> CodePage {
        self.guest.machine().config().code_page
    }

    pub fn paths(&self) -> crate::paths::Paths {
        crate::paths::Paths(self.first_page())
    }

    pub fn upper(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        Ok(self.code_page()?.upper(text))
    }

    /// Guest text for a message, without control codes.
    pub fn shown(&mut self, text: &[u8]) -> Result<String> {
        Ok(self.code_page()?.decode_all(text).replace(char::is_control, "?"))
    }

    pub fn allocate(&mut self, bytes: usize) -> Result<u16> {
        Ok(self.call([0x4800, bytes.div_ceil(16) as u16, 0, 0])?.ax())
    }

    /// Lends `body` a segment that holds `bytes`.
    pub fn with_block<T>(
        &mut self,
        bytes: &[u8],
        body: impl FnOnce(&mut Self, u16) -> Result<T>,
    ) -> Result<T> {
        let segment = self.allocate(bytes.len())?;
        self.put_far(FarPtr::new(segment, 0), bytes)?;
        self.finally(|dos| body(dos, segment), |dos| dos.free(segment))
    }

    pub fn resize(&mut self, segment: u16, bytes: usize) -> Result<()> {
        let mut registers = self.registers([0x4A00, bytes.div_ceil(16) as u16, 0, 0]);
        registers.set_es(segment);
        self.call_with(registers).map(drop)
    }

    pub fn free(&mut self, segment: u16) -> Result<()> {
        let mut registers = self.registers([0x4900, 0, 0, 0]);
        registers.set_es(segment);
        self.call_with(registers).map(drop)
    }
}
