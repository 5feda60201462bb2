//! An algorithm that samples and updates a generation at a time. [`Paced`](super::pacing::Paced)
//! makes a strategy of it. It sees genotypes: points whose numbers are search coordinates.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::archive::Context;
use crate::base::{Distribution, IterationRecord};
use crate::problem::Fitness;
use crate::space::Point;

/// A sample with its result.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Evaluated<D> {
    pub(crate) draw: D,
    pub(crate) fitness: Fitness,
    /// The number of updates since it was drawn; `None` for a point from elsewhere.
    pub(crate) age: Option<u64>,
    /// The squared distance from the draw to the point that the known constraints made of it.
    #[serde(default)]
    pub(crate) strayed: f64,
}

/// Reorders `ranked`, which is sorted best first, by the sum of each result's rank and the rank of
/// how far it strayed (Sakamoto and Akimoto 2019). Otherwise nothing would hold a distribution near
/// the feasible region. The fitnesses keep their places, since rules compare them across updates.
pub(crate) fn penalize_strays<D>(ranked: &mut [Evaluated<D>]) {
    if ranked.iter().all(|result| result.strayed == 0.0) {
        return;
    }
    let fitnesses: Vec<Fitness> = ranked.iter().map(|result| result.fitness).collect();
    let mut strays: Vec<f64> = ranked.iter().map(|result| result.strayed).collect();
    strays.sort_by(f64::total_cmp);
    // Twice the mean rank among ties.
    ranked.sort_by_cached_key(|Evaluated { fitness, strayed, .. }| {
        fitnesses.partition_point(|other| other < fitness)
            + fitnesses.partition_point(|other| other <= fitness)
            + strays.partition_point(|other| other < strayed)
            + strays.partition_point(|other| other <= strayed)
    });
    ranked.iter_mut().zip(fitnesses).for_each(|(result, fitness)| result.fitness = fitness);
}

/// An algorithm at the level of generations.
pub(crate) trait Method {
    /// A sample, with whatever the update needs to know of how it was drawn.
    type Draw: Clone + Serialize + DeserializeOwned;

    /// The number of results for one update, given the most samples lately in flight at once.
    fn population(&self, in_flight: usize) -> usize;

    fn sample(&mut self, context: &mut Context) -> Self::Draw;

    fn genotype(&self, draw: &Self::Draw) -> Point;

    /// A draw for a genotype from elsewhere.
    fn adopt(&self, genotype: Point) -> Self::Draw;

    /// Moves theta, and describes the step in `record`. `ranked` is sorted best first.
    fn update(
        &mut self,
        ranked: &[Evaluated<Self::Draw>],
        record: &mut IterationRecord,
        context: &mut Context,
    );

    /// How the distribution has degenerated, if it has.
    fn degeneracy(&self) -> Option<String>;

    /// Theta, over the search coordinates.
    fn distribution(&self, with_covariance: bool) -> Distribution;
}
