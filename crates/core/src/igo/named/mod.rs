//! The paper's algorithms: from [`Settings`] to a family and a plan.

mod collapse;
mod defaults;
mod monte_carlo;
mod plan;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use defaults::Defaults;
pub(crate) use monte_carlo::{MONTE_CARLO_OPTIONS, RBM_OPTIONS, estimator, rbm, rbm_marginal};
pub(crate) use plan::{GRADIENT, IGO_OPTIONS, plan};

use crate::archive::Start;
use crate::base::limits::check_full_matrix;
use crate::base::options::{MARGIN, OptionInfo};
use crate::base::{Settings, SettingsError};
use crate::igo::family::{
    Bernoulli, BitRule, Categorical, ChoiceRule, CovarianceRule, Diagonal, Gaussian, MonteCarlo,
    OnDomain, Product, Rbm, ScaleRule, margin_for,
};
use crate::igo::pacing::Paced;
use crate::igo::step::{Igo, Plan};

/// A family on any domain. A factor that has no axes does nothing.
pub(crate) type Mixed<G> = Product<G, Product<Bernoulli, Categorical>>;

/// One of the paper's algorithms, ready to run.
pub(crate) enum Named {
    Full(Box<Paced<Igo<Mixed<Gaussian>>>>),
    Diagonal(Box<Paced<Igo<Mixed<Diagonal>>>>),
    Rbm(Box<Paced<Igo<MonteCarlo<Rbm>>>>),
}

pub(crate) const GAUSSIAN: OptionInfo = OptionInfo {
    name: "gaussian",
    summary: "The rule for reals and integers: xnes, rank-mu, igo-ml, cem, geodesic, snes or isotropic.",
};

/// A family of Gaussians with its rule.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    Full(CovarianceRule),
    Diagonal(ScaleRule),
}

impl Shape {
    pub(crate) const XNES: Self = Self::Full(CovarianceRule::Exponential);
    pub(crate) const RANK_MU: Self = Self::Full(CovarianceRule::RankMu);
    pub(crate) const IGO_ML: Self = Self::Full(CovarianceRule::MaximumLikelihood);
    pub(crate) const CEM: Self = Self::Full(CovarianceRule::CrossEntropy);
    const GEODESIC: Self = Self::Full(CovarianceRule::Geodesic);
    pub(crate) const SNES: Self = Self::Diagonal(ScaleRule::Separable);
    pub(crate) const ISOTROPIC: Self = Self::Diagonal(ScaleRule::Isotropic);

    const BY_NAME: &[(&str, Self)] = &[
        ("xnes", Self::XNES),
        ("rank-mu", Self::RANK_MU),
        ("igo-ml", Self::IGO_ML),
        ("cem", Self::CEM),
        ("geodesic", Self::GEODESIC),
        ("snes", Self::SNES),
        ("isotropic", Self::ISOTROPIC),
    ];
}

pub(crate) fn gaussian(start: Start, shape: Shape) -> Result<Named, SettingsError> {
    let defaults = Defaults::mixed(shape, start.encoding);
    mixed(start, shape, BitRule::Linear, defaults)
}

pub(crate) fn geodesic(start: Start) -> Result<Named, SettingsError> {
    let defaults = Defaults::mixed(Shape::GEODESIC, start.encoding);
    mixed(start, Shape::GEODESIC, BitRule::Geodesic, defaults)
}

pub(crate) fn product(start: Start) -> Result<Named, SettingsError> {
    // A full matrix takes some d² evaluations to learn.
    let default = if start.encoding.coordinates.len() <= 50 { Shape::XNES } else { Shape::SNES };
    let shape = GAUSSIAN.word(start.settings, Shape::BY_NAME)?.unwrap_or(default);
    gaussian(start, shape)
}

pub(crate) fn pbil(start: Start, rule: BitRule) -> Result<Named, SettingsError> {
    let defaults = Defaults::pbil(start.encoding.domain.dimensions());
    mixed(start, Shape::SNES, rule, defaults)
}

pub(crate) fn cga(start: Start) -> Result<Named, SettingsError> {
    let defaults = Defaults::cga(start.encoding.domain.dimensions());
    mixed(start, Shape::SNES, BitRule::Linear, defaults)
}

pub(crate) fn random(start: Start) -> Result<Named, SettingsError> {
    let settings = &Settings { margin: Some(0.0), ..start.settings.clone() };
    mixed(Start { settings, ..start }, Shape::SNES, BitRule::Linear, Defaults::random())
}

fn mixed(
    start: Start,
    shape: Shape,
    bit_rule: BitRule,
    defaults: Defaults,
) -> Result<Named, SettingsError> {
    let Start { encoding, settings, .. } = start;
    let (mean, deviations): (Vec<f64>, Vec<f64>) =
        encoding.coordinates.iter().map(|axis| (axis.start(), axis.spread)).unzip();
    // Without numbers the shape does not matter, and an empty matrix is best avoided.
    let shape = if mean.is_empty() { Shape::SNES } else { shape };
    let plan = plan(settings, defaults, encoding.domain.dimensions())?;
    if !mean.is_empty() {
        start.warnings.extend(collapse::of_gaussian(shape, &plan)?);
    }
    let discrete = discrete(&start, bit_rule)?;
    if bit_rule == BitRule::Linear && encoding.domain.dimensions() > encoding.domain.numbers.len() {
        start.warnings.extend(collapse::of_chances(&plan));
    }
    Ok(match shape {
        Shape::Full(rule) => {
            check_full_matrix(mean.len())?;
            let theta = Product(Gaussian::new(rule, mean, deviations), discrete);
            Named::Full(paced(theta, plan, settings))
        }
        Shape::Diagonal(rule) => {
            let theta = Product(Diagonal::new(rule, mean, deviations), discrete);
            Named::Diagonal(paced(theta, plan, settings))
        }
    })
}

fn discrete(
    start: &Start,
    rule: BitRule,
) -> Result<Product<Bernoulli, Categorical>, SettingsError> {
    let (domain, settings) = (&start.encoding.domain, start.settings);
    let most_choices = domain.choices.iter().map(|axis| axis.count).max().unwrap_or(1);
    if let Some(margin) = settings.margin {
        SettingsError::unless(margin * f64::from(most_choices) <= 1.0, MARGIN.name, || {
            format!("is {margin}, and with {most_choices} choices must be at most 1/{most_choices}")
        })?;
    }
    // Whoever spells out the whole rule gets that rule and nothing more.
    let spelled_out = settings.population.is_some()
        && settings.learning_rate.is_some()
        && !settings.weights.is_empty();
    let mutation = if spelled_out { 0.0 } else { defaults::mutation_chance(start.encoding) };
    let margin = |count: u32| settings.margin.unwrap_or(margin_for(mutation, count));
    let choice_rule =
        if rule == BitRule::Geodesic { ChoiceRule::Geodesic } else { ChoiceRule::Linear };
    Ok(Product(
        Bernoulli::new(rule, margin(2), &domain.bits),
        Categorical::new(choice_rule, margin, &domain.choices),
    ))
}

fn paced<F>(theta: F, plan: Plan, settings: &Settings) -> Box<Paced<Igo<F>>>
where
    F: OnDomain<Sample: Serialize + DeserializeOwned>,
{
    Box::new(Paced::new(Igo::new(theta, plan), settings.pacing))
}
