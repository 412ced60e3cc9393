//! Threaded code: each slot's handler does its op and tail-calls the next one's.

mod handlers;

pub use handlers::handler;

use crate::cache::{Blocks, Cursor};
use crate::op::Kind;
use crate::{Bus, Cpu, FarPtr};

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

/// Goes on at `ip`, unless the block there is missing, hot, or too long for the fuel.
#[inline(always)]
fn enter<'a>(cpu: &mut Cpu, ip: u16, fuel: u64, blocks: &'a Blocks) -> Exit<'a> {
    let cs = cpu.regs.cs();
    let at = blocks.cursor(blocks.candidate(FarPtr::new(cs, ip)));
    let slot = at.slot();
    if slot.cs == cs
        && let Some(cold) = slot.cold.get().checked_sub(1)
        && let Some(fuel) = fuel.checked_sub(slot.remaining.into())
    {
        slot.cold.set(cold);
        return (slot.handler)(cpu, at, fuel, blocks);
    }
    cpu.regs.ip = ip;
    Exit { stuck_at: None, fuel }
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
