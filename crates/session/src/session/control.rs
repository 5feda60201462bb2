//! What a session's owner may do to it.

use crate::job::Event;
use crate::{Error, GoalChange, Session};

/// A change to a session's course. Each is safe to repeat.
#[derive(Clone, Copy, Debug)]
pub enum Control {
    /// Hand out nothing for now.
    Pause,
    /// Undo a pause or a stop.
    Resume,
    /// Finish.
    Stop,
    /// Change the goal, and undo a stop.
    Aim(GoalChange),
    /// Measure the recommendation by so many more runs in each scenario.
    Confirm(u32),
}

impl Session {
    /// Changes the session's course.
    pub fn control(&mut self, control: Control) -> Result<(), Error> {
        let progress = &mut self.summary.progress;
        match control {
            Control::Pause => progress.paused = true,
            Control::Resume => (progress.paused, progress.stopped) = (false, false),
            Control::Stop => {
                self.end_purchase();
                self.summary.progress.stopped = true;
            }
            Control::Confirm(repeats) => self.confirm(repeats)?,
            Control::Aim(change) => {
                let (old, goal) = (progress.goal, progress.goal.changed(change));
                goal.check(&self.summary.definition.spec)?;
                if goal != old {
                    self.end_purchase();
                    (self.summary.progress.goal, self.summary.progress.stopped) = (goal, false);
                    for back in self.sort_candidates() {
                        self.note(Event::Reservation(back.point, back.setup));
                    }
                    self.note(Event::Budget);
                }
            }
        }
        Ok(())
    }
}
