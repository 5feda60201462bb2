//! Lists in which no two entries are equal: permutations, and ordered picks of k from n.

use std::collections::BTreeSet;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::{Axis, Domain, Ordering, Point};

/// So many axes of one kind, from the first on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Distinct {
    pub(super) first: Axis,
    pub(super) size: usize,
}

impl Distinct {
    pub(super) fn axes(self) -> impl Iterator<Item = Axis> + Clone {
        (0..self.size).map(move |offset| match self.first {
            Axis::Number(first) => Axis::Number(first + offset),
            Axis::Choice(first) => Axis::Choice(first + offset),
            Axis::Bit(first) => Axis::Bit(first + offset),
        })
    }

    fn offset_of(self, axis: Axis) -> Option<usize> {
        match (self.first, axis) {
            (Axis::Number(first), Axis::Number(own)) | (Axis::Choice(first), Axis::Choice(own)) => {
                own.checked_sub(first).filter(|&offset| offset < self.size)
            }
            _ => None,
        }
    }

    /// The least and the greatest of its values, as algorithms see them.
    pub(super) fn range(self, domain: &Domain) -> (i64, i64) {
        match self.first {
            Axis::Number(index) => {
                let axis = domain.searched_axis(index);
                (axis.min.unwrap_or(0.0) as i64, axis.max.unwrap_or(0.0) as i64)
            }
            Axis::Choice(index) => (0, i64::from(domain.choices[index].count) - 1),
            Axis::Bit(_) => (0, 1),
        }
    }

    fn check(self, domain: &Domain) -> Result<(), String> {
        let within = |first: usize| first..first.saturating_add(self.size);
        let starts: Vec<Option<f64>> = match self.first {
            Axis::Number(first) => {
                let axes = domain.numbers.get(within(first)).ok_or("the domain lacks its axes")?;
                let values = |own: &super::NumberAxis| (own.min, own.max, own.step, own.list);
                if axes.iter().any(|own| !own.integer || values(own) != values(&axes[0])) {
                    return Err("its entries must be integers with the same values".into());
                }
                axes.iter().map(|own| own.start).collect()
            }
            Axis::Choice(first) => {
                let axes = domain.choices.get(within(first)).ok_or("the domain lacks its axes")?;
                if axes.iter().any(|own| own.count != axes[0].count) {
                    return Err("its entries must have the same choices".into());
                }
                axes.iter().map(|own| own.start.map(f64::from)).collect()
            }
            Axis::Bit(_) => return Err("its entries must be choices or integers".into()),
        };
        if starts.is_empty() {
            return Err("it has no entries".into());
        }
        let (least, most) = self.range(domain);
        if self.size as i64 > most - least + 1 {
            return Err(format!(
                "it has {} entries, and only {} values",
                self.size,
                most - least + 1
            ));
        }
        let given: BTreeSet<u64> =
            starts.iter().flatten().map(|own| (own + 0.0).to_bits()).collect();
        if !given.is_empty() && given.len() < self.size {
            return Err("each entry needs a start of its own, or none may have one".into());
        }
        Ok(())
    }
}

impl Domain {
    /// Keeps the `size` axes from `first` on different from each other. They must be choices or
    /// integers with the same values. With as many values as axes, they are a permutation.
    pub fn add_distinct(&mut self, first: Axis, size: usize) {
        let list = Distinct { first, size };
        self.distinct.push(list);
        if list.check(self).is_ok() {
            self.restart_conditions();
        }
    }

    /// Two axes that must differ, and are equal at `point`.
    pub fn repeated_at(&self, point: &Point) -> Option<[Axis; 2]> {
        self.distinct.iter().find_map(|list| {
            let mut axes: Vec<Axis> = list.axes().collect();
            axes.sort_by(|a, b| (a.at(point) + 0.0).total_cmp(&(b.at(point) + 0.0)));
            axes.windows(2)
                .find(|pair| pair[0].at(point) == pair[1].at(point))
                .map(|pair| [pair[0], pair[1]])
        })
    }

    pub(super) fn check_distinct(&self) -> Result<(), String> {
        let mut taken = std::collections::HashSet::new();
        for (index, list) in self.distinct.iter().enumerate() {
            list.check(self).map_err(|problem| format!("distinct list {index}: {problem}"))?;
            if !list.axes().all(|axis| taken.insert(axis)) {
                return Err(format!("distinct list {index}: it shares an axis with another"));
            }
        }
        Ok(())
    }

    /// How many entries of a distinct list come before `axis`, if it is in one.
    pub(super) fn offset_in_list(&self, axis: Axis) -> Option<usize> {
        self.distinct.iter().find_map(|list| list.offset_of(axis))
    }

    /// The distinct lists of choices, with their places among those.
    pub(crate) fn orderings(&self) -> impl Iterator<Item = Ordering> {
        self.distinct.iter().filter_map(|list| match list.first {
            Axis::Choice(first) => {
                Some(Ordering { first, size: list.size, count: self.choices[first].count })
            }
            _ => None,
        })
    }

    /// A point of a searched domain, with a free value for each entry that repeats another. If it
    /// was made from one `before`, the entries that have changed keep their values. The same
    /// points give the same one, and uniform entries give a uniform ordering.
    pub(super) fn made_distinct(&self, mut point: Point, before: Option<&Point>) -> Point {
        if self.repeated_at(&point).is_none() {
            return point;
        }
        let rng = &mut ChaCha8Rng::seed_from_u64(point.key());
        for list in &self.distinct {
            let ((least, most), mut taken) = (list.range(self), BTreeSet::new());
            let mut axes: Vec<Axis> = list.axes().collect();
            axes.sort_by_key(|axis| before.is_some_and(|old| axis.at(old) == axis.at(&point)));
            axes.retain(|axis| !taken.insert(axis.at(&point) as i64));
            for axis in axes {
                let own = axis.at(&point) as i64;
                let tries = (2..).map(|k: i64| match axis {
                    Axis::Number(_) => own + if k % 2 == 0 { k / 2 } else { -k / 2 },
                    _ => rng.random_range(least..=most),
                });
                let free =
                    tries.filter(|own| (least..=most).contains(own)).find(|&own| taken.insert(own));
                axis.set(&mut point, free.unwrap_or(own) as f64);
            }
        }
        point
    }

    /// Reads each entry of a distinct list as a count of the values that those before it have left.
    pub(super) fn unranked(&self, mut point: Point) -> Point {
        for list in &self.distinct {
            let mut taken = BTreeSet::new();
            for axis in list.axes() {
                let skip = |own: i64, &other: &i64| own + i64::from(other <= own);
                let value = taken.iter().fold(axis.at(&point) as i64, skip);
                taken.insert(value);
                axis.set(&mut point, value as f64);
            }
        }
        point
    }
}
