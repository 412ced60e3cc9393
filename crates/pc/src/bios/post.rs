//! Memory as the BIOS leaves it at power-on.

use rundos_cpu::FarPtr;
use rundos_roms::bios;

use crate::chips::printer::PRINTER_BASES;
use crate::chips::serial::SERIAL_BASES;
use crate::video::{install_video_rom, install_video_tables};
use crate::{DOS_ROM_OFFSET, Pc, PcConfig, ROM_SEGMENT, bda};

const fn rom(offset: u16) -> FarPtr {
    FarPtr::new(ROM_SEGMENT, offset)
}

const RING_BYTES: u16 = 32;

impl Pc {
    pub(crate) fn power_on(&mut self, config: &PcConfig, dos_rom: &[u8]) {
        let memory = &mut self.cpu.memory;
        // Programs look for a free vector among those that are null.
        let mut vectors: [u32; 256] = std::array::from_fn(|vector| match vector {
            0x1D | 0x41 | 0x46 | 0x60..=0x66 | 0xF1.. => 0,
            _ => rom(bios::IRET).to_u32(),
        });
        for (vector, offset) in bios::vectors() {
            vectors[usize::from(vector)] = rom(offset).to_u32();
        }
        memory.write(0, vectors.map(u32::to_le_bytes).as_flattened());

        memory.write(rom(DOS_ROM_OFFSET).linear(), dos_rom);
        memory.write(rom(bios::OFFSET).linear(), &bios::IMAGE);
        install_video_rom(memory, config.code_page);
        install_video_tables(memory);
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
