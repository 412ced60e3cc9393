//! Memory as the BIOS leaves it at power-on.

use rundos_cpu::FarPtr;
use rundos_roms::{BIOS, BIOS_OFFSET, bios_vectors};

use crate::chips::ports::{PRINTER_BASES, SERIAL_BASES};
use crate::video::install_video_rom;
use crate::{DOS_ROM_OFFSET, Pc, PcConfig, ROM_SEGMENT, bda};

const fn rom(offset: u16) -> FarPtr {
    FarPtr::new(ROM_SEGMENT, offset)
}

/// Where an IBM BIOS has its do-nothing handler.
const IRET: FarPtr = rom(0xFF53);
/// INT 19h at the reset address, then the ROM's date and the model byte of an AT.
const LAST_PARAGRAPH: &[u8; 16] = b"\xCD\x19\0\0\x0001/01/92\0\xFC\0";
const RING_BYTES: u16 = 32;

impl Pc {
    pub(crate) fn power_on(&mut self, config: &PcConfig, dos_rom: &[u8]) {
        let memory = &mut self.cpu.memory;
        // Programs look for a free vector among those that are null.
        let mut vectors: [u32; 256] = std::array::from_fn(|vector| match vector {
            0x1D | 0x41 | 0x46 | 0x60..=0x66 | 0xF1.. => 0,
            _ => IRET.to_u32(),
        });
        for (vector, offset) in bios_vectors() {
            vectors[usize::from(vector)] = rom(offset).to_u32();
        }
        memory.write(0, vectors.map(u32::to_le_bytes).as_flattened());

        memory.write(rom(DOS_ROM_OFFSET).linear(), dos_rom);
        memory.write(rom(BIOS_OFFSET).linear(), &BIOS);
        memory.write8(IRET.linear(), 0xCF);
        memory.write(rom(0xFFF0).linear(), LAST_PARAGRAPH);
        install_video_rom(memory, config.code_page);
        memory.protect(rom(0).linear()..0x10_0000);

        memory.write(bda::SERIAL_PORTS, SERIAL_BASES.map(u16::to_le_bytes).as_flattened());
        memory.write(bda::PRINTER_PORTS, PRINTER_BASES.map(u16::to_le_bytes).as_flattened());
        memory.write(bda::PORT_TIMEOUTS, &[20, 20, 20, 20, 1, 1, 1, 1]);
        memory.write16(bda::EQUIPMENT, config.equipment());
        memory.write16(bda::MEMORY_KIB, config.memory_kib);
        memory.write8(bda::HARD_DISKS, config.hard_disks);
        let ring = (bda::RING - bda::AREA.start) as u16;
        for pointer in [bda::RING_HEAD, bda::RING_TAIL, bda::RING_START] {
            memory.write16(pointer, ring);
        }
        memory.write16(bda::RING_END, ring + RING_BYTES);
        // A 101-key keyboard.
        memory.write8(bda::KEYBOARD_STATE, 0x10);

        self.video().power_on();
        self.set_local_time(config.start);
    }
}
