//! Options for the processor, memory and time.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use rundos_cpu::{CpuConfig, Engine, Model};
use rundos_dos::MemoryServices;

#[derive(Clone, Debug, clap::Args)]
pub struct MachineOptions {
    /// The processor
    #[arg(long, value_name = "MODEL", default_value = "486", help_heading = "Machine")]
    #[arg(value_parser = choice([
        ("8086", Model::I8086), ("186", Model::I186), ("286", Model::I286), ("386", Model::I386),
        ("486", Model::I486), ("586", Model::I586),
    ]))]
    pub cpu: Model,
    /// Leave out the x87 coprocessor
    #[arg(long, help_heading = "Machine")]
    pub no_fpu: bool,
    /// Conventional memory
    #[arg(long, value_name = "KIB", default_value = "640", help_heading = "Machine")]
    #[arg(value_parser = clap::value_parser!(u16).range(32..=640))]
    pub memory: u16,
    /// Extended memory, for XMS and DPMI. It costs nothing until it is used
    #[arg(long, value_name = "MIB", default_value = "64", help_heading = "Machine")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub extended_memory: u16,
    /// Leave out the XMS driver
    #[arg(long, help_heading = "Machine")]
    pub no_xms: bool,
    /// Leave out expanded memory
    #[arg(long, help_heading = "Machine")]
    pub no_ems: bool,
    /// Leave out the DPMI host, so that programs find true real mode
    #[arg(long, help_heading = "Machine")]
    pub no_dpmi: bool,
    /// Leave out the sound cards, and play nothing
    #[arg(long, help_heading = "Machine")]
    pub no_sound: bool,
    /// Start the clock here and advance it by instructions run, for reproducible output
    #[arg(long, value_name = "1991-06-11T13:42:00", value_parser = clock, help_heading = "Machine")]
    pub clock: Option<u64>,
    /// Slow down to this many million instructions a second
    #[arg(long, value_name = "N", value_parser = positive, help_heading = "Machine")]
    pub mips: Option<f64>,
    /// Stop the run after this long, with status 124
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Machine")]
    pub timeout: Option<Duration>,
    /// How to run instructions [default: the fastest on this host]
    #[arg(long, env = "RUNDOS_ENGINE", help_heading = "Machine")]
    #[arg(value_parser = choice([("interpreter", Engine::Interpreter), ("translator", Engine::Translator)]))]
    pub engine: Option<Engine>,
    /// Print instructions, time and MIPS on stderr
    #[arg(long, help_heading = "Machine")]
    pub stats: bool,
}

impl MachineOptions {
    pub fn processor(&self) -> CpuConfig {
        let engine = self.engine.unwrap_or_else(Engine::fastest);
        CpuConfig { model: self.cpu, fpu: !self.no_fpu, engine }
    }

    pub fn memory_services(&self) -> MemoryServices {
        MemoryServices {
            xms: !self.no_xms,
            ems: !self.no_ems,
            dpmi: !self.no_dpmi,
            extended_mib: self.extended_memory,
        }
    }
}

fn choice<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|(name, _)| name)).try_map(move |given| {
        let found = choices.iter().find(|(name, _)| *name == given);
        found.map(|&(_, value)| value).ok_or("unknown choice")
    })
}

fn clock(text: &str) -> Result<u64, String> {
    let time = text.parse().map_err(|error: jiff::Error| error.to_string())?;
    rundos_dos::time::since_epoch(time).ok_or_else(|| "DOS knows the years 1980 to 2099".into())
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|&number: &f64| number > 0.0 && number.is_finite());
    number.ok_or("write a number above 0")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    const CENTURY: f64 = 3.2e9;
    Ok(Duration::from_secs_f64(positive(text)?.min(CENTURY)))
}
