//! Runs a program to its end under the profiler, the coverage counter and the memory checker.

mod callgrind;
mod coverage;
mod profile;

use std::io::Write;

use rundos_cpu::DebugControl;

use self::coverage::Coverage;
use self::profile::Profile;
use crate::run::{Finished, Run};
use crate::symbols::{Image, Remarks};
use crate::timeline::Timeline;

/// So many instructions or stops go by between looks at whether the user wants a replay to end.
const STRIDE: u64 = 1 << 16;
const STOPS_BETWEEN_LOOKS: u64 = 1024;
/// The checker goes back so seldom that it can wait longer than a user at a prompt.
const SNAPSHOT_GAP: u64 = 30_000_000;

#[derive(Default)]
pub struct Measures {
    /// List the hottest routines in the report.
    pub shows_profile: bool,
    pub callgrind_file: Option<Box<dyn Write>>,
    pub lcov_file: Option<Box<dyn Write>>,
}

impl Measures {
    pub fn is_any(&self) -> bool {
        self.shows_profile || self.callgrind_file.is_some() || self.lcov_file.is_some()
    }
}

struct Instruments {
    profile: Option<Profile>,
    /// The profile has a cost for each line, and not only for each routine.
    stops_at_lines: bool,
    coverage: Option<Coverage>,
}

impl Instruments {
    fn arm(&mut self, run: &mut Run) {
        let mut control =
            DebugControl { stop_on_transfers: self.profile.is_some(), ..Default::default() };
        if self.stops_at_lines {
            control.breakpoints.extend(run.symbols().images().flat_map(Image::line_stops));
        }
        if let Some(coverage) = &mut self.coverage {
            coverage.add_stops(run.symbols(), &mut control);
        }
        run.set_control(control, false);
    }

    fn run(&mut self, timeline: &mut Timeline) {
        let stride = if self.profile.is_some() { profile::SAMPLE_PERIOD } else { STRIDE };
        self.arm(&mut timeline.run);
        for round in 0_u64.. {
            let (before, start) = (timeline.now(), timeline.run.pc());
            let events = match timeline.run.checks_memory {
                true => timeline.advance(before + stride),
                false => timeline.run.advance(before + stride),
            };
            if let Some(profile) = &mut self.profile {
                profile.note(&timeline.run, &events, before, start);
            }
            if let Some(coverage) = &mut self.coverage {
                coverage.note(&timeline.run, &events);
            }
            if events.programs_changed {
                self.arm(&mut timeline.run);
            }
            let looks = round % STOPS_BETWEEN_LOOKS == 0 || timeline.now() - before > STRIDE / 2;
            if events.ending.is_some() || looks && timeline.run.is_dismissed() {
                return;
            }
        }
    }
}

impl Run<'_> {
    pub fn measure(mut self, measures: Measures) -> Finished {
        let Measures { shows_profile, callgrind_file, lcov_file } = measures;
        self.wants_symbols = true;
        let mut instruments = Instruments {
            profile: (shows_profile || callgrind_file.is_some()).then(Profile::default),
            stops_at_lines: callgrind_file.is_some(),
            coverage: lcov_file.is_some().then(Coverage::default),
        };
        self.remarks = match instruments {
            Instruments { coverage: Some(_), .. } => Remarks::All,
            Instruments { profile: Some(_), .. } => Remarks::Problems,
            _ => Remarks::None,
        };
        let mut timeline = Timeline::starting_here(self);
        timeline.least_gap = SNAPSHOT_GAP;
        instruments.run(&mut timeline);
        let mut run = timeline.run;
        if let Some(profile) = &mut instruments.profile {
            profile.end_calls(0, run.now());
            run.report.extend(shows_profile.then(|| profile.table()).into_iter().flatten());
            if let Some(file) = callgrind_file {
                let text = callgrind::text(profile, &mut run);
                run.write_out(file, &text, "profile");
            }
        }
        if let Some((coverage, file)) = instruments.coverage.zip(lcov_file) {
            let text = coverage.lcov(&mut run);
            run.write_out(file, &text, "coverage");
        }
        run.finish(true)
    }

    fn write_out(&mut self, mut file: Box<dyn Write>, text: &str, subject: &str) {
        if let Err(error) = file.write_all(text.as_bytes()).and_then(|()| file.flush()) {
            self.failures.push(format!("cannot write the {subject}: {error}"));
        }
    }

    /// The host path of a source, or if it cannot be found, its name with the host's separators.
    fn source_name(&mut self, image: &Image, file: usize) -> String {
        match self.source_path(image, file) {
            Some(path) => path.display().to_string(),
            None => image.info.files[file].replace('\\', "/"),
        }
    }
}
