//! The trust-region subproblem: the lowest point of a quadratic model within a radius.

mod exact;
mod steihaug;

pub(crate) use exact::Exact;
pub(crate) use steihaug::{End, Steihaug};

use crate::linalg::vector::{dot, norm};

/// The two multiples of `direction` that take `from` to the boundary, the lower first.
fn crossings(from: &[f64], direction: &[f64], radius: f64) -> [f64; 2] {
    // In units of the radius and of the direction's length, so that no square overflows.
    let length = norm(direction);
    let (along, inside) = (dot(from, direction) / length / radius, norm(from) / radius);
    let half_chord = (along * along + (1.0 - inside) * (1.0 + inside)).max(0.0).sqrt();
    [-along - half_chord, -along + half_chord].map(|t| t * radius / length)
}
