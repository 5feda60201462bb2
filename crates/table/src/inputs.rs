//! All that a run is given: its parameters, its seed, and the settings of its scenario.

use igo_proto::v1::{self, Parameter, parameter, value::Kind};
pub use igo_session::SEED;

use crate::values;

/// A spec's parameters, followed by its [`settings`].
pub fn of(spec: &v1::SessionSpec) -> Vec<Parameter> {
    [spec.parameters.clone(), settings(spec.seeded, &spec.scenarios)].concat()
}

/// Any seed, then the settings of the scenarios, each in the form of a parameter. A list has the
/// size of its longest, and only what is always a number has a kind.
pub fn settings(seeded: bool, scenarios: &[v1::Point]) -> Vec<Parameter> {
    let number = || parameter::Kind::Real(v1::Real::default());
    let seed = Parameter { name: SEED.to_owned(), kind: Some(number()), ..Default::default() };
    let setting = |name: &String| {
        let all = || scenarios.iter().filter_map(|scenario| scenario.values.get(name));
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
    let names = scenarios.first().into_iter().flat_map(|first| first.values.keys());
    seeded.then_some(seed).into_iter().chain(names.map(setting)).collect()
}

/// How many entries a setting has in every scenario. `None` for any other name.
pub fn fewest_entries(scenarios: &[v1::Point], name: &str) -> Option<usize> {
    let all = scenarios.iter().filter_map(|scenario| scenario.values.get(name));
    all.map(|value| values::entries(value).len()).min()
}
