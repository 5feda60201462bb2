//! The kernel of the wide model: a sum of terms, all of which are zero at the centre.

pub(super) const COUNT: usize = 10;
pub(super) type Terms = [f64; COUNT];

/// The places of those that have a slope or a curvature at the centre.
pub(super) const PLANE: usize = 0;
pub(super) const QUADRATIC: usize = 1;
pub(super) const AXES: usize = 4;
pub(super) const BOWL: usize = 5;
pub(super) const BOWL_OF_FEW: usize = 6;

/// Each term's share of a typical datum's variance: at first, and at least beside the greatest.
pub(super) const FIRST_SHARES: Terms = [1.0, 1e-2, 1e-3, 1e-4, 1e-2, 0.3, 0.03, 1e-3, 1e-3, 1e-2];
pub(super) const LEAST_SHARES: Terms = [1e-4, 1e-5, 1e-6, 1e-7, 1e-5, 1e-5, 1e-5, 1e-6, 1e-6, 1e-5];

/// Those of an offset d from the centre.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    /// √(dᵀΣd).
    pub(super) length: f64,
    /// dᵀd, and the same with each number weighted by its variance.
    pub(super) square: f64,
    pub(super) weighted: f64,
}

/// Those of two offsets: under Σ, and of their entries' weighted squares and cubes.
#[derive(Clone, Copy)]
pub(super) struct Products {
    pub(super) inner: f64,
    pub(super) squares: f64,
    pub(super) cubes: f64,
}

/// The distance between two offsets, and by how much it is less than the sum of their lengths.
#[inline(always)]
fn distance(inner: f64, a: Sizes, b: Sizes) -> (f64, f64) {
    let distance = (a.length * a.length + b.length * b.length - 2.0 * inner).max(0.0).sqrt();
    (distance, 2.0 * (a.length * b.length + inner) / (a.length + b.length + distance + 1e-300))
}

/// Powers of the inner product up to the fourth; parabolas along the axes; two bowls; cubics along
/// the axes; a bowl that deepens to one side; and a cubic spline, under which slopes wander.
///
/// There is no noise that grows with the distance. Probes around an old centre all err alike, and
/// such noise would drown their differences.
#[inline(always)]
pub(super) fn between(Products { inner, squares, cubes }: Products, a: Sizes, b: Sizes) -> Terms {
    let (second, bowl, (distance, shortcut)) =
        (inner * inner, a.square * b.square, distance(inner, a, b));
    // This is r³, less its value and its slope at the centre, in a form that does not cancel.
    let spline = shortcut * shortcut * (distance + (a.length + b.length) / 2.0);
    [
        inner,
        second,
        second * inner,
        second * second,
        squares,
        bowl,
        a.weighted * b.weighted,
        cubes,
        bowl * inner,
        spline,
    ]
}

/// The derivative of the weighted sum of the terms by the inner product.
#[inline(always)]
pub(super) fn by_inner(weights: &Terms, inner: f64, a: Sizes, b: Sizes) -> f64 {
    let powers = weights[0]
        + inner * (2.0 * weights[1] + inner * (3.0 * weights[2] + inner * 4.0 * weights[3]));
    powers + weights[8] * a.square * b.square + 3.0 * weights[9] * distance(inner, a, b).1
}
