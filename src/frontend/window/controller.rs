//! The host's game controller. SDL looks for one only once a program has tried the game port.

use std::time::{Duration, Instant};

use rundos_pc::Controller;
use sdl2::controller::{Axis, Button, GameController};
use sdl2::joystick::Joystick;
use sdl2::{GameControllerSubsystem, JoystickSubsystem};

/// A program reads the port a thousand times for one position.
const INTERVAL: Duration = Duration::from_millis(4);

enum Device {
    /// One whose layout SDL knows.
    Pad(GameController),
    Stick(Joystick),
}

impl Device {
    fn is_attached(&self) -> bool {
        match self {
            Self::Pad(pad) => pad.attached(),
            Self::Stick(stick) => stick.attached(),
        }
    }

    fn state(&self) -> Controller {
        let (axes, buttons) = match self {
            Self::Pad(pad) => {
                // The direction pad overrides the left stick.
                let either =
                    |axis, [less, more]: [Button; 2]| match (pad.button(less), pad.button(more)) {
                        (true, false) => i16::MIN,
                        (false, true) => i16::MAX,
                        _ => pad.axis(axis),
                    };
                let x = either(Axis::LeftX, [Button::DPadLeft, Button::DPadRight]);
                let y = either(Axis::LeftY, [Button::DPadUp, Button::DPadDown]);
                let buttons = [Button::A, Button::B, Button::X, Button::Y];
                (
                    [x, y, pad.axis(Axis::RightX), pad.axis(Axis::RightY)],
                    buttons.map(|it| pad.button(it)),
                )
            }
            Self::Stick(stick) => (
                [0, 1, 2, 3].map(|axis| stick.axis(axis).unwrap_or(0)),
                [0, 1, 2, 3].map(|button| stick.button(button).unwrap_or(false)),
            ),
        };
        Controller {
            axes,
            buttons: buttons.iter().rfold(0, |bits, &is_down| bits << 1 | u8::from(is_down)),
        }
    }
}

struct Drivers {
    device: Option<Device>,
    pads: GameControllerSubsystem,
    sticks: JoystickSubsystem,
}

impl Drivers {
    fn start() -> Result<Self, String> {
        let sdl = super::start_sdl()?;
        let (pads, sticks) = (sdl.game_controller()?, sdl.joystick()?);
        // With no window, nothing would take them from the queue.
        pads.set_event_state(false);
        sticks.set_event_state(false);
        Ok(Self { device: None, pads, sticks })
    }

    /// Keeps to one device for as long as it is plugged in, and prefers a pad.
    fn read(&mut self) -> Option<Controller> {
        self.sticks.update();
        if !self.device.as_ref().is_some_and(Device::is_attached) {
            let indexes = 0..self.sticks.num_joysticks().unwrap_or(0);
            let pad = indexes.clone().find_map(|index| self.pads.open(index).ok());
            let stick = || indexes.into_iter().find_map(|index| self.sticks.open(index).ok());
            self.device = pad.map(Device::Pad).or_else(|| stick().map(Device::Stick));
        }
        self.device.as_ref().map(Device::state)
    }
}

#[derive(Default)]
pub struct Controllers {
    drivers: Option<Drivers>,
    /// The last state, and when it was read.
    last: Option<(Option<Controller>, Instant)>,
}

impl Controllers {
    pub fn state(&mut self) -> Option<Controller> {
        match self.last {
            Some((state, _)) if self.drivers.is_none() => return state,
            Some((state, read)) if read.elapsed() < INTERVAL => return state,
            Some(_) => {}
            None => {
                let started = Drivers::start();
                self.drivers =
                    started.inspect_err(|error| log::warn!("no game controller: {error}")).ok();
            }
        }
        let state = self.drivers.as_mut().and_then(Drivers::read);
        self.last.insert((state, Instant::now())).0
    }
}

#[cfg(test)]
mod tests {
    use sdl2::sys::{self, SDL_JoystickType::SDL_JOYSTICK_TYPE_GAMECONTROLLER};

    use super::*;

    #[test]
    fn a_pad_is_followed_from_when_it_is_plugged_in() {
        let mut drivers = Drivers::start().unwrap();
        // SAFETY: SDL has started, and the joystick is used only while it is attached.
        let index = unsafe {
            let index = sys::SDL_JoystickAttachVirtual(SDL_JOYSTICK_TYPE_GAMECONTROLLER, 6, 15, 0);
            let pad = sys::SDL_JoystickOpen(index);
            sys::SDL_JoystickSetVirtualAxis(pad, Axis::LeftX as i32, -20_000);
            sys::SDL_JoystickSetVirtualAxis(pad, Axis::RightY as i32, 10_000);
            sys::SDL_JoystickSetVirtualButton(pad, Button::B as i32, 1);
            sys::SDL_JoystickSetVirtualButton(pad, Button::DPadDown as i32, 1);
            index
        };
        // A real one would come first.
        if index == 0 {
            drivers.read();
            let state = Controller { axes: [-20_000, i16::MAX, 0, 10_000], buttons: 2 };
            assert_eq!(drivers.read(), Some(state));
            // SAFETY: as above.
            unsafe { sys::SDL_JoystickDetachVirtual(index) };
            assert_eq!(drivers.read(), None);
        }
    }
}
