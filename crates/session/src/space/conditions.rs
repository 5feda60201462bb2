//! Parameters that count only while others have certain values.

use std::collections::HashSet;

use igo_core::{Axis, Point};

use crate::{Error, Kind, Parameter, Space};

/// The most conditions on one parameter, with those that it has through others.
const MOST_CONDITIONS: usize = 64;

impl Space {
    pub(super) fn add_conditions(&mut self) -> Result<(), Error> {
        for index in 0..self.layout.len() {
            let (mut when, mut open) = (Vec::new(), vec![index]);
            while let Some(next) = open.pop() {
                let parameter = &self.layout[next].0;
                let invalid = |problem: String| {
                    Error::invalid(format!("{}: when", Parameter::label(&parameter.name)), problem)
                };
                for (name, values) in &parameter.details.when {
                    let &other = self
                        .places
                        .get(name.as_str())
                        .ok_or_else(|| invalid(format!("{name:?} is not a parameter")))?;
                    if other == index {
                        return Err(invalid(format!("{name:?} would depend on itself")));
                    }
                    if when.len() == MOST_CONDITIONS {
                        return Err(invalid(format!(
                            "the conditions form a circle, or pass the limit of {MOST_CONDITIONS}"
                        )));
                    }
                    when.push(self.condition(other, values).map_err(invalid)?);
                    open.push(other);
                }
            }
            if !when.is_empty() {
                self.domain.add_condition(self.axes(index), when);
            }
        }
        Ok(())
    }

    /// The parameters that are off at a point, with their places in the layout.
    pub(crate) fn off_at(
        &self,
        point: &Point,
    ) -> impl Iterator<Item = (usize, &Parameter)> + use<'_> {
        let off: HashSet<Axis> = self.domain.off_at(point).collect();
        let parameters = self.layout.iter().map(|(parameter, _)| parameter).enumerate();
        parameters
            .filter(move |&(index, _)| self.axes(index).take(1).any(|axis| off.contains(&axis)))
    }

    /// Puts the parameter at `index` at its start.
    pub(crate) fn set_start(&self, point: &mut Point, index: usize) {
        for axis in self.axes(index) {
            let start = self.domain.start_of(axis);
            match axis {
                Axis::Number(at) => point.numbers[at] = start,
                Axis::Choice(at) => point.choices[at] = start as u32,
                Axis::Bit(at) => point.bits[at] = start == 1.0,
                _ => {}
            }
        }
    }

    fn condition(&self, index: usize, values: &[String]) -> Result<(Axis, Vec<f64>), String> {
        let (Parameter { name, size, kind, details }, offset) = &self.layout[index];
        let is_continuous = matches!(kind, Kind::Real { .. })
            && details.step.is_none()
            && details.values.is_empty();
        let Some(axis) = self.axes(index).next().filter(|_| *size == 0 && !is_continuous) else {
            return Err(format!(
                "{name:?} must be a single choice, bit, integer or number in steps"
            ));
        };
        if values.is_empty() {
            return Err(format!("it lists no value of {name:?}"));
        }
        let value = |text: &String| {
            let found = match kind {
                Kind::Categorical { choices, .. } => {
                    choices.iter().position(|choice| choice == text).map(|at| at as f64)
                }
                Kind::Binary { .. } => ["0", "1", "false", "true"]
                    .iter()
                    .position(|word| word == text)
                    .map(|at| (at % 2) as f64),
                _ => text.parse().ok().and_then(|number| self.domain.member(*offset, number)),
            };
            found.ok_or_else(|| format!("{name:?} never has the value {text:?}"))
        };
        Ok((axis, values.iter().map(value).collect::<Result<_, _>>()?))
    }
}
