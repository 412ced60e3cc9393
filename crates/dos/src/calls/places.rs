//! The registers in which arguments and results travel.

use rundos_cpu::{FarPtr, Registers};

/// A register or a pair of them, as a type, so that a declaration is checked against its handler.
pub(super) trait Located {
    type Value;
    fn get(regs: &Registers) -> Self::Value;
    fn set(regs: &mut Registers, value: Self::Value);
}

trait Widened {
    fn widened(self) -> u32;
}

impl Widened for u8 {
    fn widened(self) -> u32 {
        self.into()
    }
}

impl Widened for u16 {
    fn widened(self) -> u32 {
        self.into()
    }
}

impl Widened for u32 {
    fn widened(self) -> u32 {
        self
    }
}

impl Widened for FarPtr {
    fn widened(self) -> u32 {
        self.to_u32()
    }
}

macro_rules! places {
    (
        single { $($single:ident: $type:ty = $get:ident $set:ident;)* }
        pair { $($pair:ident: $pair_type:ty, $wrap:expr, $high:ident $low:ident;)* }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Place { $($single,)* $($pair,)* }

        impl Place {
            /// A pair gives its first register in the high word.
            pub fn read(self, regs: &Registers) -> u32 {
                match self {
                    $(Self::$single => $single::get(regs).widened(),)*
                    $(Self::$pair => $pair::get(regs).widened(),)*
                }
            }

            /// In bytes.
            pub fn size(self) -> usize {
                match self { $(Self::$single => size_of::<$type>(),)* _ => 4 }
            }
        }

        $(pub(super) struct $single;

        impl Located for $single {
            type Value = $type;

            fn get(regs: &Registers) -> $type {
                regs.$get()
            }

            fn set(regs: &mut Registers, value: $type) {
                regs.$set(value);
            }
        })*

        $(pub(super) struct $pair;

        impl Located for $pair {
            type Value = $pair_type;

            fn get(regs: &Registers) -> $pair_type {
                $wrap(u32::from($high::get(regs)) << 16 | u32::from($low::get(regs)))
            }

            fn set(regs: &mut Registers, value: $pair_type) {
                $high::set(regs, (value.widened() >> 16) as u16);
                $low::set(regs, value.widened() as u16);
            }
        })*
    };
}

places! {
    single {
        Al: u8 = al set_al;
        Ah: u8 = ah set_ah;
        Bl: u8 = bl set_bl;
        Bh: u8 = bh set_bh;
        Cl: u8 = cl set_cl;
        Ch: u8 = ch set_ch;
        Dl: u8 = dl set_dl;
        Dh: u8 = dh set_dh;
        Ax: u16 = ax set_ax;
        Bx: u16 = bx set_bx;
        Cx: u16 = cx set_cx;
        Dx: u16 = dx set_dx;
        Si: u16 = si set_si;
        Di: u16 = di set_di;
        Bp: u16 = bp set_bp;
        Ds: u16 = ds set_ds;
        Es: u16 = es set_es;
    }
    pair {
        CxDx: u32, u32::from, Cx Dx;
        DxAx: u32, u32::from, Dx Ax;
        SiDi: u32, u32::from, Si Di;
        DsDx: FarPtr, FarPtr::from_u32, Ds Dx;
        DsSi: FarPtr, FarPtr::from_u32, Ds Si;
        DsBx: FarPtr, FarPtr::from_u32, Ds Bx;
        EsBx: FarPtr, FarPtr::from_u32, Es Bx;
        EsDi: FarPtr, FarPtr::from_u32, Es Di;
        EsBp: FarPtr, FarPtr::from_u32, Es Bp;
    }
}
