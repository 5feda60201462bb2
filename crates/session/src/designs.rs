//! Under scenarios, the designs that have not run in all, and what one comes to once it has.

use std::collections::BTreeMap;
use std::sync::Arc;

use igo_core::Fitness;
use igo_core::internal::{VALUE, point_hash};
use serde::{Deserialize, Serialize};

use crate::{Criteria, Evaluation, Judged, Outcome, Outputs};

/// The most designs that wait for runs, and roughly the most bytes that they take. Beyond either the
/// older half is forgotten, which has long been rejected.
const MOST_OPEN: usize = 16_384;
const MOST_BYTES: usize = 32 << 20;

/// A design that has a value in every scenario. It is stored with the run that completed it, and
/// its serde form is part of the store's format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WholeDesign {
    /// The position of its run in each scenario.
    pub positions: Vec<u64>,
    /// Its first objective in each.
    pub values: Vec<f64>,
    /// For each constraint, the scenario that has the least margin.
    pub binding: Vec<u32>,
    /// Its first objective.
    value: f64,
    /// With the design's objectives and margins.
    worst: WorstRun,
}

/// What a design's worst run has that another of its runs has not.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct WorstRun {
    id: u64,
    scenario: u32,
    worker: Arc<str>,
    outputs: Outputs,
    judged: Judged,
}

#[derive(Serialize, Deserialize)]
struct Run {
    position: u64,
    costs: Vec<f64>,
    margins: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct OpenDesign {
    /// By scenario.
    runs: BTreeMap<u32, Run>,
    worst: (Fitness, WorstRun),
}

/// By the key of their point and seed. Where nothing tells repeats apart, one key has several.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct OpenDesigns(BTreeMap<u64, Vec<OpenDesign>>);

impl OpenDesigns {
    /// Takes a result, and gives its design if that is now complete.
    pub(crate) fn admit(
        &mut self,
        result: &Evaluation,
        criteria: &Criteria,
    ) -> Option<WholeDesign> {
        if !criteria.has_scenarios()
            || result.aside.is_some()
            || result.is_partial()
            || result.outcome.value().is_none()
        {
            return None;
        }
        self.make_room(result);
        let (point, scenario, fitness) =
            (&result.point, result.setup.scenario, criteria.fitness(result));
        let words = point.numbers.iter().map(|x| x.to_bits()).chain([result.setup.seed.into()]);
        let key = point_hash(words, &point.choices, &point.bits) as u64;
        let judged = Judged { design: None, ..result.judged.clone() };
        let own = WorstRun {
            id: result.id,
            scenario,
            worker: Arc::clone(&result.worker),
            outputs: result.outputs.clone(),
            judged,
        };

        let repeats = self.0.entry(key).or_default();
        let place = repeats
            .iter()
            .position(|open| !open.runs.contains_key(&scenario))
            .unwrap_or(repeats.len());
        match repeats.get_mut(place) {
            None => repeats.push(OpenDesign { runs: BTreeMap::new(), worst: (fitness, own) }),
            // The first scenario wins a tie, so that the order of arrival does not matter.
            Some(open) if (open.worst.0, scenario) < (fitness, open.worst.1.scenario) => {
                open.worst = (fitness, own)
            }
            Some(_) => {}
        }
        let run = Run {
            position: result.position,
            costs: criteria.costs(result),
            margins: criteria.margins(result),
        };
        repeats[place].runs.insert(scenario, run);
        let whole = (repeats[place].runs.len() == criteria.problem().scenarios)
            .then(|| repeats.remove(place))?;
        if repeats.is_empty() {
            self.0.remove(&key);
        }
        Some(whole.close(criteria))
    }

    fn make_room(&mut self, like: &Evaluation) {
        let names = like.outputs.keys().chain(like.judged.derived.keys());
        let bytes: usize = names.map(|name| name.len() + 64).sum();
        if self.0.len() >= MOST_OPEN.min(MOST_BYTES / bytes.max(1)) {
            let latest = |all: &[OpenDesign]| {
                all.iter().flat_map(|own| own.runs.values()).map(|run| run.position).max()
            };
            let mut ages: Vec<_> = self.0.values().map(|all| latest(all)).collect();
            let (_, &mut middle, _) = ages.select_nth_unstable(self.0.len() / 2);
            self.0.retain(|_, all| latest(all) >= middle);
        }
    }
}

impl OpenDesign {
    fn close(self, criteria: &Criteria) -> WholeDesign {
        let (runs, mut worst) = (self.runs.into_values().collect::<Vec<_>>(), self.worst.1);
        let objective = |(k, sign): (usize, &f64)| {
            let cost = criteria.problem().across_scenarios(k, runs.iter().map(|run| run.costs[k]));
            // A mean of both infinities is no answer.
            sign * if cost.is_nan() { f64::INFINITY } else { cost }
        };
        let objectives: Vec<f64> = criteria.signs.iter().enumerate().map(objective).collect();
        let named = criteria.objectives().iter().zip(&objectives).enumerate();
        let named = named.filter(|(k, (name, _))| *k > 0 || *name != VALUE);
        worst.judged.derived.extend(named.map(|(_, (name, &value))| (name.clone(), value)));
        let binding = |j: usize| {
            (0..runs.len()).min_by(|&a, &b| runs[a].margins[j].total_cmp(&runs[b].margins[j]))
        };
        let binding: Vec<usize> = (0..runs[0].margins.len()).filter_map(binding).collect();
        worst.judged.margins =
            binding.iter().enumerate().map(|(j, &own)| runs[own].margins[j]).collect();
        WholeDesign {
            positions: runs.iter().map(|run| run.position).collect(),
            values: runs.iter().map(|run| criteria.signs[0] * run.costs[0]).collect(),
            binding: binding.into_iter().map(|own| own as u32).collect(),
            value: objectives[0],
            worst,
        }
    }
}

impl PartialEq for WholeDesign {
    fn eq(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|it| {
            (
                &it.positions,
                &it.values,
                &it.binding,
                it.value,
                it.worst.id,
                it.worst.scenario,
                it.worst.outputs.len(),
                &it.worst.judged,
            )
        });
        own == others
    }
}

impl Evaluation {
    /// If it completed a design, that design's worst run with the design's objectives and margins.
    /// It keeps its own position and times, and has no series or gradients.
    pub fn into_design(self) -> Self {
        let Some(design) = self.judged.design.clone() else { return self };
        let WorstRun { id, scenario, worker, outputs, judged } = design.worst.clone();
        Self {
            outcome: Outcome::Value(design.value),
            infeasible: judged.violation.is_some(),
            judged: Judged { design: Some(design), ..judged },
            setup: igo_core::internal::Setup { scenario, ..self.setup },
            series: Default::default(),
            gradients: Default::default(),
            id,
            worker,
            outputs,
            ..self
        }
    }

    /// Where its series are stored. For a design, that is at its worst run.
    pub fn series_position(&self) -> u64 {
        self.judged
            .design
            .as_ref()
            .map_or(self.position, |own| own.positions[self.setup.scenario as usize])
    }
}
