//! What a program has done to the screen, from which a front end decides how to show it.

use rundos_cpu::Memory;

use super::transcript::Transcript;
use crate::vga::{Layout, Vga};

#[derive(Clone, Default)]
pub struct Usage {
    pub addressed: bool,
    /// BEL was printed and has not been sounded yet.
    pub bell: bool,
    pub transcript: Transcript,
    written_directly: bool,
    /// A replay has no transcript, and is told this.
    is_unstreamed: bool,
    /// The start of text memory as the BIOS alone would have left it. Comparing with this finds a
    /// program's own writes without slowing them down.
    expected: Vec<u8>,
}

impl Usage {
    /// One that gives the answers which a recording has noted.
    pub fn noted(addressed: bool, is_unstreamed: bool) -> Self {
        Self { addressed, is_unstreamed, ..Self::default() }
    }

    pub fn has_unstreamed(&self) -> bool {
        self.is_unstreamed || self.transcript.has_missed_text()
    }

    fn differs(&self, vga: &Vga, memory: &Memory) -> bool {
        !memory.bytes()[vga.text_base() as usize..].starts_with(&self.expected)
    }

    pub fn was_written_directly(&self, vga: &Vga, memory: &Memory) -> bool {
        self.written_directly || vga.layout() != Layout::Text || self.differs(vga, memory)
    }

    /// Looks before the BIOS scrolls or clears the evidence away.
    pub(super) fn notice_direct_writes(&mut self, vga: &Vga, memory: &Memory) {
        if self.differs(vga, memory) {
            self.written_directly = true;
            self.expected = Vec::new();
        }
    }

    /// Takes the first `length` bytes of text memory as the BIOS's own work.
    pub(super) fn expect(&mut self, vga: &Vga, memory: &Memory, length: usize) {
        let watches = vga.layout() == Layout::Text && !self.written_directly;
        self.expected = memory.read_vec(vga.text_base(), if watches { length } else { 0 });
    }

    pub(super) fn mirror(&mut self, offset: usize, bytes: &[u8]) {
        if let Some(expected) = self.expected.get_mut(offset..) {
            let length = bytes.len().min(expected.len());
            expected[..length].copy_from_slice(&bytes[..length]);
        }
    }
}
