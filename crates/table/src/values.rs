//! A candidate's values as text and as JSON, at full precision.

use std::collections::{BTreeMap, HashMap};

use igo_proto::v1::{self, value::Kind};
use serde_json::{Value as Json, json};

/// A point's values, by name.
pub type Values = BTreeMap<String, v1::Value>;

/// Each entry of a value. Reals are the shortest text that reads back exactly; bits are 0 or 1.
pub fn entries(value: &v1::Value) -> Vec<String> {
    let real = |real: &f64| format!("{real:?}");
    let bit = |&bit: &bool| u8::from(bit).to_string();
    match &value.kind {
        Some(Kind::Real(value)) => vec![real(value)],
        Some(Kind::Integer(value)) => vec![value.to_string()],
        Some(Kind::Choice(value)) => vec![value.clone()],
        Some(Kind::Bit(value)) => vec![bit(value)],
        Some(Kind::Reals(list)) => list.values.iter().map(real).collect(),
        Some(Kind::Integers(list)) => list.values.iter().map(i64::to_string).collect(),
        Some(Kind::Choices(list)) => list.values.clone(),
        Some(Kind::Bits(list)) => list.values.iter().map(bit).collect(),
        None => Vec::new(),
    }
}

/// A value as a placeholder gives it: a list has commas between its entries.
pub fn to_text(value: &v1::Value) -> String {
    entries(value).join(",")
}

/// Values as `name=text`, with a blank between them.
pub fn to_pairs<'a>(values: impl IntoIterator<Item = (&'a String, &'a v1::Value)>) -> String {
    let pairs = values.into_iter().map(|(name, value)| format!("{name}={}", to_text(value)));
    pairs.collect::<Vec<_>>().join(" ")
}

/// The values in the order of the spec's parameters.
pub fn in_order<'a>(
    parameters: &'a [v1::Parameter],
    values: &'a Values,
) -> impl Iterator<Item = (&'a String, &'a v1::Value)> {
    parameters.iter().filter_map(|parameter| values.get_key_value(&parameter.name))
}

/// An object with a member for each parameter.
pub fn to_json(parameters: &[v1::Parameter], values: &Values) -> Json {
    in_order(parameters, values).map(|(name, value)| (name.clone(), value_to_json(value))).collect()
}

/// A number, a string or a boolean, or an array of them.
pub fn value_to_json(value: &v1::Value) -> Json {
    match &value.kind {
        Some(Kind::Real(value)) => json!(value),
        Some(Kind::Integer(value)) => json!(value),
        Some(Kind::Choice(value)) => json!(value),
        Some(Kind::Bit(value)) => json!(value),
        Some(Kind::Reals(list)) => json!(list.values),
        Some(Kind::Integers(list)) => json!(list.values),
        Some(Kind::Choices(list)) => json!(list.values),
        Some(Kind::Bits(list)) => json!(list.values),
        None => Json::Null,
    }
}

/// An object with a member for each output.
pub fn outputs_to_json(outputs: &BTreeMap<String, f64>) -> Json {
    let outputs = in_list_order(outputs, |(name, _)| name).into_iter();
    outputs.map(|(name, &value)| (name.clone(), number_to_json(value))).collect()
}

/// A series as an array.
pub fn series_to_json(series: &v1::Reals) -> Json {
    series.values.iter().copied().map(number_to_json).collect()
}

/// Whether an output is an entry of the list of this name, as `stress[3]` is of `stress`.
pub fn is_entry_of(output: &str, list: &str) -> bool {
    output.strip_prefix(list).is_some_and(|rest| rest.starts_with('['))
}

/// Outputs as they come, except that the entries of a list stand together, and `r[2]` before `r[10]`.
pub fn in_list_order<T>(
    outputs: impl IntoIterator<Item = T>,
    name: impl Fn(&T) -> &String,
) -> Vec<T> {
    let mut lists = HashMap::new();
    let keyed = outputs.into_iter().map(|output| {
        let mut pieces = name(&output).split(['[', ']']);
        let count = lists.len();
        let list = *lists.entry(pieces.next().unwrap_or_default().to_owned()).or_insert(count);
        let indices: Vec<u64> = pieces.filter_map(|piece| piece.parse().ok()).collect();
        ((list, indices), output)
    });
    let mut keyed: Vec<_> = keyed.collect();
    keyed.sort_by(|a, b| a.0.cmp(&b.0));
    keyed.into_iter().map(|(_, output)| output).collect()
}

/// A number in JSON, where those that are not finite are the strings "Infinity", "-Infinity" and "NaN".
pub fn number_to_json(number: f64) -> Json {
    match number {
        f64::INFINITY => json!("Infinity"),
        f64::NEG_INFINITY => json!("-Infinity"),
        number if number.is_nan() => json!("NaN"),
        number => json!(number),
    }
}
