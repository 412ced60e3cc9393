//! An SDL2 window with its keyboard and mouse. SDL starts only when one opens.

mod capture;
mod controller;
mod keyboard;
mod scaler;

use std::env;
use std::time::{Duration, Instant};

use rundos_pc::{Frame, HostEvent, Screen};
use rundos_roms::CodePage;
use sdl2::event::{Event, WindowEvent};
use sdl2::keyboard::{Mod, Scancode};
use sdl2::mouse::MouseButton;
use sdl2::pixels::{Color, PixelFormatEnum};
use sdl2::rect::Rect;
use sdl2::surface::Surface;
use sdl2::video::{FullscreenType, WindowPos};
use sdl2::{EventPump, Sdl, hint};

use self::capture::{Capture, draw_banner};
pub use self::controller::Controllers;
use self::keyboard::{Command, Keyboard};
use self::scaler::Scaler;
use super::events::Events;

const FRAME: Duration = Duration::from_micros(16_667);
/// A VGA toggles its cursor this often, and blinking text half as often.
const CURSOR_PHASE_MILLIS: u128 = 229;
/// The height to leave for a title bar.
const BORDERS: u32 = 80;

/// The signals stay ours, whether the window, the sound or a controller comes first.
pub(super) fn start_sdl() -> Result<Sdl, String> {
    hint::set("SDL_NO_SIGNAL_HANDLERS", "1");
    sdl2::init()
}

pub struct Window {
    sdl: Sdl,
    window: sdl2::video::Window,
    title: String,
    capture: Capture,
    pump: EventPump,
    keyboard: Keyboard,
    scaler: Scaler,
    frame: Frame,
    /// The frame that the window shows; empty when it must all be painted again.
    shown: Frame,
    /// The screen's fingerprint and blink phase in that frame, and whether it has the banner.
    shown_state: Option<(u64, u128, bool)>,
    /// The most lines that a mode has had.
    tallest: usize,
    /// Where the picture is in the window.
    area: Rect,
    buttons: u8,
    opened: Instant,
    next_frame: Instant,
}

impl Window {
    pub fn open(title: &str) -> Result<Self, String> {
        let names = ["DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"];
        let [x11, wayland, driver] =
            names.map(|name| env::var_os(name).is_some_and(|v| !v.is_empty()));
        if !(x11 || wayland || driver || cfg!(target_os = "macos")) {
            return Err("there is no desktop (DISPLAY is not set)".into());
        }
        hint::set("SDL_VIDEO_ALLOW_SCREENSAVER", "1");
        hint::set("SDL_VIDEO_X11_NET_WM_BYPASS_COMPOSITOR", "0");
        hint::set("SDL_MOUSE_FOCUS_CLICKTHROUGH", "1");
        let sdl = start_sdl()?;
        let video = sdl.video()?;
        match video.current_video_driver() {
            "offscreen" | "dummy" | "evdev" if !driver => {
                return Err("the desktop that DISPLAY names does not answer".into());
            }
            // Copying changed rows is cheaper than loading OpenGL to do it.
            "x11" => _ = hint::set("SDL_FRAMEBUFFER_ACCELERATION", "0"),
            _ => {}
        }
        let room = video.display_usable_bounds(0).map_or(0, |bounds| bounds.height());
        let height = [1200, 720].into_iter().find(|height| height + BORDERS <= room).unwrap_or(480);
        let title = if title.is_empty() { "rundos".into() } else { format!("{title} - rundos") };
        let mut builder = video.window(&title, height * 4 / 3, height);
        let window = builder.position_centered().resizable().build().map_err(|e| e.to_string())?;
        video.text_input().start();
        Ok(Self {
            pump: sdl.event_pump()?,
            sdl,
            window,
            title,
            capture: Capture::default(),
            keyboard: Keyboard::default(),
            scaler: Scaler::default(),
            frame: Frame::default(),
            shown: Frame::default(),
            shown_state: None,
            tallest: 0,
            area: Rect::new(0, 0, height * 4 / 3, height),
            buttons: 0,
            opened: Instant::now(),
            next_frame: Instant::now(),
        })
    }

    /// SDL has no descriptor to wait on, so its events are collected once a frame.
    pub fn patience(&self) -> Duration {
        self.next_frame.saturating_duration_since(Instant::now()).max(FRAME / 8)
    }

    pub fn present(&mut self, screen: &Screen<'_>) {
        let now = Instant::now();
        if now < self.next_frame {
            return;
        }
        self.next_frame = (self.next_frame + FRAME).max(now + FRAME / 2);
        let phase = (now - self.opened).as_millis() / CURSOR_PHASE_MILLIS;
        let has_focus = self.window.has_input_focus();
        self.set_capture(self.capture.following(screen.follows_mouse_motion(), has_focus));
        self.make_room(screen.pixel_size().1);
        let has_banner = self.capture.has_banner();
        let blinking = if screen.is_graphics() { 0 } else { phase };
        let state = Some((screen.fingerprint(), blinking, has_banner));
        if std::mem::replace(&mut self.shown_state, state) == state {
            return;
        }
        self.sdl.mouse().show_cursor(!screen.shows_pointer());
        screen.render_into(&mut self.frame, phase & 1 == 0, phase & 2 == 0);
        if has_banner {
            draw_banner(&mut self.frame);
        }
        if let Err(error) = self.paint() {
            log::warn!("cannot paint the window: {error}");
        }
        std::mem::swap(&mut self.frame, &mut self.shown);
    }

    fn set_capture(&mut self, capture: Capture) {
        if std::mem::replace(&mut self.capture, capture) != capture {
            self.sdl.mouse().set_relative_mouse_mode(capture.is_held());
            self.window.set_title(&capture.title(&self.title)).ok();
        }
    }

    /// Enlarges the window, once, for a mode that has more lines than it, if the desktop has room.
    fn make_room(&mut self, lines: usize) {
        if lines <= self.tallest {
            return;
        }
        self.tallest = lines;
        let (width, height) = (lines as u32 * 4 / 3, lines as u32);
        let video = self.window.subsystem();
        let room = self.window.display_index().and_then(|index| video.display_usable_bounds(index));
        let fits =
            room.is_ok_and(|room| width <= room.width() && height + BORDERS <= room.height());
        if fits && height > self.window.size().1 && self.window.set_size(width, height).is_ok() {
            self.window.set_position(WindowPos::Centered, WindowPos::Centered);
        }
    }

    fn paint(&mut self) -> Result<(), String> {
        let mut surface = self.window.surface(&self.pump)?;
        let area = largest_4_by_3(surface.size());
        let is_fresh = self.shown.pixels.is_empty() || area != self.area;
        self.area = area;
        if is_fresh {
            self.shown = Frame::default();
            surface.fill_rect(None, Color::BLACK)?;
        }
        let size = (area.width() as usize, area.height() as usize);
        let (first_row, pixels) = self.scaler.scale_changes(&self.frame, &self.shown, size);
        let rows = (pixels.len() / 4 / size.0) as u32;
        if rows == 0 {
            return Ok(());
        }
        let band = Rect::new(area.x(), area.y() + first_row as i32, area.width(), rows);
        Surface::from_data(pixels, band.width(), rows, band.width() * 4, PixelFormatEnum::RGB888)?
            .blit(None, &mut surface, band)?;
        if is_fresh { surface.update_window() } else { surface.update_window_rects(&[band]) }
    }

    pub fn collect(&mut self, code_page: CodePage, events: &mut Events) {
        let mut pending = self.pump.poll_iter().collect::<Vec<_>>().into_iter().peekable();
        while let Some(event) = pending.next() {
            match event {
                Event::Quit { .. } => events.quit = true,
                Event::Window {
                    win_event: WindowEvent::Exposed | WindowEvent::SizeChanged(..),
                    ..
                } => (self.shown, self.shown_state) = (Frame::default(), None),
                Event::KeyDown { scancode: Some(Scancode::F10), keymod, repeat, .. }
                    if keymod.intersects(Mod::LCTRLMOD | Mod::RCTRLMOD)
                        && (self.capture.is_held()
                            || repeat && self.capture == Capture::Offered) =>
                {
                    self.set_capture(Capture::Offered);
                }
                Event::KeyDown { scancode: Some(position), keycode, keymod, .. } => {
                    let text = match pending.next_if(|next| matches!(next, Event::TextInput { .. }))
                    {
                        Some(Event::TextInput { text, .. }) => text.chars().next(),
                        _ => None,
                    };
                    match self.keyboard.press(position, keycode, keymod, text, code_page, events) {
                        Some(Command::Quit) => events.quit = true,
                        Some(Command::FullScreen) => self.toggle_full_screen(),
                        None => {}
                    }
                }
                Event::KeyUp { scancode: Some(position), .. } => {
                    self.keyboard.release(position, events);
                }
                Event::TextInput { text, .. } => self.keyboard.type_text(&text, code_page, events),
                Event::MouseButtonDown { .. } if self.capture == Capture::Offered => {
                    self.set_capture(Capture::held());
                }
                Event::MouseMotion { x, y, xrel, yrel, .. } => {
                    self.point((x, y), (xrel, yrel), events)
                }
                Event::MouseButtonDown { mouse_btn, x, y, .. } => {
                    self.buttons |= button_bit(mouse_btn);
                    self.point((x, y), (0, 0), events);
                }
                Event::MouseButtonUp { mouse_btn, x, y, .. } => {
                    self.buttons &= !button_bit(mouse_btn);
                    self.point((x, y), (0, 0), events);
                }
                _ => {}
            }
        }
    }

    /// A program that follows motion gets none while the user has the mouse.
    fn point(&self, (x, y): (i32, i32), motion: (i32, i32), events: &mut Events) {
        if self.capture != Capture::Unwanted {
            let (right, down) = if self.capture.is_held() { motion } else { (0, 0) };
            let (right, down) = (right as i16, down as i16);
            return events.push(HostEvent::MouseMotion { right, down, buttons: self.buttons });
        }
        let at = ((x - self.area.x()).max(0) as usize, (y - self.area.y()).max(0) as usize);
        let size = (self.area.width() as usize, self.area.height() as usize);
        events.push_mouse(at, size, self.buttons);
    }

    fn toggle_full_screen(&mut self) {
        let wanted = match self.window.fullscreen_state() {
            FullscreenType::Off => FullscreenType::Desktop,
            _ => FullscreenType::Off,
        };
        if let Err(error) = self.window.set_fullscreen(wanted) {
            log::warn!("cannot switch full screen: {error}");
        }
    }
}

fn button_bit(button: MouseButton) -> u8 {
    match button {
        MouseButton::Left => 1,
        MouseButton::Right => 2,
        MouseButton::Middle => 4,
        _ => 0,
    }
}

fn largest_4_by_3((width, height): (u32, u32)) -> Rect {
    let (across, down) = (width.min(height * 4 / 3), height.min(width * 3 / 4));
    Rect::new((width - across) as i32 / 2, (height - down) as i32 / 2, across, down)
}
