//! The shell's variables. They live in its environment block, where programs may edit them.

use rundos_cpu::FarPtr;
use rundos_dos::MAX_ENVIRONMENT;
use rundos_dos::tables::{Mcb, Psp};
use rundos_roms::CodePage;

use crate::dos::Dos;
use crate::failure::{Recover, Result};

/// Room left for programs that add variables in place.
const SPARE: usize = 256;
const NO_SPACE: &str = "Out of environment space";

/// A copy of the block: `NAME=VALUE` strings, each ended by a NUL.
#[derive(Clone)]
pub struct Environment(Vec<u8>, CodePage);

/// The segment and size of a process's block.
fn block(dos: &Dos, owner: Psp) -> (u16, usize) {
    match dos.get(owner.environment()) {
        0 => (0, 0),
        segment => (segment, usize::from(dos.get(Mcb::of_block(segment).size())) * 16),
    }
}

/// Gives a process a larger block, and returns its segment.
fn enlarge(dos: &mut Dos, owner: Psp, old: u16, size: usize) -> Result<u16> {
    // Some programs look for the master environment right after the root process.
    let stays = old != 0 && dos.resize(old, size).optional()?.is_some();
    let segment = if stays { old } else { dos.allocate(size).or_say(NO_SPACE)? };
    if !stays && old != 0 {
        dos.free(old).optional()?;
    }
    dos.set(Mcb::of_block(segment).owner(), owner.0);
    dos.set(owner.environment(), segment);
    Ok(segment)
}

impl Environment {
    pub fn of(dos: &mut Dos, owner: Psp) -> Result<Self> {
        dos.once(|dos| {
            let (segment, size) = block(dos, owner);
            let bytes = dos.bytes_at(FarPtr::new(segment, 0), size.min(MAX_ENVIRONMENT));
            let strings = bytes.split_inclusive(|&byte| byte == 0);
            let whole = strings.take_while(|string| string.len() > 1 && string.ends_with(&[0]));
            Ok(Self(whole.flatten().copied().collect(), dos.first_page()))
        })
    }

    pub fn strings(&self) -> impl Iterator<Item = &[u8]> {
        self.0.split(|&byte| byte == 0).filter(|string| !string.is_empty())
    }

    pub fn get(&self, name: impl AsRef<[u8]>) -> Option<&[u8]> {
        self.strings().find_map(|string| value_of(string, name.as_ref(), self.1))
    }

    /// The block as DOS has it, with one more string if that is given.
    pub fn block_with(&self, string: Option<&[u8]>) -> Vec<u8> {
        [&self.0[..], string.unwrap_or_default(), &[0, 0]].concat()
    }

    /// An empty value removes the variable.
    pub fn set(dos: &mut Dos, owner: Psp, name: &[u8], value: &[u8]) -> Result<()> {
        let old = Self::of(dos, owner)?;
        let added = [name, b"=", value].concat();
        let others = old.strings().filter(|string| value_of(string, name, old.1).is_none());
        let strings = others.chain((!value.is_empty()).then_some(&added[..]));
        Self(strings.flat_map(|string| [string, &[0]].concat()).collect(), old.1)
            .store(dos, owner, 0)
    }

    /// Moves to a larger block if the variables, or `wanted` bytes, need one.
    pub fn store(&self, dos: &mut Dos, owner: Psp, wanted: usize) -> Result<()> {
        let bytes = self.block_with(None);
        if bytes.len() > MAX_ENVIRONMENT {
            return Err(format!("{NO_SPACE}: the limit is 32 KiB").as_str().into());
        }
        dos.once(|dos| {
            let (old, size) = dos.once(|dos| Ok(block(dos, owner)))?;
            let is_too_small = size < bytes.len().max(wanted);
            let ample = wanted.max(bytes.len() + SPARE);
            let segment = if is_too_small { enlarge(dos, owner, old, ample)? } else { old };
            dos.guest.memory().write(FarPtr::new(segment, 0).linear(), &bytes);
            Ok(())
        })
    }

    /// Makes room when the shell starts, before resident programs come to lie around the block.
    pub fn reserve(dos: &mut Dos, owner: Psp, size: usize) -> Result<()> {
        let environment = Self::of(dos, owner)?;
        environment.store(
            dos,
            owner,
            size.clamp(environment.0.len().min(MAX_ENVIRONMENT - SPARE) + SPARE, MAX_ENVIRONMENT),
        )
    }
}

fn value_of<'s>(string: &'s [u8], name: &[u8], page: CodePage) -> Option<&'s [u8]> {
    let (own, rest) = string.split_at_checked(name.len())?;
    rest.strip_prefix(b"=").filter(|_| page.ascii_lower(own) == page.ascii_lower(name))
}
