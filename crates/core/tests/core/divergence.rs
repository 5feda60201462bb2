//! The divergence that `auto`, `cma` and `sep-cma` record, against dense algebra on what they report.

use igo_core::{BitAxis, Distribution, Domain, NumberAxis, Optimizer, Settings};
use nalgebra::{DMatrix, DVector};

fn dense(new: &Distribution, old: &Distribution) -> f64 {
    let moments = |theta: &Distribution| {
        let gaussian = theta.gaussian.clone()?;
        let n = gaussian.mean.len();
        let covariance = if gaussian.covariance.is_empty() {
            DMatrix::from_diagonal(&DVector::from(gaussian.variances))
        } else {
            DMatrix::from_vec(n, n, gaussian.covariance)
        };
        Some((DVector::from(gaussian.mean), covariance))
    };
    let numbers =
        moments(new).zip(moments(old)).map_or(0.0, |((mean, covariance), (old_mean, old))| {
            let (precision, shift) = (old.try_inverse().unwrap(), mean - old_mean);
            let ratio = &precision * covariance;
            (ratio.trace() - ratio.nrows() as f64 - ratio.determinant().ln()
                + shift.dot(&(precision * &shift)))
                / 2.0
        });
    let bits = new.bernoulli.iter().flatten().zip(old.bernoulli.iter().flatten());
    numbers
        + bits
            .map(|(p, q)| p * (p / q).ln() + (1.0 - p) * ((1.0 - p) / (1.0 - q)).ln())
            .sum::<f64>()
}

#[test]
fn each_record_has_the_divergence_from_the_last() {
    for (name, reals, bits) in [("cma", 4, 3), ("sep-cma", 4, 0), ("auto", 4, 3), ("auto", 0, 30)] {
        let domain = Domain::new(
            vec![NumberAxis::real(-5.0, 5.0); reals],
            vec![],
            vec![BitAxis::default(); bits],
        );
        let mut optimizer = Optimizer::new(domain, &Settings::named(name), 1).unwrap();
        let (mut old, mut checked) = (optimizer.distribution(true), 0);
        for _ in 0..150 {
            let sample = optimizer.ask().unwrap();
            let x = &sample.point.numbers;
            let rugged: f64 =
                x.iter().map(|entry| (entry - 1.0 + x[0]).powi(2) + (9.0 * entry).sin()).sum();
            optimizer.tell(
                sample.ticket,
                rugged + sample.point.bits.iter().filter(|&&bit| bit).count() as f64,
            );
            if let [record] = &optimizer.take_records()[..] {
                let new = optimizer.distribution(true);
                let (recorded, expected) = (record.kl_divergence.unwrap(), dense(&new, &old));
                assert!(
                    (recorded - expected).abs() <= 1e-7 * (1.0 + expected),
                    "{name}: {recorded}, not {expected}"
                );
                (old, checked) = (new, checked + usize::from(expected > 1e-3));
            }
        }
        assert!(checked >= 3, "{name} hardly moved");
    }
}
