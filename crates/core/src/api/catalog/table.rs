//! One row for each algorithm.

use super::Engine;
use crate::archive::Start;
use crate::base::SettingsError;
use crate::base::options::{
    LEARNING_RATE, MARGIN, MEAN_LEARNING_RATE, OptionInfo, POPULATION, WEIGHTS,
};
use crate::igo::cma;
use crate::igo::family::BitRule;
use crate::igo::named::{
    self, GAUSSIAN, GRADIENT, IGO_OPTIONS, MONTE_CARLO_OPTIONS, RBM_OPTIONS, Shape,
};

pub(super) const REAL: &str = "real";
pub(super) const INTEGER: &str = "integer";
pub(super) const CATEGORICAL: &str = "categorical";
pub(super) const BINARY: &str = "binary";

const NUMBERS: &[&str] = &[REAL, INTEGER];
const DISCRETE: &[&str] = &[CATEGORICAL, BINARY];
const ANY: &[&str] = &[REAL, INTEGER, CATEGORICAL, BINARY];

// A rule that depends on no parametrization has no vanilla gradient.
const INTRINSIC_GAUSSIAN: &[&[OptionInfo]] = &[IGO_OPTIONS, &[MEAN_LEARNING_RATE]];
const PARAMETRIC_GAUSSIAN: &[&[OptionInfo]] = &[IGO_OPTIONS, &[MEAN_LEARNING_RATE, GRADIENT]];
const CMA: &[&[OptionInfo]] = &[&[POPULATION, LEARNING_RATE, MEAN_LEARNING_RATE, WEIGHTS, MARGIN]];
const CHANCES: &[&[OptionInfo]] = &[IGO_OPTIONS, &[MARGIN, GRADIENT]];
const MACHINE: &[&[OptionInfo]] = &[IGO_OPTIONS, MONTE_CARLO_OPTIONS, RBM_OPTIONS];

type Starter = fn(Start) -> Result<Engine, SettingsError>;

pub(super) struct Algorithm {
    pub(super) name: &'static str,
    pub(super) summary: &'static str,
    pub(super) kinds: &'static [&'static str],
    pub(super) options: &'static [&'static [OptionInfo]],
    /// `auto` has none, since it takes any problem, and more than a start.
    pub(super) start: Option<Starter>,
}

pub(super) const ALGORITHMS: &[Algorithm] = &[
    Algorithm {
        name: "auto",
        summary: "The default: chooses its search from the space, the budget and the farm.",
        kinds: ANY,
        options: CMA,
        start: None,
    },
    Algorithm {
        name: "cma",
        summary: "Active CMA-ES with diagonal decoding, and margins for what is discrete.",
        kinds: ANY,
        options: CMA,
        start: Some(|start| Ok(cma::start(start, true)?.into())),
    },
    Algorithm {
        name: "sep-cma",
        summary: "The same with a diagonal covariance, at a cost linear in the dimension.",
        kinds: ANY,
        options: CMA,
        start: Some(|start| Ok(cma::start(start, false)?.into())),
    },
    Algorithm {
        name: "xnes",
        summary: "Exponential natural evolution strategy: a Gaussian, stepping in ln C.",
        kinds: NUMBERS,
        options: PARAMETRIC_GAUSSIAN,
        start: Some(|start| Ok(named::gaussian(start, Shape::XNES)?.into())),
    },
    Algorithm {
        name: "rank-mu",
        summary: "CMA-ES without its paths: a Gaussian, stepping in mean and covariance.",
        kinds: NUMBERS,
        options: PARAMETRIC_GAUSSIAN,
        start: Some(|start| Ok(named::gaussian(start, Shape::RANK_MU)?.into())),
    },
    Algorithm {
        name: "igo-ml",
        summary: "Maximum-likelihood IGO: a Gaussian, stepping in its expectation parameters.",
        kinds: NUMBERS,
        options: INTRINSIC_GAUSSIAN,
        start: Some(|start| Ok(named::gaussian(start, Shape::IGO_ML)?.into())),
    },
    Algorithm {
        name: "cem",
        summary: "The smoothed cross-entropy method, EMNA at dt = 1. Converges prematurely.",
        kinds: NUMBERS,
        options: INTRINSIC_GAUSSIAN,
        start: Some(|start| Ok(named::gaussian(start, Shape::CEM)?.into())),
    },
    Algorithm {
        name: "geodesic",
        summary: "IGO along geodesics of the Fisher metric.",
        kinds: ANY,
        options: &[IGO_OPTIONS, &[MEAN_LEARNING_RATE, MARGIN]],
        start: Some(|start| Ok(named::geodesic(start)?.into())),
    },
    Algorithm {
        name: "snes",
        summary: "Separable natural evolution strategy: one deviation for each coordinate.",
        kinds: NUMBERS,
        options: PARAMETRIC_GAUSSIAN,
        start: Some(|start| Ok(named::gaussian(start, Shape::SNES)?.into())),
    },
    Algorithm {
        name: "isotropic",
        summary: "A Gaussian with a single step size.",
        kinds: NUMBERS,
        options: PARAMETRIC_GAUSSIAN,
        start: Some(|start| Ok(named::gaussian(start, Shape::ISOTROPIC)?.into())),
    },
    Algorithm {
        name: "pbil",
        summary: "Population-based incremental learning: independent bits and choices.",
        kinds: DISCRETE,
        options: CHANCES,
        start: Some(|start| Ok(named::pbil(start, BitRule::Linear)?.into())),
    },
    Algorithm {
        name: "cga",
        summary: "The compact genetic algorithm: pbil with two samples, weighted 1 and -1.",
        kinds: DISCRETE,
        options: CHANCES,
        start: Some(|start| Ok(named::cga(start)?.into())),
    },
    Algorithm {
        name: "logit",
        summary: "Independent bits, stepping in their log-odds.",
        kinds: &[BINARY],
        options: CHANCES,
        start: Some(|start| Ok(named::pbil(start, BitRule::Logit)?.into())),
    },
    Algorithm {
        name: "rbm",
        summary: "A restricted Boltzmann machine, which can follow several optima at once.",
        kinds: &[BINARY],
        options: MACHINE,
        start: Some(|start| Ok(named::rbm(start)?.into())),
    },
    Algorithm {
        name: "rbm-marginal",
        summary: "The same machine, with its hidden units summed out.",
        kinds: &[BINARY],
        options: MACHINE,
        start: Some(|start| Ok(named::rbm_marginal(start)?.into())),
    },
    Algorithm {
        name: "product",
        summary: "One IGO family for a mixed space: a Gaussian times independent bits and choices.",
        kinds: ANY,
        options: &[IGO_OPTIONS, &[MEAN_LEARNING_RATE, MARGIN, GAUSSIAN]],
        start: Some(|start| Ok(named::product(start)?.into())),
    },
    Algorithm {
        name: "random",
        summary: "Samples the first distribution and learns nothing: a baseline.",
        kinds: ANY,
        options: &[&[POPULATION]],
        start: Some(|start| Ok(named::random(start)?.into())),
    },
];
