//! Which run next: a design's scenarios, seeds and levels, the finalists, the runs that measure
//! the answer, and when to stop a run.

mod confirmation;
mod estimates;
mod finalists;
mod scenarios;
mod seeds;
mod source;
mod stopping;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

pub(crate) use self::confirmation::{Confirmation, Forecast, reserved_repeats};
pub(crate) use self::finalists::{challenger, choice, finalists};
pub(crate) use self::scenarios::Thrift;
pub(crate) use self::seeds::{SeedCheck, Seeds};
pub(crate) use self::source::{Source, Truths};
pub use self::stopping::{Checkpoint, Purpose, Stopper};
use crate::archive::{Archive, OpenDesign, Ticket};
use crate::problem::{Problem, Setup};
use crate::space::{Cube, Encoding, Point};

/// One run that is out.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Assignment {
    /// The open design that it is for. Without one it measures the answer, or completes a design of the archive.
    pub(crate) design: Option<Ticket>,
    /// It is kept only where a run may outlast its design.
    pub(crate) point: Option<Point>,
    pub(crate) setup: Setup,
}

/// The runs of one open design.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Work {
    /// The scenario and the seed of each that has not been handed out.
    left: Vec<(usize, u32)>,
    /// None of them may be skipped, unless one fails.
    is_whole: bool,
    out: usize,
}

/// What a design needs next.
pub(crate) enum Need {
    /// The run at this place in its work.
    Run(usize),
    /// The results of the runs that are out.
    Results,
    Nothing,
}

/// Spends runs on the designs that are open.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Allocator {
    work: BTreeMap<Ticket, Work>,
    /// The designs that may need a run.
    ready: BTreeSet<Ticket>,
    out: BTreeMap<Ticket, Assignment>,
    /// The runs from elsewhere that are under way, by their point's key.
    awaited: BTreeMap<u64, Vec<Setup>>,
}

impl Allocator {
    /// Plans a design's runs: one on each of the `seeds` in each scenario.
    pub(crate) fn plan(
        &mut self,
        design: Ticket,
        seeds: &[u32],
        is_whole: bool,
        problem: &Problem,
    ) {
        let left =
            seeds.iter().flat_map(|&seed| (0..problem.scenarios).map(move |own| (own, seed)));
        self.work.insert(design, Work { left: left.collect(), is_whole, out: 0 });
        self.ready.insert(design);
    }

    /// The first design that may need a run.
    pub(crate) fn first_ready(&self) -> Option<Ticket> {
        self.ready.first().copied()
    }

    /// What an open design needs, by its results so far.
    pub(crate) fn review(
        &mut self,
        design: Ticket,
        archive: &Archive,
        thrift: Thrift,
        problem: &Problem,
        encoding: &Encoding,
    ) -> Need {
        let (Some(work), Some(open)) = (self.work.get(&design), archive.out.get(&design)) else {
            self.ready.remove(&design);
            return Need::Nothing;
        };
        let need = match problem.scenarios {
            1 if !work.left.is_empty() => Need::Run(0),
            1 if work.out > 0 => Need::Results,
            1 => Need::Nothing,
            _ => self.need_of_scenarios(work, open, archive, thrift, problem, &Cube::new(encoding)),
        };
        match need {
            Need::Run(_) => self.ready.insert(design),
            Need::Results | Need::Nothing => self.ready.remove(&design),
        };
        need
    }

    /// Takes the scenario and the seed of the run that a design [needs](Need::Run).
    pub(crate) fn start(&mut self, design: Ticket, place: usize) -> Option<(usize, u32)> {
        let work = self.work.get_mut(&design)?;
        work.out += 1;
        if work.left.len() == 1 {
            self.ready.remove(&design);
        }
        Some(work.left.remove(place))
    }

    pub(crate) fn assign(&mut self, ticket: Ticket, assignment: Assignment) {
        self.out.insert(ticket, assignment);
    }

    /// What a ticket was for, once.
    pub(crate) fn take(&mut self, ticket: Ticket) -> Option<Assignment> {
        let assignment = self.out.remove(&ticket)?;
        if let Some(work) = assignment.design.and_then(|design| self.work.get_mut(&design)) {
            work.out -= 1;
        }
        Some(assignment)
    }

    /// Spends no more on a design.
    pub(crate) fn close(&mut self, design: Ticket) {
        self.work.remove(&design);
        self.ready.remove(&design);
    }

    pub(crate) fn is_open(&self, design: Ticket) -> bool {
        self.work.contains_key(&design)
    }

    /// Notes a run from elsewhere that is under way.
    pub(crate) fn await_run(&mut self, point: &Point, setup: Setup) {
        self.awaited.entry(point.key()).or_default().push(setup);
    }

    /// Notes that a run from elsewhere has come in, so that no open `design` repeats it.
    pub(crate) fn note_arrival(&mut self, point: &Point, setup: &Setup, design: Option<Ticket>) {
        if let Some(awaited) = self.awaited.get_mut(&point.key()) {
            awaited.iter().position(|own| own == setup).map(|place| awaited.remove(place));
            if awaited.is_empty() {
                self.awaited.remove(&point.key());
            }
        }
        if let Some(work) = design.and_then(|design| self.work.get_mut(&design)) {
            let own = (setup.scenario as usize, setup.seed);
            work.left.iter().position(|left| *left == own).map(|place| work.left.remove(place));
        }
    }

    /// Its own runs that are out.
    pub(crate) fn in_flight(&self) -> usize {
        self.out.len()
    }

    fn is_awaited(&self, open: &OpenDesign, scenario: usize) -> bool {
        let mut awaited = self.awaited.get(&open.point.key()).into_iter().flatten();
        awaited.any(|own| own.scenario as usize == scenario)
    }

    /// The scenarios in which a point is being run, by anyone.
    pub(crate) fn scenarios_under_way(&self, point: &Point) -> Vec<usize> {
        let own =
            self.out.values().filter(|own| own.point.as_ref() == Some(point)).map(|own| &own.setup);
        own.chain(self.awaited.get(&point.key()).into_iter().flatten())
            .map(|own| own.scenario as usize)
            .collect()
    }
}
