//! A parameter as axes of the domain.

use std::collections::HashMap;

use igo_core::{BitAxis, ChoiceAxis, Domain, NumberAxis};

use crate::{Details, Error, Kind, Parameter, limits};

/// Adds a parameter's axes to the domain, and returns the position of the first.
pub(super) fn add(domain: &mut Domain, parameter: &Parameter) -> Result<usize, String> {
    let (entries, details) = (parameter.entries(), &parameter.details);
    let is_narrowed = details.step.is_some()
        || [&details.values, &details.mins, &details.maxes].iter().any(|own| !own.is_empty());
    match &parameter.kind {
        Kind::Real { min, max, log, start, spread } => {
            let mut axis = NumberAxis::default();
            (axis.min, axis.max, axis.log, axis.spread) = (*min, *max, *log, *spread);
            add_numbers(domain, parameter, axis, start)
        }
        Kind::Integer { min, max, log, start } => {
            exact(*min).and(exact(*max))?;
            let mut given = details.values.iter().chain(&details.mins).chain(&details.maxes);
            if let Some(broken) = given.find(|number| number.fract() != 0.0) {
                return Err(format!("{broken} is not a whole number"));
            }
            let mut axis = NumberAxis::integer(*min, *max);
            axis.log = *log;
            let start: Vec<f64> = start.iter().copied().map(exact).collect::<Result<_, _>>()?;
            add_numbers(domain, parameter, axis, &start)
        }
        _ if is_narrowed => Err("only numbers take bounds, step or values".into()),
        Kind::Categorical { choices, start } => {
            let indices = index_choices(choices)?;
            add_each(&mut domain.choices, entries, start, |start| {
                let index = |choice| {
                    let unknown = || format!("start ({choice:?}) is not one of {choices:?}");
                    indices.get(choice).copied().ok_or_else(unknown)
                };
                let mut axis = ChoiceAxis::new(choices.len() as u32);
                axis.start = start.map(index).transpose()?;
                Ok(axis)
            })
        }
        Kind::Binary { start } => add_each(&mut domain.bits, entries, start, |start| {
            let mut axis = BitAxis::default();
            axis.start = start.copied();
            Ok(axis)
        }),
    }
}

fn add_numbers(
    domain: &mut Domain,
    parameter: &Parameter,
    mut axis: NumberAxis,
    starts: &[f64],
) -> Result<usize, String> {
    let (Details { step, values, mins, maxes, .. }, entries) =
        (&parameter.details, parameter.entries());
    for (field, bounds) in [("min", mins), ("max", maxes)] {
        if !bounds.is_empty() && bounds.len() != entries {
            return Err(format!(
                "{field} has {} values: give one for each of the {entries} entries",
                bounds.len()
            ));
        }
    }
    axis.step = *step;
    if !values.is_empty() {
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("values has {} twice", pair[0]));
        }
        axis.list = Some(domain.lists.len());
        domain.lists.push(sorted.into());
    }
    let offset = add_each(&mut domain.numbers, entries, starts, |start| {
        let mut own = axis;
        own.start = start.copied();
        Ok(own)
    })?;
    for (entry, index) in (offset..offset + entries).enumerate() {
        let axis = &mut domain.numbers[index];
        // The most extreme double stands for an open side, since a stored spec has no infinities.
        axis.min = mins.get(entry).map_or(axis.min, |&min| (min != f64::MIN).then_some(min));
        axis.max = maxes.get(entry).map_or(axis.max, |&max| (max != f64::MAX).then_some(max));
        let place = if mins.is_empty() && maxes.is_empty() {
            String::new()
        } else {
            format!("entry {entry}: ")
        };
        domain.check_number(index).map_err(|problem| place + &problem)?;
    }
    Ok(offset)
}

/// Checks the totals first, since they decide how much laying out would allocate.
pub(super) fn check_size(parameters: &[Parameter]) -> Result<(), Error> {
    if parameters.is_empty() {
        return Err(Error::invalid("parameters", "at least one is needed"));
    }
    let (mut dimensions, mut all_choices, mut text) = (0, 0, 0);
    for parameter in parameters {
        let label = Parameter::label(&parameter.name);
        dimensions += parameter.entries();
        limits::at_most(&label, dimensions, limits::DIMENSIONS, "dimensions in all")?;
        text += parameter.name.len();
        if let Kind::Categorical { choices, .. } = &parameter.kind {
            let longest = choices.iter().map(String::len).max().unwrap_or(0);
            limits::at_most(&label, longest, limits::TEXT_BYTES, "bytes in a choice")?;
            all_choices += parameter.entries() * choices.len();
            text += parameter.entries() * longest;
        }
        all_choices += parameter.entries() * parameter.details.values.len();
        limits::at_most(&label, all_choices, limits::CHOICES, "choices in all")?;
        limits::at_most(
            &label,
            text,
            limits::CANDIDATE_TEXT_BYTES,
            "bytes of text in a candidate",
        )?;
    }
    Ok(())
}

fn add_each<'a, Start, Axis>(
    axes: &mut Vec<Axis>,
    entries: usize,
    starts: &'a [Start],
    axis: impl Fn(Option<&'a Start>) -> Result<Axis, String>,
) -> Result<usize, String> {
    if starts.len() > 1 && starts.len() != entries {
        return Err(format!(
            "start has {} values: give one for all {entries} entries, or one each",
            starts.len()
        ));
    }
    let offset = axes.len();
    for entry in 0..entries {
        axes.push(axis(starts.get(entry).or(starts.first()))?);
    }
    Ok(offset)
}

pub(super) fn exact(integer: i64) -> Result<f64, String> {
    let limit = NumberAxis::MAX_INTEGER;
    if !(-limit..=limit).contains(&integer) {
        return Err(format!("{integer} is beyond the limit of ±{limit} for integers"));
    }
    Ok(integer as f64)
}

fn index_choices(choices: &[String]) -> Result<HashMap<&String, u32>, String> {
    if choices.is_empty() {
        return Err("choices is empty".into());
    }
    let mut indices = HashMap::new();
    match (0..).zip(choices).find(|&(index, choice)| indices.insert(choice, index).is_some()) {
        Some((_, repeated)) => Err(format!("choices has {repeated:?} twice")),
        None => Ok(indices),
    }
}
