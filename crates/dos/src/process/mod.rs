//! Starting, interrupting and ending programs.

mod exec;
mod image;
mod prefix;
mod signals;
mod terminate;

pub(crate) use exec::ExecBlock;
pub(crate) use image::Image;
pub(crate) use signals::Remedy;
