//! IGO on an acquisition function: draw from theta, rank the draws by their worth, step, and repeat.
//!
//! Results that a model has chosen are no samples of theta, so a step on them would be no natural
//! gradient. These draws are, and they cost only predictions.

use rand_chacha::ChaCha8Rng;

use super::{Acquisition, Maximizer};
use crate::igo::cma::{Cma, CmaGaussian};
use crate::igo::method::Evaluated;
use crate::math::Stretch;
use crate::problem::Fitness;
use crate::space::{Cube, Site};

/// In one generation.
const DRAWS: usize = 16;

/// Moves theta's Gaussian to `site`. A column of `axes` is a step of one deviation, in the cube.
/// Its choices, bits and orderings keep their chances.
pub(crate) fn recentre(theta: &mut Cma, site: &Site, axes: Stretch, cube: &Cube) {
    let mean = cube.encoding.encode(&cube.point(site)).numbers;
    let sound = |deviation: f64| deviation.clamp(1e-14, 1e14);
    let side = |j: usize| cube.encoding.coordinates[j].side();
    let gaussian = match axes {
        Stretch::Diagonal(own) => {
            let deviations = own.iter().enumerate().map(|(j, own)| sound(*own) * side(j));
            CmaGaussian::new(mean, deviations.collect(), false)
        }
        Stretch::Full(mut axes) => {
            let mut deviations = Vec::new();
            for (j, mut row) in axes.row_iter_mut().enumerate() {
                let deviation = sound(row.norm());
                row /= deviation;
                deviations.push(deviation * side(j));
            }
            let mut correlations = &axes * axes.transpose();
            correlations.fill_diagonal(1.0 + 1e-12);
            CmaGaussian::correlated(mean, deviations, correlations)
        }
    };
    theta.restart(gaussian, cube.encoding);
}

impl Maximizer<'_> {
    /// One generation. Gives its draws, with their worth.
    pub(super) fn advance(
        &self,
        theta: &mut Cma,
        acquisition: &dyn Acquisition,
        rng: &mut ChaCha8Rng,
    ) -> Vec<(f64, Site)> {
        let (encoding, mut weighed) = (self.cube.encoding, Vec::new());
        let evaluate = |_| {
            let draw = theta.draw(rng);
            let site = self.drawn_in(self.cube.site(&encoding.decode(&draw.genotype)));
            let found = site.and_then(|site| self.weigh(acquisition, site));
            let fitness =
                found.as_ref().map_or(Fitness::FAILURE, |(worth, _)| Fitness::new(-worth));
            weighed.extend(found);
            Evaluated { draw, fitness, age: Some(0), strayed: 0.0 }
        };
        let mut ranked: Vec<_> = (0..DRAWS).map(evaluate).collect();
        ranked.sort_by_key(|result| result.fitness);
        theta.advance(&ranked, None, encoding);
        weighed
    }
}
