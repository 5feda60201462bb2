//! The mean cost of the parts that are made to a design, and how many of them meet the constraints.

use rand::Rng;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::Acquisition;
use super::least_cost::with_margin;
use crate::math::linalg::{add_scaled, scale};
use crate::math::sequential::Linear;
use crate::model::{Surrogate, Wanted};
use crate::problem::{Scatter, made_part};
use crate::space::{Cube, Site};

/// Three-point Gauss-Hermite quadrature has its outer points so many deviations out.
const NODE: f64 = 1.732_050_807_568_877_2;

/// The least mean cost, with each hazard so many deviations of the parts below zero.
pub(crate) struct RobustCost<'a> {
    pub(crate) model: &'a dyn Surrogate,
    /// The deviation of a run's noise in each of the model's first estimates.
    pub(crate) noises: &'a [f64],
    pub(crate) scatter: &'a [Scatter],
    pub(crate) cube: &'a Cube<'a>,
    pub(crate) margin: f64,
}

impl RobustCost<'_> {
    /// The cost, the hazards and the known inequalities of one part.
    fn of_part(&self, site: &Site, wanted: Wanted) -> Vec<Linear> {
        let estimates = self.model.estimates(site, wanted).into_iter().enumerate();
        // A design keeps inside the model's own doubt too.
        let mut terms: Vec<_> = estimates
            .map(|(k, own)| with_margin(&own, f64::from(k > 0 && wanted.deviations), site))
            .collect();
        if !self.cube.encoding.constraints.has_equality() {
            terms.extend(self.cube.tangents(site));
        }
        terms
    }

    /// The terms with one real moved by so many deviations, and their gradients by the design.
    fn moved(
        &self,
        design: &Site,
        scatter: &Scatter,
        by: f64,
        wanted: Wanted,
    ) -> Option<Vec<Linear>> {
        let (mut point, j) = (self.cube.point(design), self.cube.coordinate_of(scatter.number)?);
        let value = point.numbers[scatter.number];
        let there = value + by * scatter.deviation(value);
        point.numbers[scatter.number] = there;
        let mut site = design.clone();
        site.x[j] = self.cube.site(&point).x[j];
        let growth = if scatter.is_relative && value != 0.0 { there / value } else { 1.0 };
        let stretch = growth * self.cube.slope(j, value) / self.cube.slope(j, there);
        let mut terms = self.of_part(&site, wanted);
        terms.iter_mut().for_each(|own| own.gradient[j] *= stretch);
        Some(terms)
    }

    /// The share of so many parts that the model expects to meet all constraints. They are the same
    /// draws each time.
    pub(crate) fn passing(&self, design: &Site, parts: usize) -> f64 {
        let (rng, point) = (&mut ChaCha8Rng::seed_from_u64(0), self.cube.point(design));
        let passes = |_: &usize| {
            let part = made_part(&point, self.scatter, &self.cube.encoding.domain.numbers, rng);
            let terms = self
                .of_part(&self.cube.site(&part), Wanted { deviations: false, gradients: false });
            let noise = |k| {
                self.noises.get(k).map_or(0.0, |own| own * rng.sample::<f64, _>(StandardNormal))
            };
            let noises: Vec<f64> = (0..terms.len()).map(noise).collect();
            terms.iter().zip(noises).skip(1).all(|(own, noise)| own.value + noise <= 0.0)
        };
        (0..parts).filter(passes).count() as f64 / parts as f64
    }
}

impl Acquisition for RobustCost<'_> {
    /// Means and variances are exact for a sum of parabolas, one along each real.
    fn terms(&self, design: &Site) -> Vec<Linear> {
        let slopes = Wanted { deviations: false, gradients: true };
        let (centre, mut terms) = (
            self.of_part(design, slopes),
            self.of_part(design, Wanted { deviations: true, ..slopes }),
        );
        let variance =
            |k: usize| (self.noises.get(k).map_or(0.0, |own| own * own), vec![0.0; design.x.len()]);
        let mut variances: Vec<(f64, Vec<f64>)> = (0..terms.len()).map(variance).collect();
        for scatter in self.scatter {
            let [Some(up), Some(down)] =
                [NODE, -NODE].map(|by| self.moved(design, scatter, by, slopes))
            else {
                continue;
            };
            for (k, (term, (variance, by_design))) in
                terms.iter_mut().zip(&mut variances).enumerate()
            {
                let slope = (up[k].value - down[k].value) / (2.0 * NODE);
                let bend = (up[k].value + down[k].value - 2.0 * centre[k].value) / (NODE * NODE);
                (term.value, *variance) =
                    (term.value + bend / 2.0, *variance + slope * slope + bend * bend / 2.0);
                for (own, by_slope, by_bend) in
                    [(&up, 0.5, 1.0), (&down, -0.5, 1.0), (&centre, 0.0, -2.0)]
                {
                    let (by_slope, by_bend) = (by_slope / NODE, by_bend / (NODE * NODE));
                    add_scaled(&mut term.gradient, by_bend / 2.0, &own[k].gradient);
                    add_scaled(
                        by_design,
                        2.0 * slope * by_slope + bend * by_bend,
                        &own[k].gradient,
                    );
                }
            }
        }
        for (term, (variance, mut by_design)) in terms.iter_mut().zip(variances).skip(1) {
            let deviation = variance.sqrt().max(1e-150);
            scale(&mut by_design, self.margin / (2.0 * deviation));
            term.value += self.margin * deviation;
            add_scaled(&mut term.gradient, 1.0, &by_design);
        }
        if self.cube.encoding.constraints.has_equality() {
            terms.extend(self.cube.tangents(design));
        }
        terms
    }
}
