//! Named parameters on one side, the optimizer's flat domain on the other.

use std::collections::{BTreeMap, HashMap};

use igo_core::{BitAxis, ChoiceAxis, Domain, NumberAxis, Point, Symbol};

use crate::{Criteria, Error, Kind, Parameter, Spec, limits};

/// Checked parameters, and where their entries lie in a [`Point`].
#[derive(Debug)]
pub struct Space {
    /// Each parameter with the position of its first entry among those of its kind.
    layout: Vec<(Parameter, usize)>,
    domain: Domain,
    criteria: Criteria,
}

/// The entries of one parameter.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "one variant for each kind of parameter")]
pub enum Values {
    Reals(Vec<f64>),
    Integers(Vec<i64>),
    Choices(Vec<String>),
    Bits(Vec<bool>),
}

impl Space {
    /// Checks a spec's parameters and lays them out, and reads its constraints.
    pub fn new(spec: &Spec) -> Result<Self, Error> {
        let parameters = &spec.parameters;
        check_size(parameters)?;
        let mut space =
            Self { layout: Vec::new(), domain: Domain::default(), criteria: Criteria::default() };
        let mut names = HashMap::new();
        for (index, parameter) in parameters.iter().enumerate() {
            let position = format!("parameters[{index}].name");
            if parameter.name.is_empty() {
                return Err(Error::invalid(position, "a parameter needs a name"));
            }
            limits::short_text(&position, &parameter.name)?;
            let invalid = |problem| Error::invalid(Parameter::label(&parameter.name), problem);
            if names.insert(parameter.name.as_str(), index).is_some() {
                return Err(invalid("the name is used twice".to_owned()));
            }
            let offset = space.add_axes(parameter).map_err(invalid)?;
            space.layout.push((parameter.clone(), offset));
        }
        let lookup = |name: &str| names.get(name).map(|&index| space.symbol(index));
        let criteria = Criteria::new(spec, &space.domain, &lookup)?;
        Ok(Self { criteria, ..space })
    }

    /// The objective and the constraints.
    pub fn criteria(&self) -> &Criteria {
        &self.criteria
    }

    fn symbol(&self, index: usize) -> Symbol<'_> {
        let (parameter, offset) = &self.layout[index];
        let first = match &parameter.kind {
            Kind::Real { .. } | Kind::Integer { .. } => Symbol::number(*offset),
            Kind::Categorical { choices, .. } => Symbol::choice(*offset, choices),
            Kind::Binary { .. } => Symbol::bit(*offset),
        };
        if parameter.size > 0 { first.list(parameter.entries()) } else { first }
    }

    /// Refuses a point that a constraint on parameters alone rules out.
    pub fn check_allowed(&self, point: &Point) -> Result<(), Error> {
        let broken = self.criteria.constraints.broken_by(point);
        broken.map_or(Ok(()), |index| {
            Err(Error::invalid(format!("constraints[{index}]"), "the point breaks it"))
        })
    }

    /// The flat domain.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// Each parameter with its values at `point`, in the spec's order.
    pub fn values<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = (&'a Parameter, Values)> {
        self.layout.iter().map(|(parameter, offset)| {
            let entries = *offset..offset + parameter.entries();
            let values = match &parameter.kind {
                Kind::Real { .. } => Values::Reals(point.numbers[entries].to_vec()),
                Kind::Integer { .. } => {
                    Values::Integers(point.numbers[entries].iter().map(|&x| x as i64).collect())
                }
                Kind::Categorical { choices, .. } => Values::Choices(
                    point.choices[entries].iter().map(|&i| choices[i as usize].clone()).collect(),
                ),
                Kind::Binary { .. } => Values::Bits(point.bits[entries].to_vec()),
            };
            (parameter, values)
        })
    }

    /// The point with these values, which must be a member of the space.
    pub fn point(&self, mut values: BTreeMap<String, Values>) -> Result<Point, Error> {
        let mut point = Point::default();
        for (parameter, _) in &self.layout {
            let entries =
                values.remove(&parameter.name).ok_or_else(|| "it has no value".to_owned());
            entries
                .and_then(|entries| self.append(&mut point, parameter, entries))
                .map_err(|problem| Error::invalid(Parameter::label(&parameter.name), problem))?;
        }
        if let Some(unknown) = values.keys().next() {
            let known: Vec<_> = self.layout.iter().map(|(parameter, _)| &parameter.name).collect();
            return Err(Error::invalid(
                Parameter::label(unknown),
                format!("it is not one of {known:?}"),
            ));
        }
        Ok(point)
    }

    fn append(
        &self,
        point: &mut Point,
        parameter: &Parameter,
        values: Values,
    ) -> Result<(), String> {
        let given = match (&parameter.kind, values) {
            (Kind::Real { .. } | Kind::Integer { .. }, Values::Reals(numbers)) => {
                self.append_numbers(point, parameter, numbers)?
            }
            (Kind::Real { .. } | Kind::Integer { .. }, Values::Integers(numbers)) => {
                let numbers = numbers.into_iter().map(exact).collect::<Result<_, _>>()?;
                self.append_numbers(point, parameter, numbers)?
            }
            (Kind::Categorical { choices, .. }, Values::Choices(chosen)) => {
                for choice in &chosen {
                    let index = choices.iter().position(|known| known == choice);
                    point.choices.push(
                        index.ok_or_else(|| format!("{choice:?} is not one of {choices:?}"))?
                            as u32,
                    );
                }
                chosen.len()
            }
            (Kind::Binary { .. }, Values::Bits(bits)) => {
                point.bits.extend(&bits);
                bits.len()
            }
            (Kind::Real { .. } | Kind::Integer { .. }, _) => return Err("it takes numbers".into()),
            (Kind::Categorical { .. }, _) => return Err("it takes choices".into()),
            (Kind::Binary { .. }, _) => return Err("it takes bits".into()),
        };
        if given != parameter.entries() {
            return Err(format!("it takes {} values, not {given}", parameter.entries()));
        }
        Ok(())
    }

    fn append_numbers(
        &self,
        point: &mut Point,
        parameter: &Parameter,
        numbers: Vec<f64>,
    ) -> Result<usize, String> {
        let axis = self.domain.numbers[point.numbers.len()];
        if let Some(outside) = numbers.iter().find(|&&number| !axis.contains(number)) {
            let kind = if matches!(parameter.kind, Kind::Integer { .. }) {
                "an integer"
            } else {
                "a finite number"
            };
            let (min, max) =
                (axis.min.unwrap_or(f64::NEG_INFINITY), axis.max.unwrap_or(f64::INFINITY));
            return Err(format!("{outside} is not {kind} from {min} to {max}"));
        }
        point.numbers.extend(&numbers);
        Ok(numbers.len())
    }

    /// Adds a parameter's axes to the domain, and returns the position of the first.
    fn add_axes(&mut self, parameter: &Parameter) -> Result<usize, String> {
        let (domain, entries) = (&mut self.domain, parameter.entries());
        match &parameter.kind {
            Kind::Real { min, max, log, start, spread } => {
                let mut axis = NumberAxis::default();
                (axis.min, axis.max, axis.log, axis.spread) = (*min, *max, *log, *spread);
                add_each(&mut domain.numbers, entries, start, |start| started(axis, start.copied()))
            }
            Kind::Integer { min, max, log, start } => {
                exact(*min).and(exact(*max))?;
                let mut axis = NumberAxis::integer(*min, *max);
                axis.log = *log;
                add_each(&mut domain.numbers, entries, start, |start| {
                    started(axis, start.copied().map(exact).transpose()?)
                })
            }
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
}

/// Checks the totals first, since they decide how much laying out would allocate.
fn check_size(parameters: &[Parameter]) -> Result<(), Error> {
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

fn started(mut axis: NumberAxis, start: Option<f64>) -> Result<NumberAxis, String> {
    axis.start = start;
    axis.check().map(|()| axis)
}

fn exact(integer: i64) -> Result<f64, String> {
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
