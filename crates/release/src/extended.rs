//! XMS, EMS and the DPMI host.

#[derive(Debug, PartialEq)]
pub struct Extended {
    /// The configured extended memory starts at 1 MiB, not after the high memory area.
    pub size_counts_hma: bool,
    /// A program that fails for want of VCPI, paging or ring 0 gets a message that says so.
    pub explains_needs: bool,
    /// A write to an EMS page shows at once in its other windows.
    pub joins_windows: bool,
}

impl Extended {
    pub(crate) const FIRST: Self =
        Self { size_counts_hma: false, explains_needs: false, joins_windows: false };

    pub(crate) const CURRENT: Self =
        Self { size_counts_hma: true, explains_needs: true, joins_windows: true };
}
