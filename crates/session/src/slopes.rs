//! What a session knows of its results' gradients, and its warnings about them.
//! The serde form is part of the store's format.

use std::collections::BTreeMap;
use std::sync::Arc;

use igo_core::Axis;
use igo_core::internal::{WrongSlopes, learned_source};
use serde::{Deserialize, Serialize};

use crate::{Evaluation, Origin, Space, Spec, limits};

const NONE_CAME: &str = "the spec has `with_gradients`, but no result has had a gradient. A command prints them as in {\"value\": 1, \"gradients\": {\"x\": 2}}, and Python takes `jac`";
const UNUSED: &str = "results have gradients, and only the algorithm auto uses those";
/// The most warnings about wrong slopes, and the most names in each.
const MOST_WRONG: usize = 8;
const MOST_NAMES: usize = 5;
const NAME_BYTES: usize = 120;

/// The gradients of a session's results, in brief.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Slopes {
    /// The results that have a value and a gradient.
    pub results: u64,
    /// A worker's full run has had a value and no gradient.
    pub(crate) were_lacking: bool,
    /// By the kind of flaw, a warning about the first gradient that had it.
    pub(crate) flaws: Arc<BTreeMap<String, String>>,
    /// Warnings about the slopes that the optimizer does without.
    pub(crate) wrong: Arc<Vec<String>>,
}

impl Slopes {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Leaves a new result only the gradients that can be used.
    pub(crate) fn screen(&mut self, result: &mut Evaluation, space: &Space) {
        if result.gradients.is_empty() {
            return;
        }
        let flaws = space.screen_gradients(result);
        // Where the value is not finite, nobody expects the slopes to be.
        let is_telling = result.outcome.value().is_some_and(f64::is_finite);
        for (kind, flaw) in flaws.into_iter().filter(|_| is_telling) {
            if !self.flaws.contains_key(kind) {
                let warning = format!(
                    "in result {}, {flaw}. That part is left out, and the value is kept",
                    result.id
                );
                Arc::make_mut(&mut self.flaws).insert(kind.to_owned(), warning);
            }
        }
    }

    pub(crate) fn count(&mut self, result: &Evaluation, spec: &Spec) {
        if result.outcome.value().is_some() {
            self.results += u64::from(!result.gradients.is_empty());
            self.were_lacking |= spec.with_gradients
                && result.gradients.is_empty()
                && result.origin != Origin::Imported
                && !result.is_partial();
        }
    }

    /// Puts an optimizer's findings into words, one warning for each quantity and likely cause.
    pub(crate) fn note_wrong(&mut self, findings: &[WrongSlopes], spec: &Spec, space: &Space) {
        let mut groups: Vec<((usize, &str), Vec<&WrongSlopes>)> = Vec::new();
        for finding in findings {
            let key = (finding.quantity, cause(finding, findings));
            match groups.iter().position(|own| own.0 == key) {
                Some(place) => groups[place].1.push(finding),
                None if groups.len() < MOST_WRONG => groups.push((key, vec![finding])),
                None => {}
            }
        }
        let warning = |((quantity, cause), findings): ((usize, &str), Vec<&WrongSlopes>)| {
            let numbers: Vec<_> = findings.iter().flat_map(|own| &own.numbers).copied().collect();
            let factor = match findings[..] {
                [&WrongSlopes { ratio: Some(ratio), .. }] if cause == UNITS => {
                    format!(" (the value changes {ratio:.1e} times as fast as it says)")
                }
                _ => String::new(),
            };
            format!(
                "the gradient of {} by {} disagrees with the values{factor}: {cause}. The search goes on without those slopes",
                quantity_name(quantity, spec, space),
                number_names(&numbers, space),
            )
        };
        let warnings: Vec<_> = groups.into_iter().map(warning).collect();
        if *self.wrong != warnings {
            self.wrong = Arc::new(warnings);
        }
    }

    pub(crate) fn warnings(&self, spec: &Spec) -> impl Iterator<Item = String> {
        let symptoms = [
            (self.were_lacking && self.results == 0 && self.flaws.is_empty(), NONE_CAME),
            (self.results > 0 && !spec.is_auto(), UNUSED),
        ];
        let symptoms = symptoms.into_iter().filter(|own| own.0).map(|own| own.1.to_owned());
        symptoms.chain(self.flaws.values().chain(&*self.wrong).cloned())
    }
}

const UNITS: &str = "its units may be wrong";
const STALE: &str = "it may be stale, as the adjoint of another point is, or in other units";

/// The likely cause of one of `all` findings.
fn cause(finding: &WrongSlopes, all: &[WrongSlopes]) -> &'static str {
    let alike = all.iter().filter(|own| own.quantity == finding.quantity);
    let ratios: Vec<f64> = alike.filter_map(|own| own.ratio).collect();
    // A sign or a unit is off by one factor. Slopes of another point each have their own.
    let differs = |own: &&f64| !(0.8..=1.25).contains(&(**own / ratios[0]));
    match finding.ratio {
        None => "it is zero where the values change, so a term may be missing",
        Some(_) if ratios.iter().filter(differs).count() > 1 => STALE,
        Some(-1.25..=-0.8) => "its sign seems to be wrong",
        Some(_) if finding.numbers.len() > 1 => STALE,
        Some(_) => UNITS,
    }
}

fn quantity_name(quantity: usize, spec: &Spec, space: &Space) -> String {
    let (criteria, short) =
        (space.criteria(), |text: &str| limits::abridge(text.into(), NAME_BYTES));
    match quantity.checked_sub(criteria.objectives().len()) {
        None => format!("{:?}", short(&criteria.objectives()[quantity])),
        Some(condition) => learned_source(&criteria.problem().constraints, condition)
            .and_then(|own| spec.constraints.get(own))
            .map_or("a constraint".to_owned(), |own| format!("the constraint {:?}", short(own))),
    }
}

fn number_names(numbers: &[usize], space: &Space) -> String {
    let name = |&number: &usize| {
        let (parameter, entry) = space.entry(Axis::Number(number))?;
        let index = if parameter.size > 0 { format!("[{entry}]") } else { String::new() };
        Some(format!("{:?}", limits::abridge(parameter.name.clone(), NAME_BYTES) + &index))
    };
    let names = numbers.iter().take(MOST_NAMES).filter_map(name).collect::<Vec<_>>().join(", ");
    match numbers.len().saturating_sub(MOST_NAMES) {
        0 => names,
        more => format!("{names} and {more} more"),
    }
}
