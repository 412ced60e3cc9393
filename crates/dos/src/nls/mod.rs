//! Country data and code pages, as with NLSFUNC and COUNTRY.SYS loaded.

mod countries;

use rundos_cpu::FarPtr;
use rundos_roms::{CodePage, unaccented};

pub use self::countries::{ClockStyle, Country, DateOrder};
use crate::runtime::Dos;
use crate::tables::read_until;
use crate::{DosError, DosResult, Machine, layout};

const CURRENT: u16 = 0xFFFF;
/// How much of the country data function 38h gives.
const SHORT_FORM: usize = 24;

/// In AL for function 38h, where a country's number needs a word.
const CODE_IN_BX: u8 = 0xFF;

/// The items of function 65h.
const GENERAL: u8 = 1;
const UPPER_CASE: u8 = 2;
const FILE_UPPER_CASE: u8 = 4;
const FILE_NAMES: u8 = 5;
const COLLATING: u8 = 6;
const LEAD_BYTES: u8 = 7;
/// The item's number and a far pointer.
const POINTER_ANSWER: u16 = 5;

const UPPER_CASE_AT: u16 = 0;
const COLLATING_AT: u16 = 130;
const FILE_CHARACTERS_AT: u16 = 388;
/// The size, then: any byte may be in a name but 0 to 20h and the 14 that follow.
const FILE_CHARACTERS: &[u8] = b"\x16\0\x01\0\xFF\0\0\x20\x02\x0E.\"/\\[]:|<>+=;,";

#[derive(Clone)]
pub(crate) struct State {
    code_page: CodePage,
    country: u16,
    interim_console: u8,
}

impl State {
    pub fn new(code_page: CodePage, country: u16) -> Self {
        Self { code_page, country, interim_console: 0 }
    }
}

impl Machine {
    pub fn code_page(&self) -> CodePage {
        self.kernel.nls.code_page
    }

    pub fn clock_style(&self) -> ClockStyle {
        Country::find(self.kernel.nls.country).unwrap_or(Country::first()).clock_style()
    }
}

/// Letters sort with their plain capitals, and Cyrillic ones in their own order.
fn collating_weight(page: CodePage, byte: u8) -> u8 {
    let upper = page.to_upper(byte);
    unaccented(page.decode(upper)).unwrap_or(upper)
}

impl Dos<'_> {
    pub(crate) fn install_lead_bytes(&mut self) {
        let ranges = self.machine.code_page().lead_bytes().iter();
        let pairs: Vec<u8> = ranges.flat_map(|range| [*range.start(), *range.end()]).collect();
        // The length counts the two zeros at the end, unless they are all that there is.
        let length = if pairs.is_empty() { 0 } else { pairs.len() as u16 + 2 };
        self.write_bytes(layout::DBCS_TABLE, &[&length.to_le_bytes(), &pairs[..]].concat());
    }

    /// A run keeps the lead bytes that it began with, since the paths in use depend on them.
    fn available_page(&self, number: u16) -> Result<CodePage, DosError> {
        let suits = |page: &CodePage| page.lead_bytes() == self.config().code_page.lead_bytes();
        CodePage::from_number(number).filter(suits).ok_or(DosError::FileNotFound)
    }

    fn country_data(&self, code: u16, page: CodePage) -> DosResult<Vec<u8>> {
        let country = Country::find(code).ok_or(DosError::FileNotFound)?;
        Ok(country.data(page, crate::system::CASE_MAP_ENTRY))
    }

    /// 38h. DX=FFFFh sets the country; any other value is a buffer for its data.
    pub(crate) fn country(&mut self, code: u8, wide_code: u16, buffer: FarPtr) -> DosResult<u16> {
        let code = match code {
            0 => self.kernel().nls.country,
            CODE_IN_BX => wide_code,
            code => code.into(),
        };
        let data = self.country_data(code, self.machine.code_page())?;
        if buffer.offset == CURRENT {
            self.kernel_mut().nls.country = code;
            self.regs.set_ax(code);
            return Ok(wide_code);
        }
        self.write_bytes(buffer, &data[..SHORT_FORM]);
        self.regs.set_ax(code);
        Ok(code)
    }

    /// 6501h-6507h. Each item but the first is a pointer to a table.
    pub(crate) fn country_info(
        &mut self,
        item: u8,
        page: u16,
        code: u16,
        buffer: FarPtr,
        size: u16,
    ) -> DosResult<u16> {
        if size < POINTER_ANSWER
            || !matches!(item, GENERAL | UPPER_CASE | FILE_UPPER_CASE..=LEAD_BYTES)
        {
            return Err(DosError::InvalidFunction.into());
        }
        let code = if code == CURRENT { self.kernel().nls.country } else { code };
        let page = match page {
            CURRENT => self.machine.code_page(),
            number => self.available_page(number)?,
        };
        let data = self.country_data(code, page)?;
        let tables = self.write_nls_tables(page);
        let mut answer = vec![item];
        let pointer = |at: FarPtr| at.to_u32().to_le_bytes();
        match item {
            GENERAL => {
                // It counts the two words after it, and not itself or the item's number.
                let length = (data.len() as u16 + 4).min(size - 3);
                answer.extend([length, code, page.number()].map(u16::to_le_bytes).as_flattened());
                answer.extend(data);
                answer.truncate(size.into());
            }
            UPPER_CASE | FILE_UPPER_CASE => answer.extend(pointer(tables.plus(UPPER_CASE_AT))),
            FILE_NAMES => answer.extend(pointer(tables.plus(FILE_CHARACTERS_AT))),
            COLLATING => answer.extend(pointer(tables.plus(COLLATING_AT))),
            _ => answer.extend(pointer(layout::DBCS_TABLE)),
        }
        self.write_bytes(buffer, &answer);
        self.regs.set_ax(self.config().code_page.number());
        Ok(answer.len() as u16)
    }

    /// Written when asked for, as few programs ask.
    fn write_nls_tables(&mut self, page: CodePage) -> FarPtr {
        let is_current = page == self.machine.code_page();
        let at = if is_current { layout::NLS_TABLES } else { layout::OTHER_NLS_TABLES };
        let mut tables = 128u16.to_le_bytes().to_vec();
        tables.extend((0x80..=0xFF).map(|byte| page.to_upper(byte)));
        tables.extend(256u16.to_le_bytes());
        tables.extend((0..=0xFF).map(|byte| collating_weight(page, byte)));
        tables.extend(FILE_CHARACTERS);
        self.write_bytes(at, &tables);
        at
    }

    /// The routine that the country data points to. It leaves ASCII to its caller.
    pub(crate) fn case_map(&mut self) {
        if !self.regs.al().is_ascii() {
            self.regs.set_al(self.machine.code_page().to_upper(self.regs.al()));
        }
    }

    /// 6520h, and 65A0h for file names.
    pub(crate) fn upcase_char(&mut self, character: u8) -> DosResult<u8> {
        Ok(self.machine.code_page().to_upper(character))
    }

    /// 6521h and 65A1h.
    pub(crate) fn upcase_bytes(&mut self, text: FarPtr, count: u16) -> DosResult<()> {
        let page = self.machine.code_page();
        self.write_bytes(text, &page.upper(&self.read_bytes(text, count)));
        Ok(())
    }

    /// 6522h and 65A2h.
    pub(crate) fn upcase_string(&mut self, text: FarPtr) -> DosResult<()> {
        self.upcase_bytes(text, read_until(self.memory(), text, 0, u16::MAX).len() as u16)
    }

    /// 6523h. 0 is no, 1 is yes and 2 is neither.
    pub(crate) fn yes_or_no(&mut self, character: u8) -> DosResult<u16> {
        Ok(b"NY".iter().position(|&own| own == character.to_ascii_uppercase()).unwrap_or(2) as u16)
    }

    /// 6601h.
    pub(crate) fn get_code_page(&mut self) -> DosResult<(u16, u16)> {
        Ok((self.machine.code_page().number(), self.config().code_page.number()))
    }

    /// 6602h.
    pub(crate) fn set_code_page(&mut self, number: u16) -> DosResult<()> {
        let page = self.available_page(number)?;
        self.kernel_mut().nls.code_page = page;
        self.write_nls_tables(page);
        self.select_console_page(page);
        for drive in self.machine.mounted_drives().to_vec() {
            if let Some(drive) = self.world.drive(drive) {
                drive.set_code_page(page);
            }
        }
        Ok(())
    }

    /// 6300h, for double-byte character sets. The table follows its length word.
    pub(crate) fn get_lead_bytes(&mut self) -> DosResult<FarPtr> {
        Ok(layout::DBCS_TABLE.plus(2))
    }

    /// 6301h, for Korean input.
    pub(crate) fn set_interim_console(&mut self, on: u8) -> DosResult<()> {
        if on > 1 {
            return Err(DosError::InvalidData.into());
        }
        self.kernel_mut().nls.interim_console = on;
        Ok(())
    }

    /// 6302h.
    pub(crate) fn get_interim_console(&mut self) -> DosResult<u8> {
        Ok(self.kernel().nls.interim_console)
    }
}
