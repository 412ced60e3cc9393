//! Tables of corners. `corners/NAME.txt` is what MS-DOS 4.0 printed, and is never edited to suit rundos.

mod support;

use support::Case;

/// The corners where rundos differs on purpose.
const DIFFERENT: &[&str] = &[
    // DOS empties the first match, or puts the file in the root's own entry.
    "1600h <F       T??>",
    r"rename to <C:\>",
    // DOS fails these too, but 59h gives the leftovers of an earlier call.
    "1600h <           >",
    "1600h <        TXT>",
    "1600h < F      TXT>",
    "1600h <F,      TXT>",
    // Both fail, with different causes.
    r"chdir <\\>",
    r"chdir <\\HOST\X>",
    r"rename to <\\>",
    r"rename to <\\HOST\X>",
    "rename from <Q:NUL>",
    "rename to <Q:NUL>",
    // DOS copies a device's name unparsed, and makes up a letter for a drive that is not there.
    "truename <NUL >",
    "truename <NUL.*>",
    "truename <Q:NUL>",
    // We have the calls for Korean input, and all open files in one table.
    "6301",
    "list of lists: offset of the first SFT",
];

fn check(name: &str, on_image: bool) {
    Case {
        program: Some("case.com"),
        options: &["--drive", "A=../a"],
        prepare: Some(&|scratch| _ = scratch.write("../a/other", "")),
        image_root: on_image.then_some(128),
        different: DIFFERENT,
        ..Case::of(format!("corners/{name}.asm"))
    }
    .check();
}

macro_rules! tables {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            for on_image in [false, true] {
                check(stringify!($name), on_image);
            }
        }
    )*};
}

tables!(errors fcbs handles internals paths registers);
