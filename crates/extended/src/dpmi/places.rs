//! Where the arguments and results of a call are.

use rundos_cpu::{FarPtr32, Registers, Segment};

/// A general register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reg {
    A,
    B,
    C,
    D,
    Si,
    Di,
    Bp,
}

impl Reg {
    pub const ALL: [Self; 7] = [Self::A, Self::B, Self::C, Self::D, Self::Si, Self::Di, Self::Bp];

    pub fn get(self, r: &Registers) -> u32 {
        [r.eax(), r.ebx(), r.ecx(), r.edx(), r.esi(), r.edi(), r.ebp()][self as usize]
    }

    pub fn word(self, regs: &Registers) -> u16 {
        self.get(regs) as u16
    }

    pub fn set(self, regs: &mut Registers, value: u32) {
        use Registers as R;
        let setters =
            [R::set_eax, R::set_ebx, R::set_ecx, R::set_edx, R::set_esi, R::set_edi, R::set_ebp];
        setters[self as usize](regs, value);
    }

    /// Changes only the bits of `mask`.
    fn merge(self, regs: &mut Registers, value: u32, mask: u32) {
        self.set(regs, self.get(regs) & !mask | value & mask);
    }

    pub fn set_word(self, regs: &mut Registers, value: u16) {
        self.merge(regs, value.into(), 0xFFFF);
    }

    pub fn set_sized(self, regs: &mut Registers, value: u32, is_wide: bool) {
        self.merge(regs, value, offset_mask(is_wide));
    }
}

fn offset_mask(is_wide: bool) -> u32 {
    if is_wide { u32::MAX } else { 0xFFFF }
}

/// A place that holds a value. `is_wide` is the width of the client's offsets.
pub trait Place: Copy {
    type Value;
    fn get(self, regs: &Registers, is_wide: bool) -> Self::Value;
    fn set(self, regs: &mut Registers, is_wide: bool, value: Self::Value);
    /// For a trace: a pointer shows its selector too.
    fn shown(self, regs: &Registers, is_wide: bool) -> (Option<u16>, u32);
}

macro_rules! parts {
    ($($name:ident $type:ty;)*) => {$(
        #[derive(Clone, Copy)]
        pub struct $name(Reg);

        impl Place for $name {
            type Value = $type;

            fn get(self, regs: &Registers, _: bool) -> $type {
                self.0.get(regs) as $type
            }

            fn set(self, regs: &mut Registers, _: bool, value: $type) {
                self.0.merge(regs, value.into(), <$type>::MAX.into());
            }

            fn shown(self, regs: &Registers, is_wide: bool) -> (Option<u16>, u32) {
                (None, self.get(regs, is_wide).into())
            }
        }
    )*};
}

parts! {
    Byte u8;
    Word u16;
    Dword u32;
}

/// A doubleword in two registers, the high word first.
#[derive(Clone, Copy)]
pub struct Pair(Reg, Reg);

impl Place for Pair {
    type Value = u32;

    fn get(self, regs: &Registers, _: bool) -> u32 {
        u32::from(self.0.word(regs)) << 16 | u32::from(self.1.word(regs))
    }

    fn set(self, regs: &mut Registers, _: bool, value: u32) {
        self.0.set_word(regs, (value >> 16) as u16);
        self.1.set_word(regs, value as u16);
    }

    fn shown(self, regs: &Registers, is_wide: bool) -> (Option<u16>, u32) {
        (None, self.get(regs, is_wide))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holder {
    Segment(Segment),
    General(Reg),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Pointer {
    selector: Holder,
    pub offset: Reg,
}

impl Place for Pointer {
    type Value = FarPtr32;

    fn get(self, regs: &Registers, is_wide: bool) -> FarPtr32 {
        let selector = match self.selector {
            Holder::Segment(segment) => regs.segment(segment),
            Holder::General(reg) => reg.word(regs),
        };
        FarPtr32::new(selector, self.offset.get(regs) & offset_mask(is_wide))
    }

    fn set(self, regs: &mut Registers, is_wide: bool, value: FarPtr32) {
        match self.selector {
            Holder::Segment(segment) => regs.set_segment(segment, value.segment),
            Holder::General(reg) => reg.set_word(regs, value.segment),
        }
        self.offset.set_sized(regs, value.offset, is_wide);
    }

    fn shown(self, regs: &Registers, is_wide: bool) -> (Option<u16>, u32) {
        let pointer = self.get(regs, is_wide);
        (Some(pointer.segment), pointer.offset)
    }
}

const fn through(segment: Segment, offset: Reg) -> Pointer {
    Pointer { selector: Holder::Segment(segment), offset }
}

pub const AL: Byte = Byte(Reg::A);
pub const BL: Byte = Byte(Reg::B);
pub const CL: Byte = Byte(Reg::C);
pub const AX: Word = Word(Reg::A);
pub const BX: Word = Word(Reg::B);
pub const CX: Word = Word(Reg::C);
pub const DX: Word = Word(Reg::D);
pub const EBX: Dword = Dword(Reg::B);
pub const ECX: Dword = Dword(Reg::C);
pub const EDX: Dword = Dword(Reg::D);
pub const ESI: Dword = Dword(Reg::Si);
pub const BX_CX: Pair = Pair(Reg::B, Reg::C);
pub const CX_DX: Pair = Pair(Reg::C, Reg::D);
pub const SI_DI: Pair = Pair(Reg::Si, Reg::Di);
pub const CX_EDX: Pointer = Pointer { selector: Holder::General(Reg::C), offset: Reg::D };
pub const SI_EDI: Pointer = Pointer { selector: Holder::General(Reg::Si), offset: Reg::Di };
pub const DS_EBX: Pointer = through(Segment::Ds, Reg::B);
pub const DS_EDX: Pointer = through(Segment::Ds, Reg::D);
pub const DS_ESI: Pointer = through(Segment::Ds, Reg::Si);
pub const ES_EBX: Pointer = through(Segment::Es, Reg::B);
pub const ES_EDX: Pointer = through(Segment::Es, Reg::D);
pub const ES_EDI: Pointer = through(Segment::Es, Reg::Di);
pub const ES_EBP: Pointer = through(Segment::Es, Reg::Bp);
