//! The declarations, in order of number. Each names the method of `Dos` that serves it.

use super::places::{self, Located};
use super::{Call, Convention, Meaning, Parameter, Place};

macro_rules! parameters {
    ($($name:ident $place:ident $meaning:ident)*) => {
        &[$(Parameter {
            name: stringify!($name),
            place: Place::$place,
            meaning: Meaning::$meaning,
        }),*]
    };
}

macro_rules! calls {
    ($table:ident: $(
        $function:literal $(/ $subfunction:literal)? $convention:ident $name:ident
        ($($argument:ident: $from:ident $argument_meaning:ident),*)
        $(-> ($($result:ident: $to:ident $result_meaning:ident),*))? $($note:literal)?;
    )*) => {
        #[allow(unused_parens, clippy::let_unit_value)]
        pub static $table: &[Call] = &[$(Call {
            function: $function,
            subfunction: calls!(@optional $($subfunction)?),
            name: stringify!($name),
            arguments: parameters!($($argument $from $argument_meaning)*),
            results: parameters!($($($result $to $result_meaning)*)?),
            convention: Convention::$convention,
            note: concat!($($note)?),
            handler: |dos| {
                $(let $argument = places::$from::get(&dos.regs);)*
                let ($($($result),*)?) = dos.$name($($argument),*)?;
                if matches!(Convention::$convention, Convention::Al) {
                    dos.regs.set_al(0);
                }
                $($(places::$to::set(&mut dos.regs, $result);)*)?
                Ok(())
            },
        }),*];
    };
    (@optional) => { None };
    (@optional $value:literal) => { Some($value) };
}

calls! {
    CALLS:
    0x00 Plain terminate_by_cs();
    0x01 Plain read_key_echo() -> (key: Al Character);
    0x02 Plain write_char(character: Dl Character) -> (last: Al Character);
    0x03 Plain read_aux() -> (byte: Al Character);
    0x04 Plain write_aux(byte: Dl Character);
    0x05 Plain write_printer(byte: Dl Character);
    0x06 Plain direct_console(character: Dl Character) -> (key: Al Character);
    0x07 Plain read_key_raw() -> (key: Al Character);
    0x08 Plain read_key() -> (key: Al Character);
    0x09 Plain write_string(text: DsDx DollarText) -> (last: Al Character);
    0x0A Plain read_line(buffer: DsDx Line) "Ctrl-P and Ctrl-S are ordinary characters";
    0x0B Plain key_status() -> (ready: Al Hex);
    0x0C Plain flush_and_read(function: Al Hex) -> (key: Al Character);
    0x0D Plain reset_disks();
    0x0E Plain set_drive(drive: Dl DriveIndex) -> (letters: Al Decimal);
    0x0F Al fcb_open(fcb: DsDx Fcb);
    0x10 Al fcb_close(fcb: DsDx Fcb);
    0x11 Al fcb_find_first(fcb: DsDx Fcb);
    0x12 Al fcb_find_next(fcb: DsDx Fcb);
    0x13 Al fcb_delete(fcb: DsDx Fcb);
    0x14 Plain fcb_read(fcb: DsDx Fcb) -> (status: Al Decimal);
    0x15 Plain fcb_write(fcb: DsDx Fcb) -> (status: Al Decimal);
    0x16 Al fcb_create(fcb: DsDx Fcb);
    0x17 Al fcb_rename(fcb: DsDx Fcb);
    0x19 Plain get_drive() -> (drive: Al DriveIndex);
    0x1A Plain set_dta(dta: DsDx Address);
    0x1B Al current_allocation()
        -> (cluster: Al Decimal, sector: Cx Decimal, clusters: Dx Decimal, media: DsBx Address);
    0x1C Al allocation(drive: Dl Drive)
        -> (cluster: Al Decimal, sector: Cx Decimal, clusters: Dx Decimal, media: DsBx Address);
    0x1F Al current_dpb() -> (dpb: DsBx Address);
    0x21 Plain fcb_read_random(fcb: DsDx Fcb) -> (status: Al Decimal);
    0x22 Plain fcb_write_random(fcb: DsDx Fcb) -> (status: Al Decimal);
    0x23 Al fcb_size(fcb: DsDx Fcb);
    0x24 Plain fcb_set_random(fcb: DsDx Fcb);
    0x25 Plain set_vector(vector: Al Hex, handler: DsDx Address);
    0x26 Plain copy_psp(segment: Dx Hex);
    0x27 Plain fcb_read_block(fcb: DsDx Fcb, records: Cx Decimal)
        -> (status: Al Decimal, records: Cx Decimal);
    0x28 Plain fcb_write_block(fcb: DsDx Fcb, records: Cx Decimal)
        -> (status: Al Decimal, records: Cx Decimal);
    0x29 Plain parse_name(options: Al Hex, text: DsSi Address, fcb: EsDi Address)
        -> (status: Al Hex, rest: Si Hex);
    0x2A Plain get_date()
        -> (year: Cx Decimal, month: Dh Decimal, day: Dl Decimal, weekday: Al Decimal);
    0x2B Al set_date(year: Cx Decimal, month: Dh Decimal, day: Dl Decimal)
        "Sets the guest's clock only";
    0x2C Plain get_time()
        -> (hour: Ch Decimal, minute: Cl Decimal, second: Dh Decimal, hundredths: Dl Decimal);
    0x2D Al set_time(hour: Ch Decimal, minute: Cl Decimal, second: Dh Decimal, hundredths: Dl Decimal)
        "Sets the guest's clock only";
    0x2E Plain set_verify(on: Al Decimal) "Kept for 54h; writes are not read back";
    0x2F Plain get_dta() -> (dta: EsBx Address);
    0x30 Plain get_version(request: Al Hex)
        -> (major: Al Decimal, minor: Ah Decimal, oem: Bx Hex, serial: Cx Hex);
    0x31 Plain stay_resident(code: Al Decimal, paragraphs: Dx Hex);
    0x32 Al get_dpb(drive: Dl Drive) -> (dpb: DsBx Address);
    0x33/0x00 Plain get_break() -> (on: Dl Decimal);
    0x33/0x01 Plain set_break(on: Dl Decimal);
    0x33/0x02 Plain swap_break(on: Dl Decimal) -> (was: Dl Decimal);
    0x33/0x03 Plain ignored() "Get code page switching: does nothing, as in DOS";
    0x33/0x04 Plain ignored() "Set code page switching: does nothing, as in DOS";
    0x33/0x05 Plain get_boot_drive() -> (drive: Dl Drive);
    0x33/0x06 Al get_true_version() -> (major: Bl Decimal, minor: Bh Decimal, flags: Dx Hex)
        "Fails below version 5";
    0x34 Plain get_indos() -> (flag: EsBx Address);
    0x35 Plain get_vector(vector: Al Hex) -> (handler: EsBx Address);
    0x36 Ax free_space(drive: Dl Drive)
        -> (cluster: Ax Decimal, free: Bx Decimal, sector: Cx Decimal, clusters: Dx Decimal)
        "At most 7FFFh free clusters";
    0x37/0x00 Al get_switch_char() -> (switch: Dl Character);
    0x37/0x01 Al set_switch_char(switch: Dl Character) "Ignored from version 5, as in DOS";
    0x37/0x02 Al get_device_availability() -> (anywhere: Dl Hex);
    0x37/0x03 Al ignored() "Set device availability: does nothing, as in DOS";
    0x38 Carry country(code: Al Decimal, wide_code: Bx Decimal, buffer: DsDx Address)
        -> (country: Bx Decimal);
    0x39 Carry mkdir(path: DsDx Path);
    0x3A Carry rmdir(path: DsDx Path);
    0x3B Carry chdir(path: DsDx Path);
    0x3C Carry create(path: DsDx Path, attributes: Cx Attributes) -> (handle: Ax Handle);
    0x3D Carry open(path: DsDx Path, mode: Al OpenMode) -> (handle: Ax Handle);
    0x3E Carry close(handle: Bx Handle);
    0x3F Carry read(handle: Bx Handle, buffer: DsDx DataOut, count: Cx Decimal)
        -> (count: Ax Decimal);
    0x40 Carry write(handle: Bx Handle, data: DsDx DataIn, count: Cx Decimal)
        -> (count: Ax Decimal);
    0x41 Carry delete(path: DsDx Path);
    0x42 Carry seek(handle: Bx Handle, offset: CxDx Signed, origin: Al SeekOrigin)
        -> (position: DxAx Decimal);
    0x43/0x00 Carry get_attributes(path: DsDx Path) -> (attributes: Cx Attributes);
    0x43/0x01 Carry set_attributes(path: DsDx Path, attributes: Cx Attributes);
    0x44/0x00 Carry ioctl_get_info(handle: Bx Handle) -> (info: Dx Hex);
    0x44/0x01 Carry ioctl_set_info(handle: Bx Handle, info: Dx Hex);
    0x44/0x02 Carry ioctl_read(handle: Bx Handle, buffer: DsDx DataOut, count: Cx Decimal)
        -> (count: Ax Decimal);
    0x44/0x03 Carry ioctl_write(handle: Bx Handle, data: DsDx DataIn, count: Cx Decimal)
        -> (count: Ax Decimal);
    0x44/0x04 Carry ioctl_read_drive(drive: Bl Drive) "No drive has a control channel";
    0x44/0x05 Carry ioctl_write_drive(drive: Bl Drive) "No drive has a control channel";
    0x44/0x06 Carry ioctl_input_status(handle: Bx Handle) -> (ready: Al Hex, next: Ah Character);
    0x44/0x07 Carry ioctl_output_status(handle: Bx Handle) -> (ready: Al Hex);
    0x44/0x08 Carry ioctl_is_fixed(drive: Bl Drive) -> (fixed: Ax Decimal);
    0x44/0x09 Carry ioctl_drive_info(drive: Bl Drive) -> (attributes: Dx Hex) "Only a CD is remote";
    0x44/0x0A Carry ioctl_handle_info(handle: Bx Handle) -> (flags: Dx Hex) "Always local";
    0x44/0x0B Carry ioctl_set_retries(delay: Cx Decimal, retries: Dx Decimal);
    0x44/0x0C Carry ioctl_generic(handle: Bx Handle, request: Cx IoctlRequest, block: DsDx Address);
    0x44/0x0D Carry ioctl_generic_drive(drive: Bl Drive, request: Cx IoctlRequest, block: DsDx Address)
        "Tracks on images only; a drive's format cannot be changed";
    0x44/0x0E Carry ioctl_get_drive_map(drive: Bl Drive) -> (letter: Al Decimal)
        "Each drive has one letter";
    0x44/0x0F Carry ioctl_set_drive_map(drive: Bl Drive) -> (letter: Al Decimal)
        "Each drive has one letter";
    0x44/0x10 Carry ioctl_query(handle: Bx Handle, request: Cx IoctlRequest) -> (status: Ax Hex);
    0x44/0x11 Carry ioctl_query_drive(drive: Bl Drive, request: Cx IoctlRequest) -> (status: Ax Hex);
    0x45 Carry dup(handle: Bx Handle) -> (copy: Ax Handle);
    0x46 Carry dup2(handle: Bx Handle, copy: Cx Handle);
    0x47 Carry getcwd(drive: Dl Drive, buffer: DsSi TextOut);
    0x48 Carry allocate(paragraphs: Bx Hex) -> (segment: Ax Hex);
    0x49 Carry free(segment: Es Hex);
    0x4A Carry resize(segment: Es Hex, paragraphs: Bx Hex) -> (segment: Ax Hex);
    0x4B/0x00 Carry exec(path: DsDx Path, block: EsBx ExecBlock);
    0x4B/0x01 Carry load(path: DsDx Path, block: EsBx ExecBlock);
    0x4B/0x03 Carry load_overlay(path: DsDx Path, block: EsBx Address);
    0x4B/0x05 Carry prepare_to_run(state: DsDx Address) "Fails below version 5";
    0x4C Plain exit(code: Al Decimal);
    0x4D Carry get_exit_status() -> (code: Al Decimal, kind: Ah Decimal);
    0x4E Carry find_first(path: DsDx Path, attributes: Cx Attributes);
    0x4F Carry find_next();
    0x50 Plain set_psp(segment: Bx Hex);
    0x51 Plain get_psp() -> (segment: Bx Hex);
    0x52 Plain get_list_of_lists() -> (list: EsBx Address);
    0x53 Plain build_dpb(bpb: DsSi Address, dpb: EsBp Address);
    0x54 Plain get_verify() -> (on: Al Decimal);
    0x55 Plain create_child_psp(segment: Dx Hex, memory_top: Si Hex);
    0x56 Carry rename(from: DsDx Path, to: EsDi Path);
    0x57/0x00 Carry get_file_time(handle: Bx Handle) -> (date: Dx Hex, time: Cx Hex);
    0x57/0x01 Carry set_file_time(handle: Bx Handle, date: Dx Hex, time: Cx Hex);
    0x57/0x02 Carry get_extended_attributes(handle: Bx Handle, list: EsDi Address, size: Cx Decimal)
        -> (size: Cx Decimal) "Version 4 only; the list is empty, as in DOS";
    0x57/0x03 Carry get_extended_attributes(handle: Bx Handle, list: EsDi Address, size: Cx Decimal)
        -> (size: Cx Decimal) "Version 4 only; the list is empty, as in DOS";
    0x57/0x04 Carry get_other_time(handle: Bx Handle)
        "With long names, the date of last access; in version 4, does nothing, as in DOS";
    0x57/0x05 Carry set_other_time(handle: Bx Handle) "With long names; the date is not stored";
    0x57/0x06 Carry get_other_time(handle: Bx Handle) "With long names, the time of creation";
    0x57/0x07 Carry set_other_time(handle: Bx Handle) "With long names; the time is not stored";
    0x58/0x00 Carry get_strategy() -> (strategy: Ax Hex);
    0x58/0x01 Carry set_strategy(strategy: Bl Hex);
    0x58/0x02 Carry get_upper_link() -> (linked: Al Decimal);
    0x58/0x03 Carry set_upper_link(linked: Bx Decimal);
    0x59 Carry get_extended_error()
        -> (error: Ax Decimal, class: Bh Decimal, action: Bl Decimal, locus: Ch Decimal);
    0x5A Carry create_temporary(directory: DsDx Path, attributes: Cx Attributes)
        -> (handle: Ax Handle);
    0x5B Carry create_new(path: DsDx Path, attributes: Cx Attributes) -> (handle: Ax Handle);
    0x5C/0x00 Carry lock(handle: Bx Handle, start: CxDx Decimal, length: SiDi Decimal);
    0x5C/0x01 Carry unlock(handle: Bx Handle, start: CxDx Decimal, length: SiDi Decimal);
    0x5D/0x00 Carry server_call(registers: DsDx Address) "Traces show the call that it makes";
    0x5D/0x01 Carry commit_all();
    0x5D/0x02 Carry close_by_name(registers: DsDx Address);
    0x5D/0x03 Carry close_for_computer(registers: DsDx Address);
    0x5D/0x04 Carry close_for_process(registers: DsDx Address);
    0x5D/0x05 Carry get_open_file(registers: DsDx Address)
        -> (name: EsDi Address, computer: Bx Hex, locks: Cx Decimal) "Locks are not counted";
    0x5D/0x06 Carry get_swap_area() -> (area: DsSi Address, busy: Cx Decimal, always: Dx Decimal);
    0x5D/0x07 Carry network() "Error 1: no redirector";
    0x5D/0x08 Carry network() "Error 1: no redirector";
    0x5D/0x09 Carry network() "Error 1: no redirector";
    0x5D/0x0A Plain set_extended_error(registers: DsDx Address);
    0x5D/0x0B Carry get_swap_areas() -> (list: DsSi Address);
    0x5E/0x00 Carry get_machine_name(buffer: DsDx TextOut) -> (number: Cx Hex);
    0x5E/0x01 Carry set_machine_name(name: DsDx Address, number: Cx Hex);
    0x5E Carry network() "Other subfunctions. Error 1: no redirector";
    0x5F/0x07 Carry enable_drive(drive: Dl DriveIndex);
    0x5F/0x08 Carry disable_drive(drive: Dl DriveIndex);
    0x5F Carry network() "Other subfunctions. Error 1: no redirector";
    0x60 Carry truename(path: DsSi Path, buffer: EsDi TextOut);
    0x62 Plain get_psp() -> (segment: Bx Hex);
    0x63/0x00 Al get_lead_bytes() -> (table: DsSi Address) "The table is empty";
    0x63/0x01 Al set_interim_console(on: Dl Decimal);
    0x63/0x02 Al get_interim_console() -> (on: Dl Decimal);
    0x64 Plain ignored() "Set the look-ahead flag: does nothing";
    0x65/0x20 Carry upcase_char(character: Dl Character) -> (upper: Dl Character);
    0x65/0x21 Carry upcase_bytes(text: DsDx DataIn, count: Cx Decimal);
    0x65/0x22 Carry upcase_string(text: DsDx Path);
    0x65/0x23 Carry yes_or_no(character: Dl Character) -> (answer: Ax Decimal);
    0x65/0xA0 Carry upcase_char(character: Dl Character) -> (upper: Dl Character);
    0x65/0xA1 Carry upcase_bytes(text: DsDx DataIn, count: Cx Decimal);
    0x65/0xA2 Carry upcase_string(text: DsDx Path);
    0x65 Carry country_info(
        item: Al Decimal, page: Bx Signed, country: Dx Signed, buffer: EsDi Address, size: Cx Decimal
    ) -> (size: Cx Decimal) "Items 1, 2 and 4-7; others are error 1, as in DOS 5";
    0x66/0x01 Carry get_code_page() -> (active: Bx Decimal, system: Dx Decimal);
    0x66/0x02 Carry set_code_page(page: Bx Decimal);
    0x67 Carry set_handle_count(count: Bx Decimal);
    0x68 Carry commit(handle: Bx Handle);
    0x69/0x00 Carry get_media_id(drive: Bl Drive, block: DsDx Address);
    0x69/0x01 Carry set_media_id(drive: Bl Drive, block: DsDx Address);
    0x6A Carry commit(handle: Bx Handle);
    0x6C Carry open_extended(
        path: DsSi Path, mode: Bx OpenMode, attributes: Cx Attributes, action: Dx Hex
    ) -> (handle: Ax Handle, taken: Cx Decimal);
    0x71/0x0D Carry reset_disks();
    0x71/0x39 Carry mkdir(path: DsDx Path);
    0x71/0x3A Carry rmdir(path: DsDx Path);
    0x71/0x3B Carry chdir(path: DsDx Path);
    0x71/0x41 Carry long_delete(path: DsDx Path, pattern: Si Decimal, attributes: Cx Hex);
    0x71/0x43 Carry long_attributes(path: DsDx Path, action: Bl Decimal)
        "Times of creation and access are that of the last write, and cannot be set";
    0x71/0x47 Carry long_getcwd(drive: Dl Drive, buffer: DsSi TextOut);
    0x71/0x4E Carry long_find_first(
        path: DsDx Path, attributes: Cx Hex, dos_times: Si Decimal, data: EsDi Address
    ) -> (search: Ax Decimal, lossy: Cx Hex);
    0x71/0x4F Carry long_find_next(search: Bx Decimal, dos_times: Si Decimal, data: EsDi Address)
        -> (lossy: Cx Hex);
    0x71/0x56 Carry rename(from: DsDx Path, to: EsDi Path);
    0x71/0x60 Carry long_truename(
        path: DsSi Path, form: Cl Decimal, options: Ch Hex, buffer: EsDi TextOut
    );
    0x71/0x6C Carry open_extended(
        path: DsSi Path, mode: Bx OpenMode, attributes: Cx Attributes, action: Dx Hex
    ) -> (handle: Ax Handle, taken: Cx Decimal) "A hint for the alias is ignored";
    0x71/0xA0 Carry get_volume_info(root: DsDx Path, buffer: EsDi TextOut, size: Cx Decimal)
        -> (flags: Bx Hex, name: Cx Decimal, path: Dx Decimal);
    0x71/0xA1 Carry long_find_close(search: Bx Decimal);
    0x71/0xA6 Carry get_file_info(handle: Bx Handle, buffer: DsDx Address);
    0x71/0xA7 Carry convert_time(direction: Bl Decimal) "Both forms are local time";
    0x71/0xA8 Carry make_short_name(name: DsSi Path, dotted: Dh Decimal, buffer: EsDi Address)
        "Names are in the code page";
    0x71/0xA9 Carry open_extended(
        path: DsSi Path, mode: Bx OpenMode, attributes: Cx Attributes, action: Dx Hex
    ) -> (handle: Ax Handle, taken: Cx Decimal) "The handle is the caller's, as from 716Ch";
    0x71/0xAA Carry subst(action: Bh Decimal, drive: Bl Drive, path: DsDx Address);
}

// The calls that differ when function 5D00h makes them.
calls! {
    SERVER_CALLS:
    0x3D Carry server_open(path: DsDx Path, mode: Al OpenMode) -> (handle: Ax Handle);
    0x41 Carry server_delete(path: DsDx Path, attributes: Cl Attributes);
    0x56 Carry server_rename(from: DsDx Path, to: EsDi Path, attributes: Cl Attributes);
}
