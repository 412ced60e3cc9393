//! The .MAP files of Microsoft's LINK and Borland's TLINK.

use std::ops::Range;

use rundos_cpu::FarPtr;
use rundos_roms::CodePage;

use crate::escape::printable;

/// A map of all of conventional memory is a fraction of this.
pub(crate) const MAX_MAP_SIZE: usize = 16 << 20;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum MapError {
    #[error("it is bigger than {} MiB", MAX_MAP_SIZE >> 20)]
    TooBig,
    #[error("it lists no segments or symbols as LINK and TLINK do")]
    NoSymbols,
}

/// Addresses count from the start of the program's image.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Symbol {
    pub name: String,
    pub address: FarPtr,
}

#[derive(Debug, PartialEq, Eq)]
struct SourceLine {
    address: FarPtr,
    file: usize,
    number: u32,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct SymbolMap {
    /// In order of address.
    pub symbols: Vec<Symbol>,
    pub entry: Option<FarPtr>,
    /// Each under its own name, for addresses that no symbol covers.
    segments: Vec<(Range<u32>, Symbol)>,
    files: Vec<String>,
    lines: Vec<SourceLine>,
}

enum Section {
    Segments,
    Publics,
    Lines,
    Other,
}

fn far_pointer(word: &str) -> Option<FarPtr> {
    let (segment, offset) = word.split_once(':')?;
    let hex = |digits| u16::from_str_radix(digits, 16).ok();
    Some(FarPtr::new(hex(segment)?, hex(offset)?))
}

impl SymbolMap {
    pub fn parse(bytes: &[u8], page: CodePage) -> Result<Self, MapError> {
        if bytes.len() > MAX_MAP_SIZE {
            return Err(MapError::TooBig);
        }
        let mut map = Self::default();
        let mut section = Section::Segments;
        for line in rundos_dos::text::decode(bytes, page).lines() {
            let words: Vec<&str> = line.split_whitespace().collect();
            let heading = words.join(" ").to_ascii_lowercase();
            if heading.starts_with("address publics by") {
                section = Section::Publics;
            } else if heading.starts_with("line numbers for") {
                let file = line.split(['(', ')']).nth(1).or(words.get(3).copied());
                let file = file.and_then(|path| path.rsplit(['\\', '/', ':']).next());
                map.files.push(printable(file.unwrap_or_default()));
                section = Section::Lines;
            } else if heading.starts_with("program entry point at") {
                map.entry = words.last().copied().and_then(far_pointer);
            } else if heading.starts_with("detailed map") || heading.starts_with("origin group") {
                section = Section::Other;
            } else {
                match section {
                    Section::Segments => map.segments.extend(segment(&words)),
                    Section::Publics => map.symbols.extend(public(&words)),
                    Section::Lines => map.add_lines(&words),
                    Section::Other => {}
                }
            }
        }
        if map.symbols.is_empty() && map.segments.is_empty() {
            return Err(MapError::NoSymbols);
        }
        // Each symbol is listed twice. Of several names for one address, the last here is shown.
        map.symbols
            .sort_by(|a, b| (a.address.linear(), &b.name).cmp(&(b.address.linear(), &a.name)));
        map.symbols.dedup();
        map.segments.sort_by_key(|(range, _)| range.start);
        map.lines.sort_by_key(|line| line.address.linear());
        Ok(map)
    }

    fn add_lines(&mut self, words: &[&str]) {
        let file = self.files.len() - 1;
        self.lines.extend(words.as_chunks().0.iter().filter_map(|[number, address]| {
            Some(SourceLine { address: far_pointer(address)?, file, number: number.parse().ok()? })
        }));
    }

    /// Takes any letter case, a C name without its underscore and a C++ name without its arguments.
    pub fn find(&self, wanted: &str) -> Option<FarPtr> {
        let tests: [fn(&str, &str) -> bool; 4] = [
            |name, wanted| name == wanted,
            |name, wanted| name.strip_prefix('_') == Some(wanted),
            |name, wanted| name.eq_ignore_ascii_case(wanted),
            |name, wanted| {
                let name = name.strip_prefix('_').unwrap_or(name);
                name.split('(').next().is_some_and(|name| name.eq_ignore_ascii_case(wanted))
            },
        ];
        let all = || self.symbols.iter().chain(self.segments.iter().map(|(_, symbol)| symbol));
        let found = tests.iter().find_map(|test| all().find(|symbol| test(&symbol.name, wanted)));
        found.map(|symbol| symbol.address)
    }

    /// The code of that line, or of the next one that has any.
    pub fn find_line(&self, file: &str, number: u32) -> Option<FarPtr> {
        let in_file =
            self.lines.iter().filter(|line| self.files[line.file].eq_ignore_ascii_case(file));
        let line = in_file.filter(|line| line.number >= number).min_by_key(|line| line.number);
        line.map(|line| line.address)
    }

    /// The nearest name at or before `address` in the same segment.
    pub fn covering(&self, address: u32) -> Option<&Symbol> {
        let before = self.symbols.partition_point(|symbol| symbol.address.linear() <= address);
        let symbol = self.symbols[..before].last();
        let before = self.segments.partition_point(|(range, _)| range.start <= address);
        match self.segments[..before].last() {
            Some((range, _)) if address >= range.end => None,
            Some((range, own)) => {
                symbol.filter(|symbol| symbol.address.linear() >= range.start).or(Some(own))
            }
            None => symbol.filter(|symbol| address - symbol.address.linear() <= 0xFFFF),
        }
    }

    /// The source line of `address`, as `FILE:LINE`.
    pub fn line(&self, address: u32) -> Option<String> {
        let before = self.lines.partition_point(|line| line.address.linear() <= address);
        let line = self.lines[..before].last()?;
        // A symbol after the line's start belongs to code that has no line numbers.
        (self.covering(address)?.address.linear() <= line.address.linear())
            .then(|| format!("{}:{}", self.files[line.file], line.number))
    }
}

/// `00000H 0001FH 00020H _TEXT CODE`
fn segment(words: &[&str]) -> Option<(Range<u32>, Symbol)> {
    let [start, _, length, name, ..] = words else { return None };
    let hex = |word: &str| u32::from_str_radix(word.strip_suffix(['H', 'h'])?, 16).ok();
    let (start, length) = (hex(start)?, hex(length).filter(|&length| length > 0)?);
    let address = FarPtr::new((start >> 4).try_into().ok()?, start as u16 & 15);
    Some((start..start.checked_add(length)?, Symbol { name: printable(name), address }))
}

/// `0000:0010 _main`, with perhaps a word between that says what kind of symbol it is.
fn public(words: &[&str]) -> Option<Symbol> {
    let is_one_of = |word: &str, kinds: &[&str]| kinds.iter().any(|k| k.eq_ignore_ascii_case(word));
    let name = match words.get(1..)? {
        [] => return None,
        [kind, _, ..] if is_one_of(kind, &["abs", "imp", "unr", "ovl"]) => return None,
        [kind, name @ ..] if !name.is_empty() && is_one_of(kind, &["idle", "res"]) => name,
        name => name,
    };
    Some(Symbol { name: printable(&name.join(" ")), address: far_pointer(words[0])? })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{fuzz, saved_forms};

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

    fn parse(text: impl AsRef<[u8]>) -> SymbolMap {
        SymbolMap::parse(text.as_ref(), CodePage::Us437).unwrap()
    }

    #[test]
    fn reads_microsoft_maps() {
        let map = parse(MICROSOFT);
        assert_eq!(map.symbols.len(), 3);
        assert_eq!(map.find("MAIN"), Some(FarPtr::new(0, 0x10)));
        assert_eq!((map.find("__acrtmsg"), map.entry), (None, Some(FarPtr::new(0, 0x40))));
        let names = [5, 0x2F, 0x52, 0x54, 0x62].map(|at| map.covering(at).map(|s| s.name.as_str()));
        assert_eq!(names, [Some("_TEXT"), Some("_main"), Some("_DATA"), Some("_count"), None]);
        assert_eq!((map.line(0x20).as_deref(), map.line(0x31)), (Some("hello.c:5"), None));
        assert_eq!(map.find_line("HELLO.C", 4), Some(FarPtr::new(0, 0x1B)));
    }

    #[test]
    fn reads_borland_maps() {
        let map = parse(BORLAND);
        let names: Vec<_> = map.symbols.iter().map(|symbol| &symbol.name).collect();
        assert_eq!(names, ["IDLE", "area(int,const char far*)"]);
        assert_eq!(map.find("area"), Some(FarPtr::new(0, 0x20)));
    }

    #[test]
    fn every_way_of_saving_gives_the_same_map() {
        for form in saved_forms(MICROSOFT) {
            assert_eq!(parse(form), parse(MICROSOFT));
        }
        for text in [MICROSOFT.to_uppercase(), MICROSOFT.to_lowercase()] {
            let map = parse(text);
            assert_eq!((map.symbols.len(), map.lines.len(), map.segments.len()), (3, 2, 2));
        }
    }

    #[test]
    fn other_files_are_refused() {
        assert_eq!(SymbolMap::parse(b"level 1\n", CodePage::Us437), Err(MapError::NoSymbols));
    }

    #[test]
    fn fuzz_maps() {
        let seeds = [saved_forms(MICROSOFT), saved_forms(BORLAND)].concat();
        fuzz(&seeds, 3000, |bytes, random| {
            let Ok(map) = SymbolMap::parse(bytes, CodePage::Us437) else { return };
            for symbol in &map.symbols {
                assert!(map.find(&symbol.name).is_some());
                assert!(!symbol.name.contains(char::is_control));
            }
            let address = random.u32(..) >> random.u32(..32);
            assert!(map.covering(address).is_none_or(|symbol| symbol.address.linear() <= address));
            assert!(map.line(address).is_none_or(|line| !line.contains(char::is_control)));
        });
    }
}
