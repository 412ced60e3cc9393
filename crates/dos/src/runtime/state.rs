//! What the kernel keeps outside guest memory.
//!
//! Each subsystem's part has its fields private to that subsystem's folder. Others reach it through
//! the functions that the folder offers.

use std::sync::Arc;

use super::extension::{ExtensionState, Plugins};
use super::service::Frame;
use crate::{Config, Exit, console, devices, files, memory, nls, process, system};

#[derive(Clone)]
pub(crate) struct Kernel {
    pub(super) config: Arc<Config>,
    pub(super) plugins: Plugins,
    pub(super) extension: Box<dyn ExtensionState>,
    /// Services that wait for guest code, oldest first.
    pub(super) frames: Vec<Frame>,
    pub(super) exit: Option<Exit>,
    pub console: console::State,
    pub devices: devices::State,
    pub files: files::State,
    pub memory: memory::State,
    pub nls: nls::State,
    pub process: process::State,
    pub system: system::State,
}

impl Kernel {
    pub fn new(config: &Config, plugins: Plugins, files: files::State) -> Self {
        Self {
            config: config.clone().into(),
            plugins,
            extension: plugins.extension.new_state(config),
            frames: Vec::new(),
            exit: None,
            console: console::State::default(),
            devices: devices::State::new(config.code_page),
            files,
            memory: memory::State::default(),
            nls: nls::State::new(config.code_page, config.country),
            process: process::State::default(),
            system: system::State::default(),
        }
    }
}
