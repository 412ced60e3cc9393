//! Telling by its first bytes what kind of container a file is.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use crate::MountError;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Zip,
    Iso,
    ImageDisk,
    Teledisk,
    /// It may have a ZIP file at its end.
    Program,
    /// Plain sectors, or nothing known.
    Raw,
}

const READ: &[(u64, &[u8], Container)] = &[
    (0, b"PK\x03\x04", Container::Zip),
    (0, b"PK\x05\x06", Container::Zip),
    (0, b"PK00PK", Container::Zip),
    (0, b"IMD ", Container::ImageDisk),
    (0, b"TD\0", Container::Teledisk),
    (0, b"td\0", Container::Teledisk),
    (0, b"MZ", Container::Program),
    (0x8001, b"CD001", Container::Iso),
    (0x8009, b"CDROM", Container::Iso),
];

const UNPACK: &str = "unpack it with 7z x, and mount the directory";
const UNAR: &str = "unpack it with unar, and mount the directory";
const QEMU: &str = "convert it with qemu-img convert -O raw";
const LIBDSK: &str = "convert it with libdsk's dsktrans -otype raw";
const HXC: &str = "convert it to a raw image with HxC's hxcfe or Greaseweazle's gw convert";
const BCHUNK: &str = "convert the .bin and .cue files to an ISO image with bchunk";

/// The place of a signature, the signature, the format, and what to do about it.
const REFUSED: &[(u64, &[u8], &str, &str)] = &[
    (0, b"PK\x07\x08", "a part of a split ZIP archive", "join the parts with zip -s 0"),
    (0, b"7z\xBC\xAF\x27\x1C", "a 7-Zip archive", UNPACK),
    (0, b"Rar!\x1A\x07", "a RAR archive", UNAR),
    (0, b"\x60\xEA", "an ARJ archive", UNPACK),
    (2, b"-lh", "an LHA archive", UNPACK),
    (2, b"-lz", "an LHA archive", UNPACK),
    (0, b"ZOO ", "a Zoo archive", UNAR),
    (0, b"MSCF", "a Microsoft cabinet", UNPACK),
    (0, b"SZDD", "a file packed by Microsoft's COMPRESS", "expand it with 7z x"),
    (257, b"ustar", "a tar archive", "unpack it with tar xf, and mount the directory"),
    (0, b"\x1F\x8B", "compressed with gzip", "expand it with gzip -d"),
    (0, b"\x1F\x9D", "compressed with compress", "expand it with gzip -d"),
    (0, b"BZh", "compressed with bzip2", "expand it with bzip2 -d"),
    (0, b"\xFD7zXZ\0", "compressed with xz", "expand it with xz -d"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with Zstandard", "expand it with zstd -d"),
    (0, b"QFI\xFB", "a QCOW image", QEMU),
    (0, b"KDMV", "a VMDK image", QEMU),
    (0, b"# Disk DescriptorFile", "a VMDK descriptor", QEMU),
    (0, b"conectix", "a dynamic VHD image", QEMU),
    (0, b"vhdxfile", "a VHDX image", QEMU),
    (0x40, b"\x7F\x10\xDA\xBE", "a VirtualBox image", QEMU),
    (0, b"MComprHD", "a CHD image", "convert it with chdman extracthd or extractcd"),
    (0, b"CQ\x14", "a CopyQM image", LIBDSK),
    (0, b"MV - CPC", "a CPCEMU image", LIBDSK),
    (0, b"EXTENDED CPC", "a CPCEMU image", LIBDSK),
    (0, b"\xAA\x58", "an IBM SaveDskF image", LIBDSK),
    (0, b"\xAA\x59", "an IBM SaveDskF image", LIBDSK),
    (0, b"\xAA\x5A", "a packed IBM SaveDskF image", "write it to an image with IBM's LOADDSKF"),
    (0, b"HXCPICFE", "an HFE image", HXC),
    (0, b"HXCHFEV3", "an HFE image", HXC),
    (0, b"SCP", "a SuperCard Pro flux image", HXC),
    (0, b"86BF", "an 86F image", "convert it to a raw image with 86Box"),
    (0, b"PSI ", "a PCE sector image", "convert it with PCE's psi"),
    (0, b"\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0", "a CD image with raw sectors", BCHUNK),
    (0, b"FILE \"", "a cue sheet", BCHUNK),
    (0x8001, b"BEA01", "a UDF image", UNPACK),
    (0, b"\x1A\x02", "an ARC archive", UNAR),
    (0, b"\x1A\x08", "an ARC archive", UNAR),
    (0, b"\x1A\x09", "an ARC archive", UNAR),
    (0, b"version https://git-lfs", "a Git LFS pointer", "fetch the image with git lfs pull"),
];

fn has(file: &File, at: u64, signature: &[u8]) -> bool {
    let mut found = vec![0; signature.len()];
    file.read_exact_at(&mut found, at).is_ok() && found == signature
}

pub fn identify(file: &File) -> Container {
    let known = READ.iter().find(|(at, signature, _)| has(file, *at, signature));
    known.map_or(Container::Raw, |known| known.2)
}

/// For a file in which no volume was found.
pub fn refusal(file: &File) -> Option<MountError> {
    let &(.., format, advice) = REFUSED.iter().find(|(at, mark, ..)| has(file, *at, mark))?;
    Some(MountError::Unread { format, advice })
}

/// Takes a container's fields from its front.
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn take(&mut self, count: usize) -> io::Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| io::Error::other("it is cut short"))
    }

    pub fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        self.take(N).map(|bytes| std::array::from_fn(|at| bytes[at]))
    }

    pub fn word(&mut self) -> io::Result<usize> {
        Ok(u16::from_le_bytes(self.array()?).into())
    }
}
