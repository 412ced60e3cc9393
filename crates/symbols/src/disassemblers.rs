//! The names in what Ghidra and IDA export: Ghidra's tables as CSV, the XML of either, and IDA's IDC.

use crate::bytes::printable;
use crate::{Address, DebugInfo, Error, Label, MAX_MAP_SIZE, Result};

/// Where both load an .EXE, and IDA a .COM program's PSP.
const USUAL_SEGMENT: u16 = 0x1000;
/// Made-up names of places inside a function, which would hide the function's own.
const INNER_NAMES: [&str; 6] = ["LAB_", "caseD_", "switchD", "loc_", "locret_", "def_"];
const IDC_NAMERS: [&str; 3] = ["set_name", "MakeName", "MakeNameEx"];
const IDC_SEGMENTS: [&str; 5] = ["add_segm_ex", "AddSegEx", "AddSeg", "SegCreate", "add_segm"];

fn number(text: &str) -> Option<u32> {
    let text = text.trim();
    u32::from_str_radix(text.strip_prefix("0X").or(text.strip_prefix("0x")).unwrap_or(text), 16)
        .ok()
}

/// `1000:0010`, or a linear address. One in another address space has more parts.
fn address(text: &str) -> Option<Address> {
    match text.split_once(':') {
        Some((segment, offset)) => {
            Some(Address::new(number(segment)?.try_into().ok()?, number(offset)?))
        }
        None => number(text)
            .map(|linear| Address::new((linear >> 4) as u16, linear & 15))
            .filter(|_| number(text) < Some(0x10_0000)),
    }
}

fn label(name: &str, address: Option<Address>) -> Option<Label> {
    let is_inner = INNER_NAMES.iter().any(|start| name.starts_with(start));
    Some(Label { name: printable(name), address: address? })
        .filter(|_| !name.is_empty() && !is_inner)
}

/// The Symbol Table or the Functions window, with whatever other columns they show.
fn from_csv(text: &str) -> Option<Vec<Label>> {
    let mut table = csv::ReaderBuilder::new().flexible(true).from_reader(text.as_bytes());
    let heading = table.headers().ok()?;
    let column = |names: &[&str]| heading.iter().position(|own| names.contains(&own));
    let (name, location) = (column(&["Name", "Label"])?, column(&["Location"])?);
    let labels = table.records().flatten().filter_map(|row| {
        label(row.get(name)?, row.get(location).filter(|it| it.contains(':')).and_then(address))
    });
    Some(labels.collect())
}

fn from_xml(text: &str) -> Option<Vec<Label>> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(text, options).ok()?;
    document.root_element().has_tag_name("PROGRAM").then_some(())?;
    let labels = document.descendants().filter_map(|node| {
        let place = match node.tag_name().name() {
            "SYMBOL" => "ADDRESS",
            "FUNCTION" => "ENTRY_POINT",
            _ => return None,
        };
        label(node.attribute("NAME")?, node.attribute(place).and_then(address))
    });
    Some(labels.collect())
}

/// The arguments of each line that calls one of these functions.
fn idc_calls<'a>(text: &'a str, functions: &'a [&str]) -> impl Iterator<Item = &'a str> {
    let calls = text.lines().filter_map(|line| line.split_once('('));
    calls.filter(|(function, _)| functions.contains(&function.trim())).map(|(_, rest)| rest)
}

fn from_idc(text: &str) -> Vec<Label> {
    let segment = |arguments: &str| {
        let mut numbers = arguments.split(',').map(number);
        Some((numbers.next()??, u16::try_from(numbers.nth(1)??).ok()?))
    };
    let mut segments: Vec<_> = idc_calls(text, &IDC_SEGMENTS).filter_map(segment).collect();
    segments.sort_unstable();
    let named = |arguments: &str| {
        let (place, rest) =
            arguments.split_once(',').filter(|_| !arguments.contains("SN_LOCAL"))?;
        let linear = number(place)?;
        let own = segments[..segments.partition_point(|&(start, _)| start <= linear)].last();
        let own = own.and_then(|&(_, base)| {
            Some(Address::new(base, linear.checked_sub(u32::from(base) << 4)?))
        });
        label(rest.split('"').nth(1)?, own.filter(|it| it.offset <= 0xFFFF).or(address(place)))
    };
    idc_calls(text, &IDC_NAMERS).filter_map(named).collect()
}

/// Reads names in any of these forms. The program is taken to be at segment 1000h, or else at 0.
pub fn read_names(text: &str) -> Result<DebugInfo> {
    if text.len() > MAX_MAP_SIZE {
        return Err(Error::TooBig);
    }
    let mut labels = from_xml(text).or_else(|| from_csv(text)).unwrap_or_else(|| from_idc(text));
    let base = Address::new(USUAL_SEGMENT, 0);
    if 2 * labels.iter().filter(|label| label.address >= base).count() >= labels.len() {
        labels.retain_mut(|Label { address, .. }| {
            let moved = match address.segment.checked_sub(USUAL_SEGMENT) {
                Some(segment) => Some(Address { segment, ..*address }),
                None => address.distance_from(base).map(|position| Address::at(0, position)),
            };
            moved.map(|moved| *address = moved).is_some()
        });
    }
    if labels.is_empty() {
        return Err(Error::NoSymbols);
    }
    Ok(DebugInfo { labels, ..DebugInfo::default() }.finish(&[]))
}
