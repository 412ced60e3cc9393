//! The registers that a program sees.

use std::fmt;

use crate::op::{Reg, Segment, Width};
use crate::{FarPtr, FarPtr32};

/// A bit of FLAGS. The discriminant is its mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u16)]
pub enum Flag {
    Carry = 0x0001,
    Parity = 0x0004,
    Adjust = 0x0010,
    Zero = 0x0040,
    Sign = 0x0080,
    Trap = 0x0100,
    Interrupt = 0x0200,
    Direction = 0x0400,
    Overflow = 0x0800,
}

/// The register file, always up to date outside [`crate::Cpu::run`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Registers {
    /// Low and high words by [`Reg`]. The last pair stays zero, for addresses with no base or index.
    pub(crate) general: [[u16; 2]; 9],
    /// In encoding order: ES, CS, SS, DS, FS, GS.
    pub(crate) segments: [u16; 6],
    pub(crate) eip: u32,
    pub(crate) flags: u16,
    /// The high half of EFLAGS.
    pub(crate) high_flags: u16,
}

macro_rules! general {
    ($type:ty, $width:ident: $($get:ident $set:ident $index:literal),*) => {$(
        #[inline]
        pub const fn $get(&self) -> $type {
            self.get(Width::$width, Reg::ALL[$index]) as $type
        }

        #[inline]
        pub const fn $set(&mut self, value: $type) {
            self.set(Width::$width, Reg::ALL[$index], value as u32);
        }
    )*};
}

macro_rules! words {
    ($($get:ident $set:ident $field:ident $([$index:literal])?),*) => {$(
        #[inline]
        pub const fn $get(&self) -> u16 {
            self.$field$([$index])?
        }

        #[inline]
        pub const fn $set(&mut self, value: u16) {
            self.$field$([$index])? = value;
        }
    )*};
}

macro_rules! pointers {
    ($($get:ident $set:ident: $segment:ident $set_segment:ident $offset:ident $set_offset:ident),*) => {$(
        #[inline]
        pub const fn $get(&self) -> FarPtr {
            FarPtr::new(self.$segment(), self.$offset())
        }

        #[inline]
        pub const fn $set(&mut self, value: FarPtr) {
            self.$set_segment(value.segment);
            self.$set_offset(value.offset);
        }
    )*};
}

impl Registers {
    general!(u8, Byte: al set_al 0, cl set_cl 1, dl set_dl 2, bl set_bl 3);
    general!(u8, Byte: ah set_ah 4, ch set_ch 5, dh set_dh 6, bh set_bh 7);
    general!(u16, Word: ax set_ax 0, cx set_cx 1, dx set_dx 2, bx set_bx 3);
    general!(u16, Word: sp set_sp 4, bp set_bp 5, si set_si 6, di set_di 7);
    general!(u32, Dword: eax set_eax 0, ecx set_ecx 1, edx set_edx 2, ebx set_ebx 3);
    general!(u32, Dword: esp set_esp 4, ebp set_ebp 5, esi set_esi 6, edi set_edi 7);
    words!(es set_es segments[0], cs set_cs segments[1], ss set_ss segments[2]);
    words!(ds set_ds segments[3], fs set_fs segments[4], gs set_gs segments[5]);
    words!(flags set_flags flags);
    pointers!(cs_ip set_cs_ip: cs set_cs ip set_ip, ss_sp set_ss_sp: ss set_ss sp set_sp);
    pointers!(ds_dx set_ds_dx: ds set_ds dx set_dx, ds_si set_ds_si: ds set_ds si set_si);
    pointers!(ds_bx set_ds_bx: ds set_ds bx set_bx, es_bp set_es_bp: es set_es bp set_bp);
    pointers!(es_bx set_es_bx: es set_es bx set_bx, es_di set_es_di: es set_es di set_di);

    #[inline]
    pub const fn ip(&self) -> u16 {
        self.eip as u16
    }

    /// Clears the high half of EIP.
    #[inline]
    pub const fn set_ip(&mut self, value: u16) {
        self.eip = value as u32;
    }

    pub const fn eip(&self) -> u32 {
        self.eip
    }

    pub const fn set_eip(&mut self, value: u32) {
        self.eip = value;
    }

    pub const fn eflags(&self) -> u32 {
        (self.high_flags as u32) << 16 | self.flags as u32
    }

    pub const fn set_eflags(&mut self, value: u32) {
        (self.high_flags, self.flags) = ((value >> 16) as u16, value as u16);
    }

    pub const fn cs_eip(&self) -> FarPtr32 {
        FarPtr32::new(self.cs(), self.eip)
    }

    pub const fn set_cs_eip(&mut self, value: FarPtr32) {
        self.set_cs(value.segment);
        self.eip = value.offset;
    }

    pub const fn ss_esp(&self) -> FarPtr32 {
        FarPtr32::new(self.ss(), self.esp())
    }

    pub const fn set_ss_esp(&mut self, value: FarPtr32) {
        self.set_ss(value.segment);
        self.set_esp(value.offset);
    }

    #[inline]
    pub const fn flag(&self, flag: Flag) -> bool {
        self.flags & flag as u16 != 0
    }

    #[inline]
    pub const fn set_flag(&mut self, flag: Flag, on: bool) {
        self.flags = self.flags & !(flag as u16) | if on { flag as u16 } else { 0 };
    }

    #[inline(always)]
    pub(crate) const fn get(&self, width: Width, reg: Reg) -> u32 {
        let index = reg as usize;
        match width {
            Width::Byte => (self.general[index & 3][0] >> ((index & 4) * 2)) as u32 & 0xFF,
            Width::Word => self.general[index][0] as u32,
            Width::Dword => self.general[index][0] as u32 | (self.general[index][1] as u32) << 16,
        }
    }

    #[inline(always)]
    pub(crate) const fn set(&mut self, width: Width, reg: Reg, value: u32) {
        let index = reg as usize;
        match width {
            // Storing the whole word lets the host forward it to a later word read.
            Width::Byte => {
                let shift = (index & 4) * 2;
                let word = &mut self.general[index & 3][0];
                *word = *word & !(0xFF << shift) | (value as u16 & 0xFF) << shift;
            }
            Width::Word => self.general[index][0] = value as u16,
            Width::Dword => self.general[index] = [value as u16, (value >> 16) as u16],
        }
    }

    #[inline(always)]
    pub const fn segment(&self, segment: Segment) -> u16 {
        self.segments[segment as usize]
    }

    #[inline(always)]
    pub const fn set_segment(&mut self, segment: Segment, value: u16) {
        self.segments[segment as usize] = value;
    }
}

impl fmt::Debug for Registers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for reg in Reg::ALL {
            write!(f, "{reg:?}={:08X} ", self.get(Width::Dword, reg))?;
        }
        for segment in Segment::ALL {
            write!(f, "{segment:?}={:04X} ", self.segment(segment))?;
        }
        write!(f, "Ip={:04X} Flags={:04X}", self.eip, self.eflags())
    }
}
