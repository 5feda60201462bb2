//! Models of the whole space: one for each of several objectives, and those of where results are
//! infeasible or fail.

use super::acquisition::Acquisition;
use super::process::Process;
use super::{Estimate, Survey};
use crate::archive::Archive;
use crate::space::{Cube, Site};

pub(crate) struct Panorama {
    objectives: Vec<Process>,
    hazards: Vec<Process>,
}

impl Panorama {
    /// An objective whose values are all alike has no model, and then there is none.
    pub(crate) fn new(
        surveys: &mut [Survey],
        archive: &Archive,
        cube: &Cube,
        pending: &[Site],
    ) -> Option<Self> {
        let (centre, data) = (cube.site(&archive.leader()?.point), surveys[0].data(archive, cube));
        let sites: Vec<Site> = data.iter().map(|(site, _)| site.clone()).collect();
        let failed: Vec<bool> = data.iter().map(|(_, trial)| trial.objective().is_none()).collect();
        let (mut objectives, mut hazards) = (Vec::new(), Vec::new());
        for (k, survey) in surveys.iter_mut().enumerate() {
            let process = survey.process_of(k, &data, &centre, archive, cube)?;
            let mut acquisition = Acquisition::new(process, pending.iter().cloned());
            if k == 0 {
                acquisition.respect(&data);
                acquisition.avoid(&sites, &failed);
            }
            objectives.push(acquisition.objective);
            hazards.extend(acquisition.hazards);
        }
        Some(Self { objectives, hazards })
    }

    /// The objectives in their own units, then the hazards, which should be below zero.
    pub(crate) fn estimates(&self, site: &Site, with_gradients: bool) -> Vec<Estimate> {
        let estimate = |process: &Process| {
            let at = process.predict(site);
            let (mean, deviation) = (at.mean, at.deviation);
            let gradients = match with_gradients {
                true => [process.gradient(at.clone(), 1.0, 0.0), process.gradient(at, 0.0, 1.0)],
                false => Default::default(),
            };
            let estimate = Estimate { mean, deviation, gradients };
            match process.warp {
                Some(warp) => estimate.mapped(|warped| warp.undo(warped)),
                None => estimate,
            }
        };
        self.objectives.iter().chain(&self.hazards).map(estimate).collect()
    }
}
