//! The stored form of each type that crosses the boundary, and the number of each question.

use rundos_cpu::{CpuConfig, Engine, Model};
use rundos_dos::{Config, Driver, Version};
use rundos_fs::{
    Access, Attributes, Cursor, Entry, FileId, FsError, Geometry, IfExists, OpenOptions, Opened,
    Sharing, ShortName, Timestamp, Volume,
};
use rundos_pc::{HostEvent, KeyItem, Readiness, SeekOrigin, StopRequest, Stream, StreamError};
use rundos_roms::CodePage;

use super::wire::{Wire, wire_as, wire_enum, wire_struct};

macro_rules! questions {
    ($($number:literal $name:ident $text:literal,)*) => {
        /// What a record answers.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Question { $($name),* }

        wire_enum!(Question: $($number $name),*);

        impl Question {
            /// Completes "the program ...".
            pub fn text(self) -> &'static str {
                match self { $(Self::$name => $text),* }
            }
        }
    };
}

questions! {
    0 Progress "computes",
    1 End "ends",
    2 Elapsed "reads the clock",
    3 Event "gets a key or an event",
    4 HasKeyboard "asks for a keyboard",
    5 ReadStream "reads a stream",
    6 PeekStream "looks at a stream",
    7 WriteStream "writes to a stream",
    8 SeekStream "moves in a stream",
    9 TruncateStream "truncates a stream",
    16 Volume "asks about a drive",
    17 FreeClusters "asks for the free space",
    18 SetLabel "sets a label",
    20 Entry "looks up a name",
    21 Find "searches a directory",
    22 SetAttributes "sets attributes",
    23 RemoveFile "deletes a file",
    24 Rename "renames a file",
    25 CreateDirectory "makes a directory",
    26 RemoveDirectory "removes a directory",
    27 Open "opens a file",
    28 Read "reads a file",
    29 Write "writes to a file",
    30 Size "asks for a file's size",
    31 SetSize "sets a file's size",
    32 Lock "locks a file",
    33 Unlock "unlocks a file",
    34 Commit "commits a file",
    35 Close "closes a file",
    36 Flush "flushes a drive",
    37 ReadSectors "reads sectors",
    38 WriteSectors "writes sectors",
    39 Notices "gets a drive's message",
}

wire_struct!(Config: cpu memory_kib version code_page start counted_clock mips terminals
    mirror_output keys drivers directory environment program tail);
wire_as!(CpuConfig, (Model, bool), |cpu| (cpu.model, cpu.fpu), |(model, fpu)| {
    Some(CpuConfig { model, fpu, engine: Engine::fastest() })
});
wire_enum!(Model: 0 I8086, 1 I186, 2 I286, 3 I386);
wire_struct!(Version: major minor);
wire_as!(CodePage, u16, |page| page.number(), CodePage::from_number);
wire_struct!(Driver: name line image);
wire_enum!(KeyItem: 0 Key(word), 1 NoKey, 2 Delay(ticks), 3 Flush, 4 AwaitText(text));

/// Whether the command line could have given this configuration.
pub(super) fn is_sound(config: &Config) -> bool {
    (32..=640).contains(&config.memory_kib)
        && config.mips.is_none_or(|mips| mips.is_finite() && mips > 0.0)
        && config.start < 1 << 62
}

wire_enum!(Stream: 0 Input, 1 Output, 2 Error, 3 Serial(port), 4 Printer(port));
wire_enum!(Readiness<T>: 0 Ready(value), 1 Pending, 2 End);
wire_enum!(StreamError: 0 Closed, 1 Unattached, 2 Failed);
wire_enum!(SeekOrigin: 0 Start, 1 Current, 2 End);
wire_enum!(StopRequest: 0 TimedOut, 1 Interrupted, 2 Signal(number));
wire_enum!(HostEvent: 0 Typed(word), 1 Key { scan pressed character }, 2 Mouse { x y buttons },
    3 Stop(request));

wire_as!(ShortName, [u8; 11], |name| name.0, |bytes| Some(ShortName(bytes)));
wire_as!(Attributes, u8, |set| set.bits(), |bits| Some(Attributes::from_bits_retain(bits)));
wire_as!(FileId, u32, |file| file.0, |number| Some(FileId(number)));
wire_as!(Cursor, u32, |cursor| cursor.0, |number| Some(Cursor(number)));
wire_struct!(Timestamp: date time);
wire_struct!(Entry: name attributes modified size first_cluster);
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
