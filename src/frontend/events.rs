//! What the user has done, until the machine asks.

use std::collections::VecDeque;

use rundos_pc::HostEvent;

#[derive(Default)]
pub struct Events {
    queue: VecDeque<HostEvent>,
    /// The quit key, which overtakes everything typed before it.
    pub quit: bool,
    /// Only then is Ctrl-F4 kept from the program.
    pub has_next_disk: bool,
}

impl Events {
    pub fn new(has_next_disk: bool) -> Self {
        Self { has_next_disk, ..Self::default() }
    }

    pub fn push(&mut self, event: HostEvent) {
        self.queue.push_back(event);
    }

    /// Presses the keys in turn, and lets them go in the opposite order.
    pub fn push_chord(&mut self, scans: &[u16]) {
        let edge = |pressed| move |&scan| HostEvent::Key { scan, pressed, character: None };
        self.queue.extend(scans.iter().map(edge(true)).chain(scans.iter().rev().map(edge(false))));
    }

    pub fn pop(&mut self) -> Option<HostEvent> {
        self.queue.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// The pointer at the middle of a cell or pixel, in a picture of `size` of them.
    pub fn push_mouse(&mut self, at: (usize, usize), size: (usize, usize), buttons: u8) {
        let fraction = |at: usize, size: usize| ((at * 2 + 1) * 0x8000 / size.max(1)).min(0xFFFF);
        let (x, y) = (fraction(at.0, size.0) as u16, fraction(at.1, size.1) as u16);
        self.push(HostEvent::Mouse { x, y, buttons });
    }
}
