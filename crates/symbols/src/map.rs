//! The .MAP files of Microsoft's LINK and Borland's TLINK.

use crate::bytes::printable;
use crate::{Address, DebugInfo, Error, Label, Line, MAX_MAP_SIZE, Result, Segment, Span};

enum Section {
    Segments,
    Publics,
    Lines,
    Other,
}

fn address(word: &str) -> Option<Address> {
    let (segment, offset) = word.split_once(':')?;
    let hex = |digits| u16::from_str_radix(digits, 16).ok();
    Some(Address::new(hex(segment)?, hex(offset)?.into()))
}

pub(crate) fn read(text: &str, _program: Option<&[u8]>) -> Result<DebugInfo> {
    if text.len() > MAX_MAP_SIZE {
        return Err(Error::TooBig);
    }
    let mut map = DebugInfo::default();
    let mut section = Section::Segments;
    for line in text.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        let heading = words.join(" ").to_ascii_lowercase();
        if heading.starts_with("address publics by") {
            section = Section::Publics;
        } else if heading.starts_with("line numbers for") {
            let file = line.split(['(', ')']).nth(1).or(words.get(3).copied());
            map.files.push(printable(file.unwrap_or_default()));
            section = Section::Lines;
        } else if heading.starts_with("program entry point at") {
            map.entry = words.last().copied().and_then(address);
        } else if heading.starts_with("detailed map") || heading.starts_with("origin group") {
            section = Section::Other;
        } else {
            match section {
                Section::Segments => map.segments.extend(segment(&words)),
                Section::Publics => map.labels.extend(public(&words)),
                Section::Lines => map.lines.extend(lines(&words, map.files.len() - 1)),
                Section::Other => {}
            }
        }
    }
    if map.labels.is_empty() && map.segments.is_empty() {
        return Err(Error::NotAMap);
    }
    Ok(map.finish())
}

/// `3 0000:0010 5 0000:001B`
fn lines(words: &[&str], file: usize) -> impl Iterator<Item = Line> {
    words.as_chunks().0.iter().filter_map(move |[number, start]| {
        let span = Span { start: address(start)?, size: 0 };
        Some(Line { span, file, number: number.parse().ok()? })
    })
}

/// `00000H 0001FH 00020H _TEXT CODE`
fn segment(words: &[&str]) -> Option<Segment> {
    let [start, _, size, name, rest @ ..] = words else { return None };
    let hex = |word: &str| u32::from_str_radix(word.strip_suffix(['H', 'h'])?, 16).ok();
    let (start, size) = (hex(start)?, hex(size).filter(|&size| size > 0)?);
    let address = Address::new((start >> 4).try_into().ok()?, start & 15);
    let class = printable(rest.first().unwrap_or(&""));
    Some(Segment { label: Label { name: printable(name), address }, size, class })
}

/// `0000:0010 _main`, with perhaps a word between that says what kind of symbol it is.
fn public(words: &[&str]) -> Option<Label> {
    let is_one_of = |word: &str, kinds: &[&str]| kinds.iter().any(|k| k.eq_ignore_ascii_case(word));
    let name = match words.get(1..)? {
        [] => return None,
        [kind, _, ..] if is_one_of(kind, &["abs", "imp", "unr", "ovl"]) => return None,
        [kind, name @ ..] if !name.is_empty() && is_one_of(kind, &["idle", "res"]) => name,
        name => name,
    };
    Some(Label { name: printable(&name.join(" ")), address: address(words[0])? })
}

#[cfg(test)]
mod tests {
    use super::*;

    const MICROSOFT: &str = "
 Start  Stop   Length Name                   Class
 00000H 0004FH 00050H _TEXT                  CODE
 00052H 00061H 00010H _DATA                  DATA

 Origin   Group
 0005:0   DGROUP

  Address         Publics by Name

 0000:9876  Abs  __acrtmsg
 0005:0004       _count
 0000:0010       _main
 0000:0030       _puts

  Address         Publics by Value

 0000:0010       _main
 0000:0030       _puts
 0005:0004       _count

Line numbers for HELLO.OBJ(src\\hello.c) segment _TEXT

     3 0000:0010     5 0000:001B

Program entry point at 0000:0040";

    const BORLAND: &str = "
 Start  Stop   Length Name               Class

 00000H 0003FH 00040H _TEXT              CODE

Detailed map of segments

 0000:0000 0040 C=CODE   S=_TEXT          G=(none)  M=A.CPP      ACBP=28

  Address         Publics by Name

 0000:0020 idle  area(int,const char far*)
 0000:0000       IDLE
";

    #[test]
    fn reads_microsoft_maps() {
        let (map, at) = (read(MICROSOFT, None).unwrap(), |position| Address::at(0, position));
        assert_eq!(map.labels.len(), 3);
        assert_eq!(map.find("MAIN"), Some(at(0x10)));
        assert_eq!((map.find("__acrtmsg"), map.entry), (None, Some(at(0x40))));
        let names = [5, 0x2F, 0x52, 0x54, 0x62].map(|it| map.label_at(at(it)).map(|it| &*it.name));
        assert_eq!(names, [Some("_TEXT"), Some("_main"), Some("_DATA"), Some("_count"), None]);
        assert_eq!((map.line_at(at(0x20)).unwrap().number, map.line_at(at(0x31))), (5, None));
        assert_eq!(map.find_lines("HELLO.C", 4)[0].span.start, at(0x1B));
    }

    #[test]
    fn reads_borland_maps() {
        let map = read(BORLAND, None).unwrap();
        let names: Vec<_> = map.labels.iter().map(|label| &label.name).collect();
        assert_eq!(names, ["IDLE", "area(int,const char far*)"]);
        assert_eq!(map.find("area"), Some(Address::new(0, 0x20)));
    }

    #[test]
    fn other_files_are_refused() {
        assert_eq!(read("level 1\n", None), Err(Error::NotAMap));
    }
}
