//! Scripts as programs: variables, loops, `printf`, `display`, JSON and `assemble`.

use serde_json::{Value, json};

use crate::support::Scratch;
use crate::{assert_in_order, script};

fn counter() -> Scratch {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov cx, 3\n again: inc ax\n loop again\n ret");
    scratch
}

/// What a script printed, without the echo of its lines.
fn printed(commands: &str) -> String {
    let shown = script(&counter(), commands, &["p"]).stderr;
    let lines = shown.lines().skip_while(|line| !line.starts_with("(rundos)"));
    lines.filter(|line| !line.starts_with("(rundos)")).collect::<Vec<_>>().join("|")
}

#[test]
fn loops_and_choices_nest() {
    let commands = r#"set $i = 0; while 1; set $i = $i + 1; if $i > 12; loop_break; end
        if $i % 4; loop_continue; else; set $j = 0; while $j < $i; set $j = $j + 5; end; end
        printf "%d %d\n", $i, $j; end; echo done"#;
    assert_eq!(printed(commands), "4 5|8 10|12 15|done");
    let commands = r#"b 103; commands; silent; if cx != 2; printf "cx %d\n", cx; end; c; end"#;
    assert_in_order(&printed(commands), &["|cx 3|cx 1|The program exited"]);
}

#[test]
fn a_mistake_in_a_block_names_its_own_line() {
    assert_in_order(&printed("while 1; echo a; p 1/0; end"), &["a|", "script:3: division by zero"]);
    assert_in_order(&printed("if 1; echo a"), &["ends within `if 1`"]);
    assert_in_order(&printed("while 0; else; end"), &["script:2: `else` has no `if`"]);
    assert_in_order(&printed("loop_break"), &["no loop is running"]);
}

#[test]
fn printf_is_that_of_c() {
    for (arguments, expected) in [
        (r#""%5d,%-4d,%+03d,%.3d,%%\n", 42, -1, 7, 5"#, "   42,-1  ,+07,005,%"),
        (r#""%x %#06X %lx %u %o\n", -1, 255, -1, -2, 8"#, "ffff 0X00FF ffffffff 65534 10"),
        (
            r#""%.2f %e %g %g %g\n", 2.5, 1250, 0.0001, 1.0e-5, 100"#,
            "2.50 1.250000e+03 0.0001 1e-05 100",
        ),
        (r#""\"%c%3s%.1s\" %s\n", 65, "b", "cd", ds:300"#, "\"A  bc\" \\x1Bhi"),
    ] {
        assert_eq!(printed(&format!("e 300 1b 'hi' 0; printf {arguments}")), expected);
    }
    assert_in_order(&printed(r#"printf "%d""#), &["the value for `%d` is missing"]);
}

#[test]
fn displays_follow_each_stop() {
    let shown = printed("display cx; display/i $pc; t; undisplay 2; t 2");
    assert_in_order(&shown, &["1: cx = 3h (3)|2: /i $pc = ", "inc ax|", "1: cx = 2h (2)"]);
    assert!(shown.ends_with("(2)"), "{shown}");
}

#[test]
fn each_reply_can_be_a_line_of_json() {
    let commands =
        "json on; b 104; c; p cx + 10; d 100 L2; call 106 bx=2; bt; p \"\u{9B}\\\\\"; bc; c; p 1/0";
    let shown = script(&counter(), commands, &["p"]).stderr;
    assert!(!shown.contains('\u{9B}'));
    let lines = shown.lines().filter(|line| line.starts_with('{'));
    let replies: Vec<Value> = lines.map(|line| serde_json::from_str(line).unwrap()).collect();
    for (index, pointer, expected) in [
        (1, "/number", json!(1)),
        (2, "/stop", json!({"reason": "breakpoint", "number": 1})),
        (2, "/registers/ip", json!(0x104)),
        (3, "/value", json!(0x13)),
        (4, "/bytes", json!([0xB9, 3])),
        (5, "/registers/bx", json!(2)),
        (6, "/frames/0/line", json!(null)),
        (7, "/value", json!("\u{9B}\\")),
        (9, "/stop", json!({"reason": "exited", "code": 0})),
        (10, "/error", json!("division by zero")),
    ] {
        assert_eq!(replies[index].pointer(pointer), Some(&expected), "{}", replies[index]);
    }
}

/// With numbers that both read alike, and no two encodings of one length.
const INSTRUCTIONS: &str = "mov ax,1234h; mov al,[200h]; mov [es:bx+si-2],dx; mov word [bp],5; mov ds,ax
    mov cx,[si+bp+300h]; add sp,-2; and byte [di],0F0h; cmp al,'A'; inc word [bx]; shl ax,1; sar bl,cl
    sal dx,4; xchg [bx],cx; test [bx],al; push 5; push 1234h; push word [bx]; pop es; lea si,[bx+4]
    les di,[bp+6]; int 21h; in al,dx; out 20h,al; ret; retf 4; iret; enter 4,0; imul ax,5; aam; xlatb
    jmp 1000h; jz 1000h; jmp near 100h; call 100h; call far [bx]; call [bx]; jmp bx; jmp 1234h:5678h
    rep movsw; repne scasb; lodsd; pusha; pushf; cwd; nop; setnz al; movzx eax,byte [ebx+ecx*4+8]
    mov eax,12345678h; fld qword [bx]; fadd st0,st1; faddp; fstp st1; fxch; fnstsw ax; db 'a',1; dw 1,2";

#[test]
fn assemble_agrees_with_nasm() {
    let (scratch, lines) = (counter(), format!("nop; loop 100h; jnc short 100h; {INSTRUCTIONS}"));
    scratch.com("nasm.com", &lines.replace("; ", "\n"));
    let expected = scratch.read("nasm.com");
    let commands = format!("a; {lines}; ; save ../own 100 L #{}; q 0", expected.len());
    let run = script(&scratch, &commands, &["p"]);
    assert_eq!(run.status, 0, "{}", run.stderr);
    assert_eq!(scratch.read("../own"), expected, "{}", run.stderr);
}

#[test]
fn assemble_takes_debugs_spelling_and_refuses_nonsense() {
    let scratch = counter();
    scratch.write(
        "../script",
        "a 100 es:; mov byte ptr 200[bx],2a; mov al,cs:[200]; mov ah,4c; int 21",
    );
    assert_eq!(scratch.run(&["--debug-script", "../script", "p"]).status, 0x2A);
    for (line, cause) in [
        ("inc [bx]", "say the size"),
        ("frob", "`frob` is no instruction"),
        ("mov al,100", "does not take those"),
        ("mov ax,bl", "does not take those"),
        ("mov ax,[cx]", "does not take those"),
        ("loop 1000", "does not reach"),
    ] {
        assert_in_order(&printed(&format!("a 100 {line}")), &[cause]);
    }
}
