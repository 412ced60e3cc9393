//! The header of Turbo Debugger's information, and the tables of records after it.
//!
//! Version 2 is that of Turbo C 2, Turbo C++ 1 and every Turbo Pascal; 3 that of Borland C++ 2 and
//! 3. Version 4, of Borland C++ 4, widens most counts and indexes to 32 bits.

use std::collections::HashMap;

use crate::bytes::{CUT_SHORT, Cursor};
use crate::{Error, Result};

const MODULE_FLAGS_SIZE: usize = 4;
const OPTIMISED_SIZE: usize = 9;
/// A header extension this long has the offset of the names.
const LONG_EXTENSION: usize = 0x20;

/// The fields of a record, and any records after it.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub rest: Cursor<'a>,
    is_wide: bool,
}

impl Record<'_> {
    pub fn index(&mut self) -> Result<u32> {
        if self.is_wide { self.rest.u32() } else { self.rest.word() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    records: Record<'a>,
    record_size: usize,
}

impl<'a> Table<'a> {
    pub fn count(&self) -> u32 {
        (self.records.rest.0.len() / self.record_size) as u32
    }

    /// Records count from 1.
    pub fn get(&self, number: u32) -> Result<Record<'a>> {
        if !(1..=self.count()).contains(&number) {
            return Err(Error::Damaged("an index is out of range"));
        }
        let mut record = self.records;
        record.rest.skip((number as usize - 1) * self.record_size)?;
        Ok(record)
    }
}

pub(super) struct Tables<'a> {
    pub global_count: u32,
    pub symbols: Table<'a>,
    pub modules: Table<'a>,
    pub sources: Table<'a>,
    pub lines: Table<'a>,
    pub scopes: Table<'a>,
    pub segments: Table<'a>,
    pub correlations: Table<'a>,
    pub types: Table<'a>,
    pub members: Table<'a>,
    pub classes: Table<'a>,
    pub parents: Table<'a>,
    /// Where the optimiser has put variables, and for which code.
    pub optimised: Table<'a>,
    /// The number of the type of each class.
    pub class_types: HashMap<u32, u32>,
    names: Vec<&'a [u8]>,
}

impl<'a> Tables<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let mut rest = Cursor(bytes);
        let [minor, major] = rest.skip(2)?.u16()?.to_le_bytes();
        if !(2..=4).contains(&major) {
            return Err(Error::UnknownFormat(format!("Borland {major}.{minor:02X}")));
        }
        let names_size = rest.u32()? as usize;
        let is_wide = major == 4;
        let mut header = Record { rest, is_wide };
        let mut counts = [0; 12];
        for count in &mut counts {
            *count = header.index()?;
        }
        let [_, types, members, symbols, global_count, modules, _, scopes, lines, sources, ..] =
            counts;
        let [.., segments, correlations] = counts;
        // The size of the image, a hook for overlays, flags, and fields that fell out of use.
        let extension_size = header.rest.skip(14)?.word()?;
        let extension =
            Extension::parse(Record { rest: header.rest.take(extension_size)?, is_wide })?;

        let mut rest = header.rest;
        let names_start = match extension.names_start {
            Some(start) => start as usize,
            None => rest.0.len().checked_sub(names_size).ok_or(CUT_SHORT)?,
        };
        let (before_names, pool) = rest.0.split_at_checked(names_start).ok_or(CUT_SHORT)?;
        let names = Cursor(pool).bytes(names_size)?.split(|&byte| byte == 0).collect();
        rest.0 = before_names;
        let after_optimised = extension.references_size + MODULE_FLAGS_SIZE * modules as usize;
        let end = before_names.len().saturating_sub(after_optimised);
        let start = end.saturating_sub(OPTIMISED_SIZE * extension.optimised as usize);
        let records = Record { rest: Cursor(&before_names[start..end]), is_wide };

        let mut table = |count: u32, [narrow, wide]: [usize; 2]| -> Result<Table<'a>> {
            let record_size = if is_wide { wide } else { narrow };
            let rest = Cursor(rest.bytes(count as usize * record_size)?);
            Ok(Table { records: Record { rest, is_wide }, record_size })
        };
        Ok(Self {
            global_count,
            symbols: table(symbols, [9, 14])?,
            modules: table(modules, [16, 20])?,
            sources: table(sources, [6, 8])?,
            lines: table(lines, [4, 4])?,
            scopes: table(scopes, [12, 16])?,
            segments: table(segments, [16, 16])?,
            correlations: table(correlations, [8, 10])?,
            types: table(types, [8, 12])?,
            members: table(members, [5, 9])?,
            classes: table(extension.classes, [11, 15])?,
            parents: table(extension.parents, [2, 2])?,
            optimised: Table { records, record_size: OPTIMISED_SIZE },
            class_types: HashMap::new(),
            names,
        })
    }

    /// Names count from 1, and 0 is no name.
    pub fn name(&self, number: u32) -> &'a [u8] {
        self.names.get((number as usize).wrapping_sub(1)).copied().unwrap_or_default()
    }
}

#[derive(Default)]
struct Extension {
    classes: u32,
    parents: u32,
    /// From the first table. Without it, the names end the file.
    names_start: Option<u32>,
    optimised: u32,
    references_size: usize,
}

impl Extension {
    fn parse(mut record: Record<'_>) -> Result<Self> {
        let (mut extension, size) = (Self::default(), record.rest.0.len());
        if size > 0 {
            (extension.classes, extension.parents) = (record.index()?, record.index()?);
        }
        if size >= LONG_EXTENSION {
            // Counts of tables that serve the class browser and the profiler.
            record.rest.skip(if record.is_wide { 16 } else { 10 })?;
            extension.names_start = Some(record.rest.u32()?);
            record.index()?;
            extension.optimised = record.index()?;
        }
        if record.is_wide {
            extension.references_size = record.rest.skip(2)?.u32()? as usize;
        }
        Ok(extension)
    }
}
