//! CTTY: another device on the three standard handles.

use crate::arguments::Arguments;
use crate::dos::{Dos, Handle, STDOUT};
use crate::failure::{Recover, Result};
use crate::interpreter::{State, Task};
use crate::paths;
use crate::redirection::{Saved, exchange};

const INVALID: &str = "Invalid device";
const STANDARD_HANDLES: Handle = 3;

fn redirections(state: &mut State) -> impl Iterator<Item = &mut Saved> {
    state.tasks.iter_mut().filter_map(|task| match task {
        Task::Restore(saved) => Some(saved),
        _ => None,
    })
}

/// Gives back the handles that CTTY took, which may be the host's streams and not CON.
pub fn release_device(dos: &mut Dos, state: &mut State) -> Result<()> {
    for original in std::mem::take(&mut state.displaced) {
        let later = |saved: &&mut Saved| saved.handle == original.handle && !saved.is_covered;
        let entry = match redirections(state).find(later) {
            Some(saved) => std::mem::replace(&mut saved.entry, original.entry),
            None => exchange(dos, original.handle, original.entry)?,
        };
        Saved { entry, ..original }.discard(dos)?;
    }
    redirections(state).for_each(|saved| saved.is_covered = false);
    Ok(())
}

/// Ends a redirection. A device that CTTY has chosen meanwhile stays.
pub fn end_redirection(dos: &mut Dos, state: &mut State, saved: Saved) -> Result<()> {
    match state.displaced.get_mut(usize::from(saved.handle)).filter(|_| saved.is_covered) {
        Some(original) => std::mem::replace(original, saved).discard(dos),
        None => saved.restore(dos),
    }
}

fn take_over(dos: &mut Dos, state: &mut State, device: Handle, is_con: bool) -> Result<()> {
    const CONSOLE_INPUT_AND_OUTPUT: u8 = 0x03;
    const NUL_DEVICE: u8 = 0x04;
    if !dos.is_device(device)? {
        return Err(INVALID.into());
    }
    let was_displaced = !state.displaced.is_empty();
    release_device(dos, state)?;
    if is_con && (was_displaced || !dos.is_device(STDOUT)?) {
        return Ok(());
    }
    dos.write(device, b"\r\n").or_say(INVALID)?;
    let mode = dos.call([0x4400, device, 0, 0])?.dl();
    // A prompt would wait for ever for a key from NUL.
    if mode & NUL_DEVICE == 0 {
        dos.call([0x4401, device, 0, (mode | CONSOLE_INPUT_AND_OUTPUT).into()])?;
    }
    redirections(state).for_each(|saved| saved.is_covered = true);
    for handle in 0..STANDARD_HANDLES {
        let copy = dos.call([0x4500, device, 0, 0])?.ax();
        state.displaced.push(Saved::replace(dos, handle, copy)?);
    }
    Ok(())
}

pub fn ctty(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    let name = Arguments::required(dos, text)?;
    let name = paths::without_device_colon(&name);
    let device = dos.call_path(0x3D02, 0, name).or_say(INVALID)?.ax();
    let is_con = name.eq_ignore_ascii_case(b"CON");
    dos.finally(|dos| take_over(dos, state, device, is_con), |dos| dos.close(device))
}
