//! What a full run is worth, where there is a guess at its result.

use super::tails::{log_chance_below_zero, log_improvement};
use crate::model::Guess;

/// An infinite doubt leaves the guess as the mean, and says that anything may happen.
fn log_chance_below(value: f64, doubt: f64, limit: f64) -> f64 {
    match doubt {
        f64::INFINITY => 0.0,
        _ => log_chance_below_zero(value - limit, doubt.max(f64::MIN_POSITIVE))[0].max(f64::MIN),
    }
}

fn log_feasible(Guess { result, doubts }: &Guess) -> f64 {
    let excesses = result.excesses.iter().zip(&doubts[result.costs.len()..]);
    excesses.map(|(&excess, &doubt)| log_chance_below(excess, doubt, 0.0)).sum()
}

/// The logarithm of the chance that it is feasible, and that none of the costs in `answers`
/// dominates it. With several of those, it is a bound from above.
pub(crate) fn log_chance(guess: &Guess, answers: &[Vec<f64>]) -> f64 {
    let escapes = |answer: &Vec<f64>| {
        let costs = guess.result.costs.iter().zip(&guess.doubts).zip(answer);
        let chances =
            costs.map(|((&cost, &doubt), &other)| log_chance_below(cost, doubt, other).exp());
        chances.sum::<f64>().min(1.0).ln()
    };
    log_feasible(guess) + answers.iter().map(escapes).fold(0.0, f64::min)
}

/// The logarithm of its expected lead over the `answers`. Under several objectives that is the
/// additive epsilon indicator, in the `units` of each (Zitzler et al. 2003).
pub(crate) fn log_gain(guess: &Guess, answers: &[Vec<f64>], units: &[f64]) -> f64 {
    let lead = |answer: &Vec<f64>| {
        let leads = (0..units.len()).map(|k| ((answer[k] - guess.result.costs[k]) / units[k], k));
        leads.max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let least = answers.iter().filter_map(lead).min_by(|a, b| a.0.total_cmp(&b.0));
    let gain = least.map_or(0.0, |(lead, k)| {
        log_improvement(-lead, (guess.doubts[k] / units[k]).clamp(1e-150, 1e150))[0]
    });
    log_feasible(guess) + gain
}
