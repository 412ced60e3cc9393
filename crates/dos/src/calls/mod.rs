//! The INT 21h functions. One declaration gives each its dispatch, its trace and its line in the
//! manual.

mod dispatch;
mod failure;
mod leftovers;
mod places;
mod table;

use rundos_cpu::{FarPtr, Registers};

pub use places::Place;
pub use table::CALLS;

use crate::runtime::Dos;
use crate::tables::{Field, ParameterList, Psp};
use crate::{DosError, DosResult, Machine};

/// Makes the call whose registers are at DS:DX.
const SERVER_CALL: u16 = 0x5D00;
pub(crate) const LONG_NAME_CALLS: u8 = 0x71;

/// What a value means, for those who print it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Hex,
    Decimal,
    Signed,
    Character,
    Handle,
    /// 0 is A:.
    DriveIndex,
    /// 0 is the current drive, 1 is A:.
    Drive,
    OpenMode,
    Attributes,
    SeekOrigin,
    /// Category in the high byte, function in the low.
    IoctlRequest,
    Address,
    /// Points to a path that ends in NUL.
    Path,
    /// Points to text that ends in `$`.
    DollarText,
    /// Points to a file control block, perhaps an extended one.
    Fcb,
    /// Points to `count` bytes that the call takes.
    DataIn,
    /// Points to bytes that the call fills in: as many as its `count` result.
    DataOut,
    /// Points to a buffer that the call fills with text that ends in NUL.
    TextOut,
    /// Points to a line buffer: size, length, text.
    Line,
    /// Points to the parameter block of EXEC.
    ExecBlock,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub place: Place,
    pub meaning: Meaning,
}

/// How a call says that it failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// It has no way to.
    Plain,
    /// Carry, with the error in AX.
    Carry,
    /// AL is 0, or FFh for failure.
    Al,
    /// AX is FFFFh.
    Ax,
}

pub struct Call {
    pub function: u8,
    /// The value of AL, where it selects the call.
    pub subfunction: Option<u8>,
    pub name: &'static str,
    pub arguments: &'static [Parameter],
    pub results: &'static [Parameter],
    pub convention: Convention,
    /// Where the call does less than the name promises, or something to know.
    pub note: &'static str,
    handler: fn(&mut Dos) -> DosResult<()>,
}

/// For each function, where its declarations would start in [`CALLS`].
static FIRST_CALL: [u8; 256] = {
    let (mut first, mut function, mut at) = ([0; 256], 0, 0);
    while function < first.len() {
        while at < CALLS.len() && (CALLS[at].function as usize) < function {
            at += 1;
        }
        first[function] = at as u8;
        function += 1;
    }
    first
};

impl Call {
    pub fn find(ax: u16) -> Option<&'static Self> {
        let [subfunction, function] = ax.to_le_bytes();
        let first = usize::from(FIRST_CALL[usize::from(function)]);
        let mut candidates = CALLS[first..].iter().take_while(|call| call.function == function);
        candidates.find(|call| call.subfunction.is_none_or(|own| own == subfunction))
    }

    /// As [`Self::find`], for a call that function 5D00h makes.
    pub fn find_for_server(ax: u16) -> Option<&'static Self> {
        let special = table::SERVER_CALLS.iter().find(|call| call.function == (ax >> 8) as u8);
        special.or_else(|| Self::find(ax))
    }

    /// `3D` or `4400`.
    pub fn number(&self) -> String {
        let subfunction = self.subfunction.map(|number| format!("{number:02X}"));
        format!("{:02X}{}", self.function, subfunction.unwrap_or_default())
    }
}

/// One INT 21h as the guest made it, or as it had function 5D00h make it.
#[derive(Clone, Copy)]
pub struct CallSite {
    /// `None` for a function that DOS does not have.
    pub call: Option<&'static Call>,
    pub registers: Registers,
    /// Where the call returns to.
    pub caller: FarPtr,
    pub process: Psp,
}

impl CallSite {
    #[inline(always)]
    pub(crate) fn new(machine: &Machine, registers: &Registers) -> Self {
        match registers.ax() {
            SERVER_CALL => Self::for_server(machine, *registers),
            ax => Self::of(Call::find(ax), machine, registers),
        }
    }

    #[cold]
    fn for_server(machine: &Machine, mut registers: Registers) -> Self {
        ParameterList(registers.ds_dx()).load(machine.memory(), &mut registers);
        Self::of(Call::find_for_server(registers.ax()), machine, &registers)
    }

    #[inline(always)]
    fn of(call: Option<&'static Call>, machine: &Machine, registers: &Registers) -> Self {
        let exists = |call: &&Call| {
            call.function != LONG_NAME_CALLS || machine.config().services.files.long_names
        };
        Self {
            call: call.filter(exists),
            registers: *registers,
            caller: Field::at(registers.ss_sp()).get(machine.memory()),
            process: machine.current_psp(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum CallOutcome {
    Returned(Registers),
    /// With the extended error, which may say more than AX does.
    Failed(DosError),
    /// The call started or ended a process. A successful EXEC gives no second notice.
    Left,
    /// Ctrl-C.
    Interrupted,
}
