//! One entry of a spec file's `[parameters]`.

use igo_client::v1::{self, parameter::Kind};

use super::fields::{Field, Fields, Problem};

const KEYS: &[&str] = &[
    "type", "size", "min", "max", "log", "start", "spread", "choices", "step", "values", "when",
    "distinct", "scatter",
];
/// Keys of the session that are easily put too far down.
const MISPLACED: [&str; 11] = [
    "objectives",
    "constraints",
    "seeded",
    "with_gradients",
    "scenarios",
    "scenario_weights",
    "min_yield",
    "max_cost",
    "levels",
    "stop_early",
    "learn_from",
];
const NUMBER_KEYS: [&str; 10] =
    ["type", "size", "min", "max", "log", "start", "step", "values", "when", "distinct"];

pub(super) fn read(name: &str, field: &Field) -> Result<v1::Parameter, Problem> {
    if name.is_empty() {
        return Err(field.problem("a parameter needs a name"));
    }
    if MISPLACED.contains(&name) && !field.is_table_of(KEYS) {
        return Err(
            field.problem("it must stand above [parameters], or TOML takes it for one of them")
        );
    }
    let keys = field.table("{ min = 0, max = 1 }", |key| format!("{}: {key}", field.label))?;
    let kind = kind(&keys, field)?;
    let values = keys.optional("values", |_| keys.required_list("values", field, Field::number))?;
    if let Some(given) = keys.get("values") {
        if values.as_ref().is_some_and(Vec::is_empty) {
            return Err(given.problem("it is empty"));
        }
        keys.allow(
            "a parameter with `values`",
            &["type", "size", "values", "start", "when", "distinct"],
        )?;
    }
    let each = |key| match keys
        .get(key)
        .filter(|bound| bound.is_list())
        .map(|bound| (bound, keys.list(key, Field::number)))
    {
        Some((bound, Ok(none))) if none.is_empty() => Err(bound.problem("it is empty")),
        Some((_, bounds)) => bounds,
        None => Ok(Vec::new()),
    };
    let when = keys.optional("when", |when| {
        when.table("{ solver = [\"gmres\"] }", |key| format!("{}: {key}", when.label))
    })?;
    let conditions = when.iter().flat_map(|when| {
        when.entries.iter().map(|(name, _)| {
            Ok((name.to_string(), v1::Choices { values: when.list(name, Field::choice)? }))
        })
    });
    let (mins, maxes) = (each("min")?, each("max")?);
    let size = keys.optional("size", Field::integer)?.filter(|&size| size > 0);
    Ok(v1::Parameter {
        name: name.to_owned(),
        size: size.unwrap_or(mins.len().max(maxes.len()) as u32),
        kind: Some(kind),
        step: keys.optional("step", Field::number)?,
        values: values.unwrap_or_default(),
        mins,
        maxes,
        when: conditions.collect::<Result<_, _>>()?,
        distinct: keys.or_default("distinct", Field::flag)?,
        scatter: keys.or_default("scatter", Field::number_or_percentage)?,
        relative_scatter: keys.get("scatter").is_some_and(Field::is_text),
    })
}

fn kind(keys: &Fields, owner: &Field) -> Result<Kind, Problem> {
    let stated =
        keys.optional("type", |field| field.word(&["real", "integer", "categorical", "binary"]))?;
    let implied = match (keys.get("choices"), keys.get("values")) {
        (Some(_), _) => "categorical",
        (None, Some(values)) if values.has_only_integers() => "integer",
        _ => "real",
    };
    let kind = stated.unwrap_or(implied);
    if let Some(scatter) = keys.get("scatter").filter(|_| kind != "real") {
        return Err(scatter.problem("only a real can have scatter"));
    }
    let common = |key| keys.get(key).filter(|bound| !bound.is_list());
    Ok(match kind {
        "integer" => {
            keys.allow("an integer", &NUMBER_KEYS)?;
            Kind::Integer(v1::Integer {
                min: common("min").map(Field::integer).transpose()?,
                max: common("max").map(Field::integer).transpose()?,
                log: keys.or_default("log", Field::flag)?,
                start: keys.list("start", Field::integer)?,
            })
        }
        "categorical" => {
            keys.allow("a categorical", &["type", "size", "choices", "start", "when", "distinct"])?;
            Kind::Categorical(v1::Categorical {
                choices: keys.required_list("choices", owner, Field::choice)?,
                start: keys.list("start", Field::choice)?,
                literals: Vec::new(),
            })
        }
        "binary" => {
            // The server says why bits and reals cannot be distinct.
            keys.allow("a binary", &["type", "size", "start", "when", "distinct"])?;
            Kind::Binary(v1::Binary { start: keys.list("start", Field::bit)? })
        }
        _ => {
            let owner = if stated.is_some() {
                "a real"
            } else {
                "a parameter with neither `type` nor `choices` is a real, and"
            };
            keys.allow(owner, &[&NUMBER_KEYS[..], &["spread", "scatter"]].concat())?;
            Kind::Real(v1::Real {
                min: common("min")
                    .map(Field::number)
                    .transpose()?
                    .filter(|&min| min != f64::NEG_INFINITY),
                max: common("max")
                    .map(Field::number)
                    .transpose()?
                    .filter(|&max| max != f64::INFINITY),
                log: keys.or_default("log", Field::flag)?,
                start: keys.list("start", Field::number)?,
                spread: keys.optional("spread", Field::number)?,
            })
        }
    })
}
