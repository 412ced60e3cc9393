//! Between slices: the host's events, and the interrupts that are due.

use crate::clock::MILLISECOND;
use crate::{Fault, Host, HostEvent, Pc};

impl Pc {
    pub(super) fn poll_host(&mut self, host: &mut dyn Host, idle: bool) -> Result<(), Fault> {
        let now = self.now();
        if self.chips.pit.period() >= MILLISECOND || now >= self.slice.next_poll {
            self.slice.next_poll = now + MILLISECOND;
            self.take_events(host)?;
        }
        self.judge_idleness(host)?;
        let had_request = self.chips.pics.has_request();
        self.advance_chips(host);
        if self.chips.pics.has_request() && !had_request {
            self.idle.disturb();
        }
        self.finish_event_wait(now);
        self.deliver_keys(host, idle);
        self.pump_mouse();
        Ok(())
    }

    fn take_events(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        host.present(&self.screen());
        self.keys.answers = Default::default();
        while let Some(event) = host.poll_event() {
            match event {
                HostEvent::Typed(word) => self.keys.type_word(word),
                HostEvent::Key { scan, pressed, character } => {
                    self.keys.press_or_release(scan, pressed, character)
                }
                HostEvent::Mouse { x, y, buttons } => self.mouse.report(x, y, buttons),
                HostEvent::MouseMotion { right, down, buttons } => {
                    self.mouse.report_motion(right, down, buttons)
                }
                HostEvent::NextDisk => self.keys.disk_changes += 1,
                HostEvent::Stop(request) => return Err(Fault::Requested(request)),
            }
            self.idle.note_input();
        }
        Ok(())
    }
}
