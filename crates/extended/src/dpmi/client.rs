//! Clients: how a program finds the host, enters protected mode, and ends.

use rundos_cpu::{Descriptor, FarPtr, FarPtr32, Flag, Model, Protection, Registers};
use rundos_dos::tables::Psp;
use rundos_dos::{Exit, ExitKind};

use super::error::{DpmiError, DpmiResult, Unanswered};
use super::exceptions::Handler;
use super::frames::REAL_STACK;
use super::ldt::{SEGMENT_SIZE, real_segment};
use super::real_hooks::{CTRL_C, Hook};
use super::services::{VERSION, processor_type};
use super::stubs::{EXCEPTIONS, Stub};
use super::translate::BUFFER;
use super::{Host, Step};

/// The function of INT 2Fh that finds the host.
pub const INSTALLATION_CHECK: u16 = 0x1687;
/// More than conventional memory has room for.
pub const CLIENTS: u8 = 48;
/// What a client sets aside for the host: a stack for real mode, then the transfer buffer.
const PRIVATE_PARAGRAPHS: u16 = (REAL_STACK + BUFFER) / 16;
/// CS, DS, SS, the PSP and the environment.
const FIRST_DESCRIPTORS: usize = 5;
pub const PSP_SIZE: u32 = Psp::PARAGRAPHS as u32 * 16;
const MONITOR_COPROCESSOR: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClientId(pub u8);

#[derive(Clone)]
pub struct Client {
    pub id: ClientId,
    pub psp: Psp,
    pub psp_selector: u16,
    /// Whether its offsets, and the frames that it gets, have 32 bits.
    pub is_wide: bool,
    pub is_resident: bool,
    pub private_segment: u16,
    pub vectors: Vec<FarPtr32>,
    pub exceptions: Vec<Handler>,
    /// For each [`Hook`], the real-mode handler that it has displaced.
    pub displaced: [Option<FarPtr>; Hook::ALL.len()],
    pub mouse_handler: FarPtr32,
    /// The disk transfer area, if it was set from protected mode.
    pub dta: Option<FarPtr32>,
    pub coprocessor_bits: u8,
    /// Its pages that fault, while it is the current client.
    pub protections: Vec<Protection>,
}

/// The answer to [`INSTALLATION_CHECK`].
pub fn describe_host(regs: &mut Registers, model: Model) {
    const TAKES_32_BIT_CLIENTS: u16 = 1;
    regs.set_ax(0);
    regs.set_bx(TAKES_32_BIT_CLIENTS);
    regs.set_cl(processor_type(model));
    regs.set_dx(VERSION);
    regs.set_si(PRIVATE_PARAGRAPHS);
    regs.set_es_di(Stub::Enter.real());
}

impl Host<'_> {
    /// The far call that returns in protected mode.
    pub(super) fn enter_client(&mut self) -> Step {
        self.far_return()?;
        let result = self.add_client();
        self.regs_mut().set_flag(Flag::Carry, result.is_err());
        if let Err(Unanswered::Failed(code)) = result {
            self.regs_mut().set_ax(code);
        }
        Ok(())
    }

    fn add_client(&mut self) -> DpmiResult {
        let is_unused = |&id: &ClientId| self.dpmi.clients.iter().all(|client| client.id != id);
        let id = (0..CLIENTS).map(ClientId).find(is_unused).ok_or(DpmiError::NoResource)?;
        if !self.dpmi.has_clients() {
            self.create_tables()?;
            self.dpmi.had_a20 = self.memory().a20();
            self.pc.route_interrupts(true);
        }
        self.dpmi.ldt.find_free(FIRST_DESCRIPTORS).ok_or(DpmiError::NoDescriptor)?;
        let (mut regs, psp) = (*self.regs(), Psp(self.psp));
        let client = self.new_client(id, psp, regs.ax() & 1 == 1, regs.es());
        self.dpmi.clients.push(client);
        self.activate(id);

        let data = |segment| real_segment(segment, Descriptor::DATA);
        regs.set_cs(self.new_descriptor(real_segment(regs.cs(), Descriptor::CODE))?);
        let shares_stack = regs.ds() == regs.ss();
        let size = if self.client().is_wide { Descriptor::BIG } else { 0 };
        let sized = |segment| real_segment(segment, Descriptor::DATA | size);
        regs.set_ds(self.new_descriptor(sized(regs.ds()))?);
        regs.set_ss(if shares_stack { regs.ds() } else { self.new_descriptor(sized(regs.ss()))? });
        regs.set_es(self.new_descriptor(data(psp.0).with_limit(PSP_SIZE - 1))?);
        regs.set_fs(0);
        regs.set_gs(0);
        regs.set_esp(regs.sp().into());
        self.client_mut().psp_selector = regs.es();
        let environment = psp.environment().get(self.memory());
        if environment != 0 {
            let selector = self.new_descriptor(data(environment).with_limit(SEGMENT_SIZE - 1))?;
            psp.environment().set(self.memory_mut(), selector);
        }
        self.update_real_hook(CTRL_C);
        self.continue_in(true, regs);
        let bits = if self.client().is_wide { 32 } else { 16 };
        self.note("enter", &[("psp", psp.0.into()), ("bits", bits)]);
        Ok(())
    }

    /// A resident client of the same width leaves its handlers to those that come later, which is
    /// why it stayed. A parent's handlers are for itself.
    fn new_client(&self, id: ClientId, psp: Psp, is_wide: bool, private_segment: u16) -> Client {
        let mut earlier = self.dpmi.clients.iter().rev();
        let (vectors, exceptions) = match earlier.find(|c| c.is_resident && c.is_wide == is_wide) {
            Some(resident) => (resident.vectors.clone(), resident.exceptions.clone()),
            None => (
                (0..=u8::MAX).map(|vector| Stub::Interrupt(vector).protected()).collect(),
                (0..EXCEPTIONS).map(Handler::of_host).collect(),
            ),
        };
        Client {
            id,
            psp,
            psp_selector: 0,
            is_wide,
            is_resident: false,
            private_segment,
            vectors,
            exceptions,
            displaced: Default::default(),
            mouse_handler: FarPtr32::default(),
            dta: None,
            protections: Vec::new(),
            coprocessor_bits: if self.cpu().fpu().is_some() { MONITOR_COPROCESSOR } else { 0 },
        }
    }

    /// A client lasts as long as its process, in whichever mode that ends. It may run other
    /// processes, and a call that ends one of those still returns, through the PSP.
    pub fn process_ended(&mut self, psp: Psp, exit: Exit) {
        let own = self.dpmi.clients.iter_mut().rev().filter(|client| client.psp == psp);
        if exit.kind == ExitKind::Resident {
            for client in own {
                client.is_resident = true;
                self.dpmi.frames.retain(|frame| frame.client != client.id);
            }
            return;
        }
        for id in own.map(|client| client.id).collect::<Vec<_>>() {
            self.activate(id);
            self.remove_client(id);
            self.note("leave", &[("psp", psp.0.into())]);
        }
    }

    fn remove_client(&mut self, id: ClientId) {
        self.remove_real_hooks();
        self.free_blocks_of(id);
        self.clear_watchpoints_of(id);
        self.dpmi.frames.retain(|frame| frame.client != id);
        for callback in &mut self.dpmi.callbacks {
            callback.take_if(|callback| callback.owner == id);
        }
        let owned = self.dpmi.ldt.selectors().filter(|(_, usage)| usage.owner() == Some(id));
        for (selector, _) in owned.collect::<Vec<_>>() {
            self.release(selector);
        }
        self.dpmi.clients.pop();
        self.apply_protections();
        self.announce_keyboard_hook();
        if !self.dpmi.has_clients() {
            self.remove_tables();
            self.pc.route_interrupts(false);
            self.pc.cpu.memory.set_a20(self.dpmi.had_a20);
        }
    }
}
