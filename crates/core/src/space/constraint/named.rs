//! Outputs and derived expressions by name, as formulas over a domain.

use std::collections::BTreeMap;

use super::names::{Input, Names, Symbol};
use crate::base::limits::MAX_TERMS;
use crate::expr::{Fault, Formula, parse_name};
use crate::space::{Domain, Point};

/// The parameters, and the expressions that have a name.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) domain: &'a Domain,
    pub(crate) lookup: &'a dyn Fn(&str) -> Option<Symbol<'a>>,
    pub(crate) derived: &'a BTreeMap<String, String>,
}

#[derive(Debug, Default)]
pub(crate) struct Named {
    inputs: Vec<Input>,
    /// The simulation's outputs that the formulas take.
    pub(crate) outputs: Vec<String>,
    /// For each name, one formula, or one for each entry of a list.
    pub(crate) formulas: Vec<Vec<Formula>>,
}

impl Named {
    /// Any name that is not derived is an output. An error has the name that is at fault.
    pub(crate) fn new<'n>(
        wanted: impl Iterator<Item = &'n str>,
        scope: Scope,
    ) -> Result<Self, (&'n str, Fault)> {
        let (mut names, mut room) = (Names::new(scope.domain, scope.lookup), MAX_TERMS);
        let read = |name: &'n str| {
            let read = match scope.derived.contains_key(name) {
                true => parse_name(name, scope.derived, &mut names, &mut room),
                false => names
                    .output(name.to_owned())
                    .map(|term| vec![Formula::of(term)])
                    .map_err(|problem| (1, problem)),
            };
            read.map_err(|fault| (name, fault))
        };
        let formulas = wanted.map(read).collect::<Result<_, _>>()?;
        Ok(Self { inputs: names.inputs, outputs: names.outputs, formulas })
    }

    pub(crate) fn inputs_at(&self, point: &Point) -> Vec<f64> {
        self.inputs.iter().map(|input| input.at(point)).collect()
    }
}
