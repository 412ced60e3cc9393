//! Registers and flags by name.

use rundos_cpu::{Cpu, Flag, Model, Registers, Segment};

use crate::pointer::Pointer;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Register {
    pub name: &'static str,
    /// In bytes; 0 for a single flag.
    pub size: usize,
    get: fn(&Registers) -> u32,
    set: fn(&mut Registers, u32),
}

macro_rules! registers {
    ($($type:ty: $($name:literal $get:ident $set:ident),*;)* => $($flag_name:literal $flag:ident),*) => {
        &[
            $($(Register {
                name: $name,
                size: size_of::<$type>(),
                get: |registers| u32::from(registers.$get()),
                set: |registers, value| registers.$set(value as $type),
            },)*)*
            $(Register {
                name: $flag_name,
                size: 0,
                get: |registers| registers.flag(Flag::$flag).into(),
                set: |registers, value| registers.set_flag(Flag::$flag, value != 0),
            },)*
        ]
    };
}

/// The first eight and the next eight are the same registers, wide and narrow.
static ALL: &[Register] = registers! {
    u32: "EAX" eax set_eax, "EBX" ebx set_ebx, "ECX" ecx set_ecx, "EDX" edx set_edx,
        "ESP" esp set_esp, "EBP" ebp set_ebp, "ESI" esi set_esi, "EDI" edi set_edi;
    u16: "AX" ax set_ax, "BX" bx set_bx, "CX" cx set_cx, "DX" dx set_dx,
        "SP" sp set_sp, "BP" bp set_bp, "SI" si set_si, "DI" di set_di,
        "DS" ds set_ds, "ES" es set_es, "SS" ss set_ss, "CS" cs set_cs,
        "FS" fs set_fs, "GS" gs set_gs, "FLAGS" flags set_flags, "IP" ip set_ip;
    u8: "AL" al set_al, "AH" ah set_ah, "BL" bl set_bl, "BH" bh set_bh,
        "CL" cl set_cl, "CH" ch set_ch, "DL" dl set_dl, "DH" dh set_dh;
    u32: "EIP" eip set_eip, "EFLAGS" eflags set_eflags;
    => "OF" Overflow, "DF" Direction, "IF" Interrupt, "TF" Trap, "SF" Sign, "ZF" Zero,
        "AF" Adjust, "PF" Parity, "CF" Carry
};

impl Register {
    pub fn named(name: &str) -> Option<Self> {
        ALL.iter().copied().find(|register| register.name.eq_ignore_ascii_case(name))
    }

    pub fn get(self, registers: &Registers) -> u32 {
        (self.get)(registers)
    }

    pub fn set(self, registers: &mut Registers, value: u32) {
        (self.set)(registers, value);
    }

    pub fn all() -> impl Iterator<Item = Self> {
        ALL.iter().copied()
    }

    pub fn flags() -> impl Iterator<Item = Self> {
        ALL.iter().copied().filter(|register| register.size == 0)
    }

    /// The registers that differ, apart from IP, each in its narrowest form that shows it,
    /// unless the code `is_wide`.
    pub fn changes(
        before: &Registers,
        after: &Registers,
        is_wide: bool,
    ) -> impl Iterator<Item = Self> {
        let difference = |register: &Self| register.get(before) ^ register.get(after);
        let general = (0..8)
            .map(move |at| ALL[if is_wide || difference(&ALL[at]) > 0xFFFF { at } else { at + 8 }]);
        general.chain(ALL[16..23].iter().copied()).filter(move |register| difference(register) != 0)
    }
}

/// Two lines in the manner of DEBUG. What a 386 adds is shown only when it is in use.
pub(crate) fn summary(registers: &Registers, cpu: &Cpu) -> String {
    let show = |register: &Register| {
        format!("{}={:02$X}", register.name, register.get(registers), register.size * 2)
    };
    let in_use = |register: &Register| register.get(registers) >> (register.size / 4 * 16) != 0;
    let row = |row: &[Register]| row.iter().map(show).collect::<Vec<_>>().join("  ");
    let is_386 = cpu.model() >= Model::I386;
    let is_wide = Pointer::code(cpu, registers).is_wide;
    let general = match is_wide || is_386 && ALL[..8].iter().any(in_use) {
        true => format!("{}\n{}", row(&ALL[..4]), row(&ALL[4..8])),
        false => row(&ALL[8..16]),
    };
    let segments =
        if is_386 && ALL[20..22].iter().any(in_use) { &ALL[16..22] } else { &ALL[16..20] };
    let states = [
        (Flag::Overflow, "OV", "NV"),
        (Flag::Direction, "DN", "UP"),
        (Flag::Interrupt, "EI", "DI"),
        (Flag::Sign, "NG", "PL"),
        (Flag::Zero, "ZR", "NZ"),
        (Flag::Adjust, "AC", "NA"),
        (Flag::Parity, "PE", "PO"),
        (Flag::Carry, "CY", "NC"),
    ];
    let flags = states.map(|(flag, set, clear)| if registers.flag(flag) { set } else { clear });
    let (name, digits) = if is_wide { ("EIP", 8) } else { ("IP", 4) };
    let (ip, mode) = (registers.eip(), if cpu.is_protected() { "  protected" } else { "" });
    format!("{general}\n{}  {name}={ip:0digits$X}   {}{mode}", row(segments), flags.join(" "))
}

/// A selector with its descriptor.
pub(crate) fn descriptor(cpu: &Cpu, selector: u16) -> String {
    let Some(own) = cpu.descriptor(selector) else { return format!("{selector:04X}  no segment") };
    let kind = match (own.is_system(), own.is_code()) {
        (true, _) => "system",
        (false, true) => "code",
        (false, false) if own.is_writable() => "data",
        (false, false) => "read-only data",
    };
    let more = [(own.is_expand_down(), ", expands down"), (!own.is_present(), ", not present")];
    let more: String = more.iter().filter_map(|&(holds, text)| holds.then_some(text)).collect();
    let (base, limit, bits) = (own.base(), own.limit(), if own.is_big() { 32 } else { 16 });
    format!("{selector:04X}  base {base:08X}  limit {limit:08X}  {bits}-bit {kind}{more}")
}

/// A line for each segment register.
pub(crate) fn segments(cpu: &Cpu) -> String {
    let line = |segment: Segment| {
        let name = format!("{segment:?}").to_uppercase();
        format!("{name}={}\n", descriptor(cpu, cpu.regs.segment(segment)))
    };
    Segment::ALL.map(line).concat()
}
