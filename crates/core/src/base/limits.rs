//! Sizes that are refused before anything is allocated for them.

use crate::base::SettingsError;

/// Axes of all kinds in one domain.
pub(crate) const MAX_DIMENSIONS: usize = 1_000_000;
/// Choices, summed over a domain's axes.
pub(crate) const MAX_CHOICES: u64 = 10_000_000;
/// Rows of a full covariance or Fisher matrix.
pub(crate) const MAX_FULL_DIMENSIONS: usize = 2_000;
/// Variables beyond which `auto` has no model at all.
pub(crate) const MAX_WIDE: usize = 5_000;
/// Samples in one update, reused ones included.
pub(crate) const MAX_POPULATION: usize = 1_000_000;
/// Coordinates of the samples in one update: 400 MB of reals.
pub(crate) const MAX_COORDINATES: usize = 50_000_000;
/// The magnitude of a learning rate or a weight.
pub(crate) const MAX_RATE: f64 = 1e6;

/// The most objectives of one search.
pub const MAX_OBJECTIVES: usize = 8;

/// The most distinct optima that are sought, or listed.
pub(crate) const MAX_OPTIMA: usize = 32;

/// Scenarios of one problem.
pub(crate) const MAX_SCENARIOS: usize = 256;

/// Versions of one simulation.
pub(crate) const MAX_LEVELS: usize = 8;

/// Constraints on one domain.
pub(crate) const MAX_CONSTRAINTS: usize = 200;
/// Bytes in one of them.
pub(crate) const MAX_CONSTRAINT_BYTES: usize = 10_000;
/// Brackets, signs and powers within each other.
pub(crate) const MAX_NESTING: usize = 64;
/// Comparisons and terms in all constraints, with lists written out.
pub(crate) const MAX_CONDITIONS: usize = 1_000;
pub(crate) const MAX_TERMS: usize = 100_000;
/// Axes and outputs that all constraints name.
pub(crate) const MAX_INPUTS: usize = 1_000;
pub(crate) const MAX_OUTPUTS: usize = 1_000;

/// Expressions that have a name.
pub(crate) const MAX_DERIVED: usize = 200;
/// Measured outputs, and the values of all of them.
pub(crate) const MAX_MEASUREMENTS: usize = 200;
pub(crate) const MAX_MEASURED: usize = 100_000;
/// The terms of all expressions, times the entries of a result's longest series.
pub(crate) const MAX_WORK: usize = 200_000_000;

/// The most samples of so many dimensions in one update.
pub(crate) fn max_population(dimensions: usize) -> usize {
    MAX_POPULATION.min(MAX_COORDINATES / dimensions.max(1))
}

/// Refuses `field` if it makes an update hold too many samples of so many dimensions.
pub(crate) fn check_population(
    field: &str,
    samples: usize,
    dimensions: usize,
) -> Result<(), SettingsError> {
    let limit = max_population(dimensions);
    SettingsError::unless(samples <= limit, field, || {
        format!(
            "{samples} samples in one update exceed the limit of {limit}: at most \
             {MAX_POPULATION} samples, and {MAX_COORDINATES} samples times dimensions"
        )
    })
}

/// Refuses a full covariance matrix over too many numbers.
pub(crate) fn check_full_matrix(dimensions: usize) -> Result<(), SettingsError> {
    SettingsError::unless(dimensions <= MAX_FULL_DIMENSIONS, "name", || {
        format!(
            "{dimensions} dimensions exceed the limit of {MAX_FULL_DIMENSIONS} for a full \
             covariance matrix; auto, sep-cma, snes and isotropic have no such limit"
        )
    })
}
