//! Results of earlier studies, carried over to a session that learns from them.

use std::collections::BTreeMap;

use igo_core::internal::{Setup, VALUE};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    Error, Imported, Outcome, Outputs, Progress, Series, Settled, Space, Spec, Values, limits,
};

/// An earlier session, or rows that were imported as one. Its serde form is part of the store's format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Study {
    /// As the user gave it.
    pub name: String,
    /// Those of its results that count.
    pub results: u64,
}

impl Study {
    /// How its results' setups name it.
    pub fn key(&self) -> u32 {
        key_of(&self.name)
    }
}

fn key_of(name: &str) -> u32 {
    (xxh3_64(name.as_bytes()) as u32).max(1)
}

impl Progress {
    /// The study that a run with this `setup` is from.
    pub fn study(&self, setup: &Setup) -> Option<&Study> {
        self.studies.iter().find(|own| own.key() == setup.study)
    }

    /// Adds those of the `names` that are new, or else none.
    pub(crate) fn note_studies<'a>(
        &mut self,
        names: impl Iterator<Item = &'a str>,
        spec: &Spec,
    ) -> Result<(), Error> {
        let mut all = self.studies.clone();
        for name in names {
            spec.check_learner("learned_from")?;
            if all.iter().all(|own| own.name != name) {
                all.push(Study { name: name.to_owned(), results: 0 });
                limits::at_most("learned_from", all.len(), limits::STUDIES, "earlier studies")?;
            }
        }
        self.studies = all;
        Ok(())
    }
}

impl Spec {
    fn check_learner(&self, field: &str) -> Result<(), Error> {
        let problem = || {
            format!(
                "only the algorithm auto learns from earlier studies, and this is {}",
                self.algorithm.name
            )
        };
        if self.is_auto() { Ok(()) } else { Err(Error::invalid(field, problem())) }
    }

    pub(crate) fn check_learn_from(&self) -> Result<(), Error> {
        limits::at_most("learn_from", self.learn_from.len(), limits::STUDIES, "sessions")?;
        for (k, name) in self.learn_from.iter().enumerate() {
            self.check_learner("learn_from")?;
            limits::short_text("learn_from", name)?;
            let problem = match name.as_str() {
                "" => "a name is empty".to_owned(),
                _ if *name == self.name => format!("{name:?} is this session itself"),
                _ if self.learn_from[..k].contains(name) => format!("{name:?} is given twice"),
                _ => continue,
            };
            return Err(Error::invalid("learn_from", problem));
        }
        Ok(())
    }
}

impl Space {
    /// A result of the study with this `name`, unless there is nothing to learn from it. Its `value`
    /// is its first objective there.
    pub fn earlier_result(
        &self,
        name: &str,
        values: BTreeMap<String, Values>,
        (value, mut outputs, series): (Option<f64>, Outputs, Series),
    ) -> Result<Option<Imported>, Error> {
        limits::short_text("learned_from", name)?;
        let Some(point) = self.point_by_names(values)? else { return Ok(None) };
        let setup = Setup { study: key_of(name), ..Setup::default() };
        let Settled { outcome, judged, .. } = self.criteria().settle_imported(
            (&point, &setup),
            value.map(Outcome::Value),
            &mut outputs,
            &series,
        );
        // Without all that the spec needs, the earlier value still ranks the points.
        outputs
            .extend(value.filter(|_| outcome.value().is_none()).map(|own| (VALUE.to_owned(), own)));
        let is_telling = outcome.value().is_some()
            || self.criteria().glimpse((&point, &setup), &outputs, &series).has_numbers();
        let (id, worker, started_at, finished_at, offers) = Default::default();
        let study = Some(name.into());
        Ok(is_telling.then_some(Imported {
            id,
            point,
            setup,
            outcome,
            outputs,
            series,
            gradients: Default::default(),
            judged,
            worker,
            started_at,
            finished_at,
            offers,
            study,
        }))
    }
}
