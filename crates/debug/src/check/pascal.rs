//! Finds Turbo Pascal's heap manager, for which the unit System has no names.
//!
//! `GetMem` and `FreeMem` show by how they take their arguments. Each then calls a routine that
//! objects are made or ended by too, with a size in AX and a pointer in BX:CX.

use std::ops::Range;

use super::allocators::Job;

const CALL: u8 = 0xE8;
/// `Release` takes the address of a variable into ES:DI, and then reads from there.
const RELEASE: &[u8] = &[0x8B, 0xDC, 0x36, 0xC4, 0x7F, 0x04];
const THROUGH_ES: u8 = 0x26;
/// The heap manager is no longer.
const LONGEST: usize = 0x400;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Manager {
    /// The code of `GetMem` before and after its call, and that of `FreeMem` before its own.
    get: [&'static [u8]; 2],
    free: &'static [u8],
    /// Sizes are rounded up to this.
    pub grain: u32,
    /// A new block comes back in BX:CX, and not in DX:AX.
    pub returns_in_bx_cx: bool,
    /// How far above its own return address an inner routine has the program's.
    pub depth: u32,
}

/// Those of versions 6 and 7, of 5.5, and of 5.0.
static MANAGERS: [Manager; 3] = [
    Manager {
        get: [&[0x55, 0x8B, 0xEC, 0x8B, 0x46, 0x06], &[0x5D, 0x72, 0x03, 0xCA, 0x02, 0x00]],
        free: &[0x8B, 0x46, 0x06, 0xC4, 0x4E, 0x08, 0x8C, 0xC3],
        grain: 8,
        returns_in_bx_cx: false,
        depth: 4,
    },
    Manager {
        get: [&[0x8B, 0xDC, 0x36, 0x8B, 0x47, 0x04], &[0x72, 0x07, 0x8B, 0xC1, 0x8B, 0xD3]],
        free: &[0x36, 0xC4, 0x4F, 0x06, 0x8C, 0xC3],
        grain: 1,
        returns_in_bx_cx: true,
        depth: 2,
    },
    Manager {
        get: [&[0x55, 0x8B, 0xEC, 0x8B, 0x46, 0x06], &[0x73, 0x1B, 0xA1]],
        free: &[0x26, 0x8B, 0x0D, 0x26, 0x8B, 0x5D, 0x02],
        grain: 1,
        returns_in_bx_cx: true,
        depth: 4,
    },
];

/// By offsets in the program's code.
pub(super) struct Found {
    pub manager: &'static Manager,
    pub routines: Vec<(usize, Job)>,
    /// From `GetMem` to its inner routine. `MemAvail` and `MaxAvail`, which read free blocks, lie here.
    pub outer: Range<usize>,
}

/// Where the call leads that has this code round it.
fn callee(code: &[u8], at: usize, [before, after]: [&[u8]; 2]) -> Option<usize> {
    let [CALL, low, high, rest @ ..] = code[at..].strip_prefix(before)? else { return None };
    let distance = i16::from_le_bytes([*low, *high]).into();
    (code.len() - rest.len()).checked_add_signed(distance).filter(|_| rest.starts_with(after))
}

pub(super) fn find(code: &[u8]) -> Option<Found> {
    let candidates =
        MANAGERS.iter().flat_map(|manager| (0..code.len()).map(move |at| (manager, at)));
    candidates.into_iter().find_map(|(manager, start)| {
        let get = callee(code, start, manager.get).filter(|&get| get < start + LONGEST)?;
        let outer = start..get.min(code.len());
        let free = outer.clone().find_map(|at| callee(code, at, [manager.free, &[]]))?;
        let is_release = |&at: &usize| {
            code[at..].strip_prefix(RELEASE).is_some_and(|rest| rest.first() == Some(&THROUGH_ES))
        };
        let release = outer.clone().find(is_release).map(|at| (at + RELEASE.len(), Job::Release));
        let routines =
            [(get, Job::Allocate), (free, Job::Free)].into_iter().chain(release).collect();
        Some(Found { manager, routines, outer })
    })
}
