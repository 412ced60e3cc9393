//! `--export`, and the names that come back from a disassembler.

use serde_json::{Value, json};

use crate::support::Scratch;
use crate::{assert_in_order, script};

fn with_program() -> Scratch {
    let scratch = Scratch::new();
    scratch.assemble_file("seen.exe", "debugging/seen.asm");
    scratch
}

fn export(scratch: &Scratch, args: &[&str]) -> Value {
    let run = scratch.run(&[&["--export", "seen.json"], args].concat());
    assert_eq!((run.status, &*run.stderr), (0, ""));
    serde_json::from_slice::<Value>(&scratch.read("seen.json")).unwrap()["files"].take()
}

fn column(rows: &Value, name: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[name].clone()).collect()
}

#[test]
fn runs_are_merged_by_offsets_in_the_file() {
    let scratch = with_program();
    let first = export(&scratch, &["seen", "0"]);
    assert_eq!(column(&first[0]["code"], "address"), json!(["0000:0000", "0000:0020"]));
    assert_eq!(column(&first[0]["code"], "size"), json!([0x1A, 5]));

    scratch.run(&["--record", "../rec", "--load-segment", "4321", "seen", "1"]);
    let files = export(&scratch, &["--replay", "../rec"]);
    assert_eq!(column(&files, "runs"), json!([2]));
    let file = &files[0];
    assert_eq!([&file["name"], &file["image"]["offset"]], [&json!("SEEN.EXE"), &json!(32)]);
    assert_eq!(column(&file["code"], "offset"), json!([32, 0x40, 0x50, 512]));
    assert_eq!(column(&file["functions"], "offset"), json!([32, 0x40, 0x50, 0x79, 512, 516]));
    assert_eq!(file["functions"][1]["ds"], json!(["0010"]));
    assert_eq!(
        file["functions"][4],
        json!({"offset": 512, "ip": 0, "entered": ["far"], "ds": ["0010"]})
    );
    assert_eq!(column(&file["indirect"], "address"), json!(["0000:0010"]));
    assert_eq!(column(&file["indirect"][0]["targets"], "ip"), json!([0x20, 0x30]));
    let calls = json!([["4C exit"], ["30 get_version"], ["3D open"], ["3F read"]]);
    assert_eq!(column(&file["dos_calls"], "calls"), calls);
}

#[test]
fn another_build_is_kept_apart_and_no_other_file_is_replaced() {
    let scratch = with_program();
    export(&scratch, &["seen", "1"]);
    scratch.write("seen.exe", [scratch.read("seen.exe"), vec![0x90]].concat());
    assert_eq!(column(&export(&scratch, &["seen", "1"]), "runs"), json!([1, 1]));
    for (text, message) in [
        ("{\"mine\": 1}", "it is no export"),
        ("{\"format\": \"rundos-export\", \"version\": 2}", "newer release"),
        ("{\"format\": \"rundos-export\", \"version\": 1}", "damaged"),
    ] {
        let run = scratch.write("other.json", text).run(&["--export", "other.json", "seen"]);
        assert!(run.status == 125 && run.stderr.contains(message), "{}", run.stderr);
        assert_eq!(scratch.read("other.json"), text.as_bytes());
    }
}

#[test]
fn names_come_back_from_ghidra_and_ida() {
    let csv = "\u{FEFF}\"Name\",\"Location\",\"Signature\"\r\n\"even\",\"1000:0020\",\"f(a, b)\"\r\n\
               \"LAB_1000_0022\",\"1000:0022\",\"\"\r\n\"path\",\"1010:0000\",\"\"\r\n\
               \"far\",\"overlay_200::9000:0000\",\"\"\r\n";
    let xml = "<?xml version=\"1.0\"?>\n<?program_dtd version=\"1\"?>\n<PROGRAM><SYMBOL_TABLE>\
               <SYMBOL ADDRESS=\"1010:0000\" NAME=\"path\" /></SYMBOL_TABLE><FUNCTIONS>\
               <FUNCTION ENTRY_POINT=\"1000:0020\" NAME=\"even\" /></FUNCTIONS></PROGRAM>";
    let idc = "static Segments(void) {\n\tadd_segm_ex(0X10000,0X10100,0X1000,0,1,2,ADDSEG_NOSREG);\n\
               \tSegCreate(0X10100,0X10200,0X1010,0,1,2);\n}\n\
               \tset_name\t(0X10020,\t\"even\");\n\tMakeName\t(0X10100,\t\"path\");\n\
               \tset_name(0X10022, \"inside\", SN_LOCAL);\n";
    for (extension, text) in [("csv", csv), ("xml", xml), ("idc", idc)] {
        for (name, first) in [(format!("seen.{extension}"), "echo"), ("names".into(), "map names")]
        {
            let scratch = with_program();
            scratch.write(&name, text);
            let commands = format!("{first}; symbols; b even; c; s");
            let run = script(&scratch, &commands, &["--load-segment", "2000", "seen", "0"]);
            let parts =
                ["symbols\n2000:0020  even\n2010:0000  path\n(rundos)", "2000:0022 <even+2>"];
            assert_in_order(&run.stderr, &parts);
        }
    }
    let scratch = with_program();
    scratch.write("seen.csv", "Name,Location\nSmith,Oslo\n");
    assert!(script(&scratch, "q", &["seen"]).stderr.contains("has no symbols"));
}
