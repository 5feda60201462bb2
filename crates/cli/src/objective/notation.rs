//! How a placeholder such as `{r1:10.3e}` writes a number. The letters mean what they do in C.

#[derive(Clone, Copy, Debug)]
pub(super) struct Notation {
    is_signed: bool,
    is_zero_padded: bool,
    width: usize,
    precision: usize,
    letter: char,
}

impl Notation {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let letter = text.chars().last().filter(|letter| "deEfgG".contains(*letter))?;
        let (is_signed, rest) = (text.starts_with('+'), &text[..text.len() - 1]);
        let rest = rest.strip_prefix('+').unwrap_or(rest);
        let (width, precision) = rest.split_once('.').unwrap_or((rest, "6"));
        let number = |digits: &str| digits.parse::<u8>().ok().map(usize::from);
        Some(Self {
            is_signed,
            is_zero_padded: width.starts_with('0'),
            width: if width.is_empty() { 0 } else { number(width)? },
            precision: number(precision)?,
            letter,
        })
    }

    /// Whether `text` seems meant as a notation, valid or not. JavaScript's `{x:1}` does not.
    pub(super) fn is_attempt(text: &str) -> bool {
        let is_plain =
            text.chars().all(|each| each.is_ascii_alphanumeric() || "+.%<>".contains(each));
        Self::parse(text).is_some() || is_plain && text.starts_with(['.', '%'])
    }

    pub(super) fn is_whole(self) -> bool {
        self.letter == 'd'
    }

    /// `None` if the text is no number.
    pub(super) fn apply(self, text: &str) -> Option<String> {
        text.parse().ok().filter(|number| f64::is_finite(*number)).map(|number| self.write(number))
    }

    fn write(self, number: f64) -> String {
        let (size, precision) = (number.abs(), self.precision);
        let digits = match self.letter.to_ascii_lowercase() {
            'd' => format!("{size:.0}"),
            'f' => format!("{size:.precision$}"),
            'e' => {
                let (mantissa, exponent) = scientific(size, precision);
                format!("{mantissa}e{exponent:+03}")
            }
            _ => general(size, precision.max(1)),
        };
        let digits = if self.letter.is_uppercase() { digits.to_uppercase() } else { digits };
        let sign = if number < 0.0 {
            "-"
        } else if self.is_signed {
            "+"
        } else {
            ""
        };
        let room = self.width.saturating_sub(sign.len() + digits.len());
        match self.is_zero_padded {
            true => format!("{sign}{}{digits}", "0".repeat(room)),
            false => format!("{}{sign}{digits}", " ".repeat(room)),
        }
    }
}

fn scientific(size: f64, decimals: usize) -> (String, i32) {
    let text = format!("{size:.decimals$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_owned(), exponent.parse().unwrap_or(0))
}

/// To so many significant `digits`, with an exponent only where that is shorter.
fn general(size: f64, digits: usize) -> String {
    let trimmed = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    let (mantissa, exponent) = scientific(size, digits - 1);
    if (-4..digits as i32).contains(&exponent) {
        trimmed(&format!("{size:.*}", (digits as i32 - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(&mantissa))
    }
}
