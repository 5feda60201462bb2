//! What a set of results says of each axis: how much it matters, and how the objective runs along it.

mod importance;
mod region;

use self::region::Region;
use crate::archive::spread_out;
use crate::model::{Portrait, far_above};
use crate::space::{Cube, Encoding, Site};
use crate::{Axis, Constraints, Domain, Point};

const MOST_VARIABLES: usize = 100;
/// The results that the model uses: so many, and so many more for each variable.
const MOST_DATA: (usize, usize) = (180, 2);
/// The fewest from which it says anything, likewise.
const FEWEST_DATA: (usize, usize) = (8, 2);
/// Two results closer than this share of the usual distance in the region count as one.
const CROWDED: f64 = 0.05;
/// A model that explains less than this is not asked...
const LEAST_EXPLAINED: f64 = 0.3;
/// ...and one that explains less than this gives only a rough idea.
const WELL_EXPLAINED: f64 = 0.6;
/// So does one whose results leave much of the ranges to its guesses.
const WELL_COVERED: f64 = 0.75;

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
    /// The share of each axis' range that the results span, on average by importance.
    covered: f64,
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
    /// The objective along it, with the other axes at the best point. Empty if it is off there.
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
        "too few results to tell: it takes {needed} values at well separated points, and there are {had}"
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
    #[error("importances are worked out for up to {MOST_VARIABLES} parameters, and there are {0}")]
    TooLarge(usize),
    /// The domain or its constraints would not do for an [`Optimizer`](crate::Optimizer) either.
    #[error("{0}")]
    Invalid(String),
}

impl Insight {
    /// Fits a model to `results`, whose values are minimized, and whose points must be members of
    /// `domain`. Curves pass through the first of them, so put the best there.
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
        let invalid = |error: crate::SettingsError| Doubt::Invalid(error.to_string());
        let (encoding, ladders) =
            Encoding::of(domain.clone(), constraints.clone()).map_err(invalid)?;
        let (cube, axes) = (Cube::new(&encoding), region::free_axes(&encoding));
        if axes.len() > MOST_VARIABLES {
            return Err(Doubt::TooLarge(axes.len()));
        }
        let site =
            |point: &Point| cube.site(&encoding.domain.settled(ladders.to_places(point.clone())));
        let (sites, values) = telling(results, site, domain, axes.len())?;
        let best = site(results[0].0);
        let region = Region::new(&encoding, &cube, &ladders, &best, &sites);
        let model = Portrait::new(&best, &sites, &values, &region.sides);
        let model = model.ok_or(Doubt::Unexplained(0.0))?;
        let sample = region.sample(importance::sample_size(axes.len()));
        let explained = model.explained(&sample);
        if explained < LEAST_EXPLAINED {
            return Err(Doubt::Unexplained(explained));
        }
        let importances = importance::shares(&model, &region, &sample, &axes).ok_or(Doubt::Flat)?;
        let spans = axes.iter().map(|&(variable, _)| region.covered(variable, &sample));
        let covered = spans.zip(&importances).map(|(span, importance)| span * importance).sum();
        let effect = |(&(variable, axis), importance): (&(usize, Axis), f64)| {
            let expectation = |(at, site): (f64, Site)| {
                let [low, value, high] = model.interval(&site);
                Expectation { at, value, low, high }
            };
            let curve = region.line(variable, axis).into_iter().map(expectation).collect();
            Effect { axis, importance, curve }
        };
        let mut effects: Vec<Effect> = axes.iter().zip(importances).map(effect).collect();
        effects.sort_by(|a, b| b.importance.total_cmp(&a.importance));
        Ok(Self { results: sites.len(), explained, effects, covered })
    }

    /// In words, why more results may well change the order, if that is so.
    pub fn roughness(&self) -> Option<String> {
        let reason = if self.explained < WELL_EXPLAINED {
            format!(
                "a model of the results accounts for just {}% of the objective's variation",
                percent(self.explained)
            )
        } else if self.covered < WELL_COVERED {
            format!(
                "the results cover just {}% of the ranges that seem to matter",
                percent(self.covered)
            )
        } else {
            return None;
        };
        Some(format!("only a rough guess: {reason}"))
    }
}

/// Rounded down, so that a share just short of a threshold does not read as the threshold.
fn percent(share: f64) -> f64 {
    (100.0 * share).floor()
}

/// The results to model. A search heaps them up around its best point, so they are thinned evenly.
fn telling(
    results: &[(&Point, f64)],
    site: impl Fn(&Point) -> Site,
    domain: &Domain,
    variables: usize,
) -> Result<(Vec<Site>, Vec<f64>), Doubt> {
    let finite = results.iter().filter(|(_, value)| value.is_finite());
    let (sites, values): (Vec<Site>, Vec<f64>) =
        finite.map(|&(point, value)| (site(point), value)).unzip();
    let crowded = CROWDED.powi(2) * variables as f64 / 6.0;
    let mut kept: Vec<usize> = Vec::new();
    for index in spread_out(&sites, MOST_DATA.0 + MOST_DATA.1 * variables) {
        if kept.iter().all(|&other| sites[other].squared_distance(&sites[index]) > crowded) {
            kept.push(index);
        }
    }
    let ceiling = far_above(kept.iter().map(|&index| values[index]));
    let size = domain.size().map_or(usize::MAX, |size| size.max(2) as usize);
    let needed = (FEWEST_DATA.0 + FEWEST_DATA.1 * variables).min(size);
    kept.retain(|&index| values[index] <= ceiling);
    if kept.len() < needed {
        return Err(Doubt::TooFew { had: kept.len(), needed });
    }
    if kept.iter().all(|&index| values[index] == values[kept[0]]) {
        return Err(Doubt::Flat);
    }
    Ok(kept.into_iter().map(|index| (sites[index].clone(), values[index])).unzip())
}
