//! XMS, EMS and the DPMI host.

#[derive(Debug, PartialEq)]
pub struct Extended {
    /// The part of the configured extended memory that is not given out in blocks. Under EMM386 the
    /// high memory area and upper memory come out of it, and MEM reckons so.
    pub withheld_kib: u32,
    /// A program that fails for want of VCPI, paging or ring 0 gets a message that says so.
    pub explains_needs: bool,
    /// A write to an EMS page shows at once in its other windows.
    pub joins_windows: bool,
}

impl Extended {
    pub(crate) const FIRST: Self =
        Self { withheld_kib: 0, explains_needs: false, joins_windows: false };

    pub(crate) const CURRENT: Self =
        Self { withheld_kib: 192, explains_needs: true, joins_windows: true };
}
