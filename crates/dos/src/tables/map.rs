//! Where one machine has its tables. A recording holds this, so a later kernel may move them.

use rundos_cpu::{FarPtr, Memory};
use rundos_roms::dos::Stub;
use serde::{Deserialize, Serialize};

use super::{ListOfLists, Psp, SftEntry, SwapArea};
use crate::{Machine, layout};

/// An address has its segment in the high word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SystemMap {
    list_of_lists: u32,
    swap_area: u32,
    dos_entry: u32,
    root_psp: u16,
    first_file: u32,
    file_size: u16,
    files: u8,
}

impl SystemMap {
    pub fn list_of_lists(&self) -> ListOfLists {
        ListOfLists(FarPtr::from_u32(self.list_of_lists))
    }

    pub fn swap_area(&self) -> SwapArea {
        SwapArea(FarPtr::from_u32(self.swap_area))
    }

    /// Every INT 21h that reaches the kernel runs the instruction here, with the caller's registers.
    pub fn dos_entry(&self) -> FarPtr {
        FarPtr::from_u32(self.dos_entry)
    }

    pub fn root_psp(&self) -> Psp {
        Psp(self.root_psp)
    }

    /// The entry of the system file table that has this number, if handles can name it and it is open.
    pub fn open_entry(&self, memory: &Memory, number: u8) -> Option<SftEntry> {
        let offset = u16::from(number).wrapping_mul(self.file_size);
        let entry = SftEntry::at(number, FarPtr::from_u32(self.first_file).plus(offset));
        (number < self.files && entry.references().get(memory) > 0).then_some(entry)
    }

    pub fn open_entries(&self, memory: &Memory) -> impl Iterator<Item = SftEntry> {
        (0..self.files).filter_map(|number| self.open_entry(memory, number))
    }
}

impl Machine {
    pub fn system_map(&self) -> SystemMap {
        let [first, second] = [0, 1].map(|number| self.sft_entry(number).address());
        SystemMap {
            list_of_lists: layout::LIST_OF_LISTS.to_u32(),
            swap_area: layout::SWAP_AREA.to_u32(),
            dos_entry: layout::stub(Stub::Dos).to_u32(),
            root_psp: self.root_psp().0,
            first_file: first.to_u32(),
            file_size: second.offset - first.offset,
            files: layout::HANDLE_FILES,
        }
    }
}
