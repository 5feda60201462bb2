//! A parameter, in both directions.

use igo_proto::v1::{self, parameter};
use igo_session::{Details, Error, Kind, Parameter};

pub(super) fn from_wire(given: v1::Parameter) -> Result<Parameter, Error> {
    let v1::Parameter {
        name,
        mut size,
        kind,
        step,
        values,
        mins,
        maxes,
        when,
        distinct,
        scatter,
        relative_scatter,
    } = given;
    let invalid = |problem: &str| Error::invalid(Parameter::label(&name), problem);
    if !values.is_empty() && mins.len() + maxes.len() > 0 {
        return Err(invalid("values take the place of bounds"));
    }
    if values.iter().chain(&mins).chain(&maxes).any(|number| number.is_nan()) {
        return Err(invalid("a bound or a value is NaN"));
    }
    if values.iter().any(|value| value.is_infinite()) {
        return Err(invalid("values must be finite"));
    }
    size = if size == 0 { mins.len().max(maxes.len()) as u32 } else { size };
    // The bounds of all entries together, for those who know no others.
    let least = values.iter().chain(&mins).copied().reduce(f64::min);
    let most = values.iter().chain(&maxes).copied().reduce(f64::max);
    let bound = |given: Option<f64>, implied: Option<f64>| match implied {
        Some(implied) if given.is_some_and(|given| given != implied) => {
            Err(invalid("min or max disagrees with its values, or with its entries' bounds"))
        }
        Some(implied) => Ok(Some(implied).filter(|bound| bound.is_finite())),
        None => Ok(given),
    };
    let mut literals = Vec::new();
    let kind = match kind
        .ok_or_else(|| invalid("it needs a kind: real, integer, categorical or binary"))?
    {
        parameter::Kind::Real(v1::Real { min, max, log, start, spread }) => {
            Kind::Real { min: bound(min, least)?, max: bound(max, most)?, log, start, spread }
        }
        parameter::Kind::Integer(v1::Integer { min, max, log, start }) => {
            let whole = |given: Option<i64>, implied| {
                let found =
                    bound(given.map(|given| given as f64), implied)?.map(|bound| bound as i64);
                given.or(found).ok_or_else(|| invalid("an integer needs both min and max"))
            };
            Kind::Integer { min: whole(min, least)?, max: whole(max, most)?, log, start }
        }
        parameter::Kind::Categorical(v1::Categorical { choices, start, literals: given }) => {
            if given.len() > choices.len() || given.iter().any(|&at| at as usize >= choices.len()) {
                return Err(invalid("literals must be positions among the choices"));
            }
            literals = given;
            Kind::Categorical { choices, start }
        }
        parameter::Kind::Binary(v1::Binary { start }) => Kind::Binary { start },
    };
    // A stored spec is JSON, which has no infinities.
    let finite = |bounds: Vec<f64>| {
        bounds.into_iter().map(|bound| bound.clamp(f64::MIN, f64::MAX)).collect()
    };
    let when = when.into_iter().map(|(name, allowed)| (name, allowed.values)).collect();
    let details = Details {
        step,
        values,
        mins: finite(mins),
        maxes: finite(maxes),
        when,
        literals,
        retired: Vec::new(),
        distinct,
        scatter,
        relative_scatter: relative_scatter && scatter != 0.0,
    };
    Ok(Parameter { name, size, kind, details })
}

pub(crate) fn to_wire(Parameter { name, size, kind, details }: Parameter) -> v1::Parameter {
    let Details {
        step,
        values,
        mins,
        maxes,
        when,
        literals,
        distinct,
        scatter,
        relative_scatter,
        ..
    } = details;
    let kind = match kind {
        Kind::Real { min, max, log, start, spread } => {
            parameter::Kind::Real(v1::Real { min, max, log, start, spread })
        }
        Kind::Integer { min, max, log, start } => {
            parameter::Kind::Integer(v1::Integer { min: Some(min), max: Some(max), log, start })
        }
        Kind::Categorical { choices, start } => {
            parameter::Kind::Categorical(v1::Categorical { choices, start, literals })
        }
        Kind::Binary { start } => parameter::Kind::Binary(v1::Binary { start }),
    };
    let open = |bound: f64| if bound.abs() == f64::MAX { bound * f64::INFINITY } else { bound };
    let [mins, maxes] = [mins, maxes].map(|bounds| bounds.into_iter().map(open).collect());
    let when = when.into_iter().map(|(name, values)| (name, v1::Choices { values })).collect();
    v1::Parameter {
        name,
        size,
        kind: Some(kind),
        step,
        values,
        mins,
        maxes,
        when,
        distinct,
        scatter,
        relative_scatter,
    }
}
