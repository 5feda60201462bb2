//! What results say of the parameters, as messages.

use igo_core::internal::{Fit, ParameterEstimate};
use igo_core::{Effect, Expectation};
use igo_proto::v1::{self, value};
use igo_session::{Finding, Kind, Optimum, Parameter, Space};

pub(crate) fn to_wire(space: &Space, finding: &Finding) -> v1::Insight {
    let insight = finding.insight.as_ref();
    let effects = insight.iter().flat_map(|insight| &insight.effects);
    v1::Insight {
        objective: finding.objective.clone(),
        effects: effects.filter_map(|own| effect(space, own)).collect(),
        doubt: finding.doubt.clone().unwrap_or_default(),
        results: insight.map_or(0, |insight| insight.results as u32),
        explained: insight.map_or(0.0, |insight| insight.explained),
    }
}

pub(crate) fn fit(space: &Space, Fit { estimates, correlations, doubts }: Fit) -> v1::Fit {
    let estimate = |ParameterEstimate { axis, value, error, low, high, determined }| {
        let (parameter, index) = space.entry(axis)?;
        let (parameter, index) =
            (parameter.name.clone(), (parameter.size > 0).then_some(index as u32));
        Some(v1::ParameterEstimate { parameter, index, value, error, low, high, determined })
    };
    let estimates = estimates.into_iter().filter_map(estimate).collect();
    v1::Fit { estimates, correlations, doubt: doubts.join(". Also, ") }
}

pub(crate) fn optimum(space: &Space, optimum: &Optimum) -> v1::Optimum {
    let difference = |&(axis, share): &_| {
        let (parameter, index) = space.entry(axis)?;
        let index = parameter.reported_index(index);
        Some(v1::Difference { parameter: parameter.name.clone(), index, share })
    };
    v1::Optimum { differences: optimum.differences.iter().filter_map(difference).collect() }
}

fn effect(space: &Space, effect: &Effect) -> Option<v1::Effect> {
    let (parameter, index) = space.entry(effect.axis)?;
    Some(v1::Effect {
        parameter: parameter.name.clone(),
        index: parameter.reported_index(index),
        importance: effect.importance,
        curve: effect.curve.iter().map(|own| expectation(parameter, own)).collect(),
    })
}

fn expectation(parameter: &Parameter, expectation: &Expectation) -> v1::Expectation {
    let Expectation { at, value, low, high, .. } = *expectation;
    let kind = match parameter.kind {
        Kind::Real { .. } => Some(value::Kind::Real(at)),
        Kind::Integer { .. } => Some(value::Kind::Integer(at as i64)),
        Kind::Categorical { .. } => {
            parameter.all_choices().nth(at as usize).cloned().map(value::Kind::Choice)
        }
        Kind::Binary { .. } => Some(value::Kind::Bit(at == 1.0)),
    };
    v1::Expectation { at: Some(v1::Value { kind }), value, low, high }
}
