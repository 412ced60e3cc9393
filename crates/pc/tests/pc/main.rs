//! Small programs on a bare PC, with a scripted host.

mod chips;
mod fuzz;
mod idle;
mod joystick;
mod keyboard;
mod mouse;
mod rig;
mod script;
mod serial;
mod sound;
mod speed;
mod vesa;
mod video;
