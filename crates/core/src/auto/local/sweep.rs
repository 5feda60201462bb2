//! A global search along each axis in turn, for objectives whose variables barely interact:
//! interleaved Brent-STEP (Baudiš and Pošík 2015).

use serde::{Deserialize, Serialize};

use super::{Descent, Probe, Stage};
use crate::auto::farm::Farm;

/// How far from the start an axis is searched, in spreads.
const REACH: f64 = 5.0;
/// Gains below this share of an axis' typical excess are left to the descent that follows.
const WORTHWHILE: f64 = 1e-3;
/// Probes in vain after which an axis with several valleys is left alone.
const PATIENCE: f64 = 70.0;
/// And one with a single valley.
const SINGLE_VALLEY_PATIENCE: f64 = 15.0;
/// Mean evaluation times after which a probe is given up.
const OVERDUE: f64 = 4.0;
/// Probes out at once on one axis.
const AT_ONCE: usize = 3;
/// One probe in so many explores, whatever the parabolas promise.
const EXPLORING: usize = 3;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sweep {
    /// The best point so far, and its value.
    base: (Vec<f64>, f64),
    axes: Vec<Profile>,
    next_axis: usize,
    /// For the descent that follows.
    curvatures: Vec<f64>,
}

/// One variable's own term of the objective, up to a constant.
#[derive(Clone, Serialize, Deserialize)]
struct Profile {
    /// Positions with their terms, from left to right.
    known: Vec<(f64, f64)>,
    /// The term at the base.
    at_base: f64,
    /// The ends of the range, until they have been asked for.
    ends: Vec<f64>,
    /// Positions being evaluated, with when they were asked for.
    out: Vec<(f64, u64)>,
    in_vain: usize,
}

impl Sweep {
    pub(super) fn new(base: (Vec<f64>, f64), curvatures: Vec<f64>, walls: &[(f64, f64)]) -> Self {
        let profile = |(&x, &(low, high)): (&f64, &(f64, f64))| {
            let mut ends = vec![low.max(x - REACH), high.min(x + REACH)];
            ends.retain(|&end| end != x);
            Profile { known: vec![(x, 0.0)], at_base: 0.0, ends, out: Vec::new(), in_vain: 0 }
        };
        Self {
            axes: base.0.iter().zip(walls).map(profile).collect(),
            base,
            next_axis: 0,
            curvatures,
        }
    }

    pub(super) fn propose(&mut self, farm: &Farm) -> Option<(Vec<f64>, Probe)> {
        for _ in 0..self.axes.len() {
            let index = self.next_axis;
            self.next_axis = (index + 1) % self.axes.len();
            let profile = &mut self.axes[index];
            profile.out.retain(|&(_, asked)| farm.rounds_since(asked) < OVERDUE);
            if let Some(step) = profile.ends.pop().or_else(|| profile.next_position()) {
                profile.out.push((step, farm.now));
                let mut x = self.base.0.clone();
                x[index] = step;
                let reference = self.base.1 - profile.at_base;
                return Some((x, Probe { index, step, reference, ..Probe::default() }));
            }
        }
        None
    }

    pub(super) fn learn(&mut self, probe: Probe, x: Vec<f64>, value: f64) {
        let profile = &mut self.axes[probe.index];
        let term = value - probe.reference;
        profile.out.retain(|&(position, _)| position != probe.step);
        profile.in_vain = if term < profile.target() { 0 } else { profile.in_vain + 1 };
        if let Err(place) = profile.known.binary_search_by(|known| known.0.total_cmp(&probe.step)) {
            profile.known.insert(place, (probe.step, term));
        }
        if value < self.base.1 {
            for (profile, &position) in self.axes.iter_mut().zip(&x) {
                let distance = |known: &&(f64, f64)| (known.0 - position).abs();
                let nearest =
                    profile.known.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
                profile.at_base = nearest.map_or(0.0, |known| known.1);
            }
            self.base = (x, value);
        }
    }

    /// A descent from the best position on every axis, once no result is expected.
    pub(super) fn sequel(&self) -> Option<Stage> {
        self.axes.iter().all(|profile| profile.out.is_empty()).then(|| {
            let x = self.axes.iter().map(|profile| profile.lowest().0).collect();
            Stage::Descent(Descent::new(x, Some(self.curvatures.clone())))
        })
    }
}

impl Profile {
    fn lowest(&self) -> (f64, f64) {
        self.known.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// A term that would be a gain worth having.
    fn target(&self) -> f64 {
        let mut terms: Vec<f64> =
            self.known.iter().map(|known| known.1).filter(|t| t.is_finite()).collect();
        terms.sort_by(f64::total_cmp);
        terms[0] - WORTHWHILE * (terms[terms.len() / 2] - terms[0])
    }

    fn next_position(&self) -> Option<f64> {
        let peaks = self.known.windows(3).any(|w| w[1].1 > w[0].1 && w[1].1 > w[2].1);
        let patience = if peaks { PATIENCE } else { SINGLE_VALLEY_PATIENCE };
        if self.in_vain as f64 >= patience || self.out.len() >= AT_ONCE {
            return None;
        }
        let target = self.target();
        let free =
            |left: f64, right: f64| self.out.iter().all(|(x, _)| !(left..=right).contains(x));
        let by_score = |a: &(f64, f64), b: &(f64, f64)| a.1.total_cmp(&b.1);

        // The lowest parabola through a bracket, if it reaches the target.
        let brackets = self.known.windows(3).filter(|w| w[1].1 < w[0].1.min(w[2].1));
        let vertices = brackets.filter(|w| free(w[0].0, w[2].0)).filter_map(|w| {
            let (x, curvature) = super::line::vertex([w[0], w[1], w[2]])?;
            Some((x, w[1].1 - curvature * (x - w[1].0).powi(2)))
        });
        let promising = vertices.filter(|vertex| vertex.1 < target).min_by(by_score);
        // Else the middle of the gap where the gentlest parabola would reach it.
        let gaps = self.known.windows(2).filter(|w| free(w[0].0, w[1].0)).map(|w| {
            let difficulty =
                ((w[0].1 - target).sqrt() + (w[1].1 - target).sqrt()) / (w[1].0 - w[0].0);
            (w[0].0.midpoint(w[1].0), difficulty)
        });
        let due_a_look_around = self.known.len().is_multiple_of(EXPLORING);
        let chosen = promising.filter(|_| !due_a_look_around).or_else(|| gaps.min_by(by_score));
        chosen.map(|(x, _)| x)
    }
}
