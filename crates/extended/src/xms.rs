//! XMS 3.0: the high memory area, extended memory blocks and upper memory blocks.

use std::collections::BTreeMap;

use rundos_cpu::{FarPtr, Memory};
use rundos_dos::tables::view;
use rundos_dos::{UpperError, layout};
use rundos_roms::dos::Stub;

use crate::pool::{BlockId, Pool};
use crate::{Call, KIB, State};

const HMA: u32 = 0x10_0000;
/// What function 08h says at most. Programs compare it as a signed word, some after adding EMS or
/// rounding up. Function 88h gives the true amount.
const MOST_FREE_KIB: u32 = 31 * KIB;
const HANDLES: u16 = 128;
/// A character device with "output until busy", as HIMEM.SYS is.
const DEVICE_ATTRIBUTES: u16 = 0xA000;
const ADDRESSABLE: u32 = 0x10_FFF0;

#[derive(Clone, Copy)]
enum XmsError {
    NotImplemented = 0x80,
    HmaInUse = 0x91,
    HmaNotAllocated = 0x93,
    A20StillEnabled = 0x94,
    OutOfMemory = 0xA0,
    OutOfHandles = 0xA1,
    BadHandle = 0xA2,
    BadSourceHandle = 0xA3,
    BadSourceOffset = 0xA4,
    BadTargetHandle = 0xA5,
    BadTargetOffset = 0xA6,
    BadLength = 0xA7,
    NotLocked = 0xAA,
    Locked = 0xAB,
    TooManyLocks = 0xAC,
    SmallerUmb = 0xB0,
    NoUmb = 0xB1,
    BadUmb = 0xB2,
}

type XmsResult<T = ()> = Result<T, XmsError>;

view!(MoveRequest {
    0x00 length: u32,
    0x04 source_handle: u16,
    0x06 source_offset: u32,
    0x0A target_handle: u16,
    0x0C target_offset: u32,
});

/// It may move while it is not locked.
#[derive(Clone)]
struct Block {
    id: BlockId,
    locks: u8,
}

#[derive(Clone, Default)]
pub struct Xms {
    /// Where programs call it, once it is installed.
    entry: Option<FarPtr>,
    blocks: BTreeMap<u16, Block>,
    hma_taken: bool,
    a20_global: bool,
    a20_requests: u16,
}

fn bytes_in(kib: u32) -> XmsResult<u32> {
    kib.checked_mul(KIB).ok_or(XmsError::OutOfMemory)
}

/// The functions of XMS 2.0 have 16 bits for a size.
fn capped(kib: u32) -> u16 {
    kib.try_into().unwrap_or(u16::MAX)
}

impl Xms {
    fn block(&mut self, handle: u16) -> XmsResult<&mut Block> {
        self.blocks.get_mut(&handle).ok_or(XmsError::BadHandle)
    }

    fn unlocked(&mut self, handle: u16) -> XmsResult<BlockId> {
        let block = self.block(handle)?;
        if block.locks == 0 { Ok(block.id) } else { Err(XmsError::Locked) }
    }

    fn allocate(&mut self, pool: &mut Pool, memory: &mut Memory, kib: u32) -> XmsResult<u16> {
        let handle = (1..=HANDLES).find(|handle| !self.blocks.contains_key(handle));
        let handle = handle.ok_or(XmsError::OutOfHandles)?;
        let id = pool.allocate(memory, bytes_in(kib)?, pool.anywhere(KIB));
        let id = id.ok_or(XmsError::OutOfMemory)?;
        pool.pin(id, false);
        self.blocks.insert(handle, Block { id, locks: 0 });
        Ok(handle)
    }

    /// Checks one side of a move and gives its address. Handle 0 takes a far pointer.
    fn side(
        &self,
        pool: &Pool,
        (handle, offset): (u16, u32),
        length: u32,
        bad: [XmsError; 2],
    ) -> XmsResult<u32> {
        let (offset, range) = match handle {
            0 => (FarPtr::from_u32(offset).linear(), 0..ADDRESSABLE),
            _ => (offset, pool.range(self.blocks.get(&handle).ok_or(bad[0])?.id)),
        };
        let room = (range.len() as u32).checked_sub(offset).ok_or(bad[1])?;
        if length <= room { Ok(range.start + offset) } else { Err(XmsError::BadLength) }
    }
}

impl Call<'_, '_> {
    pub(crate) fn install_xms(&mut self) {
        let entry = self.add_manager_device(1, *b"XMSXXXX0", DEVICE_ATTRIBUTES);
        // The specification asks for a short jump and three NOPs, as room for a hook.
        self.write_bytes(entry, &[0xEB, 0x03, 0x90, 0x90, 0x90]);
        self.write_bytes(entry.plus(5), &layout::far_jump(layout::stub(Stub::Xms)));
        self.state().xms.entry = Some(entry);
    }

    /// INT 2Fh AX=4300h asks whether there is XMS, and 4310h where. Returns whether it was either.
    pub(crate) fn xms_multiplex(&mut self) -> bool {
        let (State { xms, .. }, regs, _) = self.parts();
        match (regs.ax(), xms.entry) {
            (0x4300, Some(_)) => regs.set_al(0x80),
            (0x4310, Some(entry)) => {
                regs.set_es(entry.segment);
                regs.set_bx(entry.offset);
            }
            _ => return false,
        }
        true
    }

    pub(crate) fn xms_call(&mut self) {
        let function = self.regs.ah();
        self.regs.set_ax(1);
        if let Err(error) = self.xms_function(function) {
            self.regs.set_ax(0);
            self.regs.set_bl(error as u8);
        }
    }

    fn xms_function(&mut self, function: u8) -> XmsResult {
        let (State { xms, pool, .. }, regs, memory) = self.parts();
        let free_handles = HANDLES - xms.blocks.len() as u16;
        match function {
            0x00 => {
                regs.set_ax(0x0300);
                regs.set_bx(0x0300);
                regs.set_dx(1);
            }
            0x01 if std::mem::replace(&mut xms.hma_taken, true) => return Err(XmsError::HmaInUse),
            0x02 if !std::mem::take(&mut xms.hma_taken) => return Err(XmsError::HmaNotAllocated),
            0x01 | 0x02 => {}
            0x03..=0x06 => return self.switch_a20(function),
            0x07 => {
                regs.set_ax(memory.a20().into());
                regs.set_bl(0);
            }
            0x08 | 0x88 => {
                let (largest, free) = pool.free_space(pool.anywhere(KIB));
                regs.set_bl(if free == 0 { XmsError::OutOfMemory as u8 } else { 0 });
                if function == 0x08 {
                    regs.set_ax(capped((largest / KIB).min(MOST_FREE_KIB)));
                    regs.set_dx(capped((free / KIB).min(MOST_FREE_KIB)));
                } else {
                    regs.set_eax(largest / KIB);
                    regs.set_edx(free / KIB);
                    regs.set_ecx(pool.end() - 1);
                }
            }
            0x09 | 0x89 => {
                let kib = if function == 0x09 { regs.dx().into() } else { regs.edx() };
                let handle = xms.allocate(pool, memory, kib);
                regs.set_dx(handle.unwrap_or(0));
                handle?;
            }
            0x0A => {
                pool.free(xms.unlocked(regs.dx())?);
                xms.blocks.remove(&regs.dx());
            }
            0x0B => return self.move_extended(MoveRequest(self.regs.ds_si())),
            0x0C => {
                let block = xms.block(regs.dx())?;
                block.locks = block.locks.checked_add(1).ok_or(XmsError::TooManyLocks)?;
                pool.pin(block.id, true);
                let address = pool.range(block.id).start;
                regs.set_dx((address >> 16) as u16);
                regs.set_bx(address as u16);
            }
            0x0D => {
                let block = xms.block(regs.dx())?;
                block.locks = block.locks.checked_sub(1).ok_or(XmsError::NotLocked)?;
                pool.pin(block.id, block.locks > 0);
            }
            0x0E | 0x8E => {
                let block = xms.block(regs.dx())?;
                let kib = pool.range(block.id).len() as u32 / KIB;
                regs.set_bh(block.locks);
                if function == 0x0E {
                    regs.set_bl(free_handles as u8);
                    regs.set_dx(capped(kib));
                } else {
                    regs.set_cx(free_handles);
                    regs.set_edx(kib);
                }
            }
            0x0F | 0x8F => {
                let kib = if function == 0x0F { regs.bx().into() } else { regs.ebx() };
                let (id, size) = (xms.unlocked(regs.dx())?, bytes_in(kib)?);
                pool.resize(memory, id, size, pool.anywhere(KIB)).ok_or(XmsError::OutOfMemory)?;
            }
            0x10..=0x12 => return self.upper_memory(function),
            _ => {
                log::warn!("unsupported XMS function {function:02X}");
                return Err(XmsError::NotImplemented);
            }
        }
        Ok(())
    }

    /// The line is on while anyone wants it, globally or locally.
    fn switch_a20(&mut self, function: u8) -> XmsResult {
        let xms = &mut self.state().xms;
        match function {
            0x03 | 0x04 => xms.a20_global = function == 0x03,
            0x05 => xms.a20_requests = xms.a20_requests.saturating_add(1),
            _ => xms.a20_requests = xms.a20_requests.saturating_sub(1),
        }
        let on = xms.a20_global || xms.a20_requests > 0;
        self.memory_mut().set_a20(on);
        if on && matches!(function, 0x04 | 0x06) { Err(XmsError::A20StillEnabled) } else { Ok(()) }
    }

    fn move_extended(&mut self, request: MoveRequest) -> XmsResult {
        use XmsError::{BadSourceHandle, BadSourceOffset, BadTargetHandle, BadTargetOffset};
        let length = self.get(request.length());
        let source = (self.get(request.source_handle()), self.get(request.source_offset()));
        let target = (self.get(request.target_handle()), self.get(request.target_offset()));
        let (State { xms, pool, .. }, _, memory) = self.parts();
        let from = xms.side(pool, source, length, [BadSourceHandle, BadSourceOffset])?;
        let to = xms.side(pool, target, length, [BadTargetHandle, BadTargetOffset])?;
        if length % 2 == 1 {
            return Err(XmsError::BadLength);
        }
        // A far pointer into the high memory area means it, whatever the state of A20.
        let in_hma = |at: u32| at < Memory::LOW_SIZE && at + length > HMA;
        let a20 = memory.a20();
        memory.set_a20(a20 || in_hma(from) || in_hma(to));
        memory.copy(from, to, length as usize);
        memory.set_a20(a20);
        Ok(())
    }

    /// Functions 10h, 11h and 12h: request, release and resize an upper memory block.
    fn upper_memory(&mut self, function: u8) -> XmsResult {
        let (bx, dx) = (self.regs.bx(), self.regs.dx());
        let result = match function {
            0x10 => self.allocate_upper(dx).map(|segment| self.regs.set_bx(segment)),
            0x11 => self.free_upper(dx),
            _ => self.resize_upper(dx, bx),
        };
        let Err(error) = result else { return Ok(()) };
        let UpperError::TooBig(largest) = error else { return Err(XmsError::BadUmb) };
        self.regs.set_dx(largest);
        Err(if (function, largest) == (0x10, 0) { XmsError::NoUmb } else { XmsError::SmallerUmb })
    }
}
