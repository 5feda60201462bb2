//! The surrogate's kernel, a Matérn 5/2 plus a quadratic one, and the tuning of its parameters.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

/// Fits from one trial of other parameters to the next.
const TRIAL_PERIOD: u64 = 2;

/// Distances are in units of the data's median distance from the mean.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Kernel {
    /// The Matérn kernel's length.
    length: f64,
    /// The weight of the quadratic kernel.
    quadratic: f64,
    /// The variance of what the model should not follow: noise, and ripples too fine for the data.
    noise: f64,
}

impl Kernel {
    /// For two points with this inner product and this sum of squared lengths.
    pub(super) fn between(&self, product: f64, squares: f64) -> f64 {
        let r = (5.0 * (squares - 2.0 * product).max(0.0)).sqrt() / self.length;
        (1.0 + r + r * r / 3.0) * (-r).exp() + 1.0 + self.quadratic * (1.0 + product).powi(2)
    }

    /// The lower triangle of the covariance of data with these inner products and squared lengths.
    pub(super) fn gram(&self, products: &DMatrix<f64>, squares: &[f64]) -> DMatrix<f64> {
        let mut gram = products.clone();
        for (j, column) in gram.as_mut_slice().chunks_exact_mut(squares.len()).enumerate() {
            for (entry, square) in column[j..].iter_mut().zip(&squares[j..]) {
                *entry = self.between(*entry, square + squares[j]);
            }
            // The second term keeps the matrix definite in spite of rounding.
            column[j] += self.noise + 1e-13 * column[j];
        }
        gram
    }

    /// The neighbour in one of six directions.
    fn moved(mut self, direction: u8) -> Self {
        let sign = if direction < 3 { 1 } else { -1 };
        match direction % 3 {
            0 => self.noise = (self.noise * 10.0_f64.powi(sign)).clamp(1e-12, 1.0),
            1 => self.quadratic = (self.quadratic * 10.0_f64.powi(sign)).clamp(1e-5, 1e4),
            _ => self.length = (self.length * 1.6_f64.powi(sign)).clamp(0.5, 20.0),
        }
        self
    }
}

/// Climbs the likelihood one step at a time, since the data change little between fits.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Tuner {
    kernel: Kernel,
    direction: u8,
    fits: u64,
}

impl Default for Tuner {
    fn default() -> Self {
        Self { kernel: Kernel { length: 4.0, quadratic: 0.1, noise: 1e-4 }, direction: 0, fits: 0 }
    }
}

impl Tuner {
    /// The better of the current kernel and, now and then, a neighbour. `fit` gives the negative
    /// log-likelihood and the fit itself.
    pub(super) fn best<T>(
        &mut self,
        fit: impl Fn(&Kernel) -> Option<(f64, T)>,
    ) -> Option<(Kernel, T)> {
        let mut best = fit(&self.kernel);
        self.fits += 1;
        if best.is_none() || self.fits.is_multiple_of(TRIAL_PERIOD) {
            let neighbour = self.kernel.moved(self.direction);
            match fit(&neighbour).filter(|new| best.as_ref().is_none_or(|old| new.0 < old.0 - 0.1))
            {
                Some(better) => (self.kernel, best) = (neighbour, Some(better)),
                None => self.direction = (self.direction + 1) % 6,
            }
        }
        best.map(|(_, fit)| (self.kernel, fit))
    }
}
