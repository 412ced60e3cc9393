//! Function 29h: from a command line to the name in an FCB.

use rundos_cpu::FarPtr;
use rundos_fs::{fill_field, is_name_character};

use crate::DosResult;
use crate::runtime::Dos;
use crate::tables::Field;

/// The options, in AL. A part that the text lacks is cleared, unless it is to be kept.
pub const SKIP_SEPARATOR: u8 = 1;
const KEEP_DRIVE: u8 = 2;
const KEEP_NAME: u8 = 4;
const KEEP_EXTENSION: u8 = 8;

/// The result, in AL.
const HAS_WILDCARDS: u8 = 1;
const BAD_DRIVE: u8 = 0xFF;

fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

fn is_in_name(byte: u8) -> bool {
    byte != b' ' && is_name_character(byte)
}

impl Dos<'_> {
    /// Moves `at` over the characters whose first bytes `wanted` accepts, and returns them.
    fn scan(&self, at: &mut FarPtr, wanted: fn(u8) -> bool) -> Vec<u8> {
        let (page, mut taken) = (self.machine.code_page(), Vec::new());
        while taken.len() < usize::from(u16::MAX - 1) {
            let next = [0, 1].map(|more| self.get(Field::at(at.plus(taken.len() as u16 + more))));
            match page.characters(&next).next() {
                Some(character) if wanted(character[0]) => taken.extend(character),
                _ => break,
            }
        }
        *at = at.plus(taken.len() as u16);
        taken
    }

    /// 29h. It stops at the first character that is no part of a name, and knows no directories.
    pub(crate) fn parse_name(
        &mut self,
        options: u8,
        mut at: FarPtr,
        fcb: FarPtr,
    ) -> DosResult<(u8, u16)> {
        let page = self.machine.code_page();
        // The drive, name and extension, then the block number and record size, which are cleared.
        let mut fields: [u8; 16] = self.get(Field::at(fcb));
        for (keep, range, blank) in [
            (KEEP_DRIVE, 0..1, 0),
            (KEEP_NAME, 1..9, b' '),
            (KEEP_EXTENSION, 9..12, b' '),
            (0, 12..16, 0),
        ] {
            if options & keep == 0 {
                fields[range].fill(blank);
            }
        }
        self.scan(&mut at, is_blank);
        if options & SKIP_SEPARATOR != 0 && b":<|>+=;,".contains(&self.get(Field::at(at))) {
            at = at.plus(1);
            self.scan(&mut at, is_blank);
        }

        let mut status = 0;
        if let [letter, b':'] = self.get::<[u8; 2]>(Field::at(at))
            && is_in_name(letter)
        {
            fields[0] = letter.to_ascii_uppercase().wrapping_sub(b'@');
            if fields[0] == 0 || self.drive_by_number(fields[0]).is_err() {
                status = BAD_DRIVE;
            }
            at = at.plus(2);
        }
        let word = self.scan(&mut at.clone(), |byte| byte == b'.' || is_in_name(byte));
        self.note_parsed(self.psp(), &word[..word.len().min(rundos_fs::MAX_LONG_NAME)]);
        let mut fill = |field: &mut [u8], text: &[u8]| {
            fill_field(field, text, page);
            if field.contains(&b'?') {
                status |= HAS_WILDCARDS;
            }
        };
        let base = self.scan(&mut at, is_in_name);
        if !base.is_empty() {
            fill(&mut fields[1..9], &base);
        }
        if self.get::<u8>(Field::at(at)) == b'.' {
            at = at.plus(1);
            fill(&mut fields[9..12], &self.scan(&mut at, is_in_name));
        }
        self.set(Field::at(fcb), fields);
        Ok((status, at.offset))
    }
}
