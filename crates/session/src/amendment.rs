//! Carrying points and results over from one spec to another.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use igo_core::Point;
use igo_core::internal::Setup;

use crate::space::are_alike;
use crate::{Error, Evaluation, Kind, Level, Parameter, Space, Spec, Values};

pub(crate) struct Amendment {
    old: Arc<Space>,
    pub(crate) new: Arc<Space>,
    /// With the choices that it retires.
    pub(crate) spec: Spec,
    /// Whether it asks the same of a result's outputs, so that a failure keeps its message.
    needs_the_same: bool,
    /// The new place of each old scenario.
    scenarios: Vec<u32>,
    /// The same for each old level, from the top down.
    levels: Vec<u32>,
}

impl Amendment {
    /// Refuses a spec in which the old results would have no meaning.
    pub(crate) fn new(old_spec: &Spec, old: Arc<Space>, mut spec: Spec) -> Result<Self, Error> {
        if !spec.name.is_empty() && spec.name != old_spec.name {
            return Err(Error::invalid("name", "an amendment cannot change it"));
        }
        spec.name.clone_from(&old_spec.name);
        let mut before: HashMap<_, _> =
            old_spec.parameters.iter().map(|own| (&own.name, own)).collect();
        Space::new(&spec)?;
        for parameter in &mut spec.parameters {
            let carried = match before.remove(&parameter.name) {
                Some(earlier) => carry_over(earlier, parameter),
                None => check_added(parameter),
            };
            carried
                .map_err(|problem| Error::invalid(Parameter::label(&parameter.name), problem))?;
        }
        if let Some(missing) = old_spec.parameters.iter().find(|own| before.contains_key(&own.name))
        {
            let problem = "it is missing, and the results depend on it; to fix it at one value, give it equal bounds or one choice";
            return Err(Error::invalid(Parameter::label(&missing.name), problem));
        }
        let new = Arc::new(Space::new(&spec)?);
        let needs_the_same = old.criteria().needed() == new.criteria().needed()
            && (&old_spec.derived, &old_spec.measurements) == (&spec.derived, &spec.measurements);
        let scenarios = scenario_places(old_spec, &spec)
            .map_err(|problem| Error::invalid("scenarios", problem))?;
        let levels =
            level_places(old_spec, &spec).map_err(|problem| Error::invalid("levels", problem))?;
        if let Some(gone) = old_spec.learn_from.iter().find(|own| !spec.learn_from.contains(own)) {
            let problem = format!(
                "{gone:?} is missing, but its results are copied already; a study that does not help is dropped by itself"
            );
            return Err(Error::invalid("learn_from", problem));
        }
        Ok(Self { old, new, spec, needs_the_same, scenarios, levels })
    }

    /// Moves a run over.
    pub(crate) fn move_run(&self, point: &mut Arc<Point>, setup: &mut Setup) {
        *point = Arc::new(self.point(point));
        *setup = std::mem::take(setup).mapped(|design| self.point(design));
        setup.scenario = self.scenarios.get(setup.scenario as usize).copied().unwrap_or(0);
        if setup.study > 0 {
            setup.scenario = 0;
            return;
        }
        setup.below = self.levels.get(setup.below as usize).copied().unwrap_or(0);
        setup.seed *= u32::from(self.spec.seeded);
        // The parts of another scatter say nothing of this one's yield.
        if setup.confirms.as_ref().is_some_and(|design| !self.new.allows(design))
            || !self.scatters_alike()
            || setup.below > 0
        {
            *setup = Setup { confirms: None, round: 0, ..*setup };
        }
    }

    fn scatters_alike(&self) -> bool {
        self.old.criteria().problem().scatter == self.new.criteria().problem().scatter
    }

    /// The same point in the new layout. It may lie outside the new space.
    ///
    /// A parameter that was off, and still is, moves to its new start. Its value was never used,
    /// and the old one may be beyond the new bounds.
    fn point(&self, old: &Point) -> Point {
        let mut point = self.same_values(old);
        let was_off: HashSet<_> = self.old.off_at(old).map(|(_, own)| &own.name).collect();
        let unused = self.new.off_at(&point).filter(|(_, own)| was_off.contains(&own.name));
        for index in unused.map(|(index, _)| index).collect::<Vec<_>>() {
            self.new.set_start(&mut point, index);
        }
        point
    }

    fn same_values(&self, old: &Point) -> Point {
        let mut had: HashMap<_, _> =
            self.old.values(old).map(|(own, values)| (&own.name, values)).collect();
        let mut point = Point::default();
        for (index, parameter) in self.spec.parameters.iter().enumerate() {
            match (had.remove(&parameter.name), &parameter.kind) {
                (None, _) => self.new.append_start(&mut point, index),
                (Some(Values::Reals(all)), _) => point.numbers.extend(all),
                (Some(Values::Integers(all)), _) => {
                    point.numbers.extend(all.iter().map(|&x| x as f64))
                }
                (Some(Values::Bits(all)), _) => point.bits.extend(all),
                (Some(Values::Choices(all)), Kind::Categorical { .. }) => {
                    let place = |text| parameter.all_choices().position(|choice| choice == text);
                    point.choices.extend(all.iter().map(|text| place(text).unwrap_or(0) as u32));
                }
                (Some(Values::Choices(all)), _) => {
                    point.numbers.extend(all.iter().map(|text| number(text).unwrap_or(0.0)))
                }
            }
        }
        point
    }

    /// Moves a result's point over, and judges its outputs afresh.
    pub(crate) fn apply(&self, result: &mut Evaluation) {
        self.move_run(&mut result.point, &mut result.setup);
        let may_change = !self.needs_the_same || result.outcome.value().is_some();
        if may_change && self.old.criteria().reopen(result) {
            let Evaluation { point, setup, outputs, series, .. } = result;
            let settled = self.new.criteria().settle((point, setup), None, outputs, series);
            (result.outcome, result.judged) = (settled.outcome, settled.judged);
        }
    }
}

/// Scenarios may be added, and put in another order.
fn scenario_places(old: &Spec, new: &Spec) -> Result<Vec<u32>, String> {
    if old.scenarios.is_empty() && !new.scenarios.is_empty() {
        return Err("the results so far ran under none of them; start a new session, and import those with their settings".to_owned());
    }
    let place = |(k, own)| {
        let found = new.scenarios.iter().position(|other| are_alike(own, other));
        found.map(|place| place as u32).ok_or_else(|| {
            format!("the earlier scenarios[{k}] is missing or has changed, and results ran under it; an amendment can only add scenarios")
        })
    };
    old.scenarios.iter().enumerate().map(place).collect()
}

/// Levels may be added, even above the last. A session that had none ran at the last.
fn level_places(old: &Spec, new: &Spec) -> Result<Vec<u32>, String> {
    let place = |(k, own): (usize, &Level)| {
        let found =
            new.levels.iter().rev().position(|other| are_alike(&own.settings, &other.settings));
        found.map(|place| place as u32).ok_or_else(|| {
            format!("the earlier levels[{k}] is missing or has other settings, and results ran at it; an amendment can only add levels, or change their costs")
        })
    };
    old.levels.iter().enumerate().rev().map(place).collect()
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number| f64::is_finite(*number))
}

fn carry_over(old: &Parameter, new: &mut Parameter) -> Result<(), String> {
    if old.size != new.size {
        return Err(format!(
            "its size was {}, and an amendment cannot change that; add another parameter",
            old.size
        ));
    }
    let all_are =
        |fits: fn(f64) -> bool| old.all_choices().all(|choice| number(choice).is_some_and(fits));
    match (&old.kind, &new.kind) {
        (Kind::Categorical { .. }, Kind::Categorical { choices, .. }) => {
            let present: HashSet<_> = choices.iter().collect();
            new.details.retired =
                old.all_choices().filter(|choice| !present.contains(choice)).cloned().collect();
        }
        (Kind::Real { .. } | Kind::Integer { .. }, Kind::Real { .. })
        | (Kind::Integer { .. }, Kind::Integer { .. })
        | (Kind::Binary { .. }, Kind::Binary { .. }) => {}
        (Kind::Categorical { .. }, Kind::Real { .. }) if all_are(|_| true) => {}
        (Kind::Categorical { .. }, Kind::Integer { .. }) if all_are(|x| x.fract() == 0.0) => {}
        (Kind::Real { .. }, Kind::Integer { .. }) => {
            return Err("it was a real, and its results need not be whole; keep it a real, with a step or with values such as 1.0".into());
        }
        _ => return Err("its earlier values do not fit its new type".into()),
    }
    Ok(())
}

fn check_added(Parameter { kind, .. }: &Parameter) -> Result<(), String> {
    let is_settled = match kind {
        Kind::Real { min, max, start, .. } => !start.is_empty() || min.is_some() && min == max,
        Kind::Integer { min, max, start, .. } => !start.is_empty() || min == max,
        Kind::Categorical { choices, start } => !start.is_empty() || choices.len() == 1,
        Kind::Binary { start } => !start.is_empty(),
    };
    if is_settled {
        Ok(())
    } else {
        Err("it is new: give it the value that it had until now as its `start`".into())
    }
}
