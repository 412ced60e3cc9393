//! Character devices: the built-in ones, loaded drivers, and the one route to both.

mod clock;
mod con;
mod driver;
mod handle_io;
mod key_stack;
mod page_switching;
mod passive;
mod printer;
mod request;
mod serial;

use rundos_cpu::FarPtr;
use rundos_fs::ShortName;
use rundos_roms::CodePage;
use rundos_roms::dos::Stub;

pub(crate) use request::{Command, Request};

use crate::runtime::Dos;
use crate::tables::{DeviceAttributes, DeviceHeader, END_OF_CHAIN, ListOfLists};
use crate::{DosError, DosResult, layout};

/// A built-in device. Each method is one of a driver's requests; an error is the driver's own.
#[allow(unused_variables)]
pub(crate) trait Device: Sync {
    /// Waits for `count` bytes, and gives fewer only if no more can come.
    fn read(&self, dos: &mut Dos, count: u16) -> DosResult<Vec<u8>> {
        Ok(Vec::new())
    }

    /// The next byte, if there is one yet.
    fn peek(&self, dos: &mut Dos) -> DosResult<Option<u8>> {
        Ok(None)
    }

    fn flush_input(&self, dos: &mut Dos) {}

    /// Returns the count accepted.
    fn write(&self, dos: &mut Dos, data: &[u8]) -> DosResult<usize> {
        Err(DosError::BadCommand.into())
    }

    fn can_write(&self, dos: &mut Dos) -> bool {
        true
    }

    fn read_control(&self, dos: &mut Dos, count: u16) -> DosResult<Vec<u8>> {
        Err(DosError::BadCommand.into())
    }

    fn write_control(&self, dos: &mut Dos, data: &[u8]) -> DosResult<usize> {
        Err(DosError::BadCommand.into())
    }

    /// The category and the functions that [`Self::generic`] takes.
    fn generic_functions(&self) -> (u8, &'static [u8]) {
        (0, &[])
    }

    fn generic(&self, dos: &mut Dos, function: u8, block: FarPtr) -> DosResult<()> {
        Err(DosError::BadCommand.into())
    }

    /// Whether `NAME.EXT` is the device too.
    fn takes_any_extension(&self, name: &[u8]) -> bool {
        true
    }
}

/// Bits of a header's attributes.
const CHARACTER: u16 = 0x8000;
/// Functions 4402h and 4403h.
const CONTROL_STRINGS: u16 = 0x4000;
const WRITES_UNTIL_BUSY: u16 = 0x2000;
const OPENS_AND_CLOSES: u16 = 0x0800;
/// Functions 440Ch and 440Dh, and the queries 4410h and 4411h.
const GENERIC_IOCTL: u16 = 0x00C0;
/// Standard input, standard output, and INT 29h.
const IS_CONSOLE: u16 = 0x0013;
const IS_CLOCK: u16 = 0x0008;
const IS_NUL: u16 = 0x0004;
/// On a block device: sector numbers of 32 bits.
const LARGE_SECTOR_NUMBERS: u16 = 0x0002;
const PRINTER: u16 = CHARACTER | WRITES_UNTIL_BUSY | GENERIC_IOCTL;
const DISKS: u16 = OPENS_AND_CLOSES | GENERIC_IOCTL | LARGE_SECTOR_NUMBERS;

/// In the order of the chain: name, attributes as MS-DOS has them, and the device.
const BUILT_IN: &[(&[u8; 8], u16, &dyn Device)] = &[
    (b"NUL     ", CHARACTER | IS_NUL, &passive::Nul),
    (MANAGER, 0, &passive::MemoryManager),
    (MANAGER, 0, &passive::MemoryManager),
    (b"KEYSTACK", CHARACTER | CONTROL_STRINGS, &key_stack::KeyStack),
    (b"4DOSSTAK", CHARACTER | CONTROL_STRINGS, &key_stack::KeyStack),
    (b"NDOSSTAK", CHARACTER | CONTROL_STRINGS, &key_stack::KeyStack),
    (b"CON     ", CHARACTER | IS_CONSOLE, &con::Con),
    (b"AUX     ", CHARACTER, &serial::Serial(0)),
    (b"PRN     ", PRINTER, &printer::Printer(0)),
    (b"CLOCK$  ", CHARACTER | IS_CLOCK, &clock::Clock),
    (DISK, DISKS, &passive::Disks),
    (b"COM1    ", CHARACTER, &serial::Serial(0)),
    (b"LPT1    ", PRINTER, &printer::Printer(0)),
    (b"LPT2    ", PRINTER, &printer::Printer(1)),
    (b"LPT3    ", PRINTER, &printer::Printer(2)),
    (b"COM2    ", CHARACTER, &serial::Serial(1)),
    (b"COM3    ", CHARACTER, &serial::Serial(2)),
    (b"COM4    ", CHARACTER, &serial::Serial(3)),
];
const DISK: &[u8; 8] = &[0; 8];
/// A place that is out of the chain until [`Dos::add_manager_device`] fills it.
const MANAGER: &[u8; 8] = &[0xFF; 8];
const _: () = assert!(
    layout::DEVICE_SEGMENT + BUILT_IN.len() as u16 * layout::DEVICE_PARAGRAPHS
        <= layout::DATA_SEGMENT
);

/// After a header comes its code: a jump to the strategy trap, then a call to the interrupt trap,
/// whose return address tells which device it is.
const HEADER_SIZE: u16 = 18;
const STRATEGY_SIZE: u16 = 5;
const CALL_SIZE: u16 = 5;
/// The memory managers have their entries here, in RAM, where others can hook them.
const MANAGER_ENTRY: u16 = 0x20;

#[derive(Clone)]
pub(crate) struct State {
    /// The request that a program last gave to the strategy entry of a built-in device.
    packet: FarPtr,
    console_pages: page_switching::Pages,
    printers: [printer::State; 3],
}

impl State {
    pub fn new(page: CodePage) -> Self {
        Self {
            packet: FarPtr::default(),
            console_pages: page_switching::Pages::new(page),
            printers: [printer::State::default(); 3],
        }
    }
}

/// The header of the device at `index` in [`BUILT_IN`], and its code.
fn placement(index: usize) -> (DeviceHeader, FarPtr) {
    if index == 0 {
        return (ListOfLists::THE.nul(), layout::NUL_CODE);
    }
    let header = FarPtr::new(layout::DEVICE_SEGMENT + index as u16 * layout::DEVICE_PARAGRAPHS, 0);
    (DeviceHeader(header), header.plus(HEADER_SIZE))
}

fn own_header(name: &[u8; 8]) -> DeviceHeader {
    placement(BUILT_IN.iter().position(|&(own, ..)| own == name).unwrap_or(0)).0
}

pub(crate) fn disk_header() -> DeviceHeader {
    own_header(DISK)
}

/// The device whose code starts at this address.
fn device_with_code(code: u32) -> Option<&'static dyn Device> {
    let index = (0..BUILT_IN.len()).find(|&index| placement(index).1.linear() == code)?;
    Some(BUILT_IN[index].2)
}

impl Dos<'_> {
    pub(crate) fn install_devices(&mut self) {
        const FAR_CALL: u8 = 0x9A;
        const RETF: u8 = 0xCB;
        let strategy = layout::far_jump(layout::stub(Stub::DeviceStrategy));
        let target = layout::stub(Stub::DeviceInterrupt).to_u32().to_le_bytes();
        let code_bytes = [&strategy[..], &[FAR_CALL], &target, &[RETF]].concat();
        let mut next = END_OF_CHAIN;
        for (index, &(name, attributes, _)) in BUILT_IN.iter().enumerate().rev() {
            let (header, code) = placement(index);
            self.set(header.next(), next);
            self.set(header.attributes(), DeviceAttributes::from_bits_retain(attributes));
            self.set(header.strategy(), code.offset);
            self.set(header.interrupt(), code.offset + STRATEGY_SIZE);
            self.set(header.name(), *name);
            self.write_bytes(code, &code_bytes);
            if name != MANAGER {
                next = header.0;
            }
        }
        self.set(ListOfLists::THE.console(), own_header(b"CON     ").0);
        self.set(ListOfLists::THE.clock(), own_header(b"CLOCK$  ").0);
    }

    /// Puts the device of a memory manager at the head of the chain, in place 0 or 1 of the two that
    /// are kept for that. Returns room for 16 bytes of its entry code, in the header's segment.
    pub fn add_manager_device(&mut self, place: usize, name: [u8; 8], attributes: u16) -> FarPtr {
        assert_eq!(BUILT_IN[1 + place].0, MANAGER);
        let (header, nul) = (placement(1 + place).0, ListOfLists::THE.nul());
        self.set(header.name(), name);
        self.set(header.attributes(), DeviceAttributes::from_bits_retain(attributes));
        self.set(header.next(), self.get(nul.next()));
        self.set(nul.next(), header.0);
        header.0.plus(MANAGER_ENTRY)
    }

    /// Our device behind a header, unless a program has pointed the header at code of its own.
    pub(crate) fn built_in(&self, header: DeviceHeader) -> Option<&'static dyn Device> {
        let strategy = self.get(header.strategy());
        let intact = self.get(header.interrupt()) == strategy.wrapping_add(STRATEGY_SIZE);
        device_with_code(FarPtr::new(header.0.segment, strategy).linear()).filter(|_| intact)
    }

    pub(crate) fn device_answers_to(&self, header: DeviceHeader, name: ShortName) -> bool {
        name.extension().is_empty()
            || self.built_in(header).is_none_or(|device| device.takes_any_extension(name.base()))
    }

    /// A program has called the strategy entry of a built-in device, with its request at ES:BX.
    pub(crate) fn device_strategy(&mut self) {
        self.kernel_mut().devices.packet = self.regs.es_bx();
    }

    /// A program has called the interrupt entry of a built-in device.
    pub(crate) fn device_interrupt(&mut self) -> DosResult<()> {
        let code = self.caller().linear().wrapping_sub((STRATEGY_SIZE + CALL_SIZE).into());
        let packet = self.keep(|dos| dos.kernel().devices.packet)?;
        device_with_code(code).map_or(Ok(()), |device| self.answer_packet(device, packet))
    }
}
