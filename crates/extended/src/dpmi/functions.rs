//! INT 31h. Each function is declared once, which gives its dispatch and its line in a trace.

use rundos_cpu::{Flag, Registers};

use super::Host;
use super::error::{DpmiError, DpmiResult, Unanswered};
use super::notice::{Notice, Values};
use super::places::*;

struct Function {
    number: u16,
    name: &'static str,
    arguments: fn(&Registers, bool) -> Values,
    results: fn(&Registers, bool) -> Values,
    serve: fn(&mut Host) -> DpmiResult,
}

macro_rules! shown {
    ($($name:ident $place:ident)*) => {
        |regs, is_wide| {
            let mut values = Values::new();
            $(
                let (selector, value) = $place.shown(regs, is_wide);
                let label = concat!(stringify!($name), "_selector");
                values.extend(selector.map(|selector| (label, selector.into())));
                values.push((stringify!($name), value));
            )*
            values
        }
    };
}

macro_rules! functions {
    ($(
        $number:literal $name:ident $(as $method:ident)? ($($argument:ident: $from:ident),*)
        $(-> ($($result:ident: $to:ident),*))?;
    )*) => {
        #[allow(unused_parens, unused_mut, unused_variables, clippy::let_unit_value)]
        static FUNCTIONS: &[Function] = &[$(Function {
            number: $number,
            name: stringify!($name),
            arguments: shown!($($argument $from)*),
            results: shown!($($($result $to)*)?),
            serve: |host| {
                let is_wide = host.client().is_wide;
                $(let $argument = $from.get(host.regs(), is_wide);)*
                let ($($($result),*)?) = functions!(@method $($method)? $name)(host, $($argument),*)?;
                $($($to.set(host.regs_mut(), is_wide, $result);)*)?
                Ok(())
            },
        }),*];
    };
    (@method $method:ident $($name:ident)?) => { Host::$method };
}

functions! {
    0x0000 allocate_descriptors(count: CX) -> (selector: AX);
    0x0001 free_descriptor(selector: BX);
    0x0002 segment_to_descriptor(segment: BX) -> (selector: AX);
    0x0003 get_selector_increment() -> (increment: AX);
    0x0004 lock_selector(selector: BX);
    0x0005 unlock_selector as lock_selector(selector: BX);
    0x0006 get_base(selector: BX) -> (base: CX_DX);
    0x0007 set_base(selector: BX, base: CX_DX);
    0x0008 set_limit(selector: BX, limit: CX_DX);
    0x0009 set_rights(selector: BX, rights: CX);
    0x000A create_alias(selector: BX) -> (alias: AX);
    0x000B get_descriptor(selector: BX, buffer: ES_EDI);
    0x000C set_descriptor(selector: BX, buffer: ES_EDI);
    0x000D allocate_specific_descriptor(selector: BX);
    0x000E get_descriptors(count: CX, list: ES_EDI);
    0x000F set_descriptors(count: CX, list: ES_EDI);
    0x0100 allocate_dos_memory(paragraphs: BX) -> (segment: AX, selector: DX);
    0x0101 free_dos_memory(selector: DX);
    0x0102 resize_dos_memory(paragraphs: BX, selector: DX);
    0x0200 get_real_vector(vector: BL) -> (handler: CX_DX);
    0x0201 set_real_vector(vector: BL, handler: CX_DX);
    0x0202 get_exception_handler(vector: BL) -> (handler: CX_EDX);
    0x0203 set_exception_handler(vector: BL, handler: CX_EDX);
    0x0204 get_vector(vector: BL) -> (handler: CX_EDX);
    0x0205 set_vector(vector: BL, handler: CX_EDX);
    0x0210 get_extended_handler as get_exception_handler(vector: BL) -> (handler: CX_EDX);
    0x0212 set_extended_handler(vector: BL, handler: CX_EDX);
    0x0300 real_interrupt(vector: BL, words: CX, registers: ES_EDI);
    0x0301 real_call(words: CX, registers: ES_EDI);
    0x0302 real_call_with_flags(words: CX, registers: ES_EDI);
    0x0303 allocate_callback(procedure: DS_ESI, registers: ES_EDI) -> (address: CX_DX);
    0x0304 free_callback(address: CX_DX);
    0x0305 get_state_procedures() -> (size: AX, real: BX_CX, protected: SI_EDI);
    0x0306 get_raw_switches() -> (real: BX_CX, protected: SI_EDI);
    0x0400 get_version() -> (version: AX, flags: BX, processor: CL, controllers: DX);
    0x0401 get_capabilities(buffer: ES_EDI) -> (flags: AX, reserved: CX, spare: DX);
    0x0500 get_free_memory(buffer: ES_EDI);
    0x0501 allocate_memory(size: BX_CX) -> (address: BX_CX, handle: SI_DI);
    0x0502 free_memory(handle: SI_DI);
    0x0503 resize_memory(size: BX_CX, handle: SI_DI) -> (address: BX_CX, handle: SI_DI);
    0x0504 allocate_linear_memory(address: EBX, size: ECX, flags: EDX) -> (address: EBX, handle: ESI);
    0x0505 resize_linear_memory(handle: ESI, size: ECX, flags: EDX) -> (address: EBX, handle: ESI);
    0x0506 get_page_attributes(handle: ESI, offset: EBX, pages: ECX, buffer: ES_EDX);
    0x0507 set_page_attributes(handle: ESI, offset: EBX, pages: ECX, buffer: ES_EDX);
    0x0508 map_device as needs_paging();
    0x0509 map_conventional_memory as needs_paging();
    0x050A get_block(handle: SI_DI) -> (address: BX_CX, size: SI_DI);
    0x050B get_memory_information(buffer: ES_EDI);
    0x0600 lock_region as advise(address: BX_CX, size: SI_DI);
    0x0601 unlock_region as advise(address: BX_CX, size: SI_DI);
    0x0602 unlock_real_region as advise(address: BX_CX, size: SI_DI);
    0x0603 relock_real_region as advise(address: BX_CX, size: SI_DI);
    0x0604 get_page_size() -> (size: BX_CX);
    0x0700 mark_paging_candidate as advise(page: BX_CX, pages: SI_DI);
    0x0701 discard_pages as advise(page: BX_CX, pages: SI_DI);
    0x0702 mark_paging_candidate as advise(address: BX_CX, size: SI_DI);
    0x0703 discard_pages as advise(address: BX_CX, size: SI_DI);
    0x0800 map_physical(address: BX_CX, size: SI_DI) -> (address: BX_CX);
    0x0801 unmap_physical(address: BX_CX);
    0x0900 disable_interrupts() -> (were_on: AL);
    0x0901 enable_interrupts() -> (were_on: AL);
    0x0902 get_interrupt_state() -> (on: AL);
    0x0A00 get_vendor_entry(name: DS_ESI) -> (entry: ES_EDI);
    0x0B00 set_watchpoint(address: BX_CX, kind_and_size: DX) -> (handle: BX);
    0x0B01 clear_watchpoint(handle: BX);
    0x0B02 get_watchpoint_state(handle: BX) -> (was_hit: AX);
    0x0B03 reset_watchpoint(handle: BX);
    0x0E00 get_coprocessor_status() -> (status: AX);
    0x0E01 set_coprocessor_emulation(bits: BX);
}

const UNSUPPORTED: &str = "unsupported";

pub fn function_names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|function| function.name).chain([UNSUPPORTED])
}

fn find(number: u16) -> Option<&'static Function> {
    FUNCTIONS
        .binary_search_by_key(&number, |function| function.number)
        .ok()
        .map(|at| &FUNCTIONS[at])
}

impl Host<'_> {
    pub(super) fn call_function(&mut self) {
        let number = self.regs().ax();
        self.finish_function(|host| match find(number) {
            Some(function) => (function.serve)(host),
            None => {
                log::warn!("unsupported DPMI function {number:04X}");
                Err(DpmiError::Unsupported.into())
            }
        });
    }

    /// Does the work of the function in AX, or what is left of it, and reports the outcome.
    pub(super) fn finish_function(&mut self, work: impl FnOnce(&mut Self) -> DpmiResult) {
        let (given, is_wide) = (*self.regs(), self.client().is_wide);
        let (function, result) = (find(given.ax()), work(self));
        let mut notice = Notice {
            name: function.map_or(UNSUPPORTED, |function| function.name),
            function: Some(given.ax()),
            caller: given.cs_eip(),
            arguments: function
                .map_or(Vec::new(), |function| (function.arguments)(&given, is_wide)),
            ..Notice::default()
        };
        match (result, function) {
            // What a call to real mode leads to reads best after it.
            (Err(Unanswered::Pending), _) if given.ah() == 3 => {}
            (Err(Unanswered::Pending), _) => return,
            (Err(Unanswered::Failed(code)), _) => notice.error = Some(code),
            (Ok(()), Some(function)) => notice.results = (function.results)(self.regs(), is_wide),
            (Ok(()), None) => {}
        }
        self.conclude(result);
        self.notices.push(notice);
    }

    /// Sets the carry flag, and AX for an error.
    pub(super) fn conclude(&mut self, result: DpmiResult) {
        match result {
            Err(Unanswered::Pending) => return,
            Err(Unanswered::Failed(code)) => self.regs_mut().set_ax(code),
            Ok(()) => {}
        }
        self.regs_mut().set_flag(Flag::Carry, result.is_err());
    }
}
