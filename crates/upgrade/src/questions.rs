//! The number of each question. A number never changes its meaning.

use crate::wire::{Wire, wire_enum};

macro_rules! questions {
    ($($number:literal $name:ident $text:literal,)*) => {
        /// What a record answers.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Question { $($name),* }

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
    40 ShortName "looks up a long name",
    41 ReserveName "chooses a long name",
    42 LongName "asks for a long name",
    43 SetModified "sets a date",
    44 NoteGivenName "makes a file under a name that is cut",
    45 HasGivenName "uses a name that is cut",
    46 RunNumber "asks for a unique name",
    47 HostSpelling "asks how the host spells a name",
    48 ReserveSpelling "chooses the name of a copy",
}
