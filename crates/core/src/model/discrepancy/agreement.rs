//! How well hints agree with the truth, from −1 to 1.

use super::{Discrepancy, Form, Pair, Shift, less};
use crate::math::concordance;
use crate::math::linalg::add_scaled;
use crate::problem::Curve;

/// From so many pairs on, corrected hints may count, if they leave this share of the squared error
/// that a model without them has.
const FEWEST_CORRECTED: usize = 5;
const WORTHWHILE: f64 = 0.5;

/// How well the hints as they are rank quantity `k`, and by how many pairs.
pub(crate) fn agreement(pairs: &[Pair], k: usize) -> (Option<f64>, usize) {
    let both = |own: &Pair| Some([own.hint.quantity(k)?, own.truth.quantity(k)?]);
    let values: Vec<[f64; 2]> = pairs.iter().filter_map(both).collect();
    (concordance(&values), values.len())
}

impl Discrepancy {
    /// The same once a smooth error is allowed for, where it was fitted to the first of these `pairs`.
    pub(crate) fn agreement(&self, pairs: &[Pair], k: usize) -> Option<f64> {
        let (plain, shift) = (agreement(pairs, k).0, self.shifts.get(k)?.as_ref()?);
        if let Form::Curve(Curve::Residuals { .. }) = shift.form {
            return shift.alignment();
        }
        let corrected = || {
            let fitted =
                pairs.get(..shift.sites.len()).filter(|own| own.len() >= FEWEST_CORRECTED)?;
            let blind: Vec<Pair> =
                fitted.iter().map(|own| Pair { hint: fitted[0].hint, ..*own }).collect();
            let (with, without) = (shift.left_out(), Shift::fit(k, &blind, &[])?.left_out());
            let error = |all: &[[f64; 2]]| {
                all.iter().map(|[guess, truth]| (guess - truth).powi(2)).sum::<f64>()
            };
            concordance(&with).filter(|_| error(&with) < WORTHWHILE * error(&without))
        };
        plain.map(|plain| corrected().map_or(plain, |own| own.max(plain)))
    }
}

impl Shift {
    /// The truth's change at a pair, from the first.
    fn true_change(&self, pair: usize) -> Vec<f64> {
        let mut change = self.changes[pair].clone();
        add_scaled(&mut change, 1.0, &self.differences[pair]);
        change
    }

    /// For each pair, its guess from the others and its truth (Rasmussen and Williams 2006, equation 5.12).
    fn left_out(&self) -> Vec<[f64; 2]> {
        let precision = self.factor.inverse_square();
        let both = |i: usize| {
            let mut truth = self.true_change(i);
            [&self.origin, &self.offset]
                .into_iter()
                .for_each(|own| add_scaled(&mut truth, 1.0, own));
            let mut guess = truth.clone();
            for (j, own) in self.differences.iter().enumerate() {
                add_scaled(&mut guess, -precision[(i, j)] / precision[(i, i)], own);
            }
            [guess, truth].map(|own| own.into_iter().fold(f64::MIN, f64::max))
        };
        (0..self.sites.len()).map(both).collect()
    }

    /// The mean cosine between the changes of the two curves from one pair to the next. An offset
    /// reorders their sums of squares, but does no harm.
    fn alignment(&self) -> Option<f64> {
        let (mut sum, mut weights) = (0.0, 0.0);
        for pair in 1..self.sites.len() {
            let hinted = less(self.changes[pair].clone(), &self.changes[pair - 1]);
            let truly = less(self.true_change(pair), &self.true_change(pair - 1));
            let [hinted_size, size] =
                [&hinted, &truly].map(|own| self.form.product(own, own).sqrt());
            let cosine =
                self.form.product(&hinted, &truly) / (hinted_size * size).max(f64::MIN_POSITIVE);
            (sum, weights) = (sum + size.sqrt() * cosine, weights + size.sqrt());
        }
        Some(sum / weights).filter(|own| own.is_finite()).map(|own| own.clamp(-1.0, 1.0))
    }
}
