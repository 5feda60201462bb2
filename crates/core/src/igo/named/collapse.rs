//! Warnings about settings under which a distribution is known to collapse.

use super::Shape;
use crate::base::SettingsError;
use crate::base::options::WEIGHTS;
use crate::igo::step::{Plan, Reuse};
use crate::math::standard_normal::{density, quantile};

/// What happens to a Gaussian's variance on a slope, with a large population (Section 5.2).
pub(super) fn of_gaussian(shape: Shape, plan: &Plan) -> Result<Vec<String>, SettingsError> {
    let weights = first_weights(plan);
    let dt = plan.schedule.dt(plan.population);
    let (drift, growth) = gradient_on_slope(&weights);
    let scale: f64 = weights.iter().map(|weight| weight.abs()).sum();
    let mut warnings = Vec::new();
    if shape == Shape::CEM {
        let is_measure = scale > 0.0 && weights.iter().all(|&weight| weight >= 0.0);
        SettingsError::unless(is_measure, WEIGHTS.name, || {
            "cem fits the selected samples, so none may be negative and one must be positive".into()
        })?;
        warnings.push(
            "cem shrinks its variance even on a slope, at any learning_rate, so it may collapse \
             short of the optimum (premature convergence); igo-ml does not"
                .into(),
        );
    }
    if growth < 1e-9 * scale {
        warnings.push(
            "selection favours half of the samples or more, as with a truncation quantile of 0.5 \
             or above, so the Gaussian cannot grow on a slope and may collapse short of the \
             optimum; select fewer, or weight the best more"
                .into(),
        );
    } else if shape == Shape::IGO_ML && dt * drift * drift > growth {
        // One step multiplies the variance by 1 + dt × growth - (dt × drift)².
        let critical = growth / (drift * drift);
        warnings.push(format!(
            "learning_rate {dt} is above the critical step of igo-ml, {critical:.3} with this \
             selection, so the variance shrinks even on a slope and may collapse short of the optimum"
        ));
    }
    Ok(warnings)
}

/// A step that goes past the samples ends outside [0, 1] wherever they agree.
pub(super) fn of_chances(plan: &Plan) -> Option<String> {
    let pull = plan.schedule.dt(plan.population) * first_weights(plan).iter().sum::<f64>();
    (pull > 1.0 + 1e-9).then(|| {
        format!(
            "learning_rate times the sum of the weights is {pull:.3}, above 1, so steps that would \
             take a probability outside [0, 1] are shortened or stopped at the margin"
        )
    })
}

fn first_weights(plan: &Plan) -> Vec<f64> {
    let reused = match plan.reuse {
        Reuse::Nothing => 0,
        Reuse::Recycle(iterations) => iterations * plan.population,
        Reuse::Elite(count) => count,
    };
    plan.rank_weights(plan.population, reused)
}

/// E[w z] and E[w (z² - 1)] for a standard normal z that is its own objective.
///
/// Up to a quantile b, these integrals are -φ(b) and -bφ(b), and w is a sum of such steps.
fn gradient_on_slope(weights: &[f64]) -> (f64, f64) {
    let ranks = weights.len() as f64;
    let steps = weights.windows(2).zip(1_u32..).filter(|(pair, _)| pair[0] != pair[1]);
    steps.fold((0.0, 0.0), |(drift, growth), (pair, rank)| {
        let b = quantile(f64::from(rank) / ranks);
        let step = ranks * (pair[0] - pair[1]) * density(b);
        (drift - step, growth - step * b)
    })
}
