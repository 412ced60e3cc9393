//! Unpacks a program by running it as far as its real entry point, whatever packed it.
//!
//! It runs twice, at two addresses. The words of the image that differ by just that distance are its
//! relocations.

mod program;
mod stub;

use rundos_cpu::flow::{Detail, Event, Trail};
use rundos_cpu::{DebugControl, FarPtr, Registers, Stop};
use rundos_dos::tables::{Field, Psp};

use self::stub::Stub;
use crate::rerun::Rerun;
use crate::run::{Finished, Run};
use crate::timeline::pending_call;
use crate::trace::services;
use crate::{Debuggee, Ending};

/// In paragraphs. Both bytes of a relocated word change by it.
const DISTANCE: u16 = 0x0101;
const STRIDE: u64 = 1 << 15;
/// No stub takes more instructions for a program that fits in memory.
const LONGEST_STUB: u64 = 50_000_000;
/// Hardware interrupts, and the timer's tick for programs.
const UNASKED: [std::ops::RangeInclusive<u8>; 3] = [0x08..=0x0F, 0x1C..=0x1C, 0x70..=0x77];
/// The services that a stub may use: they tell it of the machine, or read its own file.
const HARMLESS_VECTORS: [u8; 5] = [0x11, 0x12, 0x15, 0x1A, 0x2F];
const HARMLESS_CALLS: [u8; 18] = [
    0x19, 0x25, 0x2A, 0x2C, 0x2F, 0x30, 0x33, 0x34, 0x35, 0x3D, 0x3E, 0x42, 0x48, 0x49, 0x4A, 0x51,
    0x52, 0x62,
];
const READ: u8 = 0x3F;

/// A program as it is at its real entry point.
pub struct Unpacking {
    /// The packed file.
    file: Vec<u8>,
    psp: u16,
    load_segment: u16,
    registers: Registers,
    image: Vec<u8>,
    /// That of the image, before anything is added to it.
    unpadded_size: usize,
    /// Its PSP at the start, and now.
    prefixes: [Vec<u8>; 2],
}

pub struct Unpacked {
    pub file: Vec<u8>,
    /// Lines for the user.
    pub report: Vec<String>,
}

impl Unpacking {
    /// Where the second run has to load the program.
    pub fn other_segment(&self) -> u16 {
        let own = if program::is_exe(&self.file) { self.load_segment } else { self.psp };
        own.wrapping_add(DISTANCE)
    }
}

impl Run<'_> {
    /// The run has to be live and reversible. It ends before the program can change or show anything.
    pub fn unpack(mut self) -> (Result<Unpacking, String>, Finished) {
        let unpacking = self.run_stub();
        (unpacking, self.finish(false))
    }

    fn run_stub(&mut self) -> Result<Unpacking, String> {
        loop {
            match self.advance(u64::MAX) {
                events if events.process_started => break,
                events => events.ending.map_or(Ok(()), |ending| Err(excuse(&ending)))?,
            }
        }
        let program = self.symbols().programs.list.last().cloned();
        let program = program.filter(|it| it.location.drive != self.header.shell_drive);
        let program = program.ok_or("only a .COM or .EXE file can be unpacked")?;
        let file = self.peek_file(&program.location).ok_or("its file cannot be read")?;
        let start = self.moment();
        let base = FarPtr::new(program.load_segment, 0).linear();
        let entry = self.find_entry(Stub::new(program.psp, base, program::image_size(&file)))?;

        let mut rerun = Rerun::starting_at(&start);
        rerun.run_to(self, entry.count);
        let memories = [&start.machine.cpu.memory, &rerun.cpu().memory];
        Ok(Unpacking {
            file,
            psp: program.psp,
            load_segment: program.load_segment,
            registers: entry.registers,
            image: memories[1].read_vec(base, (entry.end - base) as usize),
            unpadded_size: (entry.end - base) as usize,
            prefixes: memories
                .map(|it| it.read_vec(Psp(program.psp).address().linear(), Psp::SIZE.into())),
        })
    }

    /// The last entry before the first service, since a program may be packed twice.
    fn find_entry(&mut self, mut stub: Stub) -> Result<stub::Entry, String> {
        let handlers: Vec<_> =
            (0..=u8::MAX).map(|it| Field::vector(it).get(self.machine.memory()).linear()).collect();
        let unasked: Vec<_> =
            UNASKED.into_iter().flatten().map(|it| handlers[usize::from(it)]).collect();
        let breakpoints = handlers.iter().filter(|it| !unasked.contains(it)).copied();
        let breakpoints = breakpoints.chain([self.symbols().dos_entry]).collect();
        self.set_control(DebugControl { breakpoints, ..Default::default() }, false);
        let mut follower = Rerun::starting_at(&self.moment());
        follower.keep_trail(Trail::new(Detail::Steps));
        let limit = self.now() + LONGEST_STUB;
        loop {
            let (events, now) = (self.advance(self.now() + STRIDE), self.now());
            follower.run_to(self, now);
            follower.look(|events, _, _| {
                events.iter().for_each(|event| {
                    if let Event::Step(step) = event {
                        stub.follow(step)
                    }
                });
            });
            let is_in_service = events.stops.contains(&Stop::Breakpoint);
            let obstacle = match events.ending {
                Some(ending @ Ending::Stopped(..)) if !ending.is_fault() => {
                    return Err(excuse(&ending));
                }
                Some(ending) => excuse(&ending),
                None if now >= limit => {
                    format!("it does not seem packed: it has run {LONGEST_STUB} instructions")
                }
                None if is_in_service && stub.entry.is_some() => String::new(),
                None if is_in_service && let Some(name) = self.harmful_service(&handlers) => {
                    format!(
                        "it does not seem packed: it calls {name} before it has started any code that it unpacked"
                    )
                }
                None => continue,
            };
            return stub.entry.ok_or(obstacle);
        }
    }

    /// The name of the service that is about to run, unless a stub may use it.
    fn harmful_service(&self, handlers: &[u32]) -> Option<String> {
        let (at, registers) = (self.pc().linear(), &self.machine.cpu().regs);
        if let Some(site) = pending_call(&self.machine) {
            let reads_file = registers.ah() == READ && registers.bx() != 0;
            let is_harmless = reads_file || HARMLESS_CALLS.contains(&registers.ah());
            return (!is_harmless).then(|| site.call.map_or("DOS", |call| call.name).to_owned());
        }
        let vector = (0..=u8::MAX).find(|&vector| handlers[usize::from(vector)] == at)?;
        (vector != 0x21 && !HARMLESS_VECTORS.contains(&vector))
            .then(|| services::identify(vector, registers).0)
    }
}

fn excuse(ending: &Ending) -> String {
    match ending {
        Ending::Stopped(_, reason) => reason.clone(),
        _ => "it ended before it had started any code that it unpacked".to_owned(),
    }
}
