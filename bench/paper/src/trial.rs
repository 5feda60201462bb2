//! Running an algorithm by generations, with the paper's truncation weights.

use igo_core::{Domain, GaussianMoments, NumberAxis, Optimizer, Pacing, Point, Sample, Settings};

use crate::Result;

/// The best share `q` of the population each weigh `height / population` (equation 14).
pub fn truncation(name: &str, population: u32, dt: f64, q: f64, height: f64) -> Settings {
    let mut settings = Settings::named(name);
    settings.pacing = Pacing::Generational;
    (settings.population, settings.learning_rate) = (Some(population), Some(dt));
    let population = f64::from(population);
    settings.weights = vec![height / population; (q * population).round() as usize];
    settings
}

/// Evaluates one generation and returns it. It is empty once the optimizer has ended.
pub fn generation(optimizer: &mut Optimizer, objective: impl Fn(&Point) -> f64) -> Vec<Sample> {
    let samples: Vec<Sample> = std::iter::from_fn(|| optimizer.ask()).collect();
    samples.iter().for_each(|sample| optimizer.tell(sample.ticket, objective(&sample.point)));
    samples
}

/// The Gaussian after some steps from N(0, I) on f(x) = x₁.
pub fn descend_slope(
    settings: &Settings,
    dimensions: usize,
    steps: usize,
) -> Result<GaussianMoments> {
    let domain = Domain::new(vec![NumberAxis::default(); dimensions], vec![], vec![]);
    let mut optimizer = Optimizer::new(domain, settings, 0)?;
    for _ in 0..steps {
        generation(&mut optimizer, |point| point.numbers[0]);
    }
    Ok(optimizer.distribution(false).gaussian.ok_or("the algorithm has no Gaussian")?)
}
