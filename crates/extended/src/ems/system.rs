//! EMS functions 59h, 5Bh and 5Dh, which are meant for an operating system.

use rundos_cpu::FarPtr;

use super::calls::{ALL_WINDOWS, SAVED_MAP};
use super::{EmsError, EmsResult};
use crate::pages::PAGE_SIZE;
use crate::{Call, State};

#[derive(Clone, Default)]
pub struct System {
    /// The first caller of function 5Dh gets it.
    key: Option<u32>,
    is_disabled: bool,
    /// Stands in for an alternate set of map registers, of which there are none.
    context_area: FarPtr,
}

impl Call<'_, '_> {
    pub(super) fn system_function(&mut self, function: u8, subfunction: u8) -> EmsResult {
        if function == 0x5D {
            return self.control_access(subfunction);
        }
        let (State { ems, .. }, regs, _) = self.parts();
        match (function, subfunction) {
            _ if ems.system.is_disabled => return Err(EmsError::AccessDenied),
            (0x59, _) => {
                // No alternate sets of map registers, none for DMA, and DMA works as usual.
                let hardware = [(PAGE_SIZE / 16) as u16, 0, SAVED_MAP, 0, 0];
                self.0.write_words(self.0.regs.es_di(), &hardware);
            }
            (_, 0) => {
                regs.set_bl(0);
                regs.set_es_di(ems.system.context_area);
                if regs.es_di() != FarPtr::default() {
                    self.save_map(&ALL_WINDOWS);
                }
            }
            (_, 1 | 4 | 6..=8) if regs.bl() != 0 => return Err(EmsError::NoSuchSets),
            (_, 1) => {
                ems.system.context_area = regs.es_di();
                if regs.es_di() != FarPtr::default() {
                    self.restore_whole_map(self.regs.es_di())?;
                }
            }
            (_, 2) => regs.set_dx(SAVED_MAP),
            (_, 3 | 5) => regs.set_bl(0),
            (_, 4 | 6..=8) => {}
            _ => return Err(EmsError::BadSubfunction),
        }
        Ok(())
    }

    /// Enables or disables these functions, or gives the key back.
    fn control_access(&mut self, subfunction: u8) -> EmsResult {
        let new_key = self.machine.pc.cpu.instructions() as u32;
        let (State { ems, .. }, regs, _) = self.parts();
        let given = u32::from(regs.bx()) << 16 | u32::from(regs.cx());
        match (subfunction, ems.system.key) {
            (3.., _) => return Err(EmsError::BadSubfunction),
            (0 | 1, None) => {
                ems.system.key = Some(new_key);
                regs.set_bx((new_key >> 16) as u16);
                regs.set_cx(new_key as u16);
            }
            (_, key) if key != Some(given) => return Err(EmsError::AccessDenied),
            (2, _) => ems.system.key = None,
            _ => {}
        }
        ems.system.is_disabled = subfunction == 1;
        Ok(())
    }
}
