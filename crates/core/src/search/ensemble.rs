//! Steps on a sum of squares in more variables than the models can take, as an iterative ensemble
//! smoother makes them (Chen and Oliver 2013).
//!
//! The results near the best one are the ensemble. A step goes to the best point that a plane through
//! their curves predicts, within their span. Smooth curves differ in only a few ways, so a few
//! results span those, however many variables there are.

use nalgebra::{DMatrix, DVector};
use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::local::{EXPLOITING, TrustRegion, Verdict};
use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::archive::Design;
use crate::math::linalg::plus_identity;
use crate::model::{nearest, principal_components};
use crate::problem::Curve;
use crate::space::{Cube, Site};

const MOST_MEMBERS: usize = 100;
/// Two members closer than this share of their distance from the centre say nearly the same.
const CROWDED: f64 = 0.02;
/// The first radius and the least, as a root mean square over the numbers, in sides of the first box.
const FIRST_RADIUS: f64 = 0.05;
const LEAST_RADIUS: f64 = 1e-7;
/// A plane misses a member at the radius by this share of its change, and by more farther out.
const BENDING: f64 = 0.05;
/// A step must promise this share of the cost. Otherwise the span needs a new direction.
const LEAST_PROMISE: f64 = 0.3;
/// The length of a probe in a new direction, as a share of the radius.
const PROBE: f64 = 0.5;
/// A step that gains this share of its promise is a success.
const SUCCESS: f64 = 0.5;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Ensemble {
    region: TrustRegion,
    /// The new directions that are due before the next step, and those since the last.
    owed: usize,
    probes: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct EnsembleStep {
    /// The cost that it left from, and the gain that it promised.
    from: f64,
    promise: f64,
    length: f64,
}

impl Default for Ensemble {
    fn default() -> Self {
        Self { region: TrustRegion { radius: FIRST_RADIUS }, owed: 0, probes: 0 }
    }
}

/// The step within `reach` that a plane through the `members` favours, and the gain that it promises.
fn best_step<'a>(
    leader: &Design,
    members: impl Iterator<Item = &'a Design>,
    reach: f64,
    cube: &Cube,
) -> Option<(DVector<f64>, f64)> {
    let (own, centre) = (leader.result.curve(0)?, cube.site(&leader.point));
    let Curve::Residuals { residuals, weights } = own else { return None };
    let located = members.filter_map(|design| {
        let (site, curve) = (cube.site(&design.point), design.result.curve(0)?);
        let offset = (DVector::from(site.x) - DVector::from_column_slice(&centre.x)) / reach;
        let is_alike =
            site.labels == centre.labels && curve.is_like(own) && offset.norm() > CROWDED;
        is_alike.then(|| (offset.norm_squared(), (offset, curve.entries())))
    });
    let near = nearest(located, MOST_MEMBERS, CROWDED, |a, b| (&a.0 - &b.0).norm_squared());
    let (offsets, curves): (Vec<_>, Vec<_>) = near.into_iter().map(|own| own.1).unzip();
    if offsets.is_empty() {
        return None;
    }
    let rows =
        principal_components(&[&[&**residuals], &curves[..]].concat(), weights, MOST_MEMBERS)?;
    let here = DVector::from_fn(rows.len(), |k, _| rows[k][0]);
    let changes = DMatrix::from_fn(curves.len(), rows.len(), |i, k| rows[k][i + 1] - rows[k][0]);

    // The slopes of least norm, which are zero across the span.
    let offsets = DMatrix::from_columns(&offsets);
    let mut gram = offsets.transpose() * &offsets;
    gram.set_diagonal(&gram.diagonal().map(|square| square + (BENDING * square).powi(2)));
    let slopes = offsets * gram.cholesky()?.solve(&changes);
    let square = slopes.transpose() * &slopes;
    // The least ridge at which the step is within reach.
    let step =
        |ridge: f64| Some(-&slopes * plus_identity(square.clone(), ridge).cholesky()?.solve(&here));
    let largest = (&slopes * &here).norm();
    let steps =
        (0..40).map_while(|k| step(largest * 0.5_f64.powi(k)).filter(|own| own.norm() <= 1.0));
    let step = steps.last()?;
    let promise = here.norm_squared() - (slopes.tr_mul(&step) + &here).norm_squared();
    Some((step * reach, promise))
}

/// A random one, of length one. So many numbers are often a field, whose neighbours change alike. So
/// their correlation reaches over any distance from none to all of them.
fn direction(size: usize, rng: &mut impl Rng) -> DVector<f64> {
    let kept = 1.0 - (size as f64).powf(-rng.random::<f64>());
    let mut last: f64 = rng.sample(StandardNormal);
    let next = |_, _| {
        last = kept * last + (1.0 - kept * kept).sqrt() * rng.sample::<f64, _>(StandardNormal);
        last
    };
    DVector::from_fn(size, next).normalize()
}

impl Searcher for Ensemble {
    type Note = Option<EnsembleStep>;

    fn propose(
        &mut self,
        others: usize,
        context: &mut SearchContext,
    ) -> Option<Proposal<Self::Note>> {
        let (cube, leader) = (context.cube, context.archive.leader()?);
        let (centre, from) = (cube.site(&leader.point), leader.result.cost(0)?);
        let root = (centre.x.len() as f64).sqrt();
        let reach = root * self.region.radius.max(LEAST_RADIUS);
        let moved = |by: &DVector<f64>| {
            let x = (by + DVector::from_column_slice(&centre.x)).data.into();
            let mut site = Site { x, labels: centre.labels.clone() };
            cube.snap(&mut site);
            site
        };
        let step =
            (self.owed == 0).then(|| best_step(leader, context.archive.sound(), reach, cube));
        // After many probes, even a small gain is the best that there is.
        let least = LEAST_PROMISE * from.abs() / (1 + self.probes * self.probes) as f64;
        if let Some((step, promise)) = step.flatten().filter(|&(_, promise)| promise > least)
            && let Some(point) = context.if_new(&moved(&step))
        {
            // A step adds no direction, and a second one before its result would repeat it.
            (self.owed, self.probes) = (others + 1, 0);
            return Some(Proposal::new(
                point,
                Some(EnsembleStep { from, promise, length: step.norm() / root }),
            ));
        }
        (self.owed, self.probes) = (self.owed.saturating_sub(1), self.probes + 1);
        let probe = direction(centre.x.len(), context.rng) * (PROBE * reach);
        Some(Proposal::new(context.if_new(&moved(&probe))?, None))
    }

    fn learn(&mut self, news: News, source: Source<Self::Note>, _: usize, _: &mut SearchContext) {
        let Source::Own(Some(step)) = source else { return };
        let verdict = match news.design.result.cost(0).map(|cost| (step.from - cost) / step.promise)
        {
            Some(SUCCESS..) => Verdict::Success,
            Some(0.0..) => Verdict::Shortfall,
            _ => Verdict::Miss { patience: 1.0 },
        };
        self.owed += usize::from(!matches!(verdict, Verdict::Success));
        self.region.update(&EXPLOITING, verdict, step.length);
    }
}
