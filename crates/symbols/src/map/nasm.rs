//! What NASM writes for `[map all]` with its flat binary format.

use crate::bytes::printable;
use crate::{Address, DebugInfo, Label};

/// `None` for another kind of map.
pub(super) fn parse(text: &str) -> Option<DebugInfo> {
    text.trim_start().starts_with("- NASM Map file").then_some(())?;
    // A row has the address in the file, the one that the code sees, and the name.
    let label = |line: &str| {
        let [real, seen, name] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        let offset = u32::from_str_radix(real, 16).and(u32::from_str_radix(seen, 16)).ok()?;
        Some(Label { name: printable(name), address: Address::new(0, offset) })
    };
    let symbols = text.lines().skip_while(|line| !line.starts_with("-- Symbols"));
    Some(DebugInfo { labels: symbols.filter_map(label).collect(), ..DebugInfo::default() })
}
