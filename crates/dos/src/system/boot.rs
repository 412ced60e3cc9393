//! The root process. It stands where COMMAND.COM would, and runs the program.

use rundos_cpu::{FarPtr, Flag, Registers};
use rundos_roms::dos::Stub;

use crate::error::attempt;
use crate::files::{MAX_PATH, SKIP_SEPARATOR};
use crate::process::ExecBlock;
use crate::resident::Guest;
use crate::runtime::Dos;
use crate::tables::{Field, Mcb, Psp, SwapArea};
use crate::{DosError, DosResult, Exit, ExitKind, LoadProblem, StopReason, layout};

/// The root's block: its PSP, then a far jump for each of the shell's vectors.
const ROOT_PARAGRAPHS: u16 = Psp::PARAGRAPHS + 2;
const EXEC_BLOCK: FarPtr = FarPtr::new(layout::ROOT_WORKSPACE, 0);
const PROGRAM_PATH: FarPtr = EXEC_BLOCK.plus(0x10);
const STACK_TOP: FarPtr = EXEC_BLOCK.plus(0x180);

/// Programs find COMMAND.COM, and so the master environment, by the segment of any of these.
const SHELL_VECTORS: [u8; 4] = [0x22, 0x23, 0x24, 0x2E];
/// Room to add variables to the master environment, as resident programs and INT 2Eh do.
const SPARE_ENVIRONMENT: usize = 256;
const EXEC: u16 = 0x4B00;

impl Dos<'_> {
    pub(super) fn install_root(&mut self) {
        let root = self.machine.root_psp();
        self.install_arena(ROOT_PARAGRAPHS);
        let mut at = root.address().plus(Psp::SIZE);
        for vector in SHELL_VECTORS.map(Field::vector) {
            let jump = layout::far_jump(self.get(vector));
            self.write_bytes(at, &jump);
            self.set(vector, at);
            at = at.plus(jump.len() as u16);
        }
        self.set(SwapArea::THE.psp(), root.0);
        self.write_child_psp(root, root.0 + ROOT_PARAGRAPHS, [Psp::UNUSED_HANDLE; _]);
        self.set(Mcb::of_block(root.0).name(), *b"COMMAND\0");
        self.set(SwapArea::THE.dta(), root.tail().address());
        let regs = &mut self.machine.pc.cpu.regs;
        regs.set_ss_sp(STACK_TOP);
        regs.set_cs_ip(layout::stub(Stub::Boot));
    }

    /// Loads the drivers, runs the program, and ends the run with its status.
    pub(crate) fn boot(&mut self) -> DosResult<()> {
        let config = self.config().clone();
        let root = self.machine.root_psp();
        self.once(Self::open_standard_handles)?;
        self.once(Self::make_master_environment)?;
        self.once(Self::install_cd_drivers)?;
        for driver in &config.drivers {
            self.once(|dos| dos.load_driver(driver))?;
        }
        if !config.drivers.is_empty() {
            // A driver may have replaced CON, AUX or PRN.
            self.close_handles(root)?;
            self.once(Self::open_standard_handles)?;
        }
        let registers = self.once(Self::prepare_exec)?;
        // The program's INT 22h leads to where EXEC was called from, so call it from the PSP.
        let result = Guest(self).call_far(root.dos_call().address(), registers)?;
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

    fn make_master_environment(&mut self) -> DosResult<()> {
        let root = self.machine.root_psp();
        let mut environment = self.config().environment.join(&0);
        environment.resize(environment.len() + SPARE_ENVIRONMENT, 0);
        let paragraphs = u16::try_from(environment.len().div_ceil(16)).unwrap_or(u16::MAX);
        let segment = self.allocate_for(root.0, paragraphs).map_err(|_| StopReason::NoRoom)?;
        self.write_bytes(FarPtr::new(segment, 0), &environment);
        self.set(root.environment(), segment);
        Ok(())
    }

    fn prepare_exec(&mut self) -> DosResult<Registers> {
        let config = self.config().clone();
        if let Err(error) = attempt(self.enter_directory(&config.directory))? {
            let directory = config.code_page.decode_all(&config.directory);
            return Err(StopReason::Directory { directory, error }.into());
        }

        let root = self.machine.root_psp();
        let (block, path) = (ExecBlock(EXEC_BLOCK), PROGRAM_PATH);
        let tail = &self.first_tail()?[..];
        self.write_bytes(root.tail().address(), &[&[tail.len() as u8], tail, b"\r"].concat());
        let mut words = crate::arguments(tail).into_iter();
        for fcb in [root.first_fcb(), root.second_fcb()] {
            // Function 29h reads guest memory, and each argument is parsed alone.
            self.write_bytes(path, &[words.next().unwrap_or_default(), b"\r"].concat());
            self.parse_name(SKIP_SEPARATOR, path, fcb.address())?;
        }
        self.set(block.tail(), root.tail().address());
        self.set(block.first_fcb(), root.first_fcb().address());
        self.set(block.second_fcb(), root.second_fcb().address());
        let program = &config.program[..config.program.len().min(usize::from(MAX_PATH) - 1)];
        self.write_text(path, program);

        let mut registers = self.regs;
        registers.set_ax(EXEC);
        registers.set_ds(path.segment);
        registers.set_dx(path.offset);
        registers.set_es(block.0.segment);
        registers.set_bx(block.0.offset);
        Ok(registers)
    }
}
