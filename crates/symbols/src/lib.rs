//! Internal to rundos: the debug information of DOS programs.
//!
//! Each reader turns its format into one [`DebugInfo`]. Nothing here knows of the machine: where
//! the answer depends on a run, as for overlays, the caller passes the guest's memory as bytes.

mod address;
mod borland;
mod builder;
mod bytes;
mod codeview;
mod coff;
mod disassemblers;
mod dwarf;
pub mod elf;
mod exe;
mod finish;
mod lookup;
mod map;
mod model;
mod objects;
mod regions;
mod stabs;
mod type_names;
mod types;
mod watcom;

use rundos_roms::CodePage;

use self::exe::Exe;
pub use address::{Address, Span};
pub use disassemblers::read_names;
pub use lookup::base_name;
pub use model::{
    DebugInfo, Format, Frame, Function, Global, Label, Language, Line, Module, Place, Register,
    Scope, Segment, Variable,
};
pub use regions::Region;
pub use types::{Bits, Member, Reach, Type, TypeId, TypeKind, Types};

/// A map of all of conventional memory is a fraction of this.
pub const MAX_MAP_SIZE: usize = 16 << 20;

const NO_SIGNATURE: &str = "no known signature";

/// Each message can follow a file's name and a colon.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("it has no symbols")]
    NoSymbols,
    #[error("its debug information is in an unknown format ({0})")]
    UnknownFormat(String),
    #[error("its debug information is damaged ({0})")]
    Damaged(&'static str),
    #[error("this map does not fit the program ({0})")]
    DoesNotFit(String),
    #[error("it is bigger than {} MiB", MAX_MAP_SIZE >> 20)]
    TooBig,
    #[error("it lists no segments or symbols as LINK, TLINK and WLINK do")]
    NotAMap,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Reads what the file of a program carries.
pub fn read(program: &[u8], page: CodePage) -> Result<DebugInfo> {
    let appended = Exe::parse(program).map(|exe| exe.appended());
    let appended = appended
        .or_else(|| codeview::find(program))
        .or_else(|| watcom::find(program))
        .ok_or(Error::NoSymbols)?;
    match read_separate(appended, program, page) {
        Err(Error::UnknownFormat(format)) if format == NO_SIGNATURE => Err(Error::NoSymbols),
        result => result,
    }
}

/// Reads debug information that is in a file of its own, such as a .TDS or a .DBG.
pub fn read_separate(symbols: &[u8], program: &[u8], page: CodePage) -> Result<DebugInfo> {
    let exe = Exe::parse(program);
    let info = if let Some(bytes) = borland::find(symbols) {
        borland::read(bytes, program, page)?
    } else if let Some(bytes) = coff::find(symbols) {
        coff::read(bytes, page)?
    } else if let Some(bytes) = watcom::find(symbols) {
        watcom::read(bytes, program, page)?
    } else if let Some(bytes) = codeview::find(symbols) {
        if let Some((_, kind)) = exe.and_then(|exe| exe.new_header()) {
            let kind = bytes::name(&kind, page);
            return Err(Error::UnknownFormat(format!("that of a protected-mode {kind} program")));
        }
        codeview::read(bytes, program, page)?
    } else {
        return Err(Error::UnknownFormat(NO_SIGNATURE.to_owned()));
    };
    let image = exe.filter(|_| !info.is_32_bit).map(|exe| exe.image).unwrap_or_default();
    let info = info.finish(image);
    if info.labels.is_empty() && info.lines.is_empty() { Err(Error::NoSymbols) } else { Ok(info) }
}

/// Whether the file is a stub that starts a 32-bit program.
pub fn is_32_bit(program: &[u8]) -> bool {
    Exe::parse(program).is_some_and(|exe| {
        coff::find(exe.appended()).is_some()
            || exe.new_header().is_some_and(|(_, kind)| &kind != b"NE")
    })
}

/// Reads the map of a linker. Given the program's file, this checks that the two belong together,
/// and finds the overlays.
pub fn read_map(text: &str, program: Option<&[u8]>) -> Result<DebugInfo> {
    map::read(text, program)
}
