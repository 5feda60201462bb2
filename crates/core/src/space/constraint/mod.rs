//! Constraints: comparisons of arithmetic over parameters and outputs.
//!
//! One over parameters alone is known, and no sample breaks it. One with an output is learned.

mod condition;
mod named;
mod names;
mod off;
mod possibility;
mod repair;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::condition::Condition;
pub(crate) use self::named::{Named, Scope};
pub use self::names::Symbol;
use self::names::{Input, Kind, Names};
use super::{Encoding, Ladders};
use crate::base::limits::{MAX_CONDITIONS, MAX_CONSTRAINT_BYTES, MAX_CONSTRAINTS, MAX_TERMS};
use crate::expr::{Fold, Formula, Valued, parse};
use crate::space::{Domain, Point};

/// Checked constraints on a domain. The default is none.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Constraints {
    count: usize,
    conditions: Vec<Condition>,
    inputs: Vec<Input>,
    outputs: Vec<String>,
    /// A point well inside the known conditions, if there are any.
    anchor: Option<Point>,
    #[serde(skip)]
    warnings: Vec<String>,
}

/// Why a constraint is refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("at character {place}: {problem}")]
#[non_exhaustive]
pub struct ConstraintError {
    /// Which constraint, counted from zero.
    pub index: usize,
    /// Where in its text, counted from one.
    pub place: usize,
    /// What is wrong.
    pub problem: String,
}

impl Constraints {
    /// Reads texts such as `stress <= 250`. `lookup` finds a parameter; any other name is an output.
    pub fn new<'a>(
        texts: &[impl AsRef<str>],
        domain: &'a Domain,
        lookup: &'a dyn Fn(&str) -> Option<Symbol<'a>>,
    ) -> Result<Self, ConstraintError> {
        // A closure of its own lets the symbols live as briefly as the map.
        let (lookup, derived) = (&|name: &str| lookup(name), &BTreeMap::new());
        Self::within(texts, Scope { domain, lookup, derived })
    }

    pub(crate) fn within(texts: &[impl AsRef<str>], scope: Scope) -> Result<Self, ConstraintError> {
        let (mut names, mut conditions) = (Names::new(scope.domain, scope.lookup), Vec::new());
        let mut room = MAX_TERMS;
        for (index, text) in texts.iter().map(AsRef::as_ref).enumerate() {
            let fault = |(place, problem)| ConstraintError { index, place, problem };
            let past = |limit, what| fault((1, format!("it passes the limit of {limit} {what}")));
            if index == MAX_CONSTRAINTS {
                return Err(past(MAX_CONSTRAINTS, "constraints"));
            }
            if text.len() > MAX_CONSTRAINT_BYTES {
                return Err(past(MAX_CONSTRAINT_BYTES, "bytes"));
            }
            for comparison in parse(text, scope.derived, &mut names, &mut room).map_err(fault)? {
                // Each piece repeats one side.
                let terms = comparison.left.0.len().min(comparison.right.0.len());
                let most = (MAX_CONDITIONS - conditions.len()).min(room / terms) / 2;
                let pieces = Condition::pieces(comparison, index, most);
                room = room.saturating_sub((pieces.len() - 1) * terms);
                conditions.extend(pieces);
                if conditions.len() > MAX_CONDITIONS {
                    return Err(past(MAX_CONDITIONS, "comparisons, with lists written out"));
                }
            }
        }
        conditions.iter_mut().for_each(|condition| off::gate(condition, &mut names));
        let warnings = off::warnings(&conditions, &names, texts);
        let Names { inputs, outputs, .. } = names;
        let constraints =
            Self { count: texts.len(), conditions, inputs, outputs, anchor: None, warnings };
        constraints.refuse_the_impossible().map(|()| constraints)
    }

    /// With what a repair needs. Finding that takes a search, which only an optimizer has to make.
    pub(crate) fn anchored(
        mut self,
        encoding: &Encoding,
        ladders: &Ladders,
    ) -> Result<Self, ConstraintError> {
        for input in &mut self.inputs {
            match input.kind {
                Kind::Number => input.search_as(ladders.at(input.index), encoding),
                Kind::Gate => input.when = encoding.domain.switches[input.index].when.clone(),
                Kind::Choice | Kind::Bit => {}
            }
        }
        if self.known().next().is_some() {
            self.anchor = Some(self.find_anchor(encoding)?);
        }
        Ok(self)
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Which of them judge the unused value of an axis that is off, in words.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The outputs that they name, in the order in which other methods take their values.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// How far each constraint is from being broken, in its own units. Below zero, it is broken.
    /// One that does not apply, since it limits an axis that is off, is infinitely far.
    pub fn margins(&self, point: &Point, outputs: &[f64]) -> Vec<f64> {
        self.margins_of(&self.checks_of_numbers(point, outputs))
    }

    pub(crate) fn margins_of(&self, checks: &[Check]) -> Vec<f64> {
        let mut margins = vec![f64::INFINITY; self.count];
        for check in checks {
            margins[check.constraint] = check.margin.min(margins[check.constraint]);
        }
        margins
    }

    /// The first constraint on parameters alone that a point breaks.
    pub fn broken_by(&self, point: &Point) -> Option<usize> {
        let inputs = self.inputs_at(point);
        self.known()
            .find(|condition| !condition.holds(&inputs))
            .map(|condition| condition.constraint)
    }

    /// Whether a point breaks a constraint on parameters alone, or only just meets an inequality.
    pub(crate) fn is_cramped(&self, point: &Point) -> bool {
        let inputs = self.inputs_at(point);
        self.known_at(&inputs).any(|condition| {
            let margin = condition.margin(condition.excess.value(&inputs, &[]));
            margin < 0.0 || margin == 0.0 && !condition.is_equality
        })
    }

    /// What a result says of each condition: a constraint has one for each of its smooth pieces.
    /// An error has the constraint that the outputs' lengths do not fit, and why.
    pub(crate) fn checks(
        &self,
        inputs: &[f64],
        outputs: &[impl AsRef<[f64]>],
    ) -> Result<Vec<Check>, (usize, String)> {
        let check = |condition: &Condition| {
            let &Condition { constraint, is_learned, ref excess, .. } = condition;
            let margin = if !condition.applies(inputs) {
                f64::INFINITY
            } else if is_learned {
                let worst = excess.entries(inputs, outputs).and_then(|all| Fold::Max.apply(&all));
                let value = worst.map_err(|problem| (constraint, problem))?;
                condition.margin(Valued { value, magnitude: 0.0 })
            } else {
                condition.margin(excess.value(inputs, &[]))
            };
            Ok(Check { constraint, margin, unit: condition.unit(), is_learned })
        };
        self.conditions.iter().map(check).collect()
    }

    /// The same where each output is one number, which fits any formula without derived names.
    pub(crate) fn checks_of_numbers(&self, point: &Point, outputs: &[f64]) -> Vec<Check> {
        self.checks(&self.inputs_at(point), outputs.as_chunks::<1>().0).unwrap_or_default()
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// The formula of each learned condition's excess.
    pub(crate) fn learned_excesses(&self) -> impl Iterator<Item = &Formula> {
        self.conditions.iter().filter(|own| own.is_learned).map(|condition| &condition.excess)
    }

    /// For each learned condition, the constant in its excess, and the unit of its violation.
    pub(crate) fn learned_limits(&self) -> impl Iterator<Item = (f64, f64)> {
        let learned = self.conditions.iter().filter(|condition| condition.is_learned);
        learned.map(|condition| (condition.limit, condition.unit()))
    }

    /// For each learned condition, the constraint that it is a part of.
    pub(crate) fn learned_sources(&self) -> impl Iterator<Item = usize> {
        self.conditions.iter().filter(|own| own.is_learned).map(|condition| condition.constraint)
    }

    /// Whether a constraint on parameters alone is an equality.
    pub(crate) fn has_equality(&self) -> bool {
        self.known().any(|condition| condition.is_equality)
    }

    pub(crate) fn are_gated(&self) -> bool {
        self.conditions.iter().any(|condition| !condition.gates.is_empty())
    }

    pub(crate) fn anchor(&self) -> Option<&Point> {
        self.anchor.as_ref()
    }

    /// Each known condition at a point of the domain.
    pub(crate) fn tangents(&self, point: &Point) -> Vec<Tangent> {
        let inputs = self.inputs_at(point);
        let tangent = |condition: &Condition| {
            if !condition.applies(&inputs) {
                return Tangent { excess: -1.0, slopes: Vec::new(), is_equality: false };
            }
            let slopes = condition.excess.slopes(&inputs).into_iter();
            let slopes = slopes.map(|(input, slope)| (&self.inputs[input], slope));
            let numbers = slopes.filter(|(input, _)| input.kind == Kind::Number);
            let by_place = |input: &Input| {
                input.ladder.as_ref().map_or(1.0, |ladder| ladder.slope(point.numbers[input.index]))
            };
            Tangent {
                excess: condition.excess.value(&inputs, &[]).value,
                slopes: numbers
                    .map(|(input, slope)| (input.index, slope * by_place(input)))
                    .collect(),
                is_equality: condition.is_equality,
            }
        };
        self.known().map(tangent).collect()
    }

    fn known(&self) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(|condition| !condition.is_learned)
    }

    fn known_at(&self, inputs: &[f64]) -> impl Iterator<Item = &Condition> {
        self.known().filter(|condition| condition.applies(inputs))
    }

    pub(crate) fn inputs_at(&self, point: &Point) -> Vec<f64> {
        self.inputs.iter().map(|input| input.at(point)).collect()
    }
}

/// One condition at one result.
pub(crate) struct Check {
    constraint: usize,
    /// Below zero where it is broken, and infinite where it does not apply.
    pub(crate) margin: f64,
    /// What the margin is a share of, when it is compared with another's.
    pub(crate) unit: f64,
    pub(crate) is_learned: bool,
}

/// A known condition near a point.
pub(crate) struct Tangent {
    pub(crate) excess: f64,
    /// By the numbers at these positions, in the user's units. A position may recur.
    pub(crate) slopes: Vec<(usize, f64)>,
    pub(crate) is_equality: bool,
}
