//! What the discrete families have in common: arithmetic on probabilities that may reach 0 or 1.

/// A probability this far outside [0, 1] is a rounding error, not a step too long.
const ROUNDING: f64 = 1e-12;

/// Whether a step that ends at `chance` is acceptable. A margin catches any overshoot.
pub(super) fn is_admissible(chance: f64, margin: f64) -> bool {
    if margin > 0.0 { chance.is_finite() } else { (-ROUNDING..=1.0 + ROUNDING).contains(&chance) }
}

/// `numerator / denominator`, or zero on the family's boundary, where theta cannot move.
pub(super) fn ratio(numerator: f64, denominator: f64) -> f64 {
    if denominator > 0.0 { numerator / denominator } else { 0.0 }
}

/// One outcome's term in the entropy.
pub(crate) fn entropy_term(chance: f64) -> f64 {
    -divergence_term(chance, 1.0)
}

/// One outcome's term in the Kullback-Leibler divergence of `new` from `old`.
pub(crate) fn divergence_term(new: f64, old: f64) -> f64 {
    if new > 0.0 { new * (new / old.max(f64::MIN_POSITIVE)).ln() } else { 0.0 }
}

/// The chance that each of so many variables may leave its likeliest value, such that 73% of the
/// samples keep them all (Hamano et al. 2025, "CatCMA with Margin").
pub(crate) fn mutation_among(variables: usize) -> f64 {
    1.0 - 0.73_f64.powf(1.0 / variables.max(1) as f64)
}

/// The least chance of each of `count` values that adds up to a chance of `mutation`.
pub(crate) fn margin_for(mutation: f64, count: u32) -> f64 {
    mutation / f64::from(count.max(2) - 1)
}

/// The chance of a bit whose log-odds are `logit`.
pub(super) fn sigmoid(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

/// The first chances of `count` outcomes: half of the mass is even, and half on any `favourite`.
pub(super) fn first_chances(count: usize, favourite: Option<usize>) -> Vec<f64> {
    let even = 1.0 / count as f64;
    let chance = |outcome| favourite.map_or(even, |f| even.midpoint(f64::from(outcome == f)));
    (0..count).map(chance).collect()
}
