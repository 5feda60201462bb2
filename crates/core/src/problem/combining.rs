//! What several runs of one design come to: the mean of its repeats, and the worst or the weighted
//! mean of its scenarios.

use super::gradients::weighted_gradient;
use super::{Curve, Fitness, Observation, Problem};

impl Problem {
    /// The mean of the repeats that have values. If more than half have none, it is the best of those.
    /// Guesses count only where there is nothing else.
    pub(crate) fn mean<'a>(&self, runs: impl Iterator<Item = &'a Observation>) -> Observation {
        let (guesses, results): (Vec<&Observation>, Vec<_>) = runs.partition(|run| run.is_guess);
        let runs = if results.is_empty() { guesses } else { results };
        let (sound, flawed): (Vec<_>, Vec<_>) = runs.into_iter().partition(|run| run.is_sound());
        if flawed.len() > sound.len() || sound.is_empty() {
            let best = flawed.into_iter().min_by_key(|run| run.fitness);
            return best.cloned().unwrap_or(Fitness::FAILURE.into());
        }
        if let [only] = sound[..] {
            return only.clone();
        }
        let count = sound.iter().map(|run| run.quantities().count()).min().unwrap_or(0);
        let mut means = vec![0.0; count];
        for run in &sound {
            means
                .iter_mut()
                .zip(run.quantities())
                .for_each(|(mean, y)| *mean += y / sound.len() as f64);
        }
        let curve = |&(k, _): &(usize, Curve)| {
            let all: Option<Vec<&Curve>> = sound.iter().map(|run| run.curve(k)).collect();
            Some((k, Curve::mean(&all?)?))
        };
        let curves = sound[0].curves.iter().filter_map(curve).collect();
        let shares = || sound.iter().map(|&run| ((sound.len() as f64).recip(), Some(run)));
        let gradients =
            (0..count).filter(|_| sound[0].has_gradients()).map(|k| weighted_gradient(k, shares()));
        Observation {
            curves,
            gradients: gradients.collect(),
            ..self.with_quantities(means, &sound)
        }
    }

    /// Quantity `k` of a design, from its value in each scenario. Lower is better.
    pub fn across_scenarios(&self, k: usize, values: impl Iterator<Item = f64>) -> f64 {
        match self.weights(k) {
            // A scenario of no weight is there for the constraints alone.
            Some(weights) => {
                weights.iter().zip(values).filter(|own| *own.0 > 0.0).map(|(w, y)| w * y).sum()
            }
            None => values.fold(f64::NEG_INFINITY, f64::max),
        }
    }

    /// The scenarios' weights in quantity `k`, unless the worst scenario counts alone.
    pub(crate) fn weights(&self, k: usize) -> Option<&[f64]> {
        self.objectives.get(k).map(|own| &own.weights[..]).filter(|own| !own.is_empty())
    }

    /// A design's result from those of its scenarios, of which at least one has run. Each scenario's
    /// `quantities` are its own, or else a guess.
    pub(crate) fn of_scenarios(
        &self,
        results: &[Option<Observation>],
        quantities: &[Vec<f64>],
    ) -> Observation {
        let known: Vec<&Observation> = results.iter().flatten().collect();
        let flawed = known.iter().filter(|run| !run.is_sound()).max_by_key(|run| run.fitness);
        if let Some(&flawed) = flawed {
            return flawed.clone();
        }
        let count = quantities.iter().map(Vec::len).min().unwrap_or(0);
        let whole = |k| self.across_scenarios(k, quantities.iter().map(|own| own[k]));
        let curve = |k| match self.weights(k) {
            Some(weights) => joined_residuals(k, results, weights),
            None => joined_peaks(k, results),
        };
        let curves = (0..count).filter_map(|k| Some((k, curve(k)?))).collect();
        let gradient = |k: usize| {
            let worst = (0..quantities.len())
                .max_by(|&a, &b| quantities[a][k].total_cmp(&quantities[b][k]));
            let weight =
                |own: usize| self.weights(k).map_or(f64::from(worst == Some(own)), |all| all[own]);
            weighted_gradient(
                k,
                results.iter().enumerate().map(|(own, run)| (weight(own), run.as_ref())),
            )
        };
        let gradients = (0..count).filter(|_| known[0].has_gradients()).map(gradient).collect();
        Observation {
            curves,
            gradients,
            ..self.with_quantities((0..count).map(whole).collect(), &known)
        }
    }

    /// The result that has these costs and excesses, and that some sound `runs` have given.
    pub(crate) fn with_quantities(
        &self,
        mut costs: Vec<f64>,
        runs: &[&Observation],
    ) -> Observation {
        let excesses = costs.split_off(self.objectives.len().min(costs.len()));
        let limits = excesses.iter().zip(self.constraints.learned_limits());
        let violation: f64 = limits.map(|(excess, (_, unit))| excess.max(0.0) / unit).sum();
        // A point from elsewhere may break a constraint on parameters, which no excess shows.
        let is_barred = |run: &&&Observation| {
            run.fitness.is_infeasible() && run.excesses.iter().all(|&excess| excess <= 0.0)
        };
        let fitness = match runs.iter().find(is_barred) {
            Some(barred) => barred.fitness,
            None if violation > 0.0 => Fitness::infeasible(violation),
            None => costs.first().map_or(Fitness::FAILURE, |&cost| Fitness::new(cost)),
        };
        let lacks_costs = runs.iter().any(|run| run.lacks_costs);
        let is_guess = runs.iter().any(|run| run.is_guess);
        Observation { costs, excesses, lacks_costs, is_guess, ..fitness.into() }
    }

    /// The result that is expected to have these costs and excesses. A cost may be NaN if a limit is
    /// broken. The doubt of each cost may follow them.
    pub fn guess(&self, mut quantities: Vec<f64>) -> Observation {
        let doubts = quantities.split_off(self.quantities());
        let (costs, excesses) = quantities.split_at_mut(self.objectives.len());
        let lacks_costs = costs.iter().any(|cost| cost.is_nan());
        costs.iter_mut().filter(|cost| cost.is_nan()).for_each(|cost| *cost = 0.0);
        let unknown = excesses.iter_mut().zip(self.constraints.learned_limits());
        unknown.filter(|own| own.0.is_nan()).for_each(|(excess, (_, unit))| *excess = -unit);
        let result = Observation { lacks_costs, doubts, ..self.with_quantities(quantities, &[]) };
        let says_nothing = lacks_costs && !result.fitness.is_infeasible();
        Observation {
            is_guess: true,
            ..if says_nothing { Fitness::FAILURE.into() } else { result }
        }
    }

    /// The count of its costs and excesses.
    pub fn quantities(&self) -> usize {
        self.objectives.len() + self.constraints.learned_limits().count()
    }
}

/// The peaks of quantity `k` in one scenario after another. Those of a scenario that has not run are NaN.
fn joined_peaks(k: usize, results: &[Option<Observation>]) -> Option<Curve> {
    let peaks = |run: &Observation| match run.curve(k) {
        Some(Curve::Peaks(peaks)) => peaks.to_vec(),
        _ => run.quantities().nth(k).into_iter().collect(),
    };
    let count = peaks(results.iter().flatten().next()?).len();
    let all =
        results.iter().flat_map(|run| run.as_ref().map_or_else(|| vec![f64::NAN; count], peaks));
    Some(Curve::Peaks(all.collect()))
}

/// The residuals of one scenario after another, if each has run, and has some or adds nothing.
fn joined_residuals(k: usize, results: &[Option<Observation>], shares: &[f64]) -> Option<Curve> {
    let (mut all, mut all_weights) = (Vec::new(), Vec::new());
    for (run, share) in results.iter().zip(shares) {
        match run.as_ref()?.curve(k) {
            Some(Curve::Residuals { residuals, weights }) => {
                all.extend_from_slice(residuals);
                all_weights
                    .extend(weights.iter().cycle().take(residuals.len()).map(|own| own * share));
            }
            _ if share * run.as_ref()?.costs[k] == 0.0 => {}
            _ => return None,
        }
    }
    (!all.is_empty())
        .then(|| Curve::Residuals { residuals: all.into(), weights: all_weights.into() })
}
