//! Small calls that read or set one thing about the system.

use rundos_cpu::FarPtr;

use crate::runtime::Dos;
use crate::tables::{Field, ListOfLists, SwapArea};
use crate::{DosError, DosResult, layout};

/// In AL: function 30h is to say in BH whether DOS is in ROM.
const VERSION_FLAGS: u8 = 1;
/// The OEM number, in BH.
const MICROSOFT: u16 = 0xFF00;

impl Dos<'_> {
    /// 1Ah. The disk transfer area takes the results of searches and FCB reads.
    pub(crate) fn set_dta(&mut self, dta: FarPtr) -> DosResult<()> {
        self.set(SwapArea::THE.dta(), dta);
        Ok(())
    }

    /// 2Fh.
    pub(crate) fn get_dta(&mut self) -> DosResult<FarPtr> {
        Ok(self.get(SwapArea::THE.dta()))
    }

    /// 25h.
    pub(crate) fn set_vector(&mut self, vector: u8, handler: FarPtr) -> DosResult<()> {
        self.set(Field::vector(vector), handler);
        if matches!(vector, 0x08 | 0x1C) {
            self.machine.pc.note_timer_hook();
        }
        Ok(())
    }

    /// 35h.
    pub(crate) fn get_vector(&mut self, vector: u8) -> DosResult<FarPtr> {
        Ok(self.get(Field::vector(vector)))
    }

    /// 2Eh.
    pub(crate) fn set_verify(&mut self, on: u8) -> DosResult<()> {
        self.kernel_mut().system.verify = on & 1;
        Ok(())
    }

    /// 54h.
    pub(crate) fn get_verify(&mut self) -> DosResult<u8> {
        Ok(self.kernel().system.verify)
    }

    /// 30h. From version 5 the answer is in the PSP, where SETVER and its like change it.
    pub(crate) fn get_version(&mut self, request: u8) -> DosResult<(u8, u8, u16, u16)> {
        let version = self.config().version;
        if version.major < 5 {
            return Ok((version.major, version.minor, MICROSOFT, 0));
        }
        let [major, minor] = match self.get(self.psp().version()) {
            [0, _] => [version.major, version.minor],
            own => own,
        };
        Ok((major, minor, if request == VERSION_FLAGS { 0 } else { MICROSOFT }, 0))
    }

    /// 3306h.
    pub(crate) fn get_true_version(&mut self) -> DosResult<(u8, u8, u16)> {
        match self.config().version {
            version if version.major < 5 => Err(DosError::InvalidFunction.into()),
            version => Ok((version.major, version.minor, 0)),
        }
    }

    /// 3300h. Whether disk calls look for Ctrl-C too.
    pub(crate) fn get_break(&mut self) -> DosResult<u8> {
        Ok(self.get(SwapArea::THE.check_break()))
    }

    /// 3301h.
    pub(crate) fn set_break(&mut self, on: u8) -> DosResult<()> {
        self.swap_break(on).map(drop)
    }

    /// 3302h.
    pub(crate) fn swap_break(&mut self, on: u8) -> DosResult<u8> {
        let was = self.get_break();
        self.set(SwapArea::THE.check_break(), on & 1);
        was
    }

    /// 3305h.
    pub(crate) fn get_boot_drive(&mut self) -> DosResult<u8> {
        Ok(self.get(ListOfLists::THE.boot_drive()))
    }

    /// 34h. A resident program must not call DOS while this flag is set, except from INT 28h.
    pub(crate) fn get_indos(&mut self) -> DosResult<FarPtr> {
        Ok(SwapArea::THE.in_dos().address())
    }

    /// 52h.
    pub(crate) fn get_list_of_lists(&mut self) -> DosResult<FarPtr> {
        Ok(ListOfLists::THE.0)
    }

    /// 5D06h. A program that saves this area may call DOS while DOS is busy.
    pub(crate) fn get_swap_area(&mut self) -> DosResult<(FarPtr, u16, u16)> {
        Ok((SwapArea::THE.0, crate::layout::SWAP_AREA_SIZE, SwapArea::ALWAYS_SWAPPED))
    }

    /// 5D0Bh. The same as a list: its length, and the address and size of each part.
    pub(crate) fn get_swap_areas(&mut self) -> DosResult<FarPtr> {
        const ALWAYS: u16 = 0x8000;
        let (start, size, always) = self.get_swap_area()?;
        let rest = start.plus(always);
        let parts = [
            [rest.offset, rest.segment, size - always],
            [start.offset, start.segment, always | ALWAYS],
        ];
        self.write_words(
            layout::SWAP_AREA_LIST,
            &[&[parts.len() as u16], parts.as_flattened()].concat(),
        );
        Ok(layout::SWAP_AREA_LIST)
    }

    /// 3700h.
    pub(crate) fn get_switch_char(&mut self) -> DosResult<u8> {
        Ok(self.kernel().system.switch_char)
    }

    /// 3701h.
    pub(crate) fn set_switch_char(&mut self, switch: u8) -> DosResult<()> {
        if self.config().version.major < 5 {
            self.kernel_mut().system.switch_char = switch;
        }
        Ok(())
    }

    /// 3702h. FFh says that devices need no `\DEV\` before their names.
    pub(crate) fn get_device_availability(&mut self) -> DosResult<u8> {
        Ok(0xFF)
    }

    /// For the calls that DOS accepts and ignores.
    pub(crate) fn ignored(&mut self) -> DosResult<()> {
        Ok(())
    }

    /// 5E00h.
    pub(crate) fn get_machine_name(&mut self, buffer: FarPtr) -> DosResult<u16> {
        self.write_bytes(buffer, &[&self.kernel().system.machine_name[..], &[0]].concat());
        Ok(self.kernel().system.machine_number)
    }

    /// 5E01h.
    pub(crate) fn set_machine_name(&mut self, name: FarPtr, number: u16) -> DosResult<()> {
        self.kernel_mut().system.machine_name = self.get(Field::at(name));
        self.kernel_mut().system.machine_number = number;
        Ok(())
    }

    /// 5D07h-5D09h, and most of 5Eh and 5Fh.
    pub(crate) fn network(&mut self) -> DosResult<()> {
        log::warn!("INT 21h AX={:04X} needs a network redirector", self.regs.ax());
        Err(DosError::InvalidFunction.into())
    }
}
