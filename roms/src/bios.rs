//! The assembled form of `bios.asm`.

use crate::hex::decode_hex;

/// Where [`BIOS`] belongs in segment F000h.
pub const BIOS_OFFSET: u16 = 0xF000;

pub static BIOS: [u8; 0x200] = decode_hex(include_str!("bios.hex"));

/// The offset of the table that INT 15h AH=C0h returns.
pub fn bios_configuration() -> u16 {
    u16::from_le_bytes([BIOS[0], BIOS[1]])
}

/// Each vector that has an entry point in [`BIOS`], with its offset.
pub fn bios_vectors() -> impl Iterator<Item = (u8, u16)> {
    let entries = BIOS[2..].as_chunks().0.iter();
    entries
        .map(|&[vector, low, high]| (vector, u16::from_le_bytes([low, high])))
        .take_while(|&(vector, _)| vector != 0)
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
            let line =
                |row: &[u8]| row.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
            let rows: String = bytes.chunks(32).map(|row| line(row) + "\n").collect();
            std::fs::write(format!("{source}.hex"), format!("# Made from bios.asm.\n{rows}"))
                .unwrap();
        } else {
            assert_eq!(bytes, super::BIOS, "run again with RUNDOS_UPDATE_ROMS=1");
        }
    }
}
