//! How values are laid out in a recording. Nothing here follows from a type's declaration, so
//! reordering fields or variants cannot change the format.

pub trait Wire: Sized {
    fn put(&self, out: &mut Vec<u8>);
    fn take(input: &mut &[u8]) -> Option<Self>;

    fn put_all(items: &[Self], out: &mut Vec<u8>) {
        items.iter().for_each(|item| item.put(out));
    }

    fn take_many(count: usize, input: &mut &[u8]) -> Option<Vec<Self>> {
        (0..count).map(|_| Self::take(input)).collect()
    }
}

/// The value, if it fills `bytes` exactly.
pub fn decoded<T: Wire>(mut bytes: &[u8]) -> Option<T> {
    T::take(&mut bytes).filter(|_| bytes.is_empty())
}

/// A slice, laid out as a `Vec` is.
pub fn put_slice<T: Wire>(items: &[T], out: &mut Vec<u8>) {
    items.len().put(out);
    T::put_all(items, out);
}

/// Stores the fields in the order given here. Those after a semicolon are not stored.
macro_rules! wire_struct {
    ($type:ident: $($field:ident)* $(; $($absent:ident = $value:expr),*)?) => {
        impl Wire for $type {
            fn put(&self, out: &mut Vec<u8>) {
                let Self { $($field,)* $($($absent: _),*)? } = self;
                $($field.put(out);)*
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Wire::take(input)?,)* $($($absent: $value),*)? })
            }
        }
    };
}

/// Stores the number given here, then the variant's fields.
macro_rules! wire_enum {
    ($type:ident $(<$($generic:ident),*>)?:
        $($number:literal $variant:ident $(($item:ident))? $({$($field:ident)*})?),*
    ) => {
        impl $(<$($generic: Wire),*>)? Wire for $type $(<$($generic),*>)? {
            fn put(&self, out: &mut Vec<u8>) {
                match self {
                    $(Self::$variant $(($item))? $({$($field),*})? => {
                        out.push($number);
                        $($item.put(out);)?
                        $($($field.put(out);)*)?
                    })*
                }
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                match u8::take(input)? {
                    $($number => {
                        $(let $item = Wire::take(input)?;)?
                        $($(let $field = Wire::take(input)?;)*)?
                        Some(Self::$variant $(($item))? $({$($field),*})?)
                    })*
                    _ => None,
                }
            }
        }
    };
}

/// Stores a type as another, to and from which two functions convert.
macro_rules! wire_as {
    ($type:ty, $stored:ty, $to:expr, $from:expr) => {
        impl Wire for $type {
            fn put(&self, out: &mut Vec<u8>) {
                let to: fn(&Self) -> $stored = $to;
                to(self).put(out);
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                let from: fn($stored) -> Option<Self> = $from;
                from(Wire::take(input)?)
            }
        }
    };
}

pub(crate) use {wire_as, wire_enum, wire_struct};

impl Wire for u8 {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(*self);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        input.split_off_first().copied()
    }

    fn put_all(items: &[Self], out: &mut Vec<u8>) {
        out.extend_from_slice(items);
    }

    fn take_many(count: usize, input: &mut &[u8]) -> Option<Vec<Self>> {
        input.split_off(..count).map(<[u8]>::to_vec)
    }
}

/// LEB128.
impl Wire for u64 {
    fn put(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = u8::take(input)?;
            value |= Self::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }
}

wire_as!(u16, u64, |&value| value.into(), |value| value.try_into().ok());
wire_as!(u32, u64, |&value| value.into(), |value| value.try_into().ok());
wire_as!(usize, u64, |&value| value as u64, |value| value.try_into().ok());
wire_as!(i32, u32, |&value| value as u32, |value| Some(value as i32));
wire_as!(i64, u64, |&value| value as u64, |value| Some(value as i64));
wire_as!(f64, u64, |value| value.to_bits(), |bits| Some(f64::from_bits(bits)));
wire_as!(bool, u8, |&value| value.into(), |value| (value < 2).then_some(value == 1));
wire_as!(String, Vec<u8>, |text| text.clone().into_bytes(), |bytes| String::from_utf8(bytes).ok());
wire_enum!(Option<T>: 0 None, 1 Some(value));
wire_enum!(Result<T, E>: 0 Ok(value), 1 Err(error));

impl Wire for () {
    fn put(&self, _out: &mut Vec<u8>) {}

    fn take(_input: &mut &[u8]) -> Option<Self> {
        Some(())
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Some((A::take(input)?, B::take(input)?))
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        put_slice(self, out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let count = usize::take(input).filter(|&count| count <= input.len())?;
        T::take_many(count, input)
    }
}

impl<T: Wire, const N: usize> Wire for [T; N] {
    fn put(&self, out: &mut Vec<u8>) {
        T::put_all(self, out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        T::take_many(N, input)?.try_into().ok()
    }
}
