//! The 16550A's registers and their bits.

/// The registers, from the port's base. With [`SHOWS_DIVISOR`], the first two are the divisor.
pub const DATA: usize = 0;
pub const ENABLE: usize = 1;
/// Written, it controls the FIFOs.
pub const CAUSE: usize = 2;
pub const LINE_CONTROL: usize = 3;
pub const MODEM_CONTROL: usize = 4;
pub const LINE_STATUS: usize = 5;
pub const MODEM_STATUS: usize = 6;

/// Bits of [`ENABLE`].
pub const ON_DATA: u8 = 0x01;
pub const ON_EMPTY: u8 = 0x02;
pub const ON_ERROR: u8 = 0x04;
pub const ON_MODEM: u8 = 0x08;
/// Values of [`CAUSE`].
pub const MODEM_CHANGED: u8 = 0x00;
pub const NO_CAUSE: u8 = 0x01;
pub const TRANSMITTER_EMPTY: u8 = 0x02;
pub const DATA_ARRIVED: u8 = 0x04;
pub const LINE_ERROR: u8 = 0x06;
pub const DATA_BELOW_TRIGGER: u8 = 0x0C;
pub const FIFOS_WORK: u8 = 0xC0;
/// Bits of the FIFO control. The top two choose the trigger level.
pub const FIFOS_ON: u8 = 0x01;
pub const CLEAR_RECEIVER: u8 = 0x02;
pub const TRIGGER_LEVELS: [usize; 4] = [1, 4, 8, 14];
pub const FIFO_BYTES: usize = 16;
/// Bits of [`LINE_CONTROL`], above two that give the word length less five.
pub const TWO_STOP_BITS: u8 = 0x04;
pub const PARITY: u8 = 0x08;
pub const SENDS_BREAK: u8 = 0x40;
pub const SHOWS_DIVISOR: u8 = 0x80;
/// Bits of [`MODEM_CONTROL`]. A PC lets the interrupt out only with OUT2.
pub const DTR: u8 = 0x01;
pub const RTS: u8 = 0x02;
pub const OUT1: u8 = 0x04;
pub const OUT2: u8 = 0x08;
pub const LOOPBACK: u8 = 0x10;
/// Bits of [`LINE_STATUS`].
pub const DATA_READY: u8 = 0x01;
pub const OVERRUN: u8 = 0x02;
pub const BREAK_SEEN: u8 = 0x10;
pub const HAS_ROOM: u8 = 0x20;
pub const ALL_SENT: u8 = 0x40;
/// Bits of [`MODEM_STATUS`]. Each has a bit four places lower that says it has changed.
pub const CTS: u8 = 0x10;
pub const DSR: u8 = 0x20;
pub const RING: u8 = 0x40;
pub const CARRIER: u8 = 0x80;
