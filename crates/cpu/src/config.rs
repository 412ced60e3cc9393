//! Which processor to be, and how to run it.

use std::fmt;

/// A processor generation. Later ones compare greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Model {
    I8086,
    I186,
    I286,
    #[default]
    I386,
    I486,
    I586,
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::I8086 => "8086",
            Self::I186 => "186",
            Self::I286 => "286",
            Self::I386 => "386",
            Self::I486 => "486",
            Self::I586 => "586",
        })
    }
}

/// How guest code runs. A guest cannot tell the engines apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Engine {
    Interpreter,
    /// Translates hot code to x86-64. Interprets where the host does not allow that.
    Translator,
}

impl Engine {
    /// The fastest engine on this host.
    pub const fn fastest() -> Self {
        if cfg!(all(target_arch = "x86_64", target_os = "linux")) {
            Self::Translator
        } else {
            Self::Interpreter
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CpuConfig {
    pub model: Model,
    /// Whether a coprocessor is fitted.
    pub fpu: bool,
    pub engine: Engine,
}

impl Default for CpuConfig {
    fn default() -> Self {
        Self { model: Model::default(), fpu: true, engine: Engine::fastest() }
    }
}

/// How eagerly code is cached and translated. Tests vary it; a guest cannot tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuning {
    /// How often a block is interpreted before it is translated.
    pub warm_up: u16,
    /// Instructions before the first translation, as the smallest jobs would not earn it back.
    pub head_start: u64,
    /// The most instructions in a block. With zero, nothing is cached.
    pub block_length: u8,
}

impl Default for Tuning {
    fn default() -> Self {
        // The tests' programs are short, and should reach the translator all the same.
        let head_start = if cfg!(debug_assertions) { 0 } else { 250_000 };
        Self { warm_up: 24, head_start, block_length: crate::cache::BLOCK_LENGTH }
    }
}
