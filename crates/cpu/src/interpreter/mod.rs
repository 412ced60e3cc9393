//! Threaded code: each slot's handler does its op and tail-calls the next one's.

mod coprocessor;
mod handlers;

pub use handlers::handler;

use std::cell::Cell;

use crate::cache::{BlockId, Blocks, Cursor, Slot};
use crate::op::Kind;
use crate::{Bus, Cpu};

/// Instructions in one chain of handlers. The compiler does not promise to turn their calls into
/// jumps, so this bounds the depth of the host's stack.
const CHAIN: u64 = if cfg!(debug_assertions) { 256 } else { 2048 };

/// `fuel` is what will be left of the chain's instructions when the block has ended.
pub type Handler = for<'a> fn(&mut Cpu, Cursor<'a>, u64, &'a Blocks) -> Exit<'a>;

pub struct Exit<'a> {
    /// An op that has to run carefully. Without one, CS:IP is up to date.
    stuck_at: Option<Cursor<'a>>,
    fuel: u64,
}

/// The handler of ops that have no fast path, and the way out for those whose fast path failed.
#[inline(always)]
fn give_up<'a>(_: &mut Cpu, at: Cursor<'a>, fuel: u64, _: &'a Blocks) -> Exit<'a> {
    Exit { stuck_at: Some(at), fuel: fuel + u64::from(at.slot().remaining) }
}

/// The way out for an op that is done, and has ended the run.
#[cold]
fn stop_after<'a>(cpu: &mut Cpu, at: Cursor<'a>, fuel: u64) -> Exit<'a> {
    cpu.regs.eip = at.slot().op.next_ip();
    Exit { stuck_at: None, fuel: fuel + u64::from(at.slot().remaining) - 1 }
}

/// Charges for a block and counts the visit, unless it is hot or too long for the fuel.
#[inline(always)]
fn admit(slot: &Slot, fuel: u64) -> Option<u64> {
    let (cold, fuel) = (slot.cold.get().checked_sub(1)?, fuel.checked_sub(slot.remaining.into())?);
    slot.cold.set(cold);
    Some(fuel)
}

/// Goes on at `ip`, or leaves that to the run loop.
#[inline(always)]
fn enter<'a>(cpu: &mut Cpu, ip: u32, fuel: u64, blocks: &'a Blocks) -> Exit<'a> {
    let address = cpu.code_address(ip);
    let at = blocks.cursor(blocks.candidate(address));
    if at.slot().starts_at(address)
        && let Some(fuel) = admit(at.slot(), fuel)
    {
        return (at.slot().handler)(cpu, at, fuel, blocks);
    }
    cpu.regs.eip = ip;
    Exit { stuck_at: None, fuel }
}

/// As [`enter`], for a transfer whose `ip` is always the same.
#[inline(always)]
fn follow<'a>(
    cpu: &mut Cpu,
    link: &Cell<BlockId>,
    ip: u32,
    fuel: u64,
    blocks: &'a Blocks,
) -> Exit<'a> {
    #[inline(never)]
    fn relink<'a>(
        cpu: &mut Cpu,
        link: &Cell<BlockId>,
        fuel: u64,
        blocks: &'a Blocks,
        ip: u32,
    ) -> Exit<'a> {
        link.set(blocks.find(cpu.code_address(ip)).unwrap_or(0));
        enter(cpu, ip, fuel, blocks)
    }

    let at = blocks.cursor(link.get());
    match admit(at.slot(), fuel) {
        Some(fuel) => (at.slot().handler)(cpu, at, fuel, blocks),
        None => relink(cpu, link, fuel, blocks, ip),
    }
}

/// Goes on after a conditional branch. Two calls, so that the host predicts it as a branch.
#[inline(always)]
fn branch<'a>(cpu: &mut Cpu, slot: &Slot, taken: bool, fuel: u64, blocks: &'a Blocks) -> Exit<'a> {
    if taken {
        follow(cpu, &slot.successors[1], slot.op.immediate, fuel, blocks)
    } else {
        follow(cpu, &slot.successors[0], slot.op.next_ip(), fuel, blocks)
    }
}

/// Runs from a slot at CS, for at least one instruction and at most to the count `until`.
pub fn run(cpu: &mut Cpu, bus: &mut dyn Bus, blocks: &Blocks, mut index: u32, until: u64) {
    loop {
        let at = blocks.cursor(index);
        let fuel = (until - cpu.instructions).min(CHAIN);
        if let Some(after_block) = fuel.checked_sub(at.slot().remaining.into()) {
            let exit = (at.slot().handler)(cpu, at, after_block, blocks);
            cpu.instructions += fuel - exit.fuel;
            let Some(at) = exit.stuck_at else { return };
            index = blocks.index_of(at);
        }
        let op = &blocks.slot(index).op;
        debug_assert!(op.kind != Kind::Continue);
        if !cpu.step(bus, op, until - cpu.instructions) || cpu.instructions == until {
            return;
        }
        index += 1;
    }
}
