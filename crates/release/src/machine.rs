//! The chips and the BIOS.

#[derive(Debug, PartialEq)]
pub struct Machine {
    /// Which of the BIOS images is in ROM.
    pub bios_image: u8,
    /// Whether the CMOS gives the sizes of memory and disks, and 40:A8 leads to the video tables.
    pub has_tables: bool,
    /// Whether the VGA's status follows the beam. Before, blanking flipped at each read.
    pub follows_beam: bool,
    /// Whether serial ports have interrupts, FIFOs and loopback.
    pub has_full_uarts: bool,
    /// Functions of INT 15h that are refused.
    pub absent_system_calls: &'static [u8],
    /// Functions of INT 33h that are ignored.
    pub absent_mouse_calls: &'static [u16],
    /// The size of the mouse driver's saved state.
    pub mouse_state_words: usize,
    /// Whether a stacked key that a program asks for passes through a hooked INT 9.
    pub stacks_through_int_9: bool,
    /// For how many timer interrupts a hook may yet type the key that nothing else can.
    pub spare_ticks: u32,
    /// Whether text that goes both to the screen and to handle 1 reaches standard output once.
    pub drops_echo: bool,
}

impl Machine {
    pub(crate) const FIRST: Self = Self {
        bios_image: 1,
        has_tables: false,
        follows_beam: false,
        has_full_uarts: false,
        absent_system_calls: &[0x84, 0x87, 0xC2, 0xE8],
        absent_mouse_calls: &[0x0D, 0x0E, 0x12, 0x18, 0x19, 0x22, 0x25, 0x4D, 0x6D],
        mouse_state_words: 14,
        stacks_through_int_9: false,
        spare_ticks: 0,
        drops_echo: false,
    };

    pub(crate) const CURRENT: Self = Self {
        bios_image: 2,
        has_tables: true,
        follows_beam: true,
        has_full_uarts: true,
        absent_system_calls: &[],
        absent_mouse_calls: &[],
        mouse_state_words: 64,
        stacks_through_int_9: true,
        // Half a minute at the usual rate.
        spare_ticks: 546,
        drops_echo: true,
    };
}
