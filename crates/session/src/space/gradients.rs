//! Gradients by name on one side, and by the domain's numbers on the other.

use std::collections::BTreeMap;
use std::ops::Range;

use igo_core::internal::{self, VALUE};

use crate::limits::{self, SLOPES};
use crate::{Evaluation, Gradients, Kind, Outcome, Series, Space};

/// The most bytes of a user's name in a warning.
const NAME_BYTES: usize = 80;

/// By its kind, the first thing that is wrong with a result's gradients.
pub(crate) type Flaws = BTreeMap<&'static str, String>;

impl Space {
    /// Takes all that cannot be used out of a result's gradients, and says why.
    pub(crate) fn screen_gradients(&self, result: &mut Evaluation) -> Flaws {
        let (criteria, mut flaws) = (self.criteria(), Flaws::new());
        let mut given = std::mem::take(&mut result.gradients);
        // As on the wire, a result's value is its first objective.
        if !result.outputs.contains_key(VALUE)
            && let Some(own) = given.remove(VALUE)
        {
            given.entry(criteria.objectives()[0].clone()).or_insert(own);
        }
        // Those that the search needs get the room first.
        let mut given: Vec<_> = given.into_iter().collect();
        given.sort_by_cached_key(|(output, _)| (output != VALUE, !criteria.heeds(output)));
        let mut room = SLOPES / self.domain.numbers.len().max(1);
        for (output, mut slopes) in given {
            let mut note = |kind, problem: &dyn Fn() -> String| {
                let text = || format!("the gradient of {} {}", quoted(&output), problem());
                flaws.entry(kind).or_insert_with(text);
            };
            match self.entries_of(result, &output) {
                _ if slopes.is_empty() => note("empty", &|| {
                    "is empty, or was unreadable or too large to send. It takes a number for a real parameter, and a list for a list".to_owned()
                }),
                None if criteria.derives(&output) => note("derived", &|| {
                    "is that of a derived output. Give those of the outputs behind it".to_owned()
                }),
                None => note("output", &|| "is of no output that the result has".to_owned()),
                Some(entries) if entries > room => note("size", &|| {
                    format!(
                        "is past the limit of {SLOPES} slopes in one result, where each output has one for every number of the space"
                    )
                }),
                Some(entries) => {
                    slopes.retain(|name, own| {
                        if let Err((kind, problem)) = self.screen_slopes(name, own, entries) {
                            note(kind, &|| format!("by {} {problem}", quoted(name)));
                        }
                        own.iter().any(|slope| slope.is_finite())
                    });
                    if !slopes.is_empty() {
                        room -= entries;
                        result.gradients.insert(output, slopes);
                    }
                }
            }
        }
        flaws
    }

    /// How many numbers a result has under the name of an `output` that may have a gradient.
    fn entries_of(&self, result: &Evaluation, output: &str) -> Option<usize> {
        let Evaluation { outputs: numbers, series, outcome, .. } = result;
        let criteria = self.criteria();
        let is_value = output == VALUE && criteria.objectives()[0] == VALUE;
        if is_value && (!criteria.derives(VALUE) || !criteria.judge.measurements().is_empty()) {
            return matches!(outcome, Outcome::Value(_)).then_some(1);
        }
        let own = internal::Outputs { numbers, series, scenario: 0 }.get(output)?;
        (!criteria.derives(output)).then_some(own.len())
    }

    /// Leaves only the usable `slopes` of an output with so many `entries` by one parameter.
    fn screen_slopes(
        &self,
        parameter: &str,
        slopes: &mut Vec<f64>,
        entries: usize,
    ) -> Result<(), (&'static str, String)> {
        let flaw = match self.reals(parameter).map(|own| own.len() * entries) {
            None if self.places.contains_key(parameter) => {
                ("kind", "is by a parameter that is no real, and only reals have slopes".to_owned())
            }
            None => ("parameter", "names no parameter of this session".to_owned()),
            Some(_) if slopes.is_empty() => ("type", "is no number, nor a list of them".to_owned()),
            Some(count) if slopes.len() != count => {
                ("length", format!("has the length {}, and should have {count}", slopes.len()))
            }
            Some(_) if slopes.iter().all(|own| own.is_finite()) => return Ok(()),
            Some(_) => {
                slopes.iter_mut().filter(|own| own.is_infinite()).for_each(|own| *own = f64::NAN);
                return Err(("nan", "has NaN or an infinity".to_owned()));
            }
        };
        slopes.clear();
        Err(flaw)
    }

    /// Where a real parameter lies among the domain's numbers.
    fn reals(&self, name: &str) -> Option<Range<usize>> {
        let (parameter, offset) = &self.layout[*self.places.get(name)?];
        matches!(parameter.kind, Kind::Real { .. }).then(|| *offset..offset + parameter.entries())
    }

    /// Screened gradients as the core takes them, with a row for each entry of a series.
    pub(crate) fn gradient_rows(&self, given: &Gradients, series: &Series) -> internal::Gradients {
        let (mut rows, size) = (internal::Gradients::new(), self.domain.numbers.len());
        for (output, slopes) in given {
            for (place, all) in slopes.iter().filter_map(|own| Some((self.reals(own.0)?, own.1))) {
                let is_list = all.len() > place.len() || series.contains_key(output);
                for (k, own) in all.chunks_exact(place.len()).enumerate() {
                    let name = if is_list { format!("{output}[{k}]") } else { output.clone() };
                    let row = rows.entry(name).or_insert_with(|| vec![f64::NAN; size]);
                    row[place.clone()].copy_from_slice(own);
                }
            }
        }
        rows
    }
}

fn quoted(name: &str) -> String {
    format!("{:?}", limits::abridge(name.to_owned(), NAME_BYTES))
}
