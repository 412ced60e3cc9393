//! The second tier: turns hot runs of blocks into x86-64 code, and links them to one another.

mod assembler;
mod code_memory;
mod compile;
mod runtime;
mod trace;

use std::io;

pub use runtime::Frame;

use crate::cache::{self, BlockId, Blocks};
use crate::memory::{SIZE, zeroed};
use crate::op::Kind;
use crate::{Bus, Cpu, FarPtr, Transfer, TransferKind};
use assembler::{Assembler, Site};
use code_memory::CodeMemory;
use runtime::{Routines, STEPPED, Session};
use trace::Trace;

/// More than the code of any one trace.
const HEADROOM: u32 = 64 << 10;
/// Bounds the records that go with the code.
const MOST_EXITS: usize = 400_000;
const MOST_FUEL: u64 = 1 << 30;
/// Ends a list. The first entry of each table is a dummy.
const NONE: u32 = 0;

#[derive(Clone, Copy, Default)]
enum Reason {
    /// The interpreter has to run the op.
    #[default]
    Interpret,
    /// A jump to a known place, which can be linked to that place's code.
    Edge { to: FarPtr, site: Site, stub: u32 },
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
    /// The translation that it leaves.
    owner: u32,
    /// The next edge that is linked to the same translation.
    next_incoming: u32,
}

#[derive(Clone, Copy, Default)]
struct Translation {
    at: FarPtr,
    head: BlockId,
    /// For look-ups by linear address, which have to check CS.
    checked_entry: u32,
    entry: u32,
    incoming: u32,
    alive: bool,
}

/// By block: the translation that starts with it, and the list of those that contain it.
pub struct BlockLinks(Box<[[u32; 2]; cache::CAPACITY]>);

impl BlockLinks {
    #[inline]
    fn trace(&self, block: BlockId) -> Option<u32> {
        Some(self.0[block as usize][0]).filter(|&translation| translation != NONE)
    }
}

#[derive(Clone, Copy, Default)]
struct User {
    translation: u32,
    next: u32,
}

pub struct Translator {
    memory: CodeMemory,
    routines: Routines,
    asm: Assembler,
    /// Where the routines end and translations begin.
    first_free: u32,
    /// By linear address: the offset of a translation, or [`runtime::MISS`].
    entries: Box<[u32; SIZE]>,
    links: BlockLinks,
    translations: Vec<Translation>,
    users: Vec<User>,
    exits: Vec<Exit>,
    /// Dropped translations that others may still be linked to.
    dying: Vec<u32>,
    trace: Trace,
    scratch: compile::Scratch,
}

impl Translator {
    pub fn new() -> io::Result<Self> {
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
            links: BlockLinks(zeroed()),
            translations: vec![Translation::default()],
            users: vec![User::default()],
            exits: vec![Exit::default()],
            dying: Vec::new(),
            trace: Trace::default(),
            scratch: compile::Scratch::default(),
        })
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.asm.here() + HEADROOM > code_memory::CAPACITY || self.exits.len() > MOST_EXITS
    }

    /// Forgets everything, to go with an emptied cache.
    pub fn clear(&mut self) {
        for translation in self.translations.drain(1..) {
            self.entries[translation.at.linear() as usize] = runtime::MISS;
        }
        self.links = BlockLinks(zeroed());
        self.users.truncate(1);
        self.exits.truncate(1);
        self.asm.code.clear();
        self.asm.origin = self.first_free;
    }

    /// Drops the translations that contain `block`. [`Self::unlink_dropped`] has to follow.
    pub fn drop_block(&mut self, block: BlockId) {
        let mut user = self.links.0[block as usize][1];
        while user != NONE {
            let User { translation: number, next } = self.users[user as usize];
            let translation = &mut self.translations[number as usize];
            if std::mem::take(&mut translation.alive) {
                self.entries[translation.at.linear() as usize] = runtime::MISS;
                self.links.0[translation.head as usize][0] = NONE;
                self.dying.push(number);
            }
            user = next;
        }
    }

    pub fn unlink_dropped(&mut self, blocks: &Blocks, warm_up: u16) -> io::Result<()> {
        while let Some(number) = self.dying.pop() {
            let translation = self.translations[number as usize];
            let head = blocks.slot(translation.head);
            if head.bytes != 0 {
                head.cold.set(warm_up);
            }
            let mut incoming = translation.incoming;
            while incoming != NONE {
                let exit = self.exits[incoming as usize];
                if let Reason::Edge { site, stub, .. } = exit.reason
                    && self.translations[exit.owner as usize].alive
                {
                    self.aim(site, stub)?;
                }
                incoming = exit.next_incoming;
            }
        }
        Ok(())
    }

    fn aim(&self, site: Site, target: u32) -> io::Result<()> {
        let (offset, bytes) = site.aimed_at(target);
        self.memory.write(offset, &bytes)
    }

    /// If the exit is an edge to translated code, notes the link and gives the jump to change.
    #[inline]
    fn link(&mut self, blocks: &Blocks, exit: u32) -> Option<(Site, u32)> {
        let Reason::Edge { to, site, .. } = self.exits[exit as usize].reason else { return None };
        let target = &mut self.translations[self.links.trace(blocks.find(to)?)? as usize];
        self.exits[exit as usize].next_incoming = std::mem::replace(&mut target.incoming, exit);
        Some((site, target.entry))
    }

    #[inline(never)]
    fn translate(&mut self, cpu: &Cpu, blocks: &Blocks, head: BlockId) -> io::Result<Option<u32>> {
        if !compile::can_start_with(&blocks.slot(head).op, cpu) {
            return Ok(None);
        }
        let (number, first_exit) = (self.translations.len() as u32, self.exits.len() as u32);
        self.trace.select(blocks, &self.links, head, cpu.tuning.warm_up);
        self.asm.origin = self.asm.here().next_multiple_of(16);
        self.asm.code.clear();
        let checked_entry = self.asm.here();
        let output = compile::Output { asm: &mut self.asm, exits: &mut self.exits, owner: number };
        let entry = compile::compile(&self.trace, cpu, self.routines, output, &mut self.scratch);

        let at = FarPtr::new(self.trace.cs, blocks.slot(head).op.ip);
        let translation =
            Translation { at, head, checked_entry, entry, incoming: NONE, alive: true };
        self.translations.push(translation);
        self.links.0[head as usize][0] = number;
        for &block in &self.trace.blocks {
            let first = &mut self.links.0[block as usize][1];
            let next = std::mem::replace(first, self.users.len() as u32);
            self.users.push(User { translation: number, next });
            // It earns a translation of its own only by being entered from elsewhere.
            if block != head {
                blocks.slot(block).cold.set(cpu.tuning.warm_up / 2);
            }
        }
        for exit in first_exit..self.exits.len() as u32 {
            if let Some((site, target)) = self.link(blocks, exit) {
                self.asm.aim(site, target);
            }
        }
        self.memory.write(self.asm.origin, &self.asm.code)?;
        Ok(Some(number))
    }

    /// Runs translated code from the hot `block` at CS:IP, at most to the count `until`.
    /// Gives the slot at which the interpreter has to go on, if it has to.
    #[inline]
    pub fn run(
        &mut self,
        cpu: &mut Cpu,
        bus: &mut dyn Bus,
        blocks: &Blocks,
        block: BlockId,
        until: u64,
    ) -> io::Result<Option<u32>> {
        let known = self.links.trace(block);
        let Some(number) =
            known.map_or_else(|| self.translate(cpu, blocks, block), |n| Ok(Some(n)))?
        else {
            blocks.slot(block).cold.set(u16::MAX);
            return Ok(Some(block));
        };
        let translation = &self.translations[number as usize];
        self.entries[translation.at.linear() as usize] = translation.checked_entry;
        cpu.frame.entries = self.entries.as_ptr().expose_provenance();
        cpu.frame.code = self.memory.address();

        let start = cpu.instructions;
        let deadline = until.min(start.saturating_add(MOST_FUEL));
        let mut session = Session { cpu: &raw mut *cpu, bus, blocks, exits: &self.exits, deadline };
        // SAFETY: the frame was just set, the translation is that of the block at CS:IP, and
        // `cpu` is not used until this returns.
        let number = unsafe { self.routines.enter(&mut session, translation.entry) };
        cpu.translated += cpu.instructions - start;
        if number == STEPPED {
            return Ok(None);
        }

        let exit = self.exits[number as usize];
        let op = &blocks.slot(exit.slot).op;
        match exit.reason {
            Reason::Interpret => {
                cpu.regs.ip = op.ip;
                return Ok((cpu.instructions < until).then_some(exit.slot));
            }
            Reason::Edge { to, .. } => cpu.regs.set_cs_ip(to),
            Reason::Missed => {}
        }
        let from = FarPtr::new(self.translations[exit.owner as usize].at.segment, op.ip);
        let missed = matches!(exit.reason, Reason::Missed);
        // The edge after a call is taken by a return from some unknown place.
        let returned = !missed && cpu.regs.cs_ip() == from.plus(op.length.into());
        if let Some(kind) = transfer_kind(op.kind, missed).filter(|_| !returned) {
            cpu.history.record(Transfer { kind, from, to: cpu.regs.cs_ip() });
        }
        if let Some((site, target)) = self.link(blocks, number) {
            self.aim(site, target)?;
        }
        Ok(None)
    }
}

fn transfer_kind(kind: Kind, indirect: bool) -> Option<TransferKind> {
    Some(match kind {
        Kind::Call => TransferKind::NearCall,
        Kind::CallFar => TransferKind::FarCall,
        Kind::Return => TransferKind::NearReturn,
        Kind::ReturnFar => TransferKind::FarReturn,
        Kind::JumpFar => TransferKind::Jump,
        Kind::Jump if indirect => TransferKind::Jump,
        _ => return None,
    })
}
