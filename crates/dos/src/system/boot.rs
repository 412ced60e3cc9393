//! Laying out DOS in memory, and the root process, which runs the program.

use rundos_cpu::{FarPtr, Flag, Model, Registers};
use rundos_fs::{SECTOR_SIZE, Volume};
use rundos_roms::dos::Stub;

use crate::error::attempt;
use crate::files::{MAX_PATH, SKIP_SEPARATOR};
use crate::process::ExecBlock;
use crate::runtime::resident::Guest;
use crate::runtime::{Dos, VECTORS};
use crate::tables::{Cds, Dpb, END_OF_CHAIN, Field, ListOfLists, Mcb, Psp, SwapArea};
use crate::{DosError, DosResult, Exit, ExitKind, LoadProblem, StopReason, layout};

const ROOT: Psp = Psp(layout::ROOT_PSP);
const EXEC_BLOCK: ExecBlock = ExecBlock(FarPtr::new(layout::ROOT_PSP, 0x100));
const PROGRAM_PATH: FarPtr = FarPtr::new(layout::ROOT_PSP, 0x110);
const ROOT_STACK: FarPtr = FarPtr::new(layout::ROOT_PSP, 0x280);
/// Room to add variables to the master environment, as resident programs and INT 2Eh do.
const SPARE_ENVIRONMENT: usize = 256;
const BOOT_DRIVE: u8 = 2;

impl Dos<'_> {
    pub(crate) fn install(&mut self, volumes: &[(u8, Volume)]) {
        self.install_vectors();
        self.install_tables();
        self.install_devices();
        self.install_drives(volumes);
        self.install_arena(ROOT_STACK.offset / 16);
        self.set(SwapArea::THE.psp(), ROOT.0);
        self.write_child_psp(ROOT, ROOT.0 + ROOT_STACK.offset / 16, [Psp::UNUSED_HANDLE; _]);
        self.set(Mcb::of_block(ROOT.0).name(), *b"COMMAND\0");
        self.set(SwapArea::THE.dta(), ROOT.tail().address());
        self.extension().install(self);
        let keys = self.config().keys.clone();
        self.machine.pc.key_stack_mut().replace(&keys);
        let regs = &mut self.machine.pc.cpu.regs;
        regs.set_ss_sp(ROOT_STACK);
        regs.set_cs_ip(layout::stub(Stub::Boot));
    }

    fn install_vectors(&mut self) {
        let ignored = (0x20..=0x2F).chain(0x32..=0x3F).filter(|&vector| vector != 0x33);
        let special = [
            (0x21, Stub::Dos),
            (0x23, Stub::DefaultBreakHandler),
            (0x24, Stub::DefaultCriticalHandler),
        ];
        for (vector, stub) in
            ignored.map(|vector| (vector, Stub::Ignore)).chain(VECTORS).chain(special)
        {
            self.set(Field::vector(vector), layout::stub(stub));
        }
        let cpm_entry = Field::vector(0x30).address();
        self.write_bytes(cpm_entry, &layout::far_jump(layout::stub(Stub::CpmCall)));
    }

    fn install_tables(&mut self) {
        const SINCE_DOS_4: u8 = 1;
        self.set(Field::at(layout::LAYOUT_VERSION), SINCE_DOS_4);
        let list = ListOfLists::THE;
        self.set(list.sharing_retries(), 3);
        self.set(list.sharing_retry_delay(), 1);
        self.set(list.sft(), layout::SFT);
        self.set(list.largest_sector(), SECTOR_SIZE as u16);
        self.set(list.buffers(), layout::BUFFER_INFO);
        self.set(list.cds(), layout::CDS_TABLE);
        self.set(list.fcb_sft(), layout::FCB_SFT);
        self.set(list.drive_letters(), layout::DRIVES);
        self.set(list.boot_drive(), BOOT_DRIVE + 1);
        self.set(list.has_386(), u8::from(self.machine.pc.cpu.model() >= Model::I386));
        self.set(Field::at(layout::BUFFER_INFO), END_OF_CHAIN);
        for (table, count) in
            [(layout::SFT, layout::HANDLE_FILES), (layout::FCB_SFT, layout::FCB_FILES)]
        {
            self.set(Field::at(table), END_OF_CHAIN);
            self.set(Field::at(table.plus(4)), u16::from(count));
        }
        self.set(SwapArea::THE.drive(), BOOT_DRIVE);
    }

    fn install_drives(&mut self, volumes: &[(u8, Volume)]) {
        for drive in 0..layout::DRIVES {
            let cds = self.machine.cds(drive);
            self.write_bytes(cds.address(), &[b'A' + drive, b':', b'\\']);
            self.set(cds.cluster(), [0xFF; 6]);
            self.set(cds.root_length(), 2);
        }
        let mut link = ListOfLists::THE.first_dpb();
        for (unit, &(drive, volume)) in (0..).zip(volumes) {
            let (cds, dpb) = (self.machine.cds(drive), Dpb::of(drive));
            let tail = self.machine.dpb_tail(dpb);
            self.set(cds.flags(), Cds::IN_USE);
            self.set(cds.dpb(), dpb.0);
            self.set(dpb.drive(), drive);
            self.set(dpb.unit(), unit);
            dpb.describe(tail, self.memory_mut(), &volume.geometry);
            self.set(tail.driver(), crate::devices::disk_header().0);
            self.set(link, dpb.0);
            link = tail.next();
        }
        self.set(link, END_OF_CHAIN);
        self.set(ListOfLists::THE.block_devices(), volumes.len() as u8);
        self.set(Field::at(crate::devices::disk_header().name().address()), volumes.len() as u8);
    }

    /// The root process.
    pub(crate) fn boot(&mut self) -> DosResult<()> {
        let config = self.config().clone();
        self.once(Self::open_standard_handles)?;
        for driver in &config.drivers {
            self.once(|dos| dos.load_driver(driver))?;
        }
        if !config.drivers.is_empty() {
            // A driver may have replaced CON, AUX or PRN.
            self.close_handles(ROOT)?;
            self.once(Self::open_standard_handles)?;
        }
        let registers = self.once(Self::prepare_exec)?;
        let result = Guest(self).dos(registers)?;
        if result.flag(Flag::Carry) {
            let error = DosError::from_code(result.ax()).unwrap_or(DosError::GeneralFailure);
            let problem =
                self.kernel_mut().process.take_load_problem().unwrap_or(LoadProblem::Dos(error));
            let program = config.code_page.decode_all(&config.program);
            return Err(StopReason::Unloadable { program, problem }.into());
        }
        let (code, kind) = self.get_exit_status()?;
        let kinds = [ExitKind::CtrlC, ExitKind::CriticalError, ExitKind::Resident];
        let kind = kinds.into_iter().find(|&known| known as u8 == kind).unwrap_or(ExitKind::Normal);
        self.end_run(Exit { code, kind })
    }

    fn prepare_exec(&mut self) -> DosResult<Registers> {
        let config = self.config().clone();
        if let Err(error) = attempt(self.enter_directory(&config.directory))? {
            let directory = config.code_page.decode_all(&config.directory);
            return Err(StopReason::Directory { directory, error }.into());
        }

        let mut environment = config.environment.join(&0);
        environment.resize(environment.len() + SPARE_ENVIRONMENT, 0);
        let paragraphs = u16::try_from(environment.len().div_ceil(16)).unwrap_or(u16::MAX);
        let segment = self.allocate_for(ROOT.0, paragraphs).map_err(|_| StopReason::NoRoom)?;
        self.write_bytes(FarPtr::new(segment, 0), &environment);
        self.set(ROOT.environment(), segment);

        let tail = &self.first_tail()?[..];
        self.write_bytes(ROOT.tail().address(), &[&[tail.len() as u8], tail, b"\r"].concat());
        let mut words = crate::arguments(tail).into_iter();
        for fcb in [ROOT.first_fcb(), ROOT.second_fcb()] {
            // Function 29h reads guest memory, and each argument is parsed alone.
            self.write_bytes(PROGRAM_PATH, &[words.next().unwrap_or_default(), b"\r"].concat());
            self.parse_name(SKIP_SEPARATOR, PROGRAM_PATH, fcb.address())?;
        }
        self.set(EXEC_BLOCK.tail(), ROOT.tail().address());
        self.set(EXEC_BLOCK.first_fcb(), ROOT.first_fcb().address());
        self.set(EXEC_BLOCK.second_fcb(), ROOT.second_fcb().address());
        let path = &config.program[..config.program.len().min(usize::from(MAX_PATH) - 1)];
        self.write_bytes(PROGRAM_PATH, &[path, &[0]].concat());

        let mut registers = self.regs;
        registers.set_ax(0x4B00);
        registers.set_ds(ROOT.0);
        registers.set_dx(PROGRAM_PATH.offset);
        registers.set_es(ROOT.0);
        registers.set_bx(EXEC_BLOCK.0.offset);
        Ok(registers)
    }
}
