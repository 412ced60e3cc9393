//! What plugs into the kernel: the shell, and the memory managers.

use std::any::Any;

use rundos_cpu::FarPtr;
use rundos_pc::{DOS_ROM_OFFSET, Event, Pc, ROM_SEGMENT};

use super::resident::Shell;
use super::{Dos, Machine};
use crate::tables::Psp;
use crate::{Config, DosResult, Exit, MAX_TAIL, StopReason};

pub const EXTENSION_ROM: FarPtr = FarPtr::new(ROM_SEGMENT, DOS_ROM_OFFSET + 0x1000);

#[derive(Clone, Copy)]
pub struct Plugins {
    pub shell: Shell,
    pub extension: &'static dyn Extension,
}

/// Drivers that are written in Rust. All that they know is their [`ExtensionState`], which the
/// machine carries. Their services wait for guest code under the rules of [`super::resident`].
#[allow(unused_variables)]
pub trait Extension: Sync {
    fn new_state(&self, config: &Config) -> Box<dyn ExtensionState>;

    /// Its stubs, for [`EXTENSION_ROM`]: at most 4 KiB.
    fn rom(&self, config: &Config) -> Vec<u8> {
        Vec::new()
    }

    /// Comes once, when DOS's tables are in memory and no guest code has run.
    fn install(&self, dos: &mut Dos) {}

    /// Serves a trap that is not the kernel's: `Stub::Ems`, `Stub::Xms`, or a number with no stub.
    fn trap(&self, dos: &mut Dos, trap: u16) -> DosResult<()> {
        log::warn!("trap {trap:04X} belongs to no service");
        Ok(())
    }

    /// Sees each INT 2Fh before the kernel does. Returns whether it has answered.
    fn multiplex(&self, dos: &mut Dos) -> DosResult<bool> {
        Ok(false)
    }

    /// A process has ended or gone resident, and its parent is about to go on.
    fn process_ended(&self, dos: &mut Dos, psp: Psp, exit: Exit) {}

    /// Sees each event that would end [`Machine::run`], and each routed interrupt. Returns whether
    /// it has dealt with it. It works on the processor's own registers, and cannot wait.
    fn supervise(&self, dos: &mut Dos, event: &Event) -> Result<bool, StopReason> {
        Ok(false)
    }

    /// For a tail that is too long for a PSP: what to put in memory at `segment`, and the short
    /// tail that leads `program` to it. The first does not depend on `segment`.
    fn long_tail(&self, program: &[u8], tail: &[u8], segment: u16) -> Option<(Vec<u8>, Vec<u8>)> {
        None
    }
}

/// An extension's data, which is copied with the machine.
pub trait ExtensionState: Any + Send {
    fn duplicate(&self) -> Box<dyn ExtensionState>;

    /// Its share of the guest memory that it and its copies hold outside the processor's.
    fn paged_bytes(&self) -> usize;
}

impl Clone for Box<dyn ExtensionState> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

/// DOS with no memory manager.
pub struct NoExtension;

impl Extension for NoExtension {
    fn new_state(&self, _: &Config) -> Box<dyn ExtensionState> {
        Box::new(Self)
    }
}

impl ExtensionState for NoExtension {
    fn duplicate(&self) -> Box<dyn ExtensionState> {
        Box::new(Self)
    }

    fn paged_bytes(&self) -> usize {
        0
    }
}

impl Machine {
    /// The extension's state, if it is of this type.
    pub fn extension<T: ExtensionState>(&self) -> Option<&T> {
        (&*self.kernel.extension as &dyn Any).downcast_ref()
    }

    /// As [`Self::extension`], to be changed together with the PC.
    pub fn extension_and_pc<T: ExtensionState>(&mut self) -> Option<(&mut T, &mut Pc)> {
        Some(((&mut *self.kernel.extension as &mut dyn Any).downcast_mut()?, &mut self.pc))
    }
}

impl Dos<'_> {
    pub(crate) fn extension(&self) -> &'static dyn Extension {
        self.kernel().plugins.extension
    }

    /// The first program's tail, as it fits in a PSP.
    pub fn first_tail(&mut self) -> DosResult<Vec<u8>> {
        let (extension, config) = (self.extension(), self.kernel().config.clone());
        if config.tail.len() <= MAX_TAIL {
            return Ok(config.tail.clone());
        }
        let placed_at = |segment| {
            extension.long_tail(&config.program, &config.tail, segment).ok_or_else(|| {
                StopReason::Extension("the arguments need more than 64 KiB; use an @file".into())
            })
        };
        let paragraphs = placed_at(0)?.0.len().div_ceil(16) as u16;
        let segment = self.allocate_for(self.psp().0, paragraphs).or(Err(StopReason::NoRoom))?;
        let (block, tail) = placed_at(segment)?;
        self.write_bytes(FarPtr::new(segment, 0), &block);
        Ok(tail)
    }
}
