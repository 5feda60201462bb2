//! A user's own family, and the closed forms held to that general path.

use igo_core::{Domain, Model, ModelOptimizer, Optimizer, Point, Settings};
use nalgebra::{DMatrix, DVector};
use rand::Rng;
use rand_distr::StandardNormal;

use crate::support::*;

/// The built-in families, as a user would write them.
#[derive(Clone, Copy)]
enum Textbook {
    /// Two means, then the covariance's entries 11, 12 and 22.
    Gaussian,
    /// Two means, then the logarithm of one deviation for both, or of one for each.
    Independent,
    /// The chance of each bit.
    Chances,
    /// The log-odds of each bit.
    Logits,
    /// The chances of the first two choices of three.
    Choice,
}

impl Textbook {
    fn covariance(self, theta: &[f64]) -> DMatrix<f64> {
        match self {
            Self::Gaussian => DMatrix::from_vec(2, 2, vec![theta[2], theta[3], theta[3], theta[4]]),
            _ => DMatrix::from_diagonal(
                &DVector::from(vec![theta[2], theta[theta.len() - 1]]).map(|log| (2.0 * log).exp()),
            ),
        }
    }

    fn chances(self, theta: &[f64]) -> Vec<f64> {
        match self {
            Self::Logits => theta.iter().map(|logit| 1.0 / (1.0 + (-logit).exp())).collect(),
            Self::Choice => vec![theta[0], theta[1], 1.0 - theta[0] - theta[1]],
            _ => theta.to_vec(),
        }
    }

    /// The same parameters, read from a built-in algorithm.
    fn read(self, optimizer: &Optimizer, size: usize) -> Vec<f64> {
        match self {
            Self::Gaussian | Self::Independent => {
                let (m, c) = moments(optimizer);
                let logs = [m[0], m[1], c[0].ln() / 2.0, c[3].ln() / 2.0];
                if size == 5 { vec![m[0], m[1], c[0], c[1], c[3]] } else { logs[..size].to_vec() }
            }
            Self::Chances => chances(optimizer),
            Self::Logits => chances(optimizer).iter().map(|p| (p / (1.0 - p)).ln()).collect(),
            Self::Choice => optimizer.distribution(false).categoricals[0][..2].to_vec(),
        }
    }
}

impl Model for Textbook {
    type Point = Point;

    fn sample(&self, theta: &[f64], rng: &mut impl Rng) -> Point {
        let mut point = Point::default();
        match self {
            Self::Gaussian | Self::Independent => {
                let z = DVector::from_fn(2, |_, _| rng.sample(StandardNormal));
                let step = self.covariance(theta).cholesky().unwrap().l() * z;
                point.numbers = vec![theta[0] + step[0], theta[1] + step[1]];
            }
            Self::Chances | Self::Logits => {
                point.bits = self.chances(theta).iter().map(|&p| rng.random::<f64>() < p).collect();
            }
            Self::Choice => {
                let u: f64 = rng.random();
                point.choices =
                    vec![u32::from(u >= theta[0]) + u32::from(u >= theta[0] + theta[1])];
            }
        }
        point
    }

    /// By central differences, so that nothing here repeats a closed form.
    fn score(&self, theta: &[f64], point: &Point) -> Vec<f64> {
        let nudged = |i: usize, by: f64| {
            let mut theta = theta.to_vec();
            theta[i] += by;
            self.log_density(&theta, point).unwrap()
        };
        (0..theta.len()).map(|i| (nudged(i, 1e-6) - nudged(i, -1e-6)) / 2e-6).collect()
    }

    fn log_density(&self, theta: &[f64], point: &Point) -> Option<f64> {
        let chances = self.chances(theta);
        Some(match self {
            Self::Gaussian | Self::Independent => {
                let (c, x, y) = (
                    self.covariance(theta),
                    point.numbers[0] - theta[0],
                    point.numbers[1] - theta[1],
                );
                let volume = c[0] * c[3] - c[1] * c[1];
                -((c[3] * x * x - 2.0 * c[1] * x * y + c[0] * y * y) / volume + volume.ln()) / 2.0
            }
            Self::Chances | Self::Logits => point
                .bits
                .iter()
                .zip(chances)
                .map(|(&bit, p)| if bit { p } else { 1.0 - p }.ln())
                .sum(),
            Self::Choice => chances[point.choices[0] as usize].ln(),
        })
    }
}

fn evaluate<M: Model>(
    optimizer: &mut ModelOptimizer<M>,
    budget: usize,
    f: impl Fn(&M::Point) -> f64,
) {
    for _ in 0..budget {
        let Some(sample) = optimizer.ask() else { return };
        optimizer.tell(sample.ticket, f(&sample.point));
    }
}

/// Both paths estimate the flow's velocity from samples of their own, at a theta without symmetry.
fn check_against_general_path(
    name: &str,
    domain: Domain,
    model: Textbook,
    size: usize,
    gradients: &[&str],
) {
    const SAMPLES: u32 = 20_000;
    let objective = |point: &Point| bowl(point) + point.numbers.iter().product::<f64>();
    for gradient in gradients {
        let with_gradient = |name| {
            let settings = generational(name, SAMPLES, 1e-3).with_option("quantile", 0.3);
            if gradients.len() > 1 { settings.with_option("gradient", *gradient) } else { settings }
        };
        let mut built_in = start(domain.clone(), &with_gradient(name));
        let before = model.read(&built_in, size);
        let settings = with_gradient("").with_option("fisher_samples", f64::from(SAMPLES));
        let mut general = ModelOptimizer::new(model, before.clone(), &settings, 2).unwrap();
        run(&mut built_in, SAMPLES as usize, objective);
        evaluate(&mut general, SAMPLES as usize, objective);

        let step =
            |after: &[f64]| DVector::from_row_slice(after) - DVector::from_row_slice(&before);
        let (closed_form, estimated) = (step(&model.read(&built_in, size)), step(general.theta()));
        let error = (&closed_form - &estimated).norm() / estimated.norm();
        assert!(error < 0.1, "{name}, {gradient}: {closed_form:?} against {estimated:?}");
        assert!(general.warnings().is_empty());
        let divergences =
            [built_in.take_records(), general.take_records()].map(|r| r[0].kl_divergence.unwrap());
        assert_close(&[divergences[0] / divergences[1]], &[1.0], 0.15);
    }
}

const BOTH: &[&str] = &["natural", "vanilla"];

#[test]
fn gaussian_gradients_agree_with_the_general_path() {
    let uneven = || reals(&[1.0, -1.0], &[0.7, 1.5]);
    check_against_general_path("rank-mu", uneven(), Textbook::Gaussian, 5, BOTH);
    for name in ["xnes", "igo-ml", "geodesic"] {
        check_against_general_path(name, uneven(), Textbook::Gaussian, 5, &["natural"]);
    }
    check_against_general_path("snes", uneven(), Textbook::Independent, 4, BOTH);
    check_against_general_path(
        "isotropic",
        reals(&[1.0, -1.0], &[1.5; 2]),
        Textbook::Independent,
        3,
        BOTH,
    );
}

#[test]
fn discrete_gradients_agree_with_the_general_path() {
    let (mut uneven_bits, mut uneven_choice) = (bits(8), choices(&[3]));
    (uneven_bits.bits[0].start, uneven_bits.bits[1].start) = (Some(true), Some(false));
    uneven_choice.choices[0].start = Some(1);
    check_against_general_path("pbil", uneven_bits.clone(), Textbook::Chances, 8, BOTH);
    check_against_general_path("logit", uneven_bits.clone(), Textbook::Logits, 8, BOTH);
    check_against_general_path("geodesic", uneven_bits, Textbook::Chances, 8, &["natural"]);
    for name in ["pbil", "geodesic"] {
        check_against_general_path(name, uneven_choice.clone(), Textbook::Choice, 2, &["natural"]);
    }
}

/// N(a + b, 1) with a below a ceiling: two parameters where one would do.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Redundant {
    ceiling: f64,
    score_scale: f64,
}

const REDUNDANT: Redundant = Redundant { ceiling: f64::INFINITY, score_scale: 1.0 };

impl Model for Redundant {
    type Point = f64;

    fn sample(&self, theta: &[f64], rng: &mut impl Rng) -> f64 {
        theta[0] + theta[1] + rng.sample::<f64, _>(StandardNormal)
    }

    fn score(&self, theta: &[f64], x: &f64) -> Vec<f64> {
        vec![(x - theta[0] - theta[1]) * self.score_scale; 2]
    }

    fn contains(&self, theta: &[f64]) -> bool {
        theta[0] < self.ceiling
    }
}

fn approach_ten(model: Redundant) -> ModelOptimizer<Redundant> {
    let settings = Settings::default().with_option("fisher_samples", 200.0);
    let mut optimizer = ModelOptimizer::new(model, vec![0.0; 2], &settings, 0).unwrap();
    evaluate(&mut optimizer, 3000, |x| (x - 10.0).abs());
    optimizer
}

#[test]
fn a_singular_fisher_matrix_gives_a_warning_and_a_safe_step() {
    let optimizer = approach_ten(REDUNDANT);
    assert!(optimizer.warnings()[0].contains("singular"));
    assert_close(optimizer.theta(), &[5.0, 5.0], 0.05);
    for score_scale in [0.0, f64::NAN, 1e300] {
        let optimizer = approach_ten(Redundant { score_scale, ..REDUNDANT });
        assert!(optimizer.warnings()[0].contains("singular"));
        assert_eq!(optimizer.theta(), [0.0, 0.0]);
    }
}

#[test]
fn a_step_stays_within_the_model() {
    let optimizer = approach_ten(Redundant { ceiling: 1.0, ..REDUNDANT });
    assert!((0.99..1.0).contains(&optimizer.theta()[0]));
    assert!(optimizer.warnings().iter().any(|warning| warning.contains("shortened")));
}

#[test]
fn a_restored_model_optimizer_continues_exactly() {
    let mut original = approach_ten(REDUNDANT);
    let mut restored: ModelOptimizer<Redundant> =
        rmp_serde::from_slice(&rmp_serde::to_vec(&original).unwrap()).unwrap();
    evaluate(&mut original, 100, |x| *x);
    evaluate(&mut restored, 100, |x| *x);
    assert_eq!(original.theta(), restored.theta());
}

#[test]
fn a_model_that_cannot_work_is_refused() {
    let refusal = |theta: Vec<f64>, settings: Settings| {
        ModelOptimizer::new(REDUNDANT, theta, &settings, 0).err().unwrap().to_string()
    };
    assert!(refusal(vec![0.0; 3], Settings::default()).contains("the model's score has 2"));
    assert!(refusal(vec![f64::NAN; 2], Settings::default()).contains("finite"));
    assert!(refusal(vec![0.0; 2], Settings::named("xnes")).contains("must be empty"));
    assert!(
        refusal(vec![0.0; 2], Settings::default().with_option("recycle", 1.0))
            .contains("log_density")
    );
}
