//! What a set of results says of each axis: how much it matters, and how the objective runs along it.

mod data;
mod fit;
mod importance;
mod optima;
mod region;
mod wide;

use self::data::Data;
pub use self::fit::{Fit, ParameterEstimate};
pub use self::optima::{differences, optima};
use self::region::Region;
use crate::base::SettingsError;
use crate::base::limits::MAX_WIDE;
use crate::model::{ExplanatoryModel, MOST_MODELLED};
use crate::space::{Axis, Constraints, Cube, Domain, Encoding, Point, Site};

/// Beyond so many variables, effects go by slopes alone.
const MOST_EXPLAINED: usize = 100;
/// The fewest results from which it says anything: so many, and so many more for each variable.
const FEWEST_DATA: usize = 8;
const DATA_PER_VARIABLE: usize = 2;
/// A model that explains less than this is not asked...
const LEAST_EXPLAINED: f64 = 0.3;
/// ...and one that explains less than this gives only a rough idea.
const WELL_EXPLAINED: f64 = 0.75;
/// So does one whose results leave much of the ranges to its guesses.
const WELL_COVERED: f64 = 0.75;
/// Results that span less of an axis' range say nothing of it.
const VARIED: f64 = 0.05;

/// What a model of the results says of each axis.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Insight {
    /// How many of the results the model uses.
    pub results: usize,
    /// The share of the objective's variation that the model accounts for, from 0.3 to 1.
    pub explained: f64,
    /// One for each axis that has more than one value, the most important first.
    pub effects: Vec<Effect>,
    /// In words, why the effects are only a rough guess, if they are.
    pub caveat: Option<String>,
}

/// What one axis does to the objective.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Effect {
    /// Which one.
    pub axis: Axis,
    /// Its share of the objective's variation over the domain, alone or together with other axes.
    /// The shares add up to one.
    pub importance: f64,
    /// The objective along it, with the other axes at the best point. Empty if it is off there,
    /// or is the first entry of an ordering, which stands for all of them.
    /// With many axes, it is empty for all but the most important.
    /// If the results hardly vary it, the curve has only the best point's place.
    pub curve: Vec<Expectation>,
}

/// What the model expects of a result at one place on a curve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Expectation {
    /// The axis' value: a number, the index of a choice, or a bit as 0 or 1.
    pub at: f64,
    /// The median.
    pub value: f64,
    /// The model gives a result a chance of 2.5% to lie below this...
    pub low: f64,
    /// ...and the same to lie above this.
    pub high: f64,
}

/// Why results say nothing yet.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Doubt {
    /// More results would do.
    #[error(
        "too few results to tell: it takes values at {needed} well separated points, and so far there are values at {had}"
    )]
    TooFew {
        /// The results that count.
        had: usize,
        /// The fewest that would do.
        needed: usize,
    },
    /// The model accounts for only this share of the objective's variation.
    #[error("too few results to tell: a model of them accounts for only {}% of the objective's variation", percent(*.0))]
    Unexplained(f64),
    /// No axis has had an effect.
    #[error("every result so far has the same value")]
    Flat,
    /// So many axes have more than one value.
    #[error("importances are worked out for up to {MAX_WIDE} parameters, and there are {0}")]
    TooLarge(usize),
    /// The domain or its constraints would not do for an [`Optimizer`](crate::Optimizer) either.
    #[error("{0}")]
    Invalid(String),
}

impl Insight {
    /// Fits a model to `results`, whose values are minimized, and whose points must be members of
    /// `domain`. Curves pass through the first of them, so put the best there. If its value is
    /// partly luck, give NaN in its place.
    ///
    /// Values that are not finite, and penalties far above the rest, are left out. The same results
    /// give the same answer. It may take a second.
    ///
    /// # Panics
    /// It may, if a point is not a member of the domain.
    pub fn new(
        domain: &Domain,
        constraints: &Constraints,
        results: &[(&Point, f64)],
    ) -> Result<Self, Doubt> {
        let invalid = |error: SettingsError| Doubt::Invalid(error.to_string());
        let (encoding, ladders) =
            Encoding::of(domain.clone(), constraints.clone()).map_err(invalid)?;
        let cube = Cube::new(&encoding);
        let axes = region::free_axes(&encoding, &cube);
        let variables =
            cube.orderings.iter().fold(axes.len(), |all, own| all + own.variables() - 1);
        if variables > MAX_WIDE {
            return Err(Doubt::TooLarge(variables));
        }
        let site = |point: &Point| cube.site(&encoding.searched(point, &ladders));
        let needed = FEWEST_DATA + DATA_PER_VARIABLE * variables;
        let sites = || results.iter().map(|&(point, value)| (site(point), value));
        let data = (variables <= MOST_EXPLAINED).then(|| Data::new(sites(), variables));
        // A search in many variables leaves its results in a few crowds.
        let Some(data) = data.filter(|own| variables <= MOST_MODELLED || own.sites.len() >= needed)
        else {
            let data = Data::unthinned(sites());
            let best = data.sites.first().filter(|_| data.sites.len() >= wide::FEWEST_DATA);
            let best =
                best.ok_or(Doubt::TooFew { had: data.sites.len(), needed: wide::FEWEST_DATA })?;
            let region = Region::new(&encoding, &cube, &ladders, best, &data);
            return wide::insight(&data.sites, &data.values, &axes, &region);
        };
        let too_few = Doubt::TooFew { had: data.sites.len(), needed };
        let Some(&(best, measured)) = results.first().filter(|_| data.sites.len() > 1) else {
            return Err(too_few);
        };
        let best = site(best);
        let region = Region::new(&encoding, &cube, &ladders, &best, &data);
        let sample = region.sample(importance::sample_size(axes.len()));
        // A small space may have no point left to guess at.
        let is_complete = sample.as_flattened().iter().all(|site| data.sites.contains(site));
        if data.sites.len() < needed && !is_complete {
            return Err(too_few);
        }
        if data.values.iter().all(|&value| value == data.values[0]) {
            return Err(Doubt::Flat);
        }
        let model = ExplanatoryModel::new(&best, &data.sites, &data.values, &region.sides, &cube);
        let model = model.ok_or(Doubt::Unexplained(0.0))?;
        let explained = if is_complete { 1.0 } else { model.explained(&sample) };
        if explained < LEAST_EXPLAINED {
            return Err(Doubt::Unexplained(explained));
        }

        let importances = importance::shares(&model, &region, &sample, &axes).ok_or(Doubt::Flat)?;
        let (sites, values) = data.in_detail();
        let detailed = model.in_detail(&sites, &values).ok_or(Doubt::Unexplained(0.0))?;
        let (mut effects, mut covered) = (Vec::new(), 0.0);
        for (&(variable, axis), importance) in axes.iter().zip(importances) {
            let span = region.covered(variable, &sample);
            let expectation = |(at, site): (f64, Site)| {
                let is_known = measured.is_finite() && region.is_at_best(&site, variable);
                let [low, value, high] =
                    if is_known { [measured; 3] } else { detailed.interval(&site) };
                Expectation { at, value, low, high }
            };
            let line = region.line(variable, axis).into_iter();
            let line = line.filter(|(_, site)| span >= VARIED || region.is_at_best(site, variable));
            effects.push(Effect { axis, importance, curve: line.map(expectation).collect() });
            covered += importance * span;
        }
        effects.sort_by(|a, b| b.importance.total_cmp(&a.importance));
        let caveat = caveat(&effects, explained, covered, data.penalties);
        Ok(Self { results: data.sites.len(), explained, effects, caveat })
    }
}

/// `covered` is the share of each axis' range that the results span, on average by importance.
fn caveat(effects: &[Effect], explained: f64, covered: f64, penalties: usize) -> Option<String> {
    let unvaried = effects.iter().filter(|effect| effect.curve.len() == 1).count();
    let reasons = [
        (explained < WELL_EXPLAINED).then(|| {
            format!("a model of the results accounts for just {}% of the objective's variation", percent(explained))
        }),
        (covered < WELL_COVERED).then(|| {
            format!("the results cover just {}% of the ranges that seem to matter", percent(covered))
        }),
        (unvaried > 0).then(|| format!("the results hardly vary {unvaried} of the parameters")),
        (penalties > 0).then(|| {
            format!("it leaves out {penalties} of the values as penalties, since they are far worse than the rest")
        }),
    ];
    let reasons: Vec<String> = reasons.into_iter().flatten().collect();
    (!reasons.is_empty()).then(|| format!("only a rough guess: {}", reasons.join("; ")))
}

/// Rounded down, so that a share just short of a threshold does not read as the threshold.
fn percent(share: f64) -> f64 {
    (100.0 * share).floor()
}
