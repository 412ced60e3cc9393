//! Descriptors, and the tables in guest memory that hold them.

/// The eight bytes of a descriptor, little-endian.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Descriptor(pub u64);

const RIGHTS_SHIFT: u32 = 40;
const RIGHTS_BITS: u16 = 0xF0FF;
const BASE_BITS: u64 = 0xFF00_00FF_FFFF_0000;
const LIMIT_BITS: u64 = 0x000F_0000_0000_FFFF;
const LARGEST_IN_BYTES: u32 = 0xF_FFFF;

impl Descriptor {
    /// The rights of a present, writable data segment of ring 3.
    pub const DATA: u16 = 0x00F3;
    /// The rights of a present, readable code segment of ring 3.
    pub const CODE: u16 = 0x00FB;
    /// 32-bit code, or a stack that uses ESP.
    pub const BIG: u16 = 0x4000;
    pub(crate) const ACCESSED: u16 = 0x0001;
    /// Data can be written, or code read.
    const OPEN: u16 = 0x0002;
    /// Data expands down, or code conforms.
    const REVERSED: u16 = 0x0004;
    const EXECUTABLE: u16 = 0x0008;
    const SEGMENT: u16 = 0x0010;
    const PRESENT: u16 = 0x0080;
    const IN_PAGES: u16 = 0x8000;

    pub const fn new(base: u32, limit: u32, rights: u16) -> Self {
        Self(0).with_rights(rights).with_base(base).with_limit(limit)
    }

    pub const fn base(self) -> u32 {
        (self.0 >> 16) as u32 & 0xFF_FFFF | (self.0 >> 32) as u32 & 0xFF00_0000
    }

    /// In bytes, whatever the granularity.
    pub const fn limit(self) -> u32 {
        let units = self.0 as u32 & 0xFFFF | (self.0 >> 32) as u32 & 0xF_0000;
        if self.has(Self::IN_PAGES) { units << 12 | 0xFFF } else { units }
    }

    /// Byte 5, under the high half of byte 6.
    pub const fn rights(self) -> u16 {
        (self.0 >> RIGHTS_SHIFT) as u16 & RIGHTS_BITS
    }

    #[must_use]
    pub const fn with_base(self, base: u32) -> Self {
        let base = base as u64;
        Self(self.0 & !BASE_BITS | (base << 16 | (base >> 24) << 56) & BASE_BITS)
    }

    /// A limit above 1 MiB is counted in pages, and so rounded up.
    #[must_use]
    pub const fn with_limit(self, limit: u32) -> Self {
        let (units, granularity) =
            if limit > LARGEST_IN_BYTES { (limit >> 12, Self::IN_PAGES) } else { (limit, 0) };
        let units = units as u64;
        Self(self.0 & !LIMIT_BITS | (units | (units >> 16) << 48) & LIMIT_BITS)
            .with_rights(self.rights() & !Self::IN_PAGES | granularity)
    }

    #[must_use]
    pub const fn with_rights(self, rights: u16) -> Self {
        let others = self.0 & !((RIGHTS_BITS as u64) << RIGHTS_SHIFT);
        Self(others | ((rights & RIGHTS_BITS) as u64) << RIGHTS_SHIFT)
    }

    pub(crate) const fn has(self, bits: u16) -> bool {
        self.rights() & bits == bits
    }

    pub const fn privilege(self) -> u8 {
        (self.rights() >> 5 & 3) as u8
    }

    pub const fn is_present(self) -> bool {
        self.has(Self::PRESENT)
    }

    /// A gate, a task or a table.
    pub const fn is_system(self) -> bool {
        !self.has(Self::SEGMENT)
    }

    pub const fn is_code(self) -> bool {
        self.has(Self::SEGMENT | Self::EXECUTABLE)
    }

    const fn is_data(self) -> bool {
        !self.is_system() && !self.is_code()
    }

    pub const fn is_big(self) -> bool {
        self.has(Self::BIG)
    }

    pub const fn is_writable(self) -> bool {
        self.is_data() && self.has(Self::OPEN)
    }

    pub const fn is_readable(self) -> bool {
        self.is_data() || self.is_code() && self.has(Self::OPEN)
    }

    pub const fn is_expand_down(self) -> bool {
        self.is_data() && self.has(Self::REVERSED)
    }

    /// Whether ring 3 may use it.
    pub(crate) const fn is_visible(self) -> bool {
        self.privilege() == 3 || self.is_code() && self.has(Self::REVERSED)
    }

    /// Which gate, task or table it is.
    pub(crate) const fn system_type(self) -> u8 {
        self.rights() as u8 & 15
    }

    /// The offsets that lie in the segment.
    pub(crate) const fn offsets(self) -> std::ops::Range<u64> {
        let beyond = self.limit() as u64 + 1;
        match (self.is_expand_down(), self.is_big()) {
            (false, _) => 0..beyond,
            (true, false) => beyond..1 << 16,
            (true, true) => beyond..1 << 32,
        }
    }

    pub const fn contains(self, offset: u32, length: u32) -> bool {
        let offsets = self.offsets();
        offset as u64 >= offsets.start && offset as u64 + length as u64 <= offsets.end
    }
}

/// Where a descriptor table lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Table {
    pub base: u32,
    pub limit: u16,
}

/// What ring 0 has set up for protected mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tables {
    pub gdt: Table,
    pub ldt: Table,
    /// Only SIDT looks at it.
    pub idt: Table,
    pub ldt_selector: u16,
    pub task_selector: u16,
}

/// The bits of a selector that hold the privilege it asks for. Ring 3 has both set.
pub(crate) const RING: u16 = 3;

pub(crate) const fn is_null(selector: u16) -> bool {
    selector & !RING == 0
}

impl Tables {
    /// The linear address of a selector's descriptor.
    pub(crate) fn locate(&self, selector: u16) -> Option<u32> {
        let table = if selector & 4 == 0 { self.gdt } else { self.ldt };
        (!is_null(selector) && selector | 7 <= table.limit)
            .then(|| table.base.wrapping_add((selector & !7).into()))
    }
}
