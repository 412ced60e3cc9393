//! How each country wrote dates, times and money around 1990.

use rundos_cpu::FarPtr;
use rundos_roms::CodePage;

#[derive(Clone, Copy)]
enum DateOrder {
    MonthFirst = 0,
    DayFirst = 1,
    YearFirst = 2,
}

/// Bit 0: the symbol follows the amount. Bit 1: with a blank between them.
#[derive(Clone, Copy)]
enum Symbol {
    Before = 0,
    After = 1,
    BeforeApart = 2,
    AfterApart = 3,
}

/// Code, date order, currency, its place and its decimals, then the separators of thousands,
/// decimals, dates, times and lists.
pub struct Country(u16, DateOrder, &'static str, Symbol, u8, &'static [u8; 5]);

const UNITED_STATES: u16 = 1;

const COUNTRIES: &[Country] = {
    use DateOrder::*;
    use Symbol::*;
    &[
        Country(UNITED_STATES, MonthFirst, "$", Before, 2, b",.-:,"),
        Country(2, YearFirst, "$", AfterApart, 2, b" ,-:;"),
        Country(3, DayFirst, "$", Before, 2, b",./:,"),
        Country(7, DayFirst, "р.", After, 2, b" ,.:;"),
        Country(31, DayFirst, "ƒ", BeforeApart, 2, b".,-:;"),
        Country(32, DayFirst, "BF", BeforeApart, 2, b".,/:;"),
        Country(33, DayFirst, "F", AfterApart, 2, b" ,.:;"),
        Country(34, DayFirst, "₧", AfterApart, 0, b".,/:;"),
        Country(36, YearFirst, "Ft", AfterApart, 2, b" ,-:;"),
        Country(39, DayFirst, "L.", Before, 0, b".,/.;"),
        Country(41, DayFirst, "Fr.", BeforeApart, 2, b"'..,;"),
        Country(42, YearFirst, "Kčs", AfterApart, 2, b".,-:;"),
        Country(44, DayFirst, "£", Before, 2, b",./:,"),
        Country(45, DayFirst, "kr", BeforeApart, 2, b".,-.;"),
        Country(46, YearFirst, "Kr", AfterApart, 2, b" ,-.;"),
        Country(47, DayFirst, "Kr", BeforeApart, 2, b".,.:;"),
        Country(48, YearFirst, "Zł", Before, 2, b".,-:;"),
        Country(49, DayFirst, "DM", BeforeApart, 2, b".,.:;"),
        Country(55, DayFirst, "Cr$", BeforeApart, 2, b".,/:;"),
        Country(61, DayFirst, "$", Before, 2, b",.-:,"),
        Country(351, DayFirst, "Esc.", AfterApart, 2, b".,-:;"),
        Country(358, DayFirst, "mk", AfterApart, 2, b" ,..;"),
    ]
};

impl Country {
    pub fn find(code: u16) -> Option<&'static Self> {
        COUNTRIES.iter().find(|country| country.0 == code)
    }

    /// The 34 bytes of function 38h.
    pub fn data(&self, page: CodePage, case_map: FarPtr) -> Vec<u8> {
        let &Self(code, order, currency, symbol, decimals, &[thousands, point, date, time, list]) = self;
        let mut data = vec![order as u8, 0];
        data.extend(currency.chars().map(|character| page.encode(character).unwrap_or(b'?')));
        data.resize(7, 0);
        data.extend([thousands, 0, point, 0, date, 0, time, 0]);
        data.extend([symbol as u8, decimals, u8::from(!matches!(code, UNITED_STATES | 3 | 61))]);
        data.extend(case_map.to_u32().to_le_bytes());
        data.push(list);
        data.resize(34, 0);
        data
    }
}
