//! Ask and tell, for a family of the user's own.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Sample;
use crate::archive::{Ending, Ticket};
use crate::base::{IterationRecord, Settings, SettingsError, options};
use crate::igo::family::{Model, MonteCarlo};
use crate::igo::named::{Defaults, IGO_OPTIONS, MONTE_CARLO_OPTIONS, estimator, plan};
use crate::igo::pacing::Ledger;
use crate::igo::step::{Draw, Igo, Reuse};
use crate::problem::{Fitness, Setup};

/// A minimizer over any space, made from a [`Model`] through a Monte Carlo Fisher matrix.
///
/// It serializes if the model and its points do, and then continues exactly as it would have.
/// `examples/permutations.rs` is a complete use.
#[derive(Clone, Serialize, Deserialize)]
#[serde(bound(
    serialize = "M: Serialize, M::Point: Serialize",
    deserialize = "M: DeserializeOwned, M::Point: DeserializeOwned"
))]
pub struct ModelOptimizer<M: Model> {
    igo: Igo<MonteCarlo<M>>,
    ledger: Ledger<Draw<M::Point>>,
    rng: ChaCha8Rng,
    asked: u64,
    records: Vec<IterationRecord>,
    warnings: Vec<String>,
}

impl<M: Model> ModelOptimizer<M> {
    /// Starts at `theta`. The settings have no name, and may use the options that every IGO
    /// algorithm has, as well as `gradient`, `fisher_samples` and `ridge`.
    pub fn new(
        model: M,
        theta: Vec<f64>,
        settings: &Settings,
        seed: u64,
    ) -> Result<Self, SettingsError> {
        let size = theta.len();
        SettingsError::unless(settings.name.is_empty(), "name", || {
            "must be empty, since the model is the algorithm".into()
        })?;
        options::check(settings, "a model", &[IGO_OPTIONS, MONTE_CARLO_OPTIONS].concat(), size)?;
        let is_member =
            size > 0 && theta.iter().all(|entry| entry.is_finite()) && model.contains(&theta);
        SettingsError::unless(is_member, "theta", || {
            "must be one or more finite numbers that the model contains".into()
        })?;
        let estimator = estimator(settings, size, 0.0)?;
        let plan = plan(settings, Defaults::monte_carlo(size), size)?;

        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let family = MonteCarlo::new(model, theta, estimator, rng.random());
        let (model, theta) = (family.model(), family.theta());
        let probe = model.sample(theta, &mut rng);
        let entries = model.score(theta, &probe).len();
        SettingsError::unless(entries == size, "theta", || {
            format!("has {size} entries, but the model's score has {entries}")
        })?;
        let recycles = matches!(plan.reuse, Reuse::Recycle(_));
        SettingsError::unless(
            !recycles || model.log_density(theta, &probe).is_some(),
            "recycle",
            || "needs the model's log_density".into(),
        )?;
        let (igo, ledger) = (Igo::new(family, plan), Ledger::new(settings.pacing));
        Ok(Self { igo, ledger, rng, asked: 0, records: Vec::new(), warnings: Vec::new() })
    }

    /// Draws a sample. `None` means that results are needed first, or that there is an
    /// [`ending`](Self::ending).
    pub fn ask(&mut self) -> Option<Sample<M::Point>> {
        if !self.ledger.has_room(self.population()) || self.igo.ended().is_some() {
            return None;
        }
        let (ticket, draw) = (Ticket(self.asked), self.igo.draw(&mut self.rng));
        let point = draw.sample.clone();
        self.ledger.issue(ticket, draw);
        self.asked += 1;
        Some(Sample { ticket, point, searcher: "", setup: Setup::default() })
    }

    /// Takes a sample's result, however late. A second result for a ticket is ignored.
    pub fn tell(&mut self, ticket: Ticket, fitness: impl Into<Fitness>) {
        self.ledger.receive(ticket, fitness.into());
        if let Some((ranked, mut record)) = self.ledger.take_generation(self.population())
            && self.igo.ended().is_none()
        {
            self.igo.iterate(&ranked, &mut record, &mut self.warnings);
            self.records.push(record);
        }
    }

    /// The model's current parameters.
    pub fn theta(&self) -> &[f64] {
        self.igo.theta().theta()
    }

    /// Why there will be no more samples, once that is so.
    pub fn ending(&self) -> Option<Ending> {
        self.igo.ended().map(|reason| Ending::Degenerate(reason.to_owned()))
    }

    /// Removes and returns the records of the updates since the last call.
    pub fn take_records(&mut self) -> Vec<IterationRecord> {
        std::mem::take(&mut self.records)
    }

    /// Symptoms that the user should know of.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn population(&self) -> usize {
        self.igo.sample_size(self.ledger.farm_size())
    }
}
