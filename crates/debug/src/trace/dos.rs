//! The arguments and results of INT 21h calls, decoded as their declarations say.

use rundos_cpu::{FarPtr, Registers};
use rundos_dos::calls::{CallOutcome, CallSite, Meaning, Parameter};
use rundos_dos::tables::{self, SftFlags, read_until};
use rundos_fs::{Attributes, ShortName};
use rundos_roms::CodePage;

use super::Category;
use super::line::{Field, Line, Names, Status};
use crate::Debuggee;
use crate::escape::{self, quoted, quoted_path};
use crate::pointer::Pointer;
use crate::symbols::Symbols;
use crate::traffic::{Buffer, Passage};
use crate::watcher::RecentCall;

const SHOWN_BYTES: usize = 48;
const MAX_PATH: u16 = 128;

/// The INT with which a DPMI client has gone to real mode, and the client's registers.
pub(crate) fn waiting_client(machine: &dyn Debuggee) -> Option<(Pointer, Registers)> {
    let cpu = machine.cpu();
    let registers = machine.protected_caller().filter(|_| !cpu.is_protected())?;
    let back = Pointer::protected(cpu, registers.cs(), registers.eip())?;
    let vector = cpu.memory.read8(back.linear().wrapping_sub(1));
    Some((instruction_before(machine, back, vector), registers))
}

/// The instruction behind a service that returns to `back`.
pub(crate) fn caller(machine: &dyn Debuggee, back: FarPtr, vector: u8) -> Pointer {
    let client = Pointer::from(back).is_in_rom().then(|| waiting_client(machine)).flatten();
    client.map_or_else(|| instruction_before(machine, back.into(), vector), |(at, _)| at)
}

/// The INT instruction that returns to `back`, or else `back`.
pub(super) fn instruction_before(machine: &dyn Debuggee, back: Pointer, vector: u8) -> Pointer {
    let before = back.plus(2u32.wrapping_neg());
    if machine.memory().read16(before.linear()).to_le_bytes() == [0xCD, vector] {
        before
    } else {
        back
    }
}

/// The path or FCB name that a parameter points to.
pub(crate) fn file_name(
    machine: &dyn Debuggee,
    site: &CallSite,
    parameter: &Parameter,
) -> Option<String> {
    let (memory, page) = (machine.memory(), machine.code_page());
    let at = FarPtr::from_u32(parameter.place.read(&site.registers));
    match parameter.meaning {
        Meaning::Path => Some(page.decode_all(&read_until(memory, at, 0, MAX_PATH))),
        Meaning::Fcb => {
            let at = if memory.read8(at.linear()) == 0xFF { at.plus(7) } else { at };
            let name: ShortName = tables::Field::at(at.plus(1)).get(memory);
            let drive = memory.read8(at.linear()).checked_sub(1).map(drive_letter);
            Some(drive.unwrap_or_default() + &page.decode_all(&name.dotted()))
        }
        _ => None,
    }
}

/// A call that is about to be served.
pub(crate) fn entered(machine: &dyn Debuggee, symbols: &Symbols, site: &CallSite) -> Line {
    let arguments = match site.call {
        Some(call) => {
            let decoder = Decoder::new(machine, site, &site.registers);
            call.arguments.iter().flat_map(|parameter| decoder.fields(parameter)).collect()
        }
        None => vec![Field::register("AX", site.registers.ax())],
    };
    let at = caller(machine, site.caller, 0x21);
    Line {
        category: Category::Dos,
        instruction: machine.cpu().instructions(),
        process: symbols.process_name(machine, site.process),
        at,
        names: Names::at(symbols, at),
        name: site.call.map_or("unknown", |call| call.name).to_owned(),
        arguments,
        status: Status::Unfinished,
        places: Vec::new(),
        details: Vec::new(),
    }
}

/// Adds the outcome, and what the call has put in its buffers.
pub(crate) fn finish(
    line: &mut Line,
    machine: &dyn Debuggee,
    site: &CallSite,
    outcome: &CallOutcome,
) {
    let (call, registers) = match (site.call, outcome) {
        (Some(call), CallOutcome::Returned(registers)) => (call, registers),
        _ => return line.status = bare_status(outcome),
    };
    let decoder = Decoder::new(machine, site, registers);
    for parameter in call.arguments {
        if let Some(filled) = decoder.filled(parameter)
            && let Some(field) =
                line.arguments.iter_mut().find(|field| field.name == parameter.name)
        {
            *field = filled;
        }
    }
    let mut results: Vec<_> = call.results.iter().map(|result| plain(result, registers)).collect();
    if matches!(call.function, 0x4E | 0x4F) {
        let name = machine.map().swap_area().dta().get(machine.memory()).plus(0x1E);
        let name = machine.code_page().decode_all(&read_until(machine.memory(), name, 0, 12));
        results.push(Field::clear("found", quoted_path(&name), name));
    }
    line.status = Status::Returned(results);
}

/// Adds where the data of a read or a write is, in its file and in memory.
pub(super) fn add_passage(
    line: &mut Line,
    machine: &dyn Debuggee,
    site: &CallSite,
    passage: &Passage,
    has_all_data: bool,
) {
    let Buffer::Memory(linear) = passage.buffer else { return };
    let is_data = |it: &&Parameter| {
        matches!(
            it.meaning,
            Meaning::DataIn | Meaning::DataOut | Meaning::DollarText | Meaning::Line
        )
    };
    let parameter = site.call.and_then(|call| call.arguments.iter().find(is_data));
    let segment = match parameter {
        Some(_) => site.registers.ds(),
        None => machine.map().swap_area().dta().get(machine.memory()).segment,
    };
    let buffer = Pointer::real(segment, linear.wrapping_sub(u32::from(segment) << 4)).to_string();
    line.details
        .extend(passage.position.map(|at| Field::named("position", format!("{at:X}h"), at)));
    line.details.push(Field::named("buffer", &buffer, buffer.clone()));
    if has_all_data {
        let is_line = parameter.is_some_and(|it| it.meaning == Meaning::Line);
        let text = machine
            .code_page()
            .decode_all(&passage.data[..passage.data.len() - usize::from(is_line)]);
        let whole = Field::clear(parameter.map_or("data", |it| it.name), quoted(&text), text);
        match line.arguments.iter_mut().find(|field| field.name == whole.name) {
            Some(field) => *field = whole,
            None => line.arguments.push(whole),
        }
        let hex: String = passage.data.iter().map(|byte| format!("{byte:02X}")).collect();
        line.details.push(Field::named("hex", "", hex));
    }
}

/// A call of the past, whose buffers may have been reused since. `path` is its first path.
pub(crate) fn remembered(
    machine: &dyn Debuggee,
    symbols: &Symbols,
    RecentCall { site, outcome, client, .. }: &RecentCall,
    path: Option<String>,
) -> Line {
    let mut line = entered(machine, symbols, site);
    line.at = client.unwrap_or_else(|| instruction_before(machine, site.caller.into(), 0x21));
    line.names = Names::at(symbols, line.at);
    line.status = outcome.as_ref().map_or(Status::Unfinished, bare_status);
    let Some(call) = site.call else { return line };
    line.arguments = call.arguments.iter().map(|given| plain(given, &site.registers)).collect();
    if let (Some(first), Some(path)) = (line.arguments.first_mut(), path) {
        *first = Field { name: first.name.clone(), ..Field::clear("", quoted_path(&path), path) };
    }
    if let Some(CallOutcome::Returned(registers)) = outcome {
        line.status = Status::Returned(call.results.iter().map(|r| plain(r, registers)).collect());
    }
    line
}

fn bare_status(outcome: &CallOutcome) -> Status {
    match outcome {
        CallOutcome::Returned(_) => Status::Returned(Vec::new()),
        CallOutcome::Failed(error) => Status::Failed(*error),
        CallOutcome::Left => Status::Left,
        CallOutcome::Interrupted => Status::Interrupted,
    }
}

/// Decodes what needs guest memory.
struct Decoder<'a> {
    machine: &'a dyn Debuggee,
    site: &'a CallSite,
    /// The registers now, which after the call are its results.
    registers: &'a Registers,
}

impl<'a> Decoder<'a> {
    fn new(machine: &'a dyn Debuggee, site: &'a CallSite, registers: &'a Registers) -> Self {
        Self { machine, site, registers }
    }

    fn fields(&self, parameter: &Parameter) -> Vec<Field> {
        let (memory, page, name) =
            (self.machine.memory(), self.machine.code_page(), parameter.name);
        let value = parameter.place.read(self.registers);
        let at = FarPtr::from_u32(value);
        if let Some(path) = file_name(self.machine, self.site, parameter) {
            return vec![Field::clear(name, quoted_path(&path), path)];
        }
        vec![match parameter.meaning {
            Meaning::Handle => {
                let Some(file) = self.handle_name(value as u16) else {
                    return vec![plain(parameter, self.registers)];
                };
                let handle = Field::clear(name, format!("{value}<{file}>"), value);
                let file = (name == "handle").then(|| Field::clear("file", "", file));
                return [handle].into_iter().chain(file).collect();
            }
            Meaning::DollarText => {
                self.data(name, &read_until(memory, at, b'$', SHOWN_BYTES as u16 + 1))
            }
            Meaning::DataIn => self.counted(name, at, self.registers.cx()),
            Meaning::ExecBlock => {
                let tail = memory.read_far(at.plus(2).linear());
                let length = memory.read8(tail.linear()).min(127).into();
                let tail = page.decode_all(&read_until(memory, tail.plus(1), b'\r', length));
                Field::clear("tail", quoted_path(&tail), tail)
            }
            _ => plain(parameter, self.registers),
        }]
    }

    /// The contents of a buffer that the call has filled.
    fn filled(&self, parameter: &Parameter) -> Option<Field> {
        let (memory, name) = (self.machine.memory(), parameter.name);
        let at = FarPtr::from_u32(parameter.place.read(&self.site.registers));
        match parameter.meaning {
            Meaning::DataOut => Some(self.counted(name, at, self.registers.ax())),
            Meaning::Line => {
                Some(self.counted(name, at.plus(2), memory.read8(at.plus(1).linear()).into()))
            }
            Meaning::TextOut => {
                let text =
                    self.machine.code_page().decode_all(&read_until(memory, at, 0, MAX_PATH));
                Some(Field::clear(name, quoted_path(&text), text))
            }
            _ => None,
        }
    }

    fn counted(&self, name: &'static str, at: FarPtr, count: u16) -> Field {
        let count = usize::from(count).min(SHOWN_BYTES + 1);
        self.data(name, &self.machine.memory().read_vec(at.linear(), count))
    }

    fn data(&self, name: &'static str, bytes: &[u8]) -> Field {
        let text = self.machine.code_page().decode_all(&bytes[..bytes.len().min(SHOWN_BYTES)]);
        let more = if bytes.len() > SHOWN_BYTES { "..." } else { "" };
        Field::clear(name, quoted(&text) + more, text)
    }

    fn handle_name(&self, handle: u16) -> Option<String> {
        let entry = self.machine.handle_entry(self.site.process, handle)?;
        Some(open_name(self.machine, entry))
    }
}

/// The name of an open file or device.
pub(crate) fn open_name(machine: &dyn Debuggee, entry: tables::SftEntry) -> String {
    let name = entry.name().get(machine.memory());
    let is_device = entry.flags().get(machine.memory()).contains(SftFlags::DEVICE);
    escape::name(&if is_device { name.base().to_vec() } else { name.dotted() }, machine.code_page())
}

/// Decodes what the registers alone say.
fn plain(parameter: &Parameter, registers: &Registers) -> Field {
    let (name, size) = (parameter.name, parameter.place.size());
    let value = parameter.place.read(registers);
    match parameter.meaning {
        Meaning::Hex => Field::named(name, format!("{value:00$X}h", size * 2), value),
        Meaning::Decimal if name == "count" => Field::clear(name, value, value),
        Meaning::Decimal => Field::named(name, value, value),
        Meaning::Handle => Field::clear(name, value, value),
        Meaning::Signed => {
            let unused = 32 - 8 * size;
            let value = (value << unused) as i32 >> unused;
            Field { is_clear: name == "offset", ..Field::named(name, value, value) }
        }
        Meaning::Character => {
            let text = match value as u8 {
                byte @ ..0x80 => escape::printable(&CodePage::Us437.decode_all(&[byte])),
                byte => format!("\\x{byte:02X}"),
            };
            Field::clear(name, format!("'{text}'"), value)
        }
        Meaning::Drive if value == 0 => Field::clear(name, "current", value),
        Meaning::Drive => Field::clear(name, drive_letter(value as u8 - 1), value),
        Meaning::DriveIndex => Field::clear(name, drive_letter(value as u8), value),
        Meaning::OpenMode => Field::clear(name, open_mode(value as u16), value),
        Meaning::Attributes => Field::clear(name, attributes(value as u8), value),
        Meaning::SeekOrigin => match ["start", "current", "end"].get(value as usize) {
            Some(origin) => Field::clear(name, origin, value),
            None => Field::named(name, value, value),
        },
        Meaning::IoctlRequest => Field::clear(name, ioctl_request(value as u16), value),
        _ => {
            let address = FarPtr::from_u32(value).to_string();
            Field::named(name, &address, address.clone())
        }
    }
}

fn drive_letter(index: u8) -> String {
    match index {
        ..26 => format!("{}:", char::from(b'A' + index)),
        _ => format!("#{index}:"),
    }
}

pub(crate) fn open_mode(mode: u16) -> String {
    let access = ["read", "write", "read_write"].get(usize::from(mode & 7));
    let sharing = ["", "|deny_all", "|deny_write", "|deny_read", "|deny_none"];
    let (Some(access), Some(sharing)) = (access, sharing.get(usize::from(mode >> 4 & 7))) else {
        return format!("{mode:02X}h");
    };
    format!("{access}{sharing}{}", if mode & 0x80 != 0 { "|no_inherit" } else { "" })
}

fn attributes(bits: u8) -> String {
    let set = Attributes::from_bits_truncate(bits);
    let names: Vec<_> = set.iter_names().map(|(name, _)| name.to_lowercase()).collect();
    if names.is_empty() { "normal".to_owned() } else { names.join("|") }
}

fn ioctl_request(request: u16) -> String {
    let [function, category] = request.to_le_bytes();
    let name = match (category == 8, function) {
        (true, 0x40) => "set_parameters",
        (true, 0x60) => "get_parameters",
        (true, 0x41) => "write_track",
        (true, 0x61) => "read_track",
        (true, 0x42) => "format_track",
        (true, 0x62) => "verify_track",
        (true, 0x46) => "set_media_id",
        (true, 0x66) => "get_media_id",
        (true, 0x47) => "set_access",
        (true, 0x67) => "get_access",
        (true, 0x68) => "sense_media",
        (false, 0x45) => "set_retry_count",
        (false, 0x65) => "get_retry_count",
        (false, 0x4A) => "select_code_page",
        (false, 0x6A) => "query_code_page",
        (false, 0x4C) => "start_preparation",
        (false, 0x4D) => "end_preparation",
        (false, 0x6B) => "list_code_pages",
        (false, 0x5F) => "set_display",
        (false, 0x7F) => "get_display",
        _ => "function",
    };
    format!("{name}/{request:04X}h")
}
