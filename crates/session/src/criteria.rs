//! A session's results in the terms of the core's `Judge`, which alone decides what they are worth.

use std::borrow::Cow;
use std::collections::BTreeSet;

use igo_core::internal::{
    self, Aim, Checkpoint, Comparison, Flaw, Judge, Measured, Problem, Setup, VALUE, Variability,
    Verdict,
};
use igo_core::{Domain, Fitness, Point, Symbol};

use crate::outputs::check_name;
use crate::{
    Error, Evaluation, FailureKind, Judged, Measurement, Objective, Outcome, Outputs, Report,
    Series, Spec, limits,
};

/// The most names in a message.
const NAMES_SHOWN: usize = 40;

/// A spec's objectives, constraints, derived outputs and measurements, checked.
#[derive(Debug, Default)]
pub struct Criteria {
    pub(crate) judge: Judge,
    objectives: Vec<String>,
    /// What turns each objective's value into a cost, where lower is better.
    pub(crate) signs: Vec<f64>,
    /// The names whose numbers the judge works out.
    derived: BTreeSet<String>,
    /// The algorithm has a use for gradients.
    pub(crate) takes_gradients: bool,
}

/// What is to be recorded of a result.
pub struct Settled {
    /// Its value, or why it has none.
    pub outcome: Outcome,
    /// Empty for a failure.
    pub judged: Judged,
    /// Its flaw points to a wrong set-up, rather than to its point.
    pub(crate) is_unfit: bool,
    /// It has no objective, but its other outputs break a constraint, which explains that.
    pub(crate) is_beyond_limit: bool,
}

impl From<Outcome> for Settled {
    fn from(outcome: Outcome) -> Self {
        let (outcome, judged) = (outcome.normalized(), Judged::default());
        Self { outcome, judged, is_unfit: false, is_beyond_limit: false }
    }
}

impl Criteria {
    pub(crate) fn new<'a>(
        spec: &Spec,
        variability: &Variability,
        domain: &'a Domain,
        lookup: &'a dyn Fn(&str) -> Option<Symbol<'a>>,
    ) -> Result<Self, Error> {
        check_objectives(spec)?;
        let only = [Objective { name: VALUE.to_owned(), maximize: spec.maximize, worst: None }];
        let objectives = if spec.objectives.is_empty() { &only[..] } else { &spec.objectives };
        let aim = |own: &Objective| Aim {
            name: own.name.clone(),
            maximize: own.maximize,
            worst: own.worst,
        };
        let measured = |own: &Measurement| Measured {
            output: own.output.clone(),
            values: Measurement::numbers(&own.values),
            errors: Measurement::numbers(&own.errors),
            along: own.along.clone(),
            at: Measurement::numbers(&own.at),
            loss: own.loss.clone(),
            scenario: own.scenario.map(|own| own as usize),
        };
        let goal = internal::Goal {
            objectives: &objectives.iter().map(aim).collect::<Vec<_>>(),
            constraints: &spec.constraints,
            derived: &spec.derived,
            measurements: &spec.measurements.iter().map(measured).collect::<Vec<_>>(),
            tolerance: spec.tolerance,
            alternatives: spec.alternatives,
            variability,
        };
        let judge = Judge::new(goal, domain, lookup)
            .map_err(|error| Error::invalid(error.field, error.problem))?;
        spec.derived.keys().try_for_each(|name| check_name("derived", name))?;
        spec.measurements.iter().try_for_each(|own| check_name("measurements", &own.output))?;
        judge.needed().iter().try_for_each(|name| check_name("constraints", name))?;
        limits::at_most("constraints", judge.needed().len(), limits::OUTPUTS, "outputs")?;
        let chi_squared = (!spec.measurements.is_empty()).then(|| VALUE.to_owned());
        Ok(Self {
            judge,
            objectives: objectives.iter().map(|own| own.name.clone()).collect(),
            signs: objectives.iter().map(|own| if own.maximize { -1.0 } else { 1.0 }).collect(),
            derived: spec.derived.keys().cloned().chain(chi_squared).collect(),
            takes_gradients: spec.is_auto(),
        })
    }

    pub(crate) fn problem(&self) -> &Problem {
        self.judge.problem()
    }

    /// Whether there are several objectives, and so a front.
    pub fn are_several(&self) -> bool {
        self.objectives.len() > 1
    }

    /// Under scatter, the share of the parts that must meet the constraints.
    pub fn least_yield(&self) -> f64 {
        self.problem().least_yield
    }

    /// Whether a design takes several runs, one in each scenario.
    pub fn has_scenarios(&self) -> bool {
        self.problem().scenarios > 1
    }

    /// A result as one of a design: itself, or under scenarios the [design](Evaluation::into_design)
    /// that it completed. Any other run with a value says too little, and so does a partial one.
    pub fn design(&self, result: Evaluation) -> Option<Evaluation> {
        let is_telling = !self.has_scenarios()
            || result.judged.design.is_some()
            || result.outcome.value().is_none();
        (is_telling && !result.is_partial()).then(|| result.into_design())
    }

    /// Each objective's interval in its own direction, from those of the `costs`.
    pub fn signed<'a>(
        &'a self,
        costs: &'a [internal::Interval],
    ) -> impl Iterator<Item = (&'a str, internal::Interval)> {
        self.objectives
            .iter()
            .zip(&self.signs)
            .zip(costs)
            .map(|((name, &sign), own)| (name.as_str(), own.signed(sign)))
    }

    /// The objectives' names.
    pub fn objectives(&self) -> &[String] {
        &self.objectives
    }

    /// The outputs and series without which a result is a failure.
    pub fn needed(&self) -> &[String] {
        self.judge.needed()
    }

    /// Whether the spec works out the output of this name.
    pub fn derives(&self, name: &str) -> bool {
        self.derived.contains(name)
    }

    /// A result's value in objective `k`, unless it is a failure.
    pub fn objective(&self, result: &Evaluation, k: usize) -> Option<f64> {
        let value = result.outcome.value()?;
        if k == 0 { Some(value) } else { result.output(&self.objectives[k]) }
    }

    /// A result's objectives, negated where they are maximized. A failure's are NaN.
    pub fn costs(&self, result: &Evaluation) -> Vec<f64> {
        let cost = |(k, sign): (usize, &f64)| sign * self.objective(result, k).unwrap_or(f64::NAN);
        self.signs.iter().enumerate().map(cost).collect()
    }

    /// What to record for what a worker told. A value is the output of that name. A failure that a
    /// worker puts down to the outputs stands only if they are at fault for this spec too.
    pub(crate) fn settle(
        &self,
        (point, setup): (&Point, &Setup),
        told: Option<Outcome>,
        outputs: &mut Outputs,
        series: &Series,
    ) -> Settled {
        let mut explanation = None;
        match told {
            Some(failure @ Outcome::Failure(FailureKind::Evaluation, _)) => return failure.into(),
            Some(Outcome::Failure(_, message)) => explanation = Some(message),
            Some(Outcome::Value(value))
                if value.is_nan() && self.needed() == [VALUE] && outputs.is_empty() =>
            {
                return Outcome::Value(value).into();
            }
            Some(Outcome::Value(value)) => drop(outputs.insert(VALUE.to_owned(), value)),
            None => {}
        }
        let flaw = match self.judge.judge(point, readings(outputs, series, setup)) {
            Ok(verdict) => return self.accept(verdict, outputs),
            Err(flaw) => flaw,
        };
        let has_nan = |name| series.get(name).is_some_and(|all| all.iter().any(|y| y.is_nan()));
        let is_beyond_limit = !matches!(flaw, Flaw::Misshapen(_))
            && self
                .judge
                .salvage(point, readings(outputs, series, setup))
                .fitness()
                .is_infeasible();
        let (kind, is_unfit, mut problem) = match flaw {
            Flaw::Missing(names) => {
                let names = listed(names.iter().map(|name| format!("{name:?}")).collect());
                (FailureKind::MissingOutput, true, format!("the result lacks {names}"))
            }
            Flaw::Misshapen(problem) => (FailureKind::NanOutput, true, problem),
            Flaw::Nan(problem) => {
                (FailureKind::NanOutput, self.needed().iter().any(has_nan), problem)
            }
        };
        if is_beyond_limit {
            problem += ", beyond a constraint's limit";
        }
        let explanation = explanation.filter(|text| !text.is_empty());
        let message = explanation
            .unwrap_or_else(|| format!("{problem}; it has {}", names_of(outputs, series)));
        Settled { is_unfit, is_beyond_limit, ..Outcome::Failure(kind, message).into() }
    }

    fn accept(&self, verdict: Verdict, outputs: &mut Outputs) -> Settled {
        let Verdict { objectives, derived, margins, observation, .. } = verdict;
        let mut derived: Outputs = derived.into_iter().collect();
        let named = self.objectives.iter().zip(&objectives);
        let entries = named.filter(|(name, _)| !outputs.contains_key(*name));
        derived.extend(entries.map(|(name, &value)| (name.clone(), value)));
        if self.objectives[0] == VALUE {
            if self.derives(VALUE) { &mut derived } else { outputs }.remove(VALUE);
        }
        let violation = Some(observation.fitness()).filter(|own| own.is_infeasible());
        let judged = Judged { derived, margins, violation, ..Judged::default() };
        Settled { judged, ..Outcome::Value(objectives[0]).into() }
    }

    /// The same for a result from elsewhere, whose value is that of the first objective.
    pub fn settle_imported(
        &self,
        run: (&Point, &Setup),
        mut given: Option<Outcome>,
        outputs: &mut Outputs,
        series: &Series,
    ) -> Settled {
        let first = &self.objectives[0];
        // One that is derived is worked out afresh. Without the outputs for that, it is all there is to keep.
        if let Some(value) = given.as_ref().and_then(Outcome::value)
            && (first != VALUE || self.derives(VALUE))
        {
            given = None;
            if !self.derives(first) || outputs.is_empty() && series.is_empty() {
                outputs.entry(first.clone()).or_insert(value);
            }
        }
        self.settle(run, given, outputs, series)
    }

    /// Puts a result's own value among its outputs, and says whether it may be settled again. A
    /// failure may be, if only its outputs made it one.
    pub(crate) fn reopen(&self, result: &mut Evaluation) -> bool {
        if let Cow::Owned(numbers) = self.numbers(result) {
            result.outputs = numbers;
        }
        !matches!(result.outcome, Outcome::Failure(FailureKind::Evaluation, _))
            && has_readings(result)
            && !result.effort.is_stopped
    }

    /// Whether a result is a failure only for the want of an output, which says nothing of its point.
    pub(crate) fn is_merely_lacking(result: &Evaluation) -> bool {
        matches!(result.outcome, Outcome::Failure(FailureKind::MissingOutput, _))
            && has_readings(result)
            && result.setup.study == 0
    }

    /// What some of a run's outputs say.
    pub(crate) fn glimpse(
        &self,
        (point, setup): (&Point, &Setup),
        numbers: &Outputs,
        series: &Series,
    ) -> igo_core::Measurement {
        self.judge.glimpse(point, readings(numbers, series, setup))
    }

    pub(crate) fn checkpoint(&self, run: (&Point, &Setup), report: &Report) -> Checkpoint {
        Checkpoint {
            step: report.step,
            glimpse: self.glimpse(run, &report.outputs, &Series::new()),
        }
    }

    /// Whether a run's output of this name may say how it will end.
    pub(crate) fn heeds(&self, name: &str) -> bool {
        let list = name.split('[').next().unwrap_or(name);
        name == VALUE
            || self.objectives.iter().chain(self.needed()).any(|own| own == name || own == list)
    }

    /// A result with its series, as the optimizer, which minimizes, takes it.
    pub(crate) fn measure(&self, result: &Evaluation) -> igo_core::Measurement {
        match result.outcome {
            _ if result.effort.is_stopped => self.problem().guess(result.judged.guess.clone()),
            Outcome::Failure(..) if result.setup.study > 0 => {
                self.glimpse((&result.point, &result.setup), &result.outputs, &result.series)
            }
            Outcome::Failure(FailureKind::MissingOutput | FailureKind::NanOutput, _) => {
                // Flawed outputs may still say that the point is infeasible.
                self.judge.salvage(
                    &result.point,
                    readings(&result.outputs, &result.series, &result.setup),
                )
            }
            _ => self.verdict(result).map_or(Fitness::FAILURE.into(), |own| own.observation),
        }
    }

    /// A result's place in the ranking. It needs no series.
    pub(crate) fn fitness(&self, result: &Evaluation) -> Fitness {
        match result.infeasible {
            true => result.judged.violation.unwrap_or_else(|| self.measure(result).fitness()),
            false => Fitness::new(self.costs(result)[0]),
        }
    }

    /// How far a result with a value is from breaking each constraint. Below zero, it does. It needs no series.
    pub fn margins(&self, result: &Evaluation) -> Vec<f64> {
        match &result.judged.margins[..] {
            [] => self.verdict(result).map(|verdict| verdict.margins).unwrap_or_default(),
            stored => stored.to_vec(),
        }
    }

    /// Each measurement of its scenario beside what a result within the space, with its series, has for it.
    pub fn comparisons(&self, result: &Evaluation) -> Vec<Comparison> {
        let numbers = self.numbers(result);
        self.judge
            .comparisons(&result.point, readings(&numbers, &result.series, &result.setup))
            .unwrap_or_default()
    }

    fn verdict(&self, result: &Evaluation) -> Option<Verdict> {
        result.outcome.value()?;
        self.judge
            .judge(&result.point, readings(&self.numbers(result), &result.series, &result.setup))
            .ok()
    }

    /// The numbers that were told, with the value among them.
    pub(crate) fn numbers<'a>(&self, result: &'a Evaluation) -> Cow<'a, Outputs> {
        let mut numbers = Cow::Borrowed(&result.outputs);
        if let Some(value) = result.outcome.value()
            && self.objectives[0] == VALUE
            && !self.derives(VALUE)
        {
            numbers.to_mut().insert(VALUE.to_owned(), value);
        }
        numbers
    }
}

pub(crate) fn readings<'a>(
    numbers: &'a Outputs,
    series: &'a Series,
    setup: &Setup,
) -> internal::Outputs<'a> {
    internal::Outputs { numbers, series, scenario: setup.scenario as usize }
}

fn check_objectives(Spec { objectives, maximize, .. }: &Spec) -> Result<(), Error> {
    limits::at_most("objectives", objectives.len(), limits::OBJECTIVES, "objectives")?;
    if *maximize && !objectives.is_empty() {
        return Err(Error::invalid("maximize", "with objectives, each has its own direction"));
    }
    for (k, Objective { name, worst, .. }) in objectives.iter().enumerate() {
        check_name("objectives", name)?;
        let problem = match worst {
            _ if objectives[..k].iter().any(|earlier| earlier.name == *name) => {
                format!("{name:?} is given twice")
            }
            Some(worst) if !worst.is_finite() => {
                format!("the worst value of {name:?} must be a finite number, not {worst}")
            }
            _ => continue,
        };
        return Err(Error::invalid("objectives", problem));
    }
    Ok(())
}

fn has_readings(result: &Evaluation) -> bool {
    !result.outputs.is_empty() || !result.series.is_empty()
}

/// The names of a result's outputs. A series stands for its entries.
fn names_of(outputs: &Outputs, series: &Series) -> String {
    let is_entry =
        |name: &&String| name.split_once('[').is_some_and(|(list, _)| series.contains_key(list));
    let numbers = outputs.keys().filter(|name| !is_entry(name)).map(|name| format!("{name:?}"));
    let lists = series.iter().map(|(name, all)| format!("{name:?} ({} numbers)", all.len()));
    listed(lists.chain(numbers).collect())
}

fn listed(names: Vec<String>) -> String {
    match names.len() {
        0 => "no outputs".to_owned(),
        1..=NAMES_SHOWN => names.join(", "),
        all => format!("{} and {} more", names[..NAMES_SHOWN].join(", "), all - NAMES_SHOWN),
    }
}
