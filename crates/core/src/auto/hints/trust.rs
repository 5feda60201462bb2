//! How far a level or a study is believed, and when it is dropped.

use super::{Helper, Hints, in_use};
use crate::allocate::Source;
use crate::archive::{Archive, Context, Dropped};
use crate::auto::search::Search;
use crate::space::Cube;

/// A source misleads below this agreement, less so many times the chance variation of so few points.
const LEAST_AGREEMENT: f64 = 0.8;
const BENEFIT_OF_DOUBT: f64 = 0.6;
/// It is believed not at all and wholly at these agreements, once it has been compared at so many points.
const TRUSTED: [f64; 2] = [0.45, 0.9];
const PROVEN: f64 = 4.0;
/// It is spent after so many full runs in a row without a gain. Those may be learning the slopes of a
/// smooth discrepancy, while a rough one has none to learn.
const PATIENCE: f64 = 8.0;
const PATIENCE_PER_VARIABLE: f64 = 0.7;
const ROUGH_PATIENCE: f64 = 4.0;
/// It fails if so many of its results have no value.
const FAILURES: usize = 8;
/// A level is too dear at this share of a full run, once so many of its runs have been charged.
const DEAR: f64 = 0.8;
const TIMED: f64 = 3.0;

impl Helper {
    /// From zero to one.
    pub(super) fn trust(&self) -> f64 {
        let [low, high] = TRUSTED;
        let belief =
            self.source.agreement.map_or(1.0, |own| ((own - low) / (high - low)).clamp(0.0, 1.0));
        (belief * (self.source.compared.max(1) as f64 / PROVEN).min(1.0)).powi(2)
    }

    /// Whether it has been compared at too few points for any verdict.
    pub(super) fn is_untested(&self) -> bool {
        self.source.compared < 3
    }

    /// Whether its agreement is too low, for the number of points behind that.
    pub(super) fn disagrees(&self) -> bool {
        let Source { agreement, compared, .. } = self.source;
        let least = LEAST_AGREEMENT - BENEFIT_OF_DOUBT / (compared as f64 - 1.0).sqrt();
        !self.is_untested() && agreement.is_some_and(|own| own < least)
    }

    /// Why it is of no use, if it is not.
    fn flaw(&self, archive: &Archive, cube: &Cube) -> Option<Dropped> {
        let (source, (charged, sum)) = (&self.source, self.charged);
        if source.len() >= FAILURES && !source.has_values() {
            Some(Dropped::Failing)
        } else if self.disagrees() && self.test_point(archive, cube).is_none() {
            Some(Dropped::Misleading)
        } else {
            (charged >= TIMED && sum / charged > DEAR).then_some(Dropped::Dear)
        }
    }
}

impl Hints {
    /// Brings the guesses up to date, and drops what does not help.
    pub(in crate::auto) fn refresh(&mut self, search: &mut Search, context: &mut Context) {
        if !std::mem::take(&mut self.is_stale) || !self.are_in_use() {
            return;
        }
        let cube = Cube::new(context.encoding);
        self.guess_again(search, &cube);
        let (variables, workers) =
            (search.traits.variables as f64, search.archive.farm.workers() as f64);
        let patience =
            |own: &Helper| match own.source.is_rough() && own.source.compared as f64 > PROVEN {
                true => ROUGH_PATIENCE + workers / 2.0,
                false => PATIENCE + PATIENCE_PER_VARIABLE * variables + workers / 2.0,
            };
        let (lowest, futile) =
            (in_use(&self.levels).next_back().map(|own| own.0), self.futile as f64);
        let levels = self.levels.iter_mut().map(|(&below, own)| (Some(below) == lowest, own));
        let mut has_dropped = false;
        for (is_blamed, own) in levels.chain(self.studies.values_mut().map(|own| (true, own))) {
            if own.dropped.is_none() {
                own.dropped = own
                    .flaw(&search.archive, &cube)
                    .or((is_blamed && futile >= patience(own)).then_some(Dropped::Spent));
                has_dropped |= own.dropped.is_some();
            }
        }
        if has_dropped { self.after_drop(search, context) } else { search.reconsider(context) }
    }

    /// From now on every run is a full one.
    pub(in crate::auto) fn drop_all(&mut self, search: &mut Search, context: &mut Context) {
        for own in self.levels.values_mut().chain(self.studies.values_mut()) {
            own.dropped.get_or_insert(Dropped::Late);
        }
        self.after_drop(search, context);
    }

    fn after_drop(&mut self, search: &mut Search, context: &mut Context) {
        self.futile = 0;
        self.guess_again(search, &Cube::new(context.encoding));
        let (archive, dropped) =
            (&mut search.archive, self.levels.values().filter(|own| own.dropped.is_some()));
        for point in dropped.flat_map(|own| own.source.points()) {
            if archive.find(point).is_none() && archive.seen.get(point) != Some(None) {
                archive.seen.forget(point);
            }
        }
        let mut all = self.levels.values().chain(self.studies.values());
        search.start_afresh(
            all.any(|own| own.dropped == Some(Dropped::Misleading)),
            !self.are_in_use(),
            context,
        );
    }
}
