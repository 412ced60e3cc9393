//! The .MAP files of Microsoft's LINK and Borland's TLINK and Turbo Pascal.

mod nasm;
mod watcom;

use std::collections::HashMap;

use crate::bytes::printable;
use crate::exe::Exe;
use crate::regions::Stubs;
use crate::{Address, DebugInfo, Error, Label, Line, MAX_MAP_SIZE, Result, Segment, Span};

/// The addresses of a .COM program count from its prefix.
const COM_START: u32 = 0x100;
/// The class under which TLINK lists the code of overlays again, at its place in the file.
const OVERLAID: &str = ":OVY";

enum Section {
    /// Of that overlay of Microsoft's, or of none.
    Segments(u16),
    Publics,
    Lines(u16),
    Groups,
    Other,
}

fn address(word: &str) -> Option<Address> {
    let (segment, offset) = word.split_once(':')?;
    let hex = |digits| u16::from_str_radix(digits, 16).ok();
    Some(Address::new(hex(segment)?, hex(offset)?.into()))
}

fn hexadecimal(word: &str) -> Option<u32> {
    u32::from_str_radix(word.strip_suffix(['H', 'h'])?, 16).ok()
}

pub(crate) fn read(text: &str, program: Option<&[u8]>) -> Result<DebugInfo> {
    if text.len() > MAX_MAP_SIZE {
        return Err(Error::TooBig);
    }
    let other = nasm::parse(text).or_else(|| watcom::parse(text, program));
    let mut map = other.unwrap_or_else(|| parse(text));
    if map.labels.is_empty() && map.segments.is_empty() {
        return Err(Error::NotAMap);
    }
    if let Some(program) = program.filter(|_| !map.is_32_bit) {
        misfit(&map, program).map_or(Ok(()), |reason| Err(Error::DoesNotFit(reason)))?;
        map.add_numbered_overlays(program);
        if map.regions.is_empty() {
            find_stubs(&mut map, program);
        }
    }
    Ok(map.finish(&[]))
}

fn parse(text: &str) -> DebugInfo {
    let mut map = DebugInfo::default();
    let mut section = Section::Segments(0);
    let mut overlays = HashMap::new();
    for line in text.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        let heading = words.join(" ").to_ascii_lowercase();
        if heading.starts_with("address publics by") {
            section = Section::Publics;
        } else if heading.starts_with("line numbers for") {
            let file = line.split(['(', ')']).nth(1).or(words.get(3).copied());
            map.files.push(printable(file.unwrap_or_default()));
            section =
                Section::Lines(words.last().and_then(|it| overlays.get(it)).map_or(0, |it| *it));
        } else if heading.starts_with("program entry point at") {
            map.entry = words.last().copied().and_then(address);
        } else if heading.starts_with("origin group") {
            section = Section::Groups;
        } else if heading.starts_with("detailed map") {
            section = Section::Other;
        } else if let Some(number) = heading.strip_prefix("overlay ").and_then(hexadecimal) {
            section = Section::Segments(number as u16);
        } else {
            match (&section, &words[..]) {
                (&Section::Segments(overlay), _) => {
                    overlays.extend(words.get(3).map(|&name| (name, overlay)));
                    map.segments.extend(segment(&words, overlay));
                }
                (Section::Publics, _) => map.labels.extend(public(&words)),
                (&Section::Lines(overlay), _) => {
                    map.lines.extend(lines(&words, map.files.len() - 1, overlay));
                }
                (Section::Groups, [origin, name]) if name.eq_ignore_ascii_case("DGROUP") => {
                    map.data_segment = address(origin).map(|origin| origin.segment);
                }
                _ => {}
            }
        }
    }
    map
}

/// `3 0000:0010 5 0000:001B`
fn lines(words: &[&str], file: usize, region: u16) -> impl Iterator<Item = Line> {
    words.as_chunks().0.iter().filter_map(move |[number, start]| {
        let span = Span { start: Address { region, ..address(start)? }, size: u32::MAX };
        Some(Line { span, file, number: number.parse().ok()? })
    })
}

/// `00000H 0001FH 00020H _TEXT CODE`
fn segment(words: &[&str], region: u16) -> Option<Segment> {
    let [start, _, size, name, rest @ ..] = words else { return None };
    let (start, size) = (hexadecimal(start)?, hexadecimal(size).filter(|&size| size > 0)?);
    let address = Address { region, segment: (start >> 4).try_into().ok()?, offset: start & 15 };
    let class = Some(printable(rest.first().unwrap_or(&""))).filter(|class| class != OVERLAID)?;
    Some(Segment { label: Label { name: printable(name), address }, size, class })
}

/// `0000:0010 _main`, with perhaps a word between that says what kind of symbol it is.
fn public(words: &[&str]) -> Option<Label> {
    let is_one_of = |word: &str, kinds: &[&str]| kinds.iter().any(|k| k.eq_ignore_ascii_case(word));
    let (name, region) = match words.get(1..)? {
        [] => return None,
        [kind, name @ .., number] if !name.is_empty() && is_one_of(kind, &["ovl"]) => {
            (name, hexadecimal(number.trim_matches(['(', ')']))? as u16)
        }
        [kind, _, ..] if is_one_of(kind, &["abs", "imp", "unr", "ovl"]) => return None,
        [kind, name @ ..] if !name.is_empty() && is_one_of(kind, &["idle", "res"]) => (name, 0),
        name => (name, 0),
    };
    let address = Address { region, ..address(words[0])? };
    Some(Label { name: printable(&name.join(" ")), address })
}

/// Moves what the map has at the stubs of Borland's overlays into those overlays.
fn find_stubs(map: &mut DebugInfo, program: &[u8]) {
    let mut stubs = Stubs::new(program);
    let labels = map.labels.iter_mut().map(|label| &mut label.address);
    for address in labels.chain(map.lines.iter_mut().map(|line| &mut line.span.start)) {
        *address = stubs.address(address.segment, address.offset);
    }
    let overlaid = |stub: &Segment| {
        let address = stubs.address(stub.label.address.segment, stub.label.address.offset);
        let size = stubs.regions[usize::from(address.region)].extent.end;
        let label = Label { address, ..stub.label.clone() };
        (address.region != 0).then(|| Segment { label, size, class: "CODE".to_owned() })
    };
    let overlays: Vec<_> = map.segments.iter().filter_map(overlaid).collect();
    map.segments.extend(overlays);
    map.regions = stubs.regions;
}

/// Why the map cannot be that of this program, as happens when only one of them is made anew.
fn misfit(map: &DebugInfo, program: &[u8]) -> Option<String> {
    let exe = Exe::parse(program);
    if exe.is_some_and(|exe| exe.is_packed() || exe.new_header().is_some()) {
        return None;
    }
    let show = |at: Address| format!("{:04X}:{:04X}", at.segment, at.offset);
    let is_com = exe.is_none() && map.entry.is_some_and(|entry| entry.position() == COM_START);
    let (entry, size) = match exe {
        Some(exe) => (exe.entry, exe.image.len() as u32),
        None if is_com => (Address::new(0, COM_START), COM_START + program.len() as u32),
        None => (Address::default(), program.len() as u32),
    };
    let listed = map.entry?;
    if listed != entry {
        return Some(format!("it starts at {}, not {}", show(entry), show(listed)));
    }
    let resident = map.segments.iter().filter(|segment| segment.label.address.region == 0);
    let end = |segment: &Segment| segment.span().end();
    let of_class = |class| resident.clone().filter(move |it| it.class.eq_ignore_ascii_case(class));
    let most = resident.clone().map(end).max()?.position();
    let least =
        of_class("CODE").map(end).max().filter(|_| exe.is_some()).map_or(0, Address::position);
    // Overlays leave room in the image that no resident segment accounts for.
    let has_overlays = resident.clone().count() < map.segments.len();
    if size < least || (size.saturating_sub(15) > most && !has_overlays) {
        return Some(format!("its segments do not add up to the program's {size} bytes"));
    }
    let (top, stack) = (exe?.stack, of_class("STACK").next()?);
    let is_there = top == end(stack) || top.segment == stack.label.address.segment;
    (!is_there && top != Address::default()).then(|| format!("its stack is not at {}", show(top)))
}
