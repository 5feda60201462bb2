//! Under scatter, moves a design to where a model expects the least mean cost at the wanted yield.
//!
//! Each run is one of that design's parts, so the model learns most about just where they lie.

use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::{Proposal, SearchContext, Searcher};
use crate::acquire::{Acquisition, Geometry, Maximizer, RobustCost};
use crate::archive::Design;
use crate::math::linalg::dot;
use crate::math::standard_normal::quantile;
use crate::model::{Forecaster, Smoother, Widths};
use crate::problem::{Scatter, made_part};
use crate::space::{Point, Site, spread_out};

/// The first radius of a step and the greatest, in each number's width, and the least as a share of the scatter.
const FIRST_RADIUS: f64 = 0.05;
const MOST_RADIUS: f64 = 0.3;
const LEAST_RADIUS: f64 = 0.5;
/// The radius's factors after a step that goes on as the last did, and after one that turns back.
const ONWARD: f64 = 1.3;
const BACK: f64 = 0.7;
/// Runs are scattered this much more than parts, since it is the far ones that fail.
const WIDER: f64 = 1.5;
/// All numbers vary by this share of the radius besides.
const JITTER: f64 = 0.3;
/// The parts by which the yield is judged: at least, for each that may fail, and at most.
const PARTS: [f64; 3] = [1000.0, 50.0, 20_000.0];
/// The most deviations of the parts that a design keeps inside a limit.
const MOST_MARGIN: f64 = 5.0;
/// The good designs among which the first is chosen.
const STARTS: usize = 12;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct RobustSearch {
    course: Option<Course>,
    smoother: Smoother,
}

#[derive(Clone, Serialize, Deserialize)]
struct Course {
    design: Site,
    point: Point,
    forecast: Option<(f64, f64)>,
    /// The best single result when it began.
    record: Option<f64>,
    radius: f64,
    last_step: Vec<f64>,
    /// The deviations of the parts that it keeps inside each limit. With several, that is more than
    /// the yield's normal quantile.
    margin: f64,
    /// The number of results at its last step.
    stepped_at: u64,
}

impl RobustSearch {
    pub(crate) fn design(&self) -> Option<&Point> {
        self.course.as_ref().map(|own| &own.point)
    }

    /// What the model expects of the design's parts: their mean cost, and the share that pass.
    pub(crate) fn forecast(&self) -> Option<(f64, f64)> {
        self.course.as_ref()?.forecast
    }

    /// Takes in any new results.
    pub(crate) fn step(&mut self, context: &mut SearchContext) -> Option<()> {
        let (cube, archive, problem, walls) =
            (context.cube, context.archive, context.problem, walls(context));
        let record = archive.best().and_then(|best| best.fitness().finite());
        let is_overtaken = |own: &Course| {
            let apart = archive
                .leader()
                .map_or(0.0, |leader| cube.site(&leader.point).squared_distance(&own.design));
            let gain = own.record.unwrap_or(f64::INFINITY) - record.unwrap_or(f64::INFINITY);
            gain > 10.0 * context.progress.least_gain() && apart.sqrt() > MOST_RADIUS
        };
        if self.course.as_ref().is_none_or(is_overtaken) {
            let (design, margin) = (start(&walls, context)?, quantile(problem.least_yield));
            let (forecast, last_step) = Default::default();
            self.course = Some(Course {
                point: cube.encoding.repair(cube.point(&design)),
                design,
                forecast,
                record,
                radius: FIRST_RADIUS,
                last_step,
                margin,
                stepped_at: 0,
            });
        }
        let course = self.course.as_mut().filter(|own| own.stepped_at < archive.results())?;
        let usual = context.global_model.metric(cube);
        let model =
            self.smoother.fit((&course.design, &usual), context.noisy, archive, problem, cube)?;
        let noises: Vec<f64> = model.noises().filter(|_| context.noisy).collect();
        let widths = Widths::at(&course.design, cube);
        let side = |((x, width), (low, high)): ((&f64, &f64), &(f64, f64))| {
            ((x - course.radius * width).max(*low), (x + course.radius * width).min(*high))
        };
        let walls: Vec<_> = course.design.x.iter().zip(&widths.0).zip(&walls).map(side).collect();
        let cost = RobustCost {
            model: &model,
            noises: &noises,
            scatter: &problem.scatter,
            cube,
            margin: course.margin,
        };
        let maximizer = Maximizer { cube, walls: &walls, geometry: Geometry::Box(&widths) };
        let design = cube.repair(maximizer.climb(&cost, course.design.clone()).site);

        let [least, each, most] = PARTS;
        let parts = (each / (1.0 - problem.least_yield)).clamp(least, most);
        let (terms, passing) = (cost.terms(&design), cost.passing(&design, parts as usize));
        let step: Vec<f64> = design
            .x
            .iter()
            .zip(&course.design.x)
            .zip(&widths.0)
            .map(|((to, from), width)| (to - from) / width)
            .collect();
        let is_long = step.iter().any(|own| own.abs() > 0.9 * course.radius);
        if !is_long {
            let short =
                quantile(problem.least_yield) - quantile(passing.clamp(0.5, 1.0 - 0.5 / parts));
            course.margin = (course.margin + 0.7 * short)
                .clamp(quantile(problem.least_yield) - 0.2, MOST_MARGIN);
        }
        let least = LEAST_RADIUS * scatter_size(&design, &widths, context);
        let goes_on = is_long && dot(&step, &course.last_step) > 0.0;
        course.radius =
            (course.radius * if goes_on { ONWARD } else { BACK }).max(least).min(MOST_RADIUS);
        course.point = cube.encoding.repair(cube.point(&design));
        (course.design, course.last_step, course.stepped_at) = (design, step, archive.results());
        course.forecast = Some((terms[0].value, passing));
        Some(())
    }
}

/// The bounds of a design, which leave room for its parts.
fn walls(context: &SearchContext) -> Vec<(f64, f64)> {
    let (cube, mut walls) = (context.cube, context.cube.walls.clone());
    for scatter in &context.problem.scatter {
        let (low, high) = scatter.room(&context.encoding.domain.numbers[scatter.number]);
        if let Some(j) = cube.coordinate_of(scatter.number) {
            walls[j] = (cube.position(j, low), cube.position(j, high));
        }
    }
    walls
}

/// The greatest deviation of any real, in its width.
fn scatter_size(design: &Site, widths: &Widths, context: &SearchContext) -> f64 {
    let (cube, point) = (context.cube, context.cube.point(design));
    let sizes = context.problem.scatter.iter().filter_map(|own| {
        let (j, value) = (cube.coordinate_of(own.number)?, point.numbers[own.number]);
        Some(own.deviation(value) / cube.slope(j, value) / widths.0[j])
    });
    sizes.fold(1e-9, f64::max)
}

/// Of some good designs, the one that loses least to scatter by the global model. The best single
/// result may lie in a narrow pit.
fn start(walls: &[(f64, f64)], context: &mut SearchContext) -> Option<Site> {
    let (cube, archive, scatter) = (context.cube, context.archive, &context.problem.scatter);
    let inside = |design: &Design| {
        let mut site = cube.site(&design.point);
        site.x.iter_mut().zip(walls).for_each(|(x, (low, high))| *x = x.max(*low).min(*high));
        site
    };
    let feasible = archive.sound().take_while(|own| !own.fitness().is_infeasible());
    let good: Vec<&Design> = feasible.take(2 * archive.ranked().len() / 3).collect();
    let sites: Vec<Site> = good.iter().map(|own| inside(own)).collect();
    let (leader, Some(model)) = (inside(archive.leader()?), context.fit_global_model()) else {
        return archive.leader().map(inside);
    };
    // The best design that is near each of a spread.
    let is_near = |a: &Site, b: &Site| a.squared_distance(b) < FIRST_RADIUS.powi(2) * 4.0;
    let starts = spread_out(&sites, STARTS)
        .into_iter()
        .filter_map(|k| sites.iter().position(|own| is_near(own, &sites[k])));
    let cost = RobustCost { model: &model, noises: &[], scatter, cube, margin: 0.0 };
    let mean = |k: usize| {
        let [nominal, mean] = [&[][..], scatter]
            .map(|scatter| RobustCost { scatter, ..cost }.terms(&sites[k])[0].value);
        let [nominal, mean] =
            [nominal, mean].map(|own| Forecaster::of_cost(&model).in_own_units(own));
        (good[k].result.costs[0] + mean - nominal, k)
    };
    Some(
        starts
            .map(mean)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(leader, |(_, k)| sites[k].clone()),
    )
}

impl Searcher for RobustSearch {
    type Note = ();

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<()>> {
        self.step(context);
        let (Course { design, radius, .. }, cube) = (self.course.as_ref()?, context.cube);
        // What has no scatter must vary too, or the model would not see its slopes.
        let (mut site, widths) = (design.clone(), Widths::at(design, cube));
        for (x, width) in site.x.iter_mut().zip(&widths.0) {
            *x += JITTER * radius * width * context.rng.sample::<f64, _>(StandardNormal);
        }
        let wider =
            context.problem.scatter.iter().map(|&own| Scatter { size: WIDER * own.size, ..own });
        let part = made_part(
            &cube.point(&site),
            &wider.collect::<Vec<_>>(),
            &context.encoding.domain.numbers,
            context.rng,
        );
        Some(Proposal::new(part, ()))
    }
}
