//! Lends the guest's coprocessor state to the host's x87, on which translated code then runs the
//! guest's own instructions. Rust does not use the x87, so the state can stay there until software
//! needs it or the run ends.
//!
//! An unmasked exception has to end the run right after its instruction. Reading the status word
//! each time would cost thirty times the instruction itself, so an FWAIT follows instead, and
//! a handler of SIGFPE sends the code to its exit.

use std::arch::asm;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::{mem, ptr};

use crate::x87::IMAGE_SIZE;
use crate::{Cpu, Model};

/// FWAIT, and a NOP whose 32-bit displacement is that of a jump to the exit.
pub const CHECKPOINT: [u8; 4] = [0x9B, 0x0F, 0x1F, 0x80];

static PREVIOUS: OnceLock<libc::sigaction> = OnceLock::new();

extern "C" fn on_exception(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes valid pointers. If it raised the signal itself, RIP points at an
    // instruction, and each byte that matches shows that another follows.
    unsafe {
        let registers = &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs;
        let rip = &mut registers[libc::REG_RIP as usize];
        let code = ptr::with_exposed_provenance::<u8>(*rip as usize);
        let from_processor = (*info).si_code > 0;
        if from_processor && CHECKPOINT.iter().zip(0..).all(|(&byte, at)| *code.add(at) == byte) {
            let distance = code.add(CHECKPOINT.len()).cast::<i32>().read_unaligned();
            *rip += (CHECKPOINT.len() + size_of::<i32>()) as i64 + i64::from(distance);
        } else if let Some(previous) = PREVIOUS.get() {
            pass_on(previous, signal, info, context);
        }
    }
}

/// Does with a signal that is not ours what would have been done without us.
unsafe fn pass_on(
    previous: &libc::sigaction,
    signal: c_int,
    info: *mut libc::siginfo_t,
    context: *mut c_void,
) {
    type Handler = unsafe extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
    // SAFETY: any other value is a handler, and one that takes only the signal ignores the rest.
    unsafe {
        match previous.sa_sigaction {
            libc::SIG_IGN if (*info).si_code <= 0 => {}
            libc::SIG_IGN | libc::SIG_DFL => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
            handler => mem::transmute::<usize, Handler>(handler)(signal, info, context),
        }
    }
}

/// Emulators of x86-64 often have only doubles, or do not say which way they rounded.
fn is_genuine() -> bool {
    const INEXACT_AND_ROUNDED_UP: u16 = 0x0220;
    let (three, mut third, mut status) = (3_i32, [0_u64; 2], 0_u16);
    // SAFETY: the pointers suit their operands, and the x87 ends as it began: initialised.
    unsafe {
        asm!(
            "fninit", "fld1", "fidiv dword ptr [{}]", "fnstsw [{}]", "fstp tbyte ptr [{}]", "fninit",
            in(reg) &three, in(reg) &mut status, in(reg) &mut third, options(nostack),
        );
    }
    third[0] == 0xAAAA_AAAA_AAAA_AAAB && status & INEXACT_AND_ROUNDED_UP == INEXACT_AND_ROUNDED_UP
}

/// Installs the handler. False if this thread would not get the signal.
fn catches_exceptions() -> bool {
    // SAFETY: zeros are valid for these C structures, and the calls only fill or read them.
    unsafe {
        let mut blocked = mem::zeroed();
        libc::pthread_sigmask(libc::SIG_BLOCK, ptr::null(), &mut blocked);
        let (mut ours, mut current): (libc::sigaction, libc::sigaction) = mem::zeroed();
        ours.sa_sigaction = on_exception as *const () as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
        PREVIOUS.get_or_init(|| {
            libc::sigaction(libc::SIGFPE, &ours, &mut current);
            current
        });
        libc::sigaction(libc::SIGFPE, ptr::null(), &mut current);
        current.sa_sigaction == ours.sa_sigaction && libc::sigismember(&blocked, libc::SIGFPE) == 0
    }
}

impl Cpu {
    /// Whether translated code may use the host's x87. The 8087 and 287 have rules of their own.
    pub(super) fn can_use_host_x87(&self) -> bool {
        thread_local!(static USABLE: bool = is_genuine() && catches_exceptions());
        self.fpu.is_some() && self.model() >= Model::I386 && USABLE.with(|&usable| usable)
    }

    /// False if the instructions that come next have to run in software.
    pub(super) fn lend_fpu(&mut self) -> bool {
        let usable = self.can_use_host_x87() && !self.traps_escapes();
        let Some(fpu) = self.fpu.as_ref().filter(|fpu| usable && !fpu.exception_pending()) else {
            return false;
        };
        self.frame.last_operation = fpu.last;
        self.frame.x87_is_live = true;
        // SAFETY: the image has the size that FRSTOR reads, and no exception is pending in it.
        unsafe { asm!("frstor [{}]", in(reg) &fpu.image(), options(nostack, readonly)) };
        true
    }

    /// Brings the `Fpu` up to date, and leaves the host's x87 initialised.
    #[inline]
    pub(crate) fn reclaim_fpu(&mut self) {
        if self.frame.x87_is_live {
            self.save_host_x87();
        }
    }

    #[inline(never)]
    fn save_host_x87(&mut self) {
        let mut image = [0; IMAGE_SIZE];
        // SAFETY: the image has the size that FNSAVE writes.
        unsafe { asm!("fnsave [{}]", in(reg) &mut image, options(nostack)) };
        self.frame.x87_is_live = false;
        if let Some(fpu) = &mut self.fpu {
            fpu.load_image(&image);
            fpu.last = self.frame.last_operation;
        }
    }
}
