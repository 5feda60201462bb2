//! The numbers behind a cost or an excess, which models predict in its place.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// Each part of a maximum is cut into at most so many stretches, and only their peaks are kept. So
/// curves of any lengths can be compared, and take little room.
const STRETCHES: usize = 32;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Curve {
    /// Nearby, the quantity changes as the weighted sum of the residuals' squares does.
    Residuals {
        residuals: Arc<[f64]>,
        /// One for all, or one each.
        weights: Arc<[f64]>,
    },
    /// The quantity is the greatest of these. NaN stands for one of a scenario that has not run.
    Peaks(Arc<[f64]>),
}

impl Curve {
    pub(crate) fn entries(&self) -> &[f64] {
        match self {
            Self::Residuals { residuals: entries, .. } | Self::Peaks(entries) => entries,
        }
    }

    /// Whether one model can predict both.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
            && self.entries().len() == other.entries().len()
    }

    /// The count of the numbers that it holds.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Residuals { residuals, weights } => residuals.len() + weights.len(),
            Self::Peaks(peaks) => peaks.len(),
        }
    }

    /// Entry by entry, if they are all alike.
    pub(super) fn mean(curves: &[&Self]) -> Option<Self> {
        let first = curves.first().filter(|first| curves.iter().all(|own| own.is_like(first)))?;
        let mean = |k| curves.iter().map(|own| own.entries()[k] / curves.len() as f64).sum();
        Some(first.with((0..first.entries().len()).map(mean).collect()))
    }

    /// One like it, with other entries.
    pub(super) fn with(&self, entries: Vec<f64>) -> Self {
        match self {
            Self::Residuals { weights, .. } => {
                Self::Residuals { residuals: entries.into(), weights: weights.clone() }
            }
            Self::Peaks(_) => Self::Peaks(entries.into()),
        }
    }
}

/// The greatest entry of each stretch of a series.
pub(super) fn peaks(series: &[f64]) -> impl Iterator<Item = f64> {
    let count = series.len().min(STRETCHES);
    let start = move |k: usize| k * series.len() / count;
    (0..count).map(move |k| series[start(k)..start(k + 1)].iter().copied().fold(f64::MIN, f64::max))
}
