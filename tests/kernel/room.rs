//! How much memory and how many files a program gets.

use crate::support::Scratch;

#[test]
fn a_program_gets_648_000_bytes_also_from_a_batch_file() {
    let scratch = Scratch::new();
    let body = "mov ax, [2]\nmov bx, cs\nsub ax, bx\ncmp ax, 648000 / 16\n\
        mov ax, 4C00h\nadc al, 0\nint 21h";
    scratch.com("room.com", body);
    let variables = "set INCLUDE=C:\\TOOLS\\INCLUDE;C:\\SOURCE\\INCLUDE\nset LIB=C:\\TOOLS\\LIB\n";
    scratch.write("go.bat", format!("{variables}call inner\n")).write("inner.bat", "room\n");
    for arguments in [&["room.com"][..], &["-c", "room"], &["go.bat"], &["--build", "go.bat"]] {
        assert_eq!(scratch.run(arguments).status, 0, "{arguments:?}");
    }
    assert_eq!(scratch.run(&["--memory", "630", "room.com"]).status, 1);
}

#[test]
fn the_last_of_255_files_works_beside_an_fcb() {
    let scratch = Scratch::new();
    scratch.write("f.txt", "F").write("g.txt", "G").probe(
        "many.com",
        r#"mov ah, 4Ah
        mov bx, 1000h
        int 21h
        DOS 6700h, 300
        DOS 0F00h, 0, 0, 5Ch
again:  PATH 3D00h, "F.TXT"
        jc full
        KEEP h1
        jmp again
full:   CHECK "open"
        push es
        mov ah, 52h
        int 21h
        les bx, [es:bx+4]
        mov ax, [es:bx+6+254*3Bh+20h]
        pop es
        VALUE "name in the last entry", ax
        DOS 3F00h, [h1], 1, buf
        DOS 1A00h, 0, 0, buf+1
        DOS 1400h, 0, 0, 5Ch
        BYTES "read", buf, 2
        DONE"#,
    );
    let expected = "open: error 0004\nname in the last entry: 2046\nread: 4647\n";
    assert_eq!(scratch.run(&["many.com", "g.txt"]).stdout, expected);
}
