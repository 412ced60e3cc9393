//! CON: the keyboard and the screen, with the generic IOCTL of ANSI.SYS and DISPLAY.SYS.

use std::ops::ControlFlow;

use rundos_cpu::FarPtr;
use rundos_pc::Output;
use rundos_roms::CodePage;

use super::Device;
use super::page_switching::{END_PREPARING, LIST, QUERY, SELECT, START_PREPARING};
use crate::console::video::{
    CONFIGURE, GET_MODE, LOAD_FONT_8X8, LOAD_FONT_8X14, SCAN_LINES, SET_BLINKING, SET_MODE,
};
use crate::runtime::Dos;
use crate::tables::{Field, view};
use crate::{DosError, DosResult};

/// Function 440Ch's category for a console, in CH, and its own two functions, in CL.
const CATEGORY: u8 = 3;
const SET_DISPLAY: u8 = 0x5F;
const GET_DISPLAY: u8 = 0x7F;
/// Values in a [`DisplayBlock`].
const TEXT: u16 = 1;
const GRAPHICS: u16 = 2;
const INTENSITY: u16 = 1;
const NO_PIXELS: u16 = 0xFFFF;

view!(DisplayBlock {
    0x00 level: u8,
    0x02 length: u16,
    0x04 flags: u16,
    /// A byte, and a reserved one.
    0x06 kind: u16,
    0x08 colours: u16,
    0x0A width: u16,
    0x0C height: u16,
    0x0E columns: u16,
    0x10 rows: u16,
});

const BLOCK_LENGTH: u16 = 14;

/// A BIOS mode, then its colours, width, height and columns.
const MODES: [(u8, [u16; 4]); 15] = [
    (0x03, [16, NO_PIXELS, NO_PIXELS, 80]),
    (0x02, [16, NO_PIXELS, NO_PIXELS, 80]),
    (0x01, [16, NO_PIXELS, NO_PIXELS, 40]),
    (0x00, [16, NO_PIXELS, NO_PIXELS, 40]),
    (0x07, [0, NO_PIXELS, NO_PIXELS, 80]),
    (0x04, [4, 320, 200, 40]),
    (0x05, [4, 320, 200, 40]),
    (0x06, [2, 640, 200, 80]),
    (0x0D, [16, 320, 200, 40]),
    (0x0E, [16, 640, 200, 80]),
    (0x0F, [0, 640, 350, 80]),
    (0x10, [16, 640, 350, 80]),
    (0x11, [2, 640, 480, 80]),
    (0x12, [16, 640, 480, 80]),
    (0x13, [256, 320, 200, 40]),
];

pub struct Con;

impl Device for Con {
    fn read(&self, dos: &mut Dos, count: u16) -> DosResult<Vec<u8>> {
        dos.repeat(Vec::new(), |dos, bytes| {
            if bytes.len() == count.into() {
                return Ok(ControlFlow::Break(bytes.clone()));
            }
            bytes.push(dos.take_keyboard()?);
            Ok(ControlFlow::Continue(()))
        })
    }

    fn peek(&self, dos: &mut Dos) -> DosResult<Option<u8>> {
        dos.peek_keyboard()
    }

    fn flush_input(&self, dos: &mut Dos) {
        dos.flush_keyboard();
    }

    fn write(&self, dos: &mut Dos, data: &[u8]) -> DosResult<usize> {
        dos.print(dos.console_stream(), data).map(|()| data.len())
    }

    fn generic_functions(&self) -> (u8, &'static [u8]) {
        (CATEGORY, &[SET_DISPLAY, GET_DISPLAY, SELECT, START_PREPARING, END_PREPARING, QUERY, LIST])
    }

    fn generic(&self, dos: &mut Dos, function: u8, block: FarPtr) -> DosResult<()> {
        let display = DisplayBlock(block);
        match function {
            SET_DISPLAY | GET_DISPLAY
                if dos.get(display.level()) != 0 || dos.get(display.length()) < BLOCK_LENGTH =>
            {
                return Err(DosError::GeneralFailure.into());
            }
            SET_DISPLAY => dos.set_display(display)?,
            GET_DISPLAY => dos.get_display(display)?,
            _ => {
                let pages = &mut dos.machine.kernel.devices.console_pages;
                pages.serve(&mut dos.machine.pc.cpu.memory, function, block)?;
                if function == SELECT {
                    dos.select_console_page(dos.kernel().devices.console_pages.selected);
                }
            }
        }
        Ok(())
    }
}

impl Dos<'_> {
    pub(crate) fn select_console_page(&mut self, page: CodePage) {
        self.kernel_mut().devices.console_pages.selected = page;
        self.machine.pc.set_code_page(page);
        self.world.host().signal(Output::CodePage(page));
    }

    /// Function 440Ch CL=7Fh.
    fn get_display(&mut self, block: DisplayBlock) -> Result<(), DosError> {
        /// In the BIOS's copy of the CGA's mode register.
        const BLINK_ENABLED: u8 = 0x20;
        const CGA_MODE: FarPtr = FarPtr::new(0x40, 0x65);
        /// In the mode's number: the screen was not cleared.
        const KEPT_PICTURE: u8 = 0x80;
        let mode = self.video(GET_MODE, 0, 0, 0).al() & !KEPT_PICTURE;
        let known = MODES.iter().find(|&&(number, _)| number == mode);
        let [colours, width, height, _] = known.ok_or(DosError::GeneralFailure)?.1;
        let (columns, rows) = self.machine.pc.text_size();
        let blinks = self.get::<u8>(Field::at(CGA_MODE)) & BLINK_ENABLED != 0;
        self.set(block.length(), BLOCK_LENGTH);
        self.set(block.flags(), if width == NO_PIXELS && !blinks { INTENSITY } else { 0 });
        self.set(block.kind(), if width == NO_PIXELS { TEXT } else { GRAPHICS });
        self.write_words(
            block.colours().address(),
            &[colours, width, height, columns as u16, rows as u16],
        );
        Ok(())
    }

    /// Function 440Ch CL=5Fh. ANSI.SYS answers a mode that it lacks with error 0Ah, "write fault".
    fn set_display(&mut self, block: DisplayBlock) -> Result<(), DosError> {
        const LINES_350: u16 = 1;
        const LINES_400: u16 = 2;
        let (colours, columns) = (self.get(block.colours()), self.get(block.columns()));
        let kind = u16::from(self.get(block.kind()) as u8);
        let is_text = kind == TEXT;
        let [width, height] = match kind {
            TEXT => [NO_PIXELS; 2],
            GRAPHICS => [self.get(block.width()), self.get(block.height())],
            _ => return Err(DosError::GeneralFailure),
        };
        let found = MODES.iter().find(|(_, shape)| *shape == [colours, width, height, columns]);
        let mode = found.ok_or(DosError::WriteFault)?.0;
        // Each count of rows is a count of scan lines and a font.
        let (scan_lines, font) = match self.get(block.rows()) {
            _ if !is_text => (LINES_400, None),
            25 => (LINES_400, None),
            28 => (LINES_400, Some(LOAD_FONT_8X14)),
            43 => (LINES_350, Some(LOAD_FONT_8X8)),
            50 => (LINES_400, Some(LOAD_FONT_8X8)),
            _ => return Err(DosError::WriteFault),
        };
        self.video(CONFIGURE | scan_lines, SCAN_LINES, 0, 0);
        self.video(SET_MODE | u16::from(mode), 0, 0, 0);
        if let Some(function) = font {
            self.video(function, 0, 0, 0);
        }
        if is_text {
            self.video(SET_BLINKING, u16::from(self.get(block.flags()) & INTENSITY == 0), 0, 0);
        }
        Ok(())
    }
}
