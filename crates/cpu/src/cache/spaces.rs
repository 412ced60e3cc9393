//! Code spaces. The same bytes mean the same only under the same selector, base and sizes, and
//! each such combination has a number. In real mode that is the segment itself.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::Cpu;
use crate::op::{Mode, Segment};

const FIRST_PROTECTED: u32 = 0x1_0000;
const MOST: usize = 50_000;
const RECENT: usize = 256;

/// Where an instruction is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CodeAddress {
    pub space: u32,
    pub ip: u32,
    pub linear: u32,
}

impl CodeAddress {
    pub const fn real(segment: u16, ip: u32) -> Self {
        Self { space: segment as u32, ip, linear: segment as u32 * 16 + ip }
    }

    /// Another place in the same space.
    pub const fn with_ip(self, ip: u32) -> Self {
        Self { ip, linear: self.linear.wrapping_sub(self.ip).wrapping_add(ip), ..self }
    }
}

impl Cpu {
    /// An offset in CS, whose space must be known.
    #[inline(always)]
    pub(crate) fn code_address(&self, ip: u32) -> CodeAddress {
        CodeAddress {
            space: self.space,
            ip,
            linear: self.loaded(Segment::Cs).base.wrapping_add(ip),
        }
    }
}

type Key = (u16, u32, Mode);

struct Space {
    key: Key,
    /// The highest offset that its blocks occupy or branch to. The limit is no part of the key, as
    /// programs raise it whenever their heap grows.
    extent: u32,
}

#[derive(Default)]
pub struct Spaces {
    list: Vec<Space>,
    by_key: BTreeMap<Key, usize>,
    /// By selector: the last one found.
    recent: Vec<usize>,
}

impl Spaces {
    pub fn is_full(&self) -> bool {
        self.list.len() >= MOST
    }

    /// Sets the processor's space. If the limit has fallen below blocks that are cached, gives the
    /// linear addresses whose blocks have to go.
    pub fn enter(&mut self, cpu: &mut Cpu) -> Option<Range<u32>> {
        let code = cpu.loaded(Segment::Cs);
        let (selector, base, limit) = (cpu.regs.cs(), code.base, code.limit);
        let key = (selector, base, cpu.mode());
        self.recent.resize(RECENT, 0);
        let index = &mut self.recent[usize::from(selector >> 3) % RECENT];
        if self.list.get(*index).is_none_or(|space| space.key != key) {
            *index = *self.by_key.entry(key).or_insert_with(|| {
                self.list.push(Space { key, extent: 0 });
                self.list.len() - 1
            });
        }
        cpu.space = FIRST_PROTECTED + *index as u32;
        let extent = &mut self.list[*index].extent;
        (*extent > limit).then(|| match base.checked_add(std::mem::take(extent)) {
            Some(last) => base..last.saturating_add(1),
            None => 0..u32::MAX,
        })
    }

    /// Notes that a block of the processor's space needs the offsets up to `extent`.
    pub fn extend(&mut self, cpu: &Cpu, extent: u32) {
        if let Some(index) = cpu.space.checked_sub(FIRST_PROTECTED) {
            let space = &mut self.list[index as usize];
            space.extent = space.extent.max(extent);
        }
    }
}
