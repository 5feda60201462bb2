//! The distinct optima among a session's results.

use igo_core::internal::{differences, optima};
use igo_core::{Axis, Point};

use crate::{Evaluation, Space};

/// The best result of one distinct optimum.
#[derive(Debug)]
pub struct Optimum {
    /// That result.
    pub result: Evaluation,
    /// Where it differs noticeably from the best, the most first, with the share of each range.
    /// One axis stands for a whole distinct list.
    pub differences: Vec<(Axis, f64)>,
}

impl Optimum {
    /// All that `results` show under one objective, the session's `best` first. It may take a second.
    pub fn all(space: &Space, best: &Evaluation, results: &[Evaluation]) -> Vec<Self> {
        // Failed and infeasible results show where one basin is cut off from another.
        let cost = |own: &Evaluation| {
            own.feasible_value().map_or(f64::INFINITY, |_| space.criteria().costs(own)[0])
        };
        if !cost(best).is_finite() {
            return vec![Self { result: best.clone(), differences: Vec::new() }];
        }
        let others = results.iter().filter(|own| own.aside.is_none() && own.id != best.id);
        let mut ranked: Vec<_> = others.map(|own| (own, cost(own))).collect();
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.id.cmp(&b.0.id)));
        ranked.insert(0, (best, cost(best)));

        // An amendment may have left a parameter that is off with a value beyond its bounds.
        let settled = |own: &Evaluation| space.domain().settled((*own.point).clone());
        let points: Vec<Point> = ranked.iter().map(|(own, _)| settled(own)).collect();
        let costs: Vec<_> = points.iter().zip(ranked.iter().map(|&(_, cost)| cost)).collect();
        let optimum = |k: usize| Self {
            result: ranked[k].0.clone(),
            differences: by_list(space, differences(space.domain(), &points[0], &points[k])),
        };
        optima(space.domain(), &costs).into_iter().map(optimum).collect()
    }
}

/// Keeps only the first of each distinct list.
fn by_list(space: &Space, mut differences: Vec<(Axis, f64)>) -> Vec<(Axis, f64)> {
    let mut met = Vec::new();
    differences.retain(|&(axis, _)| match space.entry(axis) {
        Some((list, _)) if list.details.distinct => {
            let is_first = !met.contains(&&list.name);
            met.extend(is_first.then_some(&list.name));
            is_first
        }
        _ => true,
    });
    differences
}
