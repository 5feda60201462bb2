//! What a session's results say of its parameters, for each objective and in its own direction.

use igo_core::{Insight, Point};

use crate::{Evaluation, Space, Summary};

/// What is known of one objective.
#[derive(Debug)]
pub struct Finding {
    /// The objective's name.
    pub objective: String,
    /// None if the results do not tell.
    pub insight: Option<Insight>,
    /// Why there is no insight, or why it is only rough.
    pub doubt: Option<String>,
}

impl Finding {
    /// One for each objective, with curves through the best point. Infeasible results count too.
    pub fn all(space: &Space, summary: &Summary, results: &[Evaluation]) -> Vec<Self> {
        let (criteria, leader) = (space.criteria(), summary.leader());
        let others = results.iter().filter(|result| {
            result.aside.is_none() && leader.is_some_and(|leader| leader.id != result.id)
        });
        let results: Vec<_> = leader.into_iter().chain(others).collect();
        let finding = |(k, &sign): (usize, &f64)| {
            let mut costs: Vec<(&Point, f64)> =
                results.iter().map(|result| (&*result.point, criteria.costs(result)[k])).collect();
            // Under noise the best value is the luckiest, and would pull every curve down with it.
            if let Some((_, cost)) =
                costs.first_mut().filter(|_| summary.definition.spec.algorithm.noisy)
            {
                *cost = f64::NAN;
            }
            let (insight, doubt) =
                match Insight::new(space.domain(), &criteria.problem().constraints, &costs) {
                    Ok(insight) => {
                        let doubt = insight.caveat.clone();
                        (Some(if sign < 0.0 { negated(insight) } else { insight }), doubt)
                    }
                    Err(doubt) => (None, Some(doubt.to_string())),
                };
            Self { objective: criteria.objectives()[k].clone(), insight, doubt }
        };
        criteria.signs.iter().enumerate().map(finding).collect()
    }
}

fn negated(mut insight: Insight) -> Insight {
    for at in insight.effects.iter_mut().flat_map(|effect| &mut effect.curve) {
        (at.low, at.value, at.high) = (-at.high, -at.value, -at.low);
    }
    insight
}
