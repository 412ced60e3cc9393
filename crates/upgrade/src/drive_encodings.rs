//! The stored form of each type that passes to or from a drive.

use rundos_fs::{
    Access, Attributes, Cursor, Entry, FileId, FsError, Geometry, IfExists, OpenOptions, Opened,
    Sharing, ShortName, Spelling, Timestamp, Volume,
};

use crate::wire::{Wire, wire_as, wire_enum, wire_struct};

wire_as!(ShortName, [u8; 11], |name| name.0, |bytes| Some(ShortName(bytes)));
wire_as!(Attributes, u8, |set| set.bits(), |bits| Some(Attributes::from_bits_retain(bits)));
wire_as!(FileId, u32, |file| file.0, |number| Some(FileId(number)));
wire_as!(Cursor, u32, |cursor| cursor.0, |number| Some(Cursor(number)));
wire_struct!(Timestamp: date time);
wire_struct!(Entry: name attributes modified size first_cluster);
wire_struct!(Spelling: name has_twin);
wire_struct!(Opened: file entry existed);
wire_struct!(OpenOptions: access sharing if_exists create attributes now);
wire_struct!(Volume: geometry read_only removable disk_sectors serial label);
wire_struct!(Geometry: sectors_per_cluster reserved_sectors fats root_entries total_sectors media
    sectors_per_fat sectors_per_track heads hidden_sectors);
wire_enum!(Access: 0 Read, 1 Write, 2 ReadWrite);
wire_enum!(Sharing: 0 Compatibility, 1 DenyAll, 2 DenyWrite, 3 DenyRead, 4 DenyNone);
wire_enum!(IfExists: 0 Fail, 1 Open, 2 Replace);
wire_enum!(FsError: 0 FileNotFound, 1 PathNotFound, 2 AccessDenied, 3 Exists, 4 TooManyOpen,
    5 WriteProtected, 6 SharingViolation, 7 LockViolation, 8 DirectoryFull, 9 SectorNotFound,
    10 NoSectors, 11 Io);
