//! The way into the command. A run may last little more than a millisecond, so with glibc it does
//! without the parts of a usual start that cost most.

#![cfg_attr(all(target_os = "linux", target_env = "gnu", not(test)), no_main)]

#[cfg(all(target_os = "linux", target_env = "gnu", not(test)))]
mod quick_start;

#[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
fn main() -> std::process::ExitCode {
    rundos::command_line_main().into()
}
