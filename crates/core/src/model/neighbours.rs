//! Which results a local model is fitted to.

/// Up to `count` of the `items`, nearest first. Each comes with its squared distance from the
/// centre, and `between` gives that between two. Two that are closer than the share `crowded`
/// of that distance count as one, since another search leaves a crowd where it converges.
pub(crate) fn nearest<T>(
    items: impl Iterator<Item = (f64, T)>,
    count: usize,
    crowded: f64,
    between: impl Fn(&T, &T) -> f64,
) -> Vec<(f64, T)> {
    let mut items: Vec<(f64, T)> = items.filter(|item| item.0.is_finite()).collect();
    items.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut chosen: Vec<(f64, T)> = Vec::new();
    for (square, item) in items {
        // By the triangle inequality, only those about as far from the centre can be close.
        let mut as_far =
            chosen.iter().rev().take_while(|other| other.0 > (1.0 - crowded).powi(2) * square);
        if !as_far.any(|other| between(&other.1, &item) < crowded * crowded * square) {
            chosen.push((square, item));
        }
        if chosen.len() == count {
            break;
        }
    }
    chosen
}
