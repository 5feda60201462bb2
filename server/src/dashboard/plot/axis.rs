//! Axes: a range, a scale and labels. Plotters chooses the ticks, on a range brought near one,
//! since its own search never ends on one that is very narrow or not finite.

use std::f64::consts::LN_10;
use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use plotters::coord::types::{RangedCoordf64, RangedCoordi32};

use crate::dashboard::format;
use crate::dashboard::stats::{extent, quantiles};

/// Magnitudes beyond this are drawn at the edge, so that no difference overflows.
const HUGE: f64 = 1e300;
const TINY: f64 = 1e-280;
/// The ratio of its ends from which an axis gains by being logarithmic.
const WIDE: f64 = 100.0;

#[derive(Clone)]
pub(in crate::dashboard) struct Axis {
    /// Its ends, as they are placed on its scale.
    low: f64,
    high: f64,
    scale: Scale,
}

#[derive(Clone)]
enum Scale {
    Linear,
    Whole,
    Log,
    /// Logarithmic on both sides of zero, and linear within this unit of it.
    Signed(f64),
    Seconds,
    Percent,
    /// A name at each whole number.
    Names(Vec<String>),
}

/// An axis with its ticks chosen, as plotters takes it.
#[derive(Clone)]
pub(super) struct Ticked {
    range: Range<f64>,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Axis {
    fn new(low: f64, high: f64, scale: Scale) -> Self {
        let (low, high) = (low.clamp(-HUGE, HUGE), high.clamp(-HUGE, HUGE));
        let size = low.abs().max(high.abs());
        let room = match high - low {
            ..TINY => {
                if size < TINY {
                    1.0
                } else {
                    size / 10.0
                }
            }
            span => (size * 1e-9 - span).max(0.0),
        };
        Self { low: low - room, high: high + room, scale }
    }

    pub(in crate::dashboard) fn linear(low: f64, high: f64) -> Self {
        Self::new(low, high, Scale::Linear)
    }

    pub(in crate::dashboard) fn whole(low: f64, high: f64) -> Self {
        Self::new(low, high.max(low + 1.0), Scale::Whole)
    }

    pub(in crate::dashboard) fn seconds(low: f64, high: f64) -> Self {
        Self::new(low, high.max(low + 1e-3), Scale::Seconds)
    }

    pub(in crate::dashboard) fn percent() -> Self {
        Self::new(0.0, 1.0, Scale::Percent)
    }

    /// The first name is at zero, the second at one, and so on.
    pub(in crate::dashboard) fn names(names: Vec<String>) -> Self {
        Self::new(-0.5, names.len() as f64 - 0.5, Scale::Names(names))
    }

    /// Like [`names`](Self::names), from the top down.
    pub(in crate::dashboard) fn rows(names: Vec<String>) -> Self {
        let Self { low, high, scale } = Self::names(names);
        Self { low: high, high: low, scale }
    }

    /// Logarithmic, unless the range is too narrow to hold two powers of ten.
    pub(in crate::dashboard) fn log(low: f64, high: f64) -> Self {
        if low > 0.0 && high.log10().floor() > low.log10().ceil() {
            Self::new(low.log10(), high.log10(), Scale::Log)
        } else {
            Self::linear(low, high)
        }
    }

    /// For values that span decades and may have either sign.
    pub(in crate::dashboard) fn signed_log(low: f64, high: f64, unit: f64) -> Self {
        Self::new((low / unit).asinh(), (high / unit).asinh(), Scale::Signed(unit))
    }

    /// An axis for an objective's values, which often span many powers of ten, or include a few
    /// penalties that would flatten all the rest.
    pub(in crate::dashboard) fn for_values(values: &[f64], maximize: bool) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let Some([least, low, high, most]) = quantiles(finite(), [0.0, 0.05, 0.95, 1.0]) else {
            return Self::linear(0.0, 1.0);
        };
        let smallest = extent(finite().filter(|&value| value > 0.0)).map(|[smallest, _]| smallest);
        let is_log = !maximize && least >= 0.0 && smallest.is_some_and(|it| most / it > WIDE);
        let axis = match smallest {
            Some(smallest) if is_log => {
                Self::log(smallest, most.min(high.max(smallest * WIDE) * 1e4))
            }
            _ if maximize && most > low => Self::linear(least.max(low - 4.0 * (most - low)), most),
            _ if !maximize && high > least => {
                Self::linear(least, most.min(high + 4.0 * (high - least)))
            }
            _ => Self::linear(least, most),
        };
        axis.padded()
    }

    /// With room at both ends for what is drawn there.
    pub(in crate::dashboard) fn padded(self) -> Self {
        let room = (self.high - self.low) * 0.04;
        Self { low: self.low - room, high: self.high + room, ..self }
    }

    pub(in crate::dashboard) fn is_log(&self) -> bool {
        matches!(self.scale, Scale::Log)
    }

    /// Where a value is drawn. One beyond the axis, as a zero is on a logarithmic one, is at its end.
    pub(super) fn place(&self, value: f64) -> f64 {
        let scaled = match self.scale {
            Scale::Log => value.log10(),
            Scale::Signed(unit) => (value / unit).asinh(),
            _ => value,
        };
        scaled.max(self.low.min(self.high)).min(self.high.max(self.low))
    }

    pub(super) fn ticked(&self, most: usize) -> Ticked {
        let (low, high) = (self.low, self.high);
        let whole = || {
            let ticks = round_numbers(low, high, most).into_iter();
            ticks.filter(|tick| (tick - tick.round()).abs() < 1e-6).map(f64::round)
        };
        let ticks = match &self.scale {
            Scale::Linear => labelled(&round_numbers(low, high, most)),
            Scale::Whole => whole().map(|tick| (tick, short_count(tick))).collect(),
            Scale::Percent => [0.0, 0.5, 1.0].map(|tick| (tick, format::percent(tick))).into(),
            Scale::Log => {
                let powers = RangedCoordi32::from(low.ceil() as i32..high.floor() as i32);
                let ticks = powers.key_points(most).into_iter();
                ticks.map(|power| (power.into(), power_of_ten(power))).collect()
            }
            &Scale::Signed(unit) => {
                let farthest = unit.log10() + low.abs().max(high.abs()) / LN_10;
                let powers = unit.log10().ceil() as i32..=farthest.ceil() as i32;
                let tick = |power: i32| ((10_f64.powi(power) / unit).asinh(), power_of_ten(power));
                let below =
                    powers.clone().rev().map(tick).map(|(at, label)| (-at, format!("-{label}")));
                let all = below.chain([(0.0, "0".to_owned())]).chain(powers.map(tick));
                let all: Vec<_> = all.filter(|(at, _)| (low..=high).contains(at)).collect();
                let step = all.len().div_ceil(most).max(1);
                let zero = all.iter().position(|(at, _)| *at == 0.0).unwrap_or(0);
                all.into_iter().skip(zero % step).step_by(step).collect()
            }
            Scale::Seconds => {
                let units = [(86_400.0, "d"), (3600.0, "h"), (60.0, "min")].into_iter();
                let mut fitting =
                    units.filter(|(unit, _)| high - low >= 3.0 * unit || low >= 20.0 * unit);
                let (unit, name) = fitting.next().unwrap_or((1.0, "s"));
                let ticks = labelled(&round_numbers(low / unit, high / unit, most)).into_iter();
                ticks.map(|(tick, label)| (tick * unit, format!("{label} {name}"))).collect()
            }
            Scale::Names(names) => {
                let named = names.iter().enumerate().step_by(names.len().div_ceil(most).max(1));
                named.map(|(index, name)| (index as f64, name.clone())).collect()
            }
        };
        Ticked { range: low..high, ticks }
    }

    /// How many ticks fit a length in pixels.
    pub(super) fn room(&self, pixels: u32, is_vertical: bool) -> usize {
        let each = match &self.scale {
            Scale::Names(_) if is_vertical => 13,
            Scale::Names(names) => {
                8 + 6 * names.iter().map(|name| name.chars().count() as u32).max().unwrap_or(0)
            }
            _ if is_vertical => 26,
            _ => 52,
        };
        (pixels / each).clamp(2, if self.has_names() { 200 } else { 10 }) as usize
    }

    pub(super) fn has_names(&self) -> bool {
        matches!(self.scale, Scale::Names(_))
    }
}

fn power_of_ten(power: i32) -> String {
    match power {
        -3..=4 => 10_f64.powi(power).to_string(),
        _ => format!("1e{power}"),
    }
}

fn round_numbers(low: f64, high: f64, most: usize) -> Vec<f64> {
    let unit = 10_f64.powf((high - low).log10().floor() - 1.0);
    let base = (low / unit / 100.0).floor() * 100.0;
    let near_one = RangedCoordf64::from(low / unit - base..high / unit - base);
    near_one.key_points(most).into_iter().map(|tick| (tick + base) * unit).collect()
}

/// With as many digits as tell one tick from the next.
fn labelled(ticks: &[f64]) -> Vec<(f64, String)> {
    let step = ticks.get(1).map_or(0.0, |second| second - ticks[0]);
    let label = |tick: f64| match tick.abs() / step {
        ..0.01 => "0".to_owned(),
        steps => format::number(tick, if step > 0.0 { steps.log10() as usize + 2 } else { 12 }),
    };
    ticks.iter().map(|&tick| (tick, label(tick))).collect()
}

fn short_count(count: f64) -> String {
    match count.abs() {
        1e6..1e9 if count % 1e4 == 0.0 => format!("{}M", count / 1e6),
        1e3..1e6 if count % 1e3 == 0.0 => format!("{}k", count / 1e3),
        _ => format::number(count, 16),
    }
}

impl Ticked {
    pub(super) fn label(&self, at: f64) -> String {
        let found = self.ticks.iter().find(|(tick, _)| *tick == at);
        found.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

impl Ranged for Ticked {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range.clone()).map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().map(|(tick, _)| *tick);
        ticks.filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}
