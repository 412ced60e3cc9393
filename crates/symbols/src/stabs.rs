//! The functions and lines among the stabs of a DJGPP program.

use crate::builder::Builder;
use crate::bytes::Cursor;
use crate::{Address, Result, Span};

const STAB_SIZE: u32 = 12;

// The kinds of stabs.
const HEADER: u8 = 0;
const FUNCTION: u8 = 0x24;
const LINE: u8 = 0x44;
const SOURCE: u8 = 0x64;
const INCLUDED: u8 = 0x84;

pub(crate) fn read(out: &mut Builder, mut stabs: Cursor, strings: &[u8]) -> Result<()> {
    let (mut own_strings, mut next_strings) = (0u32, 0u32);
    let (mut module, mut file, mut function_start) = (None, 0, 0);
    while let Ok(mut rest) = stabs.take(STAB_SIZE) {
        let text = Cursor::at(strings, own_strings.saturating_add(rest.u32()?))
            .unwrap_or_default()
            .terminated();
        let (kind, number, value) = (rest.u8()?, rest.skip(1)?.word()?, rest.u32()?);
        out.spend(text.len())?;
        match (kind, module) {
            (HEADER, _) => {
                (own_strings, next_strings) = (next_strings, next_strings.saturating_add(value))
            }
            (SOURCE, _) if !text.is_empty() && !text.ends_with(b"/") => {
                (module, file, function_start) =
                    (Some(out.module_of_file(text)?), out.file(text)?, 0);
            }
            (INCLUDED, _) => file = out.file(text)?,
            (FUNCTION, Some(module)) => match text.iter().position(|&byte| byte == b':') {
                Some(colon) if matches!(text.get(colon + 1), Some(b'F' | b'f')) => {
                    function_start = value;
                    out.bare_function(
                        &text[..colon],
                        Span { start: Address::at(0, value), size: 0 },
                        module,
                    )?;
                }
                // Without a name, it has the size of the last.
                None => {
                    out.info.functions.iter_mut().rev().take(1).for_each(|it| it.span.size = value)
                }
                Some(_) => {}
            },
            // Some compilers count a line's address from its function.
            (LINE, Some(_)) if number > 0 => {
                let start = if value < function_start {
                    function_start.saturating_add(value)
                } else {
                    value
                };
                out.line(Address::at(0, start), file, number)?;
            }
            _ => {}
        }
    }
    Ok(())
}
