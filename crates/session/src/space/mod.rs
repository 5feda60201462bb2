//! Named parameters on one side, the optimizer's flat domain on the other.

mod axes;
mod conditions;
mod distinct;
mod echoes;
mod edges;
mod gradients;
mod matching;
mod round_off;
mod settings;

use std::collections::{BTreeMap, HashMap};

use igo_core::{Axis, Domain, Point, Symbol};
use serde::{Deserialize, Serialize};

use self::axes::exact;
pub use self::distinct::Repeat;
pub use self::round_off::Allowed;
pub(crate) use self::settings::are_alike;
pub use self::settings::{SEED, Setting};
use crate::{Criteria, Error, Kind, Parameter, Spec, limits};

/// Checked parameters, and where their entries lie in a [`Point`].
#[derive(Debug)]
pub struct Space {
    /// Each parameter with the position of its first entry among those of its kind.
    layout: Vec<(Parameter, usize)>,
    /// The parameters' places in the layout, by name.
    places: HashMap<String, usize>,
    domain: Domain,
    criteria: Criteria,
    scenarios: Vec<BTreeMap<String, Setting>>,
    /// The settings of each level, cheapest first.
    levels: Vec<BTreeMap<String, Setting>>,
}

/// The entries of one parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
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
        axes::check_size(parameters)?;
        let (layout, places, domain, criteria) = Default::default();
        let levels = spec.levels.iter().map(|own| own.settings.clone()).collect();
        let mut space =
            Self { layout, places, domain, criteria, scenarios: spec.scenarios.clone(), levels };
        for (index, parameter) in parameters.iter().enumerate() {
            let position = format!("parameters[{index}].name");
            if parameter.name.is_empty() {
                return Err(Error::invalid(position, "a parameter needs a name"));
            }
            limits::short_text(&position, &parameter.name)?;
            let invalid = |problem| Error::invalid(Parameter::label(&parameter.name), problem);
            if space.places.insert(parameter.name.clone(), index).is_some() {
                return Err(invalid("the name is used twice".to_owned()));
            }
            let offset = axes::add(&mut space.domain, parameter).map_err(invalid)?;
            space.layout.push((parameter.clone(), offset));
            space.add_distinct(index).map_err(invalid)?;
        }
        space.add_conditions()?;
        spec.check_learn_from()?;
        let lookup = |name: &str| space.places.get(name).map(|&index| space.symbol(index));
        let criteria = Criteria::new(spec, &space.variability(spec)?, &space.domain, &lookup)?;
        Ok(Self { criteria, ..space })
    }

    /// The objective and the constraints.
    pub fn criteria(&self) -> &Criteria {
        &self.criteria
    }

    /// The axes of the parameter at `index`.
    fn axes(&self, index: usize) -> impl Iterator<Item = Axis> + use<> {
        let (parameter, offset) = &self.layout[index];
        (*offset..offset + parameter.entries()).map(match parameter.kind {
            Kind::Real { .. } | Kind::Integer { .. } => Axis::Number,
            Kind::Categorical { .. } => Axis::Choice,
            Kind::Binary { .. } => Axis::Bit,
        })
    }

    /// The parameter that an axis belongs to, and which of its entries that is.
    pub fn entry(&self, axis: Axis) -> Option<(&Parameter, usize)> {
        self.layout.iter().find_map(|(own, offset)| {
            let at = match (&own.kind, axis) {
                (Kind::Real { .. } | Kind::Integer { .. }, Axis::Number(at))
                | (Kind::Categorical { .. }, Axis::Choice(at))
                | (Kind::Binary { .. }, Axis::Bit(at)) => at,
                _ => return None,
            };
            Some((own, at.checked_sub(*offset).filter(|&entry| entry < own.entries())?))
        })
    }

    /// Whether the parameter of this name is a list.
    pub fn is_list(&self, name: &str) -> bool {
        self.places.get(name).is_some_and(|&index| self.layout[index].0.size > 0)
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
        let broken = self.criteria.problem().constraints.broken_by(point);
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
                Kind::Categorical { .. } => {
                    let text = |&index: &u32| parameter.all_choices().nth(index as usize).cloned();
                    Values::Choices(
                        point.choices[entries]
                            .iter()
                            .map(|index| text(index).unwrap_or_default())
                            .collect(),
                    )
                }
                Kind::Binary { .. } => Values::Bits(point.bits[entries].to_vec()),
            };
            (parameter, values)
        })
    }

    /// The point with these values, which must be a member of the space. A parameter that is off,
    /// and has no such value, gets its start.
    pub fn point(&self, mut values: BTreeMap<String, Values>) -> Result<Point, Error> {
        let (mut point, mut doubtful) = (Point::default(), Vec::new());
        let invalid = |parameter: &Parameter, problem| {
            Error::invalid(Parameter::label(&parameter.name), problem)
        };
        for (index, (parameter, _)) in self.layout.iter().enumerate() {
            let sizes = (point.numbers.len(), point.choices.len(), point.bits.len());
            let entries =
                values.remove(&parameter.name).ok_or_else(|| "it has no value".to_owned());
            if let Err(problem) =
                entries.and_then(|entries| self.append(&mut point, parameter, entries))
            {
                if parameter.details.when.is_empty() {
                    return Err(invalid(parameter, problem));
                }
                point.numbers.truncate(sizes.0);
                point.choices.truncate(sizes.1);
                point.bits.truncate(sizes.2);
                self.append_start(&mut point, index);
                doubtful.push((index, problem));
            }
        }
        let is_on =
            |(index, _): &(usize, String)| self.off_at(&point).all(|(off, _)| off != *index);
        if let Some((index, problem)) = doubtful.into_iter().find(is_on) {
            return Err(invalid(&self.layout[index].0, problem));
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

    /// Gives a point that has the parameters before `index` the start of that one.
    pub(crate) fn append_start(&self, point: &mut Point, index: usize) {
        for axis in self.axes(index) {
            let start = self.domain.start_of(axis);
            match axis {
                Axis::Choice(_) => point.choices.push(start as u32),
                Axis::Bit(_) => point.bits.push(start == 1.0),
                _ => point.numbers.push(start),
            }
        }
    }

    fn append(
        &self,
        point: &mut Point,
        parameter: &Parameter,
        values: Values,
    ) -> Result<(), String> {
        let repeat = Repeat::of(parameter, &values);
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
        repeat.map_or(Ok(()), |repeat| Err(repeat.to_string()))
    }

    fn append_numbers(
        &self,
        point: &mut Point,
        parameter: &Parameter,
        numbers: Vec<f64>,
    ) -> Result<usize, String> {
        for &number in numbers.iter().take(parameter.entries()) {
            let index = point.numbers.len();
            let member = self.meant(index, number);
            point.numbers.push(
                member.ok_or_else(|| {
                    format!("{number} is not {}", self.describe(parameter, index))
                })?,
            );
        }
        Ok(numbers.len())
    }

    /// The values of the number at `index`, in words.
    fn describe(&self, parameter: &Parameter, index: usize) -> String {
        let axis = self.domain.numbers[index];
        if axis.list.is_some() {
            return format!("one of {:?}", parameter.details.values);
        }
        let kind = if axis.integer { "an integer" } else { "a finite number" };
        let (min, max) = (axis.min.unwrap_or(f64::NEG_INFINITY), axis.max.unwrap_or(f64::INFINITY));
        let steps = axis.step.map(|step| format!(" in steps of {step}")).unwrap_or_default();
        format!("{kind} from {min} to {max}{steps}")
    }
}
