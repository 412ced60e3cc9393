//! What GDB's addresses mean in the machine.

use std::rc::Rc;

use rundos_cpu::FarPtr;
use rundos_symbols::elf::{LOW_MEMORY, Placement, REGIONS, Style, paired};
use rundos_symbols::{Address, DebugInfo, Format, Place, Reach, TypeKind};

use crate::Debuggee;
use crate::frames::StackFrame;
use crate::pointer::Pointer;
use crate::run::Run;
use crate::symbols::{Image, Site};
use crate::timeline::Trigger;

const SEGMENT_SIZE: u32 = 0x1_0000;
/// No linear address of real mode is this high, so from here on an address can be a far pointer.
const FIRST_PAIRED: u32 = 0x11_0000;

/// The program whose symbols GDB has, and how addresses are written for it.
#[derive(Default)]
pub(super) struct Space {
    pub info: Rc<DebugInfo>,
    pub placement: Placement,
    /// The first 64 KiB of addresses are those of the data segment, as GDB takes a near pointer.
    has_near_pointers: bool,
    /// The linear address that near pointers count from at the moment.
    data_base: u32,
}

impl Space {
    pub fn new(image: &Image) -> Self {
        let types = &image.info.types;
        let has_near_pointers = types.iter().any(|(_, ty)| match ty.kind {
            TypeKind::Pointer { target, reach: Reach::Near, .. } => {
                !matches!(types.resolve(target).kind, TypeKind::Function { .. })
            }
            _ => false,
        });
        let placement = Placement::new(&image.info, image.origin);
        Self { info: image.info.clone(), placement, has_near_pointers, data_base: 0 }
    }

    pub fn style(&self) -> Style {
        self.placement.style
    }

    /// The address of a site, if it is in this program.
    pub fn own(&self, site: Option<&Site>) -> Option<Address> {
        site.filter(|site| Rc::ptr_eq(&site.info, &self.info)).map(|site| site.address)
    }

    fn site(&self, address: Address) -> Site {
        Site { info: self.info.clone(), address }
    }

    /// Finds the data segment: the one that the symbols name, or that the source's code runs with.
    pub fn follow(&mut self, run: &Run, frames: &[StackFrame]) {
        let image = run.symbols().image_with(&self.info);
        let placed = |address| Some(image?.place(address)?.linear());
        let has_source = |frame: &&StackFrame| {
            self.own(frame.site.as_ref()).is_some_and(|at| self.info.line_at(at).is_some())
        };
        let in_use =
            |frame: &StackFrame| frame.pc.beside(run.machine.cpu(), frame.registers.ds(), 0).base;
        let of_variables = || {
            let mut places = self.info.globals.iter().map(|global| global.variable.place);
            places.find_map(
                |place| if let Place::Static(at) = place { Some(at.segment) } else { None },
            )
        };
        self.data_base = match self.info.format {
            Format::Coff => placed(Address::default()),
            _ => (self.info.data_segment.and_then(|segment| placed(Address::new(segment, 0))))
                .or_else(|| frames.iter().find(has_source).map(in_use))
                .or_else(|| {
                    placed(Address::new(of_variables().filter(|_| !self.info.is_32_bit)?, 0))
                }),
        }
        .unwrap_or(0);
    }

    /// The address of the code at `at`, where `site` is or was.
    pub fn code(&self, at: Pointer, site: Option<&Site>) -> u32 {
        match self.own(site).filter(|_| at.is_wide || self.style() != Style::Flat) {
            Some(address) => self.placement.code(address),
            None => self.of_linear(at.linear(), at.is_protected),
        }
    }

    pub fn data(&self, at: Pointer) -> u32 {
        let pair = paired(at.segment, at.offset as u16);
        let is_pair = self.style() == Style::Paired && !at.is_protected && pair >= FIRST_PAIRED;
        if is_pair { pair } else { self.of_linear(at.linear(), at.is_protected) }
    }

    pub fn of_linear(&self, linear: u32, is_protected: bool) -> u32 {
        match self.style() {
            Style::Flat if is_protected && linear >= self.data_base => linear - self.data_base,
            Style::Flat => LOW_MEMORY.start.wrapping_add(linear),
            _ if linear < SEGMENT_SIZE && self.has_near_pointers => LOW_MEMORY.start + linear,
            _ => linear,
        }
    }

    /// `None` for what is not in memory now.
    pub fn linear(&self, run: &Run, address: u32) -> Option<u32> {
        match self.style() {
            _ if REGIONS.contains(&address) => Some(
                run.symbols()
                    .places(&self.site(self.placement.in_region(address)?))
                    .next()?
                    .linear(),
            ),
            _ if LOW_MEMORY.contains(&address) => Some(address - LOW_MEMORY.start),
            Style::Flat => Some(self.data_base.wrapping_add(address)),
            Style::Paired if address >= FIRST_PAIRED => {
                Some(FarPtr::new((address >> 16) as u16, address as u16).linear())
            }
            _ if address < SEGMENT_SIZE && self.has_near_pointers => Some(self.data_base + address),
            _ => Some(address),
        }
    }

    /// A breakpoint follows its overlay, and waits for a 32-bit program to be loaded.
    pub fn breakpoint(&self, run: &Run, address: u32) -> Option<Trigger> {
        Some(match self.style() {
            _ if REGIONS.contains(&address) => {
                Trigger::Site(self.site(self.placement.in_region(address)?))
            }
            Style::Flat if self.info.format == Format::Coff && address < REGIONS.start => {
                Trigger::Site(self.site(Address::at(0, address)))
            }
            Style::Paired if address < FIRST_PAIRED => Trigger::Code(address),
            _ => Trigger::Code(self.linear(run, address)?),
        })
    }
}
