//! Data that a curve is to match, and how far a curve is from them.

use crate::base::limits::MAX_MEASURED;

/// The usual constants, which keep 95% of the efficiency of squares under normal errors (Holland and
/// Welsch 1977), and the mean loss of such an error.
const HUBER: Robust = Robust { bend: 1.345, normal_mean: 0.9326 };
const CAUCHY: Robust = Robust { bend: 2.385, normal_mean: 0.8228 };
/// A place may lie beyond a curve's end by this share of that end, since ends are printed rounded...
const PRINTED: f64 = 1e-4;
/// ...or by one step, up to this share of the curve, since solvers often start after their first.
const FIRST_STEP: f64 = 1e-3;

struct Robust {
    bend: f64,
    normal_mean: f64,
}

/// Measurements of one output.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measured {
    /// The output's name, which may be derived.
    pub output: String,
    /// NaN where nothing was measured. Without any, the output holds residuals already.
    pub values: Vec<f64>,
    /// Standard deviations: one for all, one each, or none if they are unknown.
    pub errors: Vec<f64>,
    /// The series that holds the solver's own steps, or empty.
    pub along: String,
    /// The place of each value along that series.
    pub at: Vec<f64>,
    /// "huber", "cauchy", or empty for squares.
    pub loss: String,
    /// The one scenario in which it was measured, unless it holds for each.
    pub scenario: Option<usize>,
}

/// One measurement's data beside a result's curve. Each list has the places that were measured.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Comparison {
    /// Along the solver's steps, or else the index.
    pub at: Vec<f64>,
    /// Zeros, where the output holds residuals.
    pub data: Vec<f64>,
    /// Empty if they are unknown.
    pub errors: Vec<f64>,
    /// What the simulation gave.
    pub model: Vec<f64>,
}

/// How far curves are from their data. The value is chi-squared, or what a robust loss makes of it.
#[derive(Default)]
pub(super) struct Misfit {
    pub(super) value: f64,
    /// Each in its error, if that is known.
    pub(super) residuals: Vec<f64>,
    /// The value's slope by the square of each residual.
    pub(super) weights: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Loss {
    Squares,
    Huber,
    Cauchy,
}

impl Loss {
    /// Of a residual's square, and the slope by that.
    fn at(self, square: f64) -> (f64, f64) {
        match self {
            Self::Huber if square > HUBER.bend * HUBER.bend => {
                (HUBER.bend * (2.0 * square.sqrt() - HUBER.bend), HUBER.bend / square.sqrt())
            }
            Self::Cauchy => {
                let bend = CAUCHY.bend * CAUCHY.bend;
                (bend * (square / bend).ln_1p(), bend / (bend + square))
            }
            _ => (square, 1.0),
        }
    }

    /// The variance in whose units the residuals' mean loss is that of normal errors: an M-estimate
    /// of scale (Huber and Ronchetti 2009, section 5.2).
    fn variance(self, residuals: &[f64]) -> f64 {
        let count = residuals.len() as f64;
        let wanted = count * if self == Self::Huber { HUBER } else { CAUCHY }.normal_mean;
        let mut variance = residuals.iter().map(|r| r * r).sum::<f64>() / count;
        for _ in 0..if variance.is_normal() { 100 } else { 0 } {
            let terms = residuals.iter().map(|r| r * r / variance).map(|z| (z, self.at(z)));
            let (loss, slope) =
                terms.fold((0.0, 0.0), |sum, (z, own)| (sum.0 + own.0, sum.1 + z * own.1));
            // Newton's method, on the logarithms of both.
            let step = (loss / wanted).ln() * loss / slope;
            variance *= step.exp();
            if step.abs() < 1e-12 {
                break;
            }
        }
        variance
    }
}

impl Measured {
    fn loss(&self) -> Option<Loss> {
        match self.loss.as_str() {
            "" => Some(Loss::Squares),
            "huber" => Some(Loss::Huber),
            "cauchy" => Some(Loss::Cauchy),
            _ => None,
        }
    }

    /// How many entries the curve must have, if anything says so.
    fn count(&self) -> Option<usize> {
        let errors = if self.errors.len() > 1 { self.errors.len() } else { 0 };
        [self.values.len(), self.at.len(), errors].into_iter().find(|&count| count > 0)
    }

    /// How many residuals it has, if anything says so.
    pub(crate) fn measured_count(&self) -> Option<usize> {
        Some((0..self.count()?).filter(|&k| self.is_measured(k)).count())
    }

    fn is_measured(&self, index: usize) -> bool {
        self.values.get(index).is_none_or(|value| !value.is_nan())
    }

    /// An error has the field and what is wrong with it. So many values may still be given.
    pub(super) fn check(&self, room: &mut usize) -> Result<(), (&'static str, String)> {
        let count = self.count().unwrap_or(0);
        let past = || {
            ("values", format!("all measurements together pass the limit of {MAX_MEASURED} values"))
        };
        *room = room.checked_sub(count).ok_or_else(past)?;
        let unfit = |all: &[f64], is_fit: fn(f64) -> bool| {
            let counts = |k: usize| all.len() == 1 || self.is_measured(k);
            all.iter()
                .enumerate()
                .find(|&(k, &own)| counts(k) && !is_fit(own))
                .map(|(k, &own)| (k, own))
        };
        Err(if self.output.is_empty() {
            ("output", "a measurement needs the name of its output".to_owned())
        } else if self.loss().is_none() {
            (
                "loss",
                format!("{:?} is not \"huber\" or \"cauchy\"; leave it out for squares", self.loss),
            )
        } else if self.along.is_empty() && !self.at.is_empty() {
            ("along", "with `at`, name the series that holds the solver's own steps".to_owned())
        } else if !self.along.is_empty() && self.at.is_empty() {
            ("at", format!("give the place of each value along {:?}", self.along))
        } else if !self.at.is_empty() && self.at.len() != count {
            ("at", format!("there are {} places for {count} values", self.at.len()))
        } else if self.errors.len() > 1 && self.errors.len() != count {
            (
                "errors",
                format!(
                    "there are {} for {count} values; give one for all, or one each",
                    self.errors.len()
                ),
            )
        } else if count > 0 && !(0..count).any(|k| self.is_measured(k)) {
            ("values", "every one is missing".to_owned())
        } else if let Some((k, value)) = unfit(&self.values, f64::is_finite) {
            ("values", format!("entry {k} is {value}"))
        } else if let Some((k, error)) =
            unfit(&self.errors, |error| error > 0.0 && error.is_finite())
        {
            ("errors", format!("entry {k} is {error}, and an error must be a positive number"))
        } else if let Some((k, place)) = unfit(&self.at, f64::is_finite) {
            ("at", format!("entry {k} is {place}, and a place must be a finite number"))
        } else {
            return Ok(());
        })
    }

    /// An error says how the `curve`, or the `steps` that it runs along, do not fit the data.
    pub(super) fn compare(
        &self,
        curve: &[f64],
        steps: Option<&[f64]>,
    ) -> Result<Comparison, String> {
        let (output, along, count) =
            (&self.output, &self.along, self.count().unwrap_or(curve.len()));
        let places: Vec<usize> = (0..count).filter(|&k| self.is_measured(k)).collect();
        let picked =
            |all: &[f64]| places.iter().map(|&k| all[k.min(all.len() - 1)]).collect::<Vec<_>>();
        let (at, model) = match steps {
            Some(steps) if steps.len() != curve.len() => {
                return Err(format!(
                    "{output:?} has {} entries, and {along:?} has {}",
                    curve.len(),
                    steps.len()
                ));
            }
            Some(steps) => {
                let at = picked(&self.at);
                let model = interpolated(curve, steps, &at)
                    .map_err(|problem| format!("{along:?} {problem}"))?;
                (at, model)
            }
            None if curve.len() != count => {
                return Err(format!(
                    "{output:?} has {} entries, and its data have {count}; if the solver chooses \
                     its own steps, name them in `along`",
                    curve.len()
                ));
            }
            None => (places.iter().map(|&k| k as f64).collect(), picked(curve)),
        };
        let data = picked(if self.values.is_empty() { &[0.0] } else { &self.values });
        let errors = if self.errors.is_empty() { Vec::new() } else { picked(&self.errors) };
        Ok(Comparison { at, data, errors, model })
    }

    /// Without errors, a robust loss gives the number of residuals times their robust variance. For
    /// squares that is their sum.
    pub(super) fn misfit(&self, Comparison { data, errors, model, .. }: &Comparison) -> Misfit {
        let errors_or_ones = errors.iter().chain(std::iter::repeat(&1.0));
        let pairs = model.iter().zip(data).zip(errors_or_ones);
        let residuals: Vec<f64> =
            pairs.map(|((model, datum), error)| (model - datum) / error).collect();
        let mut loss = self.loss().unwrap_or(Loss::Squares);
        let mut variance = None;
        if loss != Loss::Squares && errors.is_empty() {
            variance = Some(loss.variance(&residuals)).filter(|own| own.is_normal());
            loss = variance.map_or(Loss::Squares, |_| loss);
        }
        let losses = residuals.iter().map(|r| loss.at(r * r / variance.unwrap_or(1.0)));
        let (losses, mut weights): (Vec<f64>, Vec<f64>) = losses.unzip();
        let Some(variance) = variance else {
            return Misfit { value: losses.iter().sum(), residuals, weights };
        };
        // By the implicit function theorem, the slopes are those of the loss times one factor.
        let value = variance * residuals.len() as f64;
        let weighted: f64 = residuals.iter().zip(&weights).map(|(r, weight)| weight * r * r).sum();
        weights.iter_mut().for_each(|weight| *weight *= value / weighted);
        Misfit { value, residuals, weights }
    }
}

/// On straight lines between the `steps`, which may rise or fall.
fn interpolated(curve: &[f64], steps: &[f64], at: &[f64]) -> Result<Vec<f64>, String> {
    let last = steps.len() - 1;
    let sign = if steps[last] < steps[0] { -1.0 } else { 1.0 };
    let is_in_order = |pair: &[f64]| (0.0..f64::INFINITY).contains(&(sign * (pair[1] - pair[0])));
    if let Some(k) = steps.windows(2).position(|pair| !is_in_order(pair)) {
        return Err(format!(
            "must run one way, and goes from {} to {} at entry {}",
            steps[k],
            steps[k + 1],
            k + 1
        ));
    }
    let span = (steps[last] - steps[0]).abs();
    let slack = |end: usize, next: usize| {
        (PRINTED * steps[end].abs()).max((steps[end] - steps[next]).abs().min(FIRST_STEP * span))
    };
    let covered = sign * steps[0] - slack(0, last.min(1))
        ..=sign * steps[last] + slack(last, last.saturating_sub(1));
    let value = |&place: &f64| {
        if !covered.contains(&(sign * place)) {
            return Err(format!(
                "runs from {} to {}, and so does not cover the datum at {place}",
                steps[0], steps[last]
            ));
        }
        Ok(match steps.partition_point(|step| sign * step < sign * place) {
            0 => curve[0],
            k if k > last => curve[last],
            k if steps[k] == place => curve[k],
            k => {
                let share = (place - steps[k - 1]) / (steps[k] - steps[k - 1]);
                (1.0 - share) * curve[k - 1] + share * curve[k]
            }
        })
    };
    at.iter().map(value).collect()
}
