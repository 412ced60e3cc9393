//! The symbol records of CodeView 2 and 3.

use super::old_types::{Leaf, leaf};
use super::scopes::{Scopes, register};
use crate::bytes::Cursor;
use crate::{Language, Place, Register, Result};

const BLOCK: u8 = 0x00;
const PROCEDURE: u8 = 0x01;
const END: u8 = 0x02;
const IN_FRAME: u8 = 0x04;
const DATA: u8 = 0x05;
const LABEL: u8 = 0x0B;
const WITH: u8 = 0x0C;
const REGISTER: u8 = 0x0D;
const CONSTANT: u8 = 0x0E;
const ENTRY: u8 = 0x0F;
const CODE_SEGMENT: u8 = 0x11;
const TYPEDEF: u8 = 0x12;
/// With this in its kind, a record has 32-bit offsets.
const WIDE: u8 = 0x80;

const SHORT: u16 = 0x81;
const LONG: u16 = 0x82;

const DX_AX: u8 = 32;
const ES_BX: u8 = 33;

impl Scopes<'_> {
    pub fn read_old_publics(&mut self, mut rest: Cursor) -> Result<()> {
        while !rest.is_empty() {
            let (offset, segment, ty) = (rest.word()?, rest.u16()?, rest.u16()?);
            self.public(rest.counted()?, ty, segment, offset)?;
        }
        Ok(())
    }

    pub fn read_old_symbols(&mut self, mut records: Cursor) -> Result<()> {
        let mut segment = self.unit.code_segment();
        while !records.is_empty() {
            let mut rest = Cursor(records.counted()?);
            let Ok(kind) = rest.u8() else { continue };
            let offset =
                |rest: &mut Cursor| if kind & WIDE == 0 { rest.word() } else { rest.u32() };
            match kind & !WIDE {
                BLOCK | WITH => {
                    self.open_block(self.span(segment, offset(&mut rest)?, rest.word()?))
                }
                PROCEDURE | ENTRY => {
                    let (start, ty) = (offset(&mut rest)?, rest.u16()?);
                    let span = self.span(segment, start, rest.word()?);
                    // Compilers disagree on what the body's start and end count from.
                    let is_far = rest.skip(6)?.u8()? != 0;
                    self.open_function(rest.counted()?, span, ty, is_far)?;
                }
                END => self.close(),
                IN_FRAME => {
                    let (place, ty) =
                        (Place::Frame((offset(&mut rest)? as i16).into()), rest.u16()?);
                    self.variable(rest.counted()?, ty, Some(place))?;
                }
                DATA => {
                    let (offset, segment, ty) = (offset(&mut rest)?, rest.u16()?, rest.u16()?);
                    self.data(rest.counted()?, ty, segment, offset)?;
                }
                LABEL => {
                    let offset = offset(&mut rest)?;
                    self.label(rest.skip(1)?.counted()?, segment, offset)?;
                }
                REGISTER => {
                    let (ty, place) = (rest.u16()?, registers(rest.u8()?));
                    self.variable(rest.counted()?, ty, place)?;
                }
                // FORTRAN has a length, and then the value as it would be in memory.
                CONSTANT if self.language() == Language::Fortran => {
                    let (ty, value) = (rest.u16()?, rest.counted()?);
                    let value = match (ty, value) {
                        (SHORT, &[a, b]) => Some(i16::from_le_bytes([a, b]).into()),
                        (LONG, &[a, b, c, d]) => Some(i32::from_le_bytes([a, b, c, d]).into()),
                        _ => None,
                    };
                    if let Ok(name) = rest.counted() {
                        self.variable(name, ty, value.map(Place::Constant))?;
                    }
                }
                CONSTANT => {
                    if let (Ok(ty), Ok(Leaf::Number(value)), Ok(name)) =
                        (rest.u16(), leaf(&mut rest), rest.counted())
                    {
                        self.variable(name, ty, Some(Place::Constant(value)))?;
                    }
                }
                CODE_SEGMENT => segment = rest.u16()?,
                TYPEDEF => {
                    let ty = rest.u16()?;
                    self.alias(rest.counted()?, ty)?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn registers(number: u8) -> Option<Place> {
    Some(match number {
        DX_AX => Place::Pair { high: Register::General(2), low: Register::General(0) },
        ES_BX => Place::Pair { high: Register::Segment(0), low: Register::General(3) },
        _ => Place::Register(register(number.checked_add(1)?)?),
    })
}
