//! Where data comes from and goes, and how far each stream has got.

use std::collections::BTreeSet;
use std::rc::Rc;

use rundos_cpu::Registers;
use rundos_dos::Location;
use rundos_pc::Stream;
use rundos_roms::CodePage;

use super::{Buffer, Passage};
use crate::escape::printable;
use crate::symbols::dos_path;
use crate::timeline::names_file;

/// How much printed text is remembered, since a program may print a message in pieces.
pub(crate) const LONGEST_TEXT: usize = 256;
/// The lines of so many files are counted at a time.
const COUNTED_FILES: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Channel {
    File(Location),
    Stream(Stream),
    /// By its name.
    Device(String),
    /// The keyboard and the screen, through the BIOS.
    Bios,
}

impl Channel {
    pub fn is_console(&self) -> bool {
        *self == Self::Bios || matches!(self, Self::Device(name) if name == "CON")
    }

    pub fn name(&self, page: CodePage) -> String {
        match self {
            Self::File(location) => printable(&dos_path(location, page)),
            Self::Stream(Stream::Input) => "stdin".to_owned(),
            Self::Stream(Stream::Output) => "stdout".to_owned(),
            Self::Stream(_) => "stderr".to_owned(),
            Self::Device(name) => name.clone(),
            Self::Bios => "CON".to_owned(),
        }
    }

    pub fn is_named(&self, pattern: &str, page: CodePage) -> bool {
        names_file(pattern, &self.name(page))
    }
}

/// This belongs to a moment of the run.
#[derive(Clone, Default)]
pub(crate) struct Channels {
    /// The files that the run has written, by the names that they have now.
    written: Rc<BTreeSet<Location>>,
    /// Of the host's streams. `None` once one has been read as keys.
    positions: Vec<(Stream, Option<u32>)>,
    /// For what has been read in order from its start: the next position, and its line.
    lines: Vec<(Channel, u32, u32)>,
    /// The end of what was printed through DOS, and through the BIOS, which DOS may call.
    printed: [Vec<u8>; 2],
    /// The registers of the last request at each vector other than 21h.
    pub(super) requests: Vec<(u8, Registers)>,
}

impl Channels {
    /// The files and streams that the run has written.
    pub fn outputs(&self) -> impl Iterator<Item = Channel> {
        let streams =
            self.positions.iter().map(|(stream, _)| *stream).filter(|&it| it != Stream::Input);
        self.written.iter().cloned().map(Channel::File).chain(streams.map(Channel::Stream))
    }

    pub(super) fn rename(&mut self, from: &Location, to: &Location) {
        if self.written.contains(from) {
            let written = Rc::make_mut(&mut self.written);
            written.remove(from);
            written.insert(to.clone());
        }
    }

    pub(super) fn position(&mut self, stream: Stream) -> &mut Option<u32> {
        let known = self.positions.iter().position(|(own, _)| *own == stream);
        match known {
            Some(index) => &mut self.positions[index].1,
            None => &mut self.positions.push_mut((stream, Some(0))).1,
        }
    }

    pub(super) fn read(
        &mut self,
        channel: Channel,
        position: Option<u32>,
        buffer: Buffer,
        data: Vec<u8>,
    ) -> Passage {
        let counted = self.lines.iter().position(|(own, ..)| *own == channel);
        let counted = counted.map(|index| self.lines.remove(index));
        let line = counted.filter(|(_, next, _)| Some(*next) == position).map(|(.., line)| line);
        let line = if position == Some(0) { Some(1) } else { line };
        if let Some((position, line)) = position.zip(line) {
            let ends = data.iter().filter(|&&byte| byte == b'\n').count() as u32;
            self.lines.drain(..self.lines.len().saturating_sub(COUNTED_FILES));
            let next = position.wrapping_add(data.len() as u32);
            self.lines.push((channel.clone(), next, line.saturating_add(ends)));
        }
        let is_own_data = matches!(&channel, Channel::File(it) if self.written.contains(it));
        let (is_write, printed_before) = (false, None);
        Passage { channel, is_write, buffer, data, position, line, is_own_data, printed_before }
    }

    /// With `is_standard`, it goes to standard output or standard error, wherever those lead.
    pub(super) fn write(
        &mut self,
        (channel, is_standard): (Channel, bool),
        position: Option<u32>,
        buffer: Buffer,
        data: Vec<u8>,
    ) -> Passage {
        if let Channel::File(location) = &channel
            && !self.written.contains(location)
        {
            Rc::make_mut(&mut self.written).insert(location.clone());
        }
        let is_printed =
            is_standard || channel.is_console() || matches!(channel, Channel::Stream(_));
        let printed_before = is_printed.then(|| {
            let printed = &mut self.printed[usize::from(channel == Channel::Bios)];
            let before = printed.clone();
            printed.extend(&data[data.len().saturating_sub(LONGEST_TEXT)..]);
            printed.drain(..printed.len().saturating_sub(LONGEST_TEXT));
            before
        });
        let (is_write, line, is_own_data) = (true, None, false);
        Passage { channel, is_write, buffer, data, position, line, is_own_data, printed_before }
    }
}
