//! Looks for the damage that writing would make worse. Lost clusters, which many real disks have,
//! are harmless.

use rundos_roms::CodePage;

use super::directory::{ROOT, Record};
use super::fat::Fat;
use crate::FsResult;

fn record_fault(
    fat: &mut Fat,
    record: &Record,
    used: &mut [bool],
) -> FsResult<Option<&'static str>> {
    let Some(chain) = fat.follow(record.cluster())? else {
        return Ok(Some("has a broken chain of clusters"));
    };
    let needed = record.size().div_ceil(fat.cluster_size()).max(record.is_directory().into());
    Ok(if chain.iter().any(|&at| std::mem::replace(&mut used[usize::from(at)], true)) {
        Some("shares a cluster with another file")
    } else {
        (chain.len() < needed as usize).then_some("is longer than its chain of clusters")
    })
}

/// The first fault of the volume, in words.
pub fn find_damage(fat: &mut Fat) -> FsResult<Option<String>> {
    let size = fat.sector_offset(fat.geometry.total_sectors);
    if fat.disk.size < size {
        return Ok(Some(format!("it is cut short at {} of {size} bytes", fat.disk.size)));
    }
    if !fat.copies_agree()? {
        return Ok(Some("the copies of its FAT differ".into()));
    }
    let mut used = vec![false; fat.clusters().end.into()];
    let mut directories = vec![ROOT];
    while let Some(directory) = directories.pop() {
        let mut next = 0;
        while let Some(record) = fat.search(directory, next, Record::is_child)? {
            if let Some(fault) = record_fault(fat, &record, &mut used)? {
                let name = CodePage::default().decode_all(&record.name().dotted());
                return Ok(Some(format!("{} {fault}", name.escape_debug())));
            }
            directories.extend(record.is_directory().then(|| record.cluster()));
            next = record.index + 1;
        }
    }
    Ok(None)
}
