//! Which of a client's pages fault.

use rundos_cpu::{Memory, Protection};

use super::Host;
use super::client::ClientId;
use super::linear::{PLAIN, UNCOMMITTED};
use crate::pool::PAGE;

/// Only one unbroken run of a segment is at full speed. A client with more than this committed in
/// blocks of function 0504h lives there, as Borland's 32RTM does, so their gaps are left open.
const LODGING: u32 = 256 << 10;

impl Host<'_> {
    pub(super) fn protect_pages(&mut self, owner: ClientId) {
        let own = || self.dpmi.blocks.iter().filter(|block| block.owner == owner);
        let lodged: u32 = own().filter(|block| block.is_linear).map(|block| block.committed).sum();
        let mut list = Vec::new();
        for block in own().filter(|block| !block.is_linear || lodged <= LODGING) {
            let Some(attributes) = &block.attributes else { continue };
            let mut start = self.pool.range(block.id).start;
            for run in attributes.chunk_by(|a, b| a == b) {
                let range = start..start + run.len() as u32 * PAGE;
                start = range.end;
                if run[0] != PLAIN {
                    list.push(Protection { range, is_readable: run[0] != UNCOMMITTED });
                }
            }
        }
        list.sort_unstable_by_key(|pages| pages.range.start);
        list.truncate(Memory::MAX_PROTECTIONS);
        if let Some(client) = self.dpmi.clients.iter_mut().find(|client| client.id == owner) {
            client.protections = list;
        }
        self.apply_protections();
    }

    /// A parent's null page would only break up its child's memory.
    pub(super) fn apply_protections(&mut self) {
        let list = self.dpmi.clients.last().map_or(&[][..], |client| &client.protections);
        self.pc.cpu.memory.set_protections(list);
    }
}
