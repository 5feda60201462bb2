//! `auto`: which searcher proposes next. See docs/auto.md.

mod turns;

use serde::{Deserialize, Serialize};

use self::turns::{Role, Turns};
use crate::archive::Trial;
use crate::igo::cma::{Cma, Overrides, Theta};
use crate::model::Survey;
use crate::search::{
    Boundary, Descent, Design, Elitist, Evolution, Global, Recommendation, Region, Scene, Searcher,
    fit_to_elite,
};
use crate::space::Encoding;
use crate::strategy::{Context, Method};
use crate::{Distribution, IterationRecord, Point, Ticket};

/// Variables beyond which a model of the objective costs too much, and learns too slowly.
const MOST_MODELLED: usize = 64;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Auto {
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

impl Auto {
    pub(crate) fn new(encoding: &Encoding, overrides: Overrides, noisy: bool) -> Self {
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
        Self {
            turns: Turns::new(variables, reals, modelled, team.boundary.is_some()),
            team,
            survey: Survey::new(if modelled { variables } else { 0 }),
            noisy,
            elite: modelled.then(|| Cma::new(encoding, Overrides::default(), true)),
            recommendation: noisy.then(Recommendation::default),
        }
    }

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

    pub(crate) fn propose(&mut self, ticket: Ticket, context: &mut Context) -> Option<Point> {
        let (team, turns, mut scene) = self.parts(context);
        turns.hand_out(ticket, team.is_descending(), &mut scene, |role, scene| {
            team.member(role)?.propose(ticket, scene)
        })
    }

    /// Takes a new result, which has lowered the best value by `gain`.
    pub(crate) fn learn(
        &mut self,
        ticket: Option<Ticket>,
        trial: &Trial,
        gain: f64,
        context: &mut Context,
    ) {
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

    /// Answers a proposal with the result that its point had before.
    pub(crate) fn recall(&mut self, ticket: Ticket, trial: &Trial, context: &mut Context) {
        let (team, turns, mut scene) = self.parts(context);
        if let Some(searcher) = turns.take_back(ticket).and_then(|role| team.member(role)) {
            searcher.learn(Some(ticket), trial, &mut scene);
        }
    }

    pub(crate) fn forget(&mut self, ticket: Ticket) {
        self.turns.take_back(ticket);
        self.team.for_each(|searcher| searcher.forget(ticket));
    }

    pub(crate) fn recommendation(&self) -> Option<&Point> {
        self.recommendation.as_ref()?.point()
    }

    /// Brings theta up to date, and fills in what a record says of it. It was `before` at the last.
    pub(crate) fn describe(
        &mut self,
        before: Option<Theta>,
        record: &mut IterationRecord,
        context: &Context,
    ) {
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

    pub(crate) fn theta(&self) -> Option<Theta> {
        match (&self.elite, &self.team.mainstay) {
            (Some(elite), _) => elite.theta(),
            (None, Mainstay::Evolution(evolution)) => evolution.cma().theta(),
            (None, Mainstay::Elitist(elitist)) => Some(elitist.theta()),
        }
    }

    pub(crate) fn distribution(&self, with_covariance: bool) -> Distribution {
        match (&self.elite, &self.team.mainstay) {
            (Some(elite), _) => elite.distribution(with_covariance),
            (None, Mainstay::Evolution(evolution)) => evolution.cma().distribution(with_covariance),
            (None, Mainstay::Elitist(elitist)) => elitist.distribution(),
        }
    }
}
