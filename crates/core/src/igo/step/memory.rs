//! Which samples take part in an update: the new ones, and any old ones reused (Section 3.5).

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::igo::family::Family;
use crate::igo::method::Evaluated;
use crate::problem::Fitness;

/// Which old samples are ranked along with the new.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Reuse {
    Nothing,
    /// Those of so many iterations, each counted by its likelihood now over its likelihood then.
    Recycle(usize),
    /// So many of the best ever seen, as if they had just been drawn.
    Elite(usize),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Draw<S> {
    pub(crate) sample: S,
    /// Under the distribution that drew it, if it is to be recycled.
    pub(crate) log_density: Option<f64>,
}

/// A sample in an update.
pub(super) struct Entry<'a, S: Clone> {
    sample: Cow<'a, S>,
    pub(super) fitness: Fitness,
    /// How many samples of the current distribution it stands for.
    pub(super) importance: f64,
    /// It has just arrived, but was not drawn from the current distribution.
    pub(super) late: bool,
}

impl<S: Clone> Entry<'_, S> {
    pub(super) fn sample(&self) -> &S {
        &self.sample
    }
}

/// Old results: newest iteration first.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Memory<S>(Vec<Vec<(Draw<S>, Fitness)>>);

impl<S> Default for Memory<S> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<S: Clone> Memory<S> {
    /// The new results and the remembered ones, best first. Among ties the newer comes first, so
    /// that an elite can drift across a plateau.
    pub(super) fn pool<'a>(
        &'a self,
        theta: &impl Family<Sample = S>,
        new: &'a [Evaluated<Draw<S>>],
    ) -> Vec<Entry<'a, S>> {
        let arrived = new.iter().map(|result| {
            let mut sample = Cow::Borrowed(&result.draw.sample);
            let late = result.age != Some(0);
            if late {
                theta.restrain(sample.to_mut());
            }
            Entry { sample, fitness: result.fitness, importance: 1.0, late }
        });
        // Ratios have a heavy tail. Cutting it at √n keeps them consistent (Ionides 2008).
        let max_ratio =
            (self.0.iter().map(Vec::len).fold(new.len(), usize::saturating_add) as f64).sqrt();
        let remembered = self.0.iter().flatten().map(|(draw, fitness)| {
            let ratio = draw.log_density.map(|then| (theta.log_density(&draw.sample) - then).exp());
            let importance = ratio.map_or(1.0, |r| if r.is_nan() { 0.0 } else { r.min(max_ratio) });
            Entry {
                sample: Cow::Borrowed(&draw.sample),
                fitness: *fitness,
                importance,
                late: false,
            }
        });
        let mut pool: Vec<_> = arrived.chain(remembered).collect();
        pool.sort_by_key(|entry| entry.fitness);
        pool
    }

    /// What to remember after an update with the `new` results, which made up `pool`.
    pub(super) fn after(
        &self,
        reuse: Reuse,
        new: &[Evaluated<Draw<S>>],
        pool: &[Entry<S>],
    ) -> Self {
        match reuse {
            Reuse::Nothing => Self::default(),
            Reuse::Recycle(iterations) => {
                // A point from elsewhere has no likelihood to compare with.
                let own = new.iter().filter(|result| result.draw.log_density.is_some());
                let latest = own.map(|result| (result.draw.clone(), result.fitness)).collect();
                let older = self.0.iter().cloned();
                Self(std::iter::once(latest).chain(older).take(iterations).collect())
            }
            Reuse::Elite(count) => {
                let keep = |entry: &Entry<S>| {
                    (Draw { sample: entry.sample().clone(), log_density: None }, entry.fitness)
                };
                Self(vec![pool.iter().take(count).map(keep).collect()])
            }
        }
    }
}
