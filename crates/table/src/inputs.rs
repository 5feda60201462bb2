//! All that a run is given: its parameters, its seed, and the settings of its scenario and its level.

use igo_proto::v1::{self, Parameter, parameter, value::Kind};
pub use igo_session::SEED;

use crate::values;

/// A spec's parameters, followed by any seed, and the [`settings`] of its scenarios and its levels.
pub fn of(spec: &v1::SessionSpec) -> Vec<Parameter> {
    [spec.parameters.clone(), beside_parameters(spec.seeded, &spec.scenarios, &levels(spec))]
        .concat()
}

/// The settings of each level, cheapest first.
pub fn levels(spec: &v1::SessionSpec) -> Vec<v1::Point> {
    spec.levels.iter().map(|own| own.settings.clone().unwrap_or_default()).collect()
}

pub(crate) fn beside_parameters(
    seeded: bool,
    scenarios: &[v1::Point],
    levels: &[v1::Point],
) -> Vec<Parameter> {
    let seed = Parameter { name: SEED.to_owned(), kind: Some(number()), ..Default::default() };
    seeded.then_some(seed).into_iter().chain(settings(scenarios)).chain(settings(levels)).collect()
}

/// The kind of a parameter that takes any number.
pub(crate) fn number() -> parameter::Kind {
    parameter::Kind::Real(v1::Real::default())
}

/// The settings of some scenarios or levels, each in the form of a parameter. A list has the size
/// of its longest, and only what is always a number has a kind.
pub fn settings(tables: &[v1::Point]) -> Vec<Parameter> {
    let setting = |name: &String| {
        let all = || tables.iter().filter_map(|own| own.values.get(name));
        let size = |value: &v1::Value| match value.kind {
            Some(Kind::Real(_) | Kind::Integer(_) | Kind::Choice(_) | Kind::Bit(_)) => 0,
            _ => values::entries(value).len().max(1) as u32,
        };
        let is_number = |value: &v1::Value| {
            matches!(
                value.kind,
                Some(Kind::Real(_) | Kind::Integer(_) | Kind::Reals(_) | Kind::Integers(_))
            )
        };
        Parameter {
            name: name.clone(),
            size: all().map(size).max().unwrap_or(0),
            kind: all().all(is_number).then(number),
            ..Default::default()
        }
    };
    tables.first().into_iter().flat_map(|first| first.values.keys()).map(setting).collect()
}

/// How many entries a setting has in every scenario or level. `None` for any other name.
pub fn fewest_entries(tables: &[v1::Point], name: &str) -> Option<usize> {
    let all = tables.iter().filter_map(|own| own.values.get(name));
    all.map(|value| values::entries(value).len()).min()
}
