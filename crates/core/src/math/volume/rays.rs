//! A hypervolume from how far the dominated region reaches along rays from the corner (Golovin and
//! Zhang 2020, "Random Hypervolume Scalarizations", lemma 5).

use super::is_inside;

const RAYS: u32 = 8192;

pub(super) fn estimates(points: &[Vec<f64>], corner: &[f64], counts: &[usize]) -> Vec<f64> {
    let size = corner.len();
    let inside = || points.iter().filter(|point| is_inside(point, corner));
    let depth = |k: usize| inside().map(|point| corner[k] - point[k]).fold(0.0, f64::max);
    let depths: Vec<f64> = (0..size).map(depth).collect();
    let scaled = |point: &Vec<f64>| match is_inside(point, corner) {
        true => (0..size).map(|k| (corner[k] - point[k]) / depths[k]).collect(),
        false => vec![0.0; size],
    };
    let scaled: Vec<Vec<f64>> = points.iter().map(scaled).collect();
    // What each point adds to those before it.
    let mut gains = vec![0.0; points.len()];
    for ray in 0..RAYS {
        // Each ray ends on the far faces of the unit box, and stands for an equal cone of it.
        let share = |k: usize| f64::from(sobol_burley::sample(ray, k as u32, 0)).max(1e-9);
        let longest = (0..size).map(share).fold(0.0, f64::max);
        let slowness: Vec<f64> = (0..size).map(|k| longest / share(k)).collect();
        let mut farthest = 0.0_f64;
        for (point, gain) in scaled.iter().zip(&mut gains) {
            let reach = point.iter().zip(&slowness).map(|(y, by)| y * by).fold(1.0, f64::min);
            if reach > farthest {
                *gain += reach.powi(size as i32) - farthest.powi(size as i32);
                farthest = reach;
            }
        }
    }
    let unit = depths.iter().product::<f64>() / f64::from(RAYS);
    counts.iter().map(|&count| unit * gains.iter().take(count).sum::<f64>()).collect()
}
