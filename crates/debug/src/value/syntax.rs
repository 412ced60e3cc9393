//! The grammar of expressions, which serves C, Pascal and the machine alike.
//!
//! `p->x` and `p^.x` mean the same in either language. What a word is, a name or a number and in
//! which radix, is left to evaluation: it depends on where the program is.

use rundos_symbols::Reach;

use super::Outcome;
use super::term::{Term, TypeName, Width};
use super::tokens::{self, Token, is_numeral, register, unescaped};
use crate::registers::Register;

/// From the loosest to the tightest, as in C. The colon of an address comes before the sums.
const OPERATORS: [&[&str]; 11] = [
    &["||", "or"],
    &["&&", "and"],
    &["|"],
    &["^", "xor"],
    &["&"],
    &["==", "!=", "<>", "="],
    &["<", "<=", ">", ">=", "in"],
    &[":"],
    &["<<", ">>", "shl", "shr"],
    &["+", "-"],
    &["*", "/", "%", "div", "mod"],
];
/// The level at which `ds:si+2` is one operand of a comparison.
const ADDRESS_LEVEL: usize = 7;
const MAX_NESTING: usize = 32;
/// After one of these in brackets, a sign starts the operand of a cast.
const TYPE_WORDS: [&str; 8] =
    ["char", "short", "int", "long", "signed", "unsigned", "float", "double"];

/// Reads expressions, and the words between them, off a command's arguments.
pub(crate) struct Parser {
    tokens: Vec<(Token, bool)>,
    at: usize,
    nesting: usize,
    /// Blanks part the arguments, so `100 [bx]` is two of them.
    is_in_row: bool,
}

impl Parser {
    pub fn new(text: &str) -> Outcome<Self> {
        Ok(Self { tokens: tokens::split(text)?, at: 0, nesting: 0, is_in_row: false })
    }

    pub fn is_empty(&self) -> bool {
        self.peek().is_none()
    }

    pub fn token_count(&self) -> usize {
        self.tokens.len() - self.at
    }

    pub fn expect_end(&self) -> Outcome<()> {
        self.peek().map_or(Ok(()), |extra| Err(format!("{extra} was not expected")))
    }

    /// Takes the next token if it is one of these signs or words.
    pub fn take(&mut self, wanted: &[&'static str]) -> Option<&'static str> {
        let found = wanted.iter().find(|wanted| match self.peek() {
            Some(Token::Sign(sign)) => sign == *wanted,
            Some(Token::Word(word)) => word.eq_ignore_ascii_case(wanted),
            _ => false,
        });
        found.copied().inspect(|_| self.at += 1)
    }

    /// Takes the next token if it is a word that `read` makes something of.
    pub fn take_word<T>(&mut self, read: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        let Some(Token::Word(word)) = self.peek() else { return None };
        read(word).inspect(|_| self.at += 1)
    }

    /// `REGISTER=`, which starts an argument of `call`.
    pub fn take_register(&mut self) -> Option<Register> {
        matches!(self.tokens.get(self.at + 1), Some((Token::Sign("="), _))).then_some(())?;
        self.take_word(register).inspect(|_| self.at += 1)
    }

    pub fn is_at_text(&self) -> bool {
        matches!(self.peek(), Some(Token::Text(..)))
    }

    /// Quoted text as it was typed, with no escapes.
    pub fn take_text(&mut self) -> Option<String> {
        let Some(Token::Text(text, _)) = self.peek().cloned() else { return None };
        self.at += 1;
        self.take(&[","]);
        Some(text)
    }

    pub fn expression(&mut self) -> Outcome<Term> {
        self.is_in_row = false;
        self.level(0)
    }

    /// One of several in a row, with blanks or commas between. It ends before a comparison.
    pub fn argument(&mut self) -> Outcome<Term> {
        self.is_in_row = true;
        let term = self.level(ADDRESS_LEVEL);
        self.take(&[","]);
        term
    }

    fn peek(&self) -> Option<&Token> {
        self.tokens.get(self.at).map(|(token, _)| token)
    }

    fn is_spaced(&self) -> bool {
        self.tokens.get(self.at).is_none_or(|&(_, is_spaced)| is_spaced)
    }

    fn is_between_arguments(&self) -> bool {
        self.is_in_row && self.nesting == 0 && self.is_spaced()
    }

    fn expect(&mut self, sign: &'static str) -> Outcome<()> {
        self.take(&[sign]).map(drop).ok_or(format!("`{sign}` is missing"))
    }

    /// The expressions up to a closing bracket, with commas between.
    fn enclosed(&mut self, closing: &'static str) -> Outcome<Vec<Term>> {
        if self.nesting == MAX_NESTING {
            return Err(format!("an expression may nest {MAX_NESTING} deep"));
        }
        self.nesting += 1;
        let mut terms = vec![self.level(0)?];
        while self.take(&[","]).is_some() {
            terms.push(self.level(0)?);
        }
        self.nesting -= 1;
        self.expect(closing).map(|()| terms)
    }

    /// The same as one expression, by C's comma.
    fn sequence(&mut self, closing: &'static str) -> Outcome<Term> {
        let terms = self.enclosed(closing)?.into_iter();
        let joined = terms.reduce(|left, right| Term::Binary(",", Box::new([left, right])));
        joined.ok_or_else(|| "a value is missing".to_owned())
    }

    fn level(&mut self, level: usize) -> Outcome<Term> {
        let Some(operators) = OPERATORS.get(level) else { return self.unary() };
        let mut left = self.level(level + 1)?;
        while let Some(operator) = self.take(operators) {
            let file =
                (operator == ":").then(|| left.spelling()).flatten().filter(|it| it.contains('.'));
            left = match (file, self.level(level + 1)?) {
                (Some(file), Term::Call(callee, arguments))
                    if let Some(name) = callee.spelling() =>
                {
                    Term::Call(Term::Word(format!("{file}:{name}")).into(), arguments)
                }
                (_, right) => Term::Binary(operator, Box::new([left, right])),
            };
        }
        Ok(left)
    }

    fn unary(&mut self) -> Outcome<Term> {
        let start = self.at;
        if let Some(name) = self.cast() {
            return Ok(Term::Cast(name, self.unary()?.into()));
        }
        self.at = start;
        match self.take(&["*", "&", "@", "-", "!", "~", "not", "sizeof"]) {
            Some(operator) => Ok(match (operator, self.unary()?) {
                // A result has no address, so this is a linker's name.
                ("@", Term::Call(callee, arguments)) => {
                    Term::Call(Term::Unary("@", callee).into(), arguments)
                }
                (_, operand) => Term::Unary(operator, operand.into()),
            }),
            None => self.operand().and_then(|term| self.postfix(term)),
        }
    }

    /// `(struct entry *)` or `(long)`, with an operand after it.
    fn cast(&mut self) -> Option<TypeName> {
        self.take(&["("])?;
        self.take(&["struct", "union", "enum", "class"]);
        let (mut words, mut reach) = (Vec::new(), None);
        let name = |word: &str| (!is_numeral(word)).then(|| word.to_owned());
        while let Some(word) = self.take_word(name) {
            match word.as_str() {
                "near" => reach = Some(Reach::Near),
                "far" | "huge" => reach = Some(Reach::Far),
                "const" => {}
                _ => words.push(word),
            }
        }
        let is_pointer = self.take(&["*"]).is_some();
        self.take(&[")"])?;
        let is_sure = is_pointer || TYPE_WORDS.contains(&words.last()?.as_str());
        let has_operand = match is_sure {
            true => {
                self.is_at_operand()
                    || matches!(
                        self.peek(),
                        Some(Token::Sign("-" | "~" | "!" | "*" | "&" | "@" | "["))
                    )
            }
            false => self.is_at_operand() && !self.is_between_arguments(),
        };
        (has_operand && !words.is_empty()).then(|| TypeName {
            name: words.join(" "),
            is_pointer,
            reach,
        })
    }

    fn is_at_operand(&self) -> bool {
        let is_operator = |word: &str| {
            OPERATORS.iter().copied().flatten().any(|known| known.eq_ignore_ascii_case(word))
        };
        match self.peek() {
            Some(Token::Word(word)) => !is_operator(word),
            Some(Token::Text(..) | Token::Sign("(" | "~" | "!")) => true,
            _ => false,
        }
    }

    fn operand(&mut self) -> Outcome<Term> {
        let token = self.peek().cloned().ok_or("a value is missing")?;
        self.at += 1;
        match token {
            Token::Text(text, quote) => Ok(Term::Text(unescaped(&text), quote)),
            Token::Word(word) => {
                let widths = [Width::Byte, Width::Word, Width::Dword, Width::Far];
                let named = |width: &Width| format!("{width:?}").eq_ignore_ascii_case(&word);
                match widths.into_iter().find(named) {
                    Some(width) if self.take(&["["]).is_some() => {
                        Ok(Term::Memory(width, self.sequence("]")?.into()))
                    }
                    _ => Ok(Term::Word(word)),
                }
            }
            // Alone it is CS:IP, and before a word it starts an assembler's local label.
            Token::Sign(".") if self.is_spaced() => Ok(Term::Word(".".to_owned())),
            Token::Sign(".") => {
                let word = self.take_word(|word| Some(word.to_owned()));
                Ok(Term::Word(format!(".{}", word.unwrap_or_default())))
            }
            Token::Sign("(") => self.sequence(")"),
            Token::Sign("[") => Ok(Term::Memory(Width::Word, self.sequence("]")?.into())),
            other => Err(format!("a value was expected, not {other}")),
        }
    }

    /// Takes a `^` that follows a pointer, as in Pascal, and is no exclusive or.
    fn take_caret(&mut self, term: &Term) -> bool {
        let is_plain = match term {
            Term::Word(word) => is_numeral(word) || register(word).is_some(),
            _ => matches!(term, Term::Memory(..)),
        };
        if is_plain || self.is_spaced() || self.take(&["^"]).is_none() {
            return false;
        }
        let is_caret = !self.is_at_operand() || self.is_between_arguments();
        self.at -= usize::from(!is_caret);
        is_caret
    }

    fn postfix(&mut self, mut term: Term) -> Outcome<Term> {
        while !self.is_between_arguments() {
            if self.take_caret(&term) {
                term = Term::Unary("*", term.into());
                continue;
            }
            term = match self.take(&[".", "->", "[", "("]) {
                Some("[") => (self.enclosed("]")?.into_iter())
                    .fold(term, |array, index| Term::Index(Box::new([array, index]))),
                Some("(") if self.take(&[")"]).is_some() => Term::Call(term.into(), Vec::new()),
                Some("(") => Term::Call(term.into(), self.enclosed(")")?),
                Some(_) => {
                    let name = self.take_word(|word| Some(word.to_owned()));
                    Term::Member(term.into(), name.ok_or("the name of a member is missing")?)
                }
                None => break,
            };
        }
        Ok(term)
    }
}
