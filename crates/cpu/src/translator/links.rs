//! Which translations depend on which blocks, and which jump straight to one another.
//!
//! A live translation is linked only to live ones. A dropped one keeps its links, so that a whole
//! program can come back without its code being touched.

use std::io;

use super::assembler::Site;
use super::{NONE, Reason, Translation, Translator, runtime};
use crate::Cpu;
use crate::cache::{self, BlockId, Blocks, Cache, Slot};
use crate::memory::zeroed;

/// By block number: the live translation that starts with it, the latest that did, and the first of
/// its memberships.
pub struct BlockLinks(Box<[[u32; 3]; cache::CAPACITY]>);

const LIVE: usize = 0;
const LATEST: usize = 1;
const MEMBERSHIPS: usize = 2;

/// That a block is part of a translation.
#[derive(Clone, Copy, Default)]
pub struct Member {
    block: BlockId,
    translation: u32,
    /// The block's next membership.
    next: u32,
}

#[derive(Clone, Copy, Default)]
pub struct Incoming {
    exit: u32,
    next: u32,
}

impl BlockLinks {
    pub fn new() -> Self {
        Self(zeroed())
    }

    #[inline]
    pub fn trace(&self, head: &Slot) -> Option<u32> {
        Some(self.0[head.number as usize][LIVE]).filter(|&translation| translation != NONE)
    }

    /// Gives the member that is to be stored at `position`.
    pub fn add_member(
        &mut self,
        blocks: &Blocks,
        block: BlockId,
        translation: u32,
        position: u32,
    ) -> Member {
        let first = &mut self.0[blocks.slot(block).number as usize][MEMBERSHIPS];
        let next = std::mem::replace(first, position);
        Member { block, translation, next }
    }
}

impl Translator {
    pub(super) fn activate(&mut self, number: u32) {
        let translation = &mut self.translations[number as usize];
        let head = translation.head_number as usize;
        translation.alive = true;
        self.entries[cache::place(translation.at.linear)] = translation.checked_entry;
        (self.links.0[head][LIVE], self.links.0[head][LATEST]) = (number, number);
    }

    /// Drops the translations that contain `dropped`. [`Self::unlink_dropped`] has to follow.
    pub fn drop_blocks(&mut self, blocks: &Blocks, dropped: &[BlockId]) {
        // A step along all the lists at a time, so that the host overlaps its cache misses.
        let firsts = dropped
            .iter()
            .map(|&block| self.links.0[blocks.slot(block).number as usize][MEMBERSHIPS]);
        let (mut members, mut doomed): (Vec<u32>, _) = (firsts.collect(), Vec::new());
        while !members.is_empty() {
            members.retain(|&member| member != NONE);
            for member in &mut members {
                let Member { translation, next, .. } = self.members[*member as usize];
                doomed.push(translation);
                *member = next;
            }
        }
        for number in doomed {
            self.drop_translation(number);
        }
    }

    fn drop_translation(&mut self, number: u32) {
        let translation = &mut self.translations[number as usize];
        if std::mem::take(&mut translation.alive) {
            self.entries[cache::place(translation.at.linear)] = runtime::MISS;
            self.links.0[translation.head_number as usize][LIVE] = NONE;
            self.dying.push(number);
        }
    }

    /// Drops a translation for good, to have a better one made when it is next entered.
    pub(super) fn retire(&mut self, blocks: &Blocks, number: u32) -> io::Result<()> {
        self.translations[number as usize].retired = true;
        self.drop_translation(number);
        self.unlink_dropped(blocks, 0)
    }

    pub fn unlink_dropped(&mut self, blocks: &Blocks, warm_up: u16) -> io::Result<()> {
        while let Some(number) = self.dying.pop() {
            let head = blocks.slot(self.translations[number as usize].head);
            if head.is_live() {
                head.cold.set(warm_up);
            }
            let mut node = std::mem::take(&mut self.translations[number as usize].incoming);
            while node != NONE {
                let Incoming { exit, next } = self.incoming[node as usize];
                let edge = self.exits[exit as usize];
                if edge.linked_to == number && self.translations[edge.owner as usize].alive {
                    self.unlink(exit)?;
                } else if edge.linked_to == number {
                    let first = &mut self.translations[number as usize].incoming;
                    self.incoming[node as usize].next = std::mem::replace(first, node);
                }
                node = next;
            }
        }
        Ok(())
    }

    pub(super) fn aim(&self, site: Site, target: u32) -> io::Result<()> {
        let (offset, bytes) = site.aimed_at(target);
        self.memory.write(offset, &bytes)
    }

    /// If the exit is an edge to translated code, notes the link and gives the jump to change.
    #[inline]
    pub(super) fn link(&mut self, blocks: &Blocks, exit: u32) -> Option<(Site, u32)> {
        let Reason::Edge { to, site, .. } = self.exits[exit as usize].reason else { return None };
        let number = self.links.trace(blocks.slot(blocks.find(to)?))?;
        let target = &mut self.translations[number as usize];
        let next = std::mem::replace(&mut target.incoming, self.incoming.len() as u32);
        self.incoming.push(Incoming { exit, next });
        self.exits[exit as usize].linked_to = number;
        Some((site, target.entry))
    }

    fn unlink(&mut self, exit: u32) -> io::Result<()> {
        self.exits[exit as usize].linked_to = NONE;
        let Reason::Edge { site, stub, .. } = self.exits[exit as usize].reason else {
            return Ok(());
        };
        self.aim(site, stub)
    }

    /// Brings back the last translation that started with `head`, and all that it is linked to,
    /// as far as their guest code is in place again.
    #[inline(never)]
    pub(super) fn revive(
        &mut self,
        cpu: &mut Cpu,
        cache: &mut Cache,
        head: BlockId,
    ) -> io::Result<Option<u32>> {
        let latest = self.links.0[cache.blocks.slot(head).number as usize][LATEST];
        if latest == NONE || !self.revive_alone(cpu, cache, latest) {
            return Ok(None);
        }
        let mut revived = vec![latest];
        while let Some(number) = revived.pop() {
            for exit in self.translations[number as usize].exits.clone() {
                let target = self.exits[exit as usize].linked_to;
                if target == NONE || self.translations[target as usize].alive {
                    continue;
                }
                if self.revive_alone(cpu, cache, target) {
                    revived.push(target);
                } else {
                    self.unlink(exit)?;
                }
            }
        }
        Ok(Some(latest))
    }

    fn revive_alone(&mut self, cpu: &mut Cpu, cache: &mut Cache, number: u32) -> bool {
        let Translation { head, retired, ref members, .. } = self.translations[number as usize];
        let intact = !retired
            && self.links.trace(cache.blocks.slot(head)).is_none()
            && members.clone().all(|member| cache.revive(self.members[member as usize].block, cpu));
        if intact {
            self.activate(number);
            cache.blocks.slot(head).cold.set(0);
        }
        intact
    }
}
