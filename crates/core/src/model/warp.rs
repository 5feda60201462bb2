//! Increasing maps from results to what a process is fitted to, so that their scale and skew,
//! outliers and penalties do no harm.

use serde::{Deserialize, Serialize};

/// Where the lowest value is put before a steep power, the median being one higher.
const OFFSET: f64 = 0.15;
/// A value is a penalty if it is so many times farther above the lowest than the next below it.
const CLIFF: f64 = 1e3;

/// The share of a guess's doubt that counts as noise. Nearby guesses err alike, so their differences
/// say more than their doubts do.
const HEEDED_DOUBT: f64 = 0.6;
/// That noise is at most this share of its lag, since its run was stopped for being behind.
const MOST_DOUBT: f64 = 0.5;

/// Values with mean zero and deviation one.
pub(crate) struct Warped {
    pub(super) values: Vec<f64>,
    /// The logarithm of the map's Jacobian, without which two warps' likelihoods cannot be compared.
    pub(super) log_stretch: f64,
    pub(super) power: Option<Power>,
    /// The standard deviation of each value, or none if all are exact.
    pub(super) doubts: Vec<f64>,
    /// For each of the last values, which are flanks, the place of the result that it shares its noise with.
    pub(super) flanking: Vec<usize>,
}

/// A Box-Cox transformation. It takes `lowest` to `offset`, and `lowest` + 2 `unit` one higher,
/// before it raises them to its power.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Power {
    exponent: f64,
    offset: f64,
    lowest: f64,
    unit: f64,
    /// Of the raised values.
    mean: f64,
    deviation: f64,
}

impl Warped {
    pub(super) fn plain(values: Vec<f64>) -> Self {
        Self { values, log_stretch: 0.0, power: None, doubts: Vec::new(), flanking: Vec::new() }
    }

    /// Adds the `value` of a flank of the result at some place, which has its `own`.
    pub(super) fn add_flank(&mut self, of: usize, own: f64, value: f64) {
        let Some(power) = self.power else { return };
        let slope = power.slope(own);
        self.values.push(self.values[of] + slope * (value - own));
        self.log_stretch += (2.0 * power.unit * slope).ln();
        self.flanking.push(of);
    }
}

impl Power {
    fn slope(&self, value: f64) -> f64 {
        let shifted = self.offset + (excess(value, self.lowest) / self.unit).max(0.0);
        shifted.powf(self.exponent - 1.0) / (2.0 * self.unit * self.deviation)
    }

    pub(super) fn shape(&self) -> [f64; 2] {
        [self.exponent, self.offset]
    }

    /// A value, warped. Below the lowest value it goes on in a straight line.
    pub(crate) fn apply(&self, value: f64) -> f64 {
        let Self { exponent, offset, lowest, unit, mean, deviation } = *self;
        let above = excess(value, lowest) / unit;
        let below = above.min(0.0) * offset.powf(exponent - 1.0);
        (raise(offset + above.max(0.0), exponent) + below - mean) / deviation
    }

    /// The value that a warped one stands for, and the slope there. Below the lowest value it goes
    /// on in a straight line.
    pub(super) fn undo(&self, warped: f64) -> (f64, f64) {
        let Self { exponent, offset, lowest, unit, mean, deviation } = *self;
        let (raised, least) = (mean + deviation * warped, raise(offset, exponent));
        // A negative power has no inverse from zero up.
        let within = raised.max(least).min(if exponent < 0.0 { -1e-9 } else { f64::INFINITY });
        let shifted =
            if exponent == 0.0 { within.exp() } else { (exponent * within).powf(exponent.recip()) };
        let slope = shifted.powf(1.0 - exponent);
        let above = shifted - offset + slope * (raised - within);
        (lowest + 2.0 * unit * above, 2.0 * unit * slope * deviation)
    }
}

fn raise(value: f64, exponent: f64) -> f64 {
    if exponent == 0.0 { value.ln() } else { value.powf(exponent) / exponent }
}

fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    sorted
}

/// Halving first keeps the difference of any two doubles finite.
pub(super) fn excess(value: f64, lowest: f64) -> f64 {
    value / 2.0 - lowest / 2.0
}

/// The values as they are, and under Box-Cox transformations that weigh high ones less and less.
pub(crate) fn by_powers(values: &[f64]) -> Vec<Warped> {
    let powers = [(1.0, 1.0), (2.0, OFFSET), (0.5, OFFSET), (0.0, OFFSET), (0.0, 1.0), (-1.0, 1.0)];
    box_cox(values, &powers)
}

/// The same for values that are only known within these `doubts`.
pub(crate) fn by_powers_within(values: &[f64], doubts: &[f64]) -> Vec<Warped> {
    let mut warps = by_powers(values);
    for warp in warps.iter_mut().filter(|_| doubts.iter().any(|&doubt| doubt > 0.0)) {
        let Some(power) = warp.power else { continue };
        let warped = |(&value, &doubt): (&f64, &f64)| {
            let doubt = (HEEDED_DOUBT * doubt).min(MOST_DOUBT * (value - power.lowest));
            (power.apply(value + doubt) - power.apply(value - doubt)) / 2.0
        };
        warp.doubts = values.iter().zip(doubts).map(warped).collect();
    }
    warps
}

/// Those of them that still tell high values apart, for a model that is read in the values' own units.
pub(super) fn by_mild_powers(values: &[f64]) -> Vec<Warped> {
    box_cox(values, &[(1.0, 1.0), (0.5, OFFSET), (0.0, 1.0)])
}

/// One transformation for each exponent and offset.
fn box_cox(values: &[f64], powers: &[(f64, f64)]) -> Vec<Warped> {
    let sorted = distinct(values.iter().copied());
    let Some(&median) = sorted.get(sorted.len() / 2) else { return Vec::new() };
    let (lowest, count) = (sorted[0], values.len() as f64);
    let unit = excess(median, lowest);
    let warp = |(exponent, offset): (f64, f64)| {
        let shifted = values.iter().map(|&value| excess(value, lowest) / unit + offset);
        let log_stretch = (exponent - 1.0) * shifted.clone().map(f64::ln).sum::<f64>();
        let mut values: Vec<f64> = shifted.map(|value| raise(value, exponent)).collect();
        let mean = values.iter().sum::<f64>() / count;
        let deviation =
            (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
        values.iter_mut().for_each(|value| *value = (*value - mean) / deviation);
        Warped {
            values,
            log_stretch: log_stretch - count * deviation.ln(),
            power: Some(Power { exponent, offset, lowest, unit, mean, deviation }),
            doubts: Vec::new(),
            flanking: Vec::new(),
        }
    };
    powers.iter().copied().map(warp).collect()
}

/// The value above which results lie so far beyond the rest that they can only be penalties.
pub(crate) fn far_above(values: impl Iterator<Item = f64>) -> f64 {
    let sorted = distinct(values);
    let is_cliff = |pair: &&[f64]| excess(pair[1], sorted[0]) > CLIFF * excess(pair[0], sorted[0]);
    sorted[(sorted.len() / 2).max(1).min(sorted.len())..]
        .windows(2)
        .find(is_cliff)
        .map_or(f64::INFINITY, |pair| pair[0])
}

/// The values, where failures and penalties count as the worst of the others.
pub(crate) fn with_penalties_capped(values: &[Option<f64>]) -> Vec<f64> {
    let known = || values.iter().flatten().copied();
    let ceiling = far_above(known());
    let worst = known().filter(|&value| value <= ceiling).fold(f64::MIN, f64::max);
    values.iter().map(|value| value.unwrap_or(worst).min(worst)).collect()
}

/// A map that leaves values as they are within some `reach` of a `level`, and takes the logarithm of
/// what lies beyond. So near that level the mean of noisy values stays their mean, as it would under
/// no power.
#[derive(Clone, Copy)]
pub(super) struct Softening {
    pub(super) level: f64,
    pub(super) reach: f64,
}

impl Softening {
    pub(super) const NONE: Self = Self { level: 0.0, reach: f64::INFINITY };

    pub(super) fn apply(self, value: f64) -> f64 {
        self.beyond(value, f64::ln_1p)
    }

    pub(super) fn undo(self, softened: f64) -> f64 {
        self.beyond(softened, f64::exp_m1).clamp(f64::MIN, f64::MAX)
    }

    fn beyond(self, value: f64, map: fn(f64) -> f64) -> f64 {
        let (Self { level, reach }, apart) = (self, 2.0 * excess(value, self.level));
        match apart.abs() / reach - 1.0 {
            more if more > 0.0 => level + reach.copysign(apart) * (1.0 + map(more.min(f64::MAX))),
            _ => value,
        }
    }
}

/// The values with their signs, in units of their median size, and the large ones by their logarithm.
pub(super) fn around_zero(values: Vec<f64>) -> Vec<f64> {
    let sizes = distinct(values.iter().map(|value| value.abs()));
    let unit = sizes.get(sizes.len() / 2).copied().filter(|unit| unit.is_normal()).unwrap_or(1.0);
    values.into_iter().map(|value| (value / unit).asinh()).collect()
}
