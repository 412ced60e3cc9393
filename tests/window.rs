//! The window, on an X server of each test's own, with real key presses and clicks.
#![cfg(feature = "window")]

mod frontend;
mod support;

use std::collections::HashSet;
use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use frontend::{Running, await_file, decode_png, eventually, program, scratch_with};
use support::{Scratch, tool};

/// The server's screen, and the window that rundos opens in the middle of it.
const SCREEN: (usize, usize) = (1600, 1280);
const WINDOW: Area = Area { left: 0, top: 40, width: 1600, height: 1200 };

#[derive(Clone, Copy)]
struct Area {
    left: usize,
    top: usize,
    width: usize,
    height: usize,
}

struct Desktop {
    _server: Running,
    display: String,
    scratch: Scratch,
}

impl Desktop {
    fn new(body: &str) -> Self {
        let scratch = scratch_with("guest.com", body);
        let mut server = Command::new("Xvfb");
        server.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0"]);
        server.arg(format!("{}x{}x24", SCREEN.0, SCREEN.1)).arg("-fbdir").arg(scratch.path(".."));
        let mut server =
            Running(server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
        let number = BufReader::new(server.0.stdout.as_mut().unwrap()).lines().next().unwrap();
        Self { _server: server, display: format!(":{}", number.unwrap()), scratch }
    }

    /// Runs the guest with its output in the file `output`, and waits for its window.
    fn run(&self, options: &[&str]) -> Running {
        let mut command = self.scratch.command(&[options, &["--timeout", "100", "guest"]].concat());
        command.env("DISPLAY", &self.display).env("SDL_AUDIODRIVER", "disk");
        command.env("SDL_DISKAUDIOFILE", "../sound").env("LC_ALL", "C.UTF-8").stderr(Stdio::null());
        command.stdout(fs::File::create(self.scratch.path("output")).unwrap());
        let run = Running(command.spawn().unwrap());
        self.on_window("windowfocus --sync");
        run
    }

    fn client(&self, command: &str) {
        let mut words = command.split(' ');
        tool(Command::new(words.next().unwrap()).args(words).env("DISPLAY", &self.display));
    }

    fn on_window(&self, action: &str) {
        self.client(&format!(
            "timeout 60 xdotool search --sync --onlyvisible --name rundos {action}"
        ));
    }

    /// The guest's screen at its first wait for a key, as `--screenshot` saves it.
    fn screenshot(&self) -> (usize, Vec<[u8; 3]>) {
        self.scratch.run(&["--keys", "Enter", "--screenshot", "shot.png", "guest"]);
        decode_png(self.scratch.read("shot.png"))
    }

    /// Waits until the middle of every one of the image's pixels in `area` has its colour.
    #[track_caller]
    fn expect_image(&self, (width, pixels): &(usize, Vec<[u8; 3]>), area: Area) {
        let height = pixels.len() / width;
        eventually(|| {
            let dump = self.scratch.read("../Xvfb_screen0");
            let shown = &dump[dump.len() - SCREEN.0 * SCREEN.1 * 4..];
            pixels.iter().enumerate().try_for_each(|(at, wanted)| {
                let x = area.left + (at % width * 2 + 1) * area.width / (width * 2);
                let y = area.top + (at / width * 2 + 1) * area.height / (height * 2);
                let found = [2, 1, 0].map(|channel| shown[(y * SCREEN.0 + x) * 4 + channel]);
                let complaint =
                    || format!("{found:?} at {x},{y} of {width}x{height}, not {wanted:?}");
                (found == *wanted).then_some(()).ok_or_else(complaint)
            })
        });
    }
}

/// Fills the screen with (x / 3 + y / 5) modulo `colors`, through `plot` at CX, DX in colour AL.
fn pattern(setup: &str, plot: &str, (width, height): (usize, usize), colors: usize) -> String {
    format!(
        "{setup}\n xor dx, dx\n row: xor cx, cx
         pixel: mov ax, cx\n mov bl, 3\n div bl\n mov bh, al\n mov ax, dx\n mov bl, 5\n div bl
         add al, bh\n and al, {colors} - 1\n pusha\n {plot}\n popa
         inc cx\n cmp cx, {width}\n jb pixel\n inc dx\n cmp dx, {height}\n jb row\n KEY"
    )
}

#[test]
fn every_graphics_mode_opens_a_window_with_the_right_pixels() {
    let by_bios = "mov ah, 0Ch\n xor bx, bx\n int 10h";
    let modes = [
        (0x04, (320, 200), 4),
        (0x05, (320, 200), 4),
        (0x06, (640, 200), 2),
        (0x0D, (320, 200), 16),
        (0x0E, (640, 200), 16),
        (0x0F, (640, 350), 2),
        (0x10, (640, 350), 16),
        (0x11, (640, 480), 2),
        (0x12, (640, 480), 16),
        (0x13, (320, 200), 16),
    ];
    let standard =
        modes.map(|(mode, size, colors)| (format!("MODE {mode}"), by_bios, size, colors));
    let unchain = "MODE 13h\n mov dx, 3C4h\n mov ax, 0604h\n out dx, ax\n mov dl, 0D4h
                   mov ax, 0014h\n out dx, ax\n mov ax, 0E317h\n out dx, ax\n push 0A000h\n pop es";
    let by_plane = "imul di, dx, 80\n mov bx, cx\n shr bx, 2\n push ax\n and cl, 3\n mov ax, 0102h
                    shl ah, cl\n mov dx, 3C4h\n out dx, ax\n pop ax\n mov [es:di + bx], al";
    let desktop = Desktop::new("");
    for (setup, plot, size, colors) in
        standard.into_iter().chain([(unchain.into(), by_plane, (320, 200), 16)])
    {
        program(&desktop.scratch, "guest.com", &pattern(&setup, plot, size, colors));
        let image = desktop.screenshot();
        let (width, pixels) = &image;
        assert_eq!((*width, pixels.len() / width), size, "{setup}");
        let palette: Vec<_> = (0..colors).map(|color| pixels[color * 3]).collect();
        assert_eq!(palette.iter().collect::<HashSet<_>>().len(), colors, "{setup}");
        let drawn = |at: usize| palette[(at % width / 3 + at / width / 5) % colors];
        assert!(pixels.iter().enumerate().all(|(at, &pixel)| pixel == drawn(at)), "{setup}");

        let mut run = desktop.run(&[]);
        desktop.expect_image(&image, WINDOW);
        desktop.client("xdotool key Return");
        assert_eq!(run.status(), 0, "{setup}");
    }
}

#[test]
fn a_vesa_mode_opens_a_window() {
    let setup = "mov bx, 111h\n MODE 4F02h";
    let desktop = Desktop::new(&pattern(setup, "mov ah, 0Ch\n int 10h", (640, 480), 16));
    let image = desktop.screenshot();
    assert_eq!(image.1.iter().collect::<HashSet<_>>().len(), 16);
    let _run = desktop.run(&[]);
    desktop.expect_image(&image, WINDOW);
}

#[test]
fn text_keeps_its_shape_in_a_resized_window() {
    let desktop = Desktop::new("POKE 0, 0, 1Eh, 'first'\n POKE 24, 76, 4Fh, 'last'\n KEY");
    let image = desktop.screenshot();
    let mut run = desktop.run(&["--display", "window"]);
    desktop.expect_image(&image, WINDOW);
    desktop.on_window("windowsize 1440 1200");
    desktop.expect_image(&image, Area { left: 0, top: 100, width: 1440, height: 1080 });
    desktop.client("xdotool key ctrl+backslash");
    assert_eq!(run.status(), 130);
}

#[test]
fn keys_follow_the_layout_of_the_host() {
    for (layout, keys, words) in [
        (
            "us",
            "a A exclam Return Escape F1 shift+F3 alt+f ctrl+c Up ctrl+Left alt+Return Alt_R+x q",
            "1E61 1E41 0221 1C0D 011B 3B00 5600 2100 2E03 48E0 73E0 2D00 1071 ",
        ),
        // Keys keep their places, but shortcuts go by their labels.
        ("de", "z udiaeresis at ctrl+z dead_acute e q", "157A 1A81 1040 2C1A 0082 1071 "),
    ] {
        let desktop = Desktop::new("SHOW_KEYS");
        desktop.client(&format!("setxkbmap {layout}"));
        let mut run = desktop.run(&["--display", "window"]);
        await_file(&desktop.scratch, "output", "keys: ");
        desktop.client(&format!("xdotool key {keys}"));
        assert_eq!(run.status(), 0);
        assert_eq!(await_file(&desktop.scratch, "output", ""), format!("keys: {words}"));
    }
}

#[test]
fn ctrl_f4_changes_the_disk() {
    let desktop = Desktop::new("ret");
    desktop.scratch.write("1/disk", "first").write("2/disk", "second");
    fs::remove_file(desktop.scratch.path("guest.com")).unwrap();
    desktop.scratch.write("guest.bat", "@pause\n@type a:disk");
    let _run = desktop.run(&["--display", "window", "--drive", "A=1", "--next-disk", "A=2"]);
    await_file(&desktop.scratch, "output", "any key");
    desktop.client("xdotool key ctrl+F4 Return");
    await_file(&desktop.scratch, "output", "second");
}

#[test]
fn a_key_is_down_for_as_long_as_it_is_held() {
    let flags = "WRITE 1, 'ready '\n down: hlt\n mov ah, 2\n int 16h\n test al, 4\n jz down
                 WRITE 1, 'down '\n up: hlt\n mov ah, 2\n int 16h\n test al, 4\n jnz up";
    let desktop = Desktop::new(flags);
    let mut run = desktop.run(&["--display", "window"]);
    await_file(&desktop.scratch, "output", "ready");
    desktop.client("xdotool keydown Control_L");
    await_file(&desktop.scratch, "output", "down");
    desktop.client("xdotool keyup Control_L");
    assert_eq!(run.status(), 0);
}

#[test]
fn a_program_that_reads_motion_has_the_mouse_until_ctrl_f10() {
    let sums = "MODE 13h\n xor ax, ax\n int 33h\n xor si, si
                frame: hlt\n mov ax, 0Bh\n int 33h\n add si, cx\n cmp si, 3000\n jl frame
                WRITE 1, 'turned'\n wait_: mov ax, 0Bh\n int 33h\n hlt\n jmp wait_";
    let desktop = Desktop::new(sums);
    let _run = desktop.run(&[]);
    let await_title =
        |part| desktop.client(&format!("timeout 60 xdotool search --sync --name {part}"));
    desktop.client("xdotool mousemove 800 600 click 1");
    await_title("Ctrl-F10");
    // Further than the screen is wide.
    eventually(|| {
        desktop.client("xdotool mousemove_relative 200 0");
        let output = String::from_utf8_lossy(&desktop.scratch.read("output")).into_owned();
        output.contains("turned").then_some(()).ok_or(output)
    });
    desktop.client("xdotool key ctrl+F10");
    await_title("click.to.capture");
    desktop.client("xdotool click 1");
    await_title("Ctrl-F10");
}

#[test]
fn clicks_land_on_the_pixel_under_the_pointer() {
    let desktop = Desktop::new("MODE 12h\n SHOW_CLICKS");
    let _run = desktop.run(&[]);
    await_file(&desktop.scratch, "output", "clicks: ");
    desktop.client("xdotool mousemove 41 121 click 1 mousemove 1599 1239 click 3");
    await_file(&desktop.scratch, "output", "clicks: 0010 0020 027F 01DF ");
}

#[test]
fn the_speaker_plays_the_timer_s_tone() {
    let a_440 = "mov al, 0B6h\n out 43h, al\n mov ax, 2712\n out 42h, al\n mov al, ah\n out 42h, al
                 in al, 61h\n or al, 3\n out 61h, al\n KEY";
    let desktop = Desktop::new(a_440);
    let _run = desktop.run(&["--display", "window"]);
    let quarter_second = eventually(|| {
        let sound = fs::read(desktop.scratch.path("../sound")).unwrap_or_default();
        let samples = sound.as_chunks().0.iter().step_by(2).map(|&it| i16::from_ne_bytes(it));
        let tone: Vec<_> = samples.skip_while(|&sample| sample == 0).take(11_025).collect();
        (tone.len() == 11_025).then_some(tone).ok_or("too little sound".into())
    });
    let cycles = quarter_second.windows(2).filter(|pair| pair[0] > 0 && pair[1] <= 0).count();
    assert!((109..=111).contains(&cycles), "{cycles}");
}

#[test]
fn sdl_is_not_a_shared_library() {
    let libraries = tool(Command::new("ldd").env_remove("LD_PRELOAD").arg(support::RUNDOS));
    let libraries = String::from_utf8(libraries).unwrap();
    assert!(libraries.lines().count() <= 5 && !libraries.contains("SDL"), "{libraries}");
}
