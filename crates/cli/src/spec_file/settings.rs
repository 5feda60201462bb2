//! A spec file's tables of settings: its `scenarios` with their weights, and its `levels`.

use igo_client::v1::{self, value::Kind};

use super::fields::{Field, Fields, Problem};

/// `offsets` gets the place of each.
pub(super) fn scenarios(
    top: &Fields,
    offsets: &mut Vec<(String, usize)>,
) -> Result<Vec<v1::Point>, Problem> {
    let tables = tables(top, "scenarios", ["{ load = 1.0 }", "{ load = 1.4 }"], offsets)?;
    tables.iter().map(settings).collect()
}

/// `offsets` gets the place of each.
pub(super) fn levels(
    top: &Fields,
    offsets: &mut Vec<(String, usize)>,
) -> Result<Vec<v1::Level>, Problem> {
    let examples = ["{ mesh = 20, cost = 0.02 }", "{ mesh = 150, cost = 1 }"];
    let level = |mut keys: Fields| {
        let cost = keys.or_default("cost", read_cost)?;
        keys.entries.retain(|(name, _)| *name != "cost");
        Ok(v1::Level { settings: Some(settings(&keys)?), cost })
    };
    tables(top, "levels", examples, offsets)?.into_iter().map(level).collect()
}

fn read_cost(field: &Field) -> Result<f64, Problem> {
    match field.number_or_percentage()? {
        // The server would take zero for a cost that was left out.
        0.0 => {
            Err(field.problem("it must be above 0; leave it out of all levels to have it measured"))
        }
        cost => Ok(cost),
    }
}

fn tables<'a>(
    top: &Fields<'a>,
    key: &str,
    [first, second]: [&str; 2],
    offsets: &mut Vec<(String, usize)>,
) -> Result<Vec<Fields<'a>>, Problem> {
    if let Some(field) = top.get(key).filter(|field| !field.is_list()) {
        return Err(field.problem(&format!(
            "give a list with a table for each, as in [{first}, {second}], or head each with [[{key}]]"
        )));
    }
    let table = |(k, mut field): (usize, Field<'a>)| {
        field.label = format!("{key}[{k}]");
        offsets.push((field.label.clone(), field.offset));
        field.table(second, |name| format!("{}.{name}", field.label))
    };
    top.list(key, |own| Ok(own.clone()))?.into_iter().enumerate().map(table).collect()
}

fn settings(keys: &Fields) -> Result<v1::Point, Problem> {
    let values = keys.entries.iter().map(|(name, field)| {
        let kind = if field.is_list() { list(name, field, keys) } else { single(field) };
        Ok((name.to_string(), v1::Value { kind: Some(kind?) }))
    });
    Ok(v1::Point { values: values.collect::<Result<_, _>>()? })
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
