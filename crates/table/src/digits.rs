//! Numbers for people, to the digits that matter. Python's `_digits.py` has the same rules.

use igo_proto::v1::{self, parameter, value::Kind};

use crate::values;

/// The significant digits of a number about which nothing else is known.
const USUAL: i32 = 6;
/// A parameter has so many digits of its range, and at least so many of its own.
const OF_THE_RANGE: i32 = 6;
const FEWEST: i32 = 3;
/// Below this size, no digit before the point is rounded away.
const WRITTEN_OUT: f64 = 1e9;

/// A value of the objective, down to the first digit of the `tolerance`. Without one, it has the
/// usual digits, and any more that it takes to show the `least_gain`.
pub fn value(value: f64, tolerance: f64, least_gain: Option<f64>) -> f64 {
    let usual = place(value, USUAL);
    match least_gain.filter(|gain| *gain > 0.0) {
        _ if tolerance > 0.0 => down_to(value, place(tolerance, 1)),
        Some(gain) => down_to(value, usual.min(place(gain, 1))),
        None => down_to(value, usual),
    }
}

/// Any other output.
pub fn output(number: f64) -> f64 {
    down_to(number, place(number, USUAL))
}

/// One entry of a real parameter. It stays within its bounds, and on its steps.
pub fn real(parameter: &v1::Parameter, entry: usize, number: f64) -> f64 {
    let Some(parameter::Kind::Real(own)) = &parameter.kind else { return number };
    if parameter.step.is_some() || !parameter.values.is_empty() {
        return number;
    }
    let min = parameter.mins.get(entry).copied().or(own.min).unwrap_or(f64::NEG_INFINITY);
    let max = parameter.maxes.get(entry).copied().or(own.max).unwrap_or(f64::INFINITY);
    // Bounds far wider than the first steps stand for none.
    let range = match own.spread {
        _ if own.log => (max - min).min(number),
        Some(spread) => (max - min).min(5.0 * spread),
        None => max - min,
    };
    let last = match range {
        0.0 => return number,
        f64::INFINITY => place(number, USUAL),
        _ => place(range, OF_THE_RANGE).min(place(number, FEWEST)),
    };
    Some(down_to(number, last)).filter(|near| (min..=max).contains(near)).unwrap_or(number)
}

/// Each entry of a parameter's value as text, with its reals rounded.
pub fn entries(parameter: &v1::Parameter, value: &v1::Value) -> Vec<String> {
    let text = |(entry, &number): (usize, &f64)| format!("{:?}", real(parameter, entry, number));
    match &value.kind {
        Some(Kind::Real(number)) => vec![text((0, number))],
        Some(Kind::Reals(list)) => list.values.iter().enumerate().map(text).collect(),
        _ => values::entries(value),
    }
}

/// The power of ten at which a number has the last of so many significant `digits`.
fn place(number: f64, digits: i32) -> i32 {
    let text = format!("{number:e}");
    text.split_once('e').and_then(|(_, power)| power.parse().ok()).unwrap_or(0) + 1 - digits
}

fn down_to(number: f64, last: i32) -> f64 {
    let text = match number.abs() < WRITTEN_OUT {
        true => format!("{number:.*}", (-last).max(0) as usize),
        false => format!("{number:.*e}", (place(number, 1) - last).max(0) as usize),
    };
    // Adding zero drops the sign of one.
    text.parse().ok().filter(|near: &f64| near.is_finite()).unwrap_or(number) + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_goes_by_the_tolerance_or_else_shows_the_least_gain() {
        for (given, tolerance, least_gain, expected) in [
            (9.791234567, 0.01, Some(0.01), 9.79),
            (9.791234567, 0.005, None, 9.791),
            (12345.678, 100.0, None, 12346.0),
            (1.23456789e15, 1e12, None, 1.235e15),
            (9.791234567, 0.0, Some(0.1), 9.79123),
            (1000000.123456, 0.0, Some(0.002), 1000000.123),
            (2.8398992587e-28, 0.0, None, 2.8399e-28),
            (f64::NEG_INFINITY, 0.1, None, f64::NEG_INFINITY),
            (f64::MAX, 0.0, None, 1.79769e308),
        ] {
            assert_eq!(value(given, tolerance, least_gain), expected);
        }
        assert_eq!(format!("{:?}", value(-1e-9, 0.01, None)), "0.0");
    }

    #[test]
    fn a_parameter_goes_by_its_range_and_stays_within_it() {
        for (min, max, log, given, expected) in [
            (0.5, 3.0, false, 1.4999999999999947, 1.5),
            (1000.0, 1000.02, false, 1000.0012345678, 1000.0012346),
            (0.0, 1e6, false, 0.3712345, 0.371),
            (1e-9, 1e3, true, 1.23456789e-7, 1.23457e-7),
            (0.0, f64::INFINITY, false, 123.456789, 123.457),
            (0.0, 1.23456789, false, 1.23456789, 1.23456789),
        ] {
            let real_between =
                v1::Real { min: Some(min), max: Some(max), log, ..Default::default() };
            let kind = Some(parameter::Kind::Real(real_between));
            assert_eq!(real(&v1::Parameter { kind, ..Default::default() }, 0, given), expected);
        }
    }
}
