//! Which run next: the runs of each design that is out, and the design to recommend.

mod recommendation;

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

pub(crate) use self::recommendation::Recommendation;
use crate::archive::Ticket;
use crate::problem::Problem;

/// One run of a design.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Assignment {
    /// The ticket of the design's first run.
    pub(crate) design: Ticket,
    pub(crate) scenario: usize,
}

/// Spends runs on the designs that searchers have proposed: one under each scenario.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Allocator {
    /// The runs that are still to be handed out, oldest first.
    queue: VecDeque<Assignment>,
    out: BTreeMap<Ticket, Assignment>,
}

impl Allocator {
    /// Plans the runs of a new design, which goes by the ticket of the next run.
    pub(crate) fn plan(&mut self, design: Ticket, problem: &Problem) {
        self.queue.extend((0..problem.scenarios).map(|scenario| Assignment { design, scenario }));
    }

    /// Gives `ticket` the next run that is planned, if there is one.
    pub(crate) fn assign(&mut self, ticket: Ticket) -> Option<Assignment> {
        let assignment = self.queue.pop_front()?;
        self.out.insert(ticket, assignment);
        Some(assignment)
    }

    /// What a ticket was for, once.
    pub(crate) fn take(&mut self, ticket: Ticket) -> Option<Assignment> {
        self.out.remove(&ticket)
    }

    /// Spends no more on a design.
    pub(crate) fn cancel(&mut self, design: Ticket) {
        self.queue.retain(|assignment| assignment.design != design);
    }
}
