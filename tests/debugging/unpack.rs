//! `--unpack` and `--load-segment`.

use crate::support::Scratch;

#[test]
fn an_unpacked_program_works_at_any_address() {
    for (option, relocations) in [(None, 2), (Some("-DMARK"), 3)] {
        let scratch = Scratch::new();
        scratch.assemble_with("packed.exe", "debugging/packed.asm", option);
        let run = scratch.run(&["--unpack", "plain.exe", "packed"]);
        assert_eq!((run.status, &*run.stdout), (0, ""), "{}", run.stderr);
        assert!(run.stderr.contains("with 2 relocations, starting at 0000:0005"), "{}", run.stderr);
        let file = scratch.read("plain.exe");
        assert_eq!(file[6], relocations);
        assert!(option.is_some() || file.ends_with(b"\0unpacked$"));
        for segment in ["0800", "5432"] {
            let run = scratch.run(&["--load-segment", segment, "plain"]);
            assert_eq!((run.status, &*run.stdout), (7, "unpacked"));
        }
    }
}

#[test]
fn data_after_the_image_is_at_the_end_and_at_its_old_offset() {
    let scratch = Scratch::new();
    let image = scratch.assemble_file("packed.exe", "debugging/packed.asm").read("packed.exe");
    scratch.write("packed.exe", [&[&image[..], &[0; 512]].concat()[..512], b"overlay"].concat());
    assert_eq!(scratch.run(&["--unpack", "plain.exe", "packed"]).status, 0);
    let file = scratch.read("plain.exe");
    assert!(file[512..].starts_with(b"overlay") && file.ends_with(b"overlay"));
    assert_eq!(file.len() % 512, b"overlay".len());
    assert_eq!(scratch.run(&["plain"]).stdout, "unpacked");
}

#[test]
fn a_com_program_stays_one() {
    let scratch = Scratch::new();
    let program = [b"\xB8\x09\x4C\xCD\x21", &[0x55; 200][..]].concat();
    let hidden: Vec<_> = program.iter().map(|byte| (byte ^ 0x5A).to_string()).collect();
    let stub = format!(
        "mov ah, 30h\n int 21h\n mov si, stub\n mov di, 8000h\n mov cx, 100\n rep movsb\n jmp 8000h
        text: db {}
        stub: mov si, text\n mov di, 100h\n mov cl, 205
        next: lodsb\n xor al, 5Ah\n stosb\n loop next\n push 100h\n ret",
        hidden.join(",")
    );
    assert_eq!(scratch.com("p.com", &stub).run(&["--unpack", "u.com", "p"]).status, 0);
    assert!(scratch.read("u.com").starts_with(&program) && scratch.read("u.com").len() < 300);
    assert_eq!(scratch.run(&["u"]).status, 9);
}

#[test]
fn nothing_is_lost_and_a_plain_program_does_not_get_to_work() {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov ah, 41h\n mov dx, name\n int 21h\n ret\n name: db 'keep', 0");
    scratch.write("keep", "mine").write("go.bat", "del keep");
    for (args, message) in [
        (["new.exe", "p"], "it does not seem packed: it calls delete before"),
        (["new.exe", "go.bat"], "only a .COM or .EXE file"),
        (["P.COM", "p"], "that file exists"),
        (["keep", "p"], "that file exists"),
    ] {
        let run = scratch.run(&["--unpack", args[0], args[1]]);
        assert!(run.status == 125 && run.stderr.contains(message), "{}", run.stderr);
        assert!(scratch.read("keep") == b"mine" && !scratch.path("new.exe").exists());
    }
}

#[test]
fn the_first_program_is_loaded_where_it_is_asked_to_be() {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov ax, cs\n mov al, ah\n mov ah, 4Ch\n int 21h");
    let header = "db 'MZ'\n dw 0, 1, 0, 2, 0, MOST, 0, 200h, 0, 0, 0, 1Ch, 0, 0, 0";
    for (name, most) in [("low.exe", "0FFFFh"), ("high.exe", "0")] {
        let code = "mov ax, cs\n add al, ah\n mov ah, 4Ch\n int 21h";
        scratch.assemble(name, &format!("MOST equ {most}\n {header}\n {code}"));
        assert_eq!(scratch.run(&["--load-segment", "3004", name]).status, 0x34);
    }
    scratch.write("go.bat", "@p\r\n@if not errorlevel 69 echo wrong\r\n@p\r\n");
    let run = scratch.run(&["--load-segment", "4500h", "go.bat"]);
    assert!(run.stdout.is_empty() && run.status < 0x10);
    let run = scratch.run(&["--load-segment", "10", "p"]);
    assert!(run.status != 0 && run.stderr.contains("can be loaded only at a segment from 0"));
}
