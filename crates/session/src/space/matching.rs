//! Points of another study, whose parameters match these only by name.

use std::collections::BTreeMap;

use igo_core::Point;

use crate::{Error, Kind, Parameter, Space, Values};

impl Space {
    /// Refuses an earlier space that has none of these parameters.
    pub fn check_shares_with(&self, earlier: &Self) -> Result<(), Error> {
        let mut start = Point::default();
        (0..earlier.layout.len()).for_each(|index| earlier.append_start(&mut start, index));
        self.point_by_names(
            earlier.values(&start).map(|(own, values)| (own.name.clone(), values)).collect(),
        )
        .map(drop)
    }

    /// The point with those of the `values` that fit a parameter, even beyond its bounds. Other
    /// parameters get their start. There is none if models would have no place for it.
    pub(crate) fn point_by_names(
        &self,
        mut values: BTreeMap<String, Values>,
    ) -> Result<Option<Point>, Error> {
        let theirs: Vec<String> = values.keys().take(10).cloned().collect();
        let (mut point, mut shares_any) = (Point::default(), false);
        for (index, (parameter, _)) in self.layout.iter().enumerate() {
            match values.remove(&parameter.name).and_then(|own| append(&mut point, parameter, own))
            {
                Some(()) => shares_any = true,
                None => self.append_start(&mut point, index),
            }
        }
        if !shares_any {
            let problem = format!(
                "none of {theirs:?} has the name, the kind and the size of one of this session's"
            );
            return Err(Error::invalid("parameters", problem));
        }
        let has_place = point.numbers.iter().all(|own| own.is_finite()) && self.can_model(&point);
        Ok(has_place.then_some(point))
    }
}

/// Unless they are of another kind or number. A choice that is unknown gets a place beyond all.
fn append(point: &mut Point, parameter: &Parameter, values: Values) -> Option<()> {
    let count = parameter.entries();
    match (&parameter.kind, values) {
        (Kind::Categorical { choices, .. }, Values::Choices(all)) if all.len() == count => {
            let place = |text| {
                choices.iter().position(|own| own == text).map_or(u32::MAX, |own| own as u32)
            };
            point.choices.extend(all.iter().map(place));
        }
        (Kind::Binary { .. }, Values::Bits(all)) if all.len() == count => point.bits.extend(all),
        (
            Kind::Real { .. } | Kind::Integer { .. },
            numbers @ (Values::Reals(_) | Values::Integers(_)),
        ) => {
            point.numbers.extend(numbers.numbers().filter(|all| all.len() == count)?);
        }
        _ => return None,
    }
    Some(())
}
