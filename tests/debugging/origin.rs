//! `origin`: from a byte back to the input that made it.

use crate::support::{Scratch, tests_dir};
use crate::{assert_in_order, script, with_programs};

pub fn with_sum() -> Scratch {
    let scratch = with_programs(&["sum"]);
    scratch.write("in.txt", "word\r\n1234\r\n");
    scratch
}

/// The answer to the last command, for a program that ends in INT 3.
fn origin(body: &str, subject: &str, args: &[&str]) -> String {
    let scratch = Scratch::new();
    scratch.com("p.com", &format!("{body}\n int3\n ret\n align 16\n data: times 32 db 0"));
    let run = script(&scratch, &format!("c; origin {subject}; q 0"), args);
    assert_eq!(run.status, 0, "{}", run.stderr);
    run.stderr.split_once("comes from:").unwrap().1.to_owned()
}

#[test]
fn output_leads_to_a_file_and_a_key_live_and_in_a_replay() {
    let scratch = with_sum();
    let commands = "c; origin file out.bin 2";
    let live = script(&scratch, commands, &["--record", "../rec", "--keys", "A", "sum"]);
    assert_eq!(scratch.read("out.bin"), b"W!\x13\x05");
    let parts = [
        "C:\\OUT.BIN offset 2h, 13, comes from:\n",
        "  C:\\IN.TXT offset 6h L4, line 2: \"1234\"\n  the keyboard: \"A\"\n",
        "DRAFT offset 0h L4 from",
        "TEMP offset 0h L2 to",
        "TEMP offset 0h L2 from",
        "add ax,bx                 AX=0513\n",
        "imul bx,0Ah               BX=04CE  (3 times)\n",
        "IN.TXT offset 0h LC to",
    ];
    assert_in_order(&live.stderr, &parts[..6]);
    assert_in_order(&live.stderr, &parts[6..]);
    let answer = |text: &str| text.split_once("(rundos) origin").unwrap().1.to_owned();
    let replay = script(&scratch, commands, &["--replay", "../rec"]);
    assert_eq!(answer(&replay.stderr), answer(&live.stderr));

    let row = live.stderr.lines().find(|line| line.contains("add ax,bx")).unwrap();
    let count = row.split_whitespace().next().unwrap();
    let run = script(&scratch, &format!("c; goto {count}; origin bx"), &["--replay", "../rec"]);
    assert_in_order(&run.stderr, &["add ax,bx\n(rundos) origin bx\nBX comes from:", "\"1234\""]);
    assert!(!run.stderr.contains("keyboard"));
}

#[test]
fn a_table_is_passed_by_its_index_and_a_constant_is_named() {
    let commands = "c; origin file out.bin 0; origin file out.bin 1; origin file stdout 5 L 3";
    let run = script(&with_sum(), commands, &["--keys", "A", "sum"]);
    let parts = [
        "57, comes from:\n  C:\\IN.TXT offset 0h, line 1: \"w\"\n",
        "21, comes from:\n  a constant: mov ah,21h, at ",
        "6F 6E 65, comes from:\n  the image of SUM offset ",
    ];
    assert_in_order(&run.stderr, &parts);
}

/// Each has the tail's first letter in AL and its second in AH, and must keep them apart.
#[test]
fn bytes_are_followed_one_by_one() {
    let (first, second, both) = ("82h\n", "83h\n", "82h L2\n");
    for (body, subject, source) in [
        ("xchg al, ah", "al", second),
        ("shr ax, 8", "ax", second),
        ("rol ax, 8", "ah", first),
        ("and ax, 0FFh", "ax", first),
        ("add ax, 1", "al", first),
        ("add ax, 1", "ah", both),
        ("add al, 0F0h\n mov bx, 0\n adc bx, 0", "bx", first),
        ("cmp ah, 5\n pushf\n xor ax, ax\n popf\n seta cl", "cl", second),
        ("pusha\n xor ax, ax\n popa\n movzx ecx, ah", "ecx", second),
        ("mov bl, 3\n mov ah, 0\n div bl", "ah", first),
        ("mov di, data\n stosw\n mov si, data + 1\n mov cx, 1\n rep movsb", "di-1", second),
        (
            "mov [data], ah\n fild word [data]\n fld1\n faddp\n fistp word [data + 4]\n mov si, [data + 4]",
            "si",
            second,
        ),
        ("mov [data], al\n fldpi\n fild word [data]\n fxch", "st1", first),
    ] {
        let answer = origin(&format!("mov ax, [82h]\n {body}"), subject, &["p", "xy"]);
        let expected = format!("the command line, in the PSP at offset {source}");
        assert!(answer.contains(&expected), "{body}: {answer}");
    }
    assert!(!origin("mov ax, [82h]\n xor ax, ax", "ax", &["p", "xy"]).contains("command line"));
}

#[test]
fn services_and_ports_are_sources() {
    // DOS gives what AL holds already, so the log has no change.
    assert!(origin("mov ax, 1902h\n int 21h", "al", &["p"]).contains("the result of get_drive"));
    assert!(origin("in al, 21h\n not al", "al", &["p"]).contains("port 21h: in al,21h"));
}

#[test]
fn a_value_waits_in_expanded_and_extended_memory() {
    let ems = "mov ah, 41h\n int 67h\n mov es, bx\n mov ah, 43h\n mov bx, 2\n int 67h
        mov ax, 4400h\n xor bx, bx\n int 67h\n mov cl, [82h]\n mov [es:5], cl
        mov ax, 4400h\n inc bx\n int 67h\n mov byte [es:5], 0
        mov ax, 4401h\n dec bx\n int 67h\n mov al, [es:4005h]";
    let xms = "mov ax, 4310h\n int 2Fh\n push es\n push bx\n mov bp, sp
        mov ah, 9\n mov dx, 1\n call far [bp]\n mov si, data\n mov byte [si], 2
        mov word [si + 6], 82h\n mov [si + 8], ds\n mov [si + 10], dx\n mov ah, 0Bh\n call far [bp]
        mov [si + 4], dx\n mov dword [si + 6], 0\n mov word [si + 10], 0
        mov word [si + 12], data + 20\n mov [si + 14], ds\n mov ah, 0Bh\n call far [bp]
        mov al, [data + 20]";
    for body in [ems, xms] {
        let answer = origin(body, "al", &["p", "xy"]);
        assert!(answer.contains("in the PSP at offset 82h\n"), "{answer}");
    }
}

#[test]
fn a_register_waits_while_the_dpmi_host_calls_dos() {
    let frame = tests_dir().join("dpmi/probes/client.inc");
    let body = "mov ah, 3Fh\n xor ebx, ebx\n mov ecx, 4\n mov edx, scratch\n int 21h
        movzx esi, byte [scratch + 1]\n shl esi, 16\n mov ah, 30h\n int 21h\n shr esi, 16\n int3";
    for width in [16, 32] {
        let scratch = Scratch::new();
        scratch
            .assemble("p.com", &format!("%define WIDTH {width}\n%include {frame:?}\n{body}\nDONE"));
        scratch.write("../script", "c\norigin si\nq");
        let run = scratch.run_with_input(&["--debug-script", "../script", "p"], b"abcd");
        assert_in_order(&run.stderr, &["SI comes from:\n  stdin offset 1h, line 1: \"b\"\n"]);
    }
}

#[test]
fn mistakes_are_named() {
    for (command, message) in [
        ("origin", "give an address, a register"),
        ("origin file out.bin 0", "the run has written nothing so far"),
        ("c; origin file nothing 0", "has not written nothing so far, only C:\\OUT.BIN, C:\\TEMP"),
        ("c; origin file * 0", "* could be C:\\OUT.BIN, C:\\TEMP"),
        ("c; origin file out.bin 4", "C:\\OUT.BIN offset 4h has not been written"),
        ("c; origin file out.bin", "give a file's name and an offset"),
        ("origin 100 L 101", "at most 256 bytes"),
    ] {
        let run = script(&with_sum(), command, &["--keys", "A", "sum"]);
        assert!(run.status == 125 && run.stderr.contains(message), "{command}: {}", run.stderr);
    }
}
