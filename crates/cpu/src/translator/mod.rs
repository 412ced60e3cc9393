//! The second tier: turns hot runs of blocks into x86-64 code, and links them to one another.

mod assembler;
mod code_memory;
mod compile;
mod host_x87;
mod links;
mod runtime;
mod selectors;
mod session;
mod trace;

use std::io;
use std::ops::Range;

pub use runtime::Frame;

use crate::cache::{BlockId, Blocks, Cache, CodeAddress, PLACES, place};
use crate::memory::zeroed;
use crate::op::{Kind, Op};
use crate::{Bus, Cpu, FarPtr32, Stop, Transfer, TransferKind};
use assembler::{Assembler, Site};
use code_memory::CodeMemory;
use links::{BlockLinks, Incoming, Member};
use runtime::{Routines, STEPPED};
use selectors::Selectors;
use session::Session;
use trace::Trace;

/// More than the code of any one trace.
const HEADROOM: u32 = 64 << 10;
/// Bounds the records that go with the code.
const MOST_EXITS: usize = 250_000;
const MOST_FUEL: u64 = 1 << 30;
/// The most failed checks before an op counts as awkward.
const PATIENCE: u16 = 40;
/// Ends a list. The first entry of each table is a dummy.
const NONE: u32 = 0;

#[derive(Clone, Copy, Default)]
enum Reason {
    /// The interpreter has to run the op.
    #[default]
    Interpret,
    /// As `Interpret`, because a check failed.
    Failed,
    /// The op is done, and ends the run.
    Finished,
    /// A jump to a known place, which can be linked to that place's code.
    Edge { to: CodeAddress, site: Site, stub: u32 },
    /// The op made a transfer to a place with no code. CS:IP is up to date.
    Missed,
}

/// A way out of translated code.
#[derive(Clone, Copy, Default)]
pub struct Exit {
    reason: Reason,
    slot: u32,
    /// Fuel that was taken in advance and not used.
    refund: i16,
    failures: u8,
    /// The translation that it leaves.
    owner: u32,
    /// The translation that an edge now jumps to directly.
    linked_to: u32,
}

#[derive(Clone, Default)]
struct Translation {
    at: CodeAddress,
    cs: u16,
    /// For look-ups by linear address, which have to check CS.
    checked_entry: u32,
    entry: u32,
    /// Its first block, and that block's number.
    head: BlockId,
    head_number: u32,
    /// Its parts in `members`, and its exits.
    members: Range<u32>,
    exits: Range<u32>,
    /// A list of the edges that are or were linked to it.
    incoming: u32,
    alive: bool,
    retired: bool,
}

pub struct Translator {
    memory: CodeMemory,
    routines: Routines,
    asm: Assembler,
    /// Where the routines end and translations begin.
    first_free: u32,
    /// By linear address: the offset of a translation, or [`runtime::MISS`].
    entries: Box<[u32; PLACES]>,
    links: BlockLinks,
    translations: Vec<Translation>,
    members: Vec<Member>,
    incoming: Vec<Incoming>,
    exits: Vec<Exit>,
    /// Dropped translations that others may still be linked to.
    dying: Vec<u32>,
    selectors: Selectors,
    trace: Trace,
    scratch: compile::Scratch,
}

impl Translator {
    pub fn new() -> io::Result<Self> {
        // The first x86-64 processors lack LAHF.
        if std::arch::x86_64::__cpuid(0x8000_0001).ecx & 1 == 0 {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let memory = CodeMemory::new()?;
        let mut asm = Assembler::default();
        let routines = Routines::assemble(&mut asm);
        memory.write(0, &asm.code)?;
        Ok(Self {
            memory,
            routines,
            first_free: asm.here(),
            asm,
            entries: zeroed(),
            links: BlockLinks::new(),
            translations: vec![Translation::default()],
            members: vec![Member::default()],
            incoming: vec![Incoming::default()],
            exits: vec![Exit::default()],
            dying: Vec::new(),
            selectors: Selectors::default(),
            trace: Trace::default(),
            scratch: compile::Scratch::default(),
        })
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.asm.here() + HEADROOM > code_memory::CAPACITY
            || self.exits.len().max(self.incoming.len()) > MOST_EXITS
    }

    /// Forgets everything, to go with an emptied cache.
    pub fn clear(&mut self) {
        for translation in self.translations.drain(1..) {
            self.entries[place(translation.at.linear)] = runtime::MISS;
        }
        self.selectors.clear();
        self.links = BlockLinks::new();
        self.members.truncate(1);
        self.incoming.truncate(1);
        self.exits.truncate(1);
        self.asm.code.clear();
        self.asm.origin = self.first_free;
    }

    /// For a change in which memory is plain, or in where the descriptor tables are.
    pub fn forget_selectors(&mut self) {
        self.selectors.clear();
    }

    #[inline(never)]
    fn translate(&mut self, cpu: &Cpu, blocks: &Blocks, head: BlockId) -> io::Result<u32> {
        let (number, first_exit) = (self.translations.len() as u32, self.exits.len() as u32);
        self.trace.select(cpu, blocks, &self.links, head);
        self.asm.origin = self.asm.here().next_multiple_of(16);
        self.asm.code.clear();
        let checked_entry = self.asm.here();
        let output = compile::Output { asm: &mut self.asm, exits: &mut self.exits, owner: number };
        let entry = compile::compile(&self.trace, cpu, self.routines, output, &mut self.scratch);

        let first_member = self.members.len() as u32;
        for &block in &self.trace.blocks {
            let member = self.links.add_member(blocks, block, number, self.members.len() as u32);
            self.members.push(member);
            // It earns a translation of its own only by being entered from elsewhere.
            if block != head {
                blocks.slot(block).cold.set(cpu.tuning.warm_up / 2);
            }
        }
        self.translations.push(Translation {
            at: blocks.start(head),
            cs: cpu.regs.cs(),
            checked_entry,
            entry,
            head,
            head_number: blocks.slot(head).number,
            members: first_member..self.members.len() as u32,
            exits: first_exit..self.exits.len() as u32,
            incoming: NONE,
            alive: false,
            retired: false,
        });
        self.activate(number);
        for exit in first_exit..self.exits.len() as u32 {
            if let Some((site, target)) = self.link(blocks, exit) {
                self.asm.aim(site, target);
            }
        }
        self.memory.write(self.asm.origin, &self.asm.code)?;
        Ok(number)
    }

    /// Runs translated code from the hot `block` at CS:IP, at most to the count `until`.
    /// Gives the slot at which the interpreter has to go on, if it has to.
    #[inline]
    pub fn run(
        &mut self,
        cpu: &mut Cpu,
        bus: &mut dyn Bus,
        cache: &mut Cache,
        block: BlockId,
        until: u64,
    ) -> io::Result<Option<u32>> {
        let mut known = self.links.trace(cache.blocks.slot(block));
        if known.is_none() {
            if !compile::can_start_with(&cache.blocks.slot(block).op, cpu) {
                cache.blocks.slot(block).cold.set(u16::MAX);
                return Ok(Some(block));
            }
            known = self.revive(cpu, cache, block)?;
        }
        let blocks = &cache.blocks;
        let number = known.map_or_else(|| self.translate(cpu, blocks, block), Ok)?;
        let translation = &self.translations[number as usize];
        self.entries[place(translation.at.linear)] = translation.checked_entry;
        cpu.frame.entries = self.entries.as_ptr().expose_provenance();
        cpu.frame.code = self.memory.address();
        cpu.frame.memory = cpu.memory.host_address();
        if cpu.protected {
            cpu.frame.selectors = self.selectors.learn_code(cpu);
        }

        let start = cpu.instructions;
        cpu.frame.deadline = until.min(start.saturating_add(MOST_FUEL));
        let mut session = Session {
            cpu: &raw mut *cpu,
            bus,
            blocks,
            exits: &self.exits,
            selectors: &mut self.selectors,
        };
        // SAFETY: the frame was just set, the translation is that of the block at CS:IP, and
        // `cpu` is not used until this returns.
        let number = unsafe { self.routines.enter(&mut session, translation.entry) };
        cpu.translated += cpu.instructions - start;
        if number == STEPPED {
            return Ok(None);
        }
        self.leave(cpu, blocks, number).map(|slot| slot.filter(|_| cpu.instructions < until))
    }

    /// Does what an exit stands for.
    #[inline]
    fn leave(&mut self, cpu: &mut Cpu, blocks: &Blocks, number: u32) -> io::Result<Option<u32>> {
        let exit = &self.exits[number as usize];
        let (slot, op) = (exit.slot, &blocks.slot(exit.slot).op);
        match exit.reason {
            Reason::Interpret | Reason::Failed => {
                cpu.regs.eip = op.ip;
                if matches!(exit.reason, Reason::Failed) {
                    self.note_failure(cpu, blocks, number)?;
                }
                return Ok(Some(slot));
            }
            Reason::Finished => {
                cpu.regs.eip = op.next_ip();
                cpu.stop = Some(match op.kind {
                    Kind::Trap => Stop::Trap(op.immediate as u16),
                    Kind::Escape => Stop::FpuError,
                    _ => Stop::Yield,
                });
                return Ok(None);
            }
            Reason::Edge { to, .. } => cpu.regs.eip = to.ip,
            Reason::Missed => {}
        }
        let owner = &self.translations[exit.owner as usize];
        let missed = matches!(exit.reason, Reason::Missed);
        // The edge after a call is taken by a return from some unknown place.
        let returned = !missed && cpu.regs.cs_eip() == FarPtr32::new(owner.cs, op.next_ip());
        if let Some(kind) = transfer_kind(op, missed).filter(|_| !returned) {
            let mut transfer =
                Transfer::new(kind, FarPtr32::new(owner.cs, op.ip), cpu.regs.cs_eip());
            (transfer.linear, transfer.protected) = (owner.at.with_ip(op.ip).linear, cpu.protected);
            cpu.history.record(transfer);
        }
        if let Some((site, target)) = self.link(blocks, number) {
            self.aim(site, target)?;
        }
        Ok(None)
    }

    fn note_failure(&mut self, cpu: &mut Cpu, blocks: &Blocks, number: u32) -> io::Result<()> {
        let exit = &mut self.exits[number as usize];
        let (slot, owner) = (blocks.slot(exit.slot), exit.owner);
        self.selectors.learn_after(&slot.op, cpu);
        exit.failures = exit.failures.saturating_add(1);
        if exit.failures == cpu.tuning.warm_up.saturating_mul(2).clamp(1, PATIENCE) as u8
            && !slot.op.transfers()
        {
            slot.awkward.set(true);
            self.retire(blocks, owner)?;
        }
        Ok(())
    }
}

fn transfer_kind(op: &Op, indirect: bool) -> Option<TransferKind> {
    Some(match op.kind {
        Kind::Interrupt => TransferKind::Interrupt(op.immediate as u8),
        Kind::InterruptReturn => TransferKind::InterruptReturn,
        Kind::Call => TransferKind::NearCall,
        Kind::CallFar => TransferKind::FarCall,
        Kind::Return => TransferKind::NearReturn,
        Kind::ReturnFar => TransferKind::FarReturn,
        Kind::JumpFar => TransferKind::Jump,
        Kind::Jump if indirect => TransferKind::Jump,
        _ => return None,
    })
}
