//! How the truth differs from a hint at it: a cheap run, a run's early numbers, or an earlier study.
//!
//! The truth is the hint, plus a smooth offset, plus a smooth share of the hint's own change
//! (Kennedy and O'Hagan 2000, with a factor that varies as in Perdikaris et al. 2017). For a curve
//! that share is a linear map of all its entries, as in manifold mapping (Echeverría and Hemker 2005).

mod agreement;
mod kernel;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

pub(crate) use self::agreement::agreement;
use self::kernel::{Kernel, LENGTHS, matern};
use crate::math::linalg::{Lower, add_scaled, dot, norm};
use crate::problem::{Curve, Observation, Problem};
use crate::space::Site;

/// The deviation of the share's varying part before any data, and the data that this belief counts for.
const USUAL_SHARE: f64 = 0.15;
const PRIOR_DATA: f64 = 2.0;
/// Any further quantity takes the likeliest kernel by the prior, to bound the time.
const MOST_FITTED: usize = 16;

/// A site where both are known.
#[derive(Clone, Copy)]
pub(crate) struct Pair<'a> {
    pub(crate) site: &'a Site,
    pub(crate) hint: &'a Observation,
    pub(crate) truth: &'a Observation,
}

/// What a full run is expected to give.
#[derive(Clone)]
pub(crate) struct Guess {
    pub(crate) result: Observation,
    /// The standard deviation of each cost and each excess.
    pub(crate) doubts: Vec<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Discrepancy {
    /// For each cost and each excess, unless no truth has it.
    shifts: Vec<Option<Shift>>,
}

/// What stands for a quantity in a result.
#[derive(Clone, Serialize, Deserialize)]
enum Form {
    /// Some hint lacks it, so the offset is the whole of it.
    Unhinted,
    Number,
    /// The entries of a curve like this one.
    Curve(Curve),
}

/// The discrepancy in one quantity.
#[derive(Clone, Serialize, Deserialize)]
struct Shift {
    form: Form,
    /// The first pair's hint, and its truth less that.
    origin: Vec<f64>,
    offset: Vec<f64>,
    /// For each pair: its site, the change of its hint, and the change of its offset.
    sites: Vec<Site>,
    changes: Vec<Vec<f64>>,
    differences: Vec<Vec<f64>>,
    kernel: Kernel,
    factor: Lower,
    /// What multiplies the kernel.
    variance: f64,
}

impl Discrepancy {
    /// It is most exact near the first of the `pairs`. All `hints` give it their scale.
    pub(crate) fn fit(pairs: &[Pair], hints: &[&Observation], problem: &Problem) -> Self {
        Self { shifts: (0..problem.quantities()).map(|k| Shift::fit(k, pairs, hints)).collect() }
    }

    /// Each quantity, its doubt, and any curve. Where nothing is known, they are NaN and infinity.
    pub(crate) fn estimates<'a>(
        &'a self,
        site: &'a Site,
        hint: &'a Observation,
        problem: &Problem,
    ) -> impl Iterator<Item = (f64, f64, Option<Curve>)> + use<'a> {
        (0..problem.quantities()).map(move |k| {
            let shifted = self.shifts.get(k).and_then(|own| own.as_ref()?.apply(k, site, hint));
            let as_it_is =
                || (hint.quantity(k).unwrap_or(f64::NAN), f64::INFINITY, hint.curve(k).cloned());
            shifted.filter(|own| own.0.is_finite()).unwrap_or_else(as_it_is)
        })
    }

    /// Whether the first cost differs from its hint by more than smooth changes explain.
    pub(crate) fn is_rough(&self) -> bool {
        self.shifts.first().and_then(Option::as_ref).is_some_and(|own| own.kernel.is_rough())
    }

    /// A hint that has no number is a failure, and so is its guess.
    pub(crate) fn guess(&self, site: &Site, hint: &Observation, problem: &Problem) -> Guess {
        if (0..problem.quantities()).all(|k| hint.quantity(k).is_none()) {
            let result = problem.guess(vec![f64::NAN; problem.quantities()]);
            return Guess { result, doubts: Vec::new() };
        }
        let (mut quantities, mut doubts, mut curves) = (Vec::new(), Vec::new(), Vec::new());
        for (k, (quantity, doubt, curve)) in self.estimates(site, hint, problem).enumerate() {
            quantities.push(quantity);
            doubts.push(doubt);
            curves.extend(curve.map(|curve| (k, curve)));
        }
        Guess { result: Observation { curves, ..problem.guess(quantities) }, doubts }
    }
}

impl Form {
    fn of(k: usize, pairs: &[Pair]) -> Self {
        let curve = pairs[0].truth.curve(k).map(|own| Self::Curve(own.clone()));
        let fits = |form: &Self| {
            pairs
                .iter()
                .all(|own| form.entries(k, own.hint).and(form.entries(k, own.truth)).is_some())
        };
        curve.into_iter().chain([Self::Number]).find(fits).unwrap_or(Self::Unhinted)
    }

    fn entries(&self, k: usize, result: &Observation) -> Option<Vec<f64>> {
        let Self::Curve(like) = self else { return result.quantity(k).map(|own| vec![own]) };
        let entries = result.curve(k).filter(|own| own.is_like(like))?.entries();
        entries.iter().all(|entry| entry.is_finite()).then(|| entries.to_vec())
    }

    fn of_hint(&self, k: usize, hint: &Observation) -> Option<Vec<f64>> {
        if let Self::Unhinted = self { Some(vec![0.0]) } else { self.entries(k, hint) }
    }

    /// The inner product under which a change has the size of the quantity's own.
    fn product(&self, a: &[f64], b: &[f64]) -> f64 {
        match self {
            Self::Curve(Curve::Residuals { weights, .. }) if weights.len() > 1 => {
                a.iter().zip(b).zip(weights.iter()).map(|((a, b), weight)| a * b * weight).sum()
            }
            Self::Curve(Curve::Residuals { weights, .. }) => weights[0] * dot(a, b),
            _ => dot(a, b) / a.len() as f64,
        }
    }
}

fn less(mut entries: Vec<f64>, other: &[f64]) -> Vec<f64> {
    add_scaled(&mut entries, -1.0, other);
    entries
}

impl Shift {
    fn fit(k: usize, pairs: &[Pair], hints: &[&Observation]) -> Option<Self> {
        let mut pairs: Vec<Pair> =
            pairs.iter().filter(|own| own.truth.quantity(k).is_some()).copied().collect();
        if pairs.iter().any(|own| own.hint.quantity(k).is_some()) {
            pairs.retain(|own| own.hint.quantity(k).is_some());
        }
        pairs.first()?;
        let form = Form::of(k, &pairs);
        let origin = form.of_hint(k, pairs[0].hint)?;
        let change = |hint: &Observation| Some(less(form.of_hint(k, hint)?, &origin));
        let offset_at =
            |own: &Pair| Some(less(form.entries(k, own.truth)?, &form.of_hint(k, own.hint)?));
        let (offset, count) = (offset_at(&pairs[0])?, pairs.len());
        let changes: Vec<_> = pairs.iter().map(|own| change(own.hint)).collect::<Option<_>>()?;
        let differences = pairs.iter().map(|own| Some(less(offset_at(own)?, &offset)));
        let differences: Vec<Vec<f64>> = differences.collect::<Option<_>>()?;
        let gram = |all: &[Vec<f64>]| {
            DMatrix::from_fn(count, count, |i, j| form.product(&all[i], &all[j]))
        };
        let (products, squares) = (gram(&changes), gram(&differences));
        // Each entry's differences, or as few lists as have the same products.
        let columns: Vec<Vec<f64>> = match offset.len() {
            1 => vec![
                differences
                    .iter()
                    .map(|own| form.product(own, own).sqrt().copysign(own[0]))
                    .collect(),
            ],
            _ => {
                let eigen = squares.clone().try_symmetric_eigen(1e-14, 100 * count)?;
                let roots = eigen.eigenvalues.iter().map(|own| own.max(0.0).sqrt());
                eigen
                    .eigenvectors
                    .column_iter()
                    .zip(roots)
                    .map(|(own, root)| own.iter().map(|y| y * root).collect())
                    .collect()
            }
        };

        let sizes = hints.iter().filter_map(|own| change(own)).map(|own| form.product(&own, &own));
        let spread = typical(sizes)
            .or_else(|| typical(squares.diagonal().iter().map(|own| own / USUAL_SHARE.powi(2))))
            .unwrap_or(norm(&offset).max(norm(&origin)).max(1e-30));
        let sites: Vec<Site> = pairs.iter().map(|own| own.site.clone()).collect();
        let condition = |(kernel, log_prior): (Kernel, f64), alike: &DMatrix<f64>| {
            let covariance = |i, j| kernel.covariance(alike[(i, j)], products[(i, j)]);
            let gram = DMatrix::from_fn(count, count, |i, j| {
                if i == j { kernel.variance(products[(i, i)]) } else { covariance(i, j) }
            });
            let factor = Lower::factor(gram)?;
            let whitened = columns.iter().cloned().map(|mut own| {
                factor.solve(&mut own);
                dot(&own, &own)
            });
            // The variance has an inverse gamma prior, and the constant takes one datum.
            let (usual, freedom) = (USUAL_SHARE * kernel.unit, PRIOR_DATA + count as f64 - 1.0);
            let square = PRIOR_DATA * usual * usual + whitened.sum::<f64>();
            let evidence =
                PRIOR_DATA * usual.ln() - freedom / 2.0 * square.ln() - factor.log_determinant();
            Some((evidence + log_prior, kernel, factor, square / freedom))
                .filter(|own| own.0.is_finite())
        };
        let is_hinted = products.trace() > 0.0;
        let tried = LENGTHS.into_iter().flat_map(|length| {
            let alike = DMatrix::from_fn(count, count, |i, j| matern(&sites[i], &sites[j], length));
            let kernels = Kernel::all(length, spread).filter(|own| {
                (k < MOST_FITTED || own.1 == 0.0) && (is_hinted || !own.0.needs_hints())
            });
            kernels.filter_map(move |own| condition(own, &alike))
        });
        let (_, kernel, factor, variance) = tried.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Self { form, origin, offset, sites, changes, differences, kernel, factor, variance })
    }

    fn apply(
        &self,
        k: usize,
        site: &Site,
        hint: &Observation,
    ) -> Option<(f64, f64, Option<Curve>)> {
        let Self { form, kernel, .. } = self;
        let hinted = form.of_hint(k, hint)?;
        let change = less(hinted.clone(), &self.origin);
        let others = self.sites.iter().zip(&self.changes);
        let mut weights: Vec<f64> = others
            .map(|(other, own)| {
                kernel.covariance(matern(site, other, kernel.length), form.product(&change, own))
            })
            .collect();
        self.factor.solve(&mut weights);
        let unexplained = kernel.variance(form.product(&change, &change)) - dot(&weights, &weights);
        let doubt = (self.variance * unexplained.max(1e-12)).sqrt();
        self.factor.solve_transposed(&mut weights);
        let mut entries = hinted.clone();
        add_scaled(&mut entries, 1.0, &self.offset);
        weights
            .iter()
            .zip(&self.differences)
            .for_each(|(&weight, own)| add_scaled(&mut entries, weight, own));
        Some(match (form, hint.curve(k)) {
            (Form::Curve(_), Some(Curve::Residuals { weights, .. })) => {
                let squares = form.product(&entries, &entries);
                let quantity = hint.quantity(k)? + squares - form.product(&hinted, &hinted);
                // An error seldom lies along the residuals.
                let doubt = doubt * (squares.sqrt() + doubt);
                (
                    quantity,
                    doubt,
                    Some(Curve::Residuals { residuals: entries.into(), weights: weights.clone() }),
                )
            }
            (Form::Curve(_), _) => (
                entries.iter().copied().fold(f64::MIN, f64::max),
                doubt,
                Some(Curve::Peaks(entries.into())),
            ),
            _ => (entries[0], doubt, None),
        })
    }
}

/// The root of the upper quartile of those `squares` that are not zero.
fn typical(squares: impl Iterator<Item = f64>) -> Option<f64> {
    let mut all: Vec<f64> = squares.filter(|own| own.is_normal()).collect();
    all.sort_by(f64::total_cmp);
    all.get(3 * all.len() / 4).map(|own| own.sqrt())
}
