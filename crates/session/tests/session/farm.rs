//! Workers whose runs have levels and steps, on simulated time.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use igo_core::Pacing;
use igo_core::internal::StopEarly;
use igo_session::*;

use crate::rig::*;

pub const STEPS: u32 = 10;

pub fn setting(name: &str, number: f64) -> BTreeMap<String, Setting> {
    BTreeMap::from([(
        name.to_owned(),
        Setting { values: Values::Reals(vec![number]), is_list: false },
    )])
}

/// Four reals, with levels of these costs.
pub fn with_levels(costs: &[f64]) -> Spec {
    let level = |(mesh, &cost): (u8, &f64)| Level { settings: setting("mesh", mesh.into()), cost };
    let mut spec =
        Spec { levels: (1..).zip(costs).map(level).collect(), ..spec("auto", Pacing::Continuous) };
    spec.parameters[0].size = 4;
    spec
}

pub fn with_steps(only_worsens: &[&str], spec: Spec) -> Spec {
    let only_worsens = only_worsens.iter().map(|&name| name.to_owned()).collect();
    Spec { stop_early: Some(StopEarly { last_step: STEPS, only_worsens }), ..spec }
}

pub fn with_cost(spec: Spec, cost: f64) -> Rig {
    Rig::with_goal(spec, Goal { cost: Some(cost), ..Goal::default() })
}

/// Its least value is zero, where each number is `centre`.
pub fn valley(x: &[f64], centre: f64) -> f64 {
    let z: Vec<f64> = x.iter().map(|x| x - centre).collect();
    z.iter().map(|z| 0.3 * z * z + 0.05 * z.powi(4)).sum::<f64>()
        + z.windows(2).map(|z| 2.0 * (z[0] - z[1] + 0.1 * z[1] * z[1]).powi(2)).sum::<f64>()
}

pub fn outputs<const N: usize>(named: [(&str, f64); N]) -> Outputs {
    named.into_iter().map(|(name, number)| (name.to_owned(), number)).collect()
}

pub fn best(rig: &Rig) -> f64 {
    rig.session.summary().best.as_ref().and_then(|own| own.outcome.value()).unwrap_or(f64::INFINITY)
}

impl Rig {
    pub fn report(&mut self, grant: &Grant, step: u32, outputs: Outputs) -> Result<bool, Error> {
        self.session.report(grant.id, grant.offer, Report { step, outputs }, self.now)
    }

    /// Runs the session to its end. A `simulation` gives a run's outputs at a step. A step takes a
    /// second, or a fifth of that for each level below the last.
    pub fn farm(&mut self, workers: usize, simulation: impl Fn(&Grant, u32) -> Outputs) {
        self.farm_with(workers, simulation, |_| {});
    }

    pub fn farm_with(
        &mut self,
        workers: usize,
        simulation: impl Fn(&Grant, u32) -> Outputs,
        mut after_each: impl FnMut(&mut Self),
    ) {
        let mut running: Vec<(Duration, u32, Grant)> = Vec::new();
        let pace = |grant: &Grant| Duration::from_secs(1) / 5_u32.pow(grant.setup.below);
        loop {
            while running.len() < workers
                && let Some(grant) = self.take()
            {
                running.push((pace(&grant), 1, grant));
            }
            let Some(next) = (0..running.len()).min_by_key(|&k| running[k].0) else {
                return self.commit();
            };
            let (wait, step, grant) = running.remove(next);
            running.iter_mut().for_each(|own| own.0 -= wait);
            self.wait(wait);
            if step == STEPS {
                self.tell_outputs(&grant, Verdict::Outputs, simulation(&grant, step));
            } else if !self.report(&grant, step, simulation(&grant, step)).unwrap() {
                running.push((pace(&grant), step + 1, grant));
                continue;
            }
            after_each(self);
        }
    }

    /// Adds these points and values as an earlier study.
    pub fn learn_from(&mut self, results: impl Iterator<Item = (Vec<f64>, Outputs)>) {
        let space = Arc::new(Space::new(&self.session.summary().definition.spec).unwrap());
        let row = |(x, outputs): (Vec<f64>, Outputs)| {
            let (values, value) = (
                BTreeMap::from([("x".to_owned(), Values::Reals(x))]),
                outputs.get("value").copied(),
            );
            space.earlier_result("old", values, (value, outputs, Series::new())).unwrap()
        };
        self.add_prior(Prior::Evaluations(results.filter_map(row).collect())).unwrap();
    }

    /// The results of a plain search of so many runs.
    pub fn searched(runs: u64, simulation: impl Fn(&[f64]) -> f64) -> Vec<(Vec<f64>, Outputs)> {
        let mut rig = Self::new(with_levels(&[]), Some(runs));
        rig.farm(1, |grant, _| outputs([("value", simulation(&grant.point.numbers))]));
        let row = |own: &Evaluation| {
            (own.point.numbers.clone(), outputs([("value", own.outcome.value().unwrap())]))
        };
        rig.stored.evaluations.iter().map(row).collect()
    }
}
