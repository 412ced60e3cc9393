//! Reads a trail, and notes what it shows of code that came from files.

use std::collections::{HashMap, HashSet};

use rundos_cpu::Registers;
use rundos_cpu::flow::{Cell, Control, Event, Outside, Step};
use rundos_dos::Location;
use rundos_dos::calls::Call;
use rundos_roms::CodePage;

use super::format::{
    Code, CodeFile, CodePlace, DosCalls, Export, Function, ImageExtent, Indirect, Target,
};
use super::shadow::{Shadow, Tag};
use crate::pointer::Pointer;
use crate::symbols::{Program, Programs};
use crate::traffic::{Buffer, Channel, News, Passage};
use crate::{Header, escape};

const DOS_VECTOR: u8 = 0x21;
/// Microsoft's linker calls an overlay by INT 3Fh, followed by its number and the offset.
const OVERLAY_VECTOR: u8 = 0x3F;
const OVERLAY_OPERANDS: u32 = 3;
/// With fewer instructions from no file, a program only patches itself.
const LEAST_PACKED: u64 = 200;
const LEAST_PIECE: u32 = 32;

/// A file by its number in the shadow, the offset in it, and IP.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Spot(u16, u32, u32);

/// A transfer of control on its way.
#[derive(Clone, Copy)]
struct Departure {
    from: Option<Spot>,
    control: Control,
    /// It is a far jump at the start of a routine, as in the stub of an overlay.
    is_thunk: bool,
}

/// What has been added to the export already, which takes longer than asking.
#[derive(PartialEq, Eq, Hash)]
enum Noted {
    Function(Spot, &'static str, u16),
    Target(Spot, Spot),
    DosCall(Spot, u16),
    /// A place that a call comes back to.
    Return(u16, u32),
}

struct Source {
    export: CodeFile,
    location: Location,
    /// The offset of the image's first byte in its segment.
    first_ip: u32,
    /// How many of a program's instructions were in a file, and how many were not.
    placed: u64,
    unplaced: u64,
}

pub(super) struct Collector {
    shadow: Shadow,
    /// By their numbers in the shadow, less one.
    sources: Vec<Source>,
    numbers: HashMap<(Location, String), u16>,
    /// Each program that has been loaded, with its number. The latest at an address counts.
    programs: Vec<(Program, u16)>,
    /// Where the rest of the machine has written since the last instruction, and what.
    writes: Vec<(u32, Box<[u8]>)>,
    departure: Option<Departure>,
    /// Where the processor was when the rest of the machine last acted.
    paused_at: Option<Spot>,
    /// How the next instruction is entered, if it is the first of a routine.
    entering: Option<&'static str>,
    noted: HashSet<Noted>,
    /// The files whose first instruction has run since [`Self::identify`].
    unidentified: Vec<u16>,
    page: CodePage,
    shell_drive: u8,
}

fn crc32(bytes: &[u8]) -> String {
    format!("{:08x}", crc32fast::hash(bytes))
}

impl Collector {
    pub fn new(header: &Header) -> Self {
        let (shadow, sources, numbers, programs, writes, departure, entering, noted) =
            Default::default();
        let (page, shell_drive) = (header.code_page(), header.shell_drive);
        Self {
            shadow,
            sources,
            numbers,
            programs,
            writes,
            departure,
            paused_at: None,
            entering,
            noted,
            unidentified: Vec::new(),
            page,
            shell_drive,
        }
    }

    /// `programs` are those in memory after the last event.
    pub fn read(&mut self, events: &[Event], news: &[News], programs: &Programs) {
        for event in events {
            match event {
                Event::Step(step) => self.follow(step),
                Event::Outside(_, event) => self.follow_outside(event, news),
            }
        }
        let is_in_memory =
            |own: &Program| programs.list.iter().any(|it| it.loaded_at == own.loaded_at);
        self.programs.retain(|(program, _)| is_in_memory(program));
    }

    fn follow_outside(&mut self, event: &Outside, news: &[News]) {
        match event {
            // A hardware interrupt may come between a call and the first instruction of its routine.
            &Outside::Turn { ref registers, linear_ip, is_protected } => {
                self.writes.clear();
                let spot = self.spot(self.shadow.get(linear_ip), registers.eip());
                self.paused_at = spot;
                if let Some(departure) = self.departure.take() {
                    self.arrive(departure, spot, (!is_protected).then_some(registers));
                }
            }
            Outside::Write(range, bytes) => {
                self.shadow.clear(range.clone());
                self.writes.push((range.start, bytes.clone()));
            }
            Outside::Copy(from, to) => self.shadow.copy(from.clone(), *to),
            Outside::BankOut(range, bank) => self.shadow.bank_out(range.clone(), *bank),
            Outside::BankIn(range, bank) => self.shadow.bank_in(range.clone(), *bank),
            Outside::Interrupt(frame) => {
                self.entering = frame.map(|_| "interrupt");
                self.noted.extend(
                    self.paused_at.map(|Spot(file, offset, _)| Noted::Return(file, offset)),
                );
            }
            Outside::Mark(number) => match &news[*number] {
                News::Loaded(loading, size) => self.load(&loading.program, *size),
                news => news.passage().into_iter().for_each(|passage| self.note_read(passage)),
            },
        }
    }

    fn number(&mut self, location: &Location, crc32: String) -> u16 {
        let next = u16::try_from(self.sources.len() + 1).unwrap_or(0);
        *self.numbers.entry((location.clone(), crc32.clone())).or_insert_with(|| {
            let name = escape::name(&location.name().dotted(), self.page);
            let export = CodeFile { name, crc32, runs: 1, ..CodeFile::default() };
            self.sources.push(Source {
                export,
                location: location.clone(),
                first_ip: 0,
                placed: 0,
                unplaced: 0,
            });
            next
        })
    }

    /// DOS has read `size` bytes of the file, and written those after the header to memory.
    fn load(&mut self, program: &Program, size: usize) {
        let start = program.image.start;
        let written = self.writes.drain(..).filter(|(at, _)| *at == start);
        let Some((_, image)) = written.max_by_key(|(_, bytes)| bytes.len()) else { return };
        let number = self.number(&program.location, crc32(&image));
        let Some(source) = self.source(number) else { return };
        let offset = size.saturating_sub(image.len()) as u32;
        source.export.image = Some(ImageExtent { offset, size: image.len() as u32 });
        source.first_ip = u32::from(program.load_segment.wrapping_sub(program.origin())) << 4;
        self.shadow.load(start, number, offset, &image);
        self.programs.push((program.clone(), number));
        self.entering = (!program.is_overlay).then_some("start");
    }

    fn note_read(&mut self, passage: &Passage) {
        if let Passage {
            channel: Channel::File(location),
            is_write: false,
            buffer: Buffer::Memory(start),
            position: Some(position),
            data,
            ..
        } = passage
        {
            let own = self.programs.iter().rfind(|(program, _)| program.location == *location);
            let reader = own.or(self.programs.iter().rfind(|(program, _)| !program.is_overlay));
            let crc32 = reader
                .map(|(_, number)| self.sources[usize::from(*number) - 1].export.crc32.clone());
            let number = self.number(location, crc32.unwrap_or_default());
            self.shadow.load(*start, number, *position, data);
        }
    }

    fn source(&mut self, number: u16) -> Option<&mut Source> {
        self.sources.get_mut(usize::from(number).checked_sub(1)?)
    }

    /// Code in an image is always at a whole number of paragraphs from where it was linked to be.
    #[inline]
    fn spot(&self, tag: Tag, ip: u32) -> Option<Spot> {
        let source = self.sources.get(usize::from(tag.file).checked_sub(1)?)?;
        let distance = source.in_image(tag.offset).map_or(0, |at| at.wrapping_sub(ip));
        distance.is_multiple_of(16).then_some(Spot(tag.file, tag.offset, ip))
    }

    fn place(&mut self, Spot(file, offset, ip): Spot) -> (&mut CodeFile, CodePlace) {
        let source = &mut self.sources[usize::from(file) - 1];
        let segment = source
            .in_image(offset)
            .filter(|_| ip <= 0xFFFF)
            .map(|at| (at.wrapping_sub(ip) >> 4) as u16);
        let address = segment.map(|segment| format!("{segment:04X}:{ip:04X}"));
        (&mut source.export, CodePlace { offset, ip, address })
    }

    #[inline]
    fn follow(&mut self, step: &Step) {
        if let Some([from, to]) = step.block_move()
            && let (Cell::Memory(start), Cell::Memory(to)) = (from.first, to.first)
        {
            self.shadow.copy(start..start.saturating_add(from.count.into()), to);
        }
        let (tag, control) = (self.shadow.get(step.address()), step.control());
        let is_plain = matches!(
            control,
            Control::Other
                | Control::Return { is_far: false }
                | Control::Jump { is_far: false, is_indirect: false }
        );
        if !(tag.has_run && is_plain && self.departure.is_none() && self.entering.is_none()) {
            self.examine(step, tag, (!is_plain).then_some(control));
        }
    }

    fn examine(&mut self, step: &Step, tag: Tag, control: Option<Control>) {
        let (address, length) = (step.address(), u32::from(step.length()));
        let last = self.shadow.get(address.wrapping_add(length - 1));
        // The operand of an instruction may be a relocation.
        let is_intact = tag.byte == step.bytes[0]
            && (last.file, last.offset) == (tag.file, tag.offset.wrapping_add(length - 1));
        let spot = self
            .spot(tag, step.at().offset)
            .filter(|_| is_intact && self.is_in_one_piece(address, tag));
        let registers = (!step.is_protected()).then_some(&step.registers);
        if !tag.has_run && !Pointer::of_step(step).is_in_rom() {
            self.shadow.set(address, Tag { has_run: true, ..tag });
            self.add_instruction(step, spot);
        }
        let departure = self.departure.take();
        let is_called = departure.is_some_and(|it| matches!(it.control, Control::Call { .. }));
        departure.into_iter().for_each(|departure| self.arrive(departure, spot, registers));
        if let Some((how, spot)) = self.entering.take().zip(spot) {
            self.add_function(spot, how, registers);
        }
        let Some(control) = control else { return };
        if let Some(spot @ Spot(file, offset, _)) = spot {
            let operands =
                if control == Control::Interrupt(OVERLAY_VECTOR) { OVERLAY_OPERANDS } else { 0 };
            if !tag.has_run && matches!(control, Control::Call { .. } | Control::Interrupt(_)) {
                self.noted.insert(Noted::Return(file, offset.wrapping_add(length + operands)));
            }
            if control == Control::Interrupt(DOS_VECTOR) {
                self.add_dos_call(spot, step.registers.ax());
            }
        }
        // In protected mode it is the DPMI host that finds the handler.
        if !(step.is_protected() && matches!(control, Control::Interrupt(_))) {
            let is_thunk = is_called && matches!(control, Control::Jump { is_far: true, .. });
            self.departure = Some(Departure { from: spot, control, is_thunk });
        }
    }

    /// An unpacker copies a few bytes of its image at a time, and those were no code in the file.
    fn is_in_one_piece(&self, address: u32, tag: Tag) -> bool {
        let source = &self.sources[usize::from(tag.file) - 1];
        let has_neighbour = |distance: u32| {
            let (other, offset) = (
                self.shadow.get(address.wrapping_add(distance)),
                tag.offset.wrapping_add(distance),
            );
            (other.file, other.offset) == (tag.file, offset)
        };
        source.in_image(tag.offset).is_none()
            || source.export.image.is_some_and(|image| image.size <= 2 * LEAST_PIECE)
            || [LEAST_PIECE, LEAST_PIECE.wrapping_neg()].into_iter().any(has_neighbour)
    }

    fn add_instruction(&mut self, step: &Step, spot: Option<Spot>) {
        let running = self.programs.iter().rfind(|(program, _)| !program.is_overlay).map(|it| it.1);
        if let Some(source) = running.and_then(|number| self.source(number)) {
            *(if spot.is_some() { &mut source.placed } else { &mut source.unplaced }) += 1;
        }
        if let Some(spot @ Spot(number, ..)) = spot {
            let is_first = !self.sources[usize::from(number) - 1].export.has_code();
            self.unidentified.extend(is_first.then_some(number));
            let (file, place) = self.place(spot);
            let bits = if step.is_32_bit() { 32 } else { 16 };
            file.code.add(place, Code { size: step.length().into(), bits });
        }
    }

    /// There are `registers` only in real mode.
    fn arrive(&mut self, departure: Departure, to: Option<Spot>, registers: Option<&Registers>) {
        let Some(to @ Spot(file, offset, _)) = to else { return };
        // An overlay manager jumps or returns to the routine that it was asked for, or to a caller.
        let is_managed = || {
            registers.is_some()
                && self.sources[usize::from(file) - 1].in_image(offset).is_none()
                && !self.noted.contains(&Noted::Return(file, offset))
        };
        let (how, kind) = match departure.control {
            Control::Call { is_far, is_indirect } => {
                (Some(if is_far { "far" } else { "near" }), is_indirect.then_some("call"))
            }
            Control::Jump { is_far, is_indirect } => {
                let is_entry = departure.is_thunk || is_far && is_managed();
                (is_entry.then_some("far"), is_indirect.then_some("jump"))
            }
            Control::Return { .. } => (is_managed().then_some("far"), None),
            _ => (Some("interrupt"), None),
        };
        how.into_iter().for_each(|how| self.add_function(to, how, registers));
        if let Some((kind, from)) = kind.zip(departure.from)
            && self.noted.insert(Noted::Target(from, to))
        {
            let (own, place) = self.place(to);
            let target = Target { file: (from.0 != file).then(|| own.name.clone()), place };
            let (own, place) = self.place(from);
            own.indirect.add(place, Indirect { kind: kind.to_owned(), targets: [target].into() });
        }
    }

    fn add_function(&mut self, spot: Spot, how: &'static str, registers: Option<&Registers>) {
        let crc32 = &self.sources[usize::from(spot.0) - 1].export.crc32;
        let mut programs = self.programs.iter().rev();
        let program = programs.find(|(_, number)| {
            *number == spot.0 || self.sources[usize::from(*number) - 1].export.crc32 == *crc32
        });
        // Above the image lie blocks that the program allocates, but also what it left uninitialised.
        let ds = registers.map(|registers| {
            let (program, _) = program?;
            let is_own = (u32::from(program.psp) << 4..program.image.end)
                .contains(&(u32::from(registers.ds()) << 4));
            is_own.then(|| registers.ds().wrapping_sub(program.origin()))
        });
        if self.noted.insert(Noted::Function(spot, how, ds.flatten().unwrap_or(0x8000))) {
            let ds = ds.map(|ds| ds.map(|ds| format!("{ds:04X}"))).into_iter().collect();
            let (file, place) = self.place(spot);
            file.functions.add(place, Function { entered: [how.to_owned()].into(), ds });
        }
    }

    fn add_dos_call(&mut self, spot: Spot, ax: u16) {
        let call = Call::find(ax);
        let number =
            if call.is_some_and(|call| call.subfunction.is_some()) { ax } else { ax & 0xFF00 };
        if self.noted.insert(Noted::DosCall(spot, number)) {
            let name = call.map_or_else(
                || format!("{:02X} unknown", ax >> 8),
                |it| format!("{} {}", it.number(), it.name),
            );
            let (file, place) = self.place(spot);
            file.dos_calls.add(place, DosCalls { calls: [name].into() });
        }
    }

    /// Tells builds apart by all of each file that code has come from, if `read` can give it.
    pub fn identify(&mut self, mut read: impl FnMut(&Location) -> Option<Vec<u8>>) {
        for number in std::mem::take(&mut self.unidentified) {
            let source = &mut self.sources[usize::from(number) - 1];
            source.export.file_crc32 = read(&source.location).as_deref().map(crc32);
        }
    }

    /// With remarks for the user.
    pub fn finish(self) -> (Export, Vec<String>) {
        let (mut export, mut remarks) = (Export::default(), Vec::new());
        for Source { export: file, location, placed, unplaced, .. } in self.sources {
            if unplaced > LEAST_PACKED.max(placed / 4) {
                remarks.push(format!(
                    "{unplaced} instructions of {} are in no file as they ran, and are not exported; \
                     if it is packed, use --unpack first",
                    file.name
                ));
            }
            if file.has_code() && location.drive != self.shell_drive {
                export.add(file);
            }
        }
        (export, remarks)
    }
}

impl Source {
    /// The distance from the address that a linker counts from.
    #[inline]
    fn in_image(&self, offset: u32) -> Option<u32> {
        let image = self.export.image?;
        offset.checked_sub(image.offset).filter(|&at| at < image.size).map(|at| at + self.first_ip)
    }
}
