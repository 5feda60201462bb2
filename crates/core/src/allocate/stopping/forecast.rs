//! How a run that is under way will end.

use serde::{Deserialize, Serialize};

use super::Checkpoint;
use crate::model::{Discrepancy, Pair, agreement, nearest};
use crate::problem::{Fitness, Observation, Problem};
use crate::space::Site;

/// Early numbers say nothing with fewer finished runs than these, or below this agreement plus so
/// many times the chance variation of so few.
pub(super) const FEWEST_FINISHED: usize = 6;
const LEAST_AGREEMENT: f64 = 0.55;
const BURDEN_OF_PROOF: f64 = 0.8;
/// The nearest of them that a model takes.
const MOST_PAIRS: usize = 30;
/// What a quantity that has become infinite is expected to end at. Arithmetic can still use it.
const BLOWN_UP: f64 = 1e300;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Finished {
    pub(super) site: Site,
    pub(super) scenario: u32,
    /// It ends with the result.
    pub(super) course: Vec<Checkpoint>,
    pub(super) result: Observation,
}

/// Of one cost or excess.
pub(super) struct Forecast {
    /// NaN if nothing is known.
    pub(super) value: f64,
    pub(super) doubt: f64,
    /// The finished runs that had reported it by this step.
    pub(super) witnesses: usize,
    /// The run has reported it, and by this step it has ranked those runs as their results do.
    pub(super) is_telling: bool,
}

/// For the run at a `site`. The runs nearest to that are the evidence, but only `by_site` does their place count.
pub(super) fn by_finished<'a>(
    finished: impl Iterator<Item = &'a Finished>,
    (site, by_site): (&Site, bool),
    course: &[Checkpoint],
    problem: &Problem,
) -> Vec<Forecast> {
    let unknown = Checkpoint { step: 0, glimpse: Fitness::FAILURE.into() };
    let Checkpoint { step, glimpse } = course.last().unwrap_or(&unknown);
    let early: Vec<_> =
        finished.filter_map(|own| Some((own, at_step(&own.course, *step)?))).collect();
    let pairs: Vec<Pair> = early
        .iter()
        .map(|(own, hint)| Pair { site: &own.site, hint, truth: &own.result })
        .collect();
    let located = pairs.iter().map(|own| (own.site.squared_distance(site), *own));
    let near = nearest(located, MOST_PAIRS, 0.0, |_, _| f64::INFINITY).into_iter();
    let mut near: Vec<Pair> =
        near.map(|(_, own)| if by_site { own } else { Pair { site, ..own } }).collect();
    near.sort_by_key(|own| own.truth.fitness);
    let model =
        Discrepancy::fit(&near, &pairs.iter().map(|own| own.hint).collect::<Vec<_>>(), problem);
    let forecast = |(k, (value, doubt, _))| {
        let (agreement, witnesses) = agreement(&pairs, k);
        let now = glimpse.quantities().nth(k).filter(|own| !own.is_nan());
        let is_telling = witnesses >= FEWEST_FINISHED
            && agreement >= Some(LEAST_AGREEMENT + BURDEN_OF_PROOF / (witnesses as f64).sqrt())
            && now.is_some();
        let (value, doubt) =
            if now == Some(f64::INFINITY) { (BLOWN_UP, 0.0) } else { (value, doubt) };
        Forecast { value, doubt, witnesses, is_telling }
    };
    model.estimates(site, glimpse, problem).enumerate().map(forecast).collect()
}

/// Quantity `k` at the `last_step`, if it goes on as it has. So a run that breaks a limit sooner is worse.
pub(super) fn by_trend(k: usize, course: &[Checkpoint], last_step: u32) -> f64 {
    let mut known =
        course.iter().filter_map(|own| Some((f64::from(own.step), own.glimpse.quantity(k)?)));
    match (known.next(), known.next_back()) {
        (Some(first), Some(last)) => {
            last.1 + (last.1 - first.1) / (last.0 - first.0) * (f64::from(last_step) - last.0)
        }
        (only, _) => only.map_or(f64::NAN, |own| own.1),
    }
}

/// What a run would have reported at a step between two of its own.
fn at_step(course: &[Checkpoint], step: u32) -> Option<Observation> {
    let place = course.partition_point(|own| own.step < step);
    let after = course.get(place)?;
    if after.step == step {
        return Some(after.glimpse.clone());
    }
    let before = &course[place.checked_sub(1)?];
    let share = f64::from(step - before.step) / f64::from(after.step - before.step);
    let between =
        |from: &[f64], to: &[f64]| from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect();
    let (from, to) = (&before.glimpse, &after.glimpse);
    let (costs, excesses) =
        (between(&from.costs, &to.costs), between(&from.excesses, &to.excesses));
    Some(Observation { costs, excesses, ..Fitness::FAILURE.into() })
}
