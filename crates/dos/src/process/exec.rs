//! EXEC: loading a program and making it a process.

use rundos_cpu::{FarPtr, Flag, Registers};
use rundos_fs::{Access, FsResult, OpenOptions};

use super::{Image, MACHINE_FLAGS, TERMINATE_VECTOR};
use crate::files::Purpose;
use crate::runtime::Dos;
use crate::tables::{Field, Mcb, Psp, SwapArea, view};
use crate::{DosError, DosResult, Flow, LoadProblem, Location, MAX_ENVIRONMENT};

/// What EXEC leaves from copying the tail, and from its own stack frame.
const FIRST_CX: u16 = 0x00FF;
const FIRST_BP: u16 = 0x091C;
/// AX after function 3Eh.
const CLOSED_A_FILE: u16 = 0x3E01;
const SEGMENT_PARAGRAPHS: u16 = 0x1000;
/// In AL or AH as a program starts: its first or second FCB names a drive that is not there.
const BAD_DRIVE: u8 = 0xFF;

view!(pub ExecBlock {
    0x00 environment: u16,
    0x02 tail: FarPtr,
    0x06 first_fcb: FarPtr,
    0x0A second_fcb: FarPtr,
    0x0E stack: FarPtr,
    0x12 entry: FarPtr,
});

/// A program in memory that is not yet a process.
#[derive(Clone)]
struct Loaded {
    location: Location,
    psp: Psp,
    memory_top: u16,
    environment: u16,
    load_segment: u16,
    entry: FarPtr,
    stack: FarPtr,
}

impl Dos<'_> {
    /// 4B00h. It does not return: the child's end resumes the parent.
    pub(crate) fn exec(&mut self, path: FarPtr, block: FarPtr) -> DosResult<()> {
        let (program, drive_status) = self.create_process(path, ExecBlock(block))?;
        // Programs have come to rely on what MS-DOS happens to leave in the other registers.
        let mut regs = Registers::default();
        regs.set_ax(drive_status);
        regs.set_bx(drive_status);
        regs.set_cx(FIRST_CX);
        regs.set_dx(program.psp.0);
        regs.set_si(program.entry.offset);
        regs.set_di(program.stack.offset);
        regs.set_bp(FIRST_BP);
        regs.set_ds(program.psp.0);
        regs.set_es(program.psp.0);
        regs.set_ss_sp(program.stack);
        regs.set_cs_ip(program.entry);
        regs.set_flags(self.regs.flags() & MACHINE_FLAGS);
        regs.set_flag(Flag::Interrupt, true);
        self.machine.pc.cpu.regs = regs;
        self.set(SwapArea::THE.in_dos(), 0);
        Err(Flow::Leave)
    }

    /// 4B01h, for debuggers. The child is the current process, with its first AX on its stack.
    pub(crate) fn load(&mut self, path: FarPtr, block: FarPtr) -> DosResult<()> {
        let block = ExecBlock(block);
        let (program, drive_status) = self.create_process(path, block)?;
        let stack = program.stack.plus(2u16.wrapping_neg());
        self.set(Field::at(stack), drive_status);
        self.set(block.stack(), stack);
        self.set(block.entry(), program.entry);
        self.regs.set_ax(program.entry.offset);
        Ok(())
    }

    /// 4B03h. The caller supplies the memory, and no process is made.
    pub(crate) fn load_overlay(&mut self, path: FarPtr, block: FarPtr) -> DosResult<()> {
        let (location, image) = self.read_program(path)?;
        let segment = self.get(Field::at(block));
        let relocation = self.get(Field::at(block.plus(2)));
        image.place(self.memory_mut(), segment, relocation);
        self.observer.program_loaded(self.machine, self.world, &location, None, segment);
        Ok(())
    }

    /// 4B05h. A loader of its own tells DOS 5 of a program, so that SETVER can act. We have no such
    /// table, and the program gets the true version.
    pub(crate) fn prepare_to_run(&mut self, state: FarPtr) -> DosResult<()> {
        const PSP_AT: u16 = 8;
        let version = self.config().version;
        if version.major < 5 {
            return Err(DosError::InvalidFunction.into());
        }
        let psp = Psp(self.get(Field::at(state.plus(PSP_AT))));
        self.set(psp.version(), [version.major, version.minor]);
        self.regs.set_ax(0);
        Ok(())
    }

    /// Also gives the child's first AX, which says whether its two FCBs name real drives.
    fn create_process(&mut self, path: FarPtr, block: ExecBlock) -> DosResult<(Loaded, u16)> {
        let program = self.once(|dos| dos.load_program(path, block))?;
        let psp = program.psp;
        let handles = self.inherit_handles()?;
        // The parent gets AX back as DOS's closing of the program file left it.
        self.set(Field::at(self.get(self.psp().stack())), CLOSED_A_FILE);
        self.kernel_mut().process.first_program.get_or_insert(psp);
        self.set(Field::vector(TERMINATE_VECTOR), self.caller());
        self.memory_mut().fill(psp.address().linear(), Psp::SIZE.into(), 0);
        self.write_child_psp(psp, program.memory_top, handles);
        self.set(psp.environment(), program.environment);
        let fcbs = [(block.first_fcb(), psp.first_fcb()), (block.second_fcb(), psp.second_fcb())];
        let drive_status = fcbs.map(|(from, to)| {
            let name: [u8; 12] = self.get(Field::at(self.get(from)));
            self.write_bytes(to.address(), &name);
            if self.drive_by_number(name[0]).is_ok() { 0 } else { BAD_DRIVE }
        });
        let tail = self.get(Field::at(self.get(block.tail())));
        self.set(psp.tail(), tail);
        let [length, text @ ..] = tail;
        // A program may parse any argument into an FCB, as its parent did the first two.
        for argument in super::arguments(&text[..text.len().min(length.into())]) {
            self.note_parsed(psp, argument);
        }
        self.set(SwapArea::THE.dta(), psp.tail().address());
        let (location, segment) = (&program.location, program.load_segment);
        self.observer.program_loaded(self.machine, self.world, location, Some(psp.0), segment);
        Ok((program, u16::from_le_bytes(drive_status)))
    }

    fn load_program(&mut self, path: FarPtr, block: ExecBlock) -> DosResult<Loaded> {
        let (location, image) = self.read_program(path)?;
        self.machine.pc.note_disk_call(true);
        if image.is_oversized_com() {
            return Err(self.refuse(LoadProblem::TooBig));
        }
        // So a program has as much room in a batch file as it has alone.
        if self.machine.first_program().is_none() && image.is_shell() {
            return self.preferring_upper(|dos| dos.place_program(location, &image, block));
        }
        self.place_program(location, &image, block)
    }

    fn place_program(
        &mut self,
        location: Location,
        image: &Image,
        block: ExecBlock,
    ) -> DosResult<Loaded> {
        let environment = self.copy_environment(self.get(block.environment()), &location)?;
        let (psp, size) = self.allocate_program(image).inspect_err(|_| {
            self.set(Mcb::of_block(environment).owner(), Mcb::FREE);
        })?;
        self.set(Mcb::of_block(environment).owner(), psp.0);
        let mcb = Mcb::of_block(psp.0);
        self.set(mcb.owner(), psp.0);
        let mut name = location.name().base().to_vec();
        name.resize(8, 0);
        self.write_bytes(mcb.name().address(), &name);

        let memory_top = psp.0 + size;
        let load_segment = match image.header {
            // LINK /HIGH asks for no extra memory, and means the top of all of it.
            Some(header) if header.max_extra == 0 => memory_top - image.paragraphs() as u16,
            _ => psp.0 + Psp::PARAGRAPHS,
        };
        image.clear_extra(self.memory_mut(), load_segment);
        image.place(self.memory_mut(), load_segment, load_segment);
        let relocated = |at: FarPtr| FarPtr::new(at.segment.wrapping_add(load_segment), at.offset);
        let (entry, stack) = match image.header {
            Some(header) => (relocated(header.entry), relocated(header.stack)),
            None => {
                // A RET pops this zero, and so reaches the INT 20h at the start of the PSP.
                let stack = FarPtr::new(psp.0, (size.min(SEGMENT_PARAGRAPHS) << 4).wrapping_sub(2));
                self.set(Field::at(stack), 0u16);
                (FarPtr::new(psp.0, Psp::SIZE), stack)
            }
        };
        Ok(Loaded { location, psp, memory_top, environment, load_segment, entry, stack })
    }

    fn allocate_program(&mut self, image: &Image) -> DosResult<(Psp, u16)> {
        let base = u32::from(Psp::PARAGRAPHS) + image.paragraphs();
        let (needed, wanted) = match image.header {
            None => (base + 1, u32::MAX),
            Some(header) if header.max_extra == 0 => (base, u32::MAX),
            Some(header) => {
                let extra = [header.min_extra, header.max_extra.max(header.min_extra)];
                (base + u32::from(extra[0]), base + u32::from(extra[1]))
            }
        };
        let free = u32::from(self.largest_free_block(needed)?);
        if needed > free {
            let (needed_kib, free_kib) = (needed.div_ceil(64), free / 64);
            return Err(self.refuse(LoadProblem::NeedsMemory { needed_kib, free_kib }));
        }
        let is_first = !self.kernel().process.has_placed && !image.is_shell();
        if let Some(segment) = self.config().services.load_segment.filter(|_| is_first) {
            return self.allocate_program_at(segment, image, needed as u16, wanted);
        }
        let size = wanted.min(free) as u16;
        Ok((Psp(self.allocate_for(self.psp().0, size)?), size))
    }

    /// The program also owns the memory that is left below it, so that it finds none free there.
    fn allocate_program_at(
        &mut self,
        segment: u16,
        image: &Image,
        needed: u16,
        wanted: u32,
    ) -> DosResult<(Psp, u16)> {
        let room = self.largest_free_block(needed.into())?;
        let start = self.allocate_for(self.psp().0, room)?;
        let before = if image.header.is_some() { Psp::PARAGRAPHS } else { 0 };
        let (lowest, highest) = (start + before, start + before + (room - needed));
        if !(lowest..=highest).contains(&segment) {
            self.free(start)?;
            return Err(self.refuse(LoadProblem::NoRoomThere { lowest, highest }));
        }
        self.kernel_mut().process.has_placed = true;
        let (psp, size) = match (image.header, segment - before) {
            (Some(header), _) if header.max_extra == 0 => (start, segment - lowest + needed),
            (_, psp) => (psp, wanted.min((start + room - psp).into()) as u16),
        };
        if psp > start {
            self.split(Mcb::of_block(start), psp - start - 1);
            self.set(Mcb::of_block(start).owner(), psp);
        }
        self.split(Mcb::of_block(psp), size);
        Ok((Psp(psp), size))
    }

    /// Makes the child's environment, followed by the path of its program.
    fn copy_environment(&mut self, given: u16, program: &Location) -> DosResult<u16> {
        let segment = if given == 0 { self.get(self.psp().environment()) } else { given };
        let mut bytes = Vec::new();
        while !bytes.ends_with(&[0, 0]) {
            if bytes.len() > MAX_ENVIRONMENT {
                return Err(DosError::BadEnvironment.into());
            }
            let at = FarPtr::new(segment, bytes.len() as u16);
            bytes.push(if segment == 0 { 0 } else { self.get(Field::at(at)) });
        }
        // The number of strings that follow.
        bytes.extend(1u16.to_le_bytes());
        bytes.extend(program.text());
        bytes.push(0);
        let copy = self.allocate_for(self.psp().0, bytes.len().div_ceil(16) as u16)?;
        self.write_bytes(FarPtr::new(copy, 0), &bytes);
        Ok(copy)
    }

    fn read_program(&mut self, path: FarPtr) -> DosResult<(Location, Image)> {
        self.kernel_mut().process.load_problem = None;
        let location = self.resolve_at(path, Purpose::Use)?.location;
        if self.device_at(&location)?.is_some() {
            return Err(DosError::FileNotFound.into());
        }
        let options = OpenOptions::existing(Access::Read);
        let bytes = self.on_drive(location.drive, false, |drive| {
            let opened = drive.open(&location.names, options)?;
            let mut bytes = Vec::new();
            let mut read_up_to = |bytes: &mut Vec<u8>, end: usize| -> FsResult<()> {
                let start = bytes.len();
                bytes.resize(end.min(opened.entry.size as usize).max(start), 0);
                let count = drive.read(opened.file, start as u32, &mut bytes[start..])?;
                bytes.truncate(start + count);
                Ok(())
            };
            let read = read_up_to(&mut bytes, Image::FIRST_READ).and_then(|()| {
                let wanted = Image::wanted(&bytes);
                read_up_to(&mut bytes, wanted)
            });
            drive.close(opened.file, None).and(read).map(|()| bytes)
        })?;
        self.observer.file_read(&location, bytes.len().min(Image::wanted(&bytes)));
        // A guest that starts such a file gets what DOS would give it: the stub's own message.
        if self.machine.first_program().is_none()
            && let Some(system) = Image::foreign_system(&bytes)
        {
            return Err(self.refuse(LoadProblem::Foreign(system)));
        }
        Ok((location, Image::new(bytes).map_err(|problem| self.refuse(problem))?))
    }

    fn refuse(&mut self, problem: LoadProblem) -> Flow {
        let error = match problem {
            LoadProblem::NeedsMemory { .. }
            | LoadProblem::NoRoomThere { .. }
            | LoadProblem::TooBig => DosError::NotEnoughMemory,
            _ => DosError::BadFormat,
        };
        self.kernel_mut().process.load_problem = Some(problem);
        error.into()
    }
}
