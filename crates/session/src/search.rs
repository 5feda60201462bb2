//! A session's optimizer, with its place in the session's history. No panic gets past it.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use igo_core::internal::{
    self, Advice, Assessment, Plan, SeedReport, Setup, SourceReport, Tuning, WrongSlopes, advice,
    mode, start,
};
use igo_core::{Ending, Fitness, Measurement, Optimizer, Point, Sample, Ticket};

use crate::criteria::readings;
use crate::{
    Aside, Criteria, Definition, Error, Evaluation, Finish, Gradients, Marginals, Origin, Outputs,
    Series, Space, Spec,
};

pub(crate) struct Search {
    pub(crate) optimizer: Optimizer,
    /// The samples in flight, by their number.
    pub(crate) tickets: BTreeMap<u64, Ticket>,
    /// Samples drawn so far.
    pub(crate) drawn: u64,
    /// Results learned so far, which is the position of the next.
    pub(crate) learned: u64,
    /// The optimizer panicked, and is called no more.
    pub(crate) broken: bool,
}

/// What an optimizer needs of a result.
pub(crate) struct Lesson {
    point: Arc<Point>,
    setup: Setup,
    origin: Origin,
    searcher: Arc<str>,
    /// `None` if the result says nothing of the space as it is now.
    measurement: Option<Measurement>,
    /// Its gradients, with the numbers that they are of. The chain rule may take long, so it waits for a job.
    slopes: Option<Box<(Outputs, Series, Gradients)>>,
    is_aside: bool,
    /// It is all that its design needs.
    is_whole: bool,
}

impl Lesson {
    pub(crate) fn of(result: &Evaluation, space: &Space) -> Self {
        let is_telling = result
            .aside
            .is_none_or(|aside| aside == Aside::Outside && space.can_model(&result.point));
        let has_guess = result.judged.guess.len() >= space.criteria().problem().quantities();
        let is_telling = is_telling
            && (has_guess || !result.effort.is_stopped)
            && (result.setup.study == 0 || space.can_model(&result.point));
        let measure = || internal::charged(space.criteria().measure(result), result.cost());
        let has_slopes = !result.gradients.is_empty()
            && result.outcome.value().is_some()
            && space.criteria().takes_gradients;
        let slopes = || {
            let numbers = space.criteria().numbers(result).into_owned();
            Box::new((numbers, result.series.clone(), result.gradients.clone()))
        };
        Self {
            point: Arc::clone(&result.point),
            slopes: has_slopes.then(slopes),
            setup: result.setup.clone(),
            origin: result.origin,
            searcher: Arc::clone(&result.searcher),
            measurement: is_telling.then(measure),
            is_aside: result.aside.is_some(),
            is_whole: !space.criteria().has_scenarios() && !result.is_partial(),
        }
    }

    /// The result's fitness, unless it is set aside.
    pub(crate) fn fitness(&self) -> Option<Fitness> {
        self.measurement.as_ref().filter(|_| !self.is_aside).map(Measurement::fitness)
    }

    fn is_infeasible(&self) -> bool {
        self.measurement.as_ref().is_some_and(|own| own.fitness().is_infeasible())
    }
}

impl Search {
    /// A new optimizer, that comes in after `drawn` samples and `learned` results.
    pub(crate) fn new(
        definition: &Definition,
        space: &Space,
        drawn: u64,
        learned: u64,
    ) -> Result<Self, Error> {
        let seed = definition.seed.wrapping_add(drawn);
        let (domain, problem) = (space.domain().clone(), space.criteria().problem());
        let optimizer =
            start(domain, problem, &definition.spec.algorithm, Tuning::default(), seed)?;
        Ok(Self { optimizer, tickets: BTreeMap::new(), drawn, learned, broken: false })
    }

    /// A sample, with its number.
    pub(crate) fn draw(&mut self) -> Option<(u64, Sample)> {
        let sample = self.guarded(Optimizer::ask).flatten()?;
        self.tickets.insert(self.drawn, sample.ticket);
        self.drawn += 1;
        Some((self.drawn - 1, sample))
    }

    /// Takes the result of its own sample, of an earlier optimizer's, or of a point from elsewhere.
    pub(crate) fn learn(&mut self, lesson: Lesson, space: &Space) {
        let Lesson { point, setup, origin, searcher, mut measurement, slopes, is_aside, is_whole } =
            lesson;
        if let (Some(result), Some((numbers, series, gradients))) =
            (&mut measurement, slopes.as_deref())
        {
            let run = (&*point, readings(numbers, series, &setup));
            self.guarded(|_| {
                space.criteria().judge.differentiate(
                    result,
                    run,
                    &space.gradient_rows(gradients, series),
                );
            });
        }
        let ticket = match origin {
            Origin::Sampled(number) => self.tickets.remove(&number),
            Origin::Queued | Origin::Imported => None,
        };
        self.guarded(|optimizer| match (measurement, ticket, origin) {
            (Some(result), Some(ticket), _) if !is_aside => optimizer.tell_measured(ticket, result),
            (Some(result), _, origin) if !is_aside => {
                let searcher = matches!(origin, Origin::Sampled(_)).then_some(&*searcher);
                internal::observe(optimizer, &point, &setup, searcher, result);
            }
            (outside, ..) => {
                ticket.into_iter().for_each(|ticket| optimizer.withdraw(ticket));
                outside
                    .into_iter()
                    .filter(|_| is_whole)
                    .for_each(|result| optimizer.observe_outside(&point, result));
            }
        });
    }

    /// One step of a rebuild, in which a new optimizer learns every stored result in order.
    /// [`Session::adopt_rebuilt`](crate::Session::adopt_rebuilt) ends it.
    pub(crate) fn relearn(&mut self, result: &Evaluation, space: &Space) {
        let lesson = Lesson::of(result, space);
        if !Criteria::is_merely_lacking(result) || lesson.is_infeasible() {
            self.learn(lesson, space);
            // The session has its records of that time already.
            self.optimizer.take_records();
        }
    }

    /// Notes a point that it did not draw, and that awaits its result.
    pub(crate) fn reserve(&mut self, point: &Point, setup: &Setup, space: &Space) {
        if space.contains(point) {
            self.guarded(|optimizer| internal::reserve(optimizer, point, setup));
        }
    }

    pub(crate) fn plan_for(&mut self, (samples, cost): (Option<u64>, Option<f64>), plan: Plan) {
        self.optimizer.plan_for(samples);
        internal::plan_cost(&mut self.optimizer, cost);
        internal::plan(&mut self.optimizer, plan);
    }

    /// The point to recommend. `or_centre` takes theta's centre where there is no better.
    pub(crate) fn recommendation(&mut self, or_centre: bool) -> Option<Point> {
        self.guarded(|optimizer| {
            if or_centre { Some(optimizer.centre()) } else { internal::recommendation(optimizer) }
        })?
    }

    /// What fresh runs say of that point, and what all say of the seed.
    pub(crate) fn assessment(&mut self) -> Option<(Option<Assessment>, SeedReport)> {
        self.guarded(|optimizer| {
            (internal::assessment(optimizer).cloned(), internal::seed_report(optimizer))
        })
    }

    pub(crate) fn source_reports(&mut self) -> Option<Vec<SourceReport>> {
        self.guarded(|optimizer| internal::source_reports(optimizer))
    }

    pub(crate) fn wrong_slopes(&mut self) -> Option<Vec<WrongSlopes>> {
        self.guarded(|optimizer| internal::wrong_slopes(optimizer).to_vec())
    }

    /// Only with finite numbers, since it is stored as JSON.
    pub(crate) fn advice(&mut self) -> Option<Advice> {
        let is_finite =
            |own: &Advice| own.chance.is_finite() && own.least_gain.is_none_or(f64::is_finite);
        self.guarded(|optimizer| advice(optimizer)).flatten().filter(is_finite)
    }

    /// A bug in an algorithm must not cost the result that set it off.
    fn guarded<T>(&mut self, call: impl FnOnce(&mut Optimizer) -> T) -> Option<T> {
        if self.broken {
            return None;
        }
        let result = catch_unwind(AssertUnwindSafe(|| call(&mut self.optimizer))).ok();
        self.broken = result.is_none();
        result
    }

    pub(crate) fn ending(&self, spec: &Spec, target: Option<f64>) -> Option<Finish> {
        let ending = self
            .optimizer
            .ending()
            .filter(|own| *own != Ending::TargetConfirmed || target.is_some());
        ending.map(|ending| match ending {
            Ending::TargetConfirmed => Finish::Target(target.unwrap_or_default()),
            Ending::Exhausted => Finish::Exhausted,
            Ending::Converged => Finish::Converged(spec.tolerance),
            Ending::Degenerate(how) => Finish::Degenerate(how),
            other => Finish::Degenerate(format!("{other:?}")),
        })
    }

    pub(crate) fn marginals(&mut self) -> Option<Marginals> {
        fn first<T>(axes: impl IntoIterator<Item = T>) -> Vec<T> {
            axes.into_iter().take(Marginals::AXES).collect()
        }
        let theta = self.guarded(|optimizer| optimizer.distribution(false))?;
        Some(Marginals {
            centres: first(self.guarded(|optimizer| mode(optimizer))?.numbers),
            deviations: first(
                theta.gaussian.unwrap_or_default().variances.into_iter().map(f64::sqrt),
            ),
            bits: first(theta.bernoulli.unwrap_or_default()),
            choices: first(theta.categoricals),
        })
    }
}
