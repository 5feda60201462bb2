//! How a placeholder such as `{r1:10.3e}` writes a value: as C's `printf` does, with Python's alignments.

use std::sync::LazyLock;

use regex::Regex;

use super::compiled;

static NOTATION: LazyLock<Regex> = LazyLock::new(|| {
    compiled(
        r"(?x) ^ (?: % | (?<fill>.)? (?<align>[<>^=]) )?
        (?<flags>[-+\ \#0]*) (?<width>[0-9]*) (?: \. (?<precision>[0-9]*) )?
        (?: (?:hh?|ll?|[Ljzt])? (?<letter>[diuoxXeEfFgGs]) )? $",
    )
});
static ATTEMPT: LazyLock<Regex> = LazyLock::new(|| {
    compiled(
        r"(?x) ^ (?: [-+.%<>^=\#*_[:alnum:]]*
        | ' [0-9.]* [dfg]
        | \s* [-+%\#0-9]* \. [0-9]+ [[:alpha:]] \s*
        | \s* [<>^+0-9]* , (?: \. [0-9]+ [[:alpha:]]? | [df] )
        | \s* \(? [DEFG] S? [0-9]+ \. [0-9]+ \)?
        | , ) $",
    )
});
static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    compiled(r"^[-+]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?|0x[[:xdigit:]]+)$")
});

#[derive(Clone, Copy, Debug)]
pub(super) struct Notation {
    /// What stands before a number that is not negative.
    plus: &'static str,
    /// The flag `#`.
    is_alternate: bool,
    fill: char,
    align: Align,
    width: usize,
    precision: Option<usize>,
    letter: char,
}

#[derive(Clone, Copy, Debug)]
enum Align {
    Left,
    Right,
    Centre,
    AfterSign,
}

impl Notation {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let parts = NOTATION.captures(text)?;
        let symbol = |name| parts.name(name).and_then(|part| part.as_str().chars().next());
        let number = |digits: &str| match digits {
            "" => Some(0),
            digits => digits.parse::<u8>().ok().map(usize::from),
        };
        let has = |flag| parts["flags"].contains(flag);
        let precision = match parts.name("precision") {
            Some(digits) => Some(number(digits.as_str())?),
            None => None,
        };
        // Python's `>10` needs no letter.
        let only_aligns = matches!(symbol("align"), Some('<' | '>' | '^'));
        let letter = symbol("letter").or(only_aligns.then_some('s'))?;
        let is_unsigned = "uoxXs".contains(letter);
        // A precision would cut off a number's exponent, and `{x: x}` is JavaScript.
        if letter == 's' && precision.is_some() || is_unsigned && text.starts_with(' ') {
            return None;
        }
        let has_least_digits = is_whole(letter) && precision.is_some();
        let zeros = has('0') && letter != 's' && !has_least_digits;
        let (align, zeros) = match symbol("align") {
            Some('<') => (Align::Left, has('0')),
            Some('>') => (Align::Right, has('0')),
            Some('^') => (Align::Centre, has('0')),
            Some(_) => (Align::AfterSign, has('0')),
            None if has('-') => (Align::Left, false),
            None if zeros => (Align::AfterSign, true),
            None => (Align::Right, false),
        };
        let plus = match (is_unsigned, has('+'), has(' ')) {
            (false, true, _) => "+",
            (false, _, true) => " ",
            _ => "",
        };
        let fill = symbol("fill").unwrap_or(if zeros { '0' } else { ' ' });
        let width = number(&parts["width"])?;
        Some(Self { plus, is_alternate: has('#'), fill, align, width, precision, letter })
    }

    /// Whether `text` seems meant as a notation, valid or not. JavaScript's `{x:1}` and YAML's `{x: y}` do not.
    pub(super) fn is_attempt(text: &str) -> bool {
        Self::parse(text).is_some() || ATTEMPT.is_match(text) && !NUMBER.is_match(text)
    }

    pub(super) fn is_whole(self) -> bool {
        is_whole(self.letter)
    }

    /// `None` if it takes a number, and the text is none.
    pub(super) fn apply(self, text: &str) -> Option<String> {
        if self.letter == 's' {
            return Some(self.padded("", text));
        }
        let number: f64 = text.parse().ok().filter(|number| f64::is_finite(*number))?;
        let (is_negative, (radix, digits)) = match self.is_whole() {
            true => (number.round_ties_even() < 0.0, self.whole(text, number.abs())),
            false => (number.is_sign_negative(), ("", self.real(number.abs()))),
        };
        let lead = format!("{}{radix}", if is_negative { "-" } else { self.plus });
        Some(match self.letter.is_uppercase() {
            true => self.padded(&lead.to_uppercase(), &digits.to_uppercase()),
            false => self.padded(&lead, &digits),
        })
    }

    /// The mark of the radix, and the digits.
    fn whole(self, text: &str, size: f64) -> (&'static str, String) {
        // An integer may have more digits than its `size` holds.
        let rounded = format!("{size:.0}");
        let exact = text.trim_start_matches('-').parse::<u128>().or_else(|_| rounded.parse());
        let digits = match (exact, self.letter) {
            (Ok(0), _) => String::new(),
            (Ok(size), 'o') => format!("{}{size:o}", if self.is_alternate { "0" } else { "" }),
            (Ok(size), 'x' | 'X') => format!("{size:x}"),
            (Ok(size), _) => size.to_string(),
            (Err(_), _) => rounded,
        };
        let is_marked = self.is_alternate && "xX".contains(self.letter) && !digits.is_empty();
        let least = self.precision.unwrap_or(1);
        let least = least.max((self.is_alternate && self.letter == 'o').into());
        (if is_marked { "0x" } else { "" }, format!("{digits:0>least$}"))
    }

    fn real(self, size: f64) -> String {
        let (precision, letter) = (self.precision.unwrap_or(6), self.letter.to_ascii_lowercase());
        let (mut digits, exponent) = match letter {
            'f' => (format!("{size:.precision$}"), None),
            'e' => scientific(size, precision),
            _ => general(size, precision.max(1)),
        };
        match (self.is_alternate, digits.contains('.')) {
            (true, false) => digits.push('.'),
            (false, true) if letter == 'g' => {
                digits.truncate(digits.trim_end_matches('0').trim_end_matches('.').len());
            }
            _ => {}
        }
        digits + &exponent.map(|exponent| format!("e{exponent:+03}")).unwrap_or_default()
    }

    fn padded(self, lead: &str, rest: &str) -> String {
        let room = self.width.saturating_sub(lead.len() + rest.chars().count());
        let [before, between, after] = match self.align {
            Align::Left => [0, 0, room],
            Align::Right => [room, 0, 0],
            Align::Centre => [room / 2, 0, room - room / 2],
            Align::AfterSign => [0, room, 0],
        }
        .map(|count| self.fill.to_string().repeat(count));
        format!("{before}{lead}{between}{rest}{after}")
    }
}

fn is_whole(letter: char) -> bool {
    "diuoxX".contains(letter)
}

/// The mantissa and the exponent.
fn scientific(size: f64, decimals: usize) -> (String, Option<i32>) {
    let text = format!("{size:.decimals$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_owned(), exponent.parse().ok())
}

/// To so many significant `digits`, with an exponent only where that is shorter.
fn general(size: f64, digits: usize) -> (String, Option<i32>) {
    match scientific(size, digits - 1) {
        (_, Some(exponent)) if (-4..digits as i32).contains(&exponent) => {
            (format!("{size:.*}", (digits as i32 - 1 - exponent) as usize), None)
        }
        scientific => scientific,
    }
}
