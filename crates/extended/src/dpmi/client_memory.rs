//! Reaching a client's memory through its selectors, and its stack.

use rundos_cpu::{Exception, FarPtr32, Segment};

use super::Host;
use super::error::{DpmiError, DpmiResult};

/// A linear address, and how many bytes from there on lie within the segment.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: u32,
    pub length: u32,
}

impl Host<'_> {
    /// As much of `length` bytes as the client could reach. A bad pointer reaches none.
    pub(super) fn span(&self, at: FarPtr32, length: u32) -> Span {
        let descriptor = self.cpu().descriptor(at.segment).unwrap_or_default();
        let last = match descriptor.is_expand_down() {
            true if descriptor.is_big() => u32::MAX,
            true => u16::MAX.into(),
            false => descriptor.limit(),
        };
        let is_valid =
            descriptor.is_present() && !descriptor.is_system() && descriptor.contains(at.offset, 1);
        let room = if is_valid { (last - at.offset).saturating_add(1) } else { 0 };
        Span { start: descriptor.base().wrapping_add(at.offset), length: length.min(room) }
    }

    pub(super) fn whole_span(&self, at: FarPtr32, length: usize) -> DpmiResult<u32> {
        let span = self.span(at, length as u32);
        if span.length as usize == length {
            Ok(span.start)
        } else {
            Err(DpmiError::BadValue.into())
        }
    }

    pub(super) fn read_client<const N: usize>(&self, at: FarPtr32) -> DpmiResult<[u8; N]> {
        let mut bytes = [0; N];
        self.memory().read(self.whole_span(at, N)?, &mut bytes);
        Ok(bytes)
    }

    pub(super) fn write_client(&mut self, at: FarPtr32, bytes: &[u8]) -> DpmiResult {
        let start = self.whole_span(at, bytes.len())?;
        self.memory_mut().write(start, bytes);
        Ok(())
    }

    pub(super) fn read_span(&mut self, span: Span) -> Vec<u8> {
        let mut bytes = vec![0; span.length as usize];
        self.pc.read_as_processor(span.start, &mut bytes);
        bytes
    }

    /// An offset or a count, of which a 16-bit client gives only the low half.
    pub(super) fn sized(&self, value: u32) -> u32 {
        if self.client().is_wide { value } else { value & 0xFFFF }
    }

    /// Whether the host's frames on the present stack have doublewords.
    fn has_wide_frames(&self) -> bool {
        self.cpu().is_protected() && self.client().is_wide
    }

    /// Pushes values so that the first is on top. On a fault the stack pointer stays as it was.
    pub(super) fn push(&mut self, values: &[u32]) -> Result<(), Exception> {
        let wide = self.has_wide_frames();
        self.on_stack(|host| values.iter().rev().try_for_each(|&v| host.cpu_mut().push(wide, v)))
    }

    pub(super) fn pop<const N: usize>(&mut self) -> Result<[u32; N], Exception> {
        self.pop_sized(self.has_wide_frames())
    }

    pub(super) fn pop_sized<const N: usize>(&mut self, wide: bool) -> Result<[u32; N], Exception> {
        self.on_stack(|host| {
            let mut values = [0; N];
            for value in &mut values {
                *value = host.cpu_mut().pop(wide)?;
            }
            Ok(values)
        })
    }

    fn on_stack<T>(
        &mut self,
        action: impl FnOnce(&mut Self) -> Result<T, Exception>,
    ) -> Result<T, Exception> {
        let stack = self.regs().ss_esp();
        self.cpu_mut().load_segment(Segment::Ss, stack.segment)?;
        action(self).inspect_err(|_| self.regs_mut().set_esp(stack.offset))
    }
}
