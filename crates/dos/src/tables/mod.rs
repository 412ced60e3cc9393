//! Typed views of what DOS keeps in guest memory. A view is only an address: it holds no copy.

mod device;
mod drive;
mod map;
mod mcb;
mod psp;
mod sft;
mod system;

use std::marker::PhantomData;

use rundos_cpu::{FarPtr, Memory};
use rundos_fs::ShortName;

pub use device::{DeviceAttributes, DeviceHeader};
pub use drive::{Cds, Dpb};
pub use map::SystemMap;
pub use mcb::Mcb;
pub use psp::Psp;
pub use sft::{SftEntry, SftFlags};
pub use system::{ListOfLists, ParameterList, SwapArea};

/// Declares the fields of a view that has an `address()`.
#[macro_export]
macro_rules! fields {
    ($view:ident { $($(#[$doc:meta])* $offset:literal $name:ident: $type:ty,)* }) => {
        impl $view {
            $($(#[$doc])*
            pub fn $name(self) -> $crate::tables::Field<$type> {
                $crate::tables::Field::at(self.address().plus($offset))
            })*
        }
    };
}

/// Declares a view that is a far pointer, with its fields.
#[macro_export]
macro_rules! view {
    ($(#[$doc:meta])* $visibility:vis $view:ident $fields:tt) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility struct $view(pub rundos_cpu::FarPtr);

        impl $view {
            pub fn address(self) -> rundos_cpu::FarPtr {
                self.0
            }
        }

        $crate::tables::fields!($view $fields);
    };
}

pub use {fields, view};

/// Ends a chain.
pub const END_OF_CHAIN: FarPtr = FarPtr::new(0xFFFF, 0xFFFF);

/// A value with a layout in guest memory.
pub trait Stored: Sized {
    fn load(memory: &Memory, at: u32) -> Self;
    fn store(self, memory: &mut Memory, at: u32);
}

macro_rules! stored {
    ($($type:ty: $read:ident $write:ident;)*) => {$(
        impl Stored for $type {
            #[inline]
            fn load(memory: &Memory, at: u32) -> Self {
                memory.$read(at)
            }

            #[inline]
            fn store(self, memory: &mut Memory, at: u32) {
                memory.$write(at, self);
            }
        }
    )*};
}

stored! {
    u8: read8 write8;
    u16: read16 write16;
    u32: read32 write32;
    FarPtr: read_far write_far;
}

impl<const N: usize> Stored for [u8; N] {
    fn load(memory: &Memory, at: u32) -> Self {
        let mut bytes = [0; N];
        memory.read(at, &mut bytes);
        bytes
    }

    fn store(self, memory: &mut Memory, at: u32) {
        memory.write(at, &self);
    }
}

/// Lets a type be stored as the one that it wraps.
macro_rules! stored_as {
    ($type:ty, $inner:ty, $wrap:expr, $unwrap:expr) => {
        impl $crate::tables::Stored for $type {
            fn load(memory: &rundos_cpu::Memory, at: u32) -> Self {
                $wrap(<$inner as $crate::tables::Stored>::load(memory, at))
            }

            fn store(self, memory: &mut rundos_cpu::Memory, at: u32) {
                <$inner as $crate::tables::Stored>::store($unwrap(self), memory, at);
            }
        }
    };
}

pub(crate) use stored_as;

stored_as!(ShortName, [u8; 11], ShortName, |name: ShortName| name.0);

/// The place of a value in guest memory.
pub struct Field<T>(FarPtr, PhantomData<T>);

impl<T> Clone for Field<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Field<T> {}

impl<T: Stored> Field<T> {
    pub fn at(address: FarPtr) -> Self {
        Self(address, PhantomData)
    }

    pub fn address(self) -> FarPtr {
        self.0
    }

    pub fn get(self, memory: &Memory) -> T {
        T::load(memory, self.0.linear())
    }

    pub fn set(self, memory: &mut Memory, value: T) {
        value.store(memory, self.0.linear());
    }
}

impl Field<FarPtr> {
    pub fn vector(number: u8) -> Self {
        Self::at(FarPtr::new(0, u16::from(number) * 4))
    }
}

/// `text` in a field of fixed size, filled up with NULs.
pub(crate) fn padded<const N: usize>(text: &[u8]) -> [u8; N] {
    std::array::from_fn(|at| text.get(at).copied().unwrap_or(0))
}

/// The bytes before `terminator`, or `limit` of them. The offset wraps as a guest's would.
pub fn read_until(memory: &Memory, from: FarPtr, terminator: u8, limit: u16) -> Vec<u8> {
    let bytes = (0..limit).map(|at| memory.read8(from.plus(at).linear()));
    bytes.take_while(|&byte| byte != terminator).collect()
}
