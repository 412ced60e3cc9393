//! Rust code that runs as a guest process: the shell, and the root process that starts a run.
//!
//! # Waiting without a stack
//!
//! The run loop is never re-entered, yet services are written as straight-line code. When one
//! needs guest code to run, it returns [`Flow::Suspend`] through `?`. Once that code is done, the
//! service is called *again from its start*, and a journal hands back the results of the steps
//! that it had finished. So the machine stays a value that can be cloned at any instruction.
//!
//! The steps are [`Guest::interrupt`] (and `dos`), [`Guest::once`] and [`Guest::repeat`]. Code
//! between steps runs again at each replay, which gives three rules:
//!
//! - An effect that is followed by a suspension goes inside `once`. Writing to guest memory is an
//!   effect, unless writing it again does no harm.
//! - So does reading anything that may have changed by the replay, such as a buffer that a later
//!   call reuses.
//! - A finished `once` collapses into its result, and each round of a `repeat` into its state.
//!   Long loops use `repeat`, so that a replay stays short. Keep the state cheap to clone.
//!
//! # The shell
//!
//! [`SHELL_IMAGE`] is a .COM program that enters [`Shell::main`]. It starts as any .COM program
//! does, owning all memory, with its stack at the top of its segment: it should move the stack
//! with [`Guest::set_stack`] and shrink. It ends by calling function 4Ch. Its INT 23h and 24h
//! handlers are whatever bytes it puts in its own memory.

use std::ops::ControlFlow;

use rundos_cpu::{FarPtr, Memory, Registers};
use rundos_fs::{LongName, ShortName};
use rundos_roms::dos::Stub;

pub use super::journal::Data;
use super::journal::{self, Journal};
use super::service::{Dos, Entry, Stack};
use crate::{DosError, DosResult, Flow, Machine, layout};

pub const SHELL_IMAGE: [u8; 5] = layout::far_jump(layout::stub(Stub::Shell));

/// A bit of function 6Ch's action that only the shell may set: the file is one end of a copy of
/// bytes. If it is to be created, ES:DI has the path of its original, and its own last name may be
/// a template. The shell's functions 39h and 56h take a template too.
pub const OPEN_FOR_COPY: u16 = 0x8000;
/// A bit of function 4Eh's CX that only the shell may set: the pattern goes by long names, with
/// the rest of CH as its [`rundos_fs::Leeway`].
pub const FIND_BY_LONG_NAMES: u16 = 0x8000;

#[derive(Clone, Copy)]
pub struct Shell {
    pub main: fn(&mut Guest) -> DosResult<()>,
    /// INT 2Eh: runs the line at DS:SI, on the caller's stack and PSP. The result goes to AX.
    pub run_line: fn(&mut Guest) -> DosResult<u16>,
}

/// What resident code sees of the machine.
pub struct Guest<'a, 'b>(pub(crate) &'a mut Dos<'b>);

impl Guest<'_, '_> {
    /// The registers with which the guest entered.
    pub fn registers(&self) -> Registers {
        self.0.regs
    }

    /// Where calls push their return address from here on. Repeat it at every replay.
    pub fn set_stack(&mut self, stack: FarPtr) {
        self.0.regs.set_ss_sp(stack);
    }

    /// The guest goes on with these, CS:IP included, when the resident code returns.
    pub fn set_registers(&mut self, registers: Registers) {
        self.0.regs = registers;
    }

    pub fn machine(&self) -> &Machine {
        self.0.machine
    }

    pub fn memory(&mut self) -> &mut Memory {
        self.0.memory_mut()
    }

    /// Says something to the user, as a `rundos:` line.
    pub fn notice(&mut self, message: &str) -> DosResult<()> {
        self.once(|guest| {
            guest.0.world.host().notice(message);
            Ok(())
        })
    }

    /// Calls through the vector table. CS:IP and SS:SP of `registers` are ignored.
    pub fn interrupt(&mut self, vector: u8, registers: Registers) -> DosResult<Registers> {
        self.0.call_guest(Entry::Vector(vector), Stack::Caller, registers)
    }

    /// Calls code that ends in RETF. CS:IP and SS:SP of `registers` are ignored.
    pub fn call_far(&mut self, entry: FarPtr, registers: Registers) -> DosResult<Registers> {
        self.0.call_guest(Entry::Far(entry), Stack::Caller, registers)
    }

    /// The last name of `path` as its drive stores it, if there is such a file and it has one.
    pub fn long_name(&mut self, path: &[u8]) -> DosResult<Option<LongName>> {
        self.once(|guest| Ok(guest.0.stored_name(path).ok().flatten()))
    }

    /// The 8.3 name that a copy of `source` would get as `target`, which may be a template.
    pub fn name_of_copy(
        &mut self,
        source: &[u8],
        target: &[u8],
    ) -> DosResult<Result<ShortName, DosError>> {
        self.once(|guest| {
            Ok(guest.0.name_of_copy(source, target).map_err(|flow| match flow {
                Flow::Error(error) => error,
                _ => DosError::GeneralFailure,
            }))
        })
    }

    pub fn dos(&mut self, registers: Registers) -> DosResult<Registers> {
        self.interrupt(0x21, registers)
    }

    /// Runs `action` to its end once, however often the code around it is replayed.
    pub fn once<T: Data>(
        &mut self,
        action: impl FnOnce(&mut Self) -> DosResult<T>,
    ) -> DosResult<T> {
        journal::once(self, Self::journal, action)
    }

    /// Runs `round` until it breaks. A round that is replayed gets the state that it first got.
    pub fn repeat<S: Data, T: Data>(
        &mut self,
        initial: S,
        mut round: impl FnMut(&mut Self, &mut S) -> DosResult<ControlFlow<T>>,
    ) -> DosResult<T> {
        journal::repeat(self, Self::journal, initial, |guest, state| {
            guest.0.count_round()?;
            round(guest, state)
        })
    }

    fn journal(&mut self) -> &mut Journal {
        &mut self.0.journal
    }
}
