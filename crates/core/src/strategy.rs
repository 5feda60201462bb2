//! The two levels at which an algorithm plugs in.
//!
//! A [`Method`] samples and updates a generation at a time, and [`Paced`](crate::igo::pacing::Paced)
//! makes a [`Strategy`] of it. An algorithm that reacts to each single result is a strategy itself.
//! Both see genotypes: points whose numbers are the [`Encoding`]'s search coordinates.

use rand_chacha::ChaCha8Rng;
use serde::{Serialize, de::DeserializeOwned};

use crate::archive::Archive;
use crate::space::Encoding;
use crate::{Distribution, Fitness, IterationRecord, Measurement, Point, Settings, Ticket};

/// Why an optimizer has no more samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ending {
    /// Every point of a finite domain has a result.
    Exhausted,
    /// The distribution has degenerated, in the way described.
    Degenerate(String),
}

/// What an algorithm starts from. It fits the domain, and has every option that the settings use.
pub(crate) struct Start<'a> {
    pub(crate) encoding: &'a Encoding,
    pub(crate) settings: &'a Settings,
    /// Under several objectives, the worst value of interest of each. Otherwise empty.
    pub(crate) worsts: &'a [Option<f64>],
    pub(crate) rng: &'a mut ChaCha8Rng,
    pub(crate) warnings: &'a mut Vec<String>,
}

/// What an [`Optimizer`](crate::Optimizer) lends its strategy for one call.
pub(crate) struct Context<'a> {
    pub(crate) encoding: &'a Encoding,
    pub(crate) archive: &'a mut Archive,
    pub(crate) rng: &'a mut ChaCha8Rng,
    /// How many more samples may be asked for, this one included, where there is a budget.
    pub(crate) remaining: Option<u64>,
    /// Takes one record for each update of theta.
    pub(crate) records: &'a mut Vec<IterationRecord>,
    pub(crate) warnings: &'a mut Vec<String>,
}

/// An algorithm at the level of single asks and tells.
pub(crate) trait Strategy {
    /// The next point, in the user's units. `None` to wait for results, or after the ending.
    fn ask(&mut self, ticket: Ticket, context: &mut Context) -> Option<Point>;

    /// Takes the result of a sample. An unknown ticket is ignored.
    fn tell(&mut self, ticket: Ticket, result: Measurement, context: &mut Context);

    /// Forgets a sample that will never have a result.
    fn withdraw(&mut self, ticket: Ticket, context: &mut Context);

    /// Takes the result of a point from elsewhere, in the user's units.
    fn observe(&mut self, point: &Point, result: Measurement, context: &mut Context);

    /// Notes that a point from elsewhere is being evaluated, and will be observed.
    fn reserve(&mut self, _point: &Point, _context: &mut Context) {}

    /// The answer to a noisy objective, where there is a better one than theta's centre.
    fn recommendation(&self) -> Option<&Point> {
        None
    }

    /// Why there will be no more samples.
    fn ending(&self) -> Option<Ending>;

    /// Theta, over the search coordinates.
    fn distribution(&self, with_covariance: bool) -> Distribution;
}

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
