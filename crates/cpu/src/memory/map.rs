//! Which addresses are special: the A20 gate, ROM, code, mirrors, the device window and watchpoints.

use std::ops::Range;

use super::{CODE, GAP, HMA, LOW, MIRRORED, Memory, PAGE, ROM, WATCHED};
use crate::log::Change;
use crate::{Access, Watchpoint};

impl Memory {
    pub fn a20(&self) -> bool {
        self.a20
    }

    pub fn set_a20(&mut self, open: bool) {
        if open != self.a20 {
            self.logged(Change::A20(open), |this| this.a20 = open);
            self.measure_reach();
            if !open {
                self.note_overwrite(HMA..LOW, false);
            }
        }
    }

    /// Makes a range ROM: later writes to it are ignored.
    pub fn protect(&mut self, range: Range<u32>) {
        self.mark_rom();
        self.simple_below = range.start.min(HMA);
        self.unmarked_rom = range.clone();
        self.logged(Change::Rom(range.clone()), |this| this.rom.push(range));
        self.measure_reach();
    }

    pub(crate) fn rom_ranges(&self) -> usize {
        self.rom.len()
    }

    #[inline]
    pub(super) fn before_write(&mut self, range: Range<u32>) {
        if range.start < self.unmarked_rom.end && self.unmarked_rom.start < range.end {
            self.mark_rom();
        }
    }

    #[cold]
    pub(crate) fn mark_rom(&mut self) {
        if !self.unmarked_rom.is_empty() {
            let range = std::mem::take(&mut self.unmarked_rom);
            self.mark(range, ROM, true);
            self.simple_below = HMA;
            self.measure_reach();
        }
    }

    #[inline]
    pub(crate) fn mark_code(&mut self, range: Range<u32>) {
        self.mark(range, CODE, true);
    }

    #[inline]
    pub(super) fn mark(&mut self, range: Range<u32>, bit: u8, on: bool) {
        let end = (range.end as usize).min(self.marks - GAP);
        let start = (range.start as usize).min(end);
        let pages = &mut self.page_marked[start / PAGE..end.div_ceil(PAGE)];
        let marks = &mut self.store[self.marks + start..self.marks + end];
        if pages.iter().any(|&marked| marked) {
            marks.iter_mut().for_each(|mark| *mark = if on { *mark | bit } else { *mark & !bit });
        } else if on {
            // Reading an untouched page first would cost a second page fault.
            marks.fill(bit);
        }
        pages.fill(true);
    }

    /// Has each write in a range repeated in its twin, which starts at the address given with it.
    pub fn set_mirrors(&mut self, mirrors: &[(Range<u32>, u32)]) {
        let old = self.logged(Change::Mirrors(mirrors.to_vec()), |this| {
            std::mem::replace(&mut this.mirrors, mirrors.to_vec())
        });
        for (list, on) in [(&old[..], false), (mirrors, true)] {
            for (range, _) in list {
                self.mark(range.clone(), MIRRORED, on);
            }
        }
    }

    pub(crate) fn set_device_window(&mut self, window: Range<u32>) {
        if window != self.device_window {
            self.logged(Change::DeviceWindow(window.clone()), |this| this.device_window = window);
            self.measure_reach();
        }
    }

    /// An instruction that reads in these ranges ends the run with [`crate::Stop::Tripwire`]. They
    /// are the machine's own watchpoints. In real mode, all segments that reach one get slow.
    pub fn set_tripwires(&mut self, ranges: &'static [Range<u32>]) {
        self.tripwires = ranges;
        self.measure_reach();
    }

    pub(crate) fn set_watchpoints(&mut self, watchpoints: &[Watchpoint]) {
        let old = std::mem::replace(&mut self.watchpoints, watchpoints.to_vec());
        let is_write = |watchpoint: &&Watchpoint| watchpoint.access == Access::Write;
        let gone: Vec<_> =
            old.iter().filter(is_write).filter(|it| !watchpoints.contains(it)).collect();
        for watchpoint in &gone {
            self.mark(watchpoint.range.clone(), WATCHED, false);
        }
        // Only the difference, as a memory check changes a few of many large ones all the time.
        for watchpoint @ Watchpoint { range, .. } in watchpoints.iter().filter(is_write) {
            let overlaps = |other: &&Watchpoint| {
                other.range.start < range.end && range.start < other.range.end
            };
            if !old.contains(watchpoint) || gone.iter().any(overlaps) {
                self.mark(range.clone(), WATCHED, true);
            }
        }
        self.measure_reach();
    }

    pub(crate) fn set_observed(&mut self, ranges: Vec<Range<u32>>) {
        if ranges != self.observed {
            self.observed = ranges;
            self.measure_reach();
        }
    }

    pub(super) fn measure_reach(&mut self) {
        let read = self.watchpoints.iter().filter(|watchpoint| watchpoint.access == Access::Read);
        let (wrapped, unused) = (if self.a20 { 0..0 } else { HMA..LOW }, self.used..u32::MAX);
        let always = [&self.device_window, &wrapped, &unused, &self.unmarked_rom];
        let absent = self.protections.iter().filter(|it| !it.is_readable).map(|it| &it.range);
        let special = read.map(|watchpoint| &watchpoint.range).chain(self.tripwires).chain(always);
        let special = special.chain(absent).chain(&self.observed);
        let mut special: Vec<_> = special.filter(|range| !range.is_empty()).collect();
        special.sort_unstable_by_key(|range| range.start);

        self.remapped = true;
        self.reach.fill([u16::MAX.into(); 2]);
        self.plain.clear();
        let mut free = 0;
        for range in special {
            self.plain.extend((free < range.start).then_some(free..range.start));
            free = free.max(range.end);
            // Lower segments end before the range.
            let first = (range.start / 0x1000).saturating_sub(17);
            for (reach, high_byte) in self.reach.iter_mut().zip(0..).skip(first as usize) {
                let lowest_base = high_byte * 0x1000;
                if range.end > lowest_base {
                    let room = range.start.saturating_sub(lowest_base + 0xFF0 + 1);
                    *reach = [room.min(reach[0]); 2];
                }
            }
        }
    }
}
