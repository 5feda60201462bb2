//! The noise of a Gaussian process's data: what runs under one seed have in common, and what each
//! has by itself, which differs from place to place.
//!
//! The shared part is a seed's offset, its tilt and its ripples (Pearce, Poloczek and Branke 2022).

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::window::Window;
use crate::model::fit::Rprop;
use crate::model::{GaussianProcess, Prior};

const LIMITS: RangeInclusive<f64> = 1e-10..=1e8;
/// Of each variance in [`Noise`], where that of the Matérn kernel is one.
const PRIORS: [Prior; 4] = [
    Prior { median: 0.05, log_deviation: 3.0 },
    Prior { median: 0.3, log_deviation: 3.0 },
    Prior { median: 0.1, log_deviation: 2.0 },
    Prior { median: 0.03, log_deviation: 2.0 },
];
/// A datum that lies farther than so many deviations from what the others predict is an outlier.
const OUTLYING: f64 = 3.0;
/// In the loudness of a place, the usual one counts as so many data, and repeats for at most so many.
const USUAL_WEIGHT: f64 = 2.0;
const MOST_REPEAT_WEIGHT: f64 = 10.0;
/// The most that a step divides a loudness by.
const MOST_QUIETING: f64 = 3.0;
/// The noise of a datum that lacks its value.
const BLANK: f64 = 1e9;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Noise {
    /// Those of a run's own noise, and of a seed's offset, tilt and ripples.
    variances: [Rprop; 4],
    /// By a datum's key.
    loudness: BTreeMap<u64, Loudness>,
}

/// What a datum's own variance is multiplied by: for its place, and for being an outlier.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Loudness {
    place: f64,
    outlier: f64,
}

/// The noise of the data in one window.
#[derive(Clone)]
pub(super) struct NoiseLevels {
    own: f64,
    /// A seed's offset, tilt and ripples. They are zero until the data can tell them from the signal.
    shared: [f64; 3],
    loudness: Vec<Loudness>,
}

impl Default for Noise {
    fn default() -> Self {
        Self { variances: PRIORS.map(|prior| Rprop::at(prior.median)), loudness: BTreeMap::new() }
    }
}

impl Noise {
    pub(super) fn levels(&self, window: &Window) -> NoiseLevels {
        let known = |i: usize| self.loudness.get(&window.data[i].key).copied();
        let loudness = |i: usize| {
            let place =
                window.neighbours[i].iter().find_map(|&j| known(j)).map_or(1.0, |own| own.place);
            known(i).unwrap_or(Loudness { place, outlier: 1.0 })
        };
        let shared =
            [1, 2, 3].map(|k| if window.shows[k - 1] { self.variances[k].value } else { 0.0 });
        let loudness = (0..window.data.len()).map(loudness).collect();
        NoiseLevels { own: self.variances[0].value, shared, loudness }
    }

    /// One step of the fit, from a `process` that has these `levels`, and its `precision`. Where a
    /// datum is the mean of repeats, `spreads` has their variance.
    pub(super) fn climb(
        &mut self,
        levels: &NoiseLevels,
        (process, precision): (&GaussianProcess, &DMatrix<f64>),
        window: &Window,
        spreads: &[Option<f64>],
        has_outliers: bool,
    ) {
        let (weights, count) = (&process.weights, window.data.len());
        // Rasmussen and Williams 2006, equation 5.9.
        let slope = |i: usize, j: usize| {
            (precision[(i, j)] - weights[i] * weights[j] / process.variance) / 2.0
        };
        let mut slopes =
            [(0..count).map(|i| slope(i, i) * levels.own_at(i, window)).sum(), 0.0, 0.0, 0.0];
        for &(i, j, shapes) in &window.pairs {
            let both = if i == j { 1.0 } else { 2.0 };
            (0..3).for_each(|k| slopes[k + 1] += both * slope(i, j) * shapes[k] * levels.shared[k]);
        }
        for (k, (own, prior)) in self.variances.iter_mut().zip(PRIORS).enumerate() {
            if k == 0 || window.shows[k - 1] {
                own.climb(slopes[k], prior, LIMITS);
            }
        }

        // Each datum's left-out error (equation 5.12) says how loud it is, the more so the greater
        // the share of its own noise in that error's variance.
        let square = |i: usize| weights[i].powi(2) / (precision[(i, i)] * process.variance);
        let evidence = |i: usize| {
            let (place, share) =
                (levels.loudness[i].place, levels.own_at(i, window) * precision[(i, i)]);
            let seen = place * square(i).min(OUTLYING.powi(2));
            let repeats =
                spreads[i].map_or(0.0, |_| (window.data[i].runs - 1.0).min(MOST_REPEAT_WEIGHT));
            let spread = spreads[i].unwrap_or(0.0) / (process.variance * levels.own);
            let spread = spread.min(OUTLYING.powi(2) * place);
            [share * seen + repeats * spread, share + repeats]
        };
        let evidence: Vec<[f64; 2]> = (0..count).map(evidence).collect();
        let loudness = |i: usize| {
            let near = window.neighbours[i].iter().map(|&j| evidence[j]);
            let [sum, weight] = near.fold([0.0; 2], |all, own| [all[0] + own[0], all[1] + own[1]]);
            // Places may differ by powers of ten, so it is the logarithm that is drawn to the usual one.
            let found = (sum / weight).powf(weight / (weight + USUAL_WEIGHT));
            let Loudness { place, outlier } = levels.loudness[i];
            let outlier = if has_outliers {
                (outlier * square(i) / OUTLYING.powi(2)).clamp(1.0, BLANK)
            } else {
                1.0
            };
            (
                window.data[i].key,
                Loudness { place: found.max(place / MOST_QUIETING).min(BLANK), outlier },
            )
        };
        self.loudness = (0..count).map(loudness).collect();
    }
}

impl NoiseLevels {
    fn own_at(&self, datum: usize, window: &Window) -> f64 {
        let Loudness { place, outlier } = self.loudness[datum];
        self.own * place * outlier / window.data[datum].runs
    }

    /// The covariance of the noise of data with these `values`, of which those that are NaN say nothing.
    pub(super) fn covariance(&self, window: &Window, values: &[f64]) -> DMatrix<f64> {
        let own = |i: usize, _| if values[i].is_nan() { BLANK } else { self.own_at(i, window) };
        let mut covariance = DMatrix::from_diagonal(&DVector::from_fn(values.len(), own));
        for &(i, j, shapes) in &window.pairs {
            covariance[(i, j)] += shapes.iter().zip(self.shared).map(|(a, b)| a * b).sum::<f64>();
            covariance[(j, i)] = covariance[(i, j)];
        }
        covariance
    }

    /// The variance of one run's own noise, beside this datum.
    pub(super) fn own_beside(&self, datum: usize) -> f64 {
        self.own * self.loudness[datum].place
    }

    /// What one seed adds to the variance of a difference over this distance.
    pub(super) fn shared_over(&self, distance: f64) -> f64 {
        self.shared[1] * distance * distance - 2.0 * self.shared[2] * (-distance).exp_m1()
    }

    /// What it adds to the variance of a run at the centre.
    pub(super) fn shared_at_centre(&self) -> f64 {
        self.shared[0] + self.shared[2]
    }
}
