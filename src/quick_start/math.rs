//! The C math functions that SDL refers to. With these, no run has to load the system's libm.

use std::ffi::{c_int, c_long};

macro_rules! forward {
    ($([$($name:ident)*] $parameters:tt -> $result:ty;)*) => {
        $($(forward!(@one $name $parameters $result);)*)*
    };
    (@one $name:ident ($($parameter:ident: $type:ty),*) $result:ty) => {
        #[unsafe(no_mangle)]
        extern "C" fn $name($($parameter: $type),*) -> $result {
            libm::$name($($parameter),*)
        }
    };
}

forward! {
    [acos asin atan cos exp log log10 sin tan] (x: f64) -> f64;
    [acosf asinf atanf cosf expf logf log10f sinf tanf] (x: f32) -> f32;
    [atan2 pow] (x: f64, y: f64) -> f64;
    [atan2f powf] (x: f32, y: f32) -> f32;
    [scalbn] (x: f64, exponent: c_int) -> f64;
    [scalbnf] (x: f32, exponent: c_int) -> f32;
}

#[unsafe(no_mangle)]
extern "C" fn lround(x: f64) -> c_long {
    libm::round(x) as c_long
}

#[unsafe(no_mangle)]
extern "C" fn lroundf(x: f32) -> c_long {
    libm::roundf(x) as c_long
}
