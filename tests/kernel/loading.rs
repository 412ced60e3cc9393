//! Program files, EXEC and resident programs.

use crate::support::Scratch;

/// An .EXE that exits with 42 if its relocation was applied, given its signature, the size of its
/// last page, and the least and most memory that it wants.
fn exe(signature: &str, last_page: &str, extra: &str) -> String {
    format!(
        "db '{signature}'
         dw {last_page}, 1, 1, 2, {extra}, 0, 400h, 0, 0, 0, 1Ch, 0
         dw fixup + 1 - code, 0
         code:
         fixup: mov ax, 0
         mov bx, cs
         sub ax, bx
         add ax, 4C2Ah
         int 21h
         end:"
    )
}

#[test]
fn the_signature_decides_the_format() {
    let scratch = Scratch::new();
    scratch.assemble("exe.com", &exe("MZ", "end", "40h, 40h"));
    scratch.assemble("old.exe", &exe("ZM", "end", "40h, 0FFFFh"));
    scratch.com("com.exe", "mov ax, 4C2Ah\nint 21h");
    for name in ["exe.com", "old.exe", "com.exe"] {
        assert_eq!(scratch.run(&[name]).status, 42, "{name}");
    }
}

#[test]
fn the_size_of_the_last_page_is_not_trusted() {
    let scratch = Scratch::new();
    for last_page in ["4", "0", "500"] {
        scratch.assemble("p.exe", &exe("MZ", last_page, "40h, 40h"));
        assert_eq!(scratch.run(&["p"]).status, 42, "{last_page}");
    }
}

#[test]
fn a_program_that_wants_no_extra_memory_loads_high() {
    let scratch = Scratch::new();
    let header = "db 'MZ'\ndw 0, 1, 0, 2, 0, 0, 0, 100h, 0, 0, 0, 1Ch, 0, 0, 0";
    scratch.assemble("p.exe", &format!("{header}\nmov bx, cs\nmov al, bh\nmov ah, 4Ch\nint 21h"));
    assert_eq!(scratch.run(&["p"]).status, 0x9F);
    assert_eq!(scratch.run(&["--memory", "256", "p"]).status, 0x3F);
}

#[test]
fn a_programs_unset_variables_do_not_depend_on_what_ran_before() {
    let scratch = Scratch::new();
    scratch.com("dirty.com", "mov di, 180h\nmov cx, 4000h\nmov al, 7\nrep stosb\nint 20h");
    let header = "db 'MZ'\ndw end, 1, 0, 2, 100h, 100h, 0, 400h, 0, 0, 0, 1Ch, 0, 0, 0";
    let body = "mov al, [cs:100h]\nadd al, [cs:1000h]\nadd al, 42\nmov ah, 4Ch\nint 21h\nend:";
    scratch.assemble("p.exe", &format!("{header}\n{body}"));
    scratch.write("both.bat", "@dirty\r\n@p\r\n");
    assert_eq!(scratch.run(&["both"]).status, 42);
}

#[test]
fn files_that_cannot_be_loaded_say_why() {
    let scratch = Scratch::new();
    let stub = "db 'MZ'\ndw 0, 1, 0, 4, 0, -1, 0, 0, 0, 0, 0, 40h\ntimes 3Ch-($-$$) db 0\ndd 80h\ntimes 40h db 0";
    scratch.assemble("pe.exe", &format!("{stub}\ndb 'PE', 0, 0"));
    scratch.assemble("ne.exe", &format!("{stub}\ndb 'NE'\ntimes 40h db 2"));
    scratch.assemble("cut.exe", "db 'MZ'\ndw 0, 9, 0, 2\ntimes 100 db 0");
    scratch.assemble("greedy.exe", &exe("MZ", "end", "0F000h, 0FFFFh"));
    scratch.write("empty.com", "").write("big.com", vec![0x90; 70_000]).write("tiny.exe", "MZ");
    for (name, cause) in [
        ("pe", "a Windows program"),
        ("ne", "16-bit Windows"),
        ("cut", "promises 4608 bytes, and it has 110"),
        ("tiny", "truncated"),
        ("greedy", "needs 961 KiB"),
        ("empty", "empty"),
        ("big", "too big"),
    ] {
        let outcome = scratch.run(&[name]);
        assert_eq!((outcome.status, outcome.stderr.lines().count()), (126, 1), "{outcome:?}");
        assert!(
            outcome.stderr.starts_with("rundos: ") && outcome.stderr.contains(cause),
            "{outcome:?}"
        );
    }
}

const EXEC: &str = "
    %macro EXEC 2
        STR ax, {0, 13}
        mov [buf2+2], ax
        mov [buf2+4], cs
        mov bx, buf2
        PATH %1, %2
    %endmacro";

#[test]
fn exec_keeps_the_parents_registers_and_gives_the_child_a_dta() {
    let scratch = Scratch::new();
    scratch.com(
        "child.com",
        "mov ah, 2Fh\nint 21h\nxor bp, bp\nxor si, si\nmov al, bl\nmov ah, 4Ch\nint 21h",
    );
    let body = "mov bp, 1234h\nmov si, 5678h\nEXEC 4B00h, 'CHILD.COM'
        CHECK 'bp', bp\nVALUE 'si', [r_si]\nDOS 4D00h\nVALUE 'dta', [r_ax]";
    scratch.probe("p.com", &format!("{EXEC}\n{body}"));
    assert_eq!(scratch.run(&["p"]).stdout, "bp: ok 1234\nsi: 5678\ndta: 0080\n");
}

#[test]
fn a_loaded_child_runs_when_its_parent_jumps_to_it() {
    let scratch = Scratch::new();
    scratch.assemble("child.exe", &exe("MZ", "end", "40h, 40h"));
    let body = "EXEC 4B01h, 'CHILD.EXE'
        cmp byte [h1], 0\njne back\ninc byte [h1]
        mov ss, [buf2+10h]\nmov sp, [buf2+0Eh]\npop ax\njmp far [buf2+12h]
        back: DOS 4D00h\nVALUE 'code', [r_ax]";
    scratch.probe("p.com", &format!("{EXEC}\n{body}"));
    assert_eq!(scratch.run(&["p"]).stdout, "code: 002A\n");
}

#[test]
fn an_overlay_is_relocated_by_the_given_factor() {
    let scratch = Scratch::new();
    scratch.assemble("part.ovl", &exe("MZ", "end", "0, 0"));
    let body =
        "DOS 4800h, 40h\nKEEP buf2\nmov word [buf2+2], 1234h\nmov bx, buf2\nPATH 4B03h, 'PART.OVL'
        mov es, [buf2]\nmov ax, [es:1]\npush cs\npop es\nVALUE 'fixup', ax";
    scratch.probe("p.com", body);
    assert_eq!(scratch.run(&["p"]).stdout, "fixup: 1234\n");
}

#[test]
fn a_resident_program_serves_later_ones() {
    let scratch = Scratch::new();
    let resident =
        "jmp start\nhandler: mov ax, 4C2Ah\niret\nstart: mov ax, 2560h\nmov dx, handler\nint 21h";
    scratch.com("tsr.com", &format!("{resident}\nmov dx, start\nint 27h"));
    scratch.com("user.com", "int 60h\nint 21h");
    scratch.write("both.bat", "@tsr\n@user\n");
    assert_eq!(scratch.run(&["both"]).status, 42);
}

#[test]
fn endless_exec_runs_out_of_memory_and_unwinds() {
    let scratch = Scratch::new();
    let body = "mov sp, 200h\nmov ah, 4Ah\nmov bx, 20h\nint 21h
        mov [block+4], cs\nmov ax, 4B00h\nmov bx, block\nmov dx, name\nint 21h
        jc done\nmov ah, 4Dh\nint 21h\ndone: mov ah, 4Ch\nint 21h
        name: db 'P.COM', 0\nblock: dw 0, 80h, 0";
    assert_eq!(scratch.com("p.com", body).run(&["p"]).status, 8);
}

#[test]
fn the_psp_has_the_first_two_arguments_as_fcbs() {
    let scratch = Scratch::new();
    scratch.probe("p.com", "BYTES 'first', 5Ch, 4\nBYTES 'second', 6Ch, 4");
    assert_eq!(
        scratch.run(&["p", "c:ab.x,", "q:de"]).stdout,
        "first: 03414220\nsecond: 11444520\n"
    );
    scratch.com("ax.com", "mov al, ah\nmov ah, 4Ch\nint 21h");
    assert_eq!(scratch.run(&["ax", "c:a", "q:b"]).status, 0xFF);
}
