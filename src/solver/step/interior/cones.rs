//! The primal-dual curvature of a norm (Chan, Golub and Mulet 1999).
//!
//! The Hessian of ‖z‖ is (I − w wᵀ) / ‖z‖ with w = z / ‖z‖. It is 0 along z, so near the tip Newton's
//! steps overshoot it. With the multipliers' estimate of w in place of one factor they do not, and
//! at a solution the two are the same.

use crate::graph::Kink;
use crate::linalg::vector::{dot, norm};
use crate::solver::constrained::point::Point;
use crate::solver::constrained::program::Program;

/// What that adds to the lower triangle of the Hessian at the differentiated `point`.
pub(super) fn bends(program: &Program, point: &Point) -> Vec<(usize, usize, f64)> {
    let (mut bends, mut excess) = (Vec::new(), Vec::new());
    let mut walls = program.walls.iter().zip(&point.forces);
    for kink in &program.kinks {
        let Kink::Cone { height, components, first_row } = kink else { continue };
        let Some((_, &force)) = walls.find(|(wall, _)| wall.entry == *height) else { continue };
        let (z, rows) =
            (&point.entries[*height..components.end], first_row - program.variables()..);
        let pulls = rows.take(components.len()).map(|i| point.multipliers[i] * program.factors[i]);
        excess.clear();
        excess.extend([force].into_iter().chain(pulls));
        // The Lagrangian's slope in the norm itself, which no estimate may exceed.
        let length = norm(z);
        let price = program.slopes[*height] * length / z[0];
        let share = (price / norm(&excess)).min(1.0);
        if share > 0.0 {
            excess
                .iter_mut()
                .zip(z)
                .for_each(|(pull, z)| *pull = price * z / length - share * *pull);
            for (i, j) in (0..z.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let bend = (excess[i] * z[j]).midpoint(excess[j] * z[i]) / dot(z, z);
                bends.push((height + i, height + j, bend));
            }
        }
    }
    bends
}
