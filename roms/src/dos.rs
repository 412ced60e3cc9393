//! The kernel's ROM: a few bytes of code around each trap.

const IRET: u8 = 0xCF;
const RETF: u8 = 0xCB;
const STI: u8 = 0xFB;
const HLT: u8 = 0xF4;
const CLC: u8 = 0xF8;
const STC: u8 = 0xF9;
const INT: u8 = 0xCD;
const MOV_AL: u8 = 0xB0;

/// An instruction that only the ROM segment has. Its number follows.
const TRAP: [u8; 2] = [0xFE, 0xF8];

const BREAK_VECTOR: u8 = 0x23;
const FAIL: u8 = 3;

const SLOT: usize = 16;
const FIRST_TRAP: u16 = 0x100;

macro_rules! stubs {
    ($($(#[$doc:meta])* $name:ident: $before:expr, $after:expr;)*) => {
        /// An entry into the kernel.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Stub { $($(#[$doc])* $name),* }

        /// Each stub, the code before its trap, and the code after it if it has a trap at all.
        const STUBS: &[(Stub, &[u8], Option<&[u8]>)] = &[$((Stub::$name, $before, $after)),*];
    };
}

stubs! {
    Dos: &[], Some(&[IRET]);
    Terminate: &[], Some(&[IRET]);
    StayResident: &[], Some(&[IRET]);
    /// INT 25h and 26h leave the caller's flags on the stack.
    SectorRead: &[STI], Some(&[RETF]);
    SectorWrite: &[STI], Some(&[RETF]);
    FastConsole: &[], Some(&[IRET]);
    ShellCommand: &[], Some(&[IRET]);
    Multiplex: &[], Some(&[IRET]);
    BiosDisk: &[], Some(&[IRET]);
    Ems: &[], Some(&[IRET]);
    Xms: &[], Some(&[RETF]);
    BreakKey: &[], Some(&[IRET]);
    DivideOverflow: &[], Some(&[IRET]);
    CaseMap: &[], Some(&[RETF]);
    CpmCall: &[], Some(&[IRET]);
    DeviceStrategy: &[], Some(&[RETF]);
    DeviceInterrupt: &[], Some(&[RETF]);
    Boot: &[STI], Some(&[]);
    Shell: &[], Some(&[]);
    /// Where guest code that the kernel called comes back to.
    Resume: &[], Some(&[]);
    Sleep: &[STI, HLT], Some(&[]);
    CallBreakHandler: &[CLC, INT, BREAK_VECTOR], Some(&[]);
    Ignore: &[IRET], None;
    DefaultBreakHandler: &[STC, RETF], None;
    /// Nobody may be there to ask "Abort, Retry, Fail?", so the answer is Fail.
    DefaultCriticalHandler: &[MOV_AL, FAIL, IRET], None;
    /// Hardware interrupts, on their way to a stack of DOS's own and back.
    TimerStack: &[], Some(&[]);
    KeyboardStack: &[], Some(&[]);
    ClockStack: &[], Some(&[]);
    MouseStack: &[], Some(&[]);
    LeaveStack: &[], Some(&[IRET]);
}

impl Stub {
    /// Where the stub starts within [`image`].
    pub const fn offset(self) -> u16 {
        self as u16 * SLOT as u16
    }

    pub const fn trap(self) -> u16 {
        FIRST_TRAP + self as u16
    }

    pub fn from_trap(id: u16) -> Option<Self> {
        STUBS.get(usize::from(id.checked_sub(FIRST_TRAP)?)).map(|&(stub, ..)| stub)
    }
}

pub fn image() -> Vec<u8> {
    let mut rom = Vec::with_capacity(STUBS.len() * SLOT);
    for &(stub, before, after) in STUBS {
        rom.extend_from_slice(before);
        if let Some(after) = after {
            rom.extend(TRAP);
            rom.extend((FIRST_TRAP + stub as u16).to_le_bytes());
            rom.extend_from_slice(after);
        }
        rom.resize(usize::from(stub.offset()) + SLOT, 0);
    }
    rom
}
