//! Which bytes a service has moved, from its registers and from DOS's tables once it has returned.

use rundos_cpu::flow::Cells;
use rundos_cpu::{FarPtr, Flag, Registers};
use rundos_dos::Location;
use rundos_dos::calls::CallSite;
use rundos_dos::tables::read_until;

use super::{Buffer, Channel, Channels, Passage};
use crate::trace::dos::open_name;
use crate::{Debuggee, OpenFile};

const STANDARD_INPUT: u16 = 0;
const STANDARD_OUTPUT: u16 = 1;
const STANDARD_ERROR: u16 = 2;
/// In DL, it makes function 06h read.
const DIRECT_INPUT: u8 = 0xFF;

fn register(name: &str) -> Buffer {
    Buffer::Register(Cells::named(name).unwrap_or(Cells::NONE))
}

/// The registers that a call's declaration names as its results.
pub(super) fn results(site: &CallSite) -> Vec<Cells> {
    let places = site.call.into_iter().flat_map(|call| call.results);
    // A place is named for its register, or for the two of a pair.
    let names: String = places.map(|result| format!("{:?}", result.place)).collect();
    (0..names.len()).step_by(2).filter_map(|at| Cells::named(names.get(at..at + 2)?)).collect()
}

/// Where a record of an FCB call began, by the FCB as the call has left it.
pub(crate) fn fcb_position(machine: &dyn Debuggee, site: &CallSite, count: usize) -> u32 {
    let (memory, at) = (machine.memory(), site.registers.ds_dx());
    let fcb = if memory.read8(at.linear()) == 0xFF { at.plus(7) } else { at };
    let [block, size] =
        [0x0C, 0x0E].map(|field| u32::from(memory.read16(fcb.plus(field).linear())));
    let record = block * 128 + u32::from(memory.read8(fcb.plus(0x20).linear()));
    let has_advanced = !matches!(site.registers.ah(), 0x21 | 0x22);
    let moved = if has_advanced { (count as u32).div_ceil(size.max(1)) } else { 0 };
    record.wrapping_sub(moved).wrapping_mul(size)
}

/// `moved` is what the kernel has said of a file during the call.
pub(super) fn of_dos(
    machine: &dyn Debuggee,
    site: &CallSite,
    after: &Registers,
    moved: Option<(Location, usize)>,
    channels: &mut Channels,
) -> Option<Passage> {
    let (before, memory) = (&site.registers, machine.memory());
    let in_memory = |at: FarPtr, count: usize| {
        (Buffer::Memory(at.linear()), memory.read_vec(at.linear(), count))
    };
    let key = || (register("AL"), vec![after.al()]);
    let function = if before.ah() == 0x0C { before.al() } else { before.ah() };
    let (handle, is_write, (buffer, data)) = match function {
        0x06 if before.dl() == DIRECT_INPUT => (STANDARD_INPUT, false, key()),
        0x01 | 0x07 | 0x08 => (STANDARD_INPUT, false, key()),
        0x0A => {
            let length = memory.read8(before.ds_dx().plus(1).linear());
            (STANDARD_INPUT, false, in_memory(before.ds_dx().plus(2), usize::from(length) + 1))
        }
        _ if before.ah() == 0x0C => return None,
        0x02 | 0x06 => (STANDARD_OUTPUT, true, (register("DL"), vec![before.dl()])),
        0x09 => {
            let text = read_until(memory, before.ds_dx(), b'$', u16::MAX);
            (STANDARD_OUTPUT, true, (Buffer::Memory(before.ds_dx().linear()), text))
        }
        0x3F | 0x40 => {
            (before.bx(), function == 0x40, in_memory(before.ds_dx(), after.ax().into()))
        }
        0x42 => {
            let entry = machine.handle_entry(site.process, before.bx())?;
            if let OpenFile::Stream(stream) = machine.open_file(entry)? {
                *channels.position(stream) =
                    Some(u32::from(after.dx()) << 16 | u32::from(after.ax()));
            }
            return None;
        }
        0x14 | 0x15 | 0x21 | 0x22 | 0x27 | 0x28 => {
            let (location, count) = moved.filter(|(_, count)| *count <= u16::MAX.into())?;
            let (channel, position) =
                (Channel::File(location), Some(fcb_position(machine, site, count)));
            let (buffer, data) = in_memory(machine.map().swap_area().dta().get(memory), count);
            return Some(match function {
                0x14 | 0x21 | 0x27 => channels.read(channel, position, buffer, data),
                _ => channels.write((channel, false), position, buffer, data),
            });
        }
        _ => return None,
    };
    if data.is_empty() || function == 0x06 && !is_write && data == [0] {
        return None;
    }
    // Input that is read as keys has its line ends changed, so bytes cannot be counted.
    let is_counted = is_write || function == 0x3F;
    let (entry, length) = (machine.handle_entry(site.process, handle)?, data.len() as u32);
    let (channel, position) = match machine.open_file(entry) {
        Some(OpenFile::File(location)) => {
            let end = entry.position().get(memory);
            (Channel::File(location), end.checked_sub(length).filter(|_| function != 0x0A))
        }
        Some(OpenFile::Stream(stream)) => {
            let position = channels.position(stream);
            let start = position.filter(|_| is_counted);
            *position = start.and_then(|start| start.checked_add(length));
            (Channel::Stream(stream), start)
        }
        None => (Channel::Device(open_name(machine, entry)), None),
    };
    let is_standard = matches!(handle, STANDARD_OUTPUT | STANDARD_ERROR);
    Some(match is_write {
        true => channels.write((channel, is_standard), position, buffer, data),
        false => channels.read(channel, position, buffer, data),
    })
}

pub(super) fn of_bios(
    machine: &dyn Debuggee,
    vector: u8,
    before: &Registers,
    channels: &mut Channels,
) -> Option<Passage> {
    let (after, memory) = (&machine.cpu().regs, machine.memory());
    let has_key = || memory.read16(after.ss_sp().plus(4).linear()) & Flag::Zero as u16 == 0;
    let (buffer, data) = match (vector, before.ah()) {
        (0x16, function @ (0x00 | 0x01 | 0x10 | 0x11)) if function & 1 == 0 || has_key() => {
            return Some(channels.read(
                Channel::Bios,
                None,
                register("AX"),
                after.ax().to_le_bytes().into(),
            ));
        }
        (0x10, 0x09 | 0x0A | 0x0E) | (0x29, _) => (register("AL"), vec![before.al()]),
        (0x10, 0x13) => {
            let (text, stride) =
                (before.es_bp().linear(), if before.al() & 2 == 0 { 1 } else { 2 });
            let cells = memory.read_vec(text, usize::from(before.cx()) * stride);
            (Buffer::Memory(text), cells.into_iter().step_by(stride).collect())
        }
        _ => return None,
    };
    Some(channels.write((Channel::Bios, true), None, buffer, data))
}
