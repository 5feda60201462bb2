//! What a session's owner may do to it.

use crate::job::Event;
use crate::{Error, Goal, Session};

/// A change to a session's course. Each is safe to repeat.
#[derive(Clone, Copy, Debug)]
pub enum Control {
    /// Hand out nothing for now.
    Pause,
    /// Undo a pause or a stop.
    Resume,
    /// Finish.
    Stop,
    /// Change the goal, and undo a stop. Each outer `None` leaves that part as it is.
    Aim {
        /// The new budget.
        budget: Option<Option<u64>>,
        /// The new target.
        target: Option<Option<f64>>,
    },
}

impl Session {
    /// Changes the session's course.
    pub fn control(&mut self, control: Control) -> Result<(), Error> {
        let progress = &mut self.summary.progress;
        match control {
            Control::Pause => progress.paused = true,
            Control::Resume => (progress.paused, progress.stopped) = (false, false),
            Control::Stop => progress.stopped = true,
            Control::Aim { budget, target } => {
                let old = progress.goal;
                let goal = Goal {
                    budget: budget.unwrap_or(old.budget),
                    target: target.unwrap_or(old.target),
                };
                goal.check(&self.summary.definition.spec)?;
                progress.stopped &= goal == old;
                progress.goal = goal;
                if goal.budget != old.budget {
                    for back in self.sort_candidates() {
                        self.note(Event::Reservation(back.point));
                    }
                    self.note(Event::Budget);
                }
            }
        }
        Ok(())
    }
}
