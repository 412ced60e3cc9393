//! DIR and VOL.

use std::cmp::Ordering;

use rundos_dos::ClockStyle;
use rundos_dos::tables::Field;
use rundos_fs::Attributes;

use super::clock::two_digits;
use super::places::INVALID_DRIVE;
use crate::arguments::Arguments;
use crate::dos::workspace::BUFFER;
use crate::dos::{Dos, Found, Lines, Reach};
use crate::failure::{Naming, Recover, Result};
use crate::interpreter::State;
use crate::paths::{self, Paths};

const PAGE_LINES: usize = 23;
const COLUMNS: usize = 5;
const EVERYTHING: Attributes =
    Attributes::HIDDEN.union(Attributes::SYSTEM).union(Attributes::DIRECTORY);

/// A file, and its long name where those are on.
type Named = (Found, Vec<u8>);

/// Letters, each with whether a minus came before it.
type Keys = Vec<(u8, bool)>;

fn keys(text: &[u8], letters: &[u8]) -> Result<Keys> {
    let key = |part: &[u8]| match part {
        [letter] | [b'-', letter] if letters.contains(letter) => Ok((*letter, part.len() == 2)),
        _ => Err("Parameter format not correct".into()),
    };
    text.split_inclusive(|&byte| byte != b'-').map(key).collect()
}

struct Style {
    bare: bool,
    wide: bool,
    lower: bool,
    paths: Paths,
    clock: ClockStyle,
    paged: bool,
    recursive: bool,
    attributes: Keys,
    order: Keys,
}

#[derive(Clone, Copy, Default)]
struct Totals {
    files: usize,
    bytes: u64,
    lines: usize,
}

fn summary(files: usize, bytes: u64) -> String {
    format!("{files:9} file(s) {bytes:10} bytes")
}

fn name_parts(file: &Found) -> (&[u8], &[u8]) {
    let (base, extension) = paths::split_extension(file.name());
    if file.is_link() { (file.name(), b"") } else { (base, extension.get(1..).unwrap_or_default()) }
}

fn padded(text: &[u8], width: usize) -> Vec<u8> {
    [text, &vec![b' '; width.saturating_sub(text.len())]].concat()
}

fn details(file: &Found, clock: ClockStyle) -> String {
    let (date, time) = (file.modified().date, file.modified().time);
    let size = if file.is_directory() { "<DIR>    ".into() } else { file.size().to_string() };
    let [year, month, day] = [((date >> 9) + 80) % 100, date >> 5 & 15, date & 31].map(two_digits);
    let (date, colon, minute) =
        (clock.date([&year, &month, &day]), clock.time_separator, time >> 5 & 63);
    let (hour, half) = match time >> 11 {
        hour if clock.has_24_hours => (hour, ""),
        hour => ((hour + 11) % 12 + 1, if hour < 12 { "a" } else { "p" }),
    };
    format!(" {size:>9} {date}  {hour:2}{colon}{minute:02}{half}")
}

impl Style {
    fn new(arguments: &Arguments, paths: Paths, clock: ClockStyle) -> Result<Self> {
        let order =
            arguments.value(b'O').map(|order| if order.is_empty() { b"GNE" } else { order });
        Ok(Self {
            bare: arguments.has(b'B'),
            wide: arguments.has(b'W'),
            lower: arguments.has(b'L'),
            paths,
            clock,
            paged: arguments.has(b'P'),
            recursive: arguments.has(b'S'),
            attributes: keys(arguments.value(b'A').unwrap_or(b"-H-S"), b"RHSDA")?,
            order: keys(order.unwrap_or_default(), b"NESDG")?,
        })
    }

    fn shows(&self, file: &Found) -> bool {
        let wanted = self.attributes.iter().all(|&(letter, absent)| {
            let bit = b"RHSVDA".iter().position(|&own| own == letter).unwrap_or_default();
            (file.attributes().bits() >> bit & 1 == 0) == absent
        });
        wanted && !file.is_device() && !(self.bare && file.is_link())
    }

    fn compare(&self, one: &Found, other: &Found) -> Ordering {
        let stamp = |file: &Found| (file.modified().date, file.modified().time);
        self.order.iter().fold(Ordering::Equal, |so_far, &(letter, reversed)| {
            let (one, other) = if reversed { (other, one) } else { (one, other) };
            so_far.then_with(|| match letter {
                b'N' => name_parts(one).0.cmp(name_parts(other).0),
                b'E' => name_parts(one).1.cmp(name_parts(other).1),
                b'S' => one.size().cmp(&other.size()),
                b'D' => stamp(one).cmp(&stamp(other)),
                _ => other.is_directory().cmp(&one.is_directory()),
            })
        })
    }

    fn cased(&self, text: Vec<u8>) -> Vec<u8> {
        if self.lower { self.paths.0.ascii_lower(&text) } else { text }
    }

    fn lines(&self, directory: &[u8], files: &[Named]) -> Vec<Vec<u8>> {
        if self.bare {
            let prefix = if self.recursive { directory } else { b"" };
            return files
                .iter()
                .map(|(_, name)| self.cased(self.paths.join(prefix, name)))
                .collect();
        }
        let cell = |(file, _): &Named| {
            let brackets = |name: &[u8]| [b"[", name, b"]"].concat();
            padded(
                &if file.is_directory() { brackets(file.name()) } else { file.name().into() },
                16,
            )
        };
        let line = |row: &[Named]| {
            if self.wide {
                return self.cased(row.iter().flat_map(cell).collect()).trim_ascii_end().to_vec();
            }
            let (file, long) = &row[0];
            let (base, extension) = name_parts(file);
            let name = self.cased([padded(base, 9), padded(extension, 3)].concat());
            let long = if long == file.name() { Vec::new() } else { [b" ", &long[..]].concat() };
            [name, details(file, self.clock).into(), long].concat()
        };
        files.chunks(if self.wide { COLUMNS } else { 1 }).map(line).collect()
    }

    fn print(&self, dos: &mut Dos, totals: &mut Totals, lines: &[Vec<u8>]) -> Result<()> {
        totals.lines = dos.fold(lines, totals.lines, |dos, count, line| {
            *count += 1;
            if self.paged && count.is_multiple_of(PAGE_LINES) {
                dos.pause()?;
            }
            dos.print_line(line)
        })?;
        Ok(())
    }

    /// The lines for one directory, and the count and size of its files.
    fn describe(
        &self,
        dos: &mut Dos,
        directory: &[u8],
        found: &[Found],
    ) -> Result<(Lines, usize, u64)> {
        let mut files: Vec<_> = found.iter().copied().filter(|file| self.shows(file)).collect();
        files.sort_by(|one, other| self.compare(one, other));
        let bytes = files.iter().map(|file| u64::from(file.size())).sum();
        let inside = dos.paths().join(directory, b"");
        let named = files.iter().map(|file| Ok((*file, dos.shown_name(&inside, file)?)));
        let mut lines = self.lines(directory, &named.collect::<Result<Vec<_>>>()?);
        if !self.bare && !files.is_empty() {
            let heading = [b" Directory of ", directory].concat();
            lines.splice(
                ..0,
                self.recursive.then(Vec::new).into_iter().chain([heading, Vec::new()]),
            );
            lines.push(summary(files.len(), bytes).into());
        }
        Ok((lines.into(), files.len(), bytes))
    }

    fn list(
        &self,
        dos: &mut Dos,
        totals: &mut Totals,
        directory: &[u8],
        pattern: &[u8],
    ) -> Result<()> {
        let found =
            dos.find_named(&dos.paths().join(directory, pattern), EVERYTHING, Reach::Listed)?;
        let (lines, files, bytes) = dos.once(|dos| self.describe(dos, directory, &found))?;
        totals.files += files;
        totals.bytes += bytes;
        self.print(dos, totals, &lines)?;
        if self.recursive {
            let entries = dos.find_all(&dos.paths().join(directory, b"*.*"), EVERYTHING)?;
            *totals = dos.fold(&entries, *totals, |dos, totals, entry| {
                if entry.is_directory() && !entry.is_link() {
                    self.list(dos, totals, &dos.paths().join(directory, entry.name()), pattern)?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// The full directory and the pattern in it. A missing base or extension is `*`.
fn subject(dos: &mut Dos, path: &[u8]) -> Result<(Vec<u8>, Vec<u8>)> {
    let (directory, name) =
        if dos.is_directory(path)? { (path, &b""[..]) } else { dos.paths().split(path) };
    let (base, extension) = paths::split_extension(name);
    let or_any =
        |part: &[u8], any: &[u8]| if part.is_empty() { any.to_vec() } else { part.to_vec() };
    let directory = dos.true_name(directory).about(dos, path)?;
    if dos.is_exact(&dos.paths().join(&directory, name))? {
        return Ok((directory, name.to_vec()));
    }
    Ok((directory, [or_any(base, b"*"), or_any(extension, b".*")].concat()))
}

fn free_bytes(dos: &mut Dos, drive: u8) -> Result<u64> {
    let space = dos.call([0x3600, 0, 0, u16::from(drive) + 1])?;
    match space.ax() {
        0xFFFF => Err(INVALID_DRIVE.into()),
        sectors => Ok([sectors, space.bx(), space.cx()].map(u64::from).iter().product()),
    }
}

fn volume_lines(dos: &mut Dos, drive: u8) -> Result<Vec<Vec<u8>>> {
    let letter = char::from(b'A' + drive);
    let label = match dos.find_first(format!("{letter}:\\*.*").as_bytes(), Attributes::LABEL)? {
        Some(label) if label.attributes().contains(Attributes::LABEL) => {
            let (base, extension) = name_parts(&label);
            [b"is ", [&padded(base, 8), extension].concat().trim_ascii_end()].concat()
        }
        _ => b"has no label".to_vec(),
    };
    let mut lines =
        vec![Vec::new(), [format!(" Volume in drive {letter} ").into(), label].concat()];
    let answer = dos.call([0x6900, u16::from(drive) + 1, 0, BUFFER]).optional()?;
    if let Some(serial @ 1..) = answer.map(|_| dos.get(Field::<u32>::at(dos.at(BUFFER + 2)))) {
        lines.push(
            format!(" Volume Serial Number is {:04X}-{:04X}", serial >> 16, serial as u16).into(),
        );
    }
    Ok(lines)
}

fn drive_of(dos: &mut Dos, path: &[u8]) -> Result<u8> {
    paths::drive(path).map_or_else(|| Ok(dos.current_drive()?.min(25)), Ok)
}

pub fn volume(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let path = Arguments::optional(dos, text)?.unwrap_or_default();
    let drive = drive_of(dos, &path)?;
    free_bytes(dos, drive)?;
    let lines = dos.once(|dos| volume_lines(dos, drive))?;
    dos.print_line(lines.join(&b"\r\n"[..]))
}

pub fn dir(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    let text = [state.environment(dos)?.get("DIRCMD").unwrap_or_default(), b" ", text].concat();
    let arguments = Arguments::parse(dos, &text, "A:BLO:PSW", 0..=1)?;
    let (style, mut totals) =
        (Style::new(&arguments, dos.paths(), dos.clock_style()?)?, Totals::default());
    let path = arguments.operands.first().map(Vec::as_slice).unwrap_or_default();
    let drive = drive_of(dos, path)?;
    let free = free_bytes(dos, drive)?;
    let (directory, pattern) = dos.once(|dos| subject(dos, path))?;
    if !style.bare {
        let lines = dos.once(|dos| volume_lines(dos, drive))?;
        style.print(dos, &mut totals, &lines)?;
    }
    style.list(dos, &mut totals, &directory, &pattern)?;
    if totals.files == 0 {
        return Err("File not found".into());
    }
    let sums = ["", "Total files listed:", &summary(totals.files, totals.bytes)].map(Vec::from);
    if style.recursive && !style.bare {
        style.print(dos, &mut totals, &sums)?;
    }
    if style.bare { Ok(()) } else { dos.print_line(format!("{free:28} bytes free")) }
}
