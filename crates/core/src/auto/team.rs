//! The searchers of one optimizer, each with its notes on the points that it has out.

use std::collections::{BTreeMap, BTreeSet};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::roles::{Role, Traits};
use crate::archive::{Ticket, WrongSlopes};
use crate::igo::cma::Overrides;
use crate::problem::Fitness;
use crate::search::{
    Audit, AxisSearch, Breeding, ConstrainedWalk, Descent, Elitist, EllipsoidWalk, Evolution,
    FrontSearch, GlobalSearch, GradientWalk, LocalSearch, News, PosteriorSampling, ProbingWalk,
    Proposal, Refining, RobustSearch, Sampling, SearchContext, Searcher, Source,
};
use crate::space::{Encoding, Point};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Team {
    members: Vec<(Role, Member)>,
}

/// An enum, since a trait object cannot be deserialized.
#[derive(Clone, Serialize, Deserialize)]
enum Member {
    Sampling(Box<WithNotes<Sampling>>),
    Axes(Box<WithNotes<AxisSearch>>),
    Breeding(Box<WithNotes<Breeding>>),
    Global(Box<WithNotes<GlobalSearch>>),
    Ellipsoid(Box<WithNotes<LocalSearch<EllipsoidWalk>>>),
    Front(Box<WithNotes<FrontSearch>>),
    Descent(Box<WithNotes<Descent>>),
    Elitist(Box<WithNotes<Elitist>>),
    Evolution(Box<WithNotes<Evolution>>),
    Constrained(Box<WithNotes<LocalSearch<ConstrainedWalk>>>),
    Wide(Box<WithNotes<LocalSearch<ProbingWalk>>>),
    Gradient(Box<WithNotes<LocalSearch<GradientWalk>>>),
    Audit(Box<WithNotes<Audit>>),
    Posterior(Box<WithNotes<PosteriorSampling>>),
    Refining(Box<WithNotes<Refining>>),
    Robust(Box<WithNotes<RobustSearch>>),
}

impl Member {
    fn new(role: Role, traits: Traits, encoding: &Encoding, overrides: &Overrides) -> Self {
        match role {
            Role::Sampling => Self::Sampling(with_notes(Sampling::default())),
            Role::Axes => Self::Axes(with_notes(AxisSearch::default())),
            Role::Breeding(variation) => Self::Breeding(with_notes(Breeding::new(variation))),
            Role::Far | Role::Global => {
                Self::Global(with_notes(GlobalSearch::new(role == Role::Far, encoding)))
            }
            Role::Ellipsoid => Self::Ellipsoid(with_notes(LocalSearch::new())),
            Role::Front => Self::Front(with_notes(FrontSearch::default())),
            Role::Descent => Self::Descent(with_notes(Descent::new(traits.are_modelled()))),
            Role::Elitist => Self::Elitist(with_notes(Elitist::new(encoding))),
            Role::Evolution => {
                Self::Evolution(with_notes(Evolution::new(encoding, overrides.clone())))
            }
            Role::Constrained => Self::Constrained(with_notes(LocalSearch::new())),
            Role::Wide => Self::Wide(with_notes(LocalSearch::new())),
            Role::Gradient => Self::Gradient(with_notes(LocalSearch::new())),
            Role::Audit => Self::Audit(with_notes(Audit::default())),
            Role::Posterior => Self::Posterior(with_notes(PosteriorSampling::default())),
            Role::Refining => Self::Refining(with_notes(Refining::default())),
            Role::Robust => Self::Robust(with_notes(RobustSearch::default())),
        }
    }

    fn as_teammate(&mut self) -> &mut dyn Teammate {
        match self {
            Self::Sampling(own) => &mut **own,
            Self::Axes(own) => &mut **own,
            Self::Breeding(own) => &mut **own,
            Self::Global(own) => &mut **own,
            Self::Ellipsoid(own) => &mut **own,
            Self::Front(own) => &mut **own,
            Self::Descent(own) => &mut **own,
            Self::Elitist(own) => &mut **own,
            Self::Evolution(own) => &mut **own,
            Self::Constrained(own) => &mut **own,
            Self::Wide(own) => &mut **own,
            Self::Gradient(own) => &mut **own,
            Self::Audit(own) => &mut **own,
            Self::Posterior(own) => &mut **own,
            Self::Refining(own) => &mut **own,
            Self::Robust(own) => &mut **own,
        }
    }
}

impl Team {
    pub(super) fn new(
        roles: &[Role],
        traits: Traits,
        encoding: &Encoding,
        overrides: &Overrides,
    ) -> Self {
        let member = |&role: &Role| (role, Member::new(role, traits, encoding, overrides));
        Self { members: roles.iter().map(member).collect() }
    }

    pub(super) fn all(&mut self) -> impl Iterator<Item = (Role, &mut dyn Teammate)> {
        self.members.iter_mut().map(|(role, member)| (*role, member.as_teammate()))
    }

    pub(super) fn member(&mut self, role: Role) -> Option<&mut dyn Teammate> {
        self.all().find(|(own, _)| *own == role).map(|(_, member)| member)
    }

    /// Who proposed the design with this ticket.
    pub(super) fn owner(&mut self, ticket: Ticket) -> Option<Role> {
        self.all().find(|(_, member)| member.owns(ticket)).map(|(role, _)| role)
    }

    pub(super) fn evolution(&self) -> Option<&Evolution> {
        self.members.iter().find_map(|(_, member)| match member {
            Member::Evolution(own) => Some(&own.searcher),
            _ => None,
        })
    }

    pub(super) fn axes(&self) -> Option<&AxisSearch> {
        self.members.iter().find_map(|(_, member)| match member {
            Member::Axes(own) => Some(&own.searcher),
            _ => None,
        })
    }

    pub(super) fn refining(&self) -> Option<&Refining> {
        self.members.iter().find_map(|(_, member)| match member {
            Member::Refining(own) => Some(&own.searcher),
            _ => None,
        })
    }

    pub(super) fn robust(&mut self) -> Option<&mut RobustSearch> {
        self.members.iter_mut().find_map(|(_, member)| match member {
            Member::Robust(own) => Some(&mut own.searcher),
            _ => None,
        })
    }

    /// Under scatter, the design so far.
    pub(super) fn robust_design(&self) -> Option<&Point> {
        self.members.iter().find_map(|(_, member)| match member {
            Member::Robust(own) => own.searcher.design(),
            _ => None,
        })
    }

    /// The slopes that have proved wrong since the last call.
    pub(super) fn take_findings(&mut self) -> Vec<WrongSlopes> {
        let findings = self.members.iter_mut().find_map(|(_, member)| match member {
            Member::Audit(own) => Some(own.searcher.take_findings()),
            _ => None,
        });
        findings.unwrap_or_default()
    }

    /// Ends the walks, whose centres have results that no longer hold.
    pub(super) fn end_walks(&mut self) {
        for (_, member) in &mut self.members {
            match member {
                Member::Ellipsoid(own) => *own = with_notes(LocalSearch::new()),
                Member::Constrained(own) => *own = with_notes(LocalSearch::new()),
                Member::Wide(own) => *own = with_notes(LocalSearch::new()),
                Member::Gradient(own) => *own = with_notes(LocalSearch::new()),
                _ => {}
            }
        }
    }

    pub(super) fn descent(&self) -> Option<&Descent> {
        self.members.iter().find_map(|(_, member)| match member {
            Member::Descent(own) => Some(&own.searcher),
            _ => None,
        })
    }

    /// The best result of the walk by gradients, if one is under way.
    pub(super) fn gradient_record(&self) -> Option<Fitness> {
        self.members.iter().find_map(|(_, member)| match member {
            Member::Gradient(own) => own.searcher.record(),
            _ => None,
        })
    }

    /// Whether a descent is in the middle of a step.
    pub(super) fn is_descending(&self) -> bool {
        let mut members = self.members.iter();
        members.any(
            |(_, member)| matches!(member, Member::Descent(own) if own.searcher.is_under_way()),
        )
    }
}

/// Where a result comes from.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Origin {
    Ticket(Ticket),
    /// An earlier optimizer of the same session asked for it, by this searcher if that is known.
    Earlier(Option<Role>),
    Elsewhere,
}

/// A [`Searcher`] whose notes are kept for it.
pub(super) trait Teammate {
    fn propose(&mut self, ticket: Ticket, context: &mut SearchContext) -> Option<Proposal<()>>;

    /// Takes any result. The searcher has this `role`.
    fn learn(&mut self, news: News, origin: Origin, role: Role, context: &mut SearchContext);

    fn reconsider(&mut self, context: &mut SearchContext);

    /// Drops a proposal that will have no result.
    fn forget(&mut self, ticket: Ticket);

    fn owns(&self, ticket: Ticket) -> bool;

    /// How many of its proposals are out.
    fn out(&self) -> usize;

    /// Whether it has started afresh since the last call.
    fn take_restart(&mut self) -> bool;
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(bound(
    serialize = "S: Serialize, S::Note: Serialize",
    deserialize = "S: DeserializeOwned, S::Note: DeserializeOwned"
))]
struct WithNotes<S: Searcher> {
    searcher: S,
    notes: BTreeMap<Ticket, S::Note>,
    /// The proposals that are out from before its last restart.
    void: BTreeSet<Ticket>,
    restarted: bool,
}

fn with_notes<S: Searcher>(searcher: S) -> Box<WithNotes<S>> {
    Box::new(WithNotes {
        searcher,
        notes: BTreeMap::new(),
        void: BTreeSet::new(),
        restarted: false,
    })
}

impl<S: Searcher> WithNotes<S> {
    fn heed_restart(&mut self) {
        if self.searcher.take_restart() {
            self.void.extend(std::mem::take(&mut self.notes).into_keys());
            self.restarted = true;
        }
    }
}

impl<S: Searcher> Teammate for WithNotes<S> {
    fn propose(&mut self, ticket: Ticket, context: &mut SearchContext) -> Option<Proposal<()>> {
        let proposal = self.searcher.propose(self.notes.len(), context);
        self.heed_restart();
        let Proposal { point, note, promise } = proposal?;
        self.notes.insert(ticket, note);
        Some(Proposal { point, note: (), promise })
    }

    fn learn(&mut self, news: News, origin: Origin, role: Role, context: &mut SearchContext) {
        let source = match origin {
            Origin::Ticket(ticket) => {
                self.void.remove(&ticket);
                self.notes.remove(&ticket).map_or(Source::Peer, Source::Own)
            }
            Origin::Earlier(asker) if asker == Some(role) => Source::Predecessor,
            Origin::Earlier(_) => Source::Peer,
            Origin::Elsewhere => Source::Elsewhere,
        };
        self.searcher.learn(news, source, self.notes.len(), context);
        self.heed_restart();
    }

    fn reconsider(&mut self, context: &mut SearchContext) {
        self.searcher.reconsider(context);
        self.heed_restart();
    }

    fn forget(&mut self, ticket: Ticket) {
        self.notes.remove(&ticket);
        self.void.remove(&ticket);
    }

    fn owns(&self, ticket: Ticket) -> bool {
        self.notes.contains_key(&ticket) || self.void.contains(&ticket)
    }

    fn out(&self) -> usize {
        self.notes.len() + self.void.len()
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}
