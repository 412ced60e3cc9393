//! rundos in a real terminal: each test has a tmux server of its own, with a shell in it.

mod frontend;
mod support;

use std::process::Command;

use frontend::{await_file, await_text, eventually, program, scratch_with};
use support::{RUNDOS, Scratch, tool};

const EDITOR: &str = "MODE 3\n POKE 0, 0, 1Eh, 0C9h, 0CDh, ' title ', 3
                      POKE 24, 70, 70h, 'corner'\n KEY\n POKE 2, 0, 7, 'saved'";
/// The flags for the alternate screen, a visible cursor, wrapping and mouse reports.
const STATE: &str = "#{alternate_on} #{cursor_flag} #{wrap_flag} #{mouse_any_flag}";

struct Tmux(Scratch);

impl Tmux {
    fn running(body: &str) -> Self {
        let tmux = Self::start(body, (100, 30));
        tmux.enter("run guest");
        tmux
    }

    /// A shell in which `run` runs rundos, then prints its status and whether the modes are back.
    fn start(body: &str, (columns, rows): (u32, u32)) -> Self {
        let tmux = Self(scratch_with("guest.com", body));
        let profile = format!(
            "PS1='$ '; unset DISPLAY WAYLAND_DISPLAY HISTFILE; export COLORTERM=truecolor
             modes=$(stty -g); binary='{RUNDOS}'
             rundos() {{ sh -c 'echo $$ > pid; exec \"$@\"' - \"$binary\" --timeout 100 \"$@\"; }}
             run() {{ rundos \"$@\"; s=$?; [ $(stty -g) = $modes ] && echo \"[$s restored]\"; }}"
        );
        tmux.0.write("../profile", profile);
        let (columns, rows) = (columns.to_string(), rows.to_string());
        let shell = "exec bash --noediting --rcfile ../profile";
        tmux.run(&["new-session", "-d", "-x", &columns, "-y", &rows, shell]);
        tmux.expect("$");
        tmux
    }

    fn command(&self) -> Command {
        let mut command = Command::new("tmux");
        command.args(["-u", "-f", "/dev/null", "-S"]).arg(self.0.path("../socket"));
        command.current_dir(self.0.path("")).env("LC_ALL", "C.UTF-8").env_remove("TMUX");
        command
    }

    fn run(&self, args: &[&str]) -> String {
        String::from_utf8(tool(self.command().args(args))).unwrap()
    }

    fn press(&self, keys: &str) {
        self.run(&[vec!["send-keys"], keys.split(' ').collect()].concat());
    }

    fn enter(&self, line: &str) {
        self.run(&["send-keys", line, "Enter"]);
    }

    #[track_caller]
    fn expect(&self, text: &str) -> String {
        await_text(text, || self.run(&["capture-pane", "-p"]))
    }

    #[track_caller]
    fn expect_state(&self, format: &str, state: &str) {
        await_text(state, || self.run(&["display-message", "-p", format]));
    }

    fn signal(&self, name: &str) {
        let pid = await_file(&self.0, "pid", "\n");
        tool(Command::new("sh").args(["-c", &format!("kill -{name} {pid}")]));
    }

    fn is_raw(&self) -> bool {
        let device = self.run(&["display-message", "-p", "#{pane_tty}"]);
        let modes = tool(Command::new("stty").args(["-a", "-F", device.trim()]));
        String::from_utf8_lossy(&modes).contains("-icanon")
    }

    fn await_raw(&self) {
        eventually(|| self.is_raw().then_some(()).ok_or("the keys were never taken".into()));
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        self.command().arg("kill-server").output().ok();
    }
}

#[test]
fn a_program_that_prints_stays_in_the_scrollback() {
    let tmux = Tmux::running("WRITE 1, 'caf', 82h, '? '\n PASS 80");
    tmux.expect("café?");
    tmux.await_raw();
    tmux.expect_state(STATE, "0 1 1 0");
    tmux.press("ü x BSpace ß Enter");
    tmux.expect("$ run guest\ncafé? üß\nüß\n[0 restored]");
}

#[test]
fn typing_is_echoed_to_the_terminal_while_output_is_redirected() {
    let tmux = Tmux::start("PASS 80", (100, 30));
    tmux.enter("rundos guest > out; echo saved $(wc -c < out)");
    tmux.await_raw();
    tmux.press("x y z Enter");
    tmux.expect("xyz\nsaved 5");
}

#[test]
fn keys_arrive_as_the_bios_gives_them() {
    let tmux = Tmux::running("MODE 3\n SHOW_KEYS");
    let mut seen = String::from("keys:");
    tmux.expect(&seen);
    for (keys, words) in [
        ("a A é Enter Tab BSpace", " 1E61 1E41 0082 1C0D 0F09 0E08"),
        ("Escape", " 011B"),
        ("F1 F12 S-F3 C-F5 M-F10", " 3B00 8600 5600 6200 7100"),
        ("Up C-Left Home End PPage NPage IC DC", " 48E0 73E0 47E0 4FE0 49E0 51E0 52E0 53E0"),
        ("M-f M-1 BTab C-c C-z C-s C-q C-j", " 2100 7800 0F00 2E03 2C1A 1F13 1011 240A"),
        ("C-]", " 0000"),
    ] {
        tmux.press(keys);
        seen += words;
        await_text(&seen.replace(' ', ""), || {
            tmux.run(&["capture-pane", "-p"]).replace([' ', '\n'], "")
        });
    }
}

#[test]
fn ctrl_f4_changes_the_disk() {
    let tmux = Tmux::start("ret", (100, 30));
    tmux.0.write("1/disk", "first disk").write("2/disk", "second disk");
    tmux.0.write("t.bat", "@pause\n@type a:disk");
    tmux.enter("run --drive A=1 --next-disk A=2 t");
    tmux.expect("any key");
    tmux.await_raw();
    tmux.press("C-F4 Enter");
    tmux.expect("second disk");
}

#[test]
fn a_long_paste_arrives_whole() {
    let count = "MODE 3\n WRITE 1, 'paste'\n xor si, si\n xor di, di
        next: KEY\n inc si\n cmp ax, 1C0Dh\n jne other\n inc di
        other: cmp al, '.'\n jne next\n mov ax, si\n HEX\n mov ax, di\n HEX";
    let tmux = Tmux::running(count);
    tmux.expect("paste");
    tmux.run(&["set-buffer", &("fifteen letters\n".repeat(0x20) + ".")]);
    tmux.run(&["paste-buffer", "-p", "-r"]);
    tmux.expect("0201 0020");
}

#[test]
fn the_screen_is_drawn_in_colour_and_stays_after_exit() {
    let tmux = Tmux::running(EDITOR);
    let text = tmux.expect("corner");
    assert_eq!(text.lines().next(), Some("╔═ title ♥"));
    assert_eq!(text.lines().nth(24).unwrap().find("corner"), Some(70));
    let styled = tmux.run(&["capture-pane", "-p", "-e"]);
    assert!(styled.starts_with("\x1b[38;2;255;255;85m\x1b[48;2;0;0;170m╔"), "{styled:?}");
    tmux.press("x");
    let text = tmux.expect("[0 restored]");
    assert!(text.starts_with("$ run guest\n╔═ title ♥\n\nsaved\n"), "{text}");
    tmux.expect_state(STATE, "0 1 1 0");
}

#[test]
fn only_changed_cells_are_sent() {
    let tmux = Tmux::running(&format!("{EDITOR}\n KEY"));
    tmux.expect("corner");
    tmux.run(&["pipe-pane", &format!("cat > '{}'", tmux.0.path("sent").display())]);
    tmux.press("x");
    let sent = await_file(&tmux.0, "sent", "saved");
    assert!(sent.len() < 150, "{sent:?}");
}

#[test]
fn every_way_out_restores_the_terminal() {
    let tmux = Tmux::start(
        "MODE 3\n mov ax, 3\n int 33h\n POKE 3, 0, 7, 'stuck'\n cli\n jmp $",
        (100, 30),
    );
    for (way, status) in [("C-\\", 130), ("TERM", 143), ("INT", 130), ("HUP", 129), ("ABRT", 134)] {
        tmux.enter("printf '\\033[H\\033[J'; ulimit -c 0; run guest");
        tmux.expect_state(STATE, "1 1 0 1");
        match way {
            "C-\\" => tmux.press(way),
            signal => tmux.signal(signal),
        }
        tmux.expect(&format!("[{status} restored]"));
        tmux.expect_state(STATE, "0 1 1 0");
    }
    tmux.enter("run --timeout 0.2 guest");
    tmux.expect("[124 restored]");
}

#[test]
fn suspension_gives_the_terminal_back_and_takes_it_again() {
    let tmux = Tmux::start(EDITOR, (100, 30));
    tmux.enter("rundos guest");
    tmux.expect("corner");
    tmux.signal("TSTP");
    tmux.expect("Stopped");
    tmux.expect_state(STATE, "0 1 1 0");
    tmux.enter("fg");
    tmux.expect("corner");
    tmux.press("x");
    tmux.expect("saved");
}

#[test]
fn a_program_that_works_or_is_in_the_background_leaves_the_terminal_alone() {
    let polls_and_works = "WRITE 1, 'working'\n again: mov ah, 1\n int 16h\n DOS 0B00h
                           mov cx, 50000\n work: add [8000h], cx\n loop work\n jmp again";
    let tmux = Tmux::running(polls_and_works);
    tmux.expect("working");
    assert!(!tmux.is_raw());
    tmux.press("C-c");
    tmux.expect("\n$");

    program(&tmux.0, "editor.com", &format!("WRITE 2, 'started'\n{EDITOR}"));
    tmux.enter("rundos editor 2> log &");
    await_file(&tmux.0, "log", "started");
    tmux.enter("jobs");
    tmux.expect("Running");
    assert!(!tmux.is_raw());
    tmux.enter("fg");
    tmux.expect("corner");
}

#[test]
fn ctrl_c_ends_a_shell_loop_and_loses_nothing() {
    let tmux = Tmux::start("WRITE 1, 'spinning'\n jmp $", (100, 30));
    tmux.enter("bash -c 'for i in 1 2; do \"$0\" --screen-text screen guest; done' \"$binary\"");
    tmux.expect("spinning");
    tmux.press("C-c");
    tmux.enter("echo status $?");
    assert_eq!(tmux.expect("status 130").matches("spinning").count(), 1);
    assert_eq!(tmux.0.read("screen"), b"spinning\n");
}

#[test]
fn a_small_terminal_gets_a_hint_and_can_pan() {
    let tmux = Tmux::start(EDITOR, (60, 20));
    tmux.enter("run guest");
    tmux.expect("enlarge the terminal to 80x25");
    tmux.expect("title");
    tmux.press("M-S-Down M-S-Right");
    assert!(!tmux.expect("corner").contains("title"));
    tmux.run(&["resize-window", "-x", "80", "-y", "25"]);
    tmux.expect("title");
    tmux.expect("corner");
}

#[test]
fn a_short_terminal_leaves_out_repeated_rows_or_else_follows_the_cursor() {
    let numbers = "xor ax, ax\n line: HEX\n push ax\n WRITE 1, 13, 10\n pop ax\n inc ax
                   cmp al, 24\n jb line\n WRITE 1, 'last'\n KEY";
    let tmux = Tmux::start(&format!("{EDITOR}\n KEY\n {numbers}"), (80, 24));
    tmux.enter("run guest");
    tmux.expect("title");
    tmux.press("x");
    tmux.expect("saved");
    assert!(tmux.expect("corner").contains("title"));
    tmux.press("x");
    assert!(tmux.expect("0017\nlast").starts_with("0001"));
}

#[test]
fn clicks_reach_the_mouse_driver() {
    let tmux = Tmux::running("MODE 3\n SHOW_CLICKS");
    tmux.expect_state(STATE, "1 1 0 1");
    tmux.run(&["send-keys", "-l", "\x1b[<0;11;3M\x1b[<0;11;3m\x1b[<2;80;25M\x1b[<2;80;25m"]);
    tmux.expect("clicks: 0050 0010 0278 00C0");
}

#[test]
fn a_full_screen_program_gets_keys_while_its_input_is_redirected() {
    let tmux = Tmux::start(EDITOR, (100, 30));
    tmux.enter("run guest < /dev/null");
    tmux.expect("corner");
    tmux.press("x");
    tmux.expect("saved");
}

#[test]
fn display_stream_never_draws() {
    let tmux = Tmux::start("MODE 3\n WRITE 1, 'plain'\n KEY", (100, 30));
    tmux.enter("run --display stream guest");
    tmux.expect("guest\nplain");
    tmux.await_raw();
    tmux.expect_state(STATE, "0 1 1 0");
}

#[test]
fn graphics_are_previewed_with_a_pointer_to_screenshots() {
    let stripe = "MODE 13h\n push 0A000h\n pop es\n xor di, di\n mov cx, 320 * 4\n mov al, 4
                  rep stosb\n KEY";
    let tmux = Tmux::running(stripe);
    tmux.expect(&"▀".repeat(80));
    tmux.expect("rundos: no window");
}

#[test]
fn a_large_mode_is_shrunk_to_the_terminal() {
    let stripe = "mov bx, 105h\n MODE 4F02h\n push 0A000h\n pop es\n xor di, di\n mov cx, 1024 * 8
                  mov al, 4\n rep stosb\n KEY";
    let tmux = Tmux::start(stripe, (80, 25));
    tmux.enter("rundos guest");
    tmux.expect(&format!("{}\n", "▀".repeat(64)));
}

#[test]
fn a_terminal_that_goes_away_ends_the_run() {
    let tmux = Tmux::start(EDITOR, (100, 30));
    tmux.enter("trap '' HUP; rundos --screen-text screen guest");
    tmux.expect("corner");
    tmux.run(&["kill-server"]);
    await_file(&tmux.0, "screen", "corner");
}
