//! The map between a user's domain and the one that algorithms see. There a number with steps or
//! listed values is an integer, and a distinct list of integers is an ordering of choices.

use serde::{Deserialize, Serialize};

use super::{Axis, ChoiceAxis, Domain, Ladder, NumberAxis, Point};
use crate::base::Distribution;
use crate::base::limits::MAX_CHOICES;

/// With more values than this for each entry, a list is more a set of positions on a line than an
/// ordering. It stays a list of integers, which are only kept apart.
const MOST_VALUES_PER_ENTRY: i64 = 8;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Ladders(Vec<(usize, Ladder)>);

/// Each number that is searched as a choice, in order, with its least value. Those choices come
/// after the user's.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Picks(Vec<(usize, f64)>);

impl Ladders {
    /// Also gives the domain with each ladder as an integer.
    pub(super) fn of(mut domain: Domain) -> (Self, Domain) {
        let indices = 0..domain.numbers.len();
        let ladders =
            Self(indices.clone().filter_map(|at| Some((at, domain.ladder(at)?))).collect());
        domain.numbers = indices.map(|index| domain.searched_axis(index)).collect();
        domain.lists.clear();
        for (index, value) in domain.switches.iter_mut().flat_map(|switch| switch.numbers_mut()) {
            *value = ladders.at(index).map_or(*value, |ladder| ladder.place(*value));
        }
        (ladders, domain)
    }

    pub(crate) fn at(&self, index: usize) -> Option<&Ladder> {
        self.0.binary_search_by_key(&index, |(at, _)| *at).ok().map(|found| &self.0[found].1)
    }

    pub(super) fn to_places(&self, mut point: Point) -> Point {
        self.0
            .iter()
            .for_each(|(at, ladder)| point.numbers[*at] = ladder.place(point.numbers[*at]));
        point
    }

    pub(super) fn to_values(&self, mut point: Point) -> Point {
        self.0
            .iter()
            .for_each(|(at, ladder)| point.numbers[*at] = ladder.value(point.numbers[*at]));
        point
    }
}

impl Picks {
    /// Changes a domain that has no ladders.
    pub(super) fn of(domain: &mut Domain) -> Self {
        let (mut picks, mut lists) = (Self::default(), std::mem::take(&mut domain.distinct));
        lists.sort_by_key(|list| if let Axis::Number(first) = list.first { first } else { 0 });
        let mut room = MAX_CHOICES as i64;
        for list in &mut lists {
            let ((least, most), size) = (list.range(domain), list.size as i64);
            let count = most - least + 1;
            let Axis::Number(first) = list.first else { continue };
            if count > MOST_VALUES_PER_ENTRY * size || count * size > room {
                continue;
            }
            (list.first, room) = (Axis::Choice(domain.choices.len()), room - count * size);
            for index in first..first + list.size {
                let start = domain.numbers[index].start.map(|start| (start as i64 - least) as u32);
                domain.choices.push(ChoiceAxis { count: count as u32, start });
                domain.numbers[index] = NumberAxis::integer(least, least);
                picks.0.push((index, least as f64));
            }
        }
        domain.distinct = lists;
        let choices = domain.choices.len();
        for switch in &mut domain.switches {
            switch.rename(|axis| picks.searched(axis, choices));
        }
        picks
    }

    /// The axis that stands for a user's in a domain of so many `choices`, and the user's value where it is zero.
    pub(super) fn searched(&self, axis: Axis, choices: usize) -> (Axis, f64) {
        let Axis::Number(index) = axis else { return (axis, 0.0) };
        let found = self.0.binary_search_by_key(&index, |(at, _)| *at);
        found.map_or((axis, 0.0), |k| (Axis::Choice(choices - self.0.len() + k), self.0[k].1))
    }

    /// The inverse of that.
    pub(crate) fn users(&self, axis: Axis, choices: usize) -> Axis {
        let Axis::Choice(index) = axis else { return axis };
        (index + self.0.len()).checked_sub(choices).map_or(axis, |k| Axis::Number(self.0[k].0))
    }

    /// A number that is none of its list's values gives a choice beyond all.
    pub(super) fn to_choices(&self, mut point: Point) -> Point {
        for &(index, least) in &self.0 {
            let above = std::mem::replace(&mut point.numbers[index], least) - least;
            point.choices.push(if above >= 0.0 && above.fract() == 0.0 {
                above as u32
            } else {
                u32::MAX
            });
        }
        point
    }

    pub(super) fn to_numbers(&self, mut point: Point) -> Point {
        let choices = point.choices.split_off(point.choices.len() - self.0.len());
        for (&(index, least), choice) in self.0.iter().zip(choices) {
            point.numbers[index] = least + f64::from(choice);
        }
        point
    }

    /// Gives each number the mean and the variance of its choice. The Gaussian must have every number.
    pub(super) fn describe(&self, theta: &mut Distribution) {
        let all = theta.categoricals.split_off(theta.categoricals.len() - self.0.len());
        let Some(gaussian) = &mut theta.gaussian else { return };
        for (&(index, least), chances) in self.0.iter().zip(all) {
            let expected = |of: &dyn Fn(f64) -> f64| -> f64 {
                chances.iter().zip(0..).map(|(chance, k)| chance * of(f64::from(k))).sum()
            };
            let mean = expected(&|k| k);
            (gaussian.mean[index], gaussian.variances[index]) =
                (least + mean, expected(&|k| (k - mean).powi(2)));
            if let Some(entry) = gaussian.covariance.get_mut(index * (gaussian.mean.len() + 1)) {
                *entry = gaussian.variances[index];
            }
        }
    }
}
