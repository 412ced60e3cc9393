//! Linear addresses in the BIOS data area.

use std::ops::Range;

pub const AREA: Range<u32> = 0x400..0x500;
pub const SERIAL_PORTS: u32 = 0x400;
pub const PRINTER_PORTS: u32 = 0x408;
pub const EQUIPMENT: u32 = 0x410;
pub const MEMORY_KIB: u32 = 0x413;
pub const SHIFT_FLAGS: u32 = 0x417;
pub const HELD_KEYS: u32 = 0x418;
pub const ALT_NUMBER: u32 = 0x419;
pub const RING_HEAD: u32 = 0x41A;
pub const RING_TAIL: u32 = 0x41C;
pub const RING: u32 = 0x41E;
pub const VIDEO_MODE: u32 = 0x449;
pub const COLUMNS: u32 = 0x44A;
pub const PAGE_BYTES: u32 = 0x44C;
pub const PAGE_START: u32 = 0x44E;
pub const CURSORS: u32 = 0x450;
pub const CURSOR_SHAPE: u32 = 0x460;
pub const ACTIVE_PAGE: u32 = 0x462;
pub const CRTC_PORT: u32 = 0x463;
pub const CGA_MODE: u32 = 0x465;
pub const CGA_COLORS: u32 = 0x466;
pub const TICKS: u32 = 0x46C;
pub const MIDNIGHT: u32 = 0x470;
pub const BREAK_FLAG: u32 = 0x471;
pub const HARD_DISKS: u32 = 0x475;
pub const PORT_TIMEOUTS: u32 = 0x478;
pub const RING_START: u32 = 0x480;
pub const RING_END: u32 = 0x482;
pub const LAST_ROW: u32 = 0x484;
pub const CHARACTER_HEIGHT: u32 = 0x485;
pub const VIDEO_CONTROL: u32 = 0x487;
pub const VIDEO_SWITCHES: u32 = 0x488;
pub const VIDEO_OPTIONS: u32 = 0x489;
pub const DISPLAY_CODE: u32 = 0x48A;
pub const KEYBOARD_STATE: u32 = 0x496;
pub const VIDEO_POINTERS: u32 = 0x4A8;

/// Replaces the bits under `mask` in the byte at `at`.
pub fn set_bits(memory: &mut rundos_cpu::Memory, at: u32, mask: u8, on: bool) {
    memory.write8(at, memory.read8(at) & !mask | if on { mask } else { 0 });
}
