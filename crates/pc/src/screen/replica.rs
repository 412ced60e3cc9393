//! The screen of a replay. Its VGA sees the processor's accesses again, and notes bring what the
//! BIOS and the mouse driver did. It gives the processor nothing, so it cannot upset a run.

use rundos_cpu::log::{Put, Reader};
use rundos_cpu::{Bus, Memory};
use rundos_roms::CodePage;

use super::{Pointer, Screen};
use crate::vga::modes::BOOT_MODE;
use crate::vga::{self, Vga};
use crate::video::Usage;
use crate::{Pc, PortAccess};

/// The image is compared, and noted, in pieces of this size.
const PIECE: usize = 16;

/// Makes the notes of one run.
#[derive(Default)]
pub struct ScreenNotes {
    noted: Vec<u8>,
    image: Vec<u8>,
}

impl ScreenNotes {
    /// Whether the VGA may be other than the processor's own accesses have made it.
    #[inline]
    pub fn is_due(pc: &Pc) -> bool {
        pc.has_used_vga
    }

    /// A note has the pieces of the image that have changed, and then the stores to the planes.
    pub fn write(&mut self, pc: &mut Pc, out: &mut Vec<u8>) {
        pc.has_used_vga = false;
        self.image.clear();
        pc.chips.vga.save_image(&mut self.image);
        pc.mouse.pointer.save_image(&mut self.image);
        self.image.u8(pc.screen().is_addressed().into());
        self.image.u8(pc.screen().has_unstreamed_output().into());
        pc.chips.vga.save_extensions(&mut self.image);
        self.image.resize(self.image.len().next_multiple_of(PIECE), 0);
        let old = self.noted.as_chunks::<PIECE>().0;
        for (index, piece) in self.image.as_chunks::<PIECE>().0.iter().enumerate() {
            if old.get(index) != Some(piece) {
                out.u8(index as u8 + 1).raw(piece);
            }
        }
        pc.chips.vga.save_stores(out.u8(0));
        std::mem::swap(&mut self.noted, &mut self.image);
    }

    /// The screen of `pc`, ready for the notes that follow.
    pub fn fork(&self, pc: &Pc) -> ScreenReplica {
        let (screen, pointer) = (pc.screen(), pc.mouse.pointer.clone());
        let usage = Usage::noted(screen.is_addressed(), screen.has_unstreamed_output());
        let (vga, image) = (pc.chips.vga.clone(), self.noted.clone());
        ScreenReplica { vga, pointer, usage, image, port_log: None }
    }
}

#[derive(Clone)]
pub struct ScreenReplica {
    vga: Vga,
    pointer: Pointer,
    usage: Usage,
    image: Vec<u8>,
    /// While there is one, the processor yields after each port instruction.
    pub port_log: Option<Vec<PortAccess>>,
}

impl ScreenReplica {
    pub fn new(code_page: CodePage) -> Self {
        let (pointer, usage, image, port_log) = Default::default();
        Self { vga: Vga::new(&BOOT_MODE, code_page), pointer, usage, image, port_log }
    }

    pub fn screen<'a>(&'a self, memory: &'a Memory) -> Screen<'a> {
        Screen { vga: &self.vga, memory, usage: &self.usage, pointer: &self.pointer }
    }

    /// `None` if the note is damaged.
    pub fn follow(&mut self, note: &[u8]) -> Option<()> {
        let mut note = Reader(note);
        while let count @ 1.. = usize::from(note.u8()?) {
            self.image.resize(self.image.len().max(count * PIECE), 0);
            self.image.as_chunks_mut::<PIECE>().0[count - 1] = note.array()?;
        }
        let image = &mut Reader(&self.image);
        self.vga.load_image(image)?;
        self.pointer = Pointer::from_image(image)?;
        self.usage = Usage::noted(image.flag()?, image.flag()?);
        // Older recordings have the zeros here that fill the last piece.
        self.vga.load_extensions(image)?;
        self.vga.load_stores(&mut note)
    }

    fn log(&mut self, access: PortAccess) {
        if let Some(log) = &mut self.port_log {
            log.push(access);
        }
    }
}

impl Bus for ScreenReplica {
    fn port_in(&mut self, port: u16, _now: u64) -> u8 {
        if vga::has_port(port) { self.vga.port_in(port, |_| 0) } else { 0xFF }
    }

    fn replay_port_in(&mut self, port: u16, value: u8, now: u64) {
        self.port_in(port, now);
        self.log(PortAccess { port, value, write: false });
    }

    fn port_out(&mut self, port: u16, value: u8, _now: u64) {
        if vga::has_port(port) {
            self.vga.port_out(port, value);
        }
        self.log(PortAccess { port, value, write: true });
    }

    fn device_read(&mut self, linear: u32) -> u8 {
        self.vga.read(linear)
    }

    fn device_write(&mut self, linear: u32, value: u8) {
        self.vga.write(linear, value);
    }

    fn take_yield(&mut self) -> bool {
        self.port_log.is_some()
    }
}
