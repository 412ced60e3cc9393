//! The names that the programs in memory, and the user, give to addresses.

mod c_types;
mod flat;
mod image;
mod loading;
pub(crate) mod lookup;
mod programs;
mod sources;

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use rundos_cpu::{Cpu, FarPtr};
use rundos_dos::Location;
use rundos_dos::tables::Psp;
use rundos_roms::CodePage;
use rundos_symbols::{Address, DebugInfo, Place};

pub(crate) use self::c_types::with_c_types;
pub(crate) use self::image::{Image, Site, file_and_line};
pub(crate) use self::loading::Remarks;
pub(crate) use self::programs::{Program, Programs};
pub(crate) use self::sources::Sources;
use crate::Debuggee;
use crate::pointer::Pointer;

/// How far past one of the user's labels an address is still named by it.
const LABEL_REACH: u32 = 0x1000;

/// A name that the user has given.
#[derive(Clone, Debug)]
pub(crate) struct OwnLabel {
    pub name: String,
    /// With a program, the segment counts from that program's origin.
    pub at: Pointer,
    pub program: Option<String>,
}

#[derive(Default)]
pub(crate) struct Symbols {
    /// The linear address of the kernel's entry for INT 21h.
    pub dos_entry: u32,
    /// This part belongs to a moment of the run. What is known of each file holds for all of it.
    pub programs: Programs,
    /// By a program's location and edition; `None` once it is known that there are no symbols.
    files: HashMap<(Location, u32), Option<Rc<DebugInfo>>>,
    /// Symbols that the user has placed at a segment.
    placed: Vec<(Rc<DebugInfo>, u16)>,
    pub own_labels: Vec<OwnLabel>,
    /// Follows from the rest and from memory. The user's come first, then the newest program.
    images: Vec<Image>,
    /// Changes whenever a name may have come, gone or moved.
    pub revision: u64,
    /// How often the user has read other symbols.
    pub edits: u64,
    /// A 32-bit program has yet to be found, for which the processor has to stop at calls.
    pub is_searching: bool,
}

impl Symbols {
    /// To be called when the programs or their symbols have changed.
    pub fn rebuild(&mut self, cpu: &Cpu) {
        let placed = self.placed.iter().rev();
        let placed = placed.map(|(info, segment)| Image::new(info.clone(), None, *segment));
        let own = self.programs.list.iter().rev().filter_map(|program| {
            let info = self.files.get(&(program.location.clone(), program.edition))?.clone()?;
            let counts_psp = info.entry.is_none_or(|entry| entry == Address::new(0, 0x100));
            let segment = if counts_psp { program.origin() } else { program.load_segment };
            Some(Image::new(info, Some(program.clone()), segment))
        });
        self.images = placed.chain(own).collect();
        self.revision += 1;
        self.is_searching = self.has_unplaced();
        self.follow_overlays(cpu);
    }

    /// Says whether any has come, gone or moved.
    pub fn follow_overlays(&mut self, cpu: &Cpu) -> bool {
        let has_changed = self.images.iter_mut().fold(false, |any, image| image.follow(cpu) | any);
        self.revision += u64::from(has_changed);
        has_changed
    }

    /// Whether any address of the run, past or present, has a name.
    pub fn has_any(&self) -> bool {
        self.files.values().any(Option::is_some)
            || !self.placed.is_empty()
            || !self.own_labels.is_empty()
    }

    pub fn has_overlays(&self) -> bool {
        self.overlay_signs().next().is_some()
    }

    pub fn overlay_signs(&self) -> impl Iterator<Item = Range<u32>> {
        self.images.iter().flat_map(Image::signs)
    }

    /// Gives symbols to a program, in place of those that it had.
    pub fn assign(&mut self, program: &Program, info: Option<DebugInfo>) {
        self.files.insert(
            (program.location.clone(), program.edition),
            info.map(with_c_types).map(Rc::new),
        );
    }

    pub fn place(&mut self, info: DebugInfo, segment: u16) {
        self.placed.push((Rc::new(with_c_types(info)), segment));
    }

    pub fn images(&self) -> impl Iterator<Item = &Image> {
        self.images.iter()
    }

    pub fn image_with(&self, info: &Rc<DebugInfo>) -> Option<&Image> {
        self.images().find(|image| Rc::ptr_eq(&image.info, info))
    }

    pub fn image_of(&self, program: &Program) -> Option<&Image> {
        let key = |program: &Program| (program.psp, program.load_segment);
        self.images().find(|image| image.program.as_ref().map(key) == Some(key(program)))
    }

    pub fn program_at(&self, linear: u32) -> Option<&Program> {
        let overlaid = self.images().find(|image| image.part_at(linear).is_some());
        let overlaid = overlaid.and_then(|image| image.program.as_ref());
        overlaid.or_else(|| self.programs.list.iter().rfind(|it| it.extent.contains(&linear)))
    }

    /// In protected mode, code with no symbols is taken for that of the current process.
    pub fn owner(&self, machine: &dyn Debuggee, at: Pointer) -> Option<&Program> {
        let is_client = at.is_protected && !at.is_in_rom();
        let current = || self.programs.process(machine.current_psp()).filter(|_| is_client);
        self.program_at(at.linear()).or_else(current)
    }

    pub fn process_name(&self, machine: &dyn Debuggee, psp: Psp) -> String {
        match self.programs.process(psp) {
            Some(program) => program.name.clone(),
            None if psp == machine.root_psp() => "rundos".to_owned(),
            None => format!("{:04X}", psp.0),
        }
    }

    /// The site at `linear`, if that is in an overlay.
    pub fn overlay_site(&self, linear: u32) -> Option<Site> {
        self.images().find_map(|image| Some(image.site(image.overlay_at(linear)?)))
    }

    pub fn locate(&self, linear: u32) -> Option<Site> {
        let site = |image: &Image| Some(image.site(image.locate(linear)?));
        let placed = self.images[..self.placed.len().min(self.images.len())].iter();
        let placed = placed.filter_map(site).find(|site| site.nearest().is_some());
        placed.or_else(|| site(self.image_of(self.program_at(linear)?)?))
    }

    /// Where a site is now, in each copy of its program.
    pub fn places(&self, site: &Site) -> impl Iterator<Item = Pointer> {
        let copies = self.images().filter(|image| Rc::ptr_eq(&image.info, &site.info));
        copies.filter_map(|image| image.place(site.address))
    }

    /// Where one of the user's labels is now.
    pub fn own_place(&self, label: &OwnLabel) -> Option<Pointer> {
        let Some(name) = &label.program else { return Some(label.at) };
        let program = self.programs.list.iter().rfind(|it| it.name.eq_ignore_ascii_case(name))?;
        let segment = program.origin().wrapping_add(label.at.segment);
        Some(FarPtr::new(segment, label.at.offset as u16).into())
    }

    fn find_own(&self, name: &str) -> Option<Pointer> {
        let named = self.own_labels.iter().filter(|label| label.name.eq_ignore_ascii_case(name));
        named.into_iter().find_map(|label| self.own_place(label))
    }

    /// One of the user's labels, and how far it is from there to the next name.
    pub fn own_extent(&self, name: &str) -> Option<(Pointer, u32)> {
        let start = self.find_own(name)?;
        let own = self.own_labels.iter().filter_map(|label| self.own_place(label));
        let known = self.images().flat_map(|image| {
            image.info.labels.iter().filter_map(|label| image.place(label.address))
        });
        let distances = own.chain(known).filter_map(|at| at.linear().checked_sub(start.linear()));
        Some((start, distances.filter(|&distance| distance > 0).fold(LABEL_REACH, u32::min)))
    }

    /// The address of a symbol.
    pub fn find(&self, name: &str) -> Option<Pointer> {
        let known = |image: &Image| {
            let address = image.info.find(name)?;
            let is_code =
                image.info.line_at(address).is_some() || image.info.function_at(address).is_some();
            if is_code { image.place(address) } else { image.place_data(address) }
        };
        self.find_own(name).or_else(|| self.images().find_map(known))
    }

    /// The sites for a breakpoint on a name or on `FILE:LINE`, in the newest program that has it.
    pub fn find_sites(&self, name: &str) -> Vec<Site> {
        let sites = |image: &Image| -> Vec<Site> {
            image.find_code(name).into_iter().map(|address| image.site(address)).collect()
        };
        self.images().map(sites).find(|sites| !sites.is_empty()).unwrap_or_default()
    }

    /// Where those sites are now.
    pub fn find_code(&self, name: &str) -> Vec<Pointer> {
        match self.find_own(name) {
            Some(own) => vec![own],
            None => self.find_sites(name).iter().flat_map(|site| self.places(site)).collect(),
        }
    }

    /// Whether any program of the run, past or present, has a place for such a breakpoint.
    pub fn has_ever_had(&self, name: &str) -> bool {
        let mut all = self.files.values().flatten().chain(self.placed.iter().map(|(info, _)| info));
        self.own_labels.iter().any(|label| label.name.eq_ignore_ascii_case(name))
            || all.any(|info| !image::find_code(info, name).is_empty())
    }

    /// The nearest name at or before `linear`, and the distance from it.
    pub fn nearest(&self, linear: u32) -> Option<(String, u32)> {
        self.nearest_to(linear, self.locate(linear).as_ref())
    }

    fn nearest_to(&self, linear: u32, site: Option<&Site>) -> Option<(String, u32)> {
        let own = self.own_labels.iter().filter_map(|label| {
            let distance = linear.checked_sub(self.own_place(label)?.linear())?;
            (distance < LABEL_REACH).then_some((&*label.name, distance))
        });
        let nearest = own.chain(site.and_then(Site::nearest)).min_by_key(|(_, distance)| *distance);
        nearest.map(|(name, distance)| (name.to_owned(), distance))
    }

    /// The same for code, where a name from before the start of the segment is another module's.
    pub fn nearest_code(&self, at: Pointer) -> Option<(String, u32)> {
        self.nearest(at.linear()).filter(|(_, distance)| *distance <= at.offset)
    }

    /// `_main+1B`.
    pub fn label(&self, linear: u32) -> Option<String> {
        self.nearest(linear).map(with_distance)
    }

    /// The label at `linear`, or the distance into a variable that is known to reach there.
    pub fn data_label(&self, linear: u32) -> Option<String> {
        let site = self.locate(linear);
        let (name, distance) = self.nearest_to(linear, site.as_ref())?;
        let is_inside = |site: Site| {
            site.info.globals.iter().any(|global| {
                let (variable, types) = (&global.variable, &site.info.types);
                let Place::Static(start) = variable.place else { return false };
                site.address.distance_from(start) == Some(distance)
                    && distance < types.resolve(variable.ty).size
            })
        };
        (distance == 0 || site.is_some_and(is_inside)).then(|| with_distance((name, distance)))
    }

    /// Where a call of `target` ends up: the stub of an overlay that is in memory jumps there.
    pub fn through_stub(&self, cpu: &Cpu, target: Pointer) -> Pointer {
        const FAR_JUMP: u8 = 0xEA;
        let onward = Pointer::from(cpu.memory.read_far(target.plus(1).linear()));
        let is_stub = cpu.memory.read8(target.linear()) == FAR_JUMP
            && self.overlay_site(onward.linear()).is_some();
        if is_stub { onward } else { target }
    }

    /// `1A2B:001B <_main+B, hello.c:5>`, as far as that is known.
    pub fn describe(&self, at: impl Into<Pointer>) -> String {
        let at = at.into();
        self.describe_site(at, self.locate(at.linear()).as_ref())
    }

    /// The same for a place that was at `at`, whatever is there now.
    pub fn describe_site(&self, at: Pointer, site: Option<&Site>) -> String {
        // A name from before the start of the segment is another module's.
        let is_own = |(_, distance): &(_, u32)| *distance <= at.offset || at.offset < 16;
        let label = self.nearest_to(at.linear(), site).filter(is_own).map(with_distance);
        let names: Vec<_> = label.into_iter().chain(site.and_then(Site::file_and_line)).collect();
        if names.is_empty() { at.to_string() } else { format!("{at} <{}>", names.join(", ")) }
    }
}

pub(crate) fn with_distance((name, distance): (String, u32)) -> String {
    if distance == 0 { name } else { format!("{name}+{distance:X}") }
}

/// `C:\DIR\NAME.EXT`, not yet escaped.
pub(crate) fn dos_path(location: &Location, page: CodePage) -> String {
    page.decode_all(&location.text())
}
