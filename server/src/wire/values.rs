//! Points and times, in both directions.

use std::collections::BTreeMap;

use igo_core::Point;
use igo_core::internal::Setup;
use igo_proto::VALID_SECONDS;
use igo_proto::v1::{self, value::Kind};
use igo_session::{
    Error, FailureKind, Gradients, Outcome, Parameter, Series, Setting, Space, Timestamp, Values,
    check_series,
};

const MICROS: i64 = 1_000_000;

pub(super) fn point_to_wire(space: &Space, point: &Point) -> BTreeMap<String, v1::Value> {
    let value = |(parameter, values): (&Parameter, Values)| {
        (parameter.name.clone(), value_to_wire(Setting { values, is_list: parameter.size > 0 }))
    };
    space.values(point).map(value).collect()
}

/// With its seed, and the settings of its scenario.
pub(super) fn run_to_wire(
    space: &Space,
    point: &Point,
    setup: &Setup,
) -> BTreeMap<String, v1::Value> {
    let mut values = point_to_wire(space, point);
    values.extend(space.settings(setup).map(|(name, setting)| (name, value_to_wire(setting))));
    values
}

pub(super) fn value_to_wire(Setting { values, is_list }: Setting) -> v1::Value {
    let kind = match (is_list, values) {
        (false, Values::Reals(values)) => Kind::Real(values[0]),
        (false, Values::Integers(values)) => Kind::Integer(values[0]),
        (false, Values::Choices(mut values)) => Kind::Choice(values.swap_remove(0)),
        (false, Values::Bits(values)) => Kind::Bit(values[0]),
        (true, Values::Reals(values)) => Kind::Reals(v1::Reals { values }),
        (true, Values::Integers(values)) => Kind::Integers(v1::Integers { values }),
        (true, Values::Choices(values)) => Kind::Choices(v1::Choices { values }),
        (true, Values::Bits(values)) => Kind::Bits(v1::Bits { values }),
    };
    v1::Value { kind: Some(kind) }
}

pub(super) fn value_from_wire(value: v1::Value) -> Option<Setting> {
    let (values, is_list) = match value.kind? {
        Kind::Real(value) => (Values::Reals(vec![value]), false),
        Kind::Integer(value) => (Values::Integers(vec![value]), false),
        Kind::Choice(value) => (Values::Choices(vec![value]), false),
        Kind::Bit(value) => (Values::Bits(vec![value]), false),
        Kind::Reals(list) => (Values::Reals(list.values), true),
        Kind::Integers(list) => (Values::Integers(list.values), true),
        Kind::Choices(list) => (Values::Choices(list.values), true),
        Kind::Bits(list) => (Values::Bits(list.values), true),
    };
    Some(Setting { values, is_list })
}

pub(super) fn values_from_wire(values: BTreeMap<String, v1::Value>) -> BTreeMap<String, Values> {
    values
        .into_iter()
        .filter_map(|(name, value)| Some((name, value_from_wire(value)?.values)))
        .collect()
}

pub(super) fn time_to_wire(time: Timestamp) -> prost_types::Timestamp {
    prost_types::Timestamp {
        seconds: time.div_euclid(MICROS),
        nanos: time.rem_euclid(MICROS) as i32 * 1000,
    }
}

pub(super) fn time_from_wire(
    field: &str,
    time: prost_types::Timestamp,
) -> Result<Timestamp, Error> {
    if !VALID_SECONDS.contains(&time.seconds) || !(0..1_000_000_000).contains(&time.nanos) {
        return Err(Error::invalid(field, "it is not a time in the years 1 to 9999"));
    }
    Ok(time.seconds * MICROS + i64::from(time.nanos / 1000))
}

pub(crate) fn failure_from_wire(failure: v1::Failure) -> Outcome {
    let kind = match failure.kind() {
        v1::FailureKind::Unspecified => FailureKind::Evaluation,
        v1::FailureKind::MissingOutput => FailureKind::MissingOutput,
        v1::FailureKind::NanOutput => FailureKind::NanOutput,
    };
    Outcome::Failure(kind, failure.message)
}

pub(crate) fn failure_to_wire(kind: FailureKind, message: String) -> v1::Failure {
    let kind = match kind {
        FailureKind::Evaluation => v1::FailureKind::Unspecified,
        FailureKind::MissingOutput => v1::FailureKind::MissingOutput,
        FailureKind::NanOutput => v1::FailureKind::NanOutput,
    };
    v1::Failure { message, retry: false, kind: kind.into() }
}

pub(super) fn series_from_wire(series: BTreeMap<String, v1::Reals>) -> Result<Series, Error> {
    let series = series.into_iter().map(|(name, list)| (name, list.values)).collect();
    check_series(&series).map(|()| series)
}

pub(super) fn series_to_wire(series: Series) -> BTreeMap<String, v1::Reals> {
    series.into_iter().map(|(name, values)| (name, v1::Reals { values })).collect()
}

/// It refuses nothing: the session warns of what is wrong. What is no number becomes an empty list.
pub(super) fn gradients_from_wire(gradients: BTreeMap<String, v1::Point>) -> Gradients {
    let slopes = |(parameter, value): (String, v1::Value)| {
        let slopes = match value_from_wire(value).map(|own| own.values) {
            Some(Values::Reals(all)) => all,
            Some(Values::Integers(all)) => all.into_iter().map(|own| own as f64).collect(),
            _ => Vec::new(),
        };
        (parameter, slopes)
    };
    let gradient = |own: v1::Point| own.values.into_iter().map(slopes).collect();
    gradients.into_iter().map(|(output, own)| (output, gradient(own))).collect()
}

pub(super) fn gradients_to_wire(
    space: &Space,
    gradients: Gradients,
) -> BTreeMap<String, v1::Point> {
    let slopes = |(parameter, slopes): (String, Vec<f64>)| {
        let is_list = slopes.len() != 1 || space.is_list(&parameter);
        (parameter, value_to_wire(Setting { values: Values::Reals(slopes), is_list }))
    };
    let gradient =
        |own: BTreeMap<_, _>| v1::Point { values: own.into_iter().map(slopes).collect() };
    gradients.into_iter().map(|(output, own)| (output, gradient(own))).collect()
}
