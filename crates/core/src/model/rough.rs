//! A Gaussian process for objectives with kinks, which a smooth one would put down to noise, and so
//! round off just where the best point is.
//!
//! It adds an exponential kernel (Rasmussen and Williams 2006, section 4.2.1) to a fitted smooth
//! one. The likelihood decides how much of that there is, if any, and what is left as noise.

use nalgebra::DMatrix;

use super::kernel::{Data, Features, Kernel, Metric};
use super::process::{GaussianProcess, Likeliest};
use super::warp::{Power, Warped};
use crate::math::linalg::{Lower, dot};
use crate::space::Site;

/// The weights that are tried for the exponential kernel, where the Matérn kernel's is one.
const WEIGHTS: [f64; 4] = [0.01, 0.1, 1.0, 10.0];
/// The noise of exact results, which only keeps the covariances definite.
const JITTER: f64 = 1e-8;
/// The normal deviate that 2.5% exceed.
const DEVIATE: f64 = 1.96;

/// The part of the kernel that is not smooth, with its weight.
#[derive(Clone, Copy)]
enum Roughness {
    /// By distance: tips of cones, and ridges in any direction.
    Round(f64),
    /// A sum over the numbers: creases along the axes, as in a sum of absolute values.
    Additive(f64),
}

/// What the data of all fits share.
struct Smooth {
    kernel: Kernel,
    metric: Metric,
    centre: Site,
    features: Vec<Features>,
    data: Data,
}

pub(crate) struct RoughProcess {
    smooth: Smooth,
    fit: Fit,
}

struct Fit {
    roughness: Roughness,
    noise: f64,
    /// Of the data's covariance K.
    factor: Lower,
    /// L⁻¹y.
    whitened: Vec<f64>,
    /// What multiplies the kernel.
    variance: f64,
    warp: Power,
    /// The negative log-likelihood, up to a constant.
    misfit: f64,
}

impl Roughness {
    fn weight(self) -> f64 {
        let (Self::Round(weight) | Self::Additive(weight)) = self;
        weight
    }

    fn between(self, a: &Features, b: &Features, metric: &Metric) -> f64 {
        match self {
            Self::Round(weight) => weight * (-metric.between(a, b).sqrt()).exp(),
            Self::Additive(weight) => {
                let each = a.along.iter().zip(&b.along).map(|(a, b)| (-(a - b).abs()).exp());
                weight * each.sum::<f64>() / a.along.len() as f64
            }
        }
    }
}

impl RoughProcess {
    /// With the metric and the smooth kernel of `process`, and the likeliest of the `warps`.
    pub(super) fn new(process: &GaussianProcess, sites: &[Site], warps: &[Warped]) -> Option<Self> {
        let GaussianProcess { kernel, metric, centre, .. } = process.clone();
        let features: Vec<_> = sites.iter().map(|site| metric.features(site, &centre)).collect();
        let mut data = Data::default();
        features.iter().for_each(|own| data.push(own));
        let smooth = Smooth { kernel, metric, centre, features, data };

        let columns = smooth.features.iter().flat_map(|own| smooth.covariances(own));
        let gram = DMatrix::from_iterator(sites.len(), sites.len(), columns);
        let shapes: &[fn(f64) -> Roughness] = match smooth.centre.x.len() {
            0 | 1 => &[Roughness::Round],
            _ => &[Roughness::Round, Roughness::Additive],
        };
        let mut best: Option<Fit> = None;
        for shape in shapes {
            let Smooth { features, metric, .. } = &smooth;
            let rough = DMatrix::from_fn(sites.len(), sites.len(), |i, j| {
                if i < j { 0.0 } else { shape(1.0).between(&features[i], &features[j], metric) }
            });
            for weight in [0.0].into_iter().chain(WEIGHTS) {
                for noise in [JITTER, kernel.noise] {
                    let fit = Fit::new(&gram + weight * &rough, shape(weight), noise, warps);
                    best = best.into_iter().chain(fit).min_by(|a, b| a.misfit.total_cmp(&b.misfit));
                }
            }
        }
        Some(Self { fit: best?, smooth })
    }

    /// The median of a result at `site`, between the ends of its 95% interval.
    pub(crate) fn interval(&self, site: &Site) -> [f64; 3] {
        let Self { smooth, fit } = self;
        let own = smooth.metric.features(site, &smooth.centre);
        let mut covariances = smooth.covariances(&own);
        for (covariance, other) in covariances.iter_mut().zip(&smooth.features) {
            *covariance += fit.roughness.between(&own, other, &smooth.metric);
        }
        fit.factor.solve(&mut covariances);
        let prior = smooth.kernel.variance(&own).0 + fit.roughness.weight();
        let unexplained = (prior - dot(&covariances, &covariances)).max(0.0) + fit.noise;
        let (mean, reach) =
            (dot(&covariances, &fit.whitened), DEVIATE * (fit.variance * unexplained).sqrt());
        // Undoing a logarithm may overflow into a NaN, which this removes.
        [-reach, 0.0, reach].map(|offset| fit.warp.undo(mean + offset).0.min(f64::MAX))
    }
}

impl Smooth {
    fn covariances(&self, with: &Features) -> Vec<f64> {
        self.kernel.covariances(&self.metric, with, &self.data, 0).values
    }
}

impl Fit {
    fn new(
        mut gram: DMatrix<f64>,
        roughness: Roughness,
        noise: f64,
        warps: &[Warped],
    ) -> Option<Self> {
        // The second term keeps the matrix definite in spite of rounding.
        gram.set_diagonal(&gram.diagonal().map(|prior| prior + noise + 1e-13 * prior));
        let factor = Lower::factor(gram)?;
        let Likeliest { misfit, variance, whitened, warp } = Likeliest::of(warps, &factor)?;
        Some(Self { roughness, noise, factor, whitened, variance, warp: warp?, misfit })
    }
}
