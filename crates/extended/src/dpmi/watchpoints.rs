//! Functions 0B00h to 0B03h: what the debug registers do, done with the processor's watchpoints.

use std::ops::Range;

use rundos_cpu::{Access, Exception, Stop, Watchpoint};
use rundos_dos::StopReason;

use super::Host;
use super::client::ClientId;
use super::error::{DpmiError, DpmiResult, require};
use super::exceptions::DEBUG;

const DEBUG_REGISTERS: usize = 4;

pub type Watchpoints = [Option<Watch>; DEBUG_REGISTERS];

#[derive(Clone)]
pub struct Watch {
    owner: ClientId,
    range: Range<u32>,
    /// None for one that waits for an instruction.
    accesses: &'static [Access],
    was_hit: bool,
}

impl Watch {
    fn watchpoints(&self) -> impl Iterator<Item = Watchpoint> {
        self.accesses.iter().map(|&access| Watchpoint { range: self.range.clone(), access })
    }
}

fn remove_one<T: PartialEq>(list: &mut Vec<T>, item: &T) {
    if let Some(at) = list.iter().position(|other| other == item) {
        list.remove(at);
    }
}

impl Host<'_> {
    pub(super) fn set_watchpoint(&mut self, address: u32, kind_and_size: u16) -> DpmiResult<u16> {
        let (accesses, size): (&[Access], u8) = match kind_and_size.to_be_bytes() {
            [0, _] => (&[], 1),
            [1, size @ (1 | 2 | 4)] => (&[Access::Write], size),
            [2, size @ (1 | 2 | 4)] => (&[Access::Write, Access::Read], size),
            _ => return Err(DpmiError::BadValue.into()),
        };
        require(address.is_multiple_of(size.into()), DpmiError::BadAddress)?;
        let end = address.checked_add(size.into()).ok_or(DpmiError::BadAddress)?;
        let handle = self.dpmi.watchpoints.iter().position(Option::is_none);
        let handle = handle.ok_or(DpmiError::NoHandle)?;
        let watch =
            Watch { owner: self.client().id, range: address..end, accesses, was_hit: false };
        let control = self.cpu_mut().debug_mut();
        control.watchpoints.extend(watch.watchpoints());
        control.breakpoints.extend(accesses.is_empty().then_some(address));
        self.dpmi.watchpoints[handle] = Some(watch);
        Ok(handle as u16)
    }

    fn watch(&mut self, handle: u16) -> DpmiResult<&mut Watch> {
        let slot = self.dpmi.watchpoints.get_mut(usize::from(handle));
        Ok(slot.and_then(Option::as_mut).ok_or(DpmiError::BadHandle)?)
    }

    pub(super) fn clear_watchpoint(&mut self, handle: u16) -> DpmiResult {
        let watch = self.watch(handle)?.clone();
        self.dpmi.watchpoints[usize::from(handle)] = None;
        let control = self.cpu_mut().debug_mut();
        watch.watchpoints().for_each(|own| remove_one(&mut control.watchpoints, &own));
        if watch.accesses.is_empty() {
            remove_one(&mut control.breakpoints, &watch.range.start);
        }
        Ok(())
    }

    pub(super) fn clear_watchpoints_of(&mut self, owner: ClientId) {
        for handle in 0..DEBUG_REGISTERS as u16 {
            if self.watch(handle).is_ok_and(|watch| watch.owner == owner) {
                self.clear_watchpoint(handle).ok();
            }
        }
    }

    pub(super) fn get_watchpoint_state(&mut self, handle: u16) -> DpmiResult<u16> {
        Ok(self.watch(handle)?.was_hit.into())
    }

    pub(super) fn reset_watchpoint(&mut self, handle: u16) -> DpmiResult {
        self.watch(handle).map(|watch| watch.was_hit = false)
    }

    /// Returns whether the stop was for a client, and not for the user's debugger.
    pub(super) fn debug_stop(&mut self, stop: Stop) -> Result<bool, StopReason> {
        let (address, access) = match stop {
            Stop::Breakpoint => (self.cpu().linear_ip(), None),
            Stop::Watchpoint(hit) => (hit.address, Some(hit.access)),
            _ => return Ok(false),
        };
        let mut any_hit = false;
        for watch in self.dpmi.watchpoints.iter_mut().flatten() {
            let is_hit = watch.range.contains(&address)
                && access.map_or(watch.accesses.is_empty(), |kind| watch.accesses.contains(&kind));
            watch.was_hit |= is_hit;
            any_hit |= is_hit;
        }
        if any_hit && self.cpu().is_protected() {
            self.raise(Exception { vector: DEBUG, error_code: 0 })?;
        }
        Ok(any_hit)
    }
}
