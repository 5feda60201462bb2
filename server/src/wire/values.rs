//! Points and times, in both directions.

use std::collections::BTreeMap;

use igo_core::Point;
use igo_proto::VALID_SECONDS;
use igo_proto::v1::{self, value::Kind};
use igo_session::{
    Error, FailureKind, Outcome, Parameter, Series, Space, Timestamp, Values, check_series,
};

const MICROS: i64 = 1_000_000;

pub(super) fn point_to_wire(space: &Space, point: &Point) -> BTreeMap<String, v1::Value> {
    let value = |(parameter, values): (&Parameter, Values)| {
        let kind = match (parameter.size, values) {
            (0, Values::Reals(values)) => Kind::Real(values[0]),
            (0, Values::Integers(values)) => Kind::Integer(values[0]),
            (0, Values::Choices(mut values)) => Kind::Choice(values.swap_remove(0)),
            (0, Values::Bits(values)) => Kind::Bit(values[0]),
            (_, Values::Reals(values)) => Kind::Reals(v1::Reals { values }),
            (_, Values::Integers(values)) => Kind::Integers(v1::Integers { values }),
            (_, Values::Choices(values)) => Kind::Choices(v1::Choices { values }),
            (_, Values::Bits(values)) => Kind::Bits(v1::Bits { values }),
        };
        (parameter.name.clone(), v1::Value { kind: Some(kind) })
    };
    space.values(point).map(value).collect()
}

pub(super) fn values_from_wire(values: BTreeMap<String, v1::Value>) -> BTreeMap<String, Values> {
    let entries = |kind| match kind {
        Kind::Real(value) => Values::Reals(vec![value]),
        Kind::Integer(value) => Values::Integers(vec![value]),
        Kind::Choice(value) => Values::Choices(vec![value]),
        Kind::Bit(value) => Values::Bits(vec![value]),
        Kind::Reals(list) => Values::Reals(list.values),
        Kind::Integers(list) => Values::Integers(list.values),
        Kind::Choices(list) => Values::Choices(list.values),
        Kind::Bits(list) => Values::Bits(list.values),
    };
    values.into_iter().filter_map(|(name, value)| Some((name, entries(value.kind?)))).collect()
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
