//! The text that PROMPT describes.

use rundos_dos::tables::Psp;

use crate::commands::{date_text, time_text, version_text};
use crate::dos::Dos;
use crate::environment::Environment;
use crate::failure::{Recover, Result};

fn code_text(dos: &mut Dos, code: u8) -> Result<Vec<u8>> {
    Ok(match code.to_ascii_uppercase() {
        b'$' => b"$".into(),
        b'_' => b"\r\n".into(),
        b'B' => b"|".into(),
        b'E' => b"\x1B".into(),
        b'G' => b">".into(),
        b'H' => b"\x08 \x08".into(),
        b'L' => b"<".into(),
        b'Q' => b"=".into(),
        b'D' => date_text(dos)?.into(),
        b'T' => time_text(dos)?.into(),
        b'V' => version_text(dos)?.into(),
        b'N' => vec![b'A'.wrapping_add(dos.current_drive()?)],
        b'P' => {
            let drive = dos.current_drive()?;
            dos.current_directory(drive).optional()?.unwrap_or_default()
        }
        _ => Vec::new(),
    })
}

/// The prompt, after the line break that comes before it.
pub fn text(dos: &mut Dos, owner: Psp) -> Result<Vec<u8>> {
    dos.once(|dos| {
        let environment = Environment::of(dos, owner)?;
        let template = environment.get("PROMPT").unwrap_or(b"$P$G");
        dos.fold(template, (b"\r\n".to_vec(), false), |dos, (text, after_dollar), &byte| {
            if std::mem::take(after_dollar) {
                text.extend(code_text(dos, byte)?);
            } else if byte == b'$' {
                *after_dollar = true;
            } else {
                text.push(byte);
            }
            Ok(())
        })
    })
    .map(|(text, _)| text)
}
