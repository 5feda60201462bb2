//! A Gaussian process (Rasmussen and Williams 2006), whose overall variance is profiled out.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::Wanted;
use super::kernel::{Covariances, Data, Each, Features, Kernel, Metric};
use super::warp::{Power, Warped};
use crate::math::linalg::{Lower, add_scaled, dot, outer_products, product, scale, vectorized};
use crate::math::{Estimate, Stretch};
use crate::space::{Ordering, Site};

/// The variance that a flank has of its own, since it leaves out the curvature.
const FLANK_NOISE: f64 = 1e-9;

#[derive(Clone)]
pub(crate) struct GaussianProcess {
    pub(super) kernel: Kernel,
    pub(crate) metric: Metric,
    /// Where the quadratic kernel has its origin.
    pub(crate) centre: Site,
    data: Data,
    /// The lower triangle of K, without noise.
    columns: Vec<Covariances>,
    /// The pairs of that triangle that share their noise, as a result and its flanks do.
    kin: Vec<(usize, usize)>,
    /// Of the data's covariance K.
    factor: Lower,
    /// α = K⁻¹y.
    pub(super) weights: Vec<f64>,
    /// σ² = yᵀα / n, which multiplies the kernel.
    pub(super) variance: f64,
    /// The negative log-likelihood of the values before their warp, up to a constant.
    pub(super) misfit: f64,
    /// What was done to the values, if anything.
    pub(super) warp: Option<Power>,
}

/// A process without its errors, which is small enough to store.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PosteriorMean {
    kernel: Kernel,
    metric: Metric,
    centre: Site,
    data: Data,
    weights: Vec<f64>,
    pub(crate) warp: Option<Power>,
}

impl PosteriorMean {
    pub(crate) fn at(&self, site: &Site) -> f64 {
        let features = self.metric.features(site, &self.centre);
        dot(&self.kernel.covariances(&self.metric, &features, &self.data, 0).values, &self.weights)
    }
}

/// What a process expects at a site, without its noise, and what the gradients there need.
pub(super) struct Prediction {
    pub(super) mean: f64,
    pub(super) deviation: f64,
    features: Features,
    covariances: Covariances,
    /// L⁻¹k.
    whitened: Vec<f64>,
}

/// The derivatives of the negative log-likelihood.
pub(crate) struct Slopes {
    /// By the logarithm of each of the kernel's parameters.
    pub(super) kernel: Each<f64>,
    /// By M, where the metric W becomes (I + M)W.
    pub(super) numbers: Stretch,
    /// By the logarithm of each gap.
    pub(super) gaps: Vec<f64>,
}

/// The warp of the values that a covariance explains best. Its fields are those of a [`GaussianProcess`].
pub(super) struct Likeliest {
    pub(super) misfit: f64,
    pub(super) variance: f64,
    /// L⁻¹y.
    pub(super) whitened: Vec<f64>,
    pub(super) warp: Option<Power>,
}

impl Likeliest {
    pub(super) fn of(warps: &[Warped], factor: &Lower) -> Option<Self> {
        let count = factor.size() as f64;
        let fits = warps.iter().map(|warp| {
            let mut whitened = warp.values.clone();
            factor.solve(&mut whitened);
            let variance = dot(&whitened, &whitened) / count;
            let misfit = count / 2.0 * variance.ln() - warp.log_stretch;
            Self { misfit, variance, whitened, warp: warp.power }
        });
        let best = fits
            .filter(|fit| fit.misfit.is_finite())
            .min_by(|a, b| a.misfit.total_cmp(&b.misfit))?;
        Some(Self { misfit: best.misfit + factor.log_determinant(), ..best })
    }
}

/// That of two data at these squared distances from the centre.
fn shared_noise(kernel: &Kernel, one: f64, other: f64) -> f64 {
    (kernel.noise_at(one) * kernel.noise_at(other)).sqrt()
}

impl GaussianProcess {
    /// Conditions on whichever of the `warps` of the sites' values is likeliest.
    pub(super) fn new(
        kernel: Kernel,
        metric: Metric,
        centre: &Site,
        sites: &[Site],
        warps: &[Warped],
    ) -> Option<Self> {
        Self::under(DMatrix::zeros(sites.len(), sites.len()), kernel, metric, centre, sites, warps)
    }

    /// The same, where the values have further noise with the covariance `gram`.
    pub(super) fn under(
        mut gram: DMatrix<f64>,
        kernel: Kernel,
        metric: Metric,
        centre: &Site,
        sites: &[Site],
        warps: &[Warped],
    ) -> Option<Self> {
        let features: Vec<Features> =
            sites.iter().map(|site| metric.features(site, centre)).collect();
        let (mut data, count) = (Data::default(), sites.len());
        features.iter().for_each(|features| data.push(features));
        let columns =
            features.iter().enumerate().map(|(j, own)| kernel.covariances(&metric, own, &data, j));
        let columns: Vec<Covariances> = columns.collect();
        for (j, column) in gram.as_mut_slice().chunks_exact_mut(count.max(1)).enumerate() {
            add_scaled(&mut column[j..], 1.0, &columns[j].values);
            column[j] = kernel.with_noise(column[j], features[j].square);
        }
        let flanking = &warps.first()?.flanking;
        let (first, mut kin) = (count - flanking.len(), Vec::new());
        for (i, &of) in (first..).zip(flanking) {
            let others = (first..i).filter(|&j| flanking[j - first] == of).chain([of]);
            kin.extend(others.map(|j| (i, j)));
            gram[(i, i)] += FLANK_NOISE * (1.0 + features[i].square).powi(2);
        }
        kin.iter().for_each(|&(i, j)| {
            gram[(i, j)] += shared_noise(&kernel, features[i].square, features[j].square)
        });
        let factor = Lower::factor(gram)?;
        let Likeliest { misfit, variance, whitened: mut weights, warp } =
            Likeliest::of(warps, &factor)?;
        factor.solve_transposed(&mut weights);
        Some(Self {
            misfit,
            kernel,
            metric,
            centre: centre.clone(),
            data,
            columns,
            kin,
            factor,
            weights,
            variance,
            warp,
        })
    }

    /// Equations 2.25 and 2.26.
    pub(super) fn predict(&self, site: &Site) -> Prediction {
        let features = self.metric.features(site, &self.centre);
        let covariances = self.kernel.covariances(&self.metric, &features, &self.data, 0);
        let mut whitened = covariances.values.clone();
        let mean = dot(&whitened, &self.weights);
        self.factor.solve(&mut whitened);
        let prior = self.kernel.variance(&features).0;
        let unexplained = (prior - dot(&whitened, &whitened)).max(1e-14 * prior);
        Prediction {
            mean,
            deviation: (self.variance * unexplained).sqrt(),
            features,
            covariances,
            whitened,
        }
    }

    pub(super) fn estimate(&self, site: &Site, wanted: Wanted) -> Estimate {
        let at = self.predict(site);
        let mut estimate =
            Estimate { mean: at.mean, deviation: at.deviation, ..Estimate::default() };
        if wanted.gradients {
            estimate.mean_gradient = self.gradient(&at, &self.weights, 0.0);
        }
        if wanted.gradients && wanted.deviations {
            // The unexplained variance is the prior less kᵀK⁻¹k.
            let by_unexplained = self.variance / (2.0 * at.deviation);
            let mut by_covariances = at.whitened.clone();
            self.factor.solve_transposed(&mut by_covariances);
            scale(&mut by_covariances, -2.0 * by_unexplained);
            estimate.deviation_gradient = self.gradient(&at, &by_covariances, by_unexplained);
        }
        estimate
    }

    pub(crate) fn posterior_mean(&self) -> PosteriorMean {
        PosteriorMean {
            kernel: self.kernel,
            metric: self.metric.clone(),
            centre: self.centre.clone(),
            data: self.data.clone(),
            weights: self.weights.clone(),
            warp: self.warp,
        }
    }

    /// The deviation of a result from the objective, unless the kernel is local.
    pub(super) fn noise(&self) -> f64 {
        (self.variance * self.kernel.noise).sqrt()
    }

    /// K⁻¹.
    pub(super) fn precision(&self) -> DMatrix<f64> {
        self.factor.inverse_square()
    }

    /// The variance at `target` that a result at `site` would remove, if it has this further `noise`.
    pub(super) fn told_by(&self, target: &Prediction, site: &Site, noise: f64) -> f64 {
        let (here, mut there) = (self.predict(site), Data::default());
        there.push(&target.features);
        let prior = self.kernel.covariances(&self.metric, &here.features, &there, 0).values[0];
        let covariance = self.variance * (prior - dot(&here.whitened, &target.whitened));
        let noise = self.variance * (noise + self.kernel.noise_at(here.features.square));
        covariance * covariance / (here.deviation.powi(2) + noise)
    }

    /// Each datum's error when it is predicted from the others (equation 5.12).
    pub(super) fn left_out_errors(&self) -> impl Iterator<Item = f64> {
        let precisions = self.precision().diagonal();
        self.weights.iter().enumerate().map(move |(i, weight)| weight / precisions[i])
    }

    /// The gradient, over the numbers, of a function with these derivatives by the site's
    /// covariance with each datum, and by its prior variance.
    fn gradient(&self, at: &Prediction, by_covariances: &[f64], by_prior: f64) -> Vec<f64> {
        let Prediction { features, covariances, .. } = at;
        let mut own = 2.0 * by_prior * self.kernel.variance(features).1;
        // The share of each datum's offset in the gradient.
        let mut shares = by_covariances.to_vec();
        for (i, share) in shares.iter_mut().enumerate() {
            own += *share
                * 2.0
                * (covariances.by_distance[i] + self.kernel.bowl * self.data.squares[i]);
            *share *= covariances.by_product[i] - 2.0 * covariances.by_distance[i];
        }
        let mut gradient: Vec<f64> =
            self.data.offsets.iter().map(|all| dot(all, &shares)).collect();
        add_scaled(&mut gradient, own, &features.offset);
        let gradient = self.metric.numbers.transposed_times(&gradient);
        let axes = self
            .metric
            .numbers
            .lengths()
            .into_iter()
            .zip(&features.along)
            .zip(&self.data.parabolas);
        let by_axis = axes.map(|((unit, along), all)| {
            let by_parabola = dot(by_covariances, all) + 2.0 * by_prior * along * along;
            self.kernel.axes * by_parabola * 2.0 * along * unit
        });
        by_axis.zip(&gradient).map(|(axial, rest)| axial + rest).collect()
    }

    /// Takes the mean at each of the `sites` for its result, which only lowers the deviation around
    /// it (the kriging believer of Ginsbourger et al. 2010). Each comes with the further noise of its result.
    pub(super) fn believe(&mut self, sites: &[(&Site, f64)]) {
        if sites.is_empty() {
            return;
        }
        let mut data = self.data.clone();
        let column = |&(site, noise): &(&Site, f64)| {
            let features = self.metric.features(site, &self.centre);
            let mut column = self.kernel.covariances(&self.metric, &features, &data, 0).values;
            // Two sites may be all but the same.
            let prior = self.kernel.variance(&features).0 * (1.0 + 1e-12);
            column.push(self.kernel.with_noise(prior, features.square) + noise);
            data.push(&features);
            column
        };
        if let Some(factor) = self.factor.extended(&sites.iter().map(column).collect::<Vec<_>>()) {
            self.weights.resize(factor.size(), 0.0);
            (self.factor, self.data) = (factor, data);
        }
    }

    /// Equation 5.9: each slope is ½ tr((K⁻¹ − ααᵀ/σ²) ∂K). The parabolas and a local kernel's
    /// noise are held fixed while the metric moves.
    pub(super) fn slopes(&self) -> Slopes {
        self.slopes_from(self.precision())
    }

    /// The same from the [`precision`](Self::precision).
    pub(super) fn slopes_from(&self, precision: DMatrix<f64>) -> Slopes {
        let (count, Kernel { quadratic, bowl, axes, .. }) = (self.weights.len(), self.kernel);
        let mut kernel = Each::<f64>::default();
        // These become the slopes by each squared distance: between two data, and from the centre.
        let (mut pairs, mut radii) = (precision, vec![0.0; count]);
        for &(i, j) in &self.kin {
            let entry = pairs[(i, j)] - self.weights[i] * self.weights[j] / self.variance;
            kernel.noise +=
                entry * shared_noise(&self.kernel, self.data.squares[i], self.data.squares[j]);
        }
        for (j, (column, k)) in
            pairs.as_mut_slice().chunks_exact_mut(count).zip(&self.columns).enumerate()
        {
            let (above, below) = column.split_at_mut(j);
            above.fill(0.0);
            add_scaled(below, -self.weights[j] / self.variance, &self.weights[j..]);
            // The others stand for their mirror images too.
            below[0] /= 2.0;
            kernel.noise += below[0] * self.kernel.noise_at(self.data.squares[j]);
            radii[j] += dot(below, &k.by_product) / 2.0;
            for (i, entry) in below.iter_mut().enumerate() {
                let (matern, product) = (*entry * k.by_distance[i], *entry * k.by_product[i] / 2.0);
                kernel.length -= 2.0 * matern * k.distances[i];
                let (own, other) = (self.data.squares[j], self.data.squares[j + i]);
                let linear = 1.0 + (own + other - k.distances[i]) / 2.0;
                kernel.quadratic += *entry * quadratic * linear * linear;
                kernel.bowl += *entry * bowl * (own * other + linear);
                kernel.axes += *entry * axes * (k.axial[i] + linear);
                radii[j] += *entry * bowl * other;
                radii[j + i] += product + *entry * bowl * own;
                *entry = matern - product;
            }
        }
        let gaps = self.slopes_by_gaps(&pairs, &radii);
        // ∑ slope · (uᵢ − uⱼ)(uᵢ − uⱼ)ᵀ + ∑ radius · uuᵀ is the symmetric part of U(D − 2·pairs)Uᵀ.
        let sums = pairs.column_sum() + pairs.row_sum_tr() + DVector::from(radii);
        pairs.set_diagonal(&(pairs.diagonal() - sums / 2.0));
        let offsets = DMatrix::from_fn(self.centre.x.len(), count, |k, i| self.data.offsets[k][i]);
        let weighted = -2.0 * product(&offsets, &pairs);
        let numbers = match self.metric.numbers {
            Stretch::Diagonal(_) => {
                Stretch::Diagonal(2.0 * weighted.component_mul(&offsets).column_sum())
            }
            Stretch::Full(_) => {
                let half = outer_products(&weighted, &offsets);
                Stretch::Full(half.transpose() + half)
            }
        };
        Slopes { kernel, numbers, gaps }
    }

    /// From the slopes by the squared distance between each two data, and from the centre.
    fn slopes_by_gaps(&self, pairs: &DMatrix<f64>, radii: &[f64]) -> Vec<f64> {
        let (columns, (labels, arrangements)) =
            (pairs.as_slice().chunks_exact(radii.len()), self.metric.split(&self.centre.labels));
        let by_label = |(all, &centre): (&Vec<u32>, &u32)| {
            let apart = |(slopes, &own): (&[f64], &u32)| -> f64 {
                slopes
                    .iter()
                    .zip(all)
                    .map(|(slope, &other)| if other == own { 0.0 } else { *slope })
                    .sum()
            };
            columns.clone().zip(all).map(apart).sum::<f64>() + apart((radii, &centre))
        };
        let mut sums: Vec<f64> = self.data.labels.iter().zip(labels).map(by_label).collect();
        let all = &self.data.arrangements;
        for k in 0..arrangements.len() {
            let mut by_aspect = [0.0; Ordering::ASPECTS];
            for (slopes, own) in columns.clone().zip(all).chain([(radii, &arrangements)]) {
                vectorized(
                    #[inline(always)]
                    || {
                        for (&slope, other) in
                            slopes.iter().zip(all).filter(|(slope, _)| **slope != 0.0)
                        {
                            add_scaled(&mut by_aspect, slope, &own[k].differences(&other[k]));
                        }
                    },
                );
            }
            sums.extend(by_aspect);
        }
        sums.iter().zip(&self.metric.gaps).map(|(sum, gap)| 2.0 * gap * gap * sum).collect()
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) fn site(x: f64, y: f64, label: u32) -> Site {
        Site { x: vec![x, y], labels: vec![label] }
    }

    /// The answers for it are NumPy's, from dense solves on features with each label one-hot. The
    /// slopes are central differences of that likelihood.
    pub(crate) fn example() -> GaussianProcess {
        fitted(false, 0.0)
    }

    pub(crate) fn local_example() -> GaussianProcess {
        fitted(true, 0.15)
    }

    fn fitted(local: bool, axes: f64) -> GaussianProcess {
        let sites = [
            (0.1, 0.2, 0),
            (-0.4, 0.3, 1),
            (0.5, -0.1, 2),
            (0.2, 0.6, 0),
            (-0.3, -0.5, 1),
            (0.0, 0.1, 2),
        ];
        let sites = sites.map(|(x, y, label)| site(x, y, label));
        let values = Warped::plain(vec![1.0, -0.5, 2.0, 0.3, -1.2, 0.8]);
        let metric = Metric {
            numbers: Stretch::Full(DMatrix::from_row_slice(2, 2, &[2.0, 0.5, -0.3, 1.0])),
            gaps: vec![0.7],
            orderings: Vec::new(),
        };
        let kernel = Kernel { length: 0.9, quadratic: 0.3, noise: 0.01, bowl: 0.2, axes, local };
        GaussianProcess::new(kernel, metric, &sites[0], &sites, &[values]).unwrap()
    }

    #[track_caller]
    pub(crate) fn assert_close(actual: &[f64], expected: &[f64]) {
        assert_eq!(actual.len(), expected.len());
        let close =
            actual.iter().zip(expected).all(|(a, e)| (a - e).abs() < 1e-7 * e.abs().max(1.0));
        assert!(close, "{actual:?} is not {expected:?}");
    }

    #[test]
    fn the_mean_and_the_deviation_are_right() {
        let prediction = example().predict(&site(0.3, 0.1, 1));
        assert_close(&[prediction.mean, prediction.deviation], &[1.046750119, 0.671982573]);
        let local = local_example().predict(&site(0.3, 0.1, 1));
        assert_close(&[local.mean, local.deviation], &[1.034655738, 0.666901525]);
    }

    #[test]
    fn a_left_out_error_is_that_of_a_process_without_the_datum() {
        let sites = [site(0.1, 0.2, 0), site(-0.4, 0.3, 1), site(0.5, -0.1, 2), site(0.2, 0.6, 0)];
        let (values, GaussianProcess { kernel, metric, centre, .. }) =
            ([1.0, -0.5, 2.0, 0.3], example());
        let first = |count: usize| {
            let values = [Warped::plain(values[..count].to_vec())];
            GaussianProcess::new(kernel, metric.clone(), &centre, &sites[..count], &values).unwrap()
        };
        let error = first(4).left_out_errors().last().unwrap();
        assert_close(
            &[error; 2],
            &[first(3).predict(&sites[3]).mean, first(3).posterior_mean().at(&sites[3])]
                .map(|mean| 0.3 - mean),
        );
    }

    #[test]
    fn the_likelihood_has_the_right_slopes() {
        let Slopes { kernel, numbers: Stretch::Full(numbers), gaps } = example().slopes() else {
            panic!()
        };
        assert_close(
            &kernel.in_order(),
            &[0.378744360, -0.150536627, -0.013174669, 0.135792768, 0.0],
        );
        assert_close(numbers.as_slice(), &[-0.609572407, -0.925627085, -0.925627085, -0.883971308]);
        assert_close(&gaps, &[0.498230855]);
        let local = local_example().slopes().kernel;
        assert_close(
            &local.in_order(),
            &[0.490916255, -0.136546183, 0.017374658, 0.108250996, 0.064247333],
        );
        assert_close(&[local_example().misfit], &[-0.263695942]);
    }

    #[test]
    fn a_believed_site_keeps_the_mean_and_loses_its_doubt() {
        let (mut process, there) = (example(), site(0.3, 0.1, 1));
        let (before, noise) = (process.predict(&there), process.variance * process.kernel.noise);
        process.believe(&[(&there, 0.0)]);
        let after = process.predict(&there);
        // Precisions add.
        let deviation = (before.deviation.powi(-2) + noise.recip()).powf(-0.5);
        assert_close(&[after.mean, after.deviation], &[before.mean, deviation]);
    }
}
