//! Numbers with a decimal point or a decimal comma. The whole table decides which, never one cell.

use super::{Error, quoted};

/// What parts a number's whole from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in 1.5 and 1,234.5.
    Point,
    /// As in 1,5 and 1.234,5.
    Comma,
}

/// For each mark, the first cell that is a number with that mark alone, and its line.
#[derive(Default)]
pub(super) struct Evidence {
    point: Option<(usize, String)>,
    comma: Option<(usize, String)>,
}

/// How one table writes its numbers.
pub(super) struct Numbers {
    mark: DecimalMark,
    /// The user has named the mark, so that 1,234 and 1.234 are beyond doubt.
    is_stated: bool,
    /// How the user can name it.
    remedy: &'static str,
}

impl Evidence {
    pub(super) fn has_comma(&self) -> bool {
        self.comma.is_some()
    }

    pub(super) fn note(&mut self, line: usize, text: &str) {
        let shown = match (parse(text, DecimalMark::Point), parse(text, DecimalMark::Comma)) {
            (Some(_), None) => &mut self.point,
            (None, Some(_)) => &mut self.comma,
            _ => return,
        };
        shown.get_or_insert_with(|| (line, quoted(text)));
    }
}

impl Numbers {
    pub(super) fn new(
        stated: Option<DecimalMark>,
        evidence: Evidence,
        delimiter: u8,
        remedy: &'static str,
    ) -> Result<Self, Error> {
        let mark = match (stated, evidence.point, evidence.comma) {
            (Some(mark), ..) => mark,
            (None, Some((line, point)), Some((other_line, comma))) => {
                return Err(Error(format!(
                    "line {line} has {point} with a decimal point, and line {other_line} has {comma} \
                     with a decimal comma: use one of them throughout"
                )));
            }
            (None, None, Some(_)) => DecimalMark::Comma,
            (None, None, None) if delimiter == b';' => DecimalMark::Comma,
            (None, _, None) => DecimalMark::Point,
        };
        Ok(Self { mark, is_stated: stated.is_some(), remedy })
    }

    pub(super) fn read(&self, text: &str) -> Result<f64, String> {
        let number =
            parse(text, self.mark).ok_or_else(|| format!("{} is not a number", quoted(text)))?;
        let (other, other_mark) = match self.mark {
            DecimalMark::Point => (',', DecimalMark::Comma),
            DecimalMark::Comma => ('.', DecimalMark::Point),
        };
        match (!self.is_stated && text.contains(other)).then(|| parse(text, other_mark)).flatten() {
            Some(fraction) => Err(format!(
                "{} may be {number} or {fraction}: say which with {}",
                quoted(text),
                self.remedy
            )),
            None => Ok(number),
        }
    }
}

/// Whether it is a number with either mark.
pub(super) fn is_number(text: &str) -> bool {
    [DecimalMark::Point, DecimalMark::Comma].into_iter().any(|mark| parse(text, mark).is_some())
}

fn parse(text: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, grouping) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let text = text.trim();
    if !text.contains(grouping)
        && let Ok(number) = text.parse()
    {
        return Some(number);
    }
    // A typeset minus, and Fortran's exponent.
    let text = text.replace('−', "-").replace(['D', 'd'], "e");
    let digits = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let groups =
        |letter: char| letter == grouping || letter.is_whitespace() || "'’".contains(letter);
    let has_digits = |group: &str, counts: std::ops::RangeInclusive<usize>| {
        counts.contains(&group.len()) && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    let is_well_grouped = whole.split_once(groups).is_none_or(|(first, rest)| {
        has_digits(first, 1..=3)
            && !first.starts_with('0')
            && rest.split(groups).all(|group| has_digits(group, 3..=3))
    });
    if !is_well_grouped || fraction.contains(groups) {
        return None;
    }
    text.replace(groups, "").replace(decimal, ".").parse().ok()
}
