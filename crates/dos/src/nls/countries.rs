//! How each country wrote dates, times and money around 1990.

use rundos_cpu::FarPtr;
use rundos_roms::CodePage;

#[derive(Clone, Copy)]
pub enum DateOrder {
    Mdy = 0,
    Dmy = 1,
    Ymd = 2,
}

/// How dates and times are written.
#[derive(Clone, Copy)]
pub struct ClockStyle {
    pub order: DateOrder,
    pub date_separator: char,
    pub time_separator: char,
    /// Before hundredths of a second.
    pub point: char,
    pub has_24_hours: bool,
}

impl ClockStyle {
    pub fn date(&self, [year, month, day]: [&str; 3]) -> String {
        let fields = match self.order {
            DateOrder::Mdy => [month, day, year],
            DateOrder::Dmy => [day, month, year],
            DateOrder::Ymd => [year, month, day],
        };
        fields.join(&self.date_separator.to_string())
    }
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

/// A country's code is its telephone prefix, as a rule.
const UNITED_STATES: u16 = 1;
const LATIN_AMERICA: u16 = 3;
const AUSTRALIA: u16 = 61;
const JAPAN: u16 = 81;

const COUNTRIES: &[Country] = {
    use DateOrder::*;
    use Symbol::*;
    &[
        Country(UNITED_STATES, Mdy, "$", Before, 2, b",.-:,"),
        Country(2, Ymd, "$", AfterApart, 2, b" ,-:;"),
        Country(LATIN_AMERICA, Dmy, "$", Before, 2, b",./:,"),
        Country(7, Dmy, "р.", After, 2, b" ,.:;"),
        Country(31, Dmy, "ƒ", BeforeApart, 2, b".,-:;"),
        Country(32, Dmy, "BF", BeforeApart, 2, b".,/:;"),
        Country(33, Dmy, "F", AfterApart, 2, b" ,.:;"),
        Country(34, Dmy, "₧", AfterApart, 0, b".,/:;"),
        Country(36, Ymd, "Ft", AfterApart, 2, b" ,-:;"),
        Country(39, Dmy, "L.", Before, 0, b".,/.;"),
        Country(41, Dmy, "Fr.", BeforeApart, 2, b"'..,;"),
        Country(42, Ymd, "Kčs", AfterApart, 2, b".,-:;"),
        Country(44, Dmy, "£", Before, 2, b",./:,"),
        Country(45, Dmy, "kr", BeforeApart, 2, b".,-.;"),
        Country(46, Ymd, "Kr", AfterApart, 2, b" ,-.;"),
        Country(47, Dmy, "Kr", BeforeApart, 2, b".,.:;"),
        Country(48, Ymd, "Zł", Before, 2, b".,-:;"),
        Country(49, Dmy, "DM", BeforeApart, 2, b".,.:;"),
        Country(55, Dmy, "Cr$", BeforeApart, 2, b".,/:;"),
        Country(AUSTRALIA, Dmy, "$", Before, 2, b",.-:,"),
        // Japanese fonts have the yen sign in the place of the backslash.
        Country(JAPAN, Ymd, "\\", Before, 0, b",.-:,"),
        Country(351, Dmy, "Esc.", AfterApart, 2, b".,-:;"),
        Country(358, Dmy, "mk", AfterApart, 2, b" ,..;"),
    ]
};

impl Country {
    pub fn codes() -> impl Iterator<Item = u16> {
        COUNTRIES.iter().map(|country| country.0)
    }

    /// The code to start with if none is given.
    pub fn usual(page: CodePage) -> u16 {
        if page == CodePage::Japanese932 { JAPAN } else { UNITED_STATES }
    }

    pub(super) fn first() -> &'static Self {
        &COUNTRIES[0]
    }

    pub fn find(code: u16) -> Option<&'static Self> {
        COUNTRIES.iter().find(|country| country.0 == code)
    }

    pub(super) fn clock_style(&self) -> ClockStyle {
        let &Self(code, order, .., &[_, point, date, time, _]) = self;
        ClockStyle {
            order,
            date_separator: date.into(),
            time_separator: time.into(),
            point: point.into(),
            has_24_hours: !matches!(code, UNITED_STATES | LATIN_AMERICA | AUSTRALIA),
        }
    }

    /// The 34 bytes of function 38h.
    pub(super) fn data(&self, page: CodePage, case_map: FarPtr) -> Vec<u8> {
        let &Self(_, order, currency, symbol, decimals, &[thousands, point, date, time, list]) =
            self;
        let mut data = vec![order as u8, 0];
        data.extend(page.spell_all(currency, b'?'));
        data.resize(7, 0);
        data.extend([thousands, 0, point, 0, date, 0, time, 0]);
        data.extend([symbol as u8, decimals, self.clock_style().has_24_hours.into()]);
        data.extend(case_map.to_u32().to_le_bytes());
        data.push(list);
        data.resize(34, 0);
        data
    }
}
