//! Designs that have had no full run. They stand in the ranking by a guess, so that every searcher
//! can work on a cheap level, or from an earlier study, as it would on the truth.

use super::{Archive, Design, dominance};
use crate::math::is_no_worse;
use crate::problem::{Observation, Problem};
use crate::space::{Encoding, Point};

impl Archive {
    pub(crate) fn has_hinted(&self) -> bool {
        self.ranked.iter().any(|own| own.is_hinted)
    }

    /// The designs that have had a full run, best first.
    pub(crate) fn unhinted(&self) -> impl Iterator<Item = &Design> + Clone {
        self.ranked.iter().filter(|own| !own.is_hinted)
    }

    /// The costs of those of them that are feasible, and that no other of them dominates.
    pub(crate) fn answers(&self) -> Vec<Vec<f64>> {
        Self::undominated(
            self.unhinted().filter(|own| own.result.is_sound() && !own.fitness().is_infeasible()),
        )
    }

    /// The costs of those among some `ranked` designs that no earlier one equals or dominates.
    pub(crate) fn undominated<'a>(ranked: impl Iterator<Item = &'a Design>) -> Vec<Vec<f64>> {
        let mut answers: Vec<Vec<f64>> = Vec::new();
        for design in ranked {
            if !answers.iter().any(|other| is_no_worse(other, &design.result.costs)) {
                answers.push(design.result.costs.clone());
            }
        }
        answers
    }

    /// Adds a design by its `guess`, and returns it. One that has had a full run stays as it is.
    pub(crate) fn add_hinted(
        &mut self,
        point: Point,
        guess: Observation,
        problem: &Problem,
        encoding: &Encoding,
    ) -> Design {
        self.remove_hinted(&point);
        match self.find(&point) {
            Some(known) => known.clone(),
            None => {
                self.insert(self.hinted(point, guess, self.results(), problem), problem, encoding)
            }
        }
    }

    /// Puts these points, guesses and serials in the place of all earlier ones.
    pub(crate) fn replace_hinted(
        &mut self,
        guesses: impl Iterator<Item = (Point, Observation, u64)>,
        problem: &Problem,
    ) {
        let new: Vec<Design> = guesses
            .map(|(point, guess, serial)| self.hinted(point, guess, serial, problem))
            .collect();
        self.ranked.retain(|own| !own.is_hinted);
        self.ranked.extend(new);
        self.numbers = self.ranked.iter().map(Design::size).sum();
        self.revise(Vec::new(), problem);
    }

    /// A serial for a design that is added by [`replace_hinted`](Self::replace_hinted) alone.
    pub(crate) fn take_serial(&mut self) -> u64 {
        self.farm.note_result();
        self.results() - 1
    }

    /// Numbers the designs from zero, as if there had been no others.
    pub(crate) fn count_afresh(&mut self) {
        let mut serials: Vec<u64> = self.ranked.iter().map(|own| own.serial).collect();
        serials.sort_unstable();
        for design in &mut self.ranked {
            design.serial = serials.partition_point(|&own| own < design.serial) as u64;
        }
        self.farm.turn_back(serials.len() as u64);
    }

    fn hinted(&self, point: Point, guess: Observation, serial: u64, problem: &Problem) -> Design {
        Design::hinted(point, guess, serial, if self.noisy { problem.scenarios } else { 0 })
    }

    pub(super) fn remove_hinted(&mut self, point: &Point) {
        if let Some(place) = self.ranked.iter().position(|own| own.is_hinted && own.point == *point)
        {
            self.ranked.remove(place);
            self.seen.forget(point);
            dominance::recount(&mut self.ranked);
        }
    }
}
