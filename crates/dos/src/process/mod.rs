//! Starting, interrupting and ending programs.

mod arguments;
mod exec;
mod image;
mod prefix;
mod signals;
mod terminate;

use rundos_cpu::FarPtr;

use crate::tables::Psp;
use crate::{LoadProblem, Machine};

pub use arguments::arguments;
pub(crate) use exec::ExecBlock;
pub(crate) use image::Image;
pub(crate) use signals::Remedy;

/// It holds where a process's end leads. INT 23h and 24h follow it, and are saved with it.
const TERMINATE_VECTOR: u8 = 0x22;
/// The flags that belong to the processor's model and mode, and not to a program.
const MACHINE_FLAGS: u16 = 0xF002;

#[derive(Clone, Default)]
pub(crate) struct State {
    /// Why the last EXEC failed, in more detail than its error code.
    load_problem: Option<LoadProblem>,
    /// Where the stack was when INT 23h was called.
    break_stack: FarPtr,
    first_program: Option<Psp>,
    /// A program has been loaded where the user asked.
    has_placed: bool,
    /// A program's INT 24h handler has answered Fail.
    handler_refused: bool,
    switches: u64,
}

impl State {
    pub fn take_load_problem(&mut self) -> Option<LoadProblem> {
        self.load_problem.take()
    }
}

impl Machine {
    /// The process that the run was started for, once it is loaded.
    pub fn first_program(&self) -> Option<Psp> {
        self.kernel.process.first_program
    }

    /// How often a process has been loaded or has ended.
    pub fn process_switches(&self) -> u64 {
        self.kernel.process.switches
    }
}
