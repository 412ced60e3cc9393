//! The rules of sharing modes and record locks.

use std::ops::Range;

use bitflags::bitflags;

use crate::{Access, FsError, FsResult, IfExists, OpenOptions, Sharing};

bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Rights: u8 {
        const READ = 1;
        const WRITE = 2;
    }
}

/// What one open does with a file, and what it forbids the others to do.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub uses: Rights,
    pub denies: Rights,
    /// It has a sharing mode, so its program counts on SHARE to keep the file where it is.
    pub is_shared: bool,
    pub empties: bool,
}

impl Claim {
    pub fn of(options: &OpenOptions) -> Self {
        let mut uses = match options.access {
            Access::Read => Rights::READ,
            Access::Write => Rights::WRITE,
            Access::ReadWrite => Rights::all(),
        };
        if options.if_exists == IfExists::Replace {
            uses |= Rights::WRITE;
        }
        let denies = match options.sharing {
            // Programs that use this mode were written for a DOS without SHARE.
            Sharing::Compatibility | Sharing::DenyNone => Rights::empty(),
            Sharing::DenyAll => Rights::all(),
            Sharing::DenyWrite => Rights::WRITE,
            Sharing::DenyRead => Rights::READ,
        };
        let is_shared = options.sharing != Sharing::Compatibility;
        Self { uses, denies, is_shared, empties: options.if_exists == IfExists::Replace }
    }

    pub fn conflicts_with(self, other: Self) -> bool {
        self.uses.intersects(other.denies) || self.denies.intersects(other.uses)
    }
}

pub fn span(start: u32, length: usize) -> Range<u64> {
    u64::from(start)..u64::from(start) + length as u64
}

/// The regions that one handle has locked.
#[derive(Default)]
pub struct Regions(Vec<Range<u64>>);

impl Regions {
    const MAX: usize = 4096;

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn overlap(&self, region: &Range<u64>) -> bool {
        self.0.iter().any(|own| own.start.max(region.start) < own.end.min(region.end))
    }

    pub fn add(&mut self, region: Range<u64>) -> FsResult<()> {
        if self.overlap(&region) || self.0.len() == Self::MAX {
            return Err(FsError::LockViolation);
        }
        self.0.push(region);
        Ok(())
    }

    /// A region is unlocked exactly as it was locked.
    pub fn remove(&mut self, region: &Range<u64>) -> FsResult<()> {
        let index = self.0.iter().position(|own| own == region).ok_or(FsError::LockViolation)?;
        self.0.swap_remove(index);
        Ok(())
    }
}
