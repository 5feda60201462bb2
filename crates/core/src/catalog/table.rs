//! One row for each algorithm.

use super::{Engine, Start};
use crate::family::BitRule;
use crate::named::{
    self, GAUSSIAN, GRADIENT, IGO_OPTIONS, MONTE_CARLO_OPTIONS, RBM_OPTIONS, Shape,
};
use crate::options::{LEARNING_RATE, MARGIN, MEAN_LEARNING_RATE, POPULATION, WEIGHTS};
use crate::{OptionInfo, SettingsError, auto, cma};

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

pub(super) struct Algorithm {
    pub(super) name: &'static str,
    pub(super) summary: &'static str,
    pub(super) kinds: &'static [&'static str],
    pub(super) options: &'static [&'static [OptionInfo]],
    pub(super) start: fn(Start) -> Result<Engine, SettingsError>,
}

pub(super) const ALGORITHMS: &[Algorithm] = &[
    Algorithm {
        name: "auto",
        summary: "The default: chooses its search from the space, the budget and the farm.",
        kinds: ANY,
        options: CMA,
        start: auto::start,
    },
    Algorithm {
        name: "cma",
        summary: "Active CMA-ES with diagonal decoding, and margins for what is discrete.",
        kinds: ANY,
        options: CMA,
        start: |start| cma::start(start, true),
    },
    Algorithm {
        name: "sep-cma",
        summary: "The same with a diagonal covariance, at a cost linear in the dimension.",
        kinds: ANY,
        options: CMA,
        start: |start| cma::start(start, false),
    },
    Algorithm {
        name: "xnes",
        summary: "Exponential natural evolution strategy: a Gaussian, stepping in ln C.",
        kinds: NUMBERS,
        options: PARAMETRIC_GAUSSIAN,
        start: |start| named::gaussian(start, Shape::XNES),
    },
    Algorithm {
        name: "rank-mu",
        summary: "CMA-ES without its paths: a Gaussian, stepping in mean and covariance.",
        kinds: NUMBERS,
        options: PARAMETRIC_GAUSSIAN,
        start: |start| named::gaussian(start, Shape::RANK_MU),
    },
    Algorithm {
        name: "igo-ml",
        summary: "Maximum-likelihood IGO: a Gaussian, stepping in its expectation parameters.",
        kinds: NUMBERS,
        options: INTRINSIC_GAUSSIAN,
        start: |start| named::gaussian(start, Shape::IGO_ML),
    },
    Algorithm {
        name: "cem",
        summary: "The smoothed cross-entropy method, EMNA at dt = 1. Converges prematurely.",
        kinds: NUMBERS,
        options: INTRINSIC_GAUSSIAN,
        start: |start| named::gaussian(start, Shape::CEM),
    },
    Algorithm {
        name: "geodesic",
        summary: "IGO along geodesics of the Fisher metric.",
        kinds: ANY,
        options: &[IGO_OPTIONS, &[MEAN_LEARNING_RATE, MARGIN]],
        start: named::geodesic,
    },
    Algorithm {
        name: "snes",
        summary: "Separable natural evolution strategy: one deviation for each coordinate.",
        kinds: NUMBERS,
        options: PARAMETRIC_GAUSSIAN,
        start: |start| named::gaussian(start, Shape::SNES),
    },
    Algorithm {
        name: "isotropic",
        summary: "A Gaussian with a single step size.",
        kinds: NUMBERS,
        options: PARAMETRIC_GAUSSIAN,
        start: |start| named::gaussian(start, Shape::ISOTROPIC),
    },
    Algorithm {
        name: "pbil",
        summary: "Population-based incremental learning: independent bits and choices.",
        kinds: DISCRETE,
        options: CHANCES,
        start: |start| named::pbil(start, BitRule::Linear),
    },
    Algorithm {
        name: "cga",
        summary: "The compact genetic algorithm: pbil with two samples, weighted 1 and -1.",
        kinds: DISCRETE,
        options: CHANCES,
        start: named::cga,
    },
    Algorithm {
        name: "logit",
        summary: "Independent bits, stepping in their log-odds.",
        kinds: &[BINARY],
        options: CHANCES,
        start: |start| named::pbil(start, BitRule::Logit),
    },
    Algorithm {
        name: "rbm",
        summary: "A restricted Boltzmann machine, which can follow several optima at once.",
        kinds: &[BINARY],
        options: MACHINE,
        start: named::rbm,
    },
    Algorithm {
        name: "rbm-marginal",
        summary: "The same machine, with its hidden units summed out.",
        kinds: &[BINARY],
        options: MACHINE,
        start: named::rbm_marginal,
    },
    Algorithm {
        name: "product",
        summary: "One IGO family for a mixed space: a Gaussian times independent bits and choices.",
        kinds: ANY,
        options: &[IGO_OPTIONS, &[MEAN_LEARNING_RATE, MARGIN, GAUSSIAN]],
        start: named::product,
    },
    Algorithm {
        name: "random",
        summary: "Samples the first distribution and learns nothing: a baseline.",
        kinds: ANY,
        options: &[&[POPULATION]],
        start: named::random,
    },
];
