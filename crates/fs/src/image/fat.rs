//! The file allocation table: chains of clusters, and the bytes in them.

use std::collections::HashMap;
use std::ops::Range;

use super::boot::fat_bits;
use super::disk::Disk;
use super::index::Index;
use crate::{FsResult, Geometry};

pub type Cluster = u16;

const FREE: Cluster = 0;
const FIRST: Cluster = 2;
const LAST_IN_CHAIN: Cluster = 0xFFFF;
const MAX_CACHED_CHAINS: usize = 64;

pub struct Fat {
    pub disk: Disk,
    pub geometry: Geometry,
    /// By first cluster.
    chains: HashMap<Cluster, Vec<Cluster>>,
    /// By directory.
    pub(super) indexes: HashMap<Cluster, Index>,
    /// No cluster below this one is free.
    lowest_free: Cluster,
    free: Option<u32>,
}

impl Fat {
    pub fn new(disk: Disk, geometry: Geometry) -> Self {
        Self {
            disk,
            geometry,
            chains: HashMap::new(),
            indexes: HashMap::new(),
            lowest_free: FIRST,
            free: None,
        }
    }

    /// For when sectors were written behind the table's back.
    pub fn forget(&mut self) {
        self.chains.clear();
        self.indexes.clear();
        (self.lowest_free, self.free) = (FIRST, None);
    }

    /// The offset in the image of a sector of the volume.
    pub fn sector_offset(&self, sector: u32) -> u64 {
        (u64::from(self.geometry.hidden_sectors) + u64::from(sector))
            * u64::from(self.geometry.sector_size)
    }

    pub fn cluster_size(&self) -> u32 {
        u32::from(self.geometry.sectors_per_cluster) * u32::from(self.geometry.sector_size)
    }

    pub fn cluster_offset(&self, cluster: Cluster) -> u64 {
        self.sector_offset(self.geometry.data_sector())
            + u64::from(cluster - FIRST) * u64::from(self.cluster_size())
    }

    pub fn clusters(&self) -> Range<Cluster> {
        FIRST..FIRST + self.geometry.clusters() as Cluster
    }

    /// The word that holds a cluster's entry in one copy of the table, with the entry's mask and shift.
    fn place(&self, copy: u8, cluster: Cluster) -> (u64, u16, u32) {
        let Geometry { reserved_sectors, sectors_per_fat, .. } = self.geometry;
        let table = u32::from(reserved_sectors) + u32::from(copy) * u32::from(sectors_per_fat);
        let bits = fat_bits(&self.geometry);
        let bit = u32::from(cluster) * bits;
        (self.sector_offset(table) + u64::from(bit / 8), 0xFFFF >> (16 - bits), bit % 8)
    }

    /// Marks read as in FAT16.
    fn entry(&mut self, cluster: Cluster) -> FsResult<Cluster> {
        let (offset, mask, shift) = self.place(0, cluster);
        let value = u16::from_le_bytes(self.disk.array(offset)?) >> shift & mask;
        Ok(if value >= mask - 8 { value | !mask } else { value })
    }

    fn set_entry(&mut self, cluster: Cluster, value: Cluster) -> FsResult<()> {
        for copy in 0..self.geometry.fats {
            let (offset, mask, shift) = self.place(copy, cluster);
            let others = u16::from_le_bytes(self.disk.array(offset)?) & !(mask << shift);
            self.disk.write(offset, &(others | (value & mask) << shift).to_le_bytes())?;
        }
        Ok(())
    }

    pub fn copies_agree(&mut self) -> FsResult<bool> {
        let Range { start, end } = self.clusters();
        let mut tables = Vec::new();
        for copy in 0..self.geometry.fats {
            let (from, to) = (self.place(copy, start).0, self.place(copy, end).0);
            let mut table = vec![0; (to - from) as usize];
            self.disk.read(from, &mut table)?;
            tables.push(table);
        }
        Ok(tables.iter().all(|table| *table == tables[0]))
    }

    /// `None` if the chain loops, or leads to a cluster that is free, bad or outside the volume.
    pub fn follow(&mut self, first: Cluster) -> FsResult<Option<Vec<Cluster>>> {
        let (mut chain, mut cluster, valid) = (Vec::new(), first, self.clusters());
        while first != FREE && (cluster < 0xFFF8 || chain.is_empty()) {
            if !valid.contains(&cluster) || chain.len() == valid.len() {
                return Ok(None);
            }
            chain.push(cluster);
            cluster = self.entry(cluster)?;
        }
        Ok(Some(chain))
    }

    pub fn chain(&mut self, first: Cluster) -> FsResult<&[Cluster]> {
        if !self.chains.contains_key(&first) {
            if self.chains.len() >= MAX_CACHED_CHAINS {
                self.chains.clear();
            }
            let chain =
                self.follow(first)?.ok_or_else(|| self.disk.damaged("a chain is broken"))?;
            self.chains.insert(first, chain);
        }
        Ok(&self.chains[&first])
    }

    pub fn free_clusters(&mut self) -> FsResult<u32> {
        if let Some(free) = self.free {
            return Ok(free);
        }
        let mut free = 0;
        for cluster in self.clusters() {
            free += u32::from(self.entry(cluster)? == FREE);
        }
        Ok(*self.free.insert(free))
    }

    /// Gives a chain `length` clusters, for which there must be room. Returns its first cluster.
    pub fn resize(&mut self, first: Cluster, length: usize) -> FsResult<Cluster> {
        let old_length = self.chain(first)?.len();
        if old_length == length {
            return Ok(first);
        }
        let free = self.free_clusters()?;
        let mut chain = self.chains.remove(&first).unwrap_or_default();
        while chain.len() < length {
            let cluster = self.next_free()?;
            self.set_entry(cluster, LAST_IN_CHAIN)?;
            if let Some(&previous) = chain.last() {
                self.set_entry(previous, cluster)?;
            }
            chain.push(cluster);
        }
        for cluster in chain.split_off(length) {
            self.set_entry(cluster, FREE)?;
            self.lowest_free = self.lowest_free.min(cluster);
        }
        if let Some(&last) = chain.last() {
            self.set_entry(last, LAST_IN_CHAIN)?;
        }
        self.free = Some(free + old_length as u32 - length as u32);
        let first = chain.first().copied().unwrap_or(FREE);
        self.chains.insert(first, chain);
        Ok(first)
    }

    fn next_free(&mut self) -> FsResult<Cluster> {
        for cluster in self.lowest_free..self.clusters().end {
            if self.entry(cluster)? == FREE {
                self.lowest_free = cluster + 1;
                return Ok(cluster);
            }
        }
        Err(self.disk.damaged("its free clusters have gone"))
    }

    /// Where a position in a chain is in the image, and how much of its cluster lies from there on.
    pub fn locate(&mut self, first: Cluster, position: u32) -> FsResult<Option<(u64, usize)>> {
        let size = self.cluster_size();
        let cluster = self.chain(first)?.get((position / size) as usize).copied();
        let skip = position % size;
        Ok(cluster.map(|at| (self.cluster_offset(at) + u64::from(skip), (size - skip) as usize)))
    }

    /// Calls `visit` with the offset of each piece of a range in a chain, and its place in the range.
    pub fn transfer(
        &mut self,
        first: Cluster,
        position: u32,
        length: usize,
        mut visit: impl FnMut(&mut Disk, u64, Range<usize>) -> FsResult<()>,
    ) -> FsResult<()> {
        let mut done = 0;
        while done < length {
            let (offset, room) = self
                .locate(first, position + done as u32)?
                .ok_or_else(|| self.disk.damaged("a file is longer than its chain"))?;
            let end = length.min(done + room);
            visit(&mut self.disk, offset, done..end)?;
            done = end;
        }
        Ok(())
    }

    pub fn zero(&mut self, first: Cluster, position: u32, length: usize) -> FsResult<()> {
        self.transfer(first, position, length, |disk, offset, range| {
            disk.write(offset, &vec![0; range.len()])
        })
    }
}
