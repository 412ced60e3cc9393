//! Small calls that read or set one thing about the system.

use rundos_cpu::FarPtr;

use crate::runtime::Dos;
use crate::tables::{Field, ListOfLists, SwapArea};
use crate::{DosError, DosResult};

const MICROSOFT: u16 = 0xFF00;

impl Dos<'_> {
    pub(crate) fn set_dta(&mut self, dta: FarPtr) -> DosResult<()> {
        self.set(SwapArea::THE.dta(), dta);
        Ok(())
    }

    pub(crate) fn get_dta(&mut self) -> DosResult<FarPtr> {
        Ok(self.get(SwapArea::THE.dta()))
    }

    pub(crate) fn set_vector(&mut self, vector: u8, handler: FarPtr) -> DosResult<()> {
        self.set(Field::vector(vector), handler);
        Ok(())
    }

    pub(crate) fn get_vector(&mut self, vector: u8) -> DosResult<FarPtr> {
        Ok(self.get(Field::vector(vector)))
    }

    pub(crate) fn set_verify(&mut self, on: u8) -> DosResult<()> {
        self.kernel_mut().system.verify = on & 1;
        Ok(())
    }

    pub(crate) fn get_verify(&mut self) -> DosResult<u8> {
        Ok(self.kernel().system.verify)
    }

    /// From version 5 the answer is in the PSP, where SETVER and its like change it.
    pub(crate) fn get_version(&mut self, request: u8) -> DosResult<(u8, u8, u16, u16)> {
        let version = self.config().version;
        if version.major < 5 {
            return Ok((version.major, version.minor, MICROSOFT, 0));
        }
        let [major, minor] = match self.get(self.psp().version()) {
            [0, _] => [version.major, version.minor],
            own => own,
        };
        Ok((major, minor, if request == 1 { 0 } else { MICROSOFT }, 0))
    }

    pub(crate) fn get_true_version(&mut self) -> DosResult<(u8, u8, u16)> {
        match self.config().version {
            version if version.major < 5 => Err(DosError::InvalidFunction.into()),
            version => Ok((version.major, version.minor, 0)),
        }
    }

    pub(crate) fn get_break(&mut self) -> DosResult<u8> {
        Ok(self.get(SwapArea::THE.check_break()))
    }

    pub(crate) fn set_break(&mut self, on: u8) -> DosResult<()> {
        self.swap_break(on).map(drop)
    }

    pub(crate) fn swap_break(&mut self, on: u8) -> DosResult<u8> {
        let was = self.get_break();
        self.set(SwapArea::THE.check_break(), on & 1);
        was
    }

    pub(crate) fn get_boot_drive(&mut self) -> DosResult<u8> {
        Ok(self.get(ListOfLists::THE.boot_drive()))
    }

    pub(crate) fn get_indos(&mut self) -> DosResult<FarPtr> {
        Ok(SwapArea::THE.in_dos().address())
    }

    pub(crate) fn get_list_of_lists(&mut self) -> DosResult<FarPtr> {
        Ok(ListOfLists::THE.0)
    }

    pub(crate) fn get_swap_area(&mut self) -> DosResult<(FarPtr, u16, u16)> {
        Ok((SwapArea::THE.0, SwapArea::SIZE, SwapArea::SIZE))
    }

    pub(crate) fn get_switch_char(&mut self) -> DosResult<u8> {
        Ok(self.kernel().system.switch_char)
    }

    pub(crate) fn set_switch_char(&mut self, switch: u8) -> DosResult<()> {
        if self.config().version.major < 5 {
            self.kernel_mut().system.switch_char = switch;
        }
        Ok(())
    }

    pub(crate) fn get_device_availability(&mut self) -> DosResult<u8> {
        Ok(0xFF)
    }

    /// For the calls that DOS accepts and ignores.
    pub(crate) fn ignored(&mut self) -> DosResult<()> {
        Ok(())
    }

    pub(crate) fn get_extended_error(&mut self) -> DosResult<(u16, u8, u8, u8)> {
        let area = SwapArea::THE;
        let pointer = self.get(area.error_pointer());
        self.regs.set_es(pointer.segment);
        self.regs.set_di(pointer.offset);
        let details = [area.error_class(), area.error_action(), area.error_locus()];
        let [class, action, locus] = details.map(|field| self.get(field));
        Ok((self.get(area.error()), class, action, locus))
    }

    /// The block holds AX, BX, CX, DX, SI, DI, DS and ES as function 59h is to return them.
    pub(crate) fn set_extended_error(&mut self, block: FarPtr) -> DosResult<()> {
        let (area, words) = (SwapArea::THE, self.read_words(block, 8));
        self.set(area.error(), words[0]);
        self.set(area.error_class(), (words[1] >> 8) as u8);
        self.set(area.error_action(), words[1] as u8);
        self.set(area.error_locus(), (words[2] >> 8) as u8);
        self.set(area.error_pointer(), FarPtr::new(words[7], words[5]));
        Ok(())
    }

    pub(crate) fn get_machine_name(&mut self, buffer: FarPtr) -> DosResult<u16> {
        self.write_bytes(buffer, &[&self.kernel().system.machine_name[..], &[0]].concat());
        Ok(self.kernel().system.machine_number)
    }

    pub(crate) fn set_machine_name(&mut self, name: FarPtr, number: u16) -> DosResult<()> {
        self.kernel_mut().system.machine_name = self.get(Field::at(name));
        self.kernel_mut().system.machine_number = number;
        Ok(())
    }

    pub(crate) fn network(&mut self) -> DosResult<()> {
        log::warn!("INT 21h AX={:04X} needs a network redirector", self.regs.ax());
        Err(DosError::InvalidFunction.into())
    }
}
