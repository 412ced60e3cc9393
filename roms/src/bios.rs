//! The assembled form of `bios.asm`.

use crate::hex::decode_hex;

/// Where an IBM BIOS has its handler that does nothing.
pub const BIOS_IRET: u16 = 0xFF53;
/// The mouse driver's version, in two bytes, and then its name.
pub const MOUSE_IDENTITY: u16 = 0xE200;

static FIRST: [u8; 0x1000] = decode_hex(include_str!("bios-1.hex"));
static CURRENT: [u8; 0x2000] = decode_hex(include_str!("bios.hex"));

/// A BIOS, which ends at the end of segment F000h.
#[derive(Clone, Copy)]
pub struct Bios {
    pub bytes: &'static [u8],
    /// Where its list of vectors starts in `bytes`.
    vectors_at: usize,
}

impl Bios {
    /// Image 1 is kept for old recordings.
    pub fn numbered(image: u8) -> Self {
        if image == 1 {
            return Self { bytes: &FIRST, vectors_at: 2 };
        }
        let vectors = u16::from_le_bytes([CURRENT[2], CURRENT[3]]);
        Self { bytes: &CURRENT, vectors_at: usize::from(vectors) % CURRENT.len() }
    }

    /// Where it starts in the segment.
    pub fn offset(self) -> u16 {
        (self.bytes.len() as u16).wrapping_neg()
    }

    /// The offset of the table that INT 15h AH=C0h returns.
    pub fn configuration(self) -> u16 {
        u16::from_le_bytes([self.bytes[0], self.bytes[1]])
    }

    /// Each vector that has an entry point here, with its offset.
    pub fn vectors(self) -> impl Iterator<Item = (u8, u16)> {
        let entries = self.bytes[self.vectors_at..].as_chunks().0.iter();
        entries
            .map(|&[vector, low, high]| (vector, u16::from_le_bytes([low, high])))
            .take_while(|&(vector, _)| vector != 0)
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    #[test]
    fn the_bytes_are_those_of_the_source() {
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/src/bios");
        let binary = tempfile::NamedTempFile::new().unwrap();
        let mut nasm = Command::new("nasm");
        nasm.arg(format!("{source}.asm")).arg("-o").arg(binary.path());
        assert!(nasm.status().expect("nasm is installed").success());
        let bytes = std::fs::read(binary.path()).unwrap();
        if std::env::var_os("RUNDOS_UPDATE_ROMS").is_some() {
            let line = |row: &[u8]| match row.iter().all(|&byte| byte == 0) {
                true => ".".to_owned(),
                false => row.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + "\n",
            };
            let rows: String = bytes.chunks(crate::hex::ROW_BYTES).map(line).collect();
            std::fs::write(format!("{source}.hex"), format!("# Made from bios.asm.\n{rows}"))
                .unwrap();
        } else {
            assert_eq!(bytes, super::CURRENT, "run again with RUNDOS_UPDATE_ROMS=1");
        }
    }
}
