//! Function 44h.

mod drives;
mod handles;
