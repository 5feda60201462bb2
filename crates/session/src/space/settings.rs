//! What a run is given besides its parameters: its seed, and the settings of its scenario and its level.

use std::collections::BTreeMap;

use igo_core::internal::{Scatter, Scenario, Setup, VALUE, Variability};
use serde::{Deserialize, Serialize};

use crate::{Error, Kind, Parameter, Space, Spec, Values, limits};

/// The name under which a simulation gets its seed.
pub const SEED: &str = "seed";
/// What a spreadsheet may lose of a setting.
const ROUND_OFF: f64 = 1e-12;

/// One value of a scenario or a level. Its serde form is part of the store's format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setting {
    /// One entry, unless it is a list.
    pub values: Values,
    /// It is one, of any length.
    pub is_list: bool,
}

impl Values {
    pub(super) fn numbers(&self) -> Option<Vec<f64>> {
        match self {
            Self::Reals(all) => Some(all.clone()),
            Self::Integers(all) => Some(all.iter().map(|&own| own as f64).collect()),
            Self::Bits(all) => Some(all.iter().map(|&own| f64::from(own)).collect()),
            Self::Choices(_) => None,
        }
    }

    /// Numbers are the same whatever their type.
    fn is_like(&self, other: &Self) -> bool {
        let are_close = |(a, b): (&f64, &f64)| (a - b).abs() <= ROUND_OFF * a.abs();
        match (self, other, self.numbers().zip(other.numbers())) {
            (Self::Integers(_), Self::Integers(_), _) | (.., None) => self == other,
            (.., Some((own, others))) => {
                own.len() == others.len() && own.iter().zip(&others).all(are_close)
            }
        }
    }
}

/// Whether two scenarios, or two levels, have the same settings.
pub(crate) fn are_alike(
    one: &BTreeMap<String, Setting>,
    other: &BTreeMap<String, Setting>,
) -> bool {
    one.keys().eq(other.keys())
        && one.values().zip(other.values()).all(|(a, b)| a.values.is_like(&b.values))
}

impl Space {
    /// Checks a spec's seed, scenarios, levels and scatter, and gives them as the core takes them.
    pub(super) fn variability(&self, spec: &Spec) -> Result<Variability, Error> {
        if spec.seeded && self.places.contains_key(SEED) {
            let problem = "with `seeded`, each run gets its seed under that name, so give the parameter another";
            return Err(Error::invalid(Parameter::label(SEED), problem));
        }
        let scenarios = self.check_settings("scenarios", &self.scenarios, spec)?;
        self.check_settings("levels", &self.levels, spec)?;
        let mut names = self.levels.iter().take(1).flat_map(BTreeMap::keys);
        if let Some(name) =
            names.find(|name| self.scenarios.iter().any(|own| own.contains_key(*name)))
        {
            return Err(Error::invalid(
                "levels[0]",
                format!("the scenarios have the setting {name:?} too"),
            ));
        }
        Ok(Variability {
            seeded: spec.seeded,
            scenarios,
            levels: spec.levels.iter().map(|own| own.cost).collect(),
            stop_early: spec.stop_early.clone(),
            weights: spec.scenario_weights.clone(),
            scatter: self.scatter()?,
            least_yield: spec.min_yield,
        })
    }

    /// Checks `all` the scenarios or levels, and gives the numbers among the settings of each.
    fn check_settings(
        &self,
        field: &str,
        all: &[BTreeMap<String, Setting>],
        spec: &Spec,
    ) -> Result<Vec<Scenario>, Error> {
        let entries = |own: &Setting| {
            own.values.numbers().map_or_else(|| own.text_bytes(), |all| all.len()) + 1
        };
        let size = all.iter().flat_map(BTreeMap::values).map(entries).sum();
        limits::at_most(field, size, limits::SETTINGS, "numbers and bytes of text")?;
        let numbers = |k| {
            self.numbers_of(k, (field, all), spec)
                .map_err(|problem| Error::invalid(format!("{field}[{k}]"), problem))
        };
        (0..all.len()).map(numbers).collect()
    }

    fn numbers_of(
        &self,
        k: usize,
        (field, all): (&str, &[BTreeMap<String, Setting>]),
        spec: &Spec,
    ) -> Result<Scenario, String> {
        let (own, first, mut numbers) = (&all[k], &all[0], Scenario::new());
        if own.is_empty() {
            return Err(
                "it has no settings, so a simulation could not tell it from another".to_owned()
            );
        } else if !own.keys().eq(first.keys()) {
            let [own, first] = [own, first].map(|all| all.keys().collect::<Vec<_>>());
            return Err(format!(
                "it has the settings {own:?}, and the first has {first:?}; all must have the same"
            ));
        } else if let Some(twin) = all[..k.min(256)].iter().position(|other| are_alike(own, other))
        {
            return Err(format!("it is the same as {field}[{twin}]"));
        }
        for (name, Setting { values, is_list }) in own {
            let all = values.numbers().unwrap_or_default();
            let problem = match name.as_str() {
                "" => "needs a name",
                _ if name.len() > limits::OUTPUT_NAME_BYTES => "has too long a name",
                _ if self.places.contains_key(name) => "has the name of a parameter",
                _ if spec.derived.contains_key(name) || name == VALUE => {
                    "has the name of an output"
                }
                SEED if spec.seeded => "has the name under which each run gets its seed",
                _ if all.iter().any(|number| !number.is_finite()) => "must be finite",
                _ => {
                    let entry =
                        |j: usize| if *is_list { format!("{name}[{j}]") } else { name.clone() };
                    numbers
                        .extend(all.into_iter().enumerate().map(|(j, number)| (entry(j), number)));
                    continue;
                }
            };
            return Err(format!("the setting {:?} {problem}", limits::abridge(name.clone(), 100)));
        }
        Ok(numbers)
    }

    fn scatter(&self) -> Result<Vec<Scatter>, Error> {
        let mut all = Vec::new();
        for (parameter, first) in &self.layout {
            let (size, is_relative) =
                (parameter.details.scatter, parameter.details.relative_scatter);
            let invalid =
                |problem: String| Error::invalid(Parameter::label(&parameter.name), problem);
            match parameter.kind {
                _ if size == 0.0 => continue,
                Kind::Real { .. } => {}
                _ => return Err(invalid("only a real can have scatter".to_owned())),
            }
            for number in *first..first + parameter.entries() {
                let scatter = Scatter { number, size, is_relative };
                scatter.check(&self.domain.numbers[number]).map_err(invalid)?;
                all.push(scatter);
            }
        }
        Ok(all)
    }

    /// Whether a run needs more than its parameters.
    pub fn has_settings(&self) -> bool {
        self.criteria.problem().seeded || !self.scenarios.is_empty() || !self.levels.is_empty()
    }

    /// The settings of each level, cheapest first. Without levels there are none.
    pub fn levels(&self) -> &[BTreeMap<String, Setting>] {
        &self.levels
    }

    /// The place among those of a run with this `setup`.
    pub fn level(&self, setup: &Setup) -> Option<usize> {
        self.levels.len().checked_sub(setup.below as usize + 1).filter(|_| setup.study == 0)
    }

    /// The settings of each scenario. Without scenarios there are none.
    pub fn scenarios(&self) -> &[BTreeMap<String, Setting>] {
        &self.scenarios
    }

    /// What a run with this `setup` is given besides its parameters: any seed, then any settings.
    pub fn settings(&self, setup: &Setup) -> impl Iterator<Item = (String, Setting)> + use<'_> {
        let seed = Setting { values: Values::Integers(vec![setup.seed.into()]), is_list: false };
        let seed =
            (self.criteria.problem().seeded && setup.seed > 0).then(|| (SEED.to_owned(), seed));
        let scenario = self.scenarios.get(setup.scenario as usize).filter(|_| setup.study == 0);
        let level = self.level(setup).map(|level| &self.levels[level]);
        seed.into_iter().chain(scenario.into_iter().chain(level).flat_map(Clone::clone))
    }

    /// Removes those from a run's `values`, and says what they stand for. The seed may be
    /// unknown, and a run without the settings of a level is a full one.
    pub fn take_setup(&self, values: &mut BTreeMap<String, Values>) -> Result<Setup, Error> {
        let seed = self.criteria.problem().seeded.then(|| values.remove(SEED)).flatten();
        let mut names = self.levels.iter().take(1).flat_map(BTreeMap::keys);
        let is_full = !names.any(|name| values.contains_key(name));
        let level = if is_full {
            Ok(self.levels.len().max(1) - 1)
        } else {
            take_place("level", &self.levels, values)
        };
        let scenario = take_place("scenario", &self.scenarios, values);
        let seed = match seed.map(|own| own.numbers()).as_ref().map(Option::as_deref) {
            None => 0,
            Some(Some(&[seed]))
                if seed.fract() == 0.0 && (0.0..=Setup::MOST_SEED.into()).contains(&seed) =>
            {
                seed as u32
            }
            Some(_) => {
                return Err(Error::invalid(
                    SEED,
                    format!("it must be an integer from 0 to {}", Setup::MOST_SEED),
                ));
            }
        };
        let below = (self.levels.len().max(1) - 1 - level?) as u32;
        Ok(Setup { scenario: scenario? as u32, seed, below, ..Setup::default() })
    }
}

/// Removes a run's settings of this `kind` from its `values`, and finds them among `all`.
fn take_place(
    kind: &str,
    all: &[BTreeMap<String, Setting>],
    values: &mut BTreeMap<String, Values>,
) -> Result<usize, Error> {
    let Some(first) = all.first() else { return Ok(0) };
    let given: Vec<_> = first.keys().map(|name| (name, values.remove(name))).collect();
    if let Some((name, _)) = given.iter().find(|(_, own)| own.is_none()) {
        return Err(Error::invalid(
            kind,
            format!("the setting {name:?} has no value, so the run's {kind} is unknown"),
        ));
    }
    let is_meant = |own: &BTreeMap<String, Setting>| {
        given.iter().all(|(name, values)| {
            values.as_ref().is_some_and(|values| own[*name].values.is_like(values))
        })
    };
    let problem = || format!("the run's settings are those of none of the session's {kind}s");
    all.iter().position(is_meant).ok_or_else(|| Error::invalid(kind, problem()))
}

impl Setting {
    fn text_bytes(&self) -> usize {
        if let Values::Choices(all) = &self.values {
            all.iter().map(|text| text.len() + 1).sum()
        } else {
            0
        }
    }
}
