//! The optimizer's work, which needs nothing of its session, and so may run beside it.

use std::sync::Arc;

use igo_core::internal::{Plan, Setup, fits_a_run, setup};
use igo_core::{Point, Sample};

use crate::search::{Lesson, Search};
use crate::{Iteration, Marginals, Space};

/// Something that has happened in a session, and that its optimizer must learn.
pub(crate) enum Event {
    /// The next result.
    Result(Lesson),
    /// A value in the place of an earlier failure.
    Replacement(Lesson),
    /// A point from elsewhere awaits its result.
    Reservation(Arc<Point>, Setup),
    /// The number of samples to plan for, or the rest of the plan, has changed.
    Budget,
}

impl Event {
    /// A replay knows only of samples, and of results in the order of their positions.
    pub(crate) fn is_replayable(&self) -> bool {
        matches!(self, Self::Result(_))
    }
}

/// A session's optimizer, [lent](crate::Session::lend) out to learn what has happened and then to
/// draw samples.
pub struct Job {
    pub(crate) search: Search,
    pub(crate) space: Arc<Space>,
    pub(crate) events: Vec<Event>,
    /// The samples to plan for, and what they may cost.
    pub(crate) remaining: (Option<u64>, Option<f64>),
    /// What a run is expected to cost at each level, from the top down.
    pub(crate) costs: Vec<f64>,
    pub(crate) plan: Plan,
    /// The samples to draw.
    pub(crate) wanted: usize,
    /// The position of the next update of theta.
    pub(crate) next_iteration: u64,
    /// Whether there are events, even once they have been learned.
    pub(crate) has_events: bool,
    /// Each with its number.
    pub(crate) samples: Vec<(u64, Sample)>,
    /// Their times are still to be filled in.
    pub(crate) iterations: Vec<Iteration>,
}

impl Job {
    /// Does the work, which may take long.
    pub fn run(&mut self) {
        for event in std::mem::take(&mut self.events) {
            match event {
                Event::Result(lesson) => {
                    self.search.learned += 1;
                    self.search.learn(lesson, &self.space);
                }
                Event::Replacement(lesson) => self.search.learn(lesson, &self.space),
                Event::Reservation(point, setup) => {
                    self.search.reserve(&point, &setup, &self.space)
                }
                Event::Budget => self.search.plan_for(self.remaining, self.plan),
            }
            self.record_iterations();
        }
        let mut left = self.remaining.1.unwrap_or(f64::INFINITY);
        while self.samples.len() < self.wanted
            && fits_a_run(left)
            && let Some(sample) = self.search.draw()
        {
            left -= self.costs[setup(&sample.1).below as usize];
            self.samples.push(sample);
            self.record_iterations();
        }
    }

    /// Whether it has learned or drawn anything.
    pub fn has_advanced(&self) -> bool {
        self.has_events || !self.samples.is_empty()
    }

    /// Records the updates of theta that the last call to the optimizer made.
    fn record_iterations(&mut self) {
        for record in self.search.optimizer.take_records() {
            let (position, evaluations) = (self.next_iteration, self.search.learned);
            let marginals =
                Marginals::are_kept(position).then(|| self.search.marginals()).flatten();
            self.iterations.push(Iteration { position, evaluations, time: 0, record, marginals });
            self.next_iteration += 1;
        }
    }
}
