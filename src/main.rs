//! The `rundos` command.

fn main() -> std::process::ExitCode {
    rundos::command_line_main().into()
}
