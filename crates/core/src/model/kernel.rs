//! How alike two points are: a learned metric, and a kernel over it.

use std::f64::consts::{LN_2, LOG2_E};

use serde::{Deserialize, Serialize};

use crate::math::Stretch;
use crate::math::linalg::{add_scaled, dot, scale, squared_distance, vectorized};
use crate::space::{Arrangement, Cube, Ordering, Site};

/// Squared distance is ‖WΔx‖², plus the square of each label's gap where two labels differ. Each way
/// in which two orderings differ adds that difference, times the square of a gap of its own.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Metric {
    /// W.
    pub(crate) numbers: Stretch,
    /// Those of the labels, then those of each ordering.
    pub(crate) gaps: Vec<f64>,
    pub(super) orderings: Vec<Ordering>,
}

/// A site as a kernel sees it, from the centre of a model.
#[derive(Clone)]
pub(crate) struct Features {
    /// WΔx.
    pub(super) offset: Vec<f64>,
    /// The length under the metric of each number's own change, with its sign.
    pub(super) along: Vec<f64>,
    pub(super) labels: Vec<u32>,
    pub(super) arrangements: Vec<Arrangement>,
    /// The squared distance from the centre.
    pub(crate) square: f64,
}

/// A Matérn 5/2 kernel, plus a constant and a quadratic one. So a model is a parabola where the
/// data allow it, and bends where they do not.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Kernel {
    /// The Matérn kernel's length.
    pub(super) length: f64,
    /// The weight of the quadratic kernel.
    pub(super) quadratic: f64,
    /// The variance of what the model should not follow: noise, and ripples too fine for the data.
    pub(super) noise: f64,
    /// The weight of a bowl that is round under the metric.
    pub(super) bowl: f64,
    /// The weight of a parabola along each number. In d dimensions it has 2d + 1 terms, which few
    /// data can fix, where a full quadratic has about d²/2.
    pub(super) axes: f64,
    /// The noise grows steeply away from the centre, so that far data cannot bend the model there.
    pub(super) local: bool,
}

/// Something for each parameter of a [`Kernel`].
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Each<T> {
    pub(crate) length: T,
    pub(crate) quadratic: T,
    pub(crate) noise: T,
    pub(crate) bowl: T,
    pub(crate) axes: T,
}

impl<T> Each<T> {
    pub(super) fn in_order(self) -> [T; 5] {
        [self.length, self.quadratic, self.noise, self.bowl, self.axes]
    }

    pub(super) fn from_order([length, quadratic, noise, bowl, axes]: [T; 5]) -> Self {
        Self { length, quadratic, noise, bowl, axes }
    }
}

impl Metric {
    /// One that stretches each number, then each gap, by its own factor.
    pub(crate) fn diagonal(factors: &[f64], numbers: usize, orderings: &[Ordering]) -> Self {
        let (numbers, labels) = factors.split_at(numbers);
        Self {
            numbers: Stretch::along_axes(numbers),
            gaps: labels.iter().map(|factor| factor / 2.0).collect(),
            orderings: orderings.to_vec(),
        }
    }

    /// One that takes a cube's coordinates as they are.
    pub(super) fn round(cube: &Cube) -> Self {
        let count = cube.walls.len() + cube.counts.len() + Ordering::ASPECTS * cube.orderings.len();
        Self::diagonal(&vec![1.0; count], cube.walls.len(), &cube.orderings)
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        self.numbers.scale(factor);
        scale(&mut self.gaps, factor);
    }

    pub(crate) fn features(&self, site: &Site, centre: &Site) -> Features {
        let mut along: Vec<f64> = site.x.iter().zip(&centre.x).map(|(x, from)| x - from).collect();
        let offset = self.numbers.times(&along);
        let (labels, arrangements) = self.split(&site.labels);
        let square = dot(&offset, &offset) + self.apart((labels, &arrangements), &centre.labels);
        along.iter_mut().zip(self.numbers.lengths()).for_each(|(own, unit)| *own *= unit);
        Features { offset, along, labels: labels.to_vec(), arrangements, square }
    }

    /// The squared distance.
    pub(crate) fn between(&self, a: &Features, b: &Features) -> f64 {
        let numbers = squared_distance(&a.offset, &b.offset);
        numbers
            + self.between_plain(&a.labels, &b.labels)
            + self.between_arrangements(&a.arrangements, &b.arrangements)
    }

    /// The part of that which all the labels of two sites make.
    pub(crate) fn between_labels(&self, a: &[u32], b: &[u32]) -> f64 {
        let (labels, arrangements) = self.split(a);
        self.apart((labels, &arrangements), b)
    }

    /// The labels that are in no ordering, and the orderings.
    pub(super) fn split<'a>(&self, labels: &'a [u32]) -> (&'a [u32], Vec<Arrangement>) {
        let plain = self.orderings.first().map_or(labels.len(), |own| own.first);
        (&labels[..plain], self.orderings.iter().map(|own| own.arrange(labels)).collect())
    }

    fn apart(&self, (labels, arrangements): (&[u32], &[Arrangement]), other: &[u32]) -> f64 {
        let (others, other_arrangements) = self.split(other);
        self.between_plain(labels, others)
            + self.between_arrangements(arrangements, &other_arrangements)
    }

    #[inline(always)]
    fn between_arrangements(&self, a: &[Arrangement], b: &[Arrangement]) -> f64 {
        let (mut sum, first) = (0.0, self.gaps.len() - Ordering::ASPECTS * a.len());
        for ((a, b), gaps) in
            a.iter().zip(b).zip(self.gaps[first..].chunks_exact(Ordering::ASPECTS))
        {
            for (difference, gap) in a.differences(b).into_iter().zip(gaps) {
                sum += gap * gap * difference;
            }
        }
        sum
    }

    fn between_plain(&self, a: &[u32], b: &[u32]) -> f64 {
        a.iter()
            .zip(b)
            .zip(&self.gaps)
            .map(|((a, b), gap)| if a == b { 0.0 } else { gap * gap })
            .sum()
    }
}

/// Features by variable, so that loops over the data vectorize.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Data {
    pub(super) offsets: Vec<Vec<f64>>,
    /// The squares of `along`.
    pub(super) parabolas: Vec<Vec<f64>>,
    pub(super) labels: Vec<Vec<u32>>,
    /// These are by datum.
    pub(super) arrangements: Vec<Vec<Arrangement>>,
    pub(super) squares: Vec<f64>,
}

/// A kernel's values between one point and each of some data, and what its derivatives need.
#[derive(Clone)]
pub(super) struct Covariances {
    pub(super) values: Vec<f64>,
    /// The inner products of the parabolas.
    pub(super) axial: Vec<f64>,
    /// Squared.
    pub(super) distances: Vec<f64>,
    /// The Matérn term's derivatives by the squared distance.
    pub(super) by_distance: Vec<f64>,
    /// The quadratic term's derivatives by the inner product.
    pub(super) by_product: Vec<f64>,
}

impl Data {
    pub(super) fn push(&mut self, features: &Features) {
        self.offsets.resize(features.offset.len(), Vec::new());
        self.parabolas.resize(features.along.len(), Vec::new());
        self.labels.resize(features.labels.len(), Vec::new());
        self.offsets.iter_mut().zip(&features.offset).for_each(|(all, &own)| all.push(own));
        self.parabolas.iter_mut().zip(&features.along).for_each(|(all, own)| all.push(own * own));
        self.labels.iter_mut().zip(&features.labels).for_each(|(all, &own)| all.push(own));
        self.arrangements.push(features.arrangements.clone());
        self.squares.push(features.square);
    }
}

impl Kernel {
    /// With the data from the `first` on (Rasmussen and Williams 2006, equation 4.17).
    pub(super) fn covariances(
        &self,
        metric: &Metric,
        point: &Features,
        data: &Data,
        first: usize,
    ) -> Covariances {
        let squares = &data.squares[first..];
        let [mut values, mut axial, mut distances, mut by_distance, mut by_product] =
            [(); 5].map(|()| vec![0.0; squares.len()]);
        let Self { quadratic, bowl, axes, .. } = *self;
        let steepness = 5.0 / (self.length * self.length);
        vectorized(
            #[inline(always)]
            || {
                for (all, own) in data.offsets.iter().zip(&point.offset) {
                    for (distance, other) in distances.iter_mut().zip(&all[first..]) {
                        *distance += (own - other) * (own - other);
                    }
                }
                for ((all, own), gap) in data.labels.iter().zip(&point.labels).zip(&metric.gaps) {
                    for (distance, other) in distances.iter_mut().zip(&all[first..]) {
                        *distance += if own == other { 0.0 } else { gap * gap };
                    }
                }
                if !point.arrangements.is_empty() {
                    for (distance, other) in distances.iter_mut().zip(&data.arrangements[first..]) {
                        *distance += metric.between_arrangements(&point.arrangements, other);
                    }
                }
                for (all, own) in data.parabolas.iter().zip(&point.along) {
                    add_scaled(&mut axial, own * own, &all[first..]);
                }
                add_scaled(&mut values, axes, &axial);
                let results = values.iter_mut().zip(&mut by_distance).zip(&mut by_product);
                for (((value, by_distance), by_product), (distance, square)) in
                    results.zip(distances.iter().zip(squares))
                {
                    let r = (steepness * distance).sqrt();
                    let (decay, linear) =
                        (decay(r), 1.0 + (point.square + square - distance) / 2.0);
                    *value += (1.0 + r + r * r / 3.0) * decay
                        + 1.0
                        + quadratic * linear * linear
                        + bowl * (point.square * square + linear)
                        + axes * linear;
                    *by_distance = -steepness / 6.0 * (1.0 + r) * decay;
                    *by_product = 2.0 * quadratic * linear + bowl + axes;
                }
            },
        );
        Covariances { values, axial, distances, by_distance, by_product }
    }

    /// The covariance of a point with itself, and its derivative by the point's `square`.
    pub(super) fn variance(&self, point: &Features) -> (f64, f64) {
        let (square, Self { quadratic, bowl, axes, .. }) = (point.square, *self);
        let (linear, axial) = (1.0 + square, point.along.iter().map(|x| x.powi(4)).sum::<f64>());
        let variance = 2.0
            + quadratic * linear * linear
            + bowl * (square * square + linear)
            + axes * (axial + linear);
        (variance, 2.0 * quadratic * linear + bowl * (2.0 * square + 1.0) + axes)
    }

    /// The variance of a result, where the objective's own is `prior`.
    pub(super) fn with_noise(&self, prior: f64, square: f64) -> f64 {
        // The last term keeps a matrix of covariances definite in spite of rounding.
        prior + (self.noise_at(square) + 1e-13 * prior)
    }

    pub(super) fn noise_at(&self, square: f64) -> f64 {
        self.noise * if self.local { (0.5 + square).powi(4) } else { 1.0 }
    }
}

/// exp(−r) for r ≥ 0. Models spend much of their time here, and the library's does not vectorize.
#[inline(always)]
fn decay(r: f64) -> f64 {
    // Adding this leaves the nearest whole number in the lowest bits.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    const INVERSE_FACTORIALS: [f64; 13] = {
        let (mut terms, mut k) = ([1.0; 13], 1);
        while k < terms.len() {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    // Beyond this nothing is left to add to a constant, and products would be subnormal.
    let x = if r < 200.0 { -r } else { -200.0 };
    let rounded = x * LOG2_E + ROUNDER;
    let rest = x - (rounded - ROUNDER) * LN_2;
    let mut sum = 0.0;
    for term in INVERSE_FACTORIALS.iter().rev() {
        sum = sum * rest + term;
    }
    sum * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_decay_is_the_exponential() {
        for r in (0..2000).map(|step| 0.0371 * f64::from(step)) {
            assert!((super::decay(r) / (-r).exp() - 1.0).abs() < 1e-15 * (1.0 + r), "{r}");
        }
        assert!(super::decay(f64::INFINITY) < 1e-80);
    }
}
