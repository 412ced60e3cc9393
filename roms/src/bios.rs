//! The assembled form of `bios.asm`.

use crate::hex::decode_hex;

/// Where an IBM BIOS has its handler that does nothing.
pub const IRET: u16 = 0xFF53;
/// The mouse driver's version, in two bytes, and then its name.
pub const MOUSE_IDENTITY: u16 = 0xE200;

/// VESA's far call that chooses a bank, and its table and code for protected mode.
pub const VBE_WINDOW: u16 = 0xF100;
pub const VBE_INTERFACE: u16 = 0xF120;
pub const VBE_INTERFACE_BYTES: u16 = 0xC0;

/// It ends at the end of segment F000h.
pub static IMAGE: [u8; SIZE as usize] = decode_hex(include_str!("bios.hex"));
const SIZE: u16 = 0x2000;
pub const OFFSET: u16 = SIZE.wrapping_neg();

/// The offset of the table that INT 15h AH=C0h returns.
pub fn configuration() -> u16 {
    u16::from_le_bytes([IMAGE[0], IMAGE[1]])
}

/// Each vector that has an entry point here, with its offset.
pub fn vectors() -> impl Iterator<Item = (u8, u16)> {
    let list = u16::from_le_bytes([IMAGE[2], IMAGE[3]]) - OFFSET;
    let entries = IMAGE[list.into()..].as_chunks().0.iter();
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
            let line = |row: &[u8]| match row.iter().all(|&byte| byte == 0) {
                true => ".".to_owned(),
                false => row.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + "\n",
            };
            let rows: String = bytes.chunks(crate::hex::ROW_BYTES).map(line).collect();
            std::fs::write(format!("{source}.hex"), format!("# Made from bios.asm.\n{rows}"))
                .unwrap();
        } else {
            assert_eq!(bytes, super::IMAGE, "run again with RUNDOS_UPDATE_ROMS=1");
        }
    }
}
