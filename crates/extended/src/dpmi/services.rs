//! What the host says of itself, the coprocessor, and the "MS-DOS" extension.

use rundos_cpu::{FarPtr32, Flag, Memory, Model, Registers};

use super::error::{DpmiError, DpmiResult, require};
use super::ldt::LDT_ALIAS;
use super::stubs::Stub;
use super::{Host, Step};

/// The function of INT 2Fh that asks for an extension by name.
pub const VENDOR_CHECK: u16 = 0x168A;
/// 0.90: the major number in the high byte.
pub const VERSION: u16 = 90;
/// Says that DOS calls are translated.
const MS_DOS: &[u8; 7] = b"MS-DOS\0";
/// Says that a host of version 0.90 has functions 0504h to 0507h. Borland's 32RTM asks.
const VIRTUAL_SUPPORT: &[u8; 16] = b"VIRTUAL SUPPORT\0";
const EXTENSION_VERSION: u16 = 0x0100;
/// The first vectors of the two interrupt controllers.
const CONTROLLERS: u16 = 0x0870;

pub fn processor_type(model: Model) -> u8 {
    match model {
        Model::I586 => 5,
        Model::I486 => 4,
        _ => 3,
    }
}

fn names_extension(text: &[u8]) -> bool {
    text.starts_with(MS_DOS) || text.starts_with(VIRTUAL_SUPPORT)
}

/// [`VENDOR_CHECK`] in real mode. Returns whether DS:SI names an extension that the host has.
pub fn describe_extension(regs: &mut Registers, memory: &Memory) -> bool {
    let is_known = memory.read_vec(regs.ds_si().linear(), VIRTUAL_SUPPORT.len()) == VIRTUAL_SUPPORT;
    if is_known {
        regs.set_al(0);
        regs.set_es_di(Stub::VendorEntry.real());
    }
    is_known
}

impl Host<'_> {
    pub(super) fn get_version(&mut self) -> DpmiResult<(u16, u16, u8, u16)> {
        // The other bits would promise true real mode and virtual memory.
        const IS_32_BIT_HOST: u16 = 1;
        Ok((VERSION, IS_32_BIT_HOST, processor_type(self.cpu().model()), CONTROLLERS))
    }

    pub(super) fn get_capabilities(&mut self, buffer: FarPtr32) -> DpmiResult<(u16, u16, u16)> {
        const RESTARTABLE_EXCEPTIONS: u16 = 2;
        const ZEROED_MEMORY: u16 = 0x10;
        self.write_client(buffer, b"\x01\x00rundos\0")?;
        Ok((RESTARTABLE_EXCEPTIONS | ZEROED_MEMORY, 0, 0))
    }

    pub(super) fn get_vendor_entry(&mut self, name: FarPtr32) -> DpmiResult<FarPtr32> {
        let span = self.span(name, VIRTUAL_SUPPORT.len() as u32);
        require(names_extension(&self.read_span(span)), DpmiError::Unsupported)?;
        Ok(Stub::VendorEntry.protected())
    }

    /// Function 0 gives the extension's version, and 0100h a selector for the LDT.
    pub(super) fn vendor_call(&mut self) -> Step {
        let answer = match self.regs().ax() {
            0 => Some(EXTENSION_VERSION),
            0x100 if self.cpu().is_protected() => Some(LDT_ALIAS),
            _ => None,
        };
        let regs = self.regs_mut();
        regs.set_ax(answer.unwrap_or(regs.ax()));
        regs.set_flag(Flag::Carry, answer.is_none());
        self.far_return()
    }

    pub(super) fn get_coprocessor_status(&mut self) -> DpmiResult<u16> {
        const IS_FITTED: u16 = 4;
        let kind = u16::from(processor_type(self.cpu().model()).min(4));
        let fitted = if self.cpu().fpu().is_some() { kind << 4 | IS_FITTED } else { 0 };
        Ok(fitted | u16::from(self.client().coprocessor_bits))
    }

    pub(super) fn set_coprocessor_emulation(&mut self, bits: u16) -> DpmiResult {
        const USES_COPROCESSOR: u16 = 1;
        const EMULATES: u16 = 2;
        require(bits <= USES_COPROCESSOR | EMULATES, DpmiError::BadValue)?;
        require(bits != USES_COPROCESSOR || self.cpu().fpu().is_some(), DpmiError::BadRequest)?;
        self.client_mut().coprocessor_bits = bits as u8;
        self.cpu_mut().set_coprocessor_bits(bits as u8);
        Ok(())
    }

    /// Functions that cannot be done without paging.
    pub(super) fn needs_paging(&mut self) -> DpmiResult {
        Err(DpmiError::Unsupported.into())
    }
}
