//! Correlations, as a matrix of colours.

use maud::Markup;

use super::{AMBER, Axis, BLUE, Chart, Color, GREY, LARGE, diverging, figure};

const MOST_ROWS: usize = 24;

/// Draws those `shown` of so many numbers, and names the strongest of all. A `label` has at most so many letters.
pub(in crate::dashboard) fn correlations(
    count: usize,
    shown: &[usize],
    label: impl Fn(usize, usize) -> String,
    correlation: impl Fn(usize, usize) -> Option<f64>,
) -> Option<Markup> {
    let correlation = |i, j| correlation(i, j).filter(|own| own.is_finite());
    let pairs = (0..count).flat_map(|j| (0..j).map(move |i| (i, j)));
    let pairs = pairs.filter_map(|(i, j)| Some((i, j, correlation(i, j)?)));
    let (i, j, strongest) = pairs.max_by(|a, b| a.2.abs().total_cmp(&b.2.abs()))?;
    let note = format!("Strongest: {} and {}, {strongest:+.2}", label(i, 20), label(j, 20));

    let shown = &shown[..shown.len().min(MOST_ROWS)];
    let names = |letters| shown.iter().map(|&k| label(k, letters)).collect();
    let mut chart = Chart::new(
        LARGE,
        Axis::names(names((44 / shown.len().max(1)).clamp(6, 14))),
        Axis::rows(names(16)),
    );
    for (y, &row) in shown.iter().enumerate() {
        for (x, &column) in shown.iter().enumerate() {
            let color = diverging(correlation(row, column).unwrap_or(0.0));
            let color = if x == y { GREY.mix(0.2) } else { color };
            let (x, y) = (x as f64, y as f64);
            chart.block((x - 0.48, y - 0.47), (x + 0.48, y + 0.47), color);
        }
    }
    let keys = [("+1: they rise together", BLUE), ("-1: one rises as the other falls", AMBER)];
    (shown.len() > 1).then(|| figure("Correlations", &note, &chart, &keys))
}
