//! INT 67h: the functions of LIM EMS 4.0.

use rundos_cpu::FarPtr;
use rundos_dos::tables::Field;
use rundos_dos::{DosResult, Entry, Stack, layout};
use rundos_roms::dos::Stub;

use super::{
    EmsError, EmsResult, FRAME, HANDLES, Mapping, TOTAL_PAGES, WINDOWS, window_at, window_segment,
};
use crate::needs::Need;
use crate::{Call, State};

const VECTOR: u8 = 0x67;
const VCPI: u8 = 0xDE;
const VCPI_SWITCH: u8 = 0x0C;
/// A character device with a control channel.
const DEVICE_ATTRIBUTES: u16 = 0xC000;
/// A saved window is three words: its number, its handle and its page.
const SAVED_WINDOW: u16 = 6;
/// A saved map starts with its count of windows.
const SAVED_HEADER: u16 = 2;
pub const SAVED_MAP: u16 = SAVED_HEADER + WINDOWS as u16 * SAVED_WINDOW;
pub const ALL_WINDOWS: [usize; WINDOWS] = [0, 1, 2, 3];

impl Call<'_, '_> {
    /// Programs find EMS by the device's name in the segment of the vector.
    pub(crate) fn install_ems(&mut self) {
        let entry = self.add_manager_device(0, *b"EMMXXXX0", DEVICE_ATTRIBUTES);
        self.write_bytes(entry, &layout::far_jump(layout::stub(Stub::Ems)));
        self.set(Field::vector(VECTOR), entry);
    }

    pub(crate) fn ems_call(&mut self) -> DosResult<()> {
        let status = match (self.regs.ah(), self.regs.al()) {
            (0x56, 0 | 1) => self.map_and_call()?,
            (VCPI, VCPI_SWITCH) => return Err(self.refuse_vcpi_switch().into()),
            (VCPI, _) => {
                self.note_refusal(Need::Vcpi);
                Err(EmsError::BadFunction)
            }
            (function, subfunction) => self.ems_function(function, subfunction),
        };
        if matches!(status, Err(EmsError::BadFunction | EmsError::BadSubfunction)) {
            log::warn!("unsupported EMS function {:04X}", self.regs.ax());
        }
        self.join_windows();
        self.regs.set_ah(status.map_or_else(|error| error as u8, |()| 0));
        Ok(())
    }

    fn join_windows(&mut self) {
        let (State { ems, .. }, _, memory) = self.parts();
        ems.join_windows(memory);
    }

    fn ems_function(&mut self, function: u8, subfunction: u8) -> EmsResult {
        let (State { ems, .. }, regs, memory) = self.parts();
        let handle = regs.dx();
        match (function, subfunction) {
            (0x40 | 0x5C, _) => {}
            (0x41, _) => regs.set_bx(FRAME),
            (0x42, _) | (0x59, 1) => {
                regs.set_bx(ems.free_pages());
                regs.set_dx(TOTAL_PAGES);
            }
            (0x43, _) if regs.bx() == 0 => return Err(EmsError::ZeroPages),
            (0x43, _) | (0x5A, 0 | 1) => regs.set_dx(ems.allocate(regs.bx())?),
            (0x44, window) => {
                let mapping = ems.mapping(handle, regs.bx())?;
                ems.map_window(memory, window.into(), mapping)?;
            }
            (0x45, _) => ems.release(handle)?,
            (0x46, _) => regs.set_al(0x40),
            (0x47, _) => {
                let map = ems.map;
                let saved = &mut ems.handle(handle)?.saved_map;
                if saved.is_some() {
                    return Err(EmsError::AlreadySaved);
                }
                *saved = Some(map);
            }
            (0x48, _) => {
                let map = ems.handle(handle)?.saved_map.take().ok_or(EmsError::NothingSaved)?;
                for (window, mapping) in map.into_iter().enumerate() {
                    ems.map_saved(memory, window, mapping)?;
                }
            }
            (0x4B, _) => regs.set_bx(ems.handles.len() as u16),
            (0x4C, _) => regs.set_bx(ems.handle(handle)?.pages.count() as u16),
            (0x4D, _) => {
                regs.set_bx(ems.handles.len() as u16);
                let counts = ems.handles.iter().map(|(&at, own)| [at, own.pages.count() as u16]);
                let words: Vec<u16> = counts.flatten().collect();
                self.0.write_words(self.0.regs.es_di(), &words);
            }
            (0x4E, 0) => self.save_map(&ALL_WINDOWS),
            (0x4E, 1) => self.restore_whole_map(self.regs.ds_si())?,
            (0x4F, 1) => self.restore_map(self.regs.ds_si())?,
            (0x4E, 2) => {
                self.save_map(&ALL_WINDOWS);
                self.restore_whole_map(self.regs.ds_si())?;
            }
            (0x4E, 3) => regs.set_al(SAVED_MAP as u8),
            (0x4F, 0) => {
                let segments = self.counted_words(self.regs.ds_si(), 1)?;
                self.save_map(&segments.into_iter().map(window_at).collect::<EmsResult<Vec<_>>>()?);
            }
            (0x4F, 2) if usize::from(regs.bx()) > WINDOWS => return Err(EmsError::BadWindow),
            (0x4F, 2) => regs.set_al((SAVED_HEADER + regs.bx() * SAVED_WINDOW) as u8),
            (0x50, 0 | 1) => self.map_list(self.regs.ds_si(), self.regs.cx())?,
            (0x51, _) => {
                let resized = ems.resize(handle, regs.bx());
                regs.set_bx(ems.handle(handle)?.pages.count() as u16);
                resized?;
            }
            (0x52, 0) => ems.handle(handle).map(|_| regs.set_al(0))?,
            (0x52, 1) => match ems.handle(handle).and(Ok(regs.bl()))? {
                0 => {}
                1 => return Err(EmsError::NotSupported),
                _ => return Err(EmsError::BadAttribute),
            },
            (0x52, 2) => regs.set_al(0),
            (0x53 | 0x54, _) => self.handle_names(function, subfunction)?,
            (0x55, 0 | 1) => {
                let block = self.regs.ds_si();
                self.map_counted_list(block.plus(4))?;
                self.0.set::<FarPtr>(Field::at(self.0.regs.ss_sp()), self.0.get(Field::at(block)));
            }
            (0x56, 2) => regs.set_bx(4),
            (0x57, 0 | 1) => self.move_region(self.regs.ds_si(), subfunction == 1)?,
            (0x58, 0 | 1) => {
                regs.set_cx(WINDOWS as u16);
                if subfunction == 0 {
                    let pairs = ALL_WINDOWS.map(|window| [window_segment(window), window as u16]);
                    self.0.write_words(self.0.regs.es_di(), pairs.as_flattened());
                }
            }
            (0x59, 0) | (0x5B | 0x5D, _) => self.system_function(function, subfunction)?,
            (0x4E..=0x5A, _) => return Err(EmsError::BadSubfunction),
            _ => return Err(EmsError::BadFunction),
        }
        Ok(())
    }

    fn handle_names(&mut self, function: u8, subfunction: u8) -> EmsResult {
        let (handle, target) = (self.regs.dx(), self.regs.es_di());
        let given: [u8; 8] = self.get(Field::at(self.regs.ds_si()));
        let (State { ems, .. }, regs, _) = self.parts();
        let named = ems.handles.iter().find(|(_, own)| own.name == given && given != [0; 8]);
        let named = named.map(|(&handle, _)| handle);
        match (function, subfunction) {
            (0x53, 0) => {
                let name = ems.handle(handle)?.name;
                self.write_bytes(target, &name);
            }
            (0x53, 1) if named.is_some_and(|other| other != handle) => {
                return Err(EmsError::NameTaken);
            }
            (0x53, 1) => ems.handle(handle)?.name = given,
            (0x54, 0) => {
                regs.set_al(ems.handles.len() as u8);
                let entries =
                    ems.handles.iter().map(|(at, own)| [&at.to_le_bytes()[..], &own.name].concat());
                let bytes: Vec<u8> = entries.flatten().collect();
                self.write_bytes(target, &bytes);
            }
            (0x54, 1) if given == [0; 8] => return Err(EmsError::NameTaken),
            (0x54, 1) => self.regs.set_dx(named.ok_or(EmsError::NameNotFound)?),
            (0x54, 2) => self.regs.set_bx(HANDLES),
            _ => return Err(EmsError::BadSubfunction),
        }
        Ok(())
    }

    /// A count of windows, then `each` words for each of them.
    fn counted_words(&self, at: FarPtr, each: u16) -> EmsResult<Vec<u16>> {
        let count: u16 = self.get(Field::at(at));
        if usize::from(count) > WINDOWS {
            return Err(EmsError::BadMap);
        }
        Ok(self.read_words(at.plus(2), count * each))
    }

    pub(super) fn save_map(&mut self, windows: &[usize]) {
        let mut words = vec![windows.len() as u16];
        for &window in windows {
            let (handle, page) = self.state().ems.map[window].unwrap_or((0, 0xFFFF));
            words.extend([window as u16, handle, page]);
        }
        self.0.write_words(self.0.regs.es_di(), &words);
    }

    /// Refuses a map that [`Self::save_map`] did not make.
    pub(super) fn restore_whole_map(&mut self, at: FarPtr) -> EmsResult {
        let windows = self.counted_words(at, 3)?.into_iter().step_by(3).map(usize::from);
        if windows.eq(ALL_WINDOWS) { self.restore_map(at) } else { Err(EmsError::BadMap) }
    }

    fn restore_map(&mut self, at: FarPtr) -> EmsResult {
        for &[window, handle, page] in self.counted_words(at, 3)?.as_chunks().0 {
            let (State { ems, .. }, _, memory) = self.parts();
            let saved: Mapping = Some((handle, page));
            ems.map_saved(memory, window.into(), saved).or(Err(EmsError::BadMap))?;
        }
        Ok(())
    }

    /// Pairs of a page of handle DX and a window, which AL says is a number or a segment.
    fn map_list(&mut self, list: FarPtr, count: u16) -> EmsResult {
        if usize::from(count) > WINDOWS {
            return Err(EmsError::BadWindow);
        }
        for &[page, window] in self.read_words(list, count * 2).as_chunks().0 {
            let window = if self.regs.al() == 0 { window.into() } else { window_at(window)? };
            let (State { ems, .. }, regs, memory) = self.parts();
            let mapping = ems.mapping(regs.dx(), page)?;
            ems.map_window(memory, window, mapping)?;
        }
        Ok(())
    }

    /// A count byte, then a pointer to the list.
    fn map_counted_list(&mut self, at: FarPtr) -> EmsResult {
        self.map_list(self.get(Field::at(at.plus(1))), self.get::<u8>(Field::at(at)).into())
    }

    fn map_and_call(&mut self) -> DosResult<EmsResult> {
        let block = self.regs.ds_si();
        if let Err(error) = self.keep(|dos| Call(dos).map_counted_list(block.plus(4)))? {
            return Ok(Err(error));
        }
        self.join_windows();
        let mut regs = self.regs;
        regs.set_ah(0);
        let mut returned =
            self.0.call_guest(Entry::Far(self.0.get(Field::at(block))), Stack::Caller, regs)?;
        let status = self.map_counted_list(block.plus(9));
        returned.set_cs_ip(self.regs.cs_ip());
        self.regs = returned;
        Ok(status)
    }
}
