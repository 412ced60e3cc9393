//! What the file system keeps outside guest memory.

use std::collections::BTreeMap;

use rundos_cpu::FarPtr;
use rundos_fs::{Pattern, Volume};

use super::cuts::Cuts;
use super::long_names::LongSearches;
use super::open::OpenFiles;
use super::search::Places;
use super::source_date::Dating;
use crate::Machine;
use crate::tables::SftEntry;

/// A: and B:.
const FLOPPY_LETTERS: u8 = 2;

#[derive(Clone)]
pub(crate) struct State {
    pub(super) drives: Vec<u8>,
    /// The drives that are BIOS disks 80h, 81h and so on.
    pub(super) hard_disks: Vec<u8>,
    /// Each with its driver.
    pub(super) cd_drives: Vec<(u8, FarPtr)>,
    pub(super) open: OpenFiles,
    pub(super) cuts: Cuts,
    pub(super) dating: Dating,
    pub(super) places: Places,
    /// The patterns of the shell's searches, which a DTA cannot hold, by the address of that.
    pub(super) long_patterns: BTreeMap<u32, Pattern>,
    pub(super) long_searches: LongSearches,
    /// How many function 5Ah has made.
    pub(super) temporary_files: u32,
}

impl State {
    pub fn new(volumes: &[(u8, Volume)]) -> Self {
        let is_hard_disk =
            |(drive, volume): &&(u8, Volume)| *drive >= FLOPPY_LETTERS && volume.disk_sectors > 0;
        let discs = volumes.iter().filter(|(_, volume)| volume.cd_sectors > 0);
        Self {
            cd_drives: discs.map(|&(drive, _)| (drive, FarPtr::default())).collect(),
            drives: volumes.iter().map(|&(drive, _)| drive).collect(),
            hard_disks: volumes.iter().filter(is_hard_disk).map(|&(drive, _)| drive).collect(),
            open: OpenFiles::default(),
            cuts: Cuts::default(),
            dating: Dating::default(),
            places: Places::default(),
            long_patterns: BTreeMap::new(),
            long_searches: LongSearches::default(),
            temporary_files: 0,
        }
    }

    /// B: alone counts as two.
    pub fn floppy_count(&self) -> u8 {
        self.drives.iter().rfind(|&&drive| drive < FLOPPY_LETTERS).map_or(0, |last| last + 1)
    }

    pub fn hard_disk_count(&self) -> u8 {
        self.hard_disks.len() as u8
    }
}

impl Machine {
    /// A: is 0.
    pub(crate) fn mounted_drives(&self) -> &[u8] {
        &self.kernel.files.drives
    }

    /// Whether this is the entry of CON whose text belongs on the host's standard error.
    pub(crate) fn is_error_console(&self, entry: SftEntry) -> bool {
        self.kernel.files.open.error_console == Some(entry.index())
    }
}
