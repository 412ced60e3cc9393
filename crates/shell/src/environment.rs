//! The shell's variables. They live in its environment block, where programs may edit them.

use rundos_cpu::FarPtr;
use rundos_dos::MAX_ENVIRONMENT;
use rundos_dos::tables::{Mcb, Psp};

use crate::dos::Dos;
use crate::failure::{Recover, Result};

/// Room left for programs that add variables in place.
const SPARE: usize = 256;
const NO_SPACE: &str = "Out of environment space";

/// A copy of the block: `NAME=VALUE` strings, each ended by a NUL.
#[derive(Clone)]
pub struct Environment(Vec<u8>);

/// The segment and size of a process's block.
fn block(dos: &Dos, owner: Psp) -> (u16, usize) {
    match dos.get(owner.environment()) {
        0 => (0, 0),
        segment => (segment, usize::from(dos.get(Mcb::of_block(segment).size())) * 16),
    }
}

impl Environment {
    pub fn of(dos: &mut Dos, owner: Psp) -> Result<Self> {
        dos.once(|dos| {
            let (segment, size) = block(dos, owner);
            let bytes = dos.bytes_at(FarPtr::new(segment, 0), size.min(MAX_ENVIRONMENT));
            let strings = bytes.split_inclusive(|&byte| byte == 0);
            let whole = strings.take_while(|string| string.len() > 1 && string.ends_with(&[0]));
            Ok(Self(whole.flatten().copied().collect()))
        })
    }

    pub fn strings(&self) -> impl Iterator<Item = &[u8]> {
        self.0.split(|&byte| byte == 0).filter(|string| !string.is_empty())
    }

    pub fn get(&self, name: impl AsRef<[u8]>) -> Option<&[u8]> {
        self.strings().find_map(|string| value_of(string, name.as_ref()))
    }

    /// An empty value removes the variable.
    pub fn set(dos: &mut Dos, owner: Psp, name: &[u8], value: &[u8]) -> Result<()> {
        let old = Self::of(dos, owner)?;
        let added = [name, b"=", value].concat();
        let others = old.strings().filter(|string| value_of(string, name).is_none());
        let strings = others.chain((!value.is_empty()).then_some(&added[..]));
        Self(strings.flat_map(|string| [string, &[0]].concat()).collect()).store(dos, owner, 0)
    }

    /// Moves to a larger block if the variables, or `wanted` bytes, need one.
    pub fn store(&self, dos: &mut Dos, owner: Psp, wanted: usize) -> Result<()> {
        let bytes = [&self.0[..], &[0, 0]].concat();
        if bytes.len() > MAX_ENVIRONMENT {
            return Err(format!("{NO_SPACE}: the limit is 32 KiB").as_str().into());
        }
        dos.once(|dos| {
            let (old, size) = dos.once(|dos| Ok(block(dos, owner)))?;
            let mut segment = old;
            if size < bytes.len().max(wanted) {
                segment = dos.allocate(wanted.max(bytes.len() + SPARE)).or_say(NO_SPACE)?;
                if old != 0 {
                    dos.free(old).optional()?;
                }
                dos.set(Mcb::of_block(segment).owner(), owner.0);
                dos.set(owner.environment(), segment);
            }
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

fn value_of<'s>(string: &'s [u8], name: &[u8]) -> Option<&'s [u8]> {
    let (own, rest) = string.split_at_checked(name.len())?;
    rest.strip_prefix(b"=").filter(|_| own.eq_ignore_ascii_case(name))
}
