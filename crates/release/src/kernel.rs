//! The DOS kernel.

#[derive(Debug, PartialEq)]
pub struct Kernel {
    pub layout: Layout,
    /// A path call may ask its drive what a name is, to spare a hidden file or to choose DOS's own
    /// error code.
    pub inspects_entries: bool,
    /// `PRN:` means the device and `C:` its current directory, as the first shell expected.
    pub final_colon_in_paths: bool,
    /// Function 5Ah names its files after the run, and not after the clock alone.
    pub temporary_names_by_run: bool,
    /// What calls leave in registers and tables, where the manual promises nothing, is as in MS-DOS.
    pub leaves_what_dos_does: bool,
}

/// Where the kernel's tables are. An address has its segment in the high word.
#[derive(Debug, PartialEq)]
pub struct Layout {
    pub swap_area_size: u16,
    /// Tables of another code page that a program has asked about.
    pub other_nls_tables: u32,
    /// Code in the kernel's data segment, where programs look for it.
    pub landmarks: Option<u32>,
    pub dpbs: u32,
    /// If this is not the root's, it is a block of the system's that holds the next five.
    pub first_mcb: u16,
    pub sft: u32,
    pub fcb_sft: u32,
    pub cds_table: u32,
    /// The segment of the stacks for hardware interrupts.
    pub interrupt_stacks: Option<u16>,
    /// The segment of a disk buffer that is never used.
    pub disk_buffer: Option<u16>,
    pub root_psp: u16,
    /// The root process has COMMAND.COM's vectors, and its environment comes before any driver.
    pub root_is_shell: bool,
}

impl Kernel {
    pub(crate) const FIRST: Self = Self {
        layout: Layout {
            swap_area_size: 0x1A,
            other_nls_tables: 0x00B0_0340,
            landmarks: None,
            dpbs: 0x00B0_0800,
            first_mcb: 0x394,
            sft: 0x00B0_1450,
            fcb_sft: 0x00B0_2A80,
            cds_table: 0x00B0_0B60,
            interrupt_stacks: None,
            disk_buffer: None,
            root_psp: 0x395,
            root_is_shell: false,
        },
        inspects_entries: false,
        final_colon_in_paths: true,
        temporary_names_by_run: false,
        leaves_what_dos_does: false,
    };

    pub(crate) const CURRENT: Self = Self {
        layout: Layout {
            swap_area_size: 0x78C,
            other_nls_tables: 0x00B0_0800,
            landmarks: Some(0x00B0_0AB0),
            dpbs: 0x00B0_0AE0,
            first_mcb: 0x194,
            sft: 0x0196_0000,
            fcb_sft: 0x02FA_0000,
            cds_table: 0x0337_0000,
            interrupt_stacks: Some(0x3C7),
            disk_buffer: Some(0x45D),
            root_psp: 0x480,
            root_is_shell: true,
        },
        inspects_entries: true,
        final_colon_in_paths: false,
        temporary_names_by_run: true,
        leaves_what_dos_does: true,
    };
}
