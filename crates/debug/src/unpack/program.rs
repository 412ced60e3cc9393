//! Makes a program's file from its memory at two addresses.

use std::ops::Range;

use rundos_cpu::FarPtr;
use rundos_dos::tables::Psp;

use super::{DISTANCE, Unpacked, Unpacking};

const PAGE: usize = 512;
const HEADER_SIZE: usize = 0x1C;
/// In an EXE header, by their number among its words.
const LAST_PAGE: usize = 1;
const PAGES: usize = 2;
const HEADER_PARAGRAPHS: usize = 4;
const MIN_EXTRA: usize = 5;
const MAX_EXTRA: usize = 6;
/// A stub may leave a mark in the FCBs of the PSP, without which its program refuses to run.
const MARKS: Range<usize> = 0x5C..0x80;
const MAX_COM_SIZE: usize = 0xFEFE;
/// DOS counts the header and the image together in paragraphs, in 16 bits.
const MAX_EXE_SIZE: usize = 0x10_0000 - 4 * PAGE;

pub(super) fn is_exe(file: &[u8]) -> bool {
    file.starts_with(b"MZ") || file.starts_with(b"ZM")
}

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    bytes.get(at..)?.first_chunk().copied().map(u16::from_le_bytes)
}

fn header_field(file: &[u8], number: usize) -> usize {
    word(file, 2 * number).map_or(0, usize::from)
}

/// The part of a file that DOS loads.
fn image_range(file: &[u8]) -> Range<usize> {
    if !is_exe(file) {
        return 0..file.len();
    }
    let unused = (PAGE - header_field(file, LAST_PAGE) % PAGE) % PAGE;
    let end = (header_field(file, PAGES) * PAGE).saturating_sub(unused).min(file.len());
    (header_field(file, HEADER_PARAGRAPHS) * 16).min(end)..end
}

pub(super) fn image_size(file: &[u8]) -> u32 {
    image_range(file).len() as u32
}

impl Unpacking {
    /// The entry point and the stack, as a header has them.
    fn start(&self) -> [FarPtr; 2] {
        [self.registers.cs_ip(), self.registers.ss_sp()]
            .map(|at| FarPtr::new(at.segment.wrapping_sub(self.load_segment), at.offset))
    }

    /// `other` is the same program, loaded at [`Self::other_segment`].
    pub fn combine(mut self, other: &Self) -> Result<Unpacked, String> {
        let [mut entry, stack] = self.start();
        let is_com = self.registers.cs_ip() == FarPtr::new(self.psp, Psp::SIZE)
            && self.registers.ss() == self.psp
            && self.image.len() <= MAX_COM_SIZE;
        if entry != other.start()[0] || stack != other.start()[1] && !is_com {
            return Err("it starts in another way when it is loaded at another address".to_owned());
        }
        let (mut relocations, unexplained) = self.remove_relocations(other);
        let appended = self.file[image_range(&self.file).end..].to_vec();
        let (mut report, mut is_in_place) = (Vec::new(), false);
        let mut file = if is_com && relocations.is_empty() && appended.is_empty() {
            report.push(format!("a .COM program of {} bytes", self.image.len()));
            std::mem::take(&mut self.image)
        } else {
            let (size, count) = (self.image.len(), relocations.len());
            report.push(format!("{size} bytes with {count} relocations, starting at {entry}"));
            if let Some(start) = self.add_marks(entry, &mut relocations) {
                report.push(format!("its stub marks the PSP, so code at {start} does that first"));
                entry = start;
            }
            if !appended.is_empty() {
                // Microsoft's overlays are looked for at the start of the next page.
                let end = self.header_size(relocations.len()) + self.image.len();
                let padding = image_range(&self.file).end.wrapping_sub(end) % PAGE;
                self.image.resize(self.image.len() + padding, 0);
            }
            let mut file = self.header(entry, stack, &relocations)?;
            is_in_place = self.keeps_offsets(relocations.len());
            file.extend(&self.image);
            file
        };
        if !appended.is_empty() {
            let more = match is_in_place {
                true => ", and are also at their old offset, inside the header",
                false => "; a program that expects them at a fixed offset will not find them",
            };
            report.push(format!(
                "the {} bytes that followed the image follow it again{more}",
                appended.len()
            ));
            file.extend(appended);
        }
        if unexplained > 0 {
            report.push(format!(
                "{unexplained} bytes differ with the load address and are no relocations; \
                 unless only the stub used them, the result is wrong"
            ));
        }
        Ok(Unpacked { file, report })
    }

    /// Gives their positions, and how many other bytes differ.
    fn remove_relocations(&mut self, other: &Self) -> (Vec<usize>, usize) {
        let (mut relocations, mut unexplained, mut at) = (Vec::new(), 0, 0);
        while at < self.image.len().min(other.image.len()) {
            match word(&self.image, at).zip(word(&other.image, at)) {
                Some((own, moved)) if moved.wrapping_sub(own) == DISTANCE => {
                    let relative = own.wrapping_sub(self.load_segment);
                    self.image[at..at + 2].copy_from_slice(&relative.to_le_bytes());
                    relocations.push(at);
                    at += 1;
                }
                _ => unexplained += usize::from(self.image[at] != other.image[at]),
            }
            at += 1;
        }
        (relocations, unexplained)
    }

    /// If the stub has changed the PSP, adds code that does the same and then goes to `entry`.
    fn add_marks(&mut self, entry: FarPtr, relocations: &mut Vec<usize>) -> Option<FarPtr> {
        const MOVE_BYTE: [u8; 2] = [0xC6, 0x06];
        const FAR_JUMP: u8 = 0xEA;
        let [before, after] = &self.prefixes;
        let marks = MARKS.filter(|&at| before[at] != after[at]);
        let code: Vec<_> =
            marks.flat_map(|at| MOVE_BYTE.into_iter().chain([at as u8, 0, after[at]])).collect();
        let start = Some(self.image.len().next_multiple_of(16)).filter(|_| !code.is_empty())?;
        self.image.resize(start, 0);
        self.image.extend(code.into_iter().chain([FAR_JUMP]).chain(entry.to_u32().to_le_bytes()));
        relocations.push(self.image.len() - 2);
        Some(FarPtr::new((start / 16) as u16, 0))
    }

    /// Whether data that follows the packed image can stay where it is, as a part of a long header.
    /// Some programs look for such data by the size of their image, and others at a fixed offset.
    fn keeps_offsets(&self, relocations: usize) -> bool {
        let start = image_range(&self.file).end;
        (HEADER_SIZE + 4 * relocations..self.file.len()).contains(&start)
            && self.file.len() + self.unpadded_size <= MAX_EXE_SIZE
    }

    fn header_size(&self, relocations: usize) -> usize {
        let own = HEADER_SIZE + 4 * relocations;
        if self.keeps_offsets(relocations) { self.file.len() } else { own }.next_multiple_of(16)
    }

    /// The program gets as much memory as it had when it was packed.
    fn header(
        &self,
        entry: FarPtr,
        stack: FarPtr,
        relocations: &[usize],
    ) -> Result<Vec<u8>, String> {
        let size = self.header_size(relocations.len());
        let (total, paragraphs) = (size + self.image.len(), self.image.len().div_ceil(16));
        let packed = image_range(&self.file).len().div_ceil(16);
        let extra = |field| match header_field(&self.file, field) {
            0xFFFF => 0xFFFF,
            extra => (packed + extra).saturating_sub(paragraphs),
        };
        // An SP of 0 is the top of a stack that fills its segment.
        let top = stack.segment.wrapping_add((stack.offset.wrapping_sub(1) >> 4) + 1);
        let least = usize::from(top).saturating_sub(paragraphs);
        let (least, most) = match is_exe(&self.file) {
            true => (least.max(extra(MIN_EXTRA)), extra(MAX_EXTRA)),
            false => (least, 0xFFFF),
        };
        // With none at all, DOS would load it at the top of memory.
        let most = most.max(least).max(1);
        let sizes = [total % PAGE, total.div_ceil(PAGE), relocations.len(), size / 16, least, most];
        let sizes = sizes.into_iter().map(u16::try_from).collect::<Result<Vec<_>, _>>();
        let words = [u16::from_le_bytes(*b"MZ")]
            .into_iter()
            .chain(sizes.or(Err("it has more relocations or memory than a header can describe"))?)
            .chain([
                stack.segment,
                stack.offset,
                0,
                entry.offset,
                entry.segment,
                HEADER_SIZE as u16,
                0,
            ])
            .chain(relocations.iter().flat_map(|&at| {
                // Ghidra and IDA take the table's segments for the program's, so these are few. No
                // word may lie across the end of one.
                let segment = if at & 0xFFFF == 0xFFFF { at >> 4 } else { at >> 16 << 12 };
                [(at - segment * 16) as u16, segment as u16]
            }));
        let mut header: Vec<_> = words.flat_map(u16::to_le_bytes).collect();
        if self.keeps_offsets(relocations.len()) {
            let start = image_range(&self.file).end;
            header.resize(start, 0);
            header.extend(&self.file[start..]);
        }
        header.resize(size, 0);
        Ok(header)
    }
}
