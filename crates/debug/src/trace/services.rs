//! The names of the services other than INT 21h, and the registers that each takes.

use rundos_cpu::{Flag, Registers};
use rundos_dos::XMS_AS_VECTOR as XMS;

use super::Category;
use super::dos::caller;
use super::line::{Field, Line, Names, Status};
use crate::Debuggee;
use crate::symbols::Symbols;

/// A vector, a prefix for its calls' names, and its functions as `number name registers...`.
/// The number is AH, or AL for the mouse. A vector with no functions has only its prefix.
const SERVICES: &[(u8, &str, &str)] = &[
    (0x00, "divide_overflow", ""),
    (0x05, "print_screen", ""),
    (0x08, "timer_tick", ""),
    (0x09, "keyboard_interrupt", ""),
    (
        0x10,
        "video",
        "00 set_mode AL; 01 set_cursor_shape CX; 02 set_cursor BH DH DL; 03 get_cursor BH;\
         04 get_light_pen; 05 set_page AL; 06 scroll_up AL BH CX DX; 07 scroll_down AL BH CX DX;\
         08 read_cell BH; 09 write_cell AL BH BL CX; 0A write_character AL BH CX;\
         0B set_colors BH BL; 0C write_pixel AL CX DX; 0D read_pixel CX DX; 0E teletype AL;\
         0F get_mode; 10 palette AL BX CX DX; 11 font AL BX CX DX; 12 configure AL BL;\
         13 write_string AL BX CX DX ES BP; 1A display_code AL; 1B get_state BX; 1C save_state AL CX;\
         4F vesa AL BX CX DX",
    ),
    (0x11, "get_equipment", ""),
    (0x12, "get_memory_size", ""),
    (
        0x13,
        "disk",
        "00 reset DL; 01 get_status DL; 02 read AL CX DH DL ES BX; 03 write AL CX DH DL ES BX;\
         04 verify AL CX DH DL; 05 format CH DH DL; 08 get_geometry DL; 15 get_type DL;\
         16 has_changed DL",
    ),
    (0x14, "serial", "00 initialise AL DX; 01 write AL DX; 02 read DX; 03 get_status DX"),
    (
        0x15,
        "system",
        "24 a20 AL; 4F key_intercept AL; 83 set_wait AL CX DX; 84 joystick DX; 86 wait CX DX;\
         87 move_block CX ES SI; 88 get_extended_size; 90 device_busy AL; 91 device_done AL;\
         C0 get_configuration; C1 get_data_area; C2 pointer AL BH",
    ),
    (
        0x16,
        "key",
        "00 read; 01 peek; 02 get_shift; 03 set_rate AL BX; 05 store CX; 10 read_extended;\
         11 peek_extended; 12 get_shift_extended",
    ),
    (0x17, "printer", "00 write AL DX; 01 initialise DX; 02 get_status DX"),
    (0x19, "reboot", ""),
    (
        0x1A,
        "clock",
        "00 get_ticks; 01 set_ticks CX DX; 02 get_time; 03 set_time CX DX; 04 get_date;\
         05 set_date CX DX; 06 set_alarm CX DH; 07 cancel_alarm",
    ),
    (0x1B, "break_key", ""),
    (0x20, "terminate", ""),
    (0x25, "read_sectors", ""),
    (0x26, "write_sectors", ""),
    (0x27, "stay_resident", ""),
    (0x29, "fast_console", ""),
    (0x2E, "shell_command", ""),
    (0x2F, "multiplex", ""),
    (0xF4, "mouse_interrupt", ""),
    (
        0x33,
        "mouse",
        "00 reset; 01 show; 02 hide; 03 get_position; 04 set_position CX DX; 05 get_presses BX;\
         06 get_releases BX; 07 set_columns CX DX; 08 set_rows CX DX; 09 set_shape BX CX ES DX;\
         0A set_text_pointer BX CX DX; 0B get_motion; 0C set_handler CX ES DX;\
         0F set_speed CX DX; 14 swap_handler CX ES DX; 21 soft_reset; 24 get_version",
    ),
    (
        XMS,
        "xms",
        "00 get_version; 01 request_hma DX; 02 release_hma; 03 enable_a20; 04 disable_a20;\
         05 enable_a20_locally; 06 disable_a20_locally; 07 get_a20; 08 get_free; 09 allocate DX;\
         0A free DX; 0B move DS SI; 0C lock DX; 0D unlock DX; 0E get_handle DX; 0F resize DX BX;\
         10 allocate_upper DX; 11 free_upper DX; 12 resize_upper DX BX",
    ),
    (
        0x67,
        "ems",
        "40 get_status; 41 get_frame; 42 get_free; 43 allocate BX; 44 map AL BX DX; 45 free DX;\
         46 get_version; 47 save_map DX; 48 restore_map DX; 4B count_handles; 4C count_pages DX;\
         4E whole_map AL; 4F partial_map AL; 50 map_many AL CX DX; 51 resize DX BX;\
         53 handle_name AL DX; 57 move AL DS SI; 58 get_frames AL; DE vcpi AL",
    ),
];

/// Every name that a call of these services can have.
pub(super) fn names() -> impl Iterator<Item = String> {
    SERVICES.iter().flat_map(|&(_, prefix, functions)| {
        let names = functions.split(';').filter_map(|f| f.split_whitespace().nth(1));
        names.map(move |name| format!("{prefix}_{name}")).chain([prefix.to_owned()])
    })
}

/// Whether a BIOS service that has to wait has stepped over its IRET.
pub(crate) fn is_waiting(machine: &dyn Debuggee, vector: u8) -> bool {
    const IRET: u8 = 0xCF;
    let next = machine.memory().read8(machine.cpu().regs.cs_ip().linear());
    matches!(vector, 0x15 | 0x16) && next != IRET
}

pub(super) fn category(vector: u8) -> Category {
    if matches!(vector, 0 | 0x20..=0x2F | XMS | 0x67) { Category::Dos } else { Category::Bios }
}

fn register(name: &'static str, registers: &Registers) -> Option<Field> {
    let register = crate::registers::Register::named(name)?;
    let value = register.get(registers);
    Some(Field::named(name, format!("{value:00$X}", register.size * 2), value))
}

/// The name of the service that is asked for with these registers, and the ones that it takes.
pub(crate) fn identify(vector: u8, registers: &Registers) -> (String, Vec<&'static str>) {
    let number = format!("{:02X}", if vector == 0x33 { registers.al() } else { registers.ah() });
    let service = SERVICES.iter().find(|service| service.0 == vector);
    let function = service.and_then(|(_, prefix, functions)| {
        let function = functions.split(';').find_map(|f| f.trim_start().strip_prefix(&number))?;
        let mut words = function.split_whitespace();
        Some((format!("{prefix}_{}", words.next()?), words.collect()))
    });
    function.unwrap_or_else(|| {
        let name = service.map_or_else(|| format!("int_{vector:02X}"), |s| s.1.to_owned());
        let takes_nothing = matches!(vector, 0..=0x0F | 0x11 | 0x12 | 0x19 | 0x1B | 0x20 | 0x70..);
        (name, if takes_nothing { Vec::new() } else { vec!["AX", "BX", "CX", "DX"] })
    })
}

pub(super) fn entered(machine: &dyn Debuggee, symbols: &Symbols, vector: u8) -> Line {
    let registers = &machine.cpu().regs;
    let (name, taken) = identify(vector, registers);
    let back = machine.memory().read_far(registers.ss_sp().linear());
    let at = caller(machine, back, vector);
    Line {
        category: category(vector),
        instruction: machine.cpu().instructions(),
        process: symbols.process_name(machine, machine.current_psp()),
        at,
        names: Names::at(symbols, at),
        name,
        arguments: taken.into_iter().filter_map(|name| register(name, registers)).collect(),
        status: Status::Unfinished,
        places: Vec::new(),
        details: Vec::new(),
    }
}

/// The registers that a service changed, and the flag in which it answers.
pub(super) fn status(machine: &dyn Debuggee, vector: u8, before: &Registers) -> Status {
    let after = &machine.cpu().regs;
    if after.ss_sp() != before.ss_sp() || after.cs() != before.cs() {
        return Status::Left;
    }
    let names = ["AX", "BX", "CX", "DX", "SI", "DI", "BP", "DS", "ES"];
    let pairs = names.into_iter().filter_map(|n| register(n, before).zip(register(n, after)));
    let mut changes: Vec<_> = pairs.filter(|(a, b)| a.json != b.json).map(|(_, b)| b).collect();
    let flags = machine.memory().read16(after.ss_sp().plus(4).linear());
    let has_failed = match vector {
        0x13 | 0x15 => flags & Flag::Carry as u16 != 0,
        0x25 | 0x26 => after.flag(Flag::Carry),
        0x67 => after.ah() != 0,
        _ => false,
    };
    if vector == 0x16 && before.ah() & 0xEF == 1 {
        let is_empty = flags & Flag::Zero as u16 != 0;
        changes.push(Field::named("ZF", u8::from(is_empty), is_empty));
    }
    if has_failed { Status::Refused(changes) } else { Status::Returned(changes) }
}
