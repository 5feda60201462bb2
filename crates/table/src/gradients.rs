//! A result's gradients as JSON.

use std::collections::BTreeMap;

use igo_proto::v1::{self, value::Kind};
use serde_json::{Map, Value as Json};

use crate::values::{number_to_json, series_to_json};

/// The member of a result that holds them.
pub const GRADIENTS: &str = "gradients";

/// By output, and then by parameter.
pub type Gradients = BTreeMap<String, v1::Point>;

/// Takes them out of a result, unless that member is one of the `needed` outputs or holds one.
pub fn take(result: &mut Map<String, Json>, needed: &[String]) -> Gradients {
    let is_output = |name: &String| name.split(['.', '[']).next() == Some(GRADIENTS);
    if needed.iter().any(is_output) || !result.get(GRADIENTS).is_some_and(Json::is_object) {
        return Gradients::new();
    }
    match result.shift_remove(GRADIENTS) {
        Some(Json::Object(all)) => from_json(all),
        _ => Gradients::new(),
    }
}

/// A member that is an object is the gradient of that output. Any other is a slope of the value.
///
/// Nothing is refused. What is no number goes on as an empty value, of which the session warns.
pub fn from_json(all: Map<String, Json>) -> Gradients {
    let mut gradients = Gradients::new();
    for (name, member) in all {
        let (output, slopes) = match member {
            Json::Object(slopes) => (name, slopes),
            slopes => ("value".to_owned(), Map::from_iter([(name, slopes)])),
        };
        let slopes = slopes.into_iter().map(|(parameter, own)| {
            let mut values = Vec::new();
            let kind = gather(&own, &mut values).map(|()| Kind::Reals(v1::Reals { values }));
            (parameter, v1::Value { kind })
        });
        gradients.entry(output).or_default().values.extend(slopes);
    }
    gradients
}

/// Adds the numbers of a list, row by row, unless it holds anything else.
fn gather(member: &Json, values: &mut Vec<f64>) -> Option<()> {
    let number = match member {
        Json::Array(list) => return list.iter().try_for_each(|entry| gather(entry, values)),
        Json::Number(number) => number.as_f64()?,
        Json::String(text) => text.trim().parse().ok()?,
        Json::Null => f64::NAN,
        Json::Bool(_) | Json::Object(_) => return None,
    };
    values.push(number);
    Some(())
}

/// An object for each output, with a number or an array for each parameter.
pub fn to_json(gradients: &Gradients) -> Json {
    let slopes = |(parameter, own): (&String, &v1::Value)| {
        let slopes = match &own.kind {
            Some(Kind::Real(slope)) => number_to_json(*slope),
            Some(Kind::Reals(list)) => series_to_json(list),
            _ => Json::Null,
        };
        (parameter.clone(), slopes)
    };
    let gradient = |own: &v1::Point| own.values.iter().map(slopes).collect::<Json>();
    gradients.iter().map(|(output, own)| (output.clone(), gradient(own))).collect()
}
