//! The symbol records of CodeView 4.

use super::scopes::{Scopes, register};
use super::types::number;
use crate::bytes::Cursor;
use crate::{Language, Place, Result};

const COMPILER: u16 = 0x001;
const REGISTER: u16 = 0x002;
const CONSTANT: u16 = 0x003;
const TYPEDEF: u16 = 0x004;
const END: u16 = 0x006;
const IN_FRAME: u16 = 0x100;
const LOCAL_DATA: u16 = 0x101;
const GLOBAL_DATA: u16 = 0x102;
const PUBLIC: u16 = 0x103;
const LOCAL_PROCEDURE: u16 = 0x104;
const GLOBAL_PROCEDURE: u16 = 0x105;
const THUNK: u16 = 0x106;
const BLOCK: u16 = 0x107;
const WITH: u16 = 0x108;
const LABEL: u16 = 0x109;
/// The records from `IN_FRAME` on are repeated this much further up, with 32-bit offsets.
const WIDE: u16 = 0x100;

const IS_FAR: u8 = 4;

impl Scopes<'_> {
    pub fn read_symbols(&mut self, mut records: Cursor) -> Result<()> {
        while let Ok(size) = records.word() {
            let mut rest = records.take(size)?;
            let Ok(kind) = rest.u16() else { continue };
            let is_wide = kind >= IN_FRAME + WIDE;
            self.read_symbol(if is_wide { kind - WIDE } else { kind }, is_wide, rest)?;
        }
        Ok(())
    }

    fn read_symbol(&mut self, kind: u16, is_wide: bool, mut rest: Cursor) -> Result<()> {
        let offset = |rest: &mut Cursor| if is_wide { rest.u32() } else { rest.word() };
        match kind {
            COMPILER => self.set_language(match rest.skip(1)?.u8()? {
                1 => Language::Cpp,
                2 => Language::Fortran,
                3 => Language::Assembly,
                4 => Language::Pascal,
                5 => Language::Basic,
                _ => Language::C,
            }),
            REGISTER => {
                let (ty, low, high) = (rest.u16()?, register(rest.u8()?), register(rest.u8()?));
                let place = low
                    .map(|low| high.map_or(Place::Register(low), |high| Place::Pair { high, low }));
                self.variable(rest.counted()?, ty, place)?;
            }
            CONSTANT => {
                if let (ty, Ok(value)) = (rest.u16()?, number(&mut rest)) {
                    self.variable(rest.counted()?, ty, Some(Place::Constant(value)))?;
                }
            }
            TYPEDEF => {
                let ty = rest.u16()?;
                self.alias(rest.counted()?, ty)?;
            }
            END => self.close(),
            IN_FRAME => {
                let (place, ty) = (Place::Frame((offset(&mut rest)? as i16).into()), rest.u16()?);
                self.variable(rest.counted()?, ty, Some(place))?;
            }
            LOCAL_DATA | GLOBAL_DATA | PUBLIC => {
                let (offset, segment, ty) = (offset(&mut rest)?, rest.u16()?, rest.u16()?);
                let add = if kind == PUBLIC { Self::public } else { Self::data };
                add(self, rest.counted()?, ty, segment, offset)?;
            }
            LOCAL_PROCEDURE | GLOBAL_PROCEDURE => {
                // Links to the enclosing scope, the end of this one, and the next.
                let size = offset(rest.skip(12)?)?;
                let [_body_start, _body_end, start] = [(); 3].map(|()| offset(&mut rest));
                let (span, ty) = (self.span(rest.u16()?, start?, size), rest.u16()?);
                let is_far = rest.u8()? & IS_FAR != 0;
                self.open_function(rest.counted()?, span, ty, is_far)?;
            }
            THUNK => self.open_block(None),
            BLOCK | WITH => {
                let (size, start) = (offset(rest.skip(8)?)?, offset(&mut rest)?);
                self.open_block(self.span(rest.u16()?, start, size));
            }
            LABEL => {
                let (offset, segment) = (offset(&mut rest)?, rest.u16()?);
                self.label(rest.skip(1)?.counted()?, segment, offset)?;
            }
            _ => {}
        }
        Ok(())
    }
}
