//! One figure for each update of theta: how far it moved, and how wide it was left.

use igo_core::{IterationRecord, NumberAxis};
use igo_session::Marginals;
use maud::{Markup, html};

use super::progress::{RESTART, count_axis, restarts};
use crate::dashboard::format::count;
use crate::dashboard::plot::{Axis, BLUE, Chart, LARGE, figure};
use crate::dashboard::view::View;

pub(super) fn content(view: &View) -> Markup {
    let recorded = |read: fn(&IterationRecord) -> Option<f64>| -> Vec<_> {
        let steps = view.iterations.iter();
        steps.filter_map(|step| Some((step.evaluations as f64, read(&step.record)?))).collect()
    };
    let (divergences, note) = match recorded(|record| record.kl_divergence) {
        none if none.is_empty() => estimated(view),
        exact => (exact, "How far each update moved the distribution, in nats".to_owned()),
    };
    html! {
        (chart(view, "KL divergence per step", &note, divergences))
        @if view.space.domain().numbers.is_empty() {
            (chart(view, "Entropy", "What is still undecided, in nats", recorded(|it| it.entropy)))
        } @else {
            @let note = "The geometric mean of the principal deviations";
            (chart(view, "Spread", note, recorded(|it| it.spread)))
        }
    }
}

fn chart(view: &View, title: &str, note: &str, mut steps: Vec<(f64, f64)>) -> Markup {
    steps.retain(|(_, value)| value.is_finite());
    if steps.is_empty() {
        return html! {};
    }
    let values: Vec<_> = steps.iter().map(|(_, value)| *value).collect();
    let mut chart = Chart::new(LARGE, count_axis(view), Axis::for_values(&values, false));
    chart.rules(restarts(view), RESTART);
    chart.dots(steps.iter().copied().filter(|_| values.len() < 40), 2.0, BLUE);
    chart.line(steps, 1.5, BLUE);
    figure(title, note, &chart, &[])
}

/// For an algorithm that records no divergence: that between the updates that were read.
fn estimated(view: &View) -> (Vec<(f64, f64)>, String) {
    let steps =
        view.iterations.windows(2).filter(|pair| !pair[0].record.restarted).filter_map(|pair| {
            let (old, new) = (pair[0].marginals.as_ref()?, pair[1].marginals.as_ref()?);
            Some((pair[1].evaluations as f64, divergence(&view.space.domain().numbers, new, old)))
        });
    let note = match view.iterations.get(1).map_or(1, |second| second.position) {
        1 => "Estimated without correlations, in nats".to_owned(),
        stride => format!("Estimated without correlations, in nats per {} updates", count(stride)),
    };
    (steps.filter(|(_, nats)| *nats > 0.0).collect(), note)
}

/// The Kullback-Leibler divergence of `new` from `old`, were their axes independent.
fn divergence(axes: &[NumberAxis], new: &Marginals, old: &Marginals) -> f64 {
    let means = axes.iter().zip(new.centres.iter().zip(&old.centres));
    let shifts =
        means.map(|(axis, (new, old))| if axis.log { (new / old).ln() } else { new - old });
    let numbers =
        shifts.zip(new.deviations.iter().zip(&old.deviations)).map(|(shift, (new, old))| {
            ((shift / old).powi(2) + (new / old).powi(2) - 1.0) / 2.0 - (new / old).ln()
        });
    let chances = |theta: &Marginals| -> Vec<f64> {
        let bits = theta.bits.iter().flat_map(|&set| [set, 1.0 - set]);
        theta.choices.iter().flatten().copied().chain(bits).collect()
    };
    let discrete =
        chances(new).into_iter().zip(chances(old)).map(|(new, old)| new * (new / old).ln());
    // A fixed number, or a chance of zero, gives NaN where it should give nothing.
    numbers.chain(discrete).filter(|term| !term.is_nan()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_divergence_is_the_sum_over_axes() {
        let marginals = |centre: f64, deviation, bit| Marginals {
            centres: vec![centre, centre.exp(), 7.0],
            deviations: vec![deviation, deviation, 0.0],
            bits: vec![bit],
            choices: vec![vec![bit, 1.0 - bit]],
        };
        let mut axes = [NumberAxis::default(); 3];
        axes[1].log = true;
        // N(1, 1) from N(0, 4) is ln 2 − 1/4, and a sure coin from a fair one is ln 2.
        let expected = 2.0 * (2_f64.ln() - 0.25) + 2.0 * 2_f64.ln();
        let found = divergence(&axes, &marginals(1.0, 1.0, 1.0), &marginals(0.0, 2.0, 0.5));
        assert!((found - expected).abs() < 1e-12, "{found}");
    }
}
