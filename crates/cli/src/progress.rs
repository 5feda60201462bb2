//! A session's progress on standard error: a bar on a terminal, and now and then a line elsewhere.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use igo_client::{Error, Session, v1};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{answer, print, savings};

const LINE_GAP: Duration = Duration::from_secs(10);
const BAR_LENGTH: u64 = 1_000_000;
const RECONNECT_GAP: Duration = Duration::from_secs(1);

/// Calls `report` with the session after each change, until it has finished. A server may come and go meanwhile.
pub async fn follow(
    session: &Session,
    mut report: impl FnMut(&v1::Session) -> std::io::Result<()>,
) -> anyhow::Result<v1::Session> {
    let session = session.clone().with_patience(Duration::MAX);
    loop {
        let mut states = session.watch().await?;
        while let Some(state) =
            states.next().await.filter(|state| !matches!(state, Err(Error::Unavailable { .. })))
        {
            let state = state?;
            report(&state)?;
            if state.state() == v1::SessionState::Finished {
                return Ok(state);
            }
        }
        tokio::time::sleep(RECONNECT_GAP).await;
    }
}

pub struct Progress {
    bar: ProgressBar,
    last_line: Option<Instant>,
    warnings_shown: HashSet<String>,
}

impl Progress {
    pub fn new(session: &v1::Session) -> Self {
        let template = match share_done(session) {
            Some(_) => "{bar:24} {wide_msg} {elapsed} gone, {eta} left",
            None => "{spinner} {wide_msg} {elapsed} gone",
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar =
            ProgressBar::new(BAR_LENGTH).with_style(style).with_finish(ProgressFinish::AndClear);
        bar.set_position(position(session));
        bar.reset_eta();
        bar.enable_steady_tick(Duration::from_millis(500));
        Self { bar, last_line: None, warnings_shown: HashSet::new() }
    }

    /// Shows a warning above the bar, unless it has been shown.
    pub fn warn(&mut self, warning: &str) {
        if self.warnings_shown.insert(warning.to_owned()) {
            self.bar.suspend(|| print::warning(warning));
        }
    }

    pub fn update(&mut self, session: &v1::Session) {
        // The best point moves, and the one that counts is shown at the end.
        for warning in session.warnings.iter().filter(|own| !own.starts_with("the best point")) {
            self.warn(warning);
        }
        let best = answer::name_of_best(session).unwrap_or("best");
        let found = match answer::at_a_glance(session) {
            _ if print::has_front(session) => format!("{} on the front", session.front_size),
            Some(estimate) => format!("recommended {estimate}"),
            None => format!("{best} {}", print::rounded_best(session)),
        };
        let mut message = format!("{}; {found}", savings::at_a_glance(session));
        if session.state() != v1::SessionState::Running {
            message = format!("{}: {message}", print::state(session));
        }
        if self.bar.is_hidden() && self.last_line.is_none_or(|last| last.elapsed() >= LINE_GAP) {
            self.last_line = Some(Instant::now());
            print::note(&message);
        }
        self.bar.set_position(position(session));
        self.bar.set_message(message);
    }
}

fn position(session: &v1::Session) -> u64 {
    (share_done(session).unwrap_or(0.0).min(1.0) * BAR_LENGTH as f64) as u64
}

/// How far it has come towards the nearest of its budgets, if it has any.
fn share_done(session: &v1::Session) -> Option<f64> {
    let spent = (session.evaluations - session.imported) as f64;
    if let more @ 1.. = print::outstanding(session) {
        return Some(spent / (spent + more as f64));
    }
    let of_evaluations = print::budget(session).map(|budget| spent / budget as f64);
    let of_cost = savings::max_cost(session).map(|most| session.cost / most);
    of_evaluations.into_iter().chain(of_cost).reduce(f64::max)
}
