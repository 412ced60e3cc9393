//! The host's addresses in ROM. Each is one trap, and serves both modes.

use rundos_cpu::{FarPtr, FarPtr32};
use rundos_dos::EXTENSION_ROM;

use super::client::{CLIENTS, ClientId};
use super::ldt::HOST_CODE;
use super::real_hooks::Hook;

pub const EXCEPTIONS: u8 = 32;
pub const CALLBACKS: u8 = 128;
/// How many switches of mode can wait at once.
pub const TICKETS: u8 = 64;

const FIRST_TRAP: u16 = 0x200;
const TRAP_SIZE: u16 = 4;

const SINGLE: [Stub; 5] =
    [Stub::Enter, Stub::RawSwitch, Stub::SaveState, Stub::ExtendedReturn, Stub::VendorEntry];
// Where each run of numbered stubs starts.
const INTERRUPT: u16 = 0;
const EXCEPTION: u16 = INTERRUPT + 256;
const CALLBACK: u16 = EXCEPTION + EXCEPTIONS as u16;
const RETURN: u16 = CALLBACK + CALLBACKS as u16;
const HOOK: u16 = RETURN + TICKETS as u16;
const OTHER: u16 = HOOK + CLIENTS as u16 * HOOKS;
const END: u16 = OTHER + SINGLE.len() as u16;
const HOOKS: u16 = Hook::ALL.len() as u16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stub {
    /// The handler that a client finds in a vector.
    Interrupt(u8),
    Exception(u8),
    Callback(u8),
    /// Where code that the host called comes back to. The ticket says which call it was.
    Return(u8),
    RealHook(ClientId, Hook),
    Enter,
    RawSwitch,
    SaveState,
    /// The return address in the exception frame of DPMI 1.0.
    ExtendedReturn,
    VendorEntry,
}

impl Stub {
    pub fn from_trap(trap: u16) -> Option<Self> {
        let number = trap.checked_sub(FIRST_TRAP)?;
        let within = |first: u16| (number - first) as u8;
        Some(match number {
            INTERRUPT..EXCEPTION => Self::Interrupt(within(INTERRUPT)),
            EXCEPTION..CALLBACK => Self::Exception(within(EXCEPTION)),
            CALLBACK..RETURN => Self::Callback(within(CALLBACK)),
            RETURN..HOOK => Self::Return(within(RETURN)),
            HOOK..OTHER => {
                let (client, hook) = ((number - HOOK) / HOOKS, (number - HOOK) % HOOKS);
                Self::RealHook(ClientId(client as u8), Hook::ALL[usize::from(hook)])
            }
            _ => *SINGLE.get(usize::from(number - OTHER))?,
        })
    }

    fn number(self) -> u16 {
        match self {
            Self::Interrupt(vector) => INTERRUPT + u16::from(vector),
            Self::Exception(vector) => EXCEPTION + u16::from(vector),
            Self::Callback(number) => CALLBACK + u16::from(number),
            Self::Return(ticket) => RETURN + u16::from(ticket),
            Self::RealHook(client, hook) => HOOK + u16::from(client.0) * HOOKS + hook as u16,
            _ => OTHER + SINGLE.iter().take_while(|&&other| other != self).count() as u16,
        }
    }

    pub fn real(self) -> FarPtr {
        EXTENSION_ROM.plus(self.number() * TRAP_SIZE)
    }

    pub fn protected(self) -> FarPtr32 {
        FarPtr32::new(HOST_CODE, self.real().offset.into())
    }
}

pub fn rom() -> Vec<u8> {
    let traps = (FIRST_TRAP..FIRST_TRAP + END).map(u16::to_le_bytes);
    traps.map(|[low, high]| [0xFE, 0xF8, low, high]).collect::<Vec<_>>().into_flattened()
}
