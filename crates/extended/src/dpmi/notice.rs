//! What the host tells an observer.

use rundos_cpu::FarPtr32;
use rundos_dos::DpmiNotice;

use super::Host;
use super::functions::function_names;

/// The name of each notice that there can be.
pub fn dpmi_notice_names() -> impl Iterator<Item = &'static str> {
    function_names().chain(["enter", "leave", "callback", "exception", "raw_switch"])
}

pub type Values = Vec<(&'static str, u32)>;

#[derive(Clone, Default)]
pub struct Notice {
    pub name: &'static str,
    pub function: Option<u16>,
    pub caller: FarPtr32,
    pub arguments: Values,
    pub results: Values,
    pub error: Option<u16>,
}

impl Notice {
    pub fn borrowed(&self) -> DpmiNotice<'_> {
        DpmiNotice {
            name: self.name,
            function: self.function,
            caller: (self.caller.segment, self.caller.offset),
            arguments: &self.arguments,
            results: &self.results,
            error: self.error,
        }
    }
}

impl Host<'_> {
    /// Tells of something other than a call to INT 31h, at the present instruction.
    pub(super) fn note(&mut self, name: &'static str, arguments: &[(&'static str, u32)]) {
        let (caller, arguments) = (self.regs().cs_eip(), arguments.to_vec());
        self.notices.push(Notice { name, caller, arguments, ..Notice::default() });
    }
}
