//! Parameters that count only while others have certain values.

use std::collections::HashMap;

use igo_core::Axis;

use crate::{Error, Kind, Parameter, Space};

/// The most conditions on one parameter, with those that it has through others.
const MOST_CONDITIONS: usize = 64;

impl Space {
    /// `indices` are the parameters' places in the layout, by name.
    pub(super) fn add_conditions(&mut self, indices: &HashMap<&str, usize>) -> Result<(), Error> {
        for index in 0..self.layout.len() {
            let (mut when, mut open) = (Vec::new(), vec![index]);
            while let Some(next) = open.pop() {
                let parameter = &self.layout[next].0;
                let invalid = |problem: String| {
                    Error::invalid(format!("{}: when", Parameter::label(&parameter.name)), problem)
                };
                for (name, values) in &parameter.details.when {
                    let &other = indices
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
