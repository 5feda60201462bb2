//! Fitting the wide model's weights, and finding the few numbers that count.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::WideModel;
use super::shape::Shape;
use super::terms::{self, COUNT, Terms};
use crate::math::linalg::{add_scaled, dot, norm, outer_products, product};

/// A weight's last value counts as so many data of one output, or of at most the second number.
const INERTIA: f64 = 0.3;
const MOST_OUTPUTS: f64 = 10.0;
/// The rounds of the first fit.
const FIRST_ROUNDS: usize = 6;
/// The most numbers that are singled out at once, and the evidence that this takes, in nats.
const MOST_FOUND: usize = 24;
const EVIDENCE: f64 = 6.0;

/// The state of the fit, from which a model is conditioned afresh at each centre.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct WideFit {
    pub(super) shape: Shape,
    pub(super) weights: Option<Terms>,
}

impl WideFit {
    pub(crate) fn new(size: usize) -> Self {
        Self { shape: Shape::new(size), weights: None }
    }

    /// About how many of the numbers count.
    pub(crate) fn breadth(&self) -> f64 {
        let variances = self.shape.variances();
        variances.iter().sum::<f64>().powi(2) / dot(&variances, &variances)
    }

    /// A direction in which there is likely to be a gain.
    pub(crate) fn draw(&self, rng: &mut impl rand::Rng) -> Vec<f64> {
        self.shape.draw(rng)
    }

    /// The model of outputs that differ from the centre's by a row of `changes` at each column of
    /// `offsets`, after so many `rounds` of fitting. Within `blur` of a point, noise hides the slopes.
    pub(crate) fn model(
        &mut self,
        (offsets, changes): (&DMatrix<f64>, &DMatrix<f64>),
        blur: f64,
        rounds: usize,
    ) -> Option<WideModel> {
        let is_first = self.weights.is_none();
        let rounds = if is_first { FIRST_ROUNDS } else { rounds };
        for round in 0..rounds {
            let model = WideModel::new(self, offsets, changes, blur)?;
            // Later, a model's misfit is too often taken for a few steep numbers.
            let may_find = changes.ncols() == 1 && (is_first || !self.shape.few().is_empty());
            match (may_find && round == rounds / 2).then(|| self.steepest(&model, offsets)) {
                Some(found) if !found.is_empty() => self.shape.add_to_few(found),
                _ => self.climb(&model, offsets),
            }
        }
        WideModel::new(self, offsets, changes, blur)
    }

    /// Multiplies each weight by how much of the data it explains, over how much it should: the
    /// fixed point of the likelihood (MacKay 1992, equations 4.8 and 4.9).
    fn climb(&mut self, model: &WideModel, offsets: &DMatrix<f64>) {
        let mut explained = outer_products(&model.solved, &model.solved) / model.variance;
        let (mut expected, mut sums) = (model.factor.inverse_square(), [[0.0; COUNT]; 2]);
        for (i, j, products) in model.pairs() {
            let (a, b, twice) = (model.sizes[i], model.sizes[j], if i == j { 1.0 } else { 2.0 });
            let (all, slope) = (
                terms::between(products, a, b),
                terms::by_inner(&model.weights, products.inner, a, b),
            );
            for (matrix, sum) in [&mut explained, &mut expected].into_iter().zip(&mut sums) {
                add_scaled(sum, twice * matrix[(i, j)], &all);
                let by_inner = matrix[(i, j)] * slope;
                (matrix[(i, j)], matrix[(j, i)]) = (by_inner, by_inner);
            }
        }
        let growth = |weight: f64, [explained, expected]: [f64; 2], inertia: f64| {
            let growth = ((weight * explained).max(0.0) + inertia)
                / ((weight * expected).max(0.0) + inertia);
            weight * if growth.is_finite() { growth } else { 1.0 }
        };
        let inertia = INERTIA / (model.solved.ncols() as f64).min(MOST_OUTPUTS);
        self.weights = Some(std::array::from_fn(|k| {
            growth(model.weights[k], sums.map(|own| own[k]), inertia)
        }));

        let (by_offsets, size) =
            ([explained, expected].map(|own| product(offsets, &own)), offsets.nrows());
        for (share, part) in &mut self.shape.parts {
            let (root, mut shaped) = (part.root(size), offsets.clone());
            shaped
                .as_mut_slice()
                .chunks_exact_mut(size)
                .for_each(|own| (0..2).for_each(|_| root.apply(own)));
            *share = growth(
                *share,
                by_offsets.each_ref().map(|own| dot(own.as_slice(), shaped.as_slice())),
                INERTIA,
            );
        }
        self.shape.normalize();
    }

    /// The numbers whose own slopes explain far more than chance would, one after another (orthogonal
    /// least squares; Chen, Billings and Luo 1989). That takes far fewer results than there are numbers.
    fn steepest(&self, model: &WideModel, offsets: &DMatrix<f64>) -> Vec<usize> {
        let (count, size, known) = (offsets.ncols(), self.shape.size(), self.shape.few());
        let (mut whitened, mut left) =
            (model.factor.solved(offsets.transpose()), model.solved.as_slice().to_vec());
        model.factor.multiply_transposed(&mut left);
        let (mut found, mut evidence, mut best) = (Vec::new(), 0.0, (EVIDENCE, 0));
        for taken in 0..MOST_FOUND.min(count / 4) {
            let all = whitened.as_slice().chunks_exact(count).enumerate();
            let all = all.filter(|(j, _)| !known.contains(j) && !found.contains(j));
            let gains = all.map(|(j, own)| (dot(own, &left).powi(2) / (dot(own, own) + 1e-300), j));
            let Some((gain, j)) = gains.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            found.push(j);
            let price = 1.0 + (size as f64 / (found.len() + known.len()) as f64).ln();
            evidence -= (count - taken) as f64 / 2.0
                * (1.0 - gain / dot(&left, &left)).max(1e-12).ln()
                + price;
            if evidence > best.0 {
                best = (evidence, found.len());
            }
            let own = whitened.column(j) / norm(whitened.column(j).as_slice());
            for other in whitened.as_mut_slice().chunks_exact_mut(count).chain([&mut left[..]]) {
                add_scaled(other, -dot(other, own.as_slice()), own.as_slice());
            }
            if dot(&left, &left) < 1e-10 * count as f64 * model.variance {
                break;
            }
        }
        found.truncate(best.1);
        found
    }
}
