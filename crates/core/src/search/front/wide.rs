//! Steps to wherever the models of the whole space expect the front to gain the most.

use rand::Rng;
use rand::seq::IndexedRandom;
use serde::{Deserialize, Serialize};

use super::breeding::{between, crossed};
use super::prospect::Prospect;
use super::{Intent, Outlook, Proposal};
use crate::model::{Panorama, Survey};
use crate::search::Scene;
use crate::search::global::{reach, uniform, varied, with_untried_labels};
use crate::space::{Cube, Site};

/// The sites that are weighed, and how many of the best then climb.
const CANDIDATES: usize = 240;
const CLIMBS: usize = 3;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Wide {
    /// One for each objective.
    surveys: Vec<Survey>,
}

impl Wide {
    pub(crate) fn new(variables: usize, objectives: usize) -> Self {
        Self { surveys: vec![Survey::new(variables); objectives] }
    }

    pub(crate) fn propose(&mut self, outlook: &Outlook, scene: &mut Scene) -> Option<Proposal> {
        let cube = Cube::new(scene.encoding);
        let pending: Vec<Site> = scene.pending(&cube).collect();
        let results = scene.archive.ranked().iter().map(|trial| cube.site(&trial.point));
        let known: Vec<Site> = results.chain(pending.iter().cloned()).collect();
        if let Some(point) = scene.first_new(with_untried_labels(&known, &cube), &cube) {
            return Some(Proposal { point, intent: Intent::default() });
        }
        let panorama = Panorama::new(&mut self.surveys, scene.archive, &cube, &pending)?;
        let members: Vec<Site> = outlook.members.iter().map(|own| cube.site(&own.point)).collect();
        let rng = &mut *scene.rng;
        let walls = reach(members.choose(rng)?, &cube);
        let candidate = |index: usize| {
            let [one, other] = [(); 2].map(|()| &members[rng.random_range(0..members.len())]);
            match index % 6 {
                0 => uniform(&walls, &cube, rng),
                1 => between(one, other, rng),
                2 => crossed(one, other, rng),
                _ => varied(one, &walls, &cube, rng),
            }
        };
        let candidates = (0..CANDIDATES).map(candidate).collect();
        let models = |site: &Site, with_gradients| panorama.estimates(site, with_gradients);
        let prospect = Prospect { models: &models, outlook, cube: &cube, walls: &walls };
        prospect.best(candidates, CLIMBS, scene)
    }
}
