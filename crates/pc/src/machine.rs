//! The PC, and what DOS asks of it directly.

use rundos_cpu::{Cpu, CpuConfig, Registers};
use rundos_roms::CodePage;

use crate::bios::EventWait;
use crate::chips::{Chips, PortAccess};
use crate::idle::Idle;
use crate::keys::Keys;
use crate::mouse::Mouse;
use crate::output::Echo;
use crate::pacing::{Delays, Governor, Slice};
use crate::run::{Awaited, RunState, Sleep};
use crate::vga::frame_buffer_range;
use crate::video::{Display, Usage, Video};
use crate::{KeyStack, Screen};

pub const ROM_SEGMENT: u16 = 0xF000;
pub const DOS_ROM_OFFSET: u16 = 0xA000;

#[derive(Clone, Debug, PartialEq)]
pub struct PcConfig {
    pub extended_mib: u16,
    pub cpu: CpuConfig,
    pub memory_kib: u16,
    pub code_page: CodePage,
    /// Local time, in nanoseconds since 1980-01-01 00:00.
    pub start: u64,
    /// Time advances by instructions, and waits skip ahead.
    pub counted_clock: bool,
    pub mips: Option<f64>,
    pub floppies: u8,
    pub hard_disks: u8,
    pub has_sound_cards: bool,
}

impl PcConfig {
    pub(crate) fn extended_kib(&self) -> u32 {
        u32::from(self.extended_mib) * 1024
    }

    /// The word of INT 11h: three printers, four serial ports, 80-column colour and a mouse.
    pub(crate) fn equipment(&self) -> u16 {
        let floppies = self.floppies.min(4).checked_sub(1).map_or(0, |more| more << 6 | 1);
        0xC824 | u16::from(self.cpu.fpu) << 1 | u16::from(floppies)
    }
}

#[derive(Clone)]
pub struct Pc {
    pub cpu: Cpu,
    pub(crate) chips: Chips,
    pub(crate) keys: Keys,
    pub(crate) mouse: Mouse,
    pub(crate) usage: Usage,
    pub(crate) echo: Echo,
    pub(crate) idle: Idle,
    pub(crate) slice: Slice,
    pub(crate) governor: Governor,
    pub(crate) delays: Delays,
    pub(crate) running: RunState,
    pub(crate) sleep: Option<Sleep>,
    /// What ends the next HLT, besides an interrupt.
    pub(crate) awaited: Option<Awaited>,
    pub(crate) event_wait: Option<EventWait>,
    /// The end of the delay in INT 15h AH=86h.
    pub(crate) delay_ends: u64,
    pub(crate) extended_kib: u32,
    /// What the BIOS reports of it.
    pub(crate) free_extended_kib: u32,
    /// How the processor's view of video memory was last set up.
    pub(crate) was_chained: bool,
    video_window: Option<std::ops::Range<u32>>,
    /// Whether a service has had the VGA since a recording last noted it.
    pub(crate) has_used_vga: bool,
}

impl Pc {
    /// A machine just past its power-on test, with `dos_rom` (at most 4 KiB) at [`DOS_ROM_OFFSET`].
    pub fn new(config: &PcConfig, dos_rom: &[u8]) -> Self {
        Self::around(Cpu::new(config.cpu), config, dos_rom)
    }

    /// The same with a new processor that the caller has made.
    pub fn around(cpu: Cpu, config: &PcConfig, dos_rom: &[u8]) -> Self {
        let mut pc = Self {
            cpu,
            chips: Chips::new(config),
            keys: Keys::default(),
            mouse: Mouse::default(),
            usage: Usage::default(),
            echo: Echo::default(),
            idle: Idle::default(),
            slice: Slice::first(),
            governor: Governor::default(),
            delays: Delays::default(),
            running: RunState::default(),
            sleep: None,
            awaited: None,
            event_wait: None,
            delay_ends: 0,
            extended_kib: config.extended_kib(),
            free_extended_kib: 0,
            was_chained: false,
            video_window: None,
            has_used_vga: true,
        };
        pc.cpu.connect_debug_registers();
        pc.power_on(config, dos_rom);
        pc.set_tripwires();
        pc.begin_slice();
        pc
    }

    pub(crate) fn now(&self) -> u64 {
        self.chips.clock.at(self.cpu.instructions())
    }

    /// Whether a vector points outside the ROM, or a DPMI client has the keyboard's.
    pub fn is_hooked(&self, vector: u8) -> bool {
        self.cpu.memory.read_far(u32::from(vector) * 4).segment != ROM_SEGMENT
            || vector == 9 && self.running.has_routed_keyboard_hook
    }

    /// While this is on, [`Self::run`] returns `Event::Cpu(Stop::Yield)` after each port instruction.
    pub fn log_ports(&mut self, on: bool) {
        self.chips.port_log = on.then(|| self.take_port_log());
    }

    pub fn take_port_log(&mut self) -> Vec<PortAccess> {
        self.chips.port_log.as_mut().map(std::mem::take).unwrap_or_default()
    }

    pub fn key_stack(&self) -> &KeyStack {
        &self.keys.stack
    }

    pub fn key_stack_mut(&mut self) -> &mut KeyStack {
        &mut self.keys.stack
    }

    pub fn screen(&self) -> Screen<'_> {
        Screen {
            vga: &self.chips.vga,
            memory: &self.cpu.memory,
            usage: &self.usage,
            pointer: &self.mouse.pointer,
        }
    }

    pub(crate) fn display(&self) -> Display<'_> {
        Display::new(&self.chips.vga, &self.cpu.memory)
    }

    pub(crate) fn video(&mut self) -> Video<'_> {
        self.has_used_vga = true;
        let frame_buffer_base = self.frame_buffer().start;
        let (vga, memory) = (&mut self.chips.vga, &mut self.cpu.memory);
        Video { vga, memory, usage: &mut self.usage, frame_buffer_base }
    }

    /// The physical addresses of the linear frame buffer. Memory grows that far when it is needed.
    pub fn frame_buffer(&self) -> std::ops::Range<u32> {
        frame_buffer_range((self.extended_kib / 1024) as u16)
    }

    /// Prints on the screen only.
    pub fn teletype(&mut self, byte: u8) {
        self.teletype_with(byte, None);
    }

    /// Prints on the screen only. An attribute also fills the line that scrolling uncovers.
    pub fn teletype_with(&mut self, byte: u8, attribute: Option<u8>) {
        let page = self.display().active_page();
        self.video().teletype(page, byte, attribute, false);
    }

    /// INT 10h, with nothing sent to a stream.
    pub fn video_service(&mut self, regs: &mut Registers) {
        self.run_video_service(regs);
        self.usage.transcript.output.clear();
    }

    /// Changes the font and the meaning of the screen's bytes.
    pub fn set_code_page(&mut self, page: CodePage) {
        self.video().set_code_page(page);
    }

    /// Columns and rows, as the BIOS has them.
    pub fn text_size(&self) -> (u8, u8) {
        let grid = self.display().grid();
        (grid.columns, grid.rows)
    }

    /// Shows the processor the planes or plain memory, as the VGA's registers now ask.
    pub(crate) fn map_video_memory(&mut self) {
        let vga = &mut self.chips.vga;
        if std::mem::replace(&mut self.was_chained, vga.is_chained()) != vga.is_chained() {
            vga.follow_chaining(&mut self.cpu.memory);
            self.has_used_vga = true;
        }
        if let Some(frame) = &mut vga.frame {
            frame.follow_bank(&mut self.cpu.memory);
        }
        if self.video_window != vga.window() {
            self.video_window = vga.window();
            self.cpu.set_device_window(vga.window());
        }
    }

    /// The indexes, among `length` bytes at `linear`, of those that belong to the VGA's planes.
    fn in_planes(&self, linear: u32, length: usize) -> std::ops::Range<usize> {
        let window = self.video_window.clone().unwrap_or_default();
        let index = |at: u32| (at.saturating_sub(linear) as usize).min(length);
        index(window.start)..index(window.end)
    }

    /// Writes as the processor would, so that a file can be read straight into planar video memory.
    pub fn write_as_processor(&mut self, linear: u32, data: &[u8]) {
        self.cpu.memory.write(linear, data);
        for at in self.in_planes(linear, data.len()) {
            self.has_used_vga = true;
            self.chips.vga.write_for_program(linear + at as u32, data[at]);
        }
    }

    /// The counterpart of [`Self::write_as_processor`].
    pub fn read_as_processor(&mut self, linear: u32, buffer: &mut [u8]) {
        self.cpu.memory.read(linear, buffer);
        for at in self.in_planes(linear, buffer.len()) {
            self.has_used_vga = true;
            buffer[at] = self.chips.vga.read(linear + at as u32);
        }
    }
}
