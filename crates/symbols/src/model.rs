//! What is known of a program, in the same terms for every format.
//!
//! Every index is valid, and no name has a control character, however damaged the file was.

use std::fmt;

use crate::{Address, Region, Span, TypeId, Types};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DebugInfo {
    pub format: Format,
    /// The code is 32-bit, and each address is an offset in one flat segment.
    pub is_32_bit: bool,
    /// The image, then the overlays and other parts that are loaded apart from it.
    pub regions: Vec<Region>,
    /// Only a map has this.
    pub entry: Option<Address>,
    /// The segment that near pointers to data count from (DGROUP), if the file says.
    pub data_segment: Option<u16>,
    pub modules: Vec<Module>,
    /// Source files as the compiler named them, such as `..\SRC\hello.c`.
    pub files: Vec<String>,
    pub globals: Vec<Global>,
    pub types: Types,
    // The rest are in order of address.
    pub segments: Vec<Segment>,
    /// Every name that has an address: those of the linker, functions and static variables.
    pub labels: Vec<Label>,
    /// They do not overlap.
    pub functions: Vec<Function>,
    /// They do not overlap.
    pub lines: Vec<Line>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Map,
    Borland,
    CodeView,
    Coff,
    Watcom,
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Map => "map",
            Self::Borland => "Borland",
            Self::CodeView => "CodeView",
            Self::Coff => "COFF",
            Self::Watcom => "Watcom",
        })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    #[default]
    C,
    Cpp,
    /// Names match in any letter case.
    Pascal,
    Assembly,
    Basic,
    Fortran,
}

impl Language {
    /// For the formats that do not say.
    pub(crate) fn of_file(path: &str) -> Self {
        match path.rsplit('.').next().unwrap_or_default().to_ascii_lowercase().as_str() {
            "asm" | "s" => Self::Assembly,
            "pas" => Self::Pascal,
            "bas" => Self::Basic,
            "for" | "f" | "f77" => Self::Fortran,
            "cpp" | "cxx" | "cc" => Self::Cpp,
            _ => Self::C,
        }
    }
}

/// An object file or a Pascal unit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Module {
    pub name: String,
    pub language: Language,
    /// Where its code is.
    pub code: Vec<Span>,
}

/// A segment as a map lists it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// Its own name, for addresses that no other label covers.
    pub label: Label,
    pub size: u32,
    /// Such as `CODE`, `DATA` or `STACK`.
    pub class: String,
}

impl Segment {
    pub const fn span(&self) -> Span {
        Span { start: self.label.address, size: self.size }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub name: String,
    pub address: Address,
}

/// A run of code that one line of source made. A line may have several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    pub span: Span,
    /// An index into [`DebugInfo::files`].
    pub file: usize,
    pub number: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Function {
    /// As in the source, without the underscore that the linker sees.
    pub name: String,
    pub span: Span,
    /// An index into [`DebugInfo::modules`].
    pub module: usize,
    pub is_far: bool,
    pub frame: Frame,
    /// Bytes from the start to where the frame is built and the arguments are in their places.
    pub prologue_size: u32,
    pub returns: TypeId,
    /// In the order of the source.
    pub parameters: Vec<Variable>,
    pub locals: Vec<Variable>,
    /// Inner blocks, each after those that enclose it.
    pub scopes: Vec<Scope>,
    /// The start of the Pascal routine that this one is declared in. That routine's frame pointer
    /// is the word just above this one's return address.
    pub enclosing: Option<Address>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Frame {
    /// BP, or EBP in 32-bit code, points at the caller's, with the return address above it.
    #[default]
    Linked,
    /// No variable is known to be in a frame, and the function may leave BP alone.
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scope {
    pub span: Span,
    pub locals: Vec<Variable>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    pub name: String,
    pub ty: TypeId,
    pub place: Place,
}

/// A variable or constant outside all functions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Global {
    pub variable: Variable,
    /// The module that defines it, if that is known.
    pub module: Option<usize>,
    /// Only that module sees it.
    pub is_static: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Static(Address),
    /// Not relocated, as a Pascal `absolute $40:$17`.
    Absolute {
        segment: u16,
        offset: u16,
    },
    /// Bytes from the frame pointer.
    Frame(i32),
    Register(Register),
    /// A long or a far pointer in two 16-bit registers.
    Pair {
        high: Register,
        low: Register,
    },
    Constant(i64),
}

/// The variable's type says how much of the register it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Register {
    /// Numbered as in instructions: AX, CX, DX, BX, SP, BP, SI, DI.
    General(u8),
    /// AH, CH, DH, BH.
    HighByte(u8),
    /// ES, CS, SS, DS, FS, GS.
    Segment(u8),
}
