//! Runs the DOS program named on the command line, and reports what it printed.

use std::time::Duration;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut words = std::env::args_os().skip(1);
    let program = words.next().ok_or("usage: capture PROGRAM [ARGS]...")?;
    let output = rundos::Command::new(program)
        .args(words)
        .option("--text")
        .timeout(Duration::from_secs(10))
        .output()?;
    let text = String::from_utf8(output.stdout)?;
    println!("exit code {}, {} lines:\n{text}", output.code, text.lines().count());
    Ok(())
}
