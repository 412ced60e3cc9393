//! The .MAP files of Watcom's linker, which have names and no lines.

use crate::bytes::printable;
use crate::objects::Objects;
use crate::{Address, DebugInfo, Label, Segment};

/// In a 32-bit program, a segment is the number of an object, and an offset has eight digits. A sign
/// may follow that says who uses the name.
fn address(word: &str) -> Option<(Address, bool)> {
    let (segment, offset) = word.trim_end_matches(['*', '+', 's']).split_once(':')?;
    let (segment, is_wide) = (u16::from_str_radix(segment, 16).ok()?, offset.len() > 4);
    let offset = u32::from_str_radix(offset, 16).ok()?;
    Some((
        if is_wide { Address::at(segment, offset) } else { Address::new(segment, offset) },
        is_wide,
    ))
}

/// `None` for the map of another linker.
pub(super) fn parse(text: &str, program: Option<&[u8]>) -> Option<DebugInfo> {
    text.lines().next().filter(|line| line.to_ascii_lowercase().contains("watcom linker"))?;
    let mut map = DebugInfo::default();
    for line in text.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            // What comes after is in overlays, which are not followed.
            ["|", "Overlay", "Section", ..] => break,
            ["Entry", "point", "address:", at] => map.entry = address(at).map(|(at, _)| at),
            ["DGROUP", at, _] if let Some((at, false)) = address(at) => {
                map.data_segment = Some(at.segment);
            }
            [name, class, _, at, size]
                if let Some((address, _)) = address(at)
                    && let Ok(size @ 1..) = u32::from_str_radix(size, 16) =>
            {
                let label = Label { name: printable(name), address };
                map.segments.push(Segment { label, size, class: printable(class) });
            }
            [at, ref name @ ..] if let Some((address, is_wide)) = address(at) => {
                map.is_32_bit |= is_wide;
                map.labels.push(Label { name: printable(&name.join(" ")), address });
            }
            _ => {}
        }
    }
    let objects = program.filter(|_| map.is_32_bit).and_then(Objects::find);
    map.regions = objects.map(|objects| objects.regions).unwrap_or_default();
    Some(map)
}
