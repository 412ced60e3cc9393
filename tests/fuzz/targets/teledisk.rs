//! A Teledisk image after its header, read as plain and as packed in each of the two ways.

#![no_main]

use rundos_fuzz::disk::read_container;

const HEADERS: [&[u8]; 3] = [
    b"TD\x00\x00\x15\x00\x01\x00\x00\x02\x06\x41",
    b"td\x00\x00\x0A\x00\x01\x00\x00\x02\x35\xC7",
    b"td\x00\x00\x15\x00\x01\x00\x00\x02\x3E\x26",
];

libfuzzer_sys::fuzz_target!(|rest: &[u8]| {
    HEADERS.iter().for_each(|header| read_container(header, rest));
});
