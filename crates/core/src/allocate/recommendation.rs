//! The answer to a noisy objective, where the best result is only the luckiest.
//!
//! It is always a point that has been evaluated, since an average of good points can lie in a hole.

use serde::{Deserialize, Serialize};

use crate::archive::{Archive, Design};
use crate::model::{Forecaster, Wanted};
use crate::problem::Fitness;
use crate::search::SearchContext;
use crate::space::{Cube, Point};

/// The best designs, among which the model chooses.
const NOMINEES: usize = 20;
/// The results nearest to a point, itself included, that stand for its value.
const WITNESSES: usize = 8;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Recommendation {
    point: Option<Point>,
    /// The number of results when it was chosen.
    chosen_at: u64,
}

impl Recommendation {
    pub(crate) fn point(&self) -> Option<&Point> {
        self.point.as_ref()
    }

    /// Chooses again, once enough results are new. The `centre` of CMA-ES averages the most noise
    /// out, so it wins unless the results around the model's favourite are clearly better.
    pub(crate) fn review(
        &mut self,
        centre: Option<&Design>,
        modelled: bool,
        context: &mut SearchContext,
    ) {
        let archive = context.archive;
        let is_new = centre.is_some_and(|centre| centre.serial >= self.chosen_at);
        if !is_new && archive.results() <= self.chosen_at + self.chosen_at / 16 {
            return;
        }
        self.chosen_at = archive.results();
        let model = if modelled { context.fit_global_model() } else { None };
        let (cube, wanted) = (context.cube, Wanted { deviations: false, gradients: false });
        let forecaster = model.as_ref().map(|model| Forecaster::new(model, context.problem));
        let expected = |design: &Design| {
            forecaster.map_or(0.0, |own| own.at(&cube.site(&design.point), wanted).costs[0].mean)
        };
        let nominees =
            archive.ranked().iter().take(NOMINEES.min(archive.ranked().len().div_ceil(4)));
        let nominees = nominees
            .filter(|design| design.fitness().value().is_some())
            .map(|design| (expected(design), design));
        let Some((_, favourite)) = nominees.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        let [least, low, high] = quantiles_around(favourite, archive, cube);
        // Penalties beside the favourite are not its noise.
        let high = high.min(low + 4.0 * (low - least));
        let centre = centre.filter(|centre| quantiles_around(centre, archive, cube)[1] <= high);
        self.point = Some(centre.unwrap_or(favourite).point.clone());
    }
}

/// The least value near a design, and the lower and the upper quartile.
fn quantiles_around(design: &Design, archive: &Archive, cube: &Cube) -> [f64; 3] {
    let site = cube.site(&design.point);
    let located = archive.ranked().iter().flat_map(|other| {
        let square = cube.site(&other.point).squared_distance(&site);
        other.repeats().iter().rev().map(move |result| (square, result.fitness))
    });
    let mut near: Vec<(f64, Fitness)> = located.collect();
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    near.truncate(WITNESSES);
    near.sort_by_key(|(_, fitness)| *fitness);
    [0, 1, 3].map(|quarters| near[quarters * near.len() / 4].1.value().unwrap_or(f64::INFINITY))
}
