//! What stands for the window in a build without one.

use std::time::Duration;

use rundos_pc::{Controller, Screen};
use rundos_roms::CodePage;

use super::events::Events;

#[derive(Default)]
pub struct Controllers {}

impl Controllers {
    pub fn state(&mut self) -> Option<Controller> {
        None
    }
}

pub enum Window {}

impl Window {
    pub fn open(_title: &str) -> Result<Self, String> {
        Err("this rundos was built without the `window` feature".into())
    }

    pub fn present(&mut self, _screen: &Screen<'_>) {
        match *self {}
    }

    pub fn collect(&mut self, _code_page: CodePage, _events: &mut Events) {
        match *self {}
    }

    pub fn patience(&self) -> Duration {
        match *self {}
    }
}
