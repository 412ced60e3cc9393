//! Runs a command under ptrace, so that a test can upset its system calls.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use libc::{c_long, user_regs_struct};

/// What becomes of a call.
pub enum Fate {
    Run,
    /// It transfers half of the count in its third argument.
    Short,
    Fail(i32),
    /// The process is killed before it.
    Kill,
    /// The file times that it leaves at this address, in a `stat`, count in steps of two seconds.
    CoarseStat(u64),
    CoarseStatx(u64),
}

pub struct Call {
    pub number: c_long,
    pub arguments: [u64; 5],
}

struct Tracee(libc::pid_t);

impl Tracee {
    fn request(&self, request: u32, address: u64, data: u64) -> c_long {
        // SAFETY: the callers pass what each request takes, and the tracee is stopped.
        unsafe { libc::ptrace(request, self.0, address, data) }
    }

    fn wait(&self) -> i32 {
        let mut status = 0;
        // SAFETY: `status` is valid for the call.
        assert_eq!(unsafe { libc::waitpid(self.0, &mut status, 0) }, self.0);
        status
    }

    /// Runs to the next entry or exit of a call. The error is the exit status, unless it was killed.
    fn next_stop(&self) -> Result<user_regs_struct, Option<i32>> {
        let mut signal = 0;
        loop {
            self.request(libc::PTRACE_SYSCALL, 0, signal);
            match self.wait() {
                status if libc::WIFEXITED(status) => return Err(Some(libc::WEXITSTATUS(status))),
                status if libc::WIFSIGNALED(status) => return Err(None),
                status if libc::WSTOPSIG(status) == libc::SIGTRAP | 0x80 => break,
                status => signal = libc::WSTOPSIG(status) as u64,
            }
        }
        // SAFETY: the structure holds only integers.
        let mut regs: user_regs_struct = unsafe { std::mem::zeroed() };
        self.request(libc::PTRACE_GETREGS, 0, &raw mut regs as u64);
        Ok(regs)
    }

    fn set(&self, regs: user_regs_struct) {
        self.request(libc::PTRACE_SETREGS, 0, &raw const regs as u64);
    }

    /// Each time is a count of seconds, and then one of nanoseconds.
    fn coarsen(&self, times: [u64; 2]) {
        for at in times {
            let seconds = self.request(libc::PTRACE_PEEKDATA, at, 0) as u64;
            self.request(libc::PTRACE_POKEDATA, at, seconds & !1);
            self.request(libc::PTRACE_POKEDATA, at + 8, 0);
        }
    }

    fn next_call(&self, decide: &mut dyn FnMut(&Call) -> Fate) -> Result<(), Option<i32>> {
        let regs = self.next_stop()?;
        let arguments = [regs.rdi, regs.rsi, regs.rdx, regs.r10, regs.r8];
        let fate = decide(&Call { number: regs.orig_rax as c_long, arguments });
        match fate {
            Fate::Short => self.set(user_regs_struct { rdx: regs.rdx.div_ceil(2), ..regs }),
            Fate::Fail(_) => self.set(user_regs_struct { orig_rax: u64::MAX, ..regs }),
            // SAFETY: the process is our child, and has not been waited for.
            Fate::Kill => _ = unsafe { libc::kill(self.0, libc::SIGKILL) },
            _ => {}
        }
        let after = self.next_stop()?;
        match fate {
            // A call must leave its arguments' registers as they were.
            Fate::Short => self.set(user_regs_struct { rdx: regs.rdx, ..after }),
            Fate::Fail(error) => self.set(user_regs_struct { rax: -error as u64, ..after }),
            Fate::CoarseStat(at) if after.rax == 0 => self.coarsen([at + 88, at + 104]),
            Fate::CoarseStatx(at) if after.rax == 0 => self.coarsen([at + 96, at + 112]),
            _ => {}
        }
        Ok(())
    }
}

/// Gives the exit status, unless the command was killed.
pub fn trace(command: &mut Command, mut decide: impl FnMut(&Call) -> Fate) -> Option<i32> {
    // SAFETY: the one call is safe between fork and exec.
    unsafe {
        command.pre_exec(|| match libc::ptrace(libc::PTRACE_TRACEME, 0, 0, 0) {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(()),
        })
    };
    let tracee = Tracee(command.spawn().unwrap().id() as libc::pid_t);
    assert!(libc::WIFSTOPPED(tracee.wait()));
    let options = libc::PTRACE_O_TRACESYSGOOD | libc::PTRACE_O_EXITKILL;
    tracee.request(libc::PTRACE_SETOPTIONS, 0, options as u64);
    loop {
        if let Err(status) = tracee.next_call(&mut decide) {
            return status;
        }
    }
}
