#[allow(dead_code, unused_imports, reason = "the command line does not use it yet")]
mod frontend;

fn main() {}
