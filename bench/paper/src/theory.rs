//! The paper's closed forms for truncation at q on a linear function.

use std::f64::consts::{SQRT_2, TAU};

use crate::Result;

/// Where `holds` stops being true, between `low` and `high`.
pub fn bisect(
    (mut low, mut high): (f64, f64),
    tolerance: f64,
    holds: impl Fn(f64) -> Result<bool>,
) -> Result<f64> {
    while high - low > tolerance {
        let middle = low.midpoint(high);
        *if holds(middle)? { &mut low } else { &mut high } = middle;
    }
    Ok(low.midpoint(high))
}

/// The selected tail of a standard normal.
pub struct Tail {
    q: f64,
    /// The point beyond which the tail lies.
    b: f64,
}

impl Tail {
    pub fn new(q: f64) -> Result<Self> {
        let b = bisect((-9.0, 9.0), 1e-12, |b| Ok(libm::erfc(b / SQRT_2) / 2.0 > q))?;
        Ok(Self { q, b })
    }

    /// The critical dt of IGO-ML (Section 5.2).
    pub fn critical_step(&self) -> f64 {
        (self.q * self.b / self.speed()).max(0.0)
    }

    /// The speed of the mean in units of sigma: -β in Appendix C.4.
    pub fn speed(&self) -> f64 {
        (-self.b * self.b / 2.0).exp() / TAU.sqrt()
    }

    /// The growth rate of ln sigma: α in Appendix C.4.
    pub fn growth(&self, dimensions: usize) -> f64 {
        self.b * self.speed() / (2.0 * dimensions as f64)
    }
}
