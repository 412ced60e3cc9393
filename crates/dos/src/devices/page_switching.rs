//! The code page functions of generic IOCTL, which CON and the printers share.

use rundos_cpu::{FarPtr, Memory};
use rundos_roms::CodePage;

use crate::DosError;
use crate::tables::Field;

/// The functions of 440Ch, in CL.
pub const SELECT: u8 = 0x4A;
pub const START_PREPARING: u8 = 0x4C;
pub const END_PREPARING: u8 = 0x4D;
pub const QUERY: u8 = 0x6A;
pub const LIST: u8 = 0x6B;

const HARDWARE_PAGE: CodePage = CodePage::Us437;
/// One for each page but the hardware's and the last, which has no font.
const SLOTS: usize = CodePage::ALL.len() - 2;
/// An empty slot in a list; in a preparation, a slot to leave alone.
const NO_PAGE: u16 = 0xFFFF;

type Slots = [Option<CodePage>; SLOTS];

/// The fonts are built in, so every page starts out prepared.
#[derive(Clone, Copy)]
pub struct Pages {
    pub selected: CodePage,
    prepared: Slots,
    preparing: Option<Slots>,
}

impl Pages {
    pub fn new(selected: CodePage) -> Self {
        Self {
            selected,
            prepared: std::array::from_fn(|at| Some(CodePage::ALL[at + 1])),
            preparing: None,
        }
    }

    /// The errors are the driver codes that DISPLAY.SYS borrows: 07h for a page that is not prepared,
    /// 08h for one that it has no font for, and 0Ch for anything else.
    pub fn serve(
        &mut self,
        memory: &mut Memory,
        function: u8,
        block: FarPtr,
    ) -> Result<(), DosError> {
        let word = |at: usize| Field::<u16>::at(block.plus(2 * at as u16));
        let answer = match function {
            // A length and a page.
            SELECT => {
                let page = CodePage::from_number(word(1).get(memory));
                let usable = page
                    .filter(|&page| page == HARDWARE_PAGE || self.prepared.contains(&Some(page)));
                self.selected = usable.ok_or(DosError::UnknownMedia)?;
                vec![]
            }
            // Flags, a length, a count, and a page for each slot.
            START_PREPARING => {
                let count = usize::from(word(2).get(memory));
                let mut slots = self.prepared;
                for (at, slot) in
                    slots.get_mut(..count).ok_or(DosError::GeneralFailure)?.iter_mut().enumerate()
                {
                    match word(3 + at).get(memory) {
                        NO_PAGE => {}
                        number => {
                            *slot = Some(
                                CodePage::from_number(number)
                                    .filter(|page| !page.is_double_byte())
                                    .ok_or(DosError::SectorNotFound)?,
                            )
                        }
                    }
                }
                self.preparing = Some(slots);
                vec![]
            }
            END_PREPARING => {
                self.prepared = self.preparing.take().ok_or(DosError::GeneralFailure)?;
                vec![]
            }
            QUERY => vec![2, self.selected.number()],
            // `LIST`: a length, then the hardware's pages and the prepared ones, each with a count.
            _ => {
                let prepared = self.prepared.map(|slot| slot.map_or(NO_PAGE, CodePage::number));
                let head = [2 * (3 + SLOTS as u16), 1, HARDWARE_PAGE.number(), SLOTS as u16];
                [&head[..], &prepared].concat()
            }
        };
        for (at, value) in answer.into_iter().enumerate() {
            word(at).set(memory, value);
        }
        Ok(())
    }
}
