//! The kernels among which a discrepancy chooses.

use serde::{Deserialize, Serialize};

use crate::space::Site;

/// The variance of the offset's constant part, which leaves that free.
const CONSTANT: f64 = 1e3;
/// The values that are tried for each field of a [`Kernel`], with the logarithm of their prior chance.
/// Its unit is given as a part of the hints' spread.
const UNITS: [(f64, f64); 4] = [(3.0, -1.0), (0.3, 0.0), (0.03, 0.0), (0.003, -1.0)];
pub(super) const LENGTHS: [f64; 3] = [1.0, 4.0, 20.0];
const ROUGHNESSES: [(f64, f64); 4] = [(1e-10, 0.0), (1e-5, -1.0), (3e-3, -1.0), (0.3, -1.0)];
const STEADY_SHARES: [(f64, f64); 2] = [(3.0, 0.0), (1e3, -1.0)];

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Kernel {
    /// The change of the hint at which the share matters as much as the offset.
    pub(super) unit: f64,
    /// In distances of two random points.
    pub(super) length: f64,
    /// The variances of what is not smooth, and of the share's constant part, beside the smooth parts'.
    roughness: f64,
    steady_share: f64,
}

/// The Matérn 5/2 kernel (Rasmussen and Williams 2006, equation 4.17).
pub(super) fn matern(a: &Site, b: &Site, length: f64) -> f64 {
    let usual = (a.x.len() + a.labels.len()).max(1) as f64 / 6.0;
    let r = (5.0 * a.squared_distance(b) / usual).sqrt() / length;
    (1.0 + r + r * r / 3.0) * (-r).exp()
}

impl Kernel {
    pub(super) fn is_rough(self) -> bool {
        self.roughness > ROUGHNESSES[1].0
    }

    /// Whether it differs from another only in what no hint's change would show.
    pub(super) fn needs_hints(self) -> bool {
        self.steady_share != STEADY_SHARES[0].0
    }

    /// Between two sites that are so `alike`, where the changes of their hints have this inner `product`.
    pub(super) fn covariance(self, alike: f64, product: f64) -> f64 {
        // The offset has the same slopes at every length.
        CONSTANT
            + self.length * self.length * (alike - 1.0)
            + product / self.unit / self.unit * (self.steady_share + alike)
    }

    pub(super) fn variance(self, square: f64) -> f64 {
        let rough = self.roughness * (1.0 + square / self.unit / self.unit);
        (1.0 + 1e-14) * self.covariance(1.0, square) + rough
    }

    /// Those of one `length`, each with the logarithm of its prior chance.
    pub(super) fn all(length: f64, spread: f64) -> impl Iterator<Item = (Self, f64)> {
        let shares = UNITS.into_iter().flat_map(|unit| STEADY_SHARES.map(|steady| (unit, steady)));
        shares.flat_map(move |(unit, steady)| {
            ROUGHNESSES.map(|rough| {
                let own = Self {
                    unit: unit.0 * spread,
                    length,
                    roughness: rough.0,
                    steady_share: steady.0,
                };
                (own, unit.1 + steady.1 + rough.1)
            })
        })
    }
}
