//! The searchers of a Pareto front.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::takings::Takings;
use super::{MOST_MODELLED, Scheduler};
use crate::archive::Trial;
use crate::igo::cma::{Cma, Overrides, Theta};
use crate::model::Survey;
use crate::search::front::{Breeding, Intent, Local, Outlook, Proposal, Variation, Wide};
use crate::search::{Design, Scene, Searcher, fit_to_elite};
use crate::strategy::{Context, Method, Start};
use crate::{Distribution, IterationRecord, Point, SettingsError, Ticket};

/// The most points that the models have out. More would tell them little, and cost much.
const MOST_OUT: usize = 64;
/// The ages at which probes and the other variations have their full weight, and at which the
/// models have half of theirs. An age is in own results for each variable and two more.
const PROBING_AGE: f64 = 5.0;
const BREEDING_AGE: f64 = 30.0;
const MODELS_HALF_LIFE: f64 = 300.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Role {
    Design,
    Wide,
    /// The same models, for gains far beyond the ends of the front.
    Far,
    Local,
    Breeding(Variation),
}

const ROLES: [Role; 10] = [
    Role::Design,
    Role::Wide,
    Role::Far,
    Role::Local,
    Role::Breeding(Variation::Blend),
    Role::Breeding(Variation::Mutation),
    Role::Breeding(Variation::Leap),
    Role::Breeding(Variation::Probe),
    Role::Breeding(Variation::Crossover),
    Role::Breeding(Variation::Difference),
];

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Several {
    worsts: Vec<Option<f64>>,
    variables: usize,
    noisy: bool,
    design: Design,
    /// Where there are few enough variables for models.
    wide: Option<Wide>,
    local: Local,
    breeding: Breeding,
    takings: Takings,
    /// The results that the searchers asked for. Those from elsewhere have used up nobody's chances.
    own_results: u64,
    /// The points that are out, each with the index of its role.
    out: BTreeMap<Ticket, (usize, Intent)>,
    /// Theta: the distribution of the front.
    elite: Cma,
}

impl Several {
    fn is_opening(&self, context: &Context) -> bool {
        let archive = &*context.archive;
        let known = (archive.results() as usize + archive.pending().count()) as f64;
        let budget = context.remaining.map_or(f64::INFINITY, |left| left as f64 + known);
        // Enough for a plane and one more, unless that is over a fifth of the budget.
        let plane = (self.variables.min(MOST_MODELLED) + 1) as f64;
        let opening = 1.0 + plane.min(0.2 * budget).max(4.0);
        known < opening || (archive.results() as f64) < opening / 2.0 || archive.is_flat()
    }

    /// What each role's merit is multiplied by.
    fn weights(&self) -> [f64; ROLES.len()] {
        let age = self.own_results as f64 / (self.variables + 2) as f64;
        let forecasts = self.out.values().filter(|(_, intent)| !intent.forecast.is_empty());
        let has_models = self.wide.is_some() && forecasts.count() < MOST_OUT;
        let models =
            if has_models { (1.0 + (age / MODELS_HALF_LIFE).powi(4)).recip() } else { 0.0 };
        let growing = |until: f64| (age / until).powi(2).clamp(1e-3, 1.0);
        ROLES.map(|role| match role {
            Role::Design => 0.02 * growing(BREEDING_AGE),
            Role::Wide | Role::Local => models,
            Role::Far => 0.5 * models,
            Role::Breeding(Variation::Probe) => 0.3 * growing(PROBING_AGE),
            Role::Breeding(_) => 0.2 * growing(BREEDING_AGE),
        })
    }
}

impl Scheduler for Several {
    fn new(start: &Start, overrides: Overrides) -> Result<Self, SettingsError> {
        SettingsError::unless(!overrides.fix_the_update(), "objectives", || {
            "with several, auto takes no weights, margin or learning rate".to_owned()
        })?;
        let Start { encoding, worsts, .. } = *start;
        let variables = encoding.coordinates.len() + encoding.domain.label_counts().count();
        Ok(Self {
            worsts: worsts.to_vec(),
            variables,
            noisy: start.settings.noisy,
            design: Design::default(),
            wide: (1..=MOST_MODELLED)
                .contains(&variables)
                .then(|| Wide::new(variables, worsts.len())),
            local: Local::default(),
            breeding: Breeding::default(),
            takings: Takings::new(ROLES.len()),
            own_results: 0,
            out: BTreeMap::new(),
            elite: Cma::new(encoding, Overrides::default(), variables <= MOST_MODELLED),
        })
    }

    fn propose(&mut self, ticket: Ticket, context: &mut Context) -> Option<Point> {
        let order = match self.is_opening(context) {
            true => vec![0],
            false => self.takings.order(&self.weights(), context.rng),
        };
        let scene = &mut Scene {
            encoding: context.encoding,
            archive: context.archive,
            survey: &mut Survey::new(0),
            rng: context.rng,
            remaining: context.remaining,
            noisy: self.noisy,
        };
        let mut outlook = Outlook::new(scene.archive, &self.worsts);
        let (index, Proposal { point, intent }) = order.into_iter().find_map(|index| {
            if matches!(ROLES[index], Role::Wide | Role::Far | Role::Local) {
                let forecasts = self.out.values().map(|(_, intent)| &intent.forecast);
                outlook.as_mut()?.survey(
                    scene.archive,
                    forecasts,
                    ROLES[index] == Role::Far,
                    scene.rng,
                );
            }
            let proposal = match ROLES[index] {
                Role::Design => Proposal {
                    point: self.design.propose(ticket, scene)?,
                    intent: Intent::default(),
                },
                Role::Wide | Role::Far => self.wide.as_mut()?.propose(outlook.as_ref()?, scene)?,
                Role::Local => self.local.propose(outlook.as_ref()?, scene)?,
                Role::Breeding(how) => self.breeding.propose(how, outlook.as_ref()?, scene)?,
            };
            let is_futile = !proposal.intent.forecast.is_empty()
                && self.takings.is_far_above(proposal.intent.promise);
            (!is_futile).then_some((index, proposal))
        })?;
        self.out.insert(ticket, (index, intent));
        Some(point)
    }

    fn learn(&mut self, ticket: Option<Ticket>, trial: &Trial, _: f64, context: &mut Context) {
        let Some((index, intent)) = ticket.and_then(|ticket| self.out.remove(&ticket)) else {
            return;
        };
        self.own_results += 1;
        let Some(outlook) = Outlook::new(context.archive, &self.worsts) else { return };
        let log_gain = outlook.log_gain(trial, context.archive);
        // The first values gain the most whoever asks for them.
        if !self.is_opening(context) {
            self.takings.credit(index, log_gain);
        }
        if self.wide.is_some() {
            self.local.learn(
                Some(&intent).filter(|_| ROLES[index] == Role::Local),
                trial,
                log_gain,
                &outlook,
            );
        }
        if let Role::Breeding(how) = ROLES[index] {
            self.breeding.learn(how, &intent, trial, &outlook);
        }
    }

    fn recall(&mut self, ticket: Ticket, _: &Trial, _: &mut Context) {
        self.forget(ticket);
    }

    fn forget(&mut self, ticket: Ticket) {
        self.out.remove(&ticket);
    }

    fn describe(&mut self, before: Option<Theta>, record: &mut IterationRecord, context: &Context) {
        self.elite = fit_to_elite(context.archive, context.encoding);
        self.elite.describe(before, record);
    }

    fn theta(&self) -> Option<Theta> {
        self.elite.theta()
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        self.elite.distribution(with_covariance)
    }
}
