//! The addresses that a trace of instructions is limited to.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::pointer::Pointer;
use crate::symbols::{Symbols, file_and_line};
use crate::value::number;

/// How far a name reaches when nothing says where its code ends.
const SEGMENT_SIZE: u32 = 0x1_0000;
const FORMS: &str = "give a function, or FIRST-LAST, each a SEGMENT:OFFSET, an offset, \
                     *LINEAR, a symbol or FILE:LINE";

#[derive(Clone, Debug)]
enum Bound {
    Far(u32, u32),
    /// From the origin of the newest program, or in the segment of the first bound.
    Offset(u32),
    /// From the origin of the program with this name.
    Relative(String, u32, u32),
    Name(String),
}

#[derive(Clone, Debug)]
pub struct TraceRange {
    text: String,
    first: Bound,
    last: Option<Bound>,
}

impl FromStr for Bound {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let hex = |digits: &str| number(digits).map(|value| value as u32);
        if let Some((name, rest)) = text.split_once('+')
            && let Ok(Self::Far(base, offset)) = rest.parse()
        {
            return Ok(Self::Relative(name.to_owned(), base, offset));
        }
        let far = || {
            let (segment, offset) = text.split_once(':')?;
            Some(Self::Far(hex(segment).filter(|&it| it <= 0xFFFF)? << 4, hex(offset)?))
        };
        let starts_with_digit = text.starts_with(|first: char| first.is_ascii_digit());
        let is_name = file_and_line(text).is_some() || !text.is_empty() && !starts_with_digit;
        let linear = text.strip_prefix('*').map(|digits| hex(digits).map(|it| Self::Far(0, it)));
        let offset = || hex(text).filter(|_| starts_with_digit).map(Self::Offset);
        let name = || is_name.then(|| Self::Name(text.to_owned()));
        linear.unwrap_or_else(|| far().or_else(offset).or_else(name)).ok_or(FORMS)
    }
}

impl FromStr for TraceRange {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (first, last) = match text.rsplit_once('-') {
            Some((first, last)) => (first.parse()?, Some(last.parse()?)),
            None => (text.parse()?, None),
        };
        let is_backwards = match (&first, &last) {
            (Bound::Far(a, b), Some(Bound::Far(c, d))) => {
                a.saturating_add(*b) > c.saturating_add(*d)
            }
            (Bound::Far(_, a) | Bound::Offset(a), Some(Bound::Offset(b))) => a > b,
            (Bound::Far(..) | Bound::Relative(..) | Bound::Offset(_), None) => return Err(FORMS),
            _ => false,
        };
        let range = Self { text: text.to_owned(), first, last };
        if is_backwards { Err("the range ends before it starts") } else { Ok(range) }
    }
}

impl fmt::Display for TraceRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The code of a function or a line, or from a label up to the next, and its segment's base.
fn named(symbols: &Symbols, name: &str) -> Option<(u32, Range<u32>)> {
    if let Some((at, size)) = symbols.own_extent(name) {
        return Some((at.base, at.linear()..at.linear().saturating_add(size)));
    }
    let site = symbols.find_sites(name).into_iter().next()?;
    let (start, size) = match (file_and_line(name).and(site.line()), site.function()) {
        (Some(line), _) => (line.span.start, line.span.size),
        (None, Some(function)) => (function.span.start, function.span.size),
        (None, None) => {
            let next = site.info.labels.iter().find(|label| label.address > site.address);
            let size = next.and_then(|next| next.address.distance_from(site.address));
            (site.address, size.unwrap_or(SEGMENT_SIZE).min(SEGMENT_SIZE))
        }
    };
    let at: Pointer = symbols.image_with(&site.info)?.place(start)?;
    Some((at.base, at.linear()..at.linear().saturating_add(size)))
}

impl Bound {
    /// A name such as `ADD` is a number if it is no symbol.
    fn resolve(&self, symbols: &Symbols, base: Option<u32>) -> Option<(u32, Range<u32>)> {
        let one = |base: u32, offset| {
            let linear = base.saturating_add(offset);
            (base, linear..linear.saturating_add(1))
        };
        match self {
            Self::Far(base, offset) => Some(one(*base, *offset)),
            Self::Relative(name, base, offset) => {
                let program =
                    symbols.programs.list.iter().rfind(|it| it.name.eq_ignore_ascii_case(name))?;
                Some(one((u32::from(program.origin()) << 4) + base, *offset))
            }
            Self::Offset(offset) => Some(one(base?, *offset)),
            Self::Name(name) if symbols.has_ever_had(name) => named(symbols, name),
            Self::Name(name) => Some(one(base?, number(name)? as u32)),
        }
    }
}

impl TraceRange {
    /// The linear addresses, with the programs that are in memory now.
    pub(super) fn resolve(&self, symbols: &Symbols) -> Option<Range<u32>> {
        let newest = symbols.programs.list.iter().rfind(|program| !program.is_overlay);
        let origin = newest.map(|program| u32::from(program.origin()) << 4);
        let (base, first) = self.first.resolve(symbols, origin)?;
        let Some(last) = &self.last else { return Some(first) };
        Some(first.start..last.resolve(symbols, Some(base))?.1.end)
    }
}
