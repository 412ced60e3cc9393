//! The instructions that examine selectors, and far transfers through descriptors.

use super::{Careful, Exec, Outcome};
use crate::descriptor::RING;
use crate::op::{Form, Op, Protection, Segment, Width, vector};
use crate::{Descriptor, Exception, FarPtr32, Flag};

// Sets of system descriptors, by a bit for each type.
const TASKS: u16 = 1 << 1 | 1 << 3 | 1 << 9 | 1 << 11;
const LOCAL_TABLE: u16 = 1 << 2;
const CALL_GATES: u16 = 1 << 4 | 1 << 12;
const TASK_GATE: u16 = 1 << 5;

/// Stands for [`crate::Supervisor::Privileged`] on the way out of an instruction.
pub const PRIVILEGED: Exception = Exception::new(u8::MAX);

fn is_among(descriptor: Descriptor, types: u16) -> bool {
    descriptor.is_system() && types >> descriptor.system_type() & 1 != 0
}

/// A far target that has passed its checks.
#[derive(Clone, Copy)]
pub struct Destination {
    pub at: FarPtr32,
    pub descriptor: Descriptor,
    /// The size of what a call pushes, which a gate decides for itself.
    pub width: Width,
}

impl Exec<'_, Careful<'_>> {
    fn code_at(&self, at: FarPtr32, width: Width) -> Outcome<Destination> {
        let descriptor = self.cpu.check_selector(Segment::Cs, at.segment)?;
        if at.offset > descriptor.limit() {
            return Err(Exception::new(vector::SEGMENT_OVERRUN));
        }
        Ok(Destination { at: FarPtr32::new(at.segment | RING, at.offset), descriptor, width })
    }

    pub fn return_destination(&self, at: FarPtr32, width: Width) -> Outcome<Destination> {
        if at.segment & RING != RING {
            return Err(Exception::about(vector::SEGMENT_OVERRUN, at.segment));
        }
        self.code_at(at, width)
    }

    /// Where a far jump or call leads.
    pub fn far_destination(&self, at: FarPtr32, width: Width) -> Outcome<Destination> {
        let leads_on = |&found: &Descriptor| is_among(found, CALL_GATES | TASKS | TASK_GATE);
        let Some(gate) = self.cpu.descriptor(at.segment).filter(leads_on) else {
            return self.code_at(at, width);
        };
        if !gate.is_visible() {
            return Err(Exception::about(vector::SEGMENT_OVERRUN, at.segment));
        }
        if !gate.is_present() {
            return Err(Exception::about(vector::NOT_PRESENT, at.segment));
        }
        let selector = (gate.0 >> 16) as u16;
        let inner = |code: Descriptor| code.is_code() && !code.is_visible();
        if !is_among(gate, CALL_GATES) || self.cpu.descriptor(selector).is_some_and(inner) {
            return Err(PRIVILEGED);
        }
        let width = Width::of(gate.system_type() & 8 != 0);
        let offset = gate.0 as u32 & 0xFFFF | ((gate.0 >> 48) as u32) << 16;
        self.code_at(FarPtr32::new(selector, offset & width.mask()), width)
    }

    pub fn protection(&mut self, op: &Op, form: Form, kind: Protection) -> Outcome {
        let word = Form { width: Width::Word, ..form };
        let succeeded = match kind {
            Protection::StoreLocalTable => {
                return self.store_word(op, form, self.cpu.tables.ldt_selector.into());
            }
            Protection::StoreTask => {
                return self.store_word(op, form, self.cpu.tables.task_selector.into());
            }
            Protection::AdjustPrivilege => {
                let (selector, ring) = (self.destination(op, word)?, u32::from(RING));
                let wanted = self.source(op, word)? & ring;
                let raised = selector & ring < wanted;
                if raised {
                    self.write(op, word, selector & !ring | wanted)?;
                }
                raised
            }
            Protection::VerifyRead => self.examine(op, word)?.is_some_and(Descriptor::is_readable),
            Protection::VerifyWrite => self.examine(op, word)?.is_some_and(Descriptor::is_writable),
            Protection::LoadRights | Protection::LoadLimit => {
                let gates = if kind == Protection::LoadRights { CALL_GATES | TASK_GATE } else { 0 };
                let has_it = |&found: &Descriptor| {
                    !found.is_system() || is_among(found, TASKS | LOCAL_TABLE | gates)
                };
                let found = self.examine(op, word)?.filter(has_it);
                if let Some(found) = found {
                    let rights = (found.0 >> 32) as u32 & 0x00FF_FF00;
                    let value = if kind == Protection::LoadRights { rights } else { found.limit() };
                    self.set(form.width, op.dst_reg, value);
                }
                found.is_some()
            }
        };
        self.cpu.status.set(Flag::Zero, succeeded);
        Ok(())
    }

    /// The descriptor that the source selects, if ring 3 may know of it.
    fn examine(&mut self, op: &Op, form: Form) -> Outcome<Option<Descriptor>> {
        let selector = self.source(op, form)? as u16;
        Ok(self.cpu.descriptor(selector).filter(|descriptor| descriptor.is_visible()))
    }
}
