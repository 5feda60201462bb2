//! The region that no point dominates, as one box for each local upper bound (Lacour, Klamroth and
//! Fonseca 2017, "A box decomposition algorithm to compute the hypervolume indicator").

use super::is_inside;
use crate::base::limits::MAX_OBJECTIVES;

/// Boxes that do not overlap. Each is open downwards in the first objective.
pub(super) struct Partition {
    /// For each objective: minus infinity, the points' values in order, and the corner.
    pub(super) edges: Vec<Vec<f64>>,
    /// For each box and each objective, the indices of its two edges.
    pub(super) sides: Vec<[u32; 2]>,
}

/// A point by the index of each value among the edges. Equal values get different indices.
type Ranks = [u32; MAX_OBJECTIVES];

/// A local upper bound, by the point that stops it in each objective but the first.
#[derive(Clone, Copy)]
struct Bound([Ranks; MAX_OBJECTIVES]);

impl Bound {
    fn side(&self, k: usize) -> [u32; 2] {
        [self.0[..k].iter().map(|stop| stop[k]).max().unwrap_or(0), self.0[k][k]]
    }
}

/// Past `most` bounds it drops the narrowest, and so covers only a part of the region.
pub(super) fn partition(points: &[Vec<f64>], corner: &[f64], most: usize) -> Partition {
    let size = corner.len();
    let mut points: Vec<&Vec<f64>> = points.iter().filter(|own| is_inside(own, corner)).collect();
    // In this order a point comes after all that dominate it, and stays behind them in every tie.
    points.sort_by(|a, b| a[..size].partial_cmp(&b[..size]).expect("the values are finite"));
    let (mut ranks, mut edges) = (vec![[0; MAX_OBJECTIVES]; points.len()], Vec::new());
    let mut whole = Bound([[0; MAX_OBJECTIVES]; MAX_OBJECTIVES]);
    for k in 0..size {
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| (points[a][k] + 0.0).total_cmp(&(points[b][k] + 0.0)));
        order.iter().zip(1..).for_each(|(&index, rank)| ranks[index][k] = rank);
        let values = order.iter().map(|&index| points[index][k]);
        edges.push([f64::NEG_INFINITY].into_iter().chain(values).chain([corner[k]]).collect());
        whole.0[k][k] = points.len() as u32 + 1;
    }
    let (mut open, mut closed) = (vec![whole], Vec::new());
    for point in ranks {
        let first = closed.len();
        let is_cut = |bound: &mut Bound| (1..size).all(|k| point[k] < bound.0[k][k]);
        closed.extend(open.extract_if(.., is_cut));
        for bound in &mut closed[first..] {
            for k in 1..size {
                if (1..size).all(|other| other == k || bound.0[other][k] < point[k]) {
                    open.push_mut(*bound).0[k] = point;
                }
            }
            bound.0[0] = point;
        }
        for bounds in [&mut open, &mut closed] {
            if bounds.len() / 2 > most {
                keep_widest(bounds, most, &edges);
            }
        }
    }
    let sides = closed.iter().chain(&open).flat_map(|bound| (0..size).map(|k| bound.side(k)));
    Partition { sides: sides.collect(), edges }
}

fn keep_widest(bounds: &mut Vec<Bound>, count: usize, edges: &[Vec<f64>]) {
    let width = |bound: &Bound, k: usize| {
        let (edges, [from, to]) = (&edges[k], bound.side(k));
        // An open side counts as reaching a little below the lowest value.
        let below = edges[1] - 0.1 * (edges[edges.len() - 1] - edges[1]);
        edges[to as usize] - edges[from as usize].max(below)
    };
    bounds.sort_by_cached_key(|bound| {
        let volume: f64 = (0..edges.len()).map(|k| width(bound, k)).product();
        std::cmp::Reverse(volume.abs().to_bits())
    });
    bounds.truncate(count);
}
