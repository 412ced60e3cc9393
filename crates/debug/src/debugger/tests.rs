use super::*;
use crate::testing::{NO_SHELL, config, fuzz, sandbox, saved_forms};
use crate::{Setup, Source};

const SCRIPT: &str = "# a comment
break dos read if cx == 20
watch 200 L4
rwatch ds:12e 135
b int 21 40
b open *.txt
b port 20 21
continue
c
delete 3 5
c
bt
x/4xb ds:200
x/2i .
x/s 12e
d 100 l20
u 100 110
s 100 L 100 cd 21
p [bp+2] * -3 / (ax | 1) >> 2
set ax = 3f00
e 300 'hi' 0
f 300 30f 1 2
set byte [es:di] = 1
a ds:400 mov word es:[bx+si-2],5; rep stosb; jz 400; db 1
disable
next 3
step 2
finish
rs 4
rc
rf
goto 20
info registers
flags
fpu
mcb
psp
handles
devices
vectors 20 22
screen
programs
calls
transfers
symbols a*
tbreak 120 if ax
ignore 7 2
commands 7 print ax; bt 4
label start 100
labels
assert cs == ds || 1
value ax * 2.5
frame 0
set $n = 2
while $n > 0
if $n & 1
printf \"%-4d%04x %s %5.2g\", $n, ax, 'x', 0.5
else
call ds:12c cx=0 dx=\"hi\" 5
after dump 100 L 4
end
set $n = $n - 1
end
display/x ax
undisplay 1
help x
when
g 120
quit";

/// Gives lines as a user would, who goes on after a mistake.
struct Typist<'a>(std::str::Lines<'a>, String);

impl Console for Typist<'_> {
    fn read_line(&mut self) -> Option<String> {
        self.0.next().map(str::to_owned)
    }

    fn write(&mut self, text: &str) {
        self.1 += text;
    }
}

/// Runs a script and then types some lines. Gives what was shown, and the failures.
fn session(script: &[u8], typed: &str) -> (String, Vec<String>) {
    let (mut world, mut typist) = (sandbox(), Typist(typed.lines(), String::new()));
    let config = rundos_dos::Config { counted_clock: true, ..config() };
    let source = Source::Live { config: &config, plugins: NO_SHELL, record_to: None };
    let run = Run::new(&mut world, Setup { source, trace: None, reversible: true });
    let script = Script::new("script".to_owned(), script, CodePage::Us437);
    let finished = debug(run, Some(script), !typed.is_empty(), &mut typist, Arc::default());
    (typist.1, finished.failures)
}

#[test]
fn every_way_of_saving_a_script_gives_the_same_session() {
    let script = SCRIPT.replace("rf\n", "");
    let (expected, failures) = session(script.as_bytes(), "");
    assert_eq!(failures, [""; 0], "{expected}");
    for form in saved_forms(&script) {
        assert_eq!(session(&form, "").0, expected);
    }
    let replies = |text: &str| text.lines().filter(|line| !line.starts_with(PROMPT)).count();
    let (shouted, failures) = session(script.to_uppercase().as_bytes(), "");
    assert_eq!((replies(&shouted), failures), (replies(&expected), Vec::new()));
}

#[test]
fn a_mistake_ends_a_script_and_names_its_line() {
    let (shown, failures) = session(b"r\n\nfrob\x1B 1\nmcb", "");
    assert_eq!(failures, ["script:3: `frob` is no command; `help` lists them"]);
    assert!(!shown.contains("MCB") && !shown.contains('\x1B'));
}

#[test]
fn an_ambiguous_abbreviation_names_the_candidates() {
    assert_eq!(session(b"dis", "").1, ["script:1: `dis` could be disable, disassemble or display"]);
}

#[test]
fn a_pattern_for_symbols_may_leave_out_the_underscore() {
    let (shown, _) = session(b"label _total 100\nlabel subtotal 102\nsymbols tot*", "");
    assert!(shown.ends_with(":0100  _total\n"), "{shown}");
}

#[test]
fn an_empty_line_repeats_a_step() {
    let (shown, _) = session(b"", "t\n\nr ip");
    assert!(shown.ends_with("IP=0106\n"), "{shown}");
}

#[test]
fn no_two_commands_share_a_name() {
    let mut names: Vec<_> = commands::all().flat_map(|command| command.names).collect();
    names.sort();
    assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
}

#[test]
fn fuzz_scripts() {
    let mut seeds = saved_forms(SCRIPT);
    seeds.extend(SCRIPT.lines().map(|line| format!("t 9\n{line}\nc\n{line}").into_bytes()));
    fuzz(&seeds, 400, |bytes, _| {
        // The script stops at its first mistake, so its lines are then typed as well.
        let typed = rundos_dos::text::decode(bytes, CodePage::Us437);
        let (shown, _) = session(bytes, &typed);
        assert!(
            !shown
                .contains(|character: char| character.is_control() && !"\n\t".contains(character))
        );
    });
}
