//! A spec file's `scenarios`, and their weights.

use igo_client::v1::{self, value::Kind};

use super::fields::{Field, Fields, Problem};

const EXAMPLE: &str = "{ load = 1.4 }";

/// `offsets` gets the place of each.
pub(super) fn read_all(
    top: &Fields,
    offsets: &mut Vec<(String, usize)>,
) -> Result<Vec<v1::Point>, Problem> {
    if let Some(field) = top.get("scenarios").filter(|field| !field.is_list()) {
        return Err(field.problem(
            "give a list with a table for each, as in [{ load = 1.0 }, { load = 1.4 }], or head each with [[scenarios]]",
        ));
    }
    let mut scenarios = Vec::new();
    for (k, mut field) in top.list("scenarios", |own| Ok(own.clone()))?.into_iter().enumerate() {
        field.label = format!("scenarios[{k}]");
        offsets.push((field.label.clone(), field.offset));
        let keys = field.table(EXAMPLE, |key| format!("{}.{key}", field.label))?;
        let values = keys.entries.iter().map(|(name, field)| {
            let kind = if field.is_list() { list(name, field, &keys) } else { single(field) };
            Ok((name.to_string(), v1::Value { kind: Some(kind?) }))
        });
        scenarios.push(v1::Point { values: values.collect::<Result<_, _>>()? });
    }
    Ok(scenarios)
}

pub(super) fn weights(top: &Fields, scenarios: usize) -> Result<Vec<f64>, Problem> {
    let Some(field) = top.get("scenario_weights") else { return Ok(Vec::new()) };
    let weights = match field.is_text() {
        true => field.word(&["equal"]).map(|_| vec![1.0; scenarios])?,
        false => top.required_list("scenario_weights", field, Field::number)?,
    };
    match (scenarios, weights.len()) {
        (0, _) => Err(field.problem("there are no `scenarios` to weigh")),
        (_, 0) => Err(field.problem("it is empty")),
        _ => Ok(weights),
    }
}

/// A setting keeps the type that it is written in, so `20` reaches a command as 20 and not as 20.0.
fn single(field: &Field) -> Result<Kind, Problem> {
    if field.is_text() {
        field.text().map(Kind::Choice)
    } else if field.is_integer() {
        field.integer().map(Kind::Integer)
    } else {
        (field.flag().map(Kind::Bit)).or_else(|_| field.number().map(Kind::Real)).map_err(|_| {
            field.expected("a number, text in quotes, true or false, or a list of those")
        })
    }
}

/// The first entry says what the others must be.
fn list(name: &str, field: &Field, keys: &Fields) -> Result<Kind, Problem> {
    Ok(match keys.list(name, |own| Ok(single(own)))?.into_iter().next() {
        Some(Ok(Kind::Choice(_))) => {
            Kind::Choices(v1::Choices { values: keys.list(name, Field::text)? })
        }
        Some(Ok(Kind::Bit(_))) => Kind::Bits(v1::Bits { values: keys.list(name, Field::flag)? }),
        _ if field.has_only_integers() => {
            Kind::Integers(v1::Integers { values: keys.list(name, Field::integer)? })
        }
        _ => Kind::Reals(v1::Reals { values: keys.list(name, Field::number)? }),
    })
}
