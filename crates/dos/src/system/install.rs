//! Laying out DOS in memory, before any guest code runs.

use rundos_cpu::{FarPtr, Model};
use rundos_fs::{SECTOR_SIZE, Volume};
use rundos_roms::dos::Stub;

use crate::layout;
use crate::runtime::{Dos, VECTORS};
use crate::tables::{Cds, END_OF_CHAIN, Field, ListOfLists, SwapArea, view};

/// C:.
const BOOT_DRIVE: u8 = 2;
const MOUSE_VECTOR: u8 = 0x33;
/// What function 440Bh starts with.
const SHARING_RETRIES: u16 = 3;

view!(SftHeader {
    0 next: FarPtr,
    4 entries: u16,
});

view!(BufferHeader {
    4 drive: u8,
});

impl Dos<'_> {
    pub(crate) fn install(&mut self, volumes: &[(u8, Volume)]) {
        self.install_vectors();
        self.install_landmarks();
        self.install_interrupt_stacks();
        self.install_tables();
        self.install_buffer();
        self.install_lead_bytes();
        self.install_devices();
        self.install_drives(volumes);
        self.install_root();
        self.extension().install(self);
        let keys = self.config().keys.clone();
        self.machine.pc.key_stack_mut().replace(&keys);
    }

    fn install_vectors(&mut self) {
        // The vectors that DOS reserves, less the two that CALL 5 takes.
        let ignored = (0x20..=0x2F).chain(0x32..=0x3F).filter(|&vector| vector != MOUSE_VECTOR);
        let special = [
            (0x21, Stub::Dos),
            (0x23, Stub::DefaultBreakHandler),
            (0x24, Stub::DefaultCriticalHandler),
        ];
        for (vector, stub) in
            ignored.map(|vector| (vector, Stub::Ignore)).chain(VECTORS).chain(special)
        {
            self.set(Field::vector(vector), layout::stub(stub));
        }
    }

    fn install_tables(&mut self) {
        const SINCE_DOS_4: u8 = 1;
        self.set(Field::at(layout::LAYOUT_VERSION), SINCE_DOS_4);
        let (list, sft, fcb_sft) = (ListOfLists::THE, layout::SFT, layout::FCB_SFT);
        self.set(list.sharing_retries(), SHARING_RETRIES);
        self.set(list.sharing_retry_delay(), 1);
        self.set(list.sft(), sft);
        self.set(list.largest_sector(), SECTOR_SIZE as u16);
        self.set(list.buffers(), layout::BUFFER_INFO);
        self.set(list.cds(), self.machine.cds(0).address());
        self.set(list.fcb_sft(), fcb_sft);
        self.set(list.drive_letters(), layout::DRIVES);
        self.set(list.boot_drive(), BOOT_DRIVE + 1);
        self.set(list.has_386(), u8::from(self.machine.pc.cpu.model() >= Model::I386));
        if self.machine.pc.cpu.model() >= Model::I286 {
            let kib = self.config().services.memory.extended_mib.saturating_mul(1024);
            self.set(list.extended_kib(), kib);
        }
        for (table, count) in [(sft, layout::HANDLE_FILES), (fcb_sft, layout::FCB_FILES)] {
            self.set(SftHeader(table).next(), END_OF_CHAIN);
            self.set(SftHeader(table).entries(), u16::from(count));
        }
        self.set(SwapArea::THE.drive(), BOOT_DRIVE);
    }

    /// Drives do their own buffering. But since DOS 5 the buffers are a ring, which cannot be empty.
    fn install_buffer(&mut self) {
        const NO_DRIVE: u8 = 0xFF;
        let first = Field::at(layout::BUFFER_INFO);
        self.set(first, END_OF_CHAIN);
        if self.config().version.major >= 5 {
            // At offset 0, its zeroed links lead to itself.
            let buffer = BufferHeader(FarPtr::new(layout::DISK_BUFFER, 0));
            self.set(buffer.drive(), NO_DRIVE);
            self.set(first, buffer.address());
            self.set(ListOfLists::THE.buffer_count(), 1);
        }
    }

    fn install_drives(&mut self, volumes: &[(u8, Volume)]) {
        const UNKNOWN: u8 = 0xFF;
        for drive in 0..layout::DRIVES {
            let cds = self.machine.cds(drive);
            self.write_bytes(cds.address(), &[b'A' + drive, b':', b'\\']);
            self.set(cds.cluster(), [UNKNOWN; _]);
            self.set(cds.root_length(), Cds::PLAIN_ROOT_LENGTH);
        }
        let mut link = ListOfLists::THE.first_dpb();
        for (unit, &(drive, volume)) in (0..).zip(volumes) {
            let (cds, dpb) = (self.machine.cds(drive), self.machine.dpb(drive));
            let tail = self.machine.dpb_tail(dpb);
            self.set(cds.flags(), Cds::IN_USE);
            self.set(cds.dpb(), dpb.0);
            self.set(dpb.drive(), drive);
            self.set(dpb.unit(), unit);
            dpb.describe(tail, self.memory_mut(), &volume.geometry);
            self.set(tail.driver(), crate::devices::disk_header().0);
            self.set(link, dpb.0);
            link = tail.next();
        }
        self.set(link, END_OF_CHAIN);
        self.set(ListOfLists::THE.block_devices(), volumes.len() as u8);
        self.set(Field::at(crate::devices::disk_header().name().address()), volumes.len() as u8);
    }
}
