//! The outside of a machine, as a tape tells of it.

use rundos_debug::Outside;
use rundos_dos::{Machine, World};
use rundos_fs::Drive;
use rundos_pc::Host;

use crate::notes::ANNEX;
use crate::questions::Question;
use crate::wire::Wire;
use crate::{ReplayProblem, Tape};

pub struct Boundary {
    pub tape: Tape,
    /// Set when the tape has no true answers any more.
    pub problem: Option<ReplayProblem>,
    /// The drive that the machine asked for last.
    pub drive: u8,
    has_ended: bool,
    scratch: Vec<u8>,
}

impl Boundary {
    pub fn new(tape: Tape) -> Self {
        Self { tape, problem: None, drive: 0, has_ended: false, scratch: Vec::new() }
    }

    pub fn fail(&mut self, problem: ReplayProblem) {
        self.problem.get_or_insert(problem);
    }

    pub fn play<T>(
        &mut self,
        read: impl FnOnce(&mut Tape) -> Result<T, ReplayProblem>,
    ) -> Option<T> {
        if self.problem.is_some() || self.has_ended {
            return None;
        }
        read(&mut self.tape).map_err(|problem| self.fail(problem)).ok()
    }

    /// The answer to a question that is always recorded, with a checksum of what `request` writes.
    /// `None` means that the tape has failed.
    pub fn exchange<T: Wire>(
        &mut self,
        question: Question,
        request: impl FnOnce(&mut Vec<u8>),
    ) -> Option<T> {
        self.scratch.clear();
        request(&mut self.scratch);
        let check = crc32fast::hash(&self.scratch);
        self.play(|tape| match tape.replay::<(u32, T)>(question)? {
            (recorded, answer) if recorded == check => Ok(answer),
            _ => Err(ReplayProblem::Diverged(format!(
                "the program {} with other arguments or data",
                question.text()
            ))),
        })
    }

    /// The answer to a question whose usual answer is `None`.
    pub fn poll<T: Wire>(&mut self, question: Question) -> Option<T> {
        self.play(|tape| tape.replay_poll(question)).flatten()
    }

    /// A count that the tape gave, if it is possible.
    pub fn at_most(&mut self, limit: usize, count: usize) -> Option<usize> {
        if count > limit {
            self.fail(ReplayProblem::Damaged);
        }
        (count <= limit).then_some(count)
    }

    /// Copies the bytes of an answer to the buffer that they were asked for.
    pub fn deliver(&mut self, bytes: &[u8], buffer: &mut [u8]) -> Option<usize> {
        let count = self.at_most(buffer.len(), bytes.len())?;
        buffer[..count].copy_from_slice(bytes);
        Some(count)
    }
}

impl World for Boundary {
    fn host(&mut self) -> &mut dyn Host {
        self
    }

    fn drive(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        self.drive = drive;
        (self.tape.origin.drives.contains(&drive) && !self.has_ended).then_some(self)
    }
}

impl Outside for Boundary {
    fn flush(&mut self) {}
    fn lend_terminal(&mut self) {}
    fn reclaim_terminal(&mut self) {}

    fn annex(&mut self) -> Vec<u8> {
        self.tape.notes.get(ANNEX, 0, &[]).unwrap_or_default().to_vec()
    }

    fn machine_ended(&mut self, machine: &Machine) {
        self.play(|tape| tape.check_end(machine));
        self.has_ended = true;
    }
}
