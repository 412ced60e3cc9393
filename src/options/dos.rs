//! Options for DOS itself.

use std::ffi::OsString;

use rundos_dos::{Country, Version};
use rundos_roms::CodePage;

#[derive(Clone, Debug, clap::Args)]
pub struct DosOptions {
    /// Set a DOS variable, or with NAME alone pass the host's; no other is passed
    #[arg(long = "env", value_name = "NAME[=VALUE]", help_heading = "DOS")]
    pub variables: Vec<OsString>,
    /// The version that DOS reports
    #[arg(long, value_name = "X.Y", default_value = "5.0", value_parser = version, help_heading = "DOS")]
    pub dos_version: Version,
    /// 437, 850, 852, 858, 860, 863, 865, 866 or 932
    #[arg(long, value_name = "N", default_value = "437", value_parser = code_page, help_heading = "DOS")]
    pub codepage: CodePage,
    /// The country, by its telephone code [default: 1, or 81 with code page 932]
    #[arg(long, value_name = "N", value_parser = country, help_heading = "DOS")]
    pub country: Option<u16>,
    /// Load a character device driver from a host path
    #[arg(long = "device", value_name = "'FILE.SYS [ARGS]'", help_heading = "DOS")]
    pub devices: Vec<OsString>,
    /// Load the program's image, or a .COM program's PSP, at this hexadecimal segment
    #[arg(long, value_name = "SEGMENT", value_parser = segment, help_heading = "DOS")]
    pub load_segment: Option<u16>,
    /// Put arguments that are too long for DOS in a file, and give PREFIX (such as @) and its name
    #[arg(long, value_name = "PREFIX", allow_hyphen_values = true, help_heading = "DOS")]
    pub response_file: Option<OsString>,
    /// End a batch file at the first failing command whose status it does not test
    #[arg(long, help_heading = "DOS")]
    pub errexit: bool,
}

/// 3.3 means 3.30, as it did on the box.
fn version(text: &str) -> Result<Version, &'static str> {
    let (major, minor) = text.split_once('.').unwrap_or((text, "0"));
    match (major.parse(), format!("{minor:0<2}").parse()) {
        (Ok(major @ 1..), Ok(minor @ ..100)) => Ok(Version { major, minor }),
        _ => Err("write a version such as 3.3, 4.01 or 6.22"),
    }
}

fn segment(text: &str) -> Result<u16, &'static str> {
    let digits = text.trim_start_matches("0x").trim_end_matches(['h', 'H']);
    u16::from_str_radix(digits, 16).or(Err("write a segment in hexadecimal, such as 1000"))
}

fn country(text: &str) -> Result<u16, String> {
    text.parse().ok().filter(|&code| Country::find(code).is_some()).ok_or_else(|| {
        let codes: Vec<_> = Country::codes().map(|code| code.to_string()).collect();
        format!("the countries are {}", codes.join(", "))
    })
}

fn code_page(text: &str) -> Result<CodePage, &'static str> {
    let page = text.parse().ok().and_then(CodePage::from_number);
    page.ok_or("the code pages are 437, 850, 852, 858, 860, 863, 865, 866 and 932")
}
