//! The searchers of one objective.

use serde::{Deserialize, Serialize};

use super::turns::{Role, Turns};
use super::{MOST_MODELLED, Scheduler};
use crate::archive::Trial;
use crate::igo::cma::{Cma, Overrides, Theta};
use crate::model::Survey;
use crate::search::{
    Boundary, Descent, Design, Elitist, Evolution, Global, Recommendation, Region, Scene, Searcher,
    fit_to_elite,
};
use crate::strategy::{Context, Method, Start};
use crate::{Distribution, IterationRecord, Point, SettingsError, Ticket};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Single {
    team: Team,
    turns: Turns,
    survey: Survey,
    noisy: bool,
    /// Theta, where models search. Elsewhere it is that of the evolution or the elitist.
    elite: Option<Cma>,
    recommendation: Option<Recommendation>,
}

/// The searchers that suit the space and the settings.
#[derive(Clone, Serialize, Deserialize)]
struct Team {
    design: Option<Design>,
    global: Option<Global>,
    region: Option<Region>,
    descent: Option<Descent>,
    boundary: Option<Boundary>,
    mainstay: Mainstay,
}

/// The searcher that always has a point.
#[derive(Clone, Serialize, Deserialize)]
enum Mainstay {
    Evolution(Box<Evolution>),
    Elitist(Box<Elitist>),
}

impl Team {
    fn member(&mut self, role: Role) -> Option<&mut dyn Searcher> {
        Some(match (role, &mut self.mainstay) {
            (Role::Design, _) => self.design.as_mut()?,
            (Role::Global, _) => self.global.as_mut()?,
            (Role::Region, _) => self.region.as_mut()?,
            (Role::Boundary, _) => self.boundary.as_mut()?,
            (Role::Descent, _) => self.descent.as_mut()?,
            (Role::Mainstay, Mainstay::Evolution(evolution)) => &mut **evolution,
            (Role::Mainstay, Mainstay::Elitist(elitist)) => &mut **elitist,
        })
    }

    fn is_descending(&self) -> bool {
        self.descent.as_ref().is_some_and(Descent::is_under_way)
    }

    fn for_each(&mut self, mut call: impl FnMut(&mut dyn Searcher)) {
        for role in Role::ALL {
            self.member(role).map(&mut call);
        }
    }
}

impl Single {
    fn parts<'a>(
        &'a mut self,
        context: &'a mut Context,
    ) -> (&'a mut Team, &'a mut Turns, Scene<'a>) {
        let scene = Scene {
            encoding: context.encoding,
            archive: context.archive,
            survey: &mut self.survey,
            rng: context.rng,
            remaining: context.remaining,
            noisy: self.noisy,
        };
        (&mut self.team, &mut self.turns, scene)
    }
}

impl Scheduler for Single {
    fn new(start: &Start, overrides: Overrides) -> Result<Self, SettingsError> {
        let (encoding, noisy) = (start.encoding, start.settings.noisy);
        let variables = encoding.coordinates.len() + encoding.domain.label_counts().count();
        let reals = encoding.reals().count();
        let plain = overrides.fix_the_update();
        let modelled = !plain && (1..=MOST_MODELLED).contains(&variables);
        let constrained = !encoding.constraints.is_empty();
        let mainstay = if encoding.coordinates.is_empty() && !noisy && !plain {
            Mainstay::Elitist(Box::new(Elitist::new(encoding)))
        } else {
            Mainstay::Evolution(Box::new(Evolution::new(encoding, overrides)))
        };
        let team = Team {
            design: (modelled || !plain && !encoding.coordinates.is_empty()).then(Design::default),
            global: modelled.then(Global::default),
            region: modelled.then(Region::default),
            descent: (!plain && !noisy && !constrained && Descent::suits(encoding))
                .then(|| Descent::new(modelled)),
            boundary: (modelled && constrained && !noisy).then(Boundary::default),
            mainstay,
        };
        Ok(Self {
            turns: Turns::new(variables, reals, modelled, team.boundary.is_some()),
            team,
            survey: Survey::new(if modelled { variables } else { 0 }),
            noisy,
            elite: modelled.then(|| Cma::new(encoding, Overrides::default(), true)),
            recommendation: noisy.then(Recommendation::default),
        })
    }

    fn propose(&mut self, ticket: Ticket, context: &mut Context) -> Option<Point> {
        let (team, turns, mut scene) = self.parts(context);
        turns.hand_out(ticket, team.is_descending(), &mut scene, |role, scene| {
            team.member(role)?.propose(ticket, scene)
        })
    }

    fn learn(&mut self, ticket: Option<Ticket>, trial: &Trial, gain: f64, context: &mut Context) {
        let mut recommendation = self.recommendation.take();
        let (team, turns, mut scene) = self.parts(context);
        team.for_each(|searcher| searcher.learn(ticket, trial, &mut scene));
        if let Some(ticket) = ticket {
            turns.credit(ticket, gain, team.is_descending(), &scene);
        }
        if let (Some(recommendation), Mainstay::Evolution(evolution)) =
            (&mut recommendation, &team.mainstay)
        {
            recommendation.review(evolution.checked_centre(), team.global.is_some(), &mut scene);
        }
        self.recommendation = recommendation;
    }

    fn recall(&mut self, ticket: Ticket, trial: &Trial, context: &mut Context) {
        let (team, turns, mut scene) = self.parts(context);
        if let Some(searcher) = turns.take_back(ticket).and_then(|role| team.member(role)) {
            searcher.learn(Some(ticket), trial, &mut scene);
        }
    }

    fn forget(&mut self, ticket: Ticket) {
        self.turns.take_back(ticket);
        self.team.for_each(|searcher| searcher.forget(ticket));
    }

    fn recommendation(&self) -> Option<&Point> {
        self.recommendation.as_ref()?.point()
    }

    fn describe(&mut self, before: Option<Theta>, record: &mut IterationRecord, context: &Context) {
        if let Some(elite) = &mut self.elite {
            *elite = fit_to_elite(context.archive, context.encoding);
        }
        match (&self.elite, &self.team.mainstay) {
            (Some(elite), _) => elite.describe(before, record),
            (None, Mainstay::Evolution(evolution)) => evolution.cma().describe(before, record),
            (None, Mainstay::Elitist(elitist)) => elitist.describe(before, record),
        }
        self.team.for_each(|searcher| record.restarted |= searcher.take_restart());
    }

    fn theta(&self) -> Option<Theta> {
        match (&self.elite, &self.team.mainstay) {
            (Some(elite), _) => elite.theta(),
            (None, Mainstay::Evolution(evolution)) => evolution.cma().theta(),
            (None, Mainstay::Elitist(elitist)) => Some(elitist.theta()),
        }
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        match (&self.elite, &self.team.mainstay) {
            (Some(elite), _) => elite.distribution(with_covariance),
            (None, Mainstay::Evolution(evolution)) => evolution.cma().distribution(with_covariance),
            (None, Mainstay::Elitist(elitist)) => elitist.distribution(),
        }
    }
}
