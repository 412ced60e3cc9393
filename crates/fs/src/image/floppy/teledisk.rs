//! Sydex's Teledisk: tracks of run-length coded sectors, which "advanced compression" packs whole.

use std::io;
use std::ops::Range;

use delharc::decode::{Decoder, Lh1Decoder};

use super::{MAX_BYTES, Sectors, sector_size, too_large};
use crate::container::Fields;

const HAS_COMMENT: u8 = 0x80;
const END: u8 = 0xFF;
/// The flags of a sector.
const HAD_ERROR: u8 = 0x02;
const WAS_UNALLOCATED: u8 = 0x10;
const HAS_NO_DATA: u8 = 0x20;

fn crc(bytes: &[u8]) -> u16 {
    let shift = |crc: u16, _| crc << 1 ^ if crc & 0x8000 != 0 { 0xA097 } else { 0 };
    bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, shift))
}

/// Version 2 packs as LHarc does. Nothing gives the length, so this goes on until the bits end.
fn expand_lzhuf(packed: &[u8]) -> Vec<u8> {
    // The decoder looks ahead.
    let padded = [packed, &[0; 2]].concat();
    let (mut decoder, mut bytes, mut next) = (Lh1Decoder::new(&padded[..]), Vec::new(), [0]);
    while bytes.len() <= MAX_BYTES && decoder.fill_buffer(&mut next).is_ok() {
        bytes.push(next[0]);
    }
    bytes
}

/// Version 1 has blocks of 12-bit LZW codes, each after its length in nibbles.
fn expand_lzw(packed: &[u8]) -> io::Result<Vec<u8>> {
    let (mut fields, mut bytes) = (Fields(packed), Vec::new());
    while let Ok(nibbles) = fields.word() {
        let block = fields.take(nibbles.div_ceil(2).min(fields.0.len()))?;
        // A code's string is an earlier one and the byte after it, so it is in the output already.
        let mut strings: Vec<Range<usize>> = Vec::new();
        for index in 0..nibbles / 3 {
            let Some(&[low, high]) = block.get(index * 3 / 2..index * 3 / 2 + 2) else { break };
            let code = usize::from(u16::from_le_bytes([low, high]) >> (index % 2 * 4) & 0xFFF);
            let start = bytes.len();
            match code.checked_sub(256).map(|at| strings.get(at)) {
                None => bytes.push(code as u8),
                Some(Some(string)) => string.clone().for_each(|at| bytes.push(bytes[at])),
                Some(None) => return Err(io::Error::other("its packed data is damaged")),
            }
            strings.push(start..bytes.len() + 1);
            if bytes.len() > MAX_BYTES {
                return Err(too_large());
            }
        }
    }
    Ok(bytes)
}

fn sector_data(mut fields: Fields, size: usize) -> io::Result<Vec<u8>> {
    let ([method], mut data) = (fields.array()?, Vec::with_capacity(size));
    while data.len() < size {
        let (pattern, count) = match method {
            0 => (fields.take(size)?, 1),
            1 => fields.word().and_then(|count| Ok((fields.take(2)?, count)))?,
            2 => match fields.array()? {
                [0, length] => (fields.take(length.into())?, 1),
                [words, count] => (fields.take(usize::from(words) * 2)?, count.into()),
            },
            _ => return Err(io::Error::other("a sector is coded in no known way")),
        };
        data.extend(pattern.iter().cycle().take((pattern.len() * count).min(size - data.len())));
    }
    Ok(data)
}

fn tracks(mut fields: Fields, has_comment: bool) -> io::Result<Sectors> {
    let mut sectors = Sectors::default();
    if has_comment {
        let [_, _, low, high, ..] = fields.array::<10>()?;
        fields.take(u16::from_le_bytes([low, high]).into())?;
    }
    while fields.0.first() != Some(&END) {
        let [count, cylinder, head, _crc] = fields.array()?;
        for _ in 0..count {
            let [_, _, number, size_code, flags, check] = fields.array()?;
            if flags & (WAS_UNALLOCATED | HAS_NO_DATA) == 0 && size_code & 0xF8 == 0 {
                let length = fields.word()?;
                let data = sector_data(Fields(fields.take(length)?), sector_size(size_code)?)?;
                let is_sound = flags & HAD_ERROR == 0 && crc(&data) as u8 == check;
                sectors.add((cylinder, head & 1, number), data, is_sound)?;
            } else if flags & WAS_UNALLOCATED != 0 {
                sectors.add(
                    (cylinder, head & 1, number),
                    vec![0; sector_size(size_code)?],
                    true,
                )?;
            }
        }
    }
    Ok(sectors)
}

pub fn sectors(bytes: &[u8]) -> io::Result<Sectors> {
    let mut fields = Fields(bytes);
    let header @ [mark, _, _, _, version, _, _, stepping, ..] = fields.array::<10>()?;
    if usize::from(crc(&header)) != fields.word()? {
        return Err(io::Error::other("its header is damaged"));
    }
    let plain = match (mark, version) {
        (b'T', _) => fields.0.to_vec(),
        (_, ..20) => expand_lzw(fields.0)?,
        _ => expand_lzhuf(fields.0),
    };
    if plain.len() > MAX_BYTES {
        return Err(too_large());
    }
    tracks(Fields(&plain), stepping & HAS_COMMENT != 0)
}
