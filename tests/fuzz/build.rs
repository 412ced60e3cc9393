//! Makes the DPMI client and the blank floppy that the targets hold.

use std::path::PathBuf;
use std::process::Command;

const BOOT_SECTOR_AND_FATS: usize = 3 * 512;

fn run(command: &mut Command) {
    let status = command.status().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(status.success(), "{command:?} failed");
}

fn main() {
    println!("cargo::rerun-if-changed=targets/dpmi.asm");
    println!("cargo::rerun-if-changed=../dpmi/probes/client.inc");
    let out = PathBuf::from(std::env::var_os("OUT_DIR").unwrap());
    for width in [16, 32] {
        run(Command::new("nasm")
            .args(["targets/dpmi.asm", "-I../dpmi/probes/", &format!("-DWIDTH={width}"), "-o"])
            .arg(out.join(format!("client{width}.com"))));
    }
    let floppy = out.join("blank.img");
    run(Command::new("mformat").args(["-C", "-f", "160", "-N", "1", "-i"]).arg(&floppy));
    std::fs::write(&floppy, &std::fs::read(&floppy).unwrap()[..BOOT_SECTOR_AND_FATS]).unwrap();
}
