//! Theta, as users read it.

/// The search distribution: the product of the parts that are present.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Distribution {
    /// Over the domain's numbers.
    pub gaussian: Option<GaussianMoments>,
    /// The chance of each bit being set.
    pub bernoulli: Option<Vec<f64>>,
    /// For each choice axis, the chance of each choice.
    pub categoricals: Vec<Vec<f64>>,
    /// Over the domain's bits, in place of `bernoulli`.
    pub rbm: Option<RbmWeights>,
}

/// A Gaussian in search coordinates, any global step size included.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GaussianMoments {
    /// The mean.
    pub mean: Vec<f64>,
    /// The covariance's diagonal.
    pub variances: Vec<f64>,
    /// Row by row. Empty unless asked for, and for families that keep no full matrix.
    pub covariance: Vec<f64>,
}

/// A restricted Boltzmann machine with energy -a·x - b·h - xᵀWh.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RbmWeights {
    /// a.
    pub visible_biases: Vec<f64>,
    /// b.
    pub hidden_biases: Vec<f64>,
    /// W, one row per visible unit.
    pub weights: Vec<f64>,
}
