//! Recognizing a result that has been through a spreadsheet.

use super::essence::Essence;

/// The digits that spreadsheets keep. Excel cuts the rest off, and others round.
const DIGITS: i32 = 15;
/// LibreOffice writes a number from 1e-15 up with no exponent, and at most so many decimals.
const DECIMALS: i32 = 20;
/// Adding this to a magnitude makes that limit on decimals one on digits.
const FLOOR: f64 = 1e-6;
/// More steps between doubles than either limit moves a number.
const SLACK: u64 = 128;
/// A cell holds two to this power of doubles.
const CELL_BITS: u32 = 24;
/// Arbitrary, so that round numbers do not lie on the walls of cells.
const CELL_OFFSET: u64 = 0x6a_09e6;

/// How few digits a copy may have.
#[derive(Clone, Copy)]
pub(super) enum Precision {
    /// Those that a spreadsheet keeps.
    Kept,
    /// Any, as when it saves what it shows.
    Shown,
}

impl Essence<'_> {
    /// A key from the point and the first objective, which a rounded copy almost always shares.
    pub(super) fn cell(&self) -> u64 {
        self.shifted_cell(CELL_OFFSET)
    }

    /// Its cell, and any other that a rounded copy may have crossed into.
    pub(super) fn cells(&self) -> impl Iterator<Item = u64> + use<> {
        let own = self.cell();
        let near = [CELL_OFFSET - SLACK, CELL_OFFSET + SLACK].map(|shift| self.shifted_cell(shift));
        near.into_iter().filter(move |&cell| cell != own).chain([own])
    }

    fn shifted_cell(&self, shift: u64) -> u64 {
        let word = |number: f64| ((number.abs() + FLOOR).to_bits() + shift) >> CELL_BITS;
        self.cut_to(1).hash(word) as u64
    }

    /// Whether one of the two is a rounded copy of the other.
    pub(super) fn resembles(&self, other: &Essence, precision: Precision) -> bool {
        let is_copy = |long: &Essence, short: &Essence| {
            long.numbers().zip(short.numbers()).all(|(x, y)| x == y || rounds_to(x, y, precision))
        };
        self.measured.len() == other.measured.len()
            && (&self.point.choices, &self.point.bits) == (&other.point.choices, &other.point.bits)
            && (is_copy(self, other) || is_copy(other, self))
    }
}

fn rounds_to(long: f64, short: f64, precision: Precision) -> bool {
    let gap = (long - short).abs();
    let could_be = match precision {
        // Integers are exact, so two that differ by one are two.
        Precision::Kept if long.fract() == 0.0 && long.abs() <= 2_f64.powi(53) => false,
        Precision::Kept => gap <= 2e-14 * (long.abs() + FLOOR),
        Precision::Shown => gap < long.abs(),
    };
    if !could_be || !gap.is_finite() {
        return false;
    }
    let ((digits, exponent), (given, _)) = (decimal(long), decimal(short));
    let kept = given.max(match precision {
        Precision::Kept if exponent >= -DIGITS => DIGITS.min(DECIMALS + 1 + exponent),
        Precision::Kept => DIGITS,
        Precision::Shown => 1,
    });
    // A unit of the last digit, and the doubles' own distance from their decimals.
    kept <= DIGITS
        && kept < digits
        && gap / long.abs() <= 1.25 * relative_unit(long, exponent, kept)
}

/// A unit of the last of so many `digits`, as a share of the number.
fn relative_unit(number: f64, exponent: i32, digits: i32) -> f64 {
    10_f64.powf(f64::from(exponent + 1 - digits) - number.abs().log10())
}

/// The digits and the exponent of a finite number's shortest decimal form.
fn decimal(number: f64) -> (i32, i32) {
    let text = format!("{number:e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    (mantissa.bytes().filter(u8::is_ascii_digit).count() as i32, exponent.parse().unwrap_or(0))
}
