//! Energies on a square grid.

use super::{Problem, uniform};
use dualmin::{Objective, Real};

/// Σ over sites of ¼u⁴ − fu, plus half the squared differences to the next site in each direction.
pub struct Lattice {
    pub side: usize,
    pub force: Vec<f64>,
}

impl Lattice {
    /// Adds the Laplacian of `u` to `out`, and returns its energy.
    #[inline(always)]
    fn add_laplacian(&self, u: &[f64], out: &mut [f64]) -> f64 {
        let side = self.side;
        let mut energy = 0.0;
        for (row, out) in u.chunks_exact(side).zip(out.chunks_exact_mut(side)) {
            let mut carried = 0.0;
            for (pair, out) in row.windows(2).zip(&mut *out) {
                let across = pair[1] - pair[0];
                energy += across * across;
                *out += carried - across;
                carried = across;
            }
            out[side - 1] += carried;
        }
        for (k, (here, below)) in u.iter().zip(&u[side..]).enumerate() {
            let down = below - here;
            energy += down * down;
            out[k] -= down;
            out[k + side] += down;
        }
        0.5 * energy
    }
}

impl Objective for Lattice {
    fn eval<D: Real>(&self, u: &[D]) -> D {
        let (side, mut energy) = (self.side, D::from(0.0));
        for i in 0..side {
            for j in 0..side {
                let k = i * side + j;
                energy += u[k].powi(4) * 0.25 - u[k] * self.force[k];
                if j + 1 < side {
                    energy += (u[k + 1] - u[k]).powi(2) * 0.5;
                }
                if i + 1 < side {
                    energy += (u[k + side] - u[k]).powi(2) * 0.5;
                }
            }
        }
        energy
    }
}

impl Problem for Lattice {
    fn new(size: usize) -> Self {
        let (side, mut random) = (size.isqrt(), uniform(3));
        Self { side, force: (0..side * side).map(|_| 0.02 * random()).collect() }
    }

    fn start(&self) -> Vec<f64> {
        vec![1.0; self.force.len()]
    }

    fn gradient(&self, u: &[f64], g: &mut [f64]) -> f64 {
        let mut energy = 0.0;
        for ((g, u), force) in g.iter_mut().zip(u).zip(&self.force) {
            let cube = u * u * u;
            energy += (0.25 * cube - force) * u;
            *g = cube - force;
        }
        energy + self.add_laplacian(u, g)
    }

    fn product(&self, u: &[f64], v: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(u).zip(v).for_each(|((out, u), v)| *out = 3.0 * u * u * v);
        self.add_laplacian(v, out);
    }
}

/// The area of a surface over the unit square, on triangles, with its rim fixed. The variables
/// are the heights inside.
pub struct Surface {
    side: usize,
    /// The heights of a grid that is one wider all round. Only the rim's are used.
    rim: Vec<f64>,
}

impl Surface {
    /// Calls `visit` with the corners of each triangle, the right angle first. A corner is its
    /// height, and its variable unless it is on the rim.
    #[inline(always)]
    fn each<D: Real>(&self, u: &[D], mut visit: impl FnMut([(D, Option<usize>); 3])) {
        let side = self.side;
        let corner = |i: usize, j: usize| match (i.wrapping_sub(1), j.wrapping_sub(1)) {
            (i, j) if i < side && j < side => (u[i * side + j], Some(i * side + j)),
            _ => (D::from(self.rim[i * (side + 2) + j]), None),
        };
        for i in 0..=side {
            let (mut top, mut bottom) = (corner(i, 0), corner(i + 1, 0));
            for j in 1..=side + 1 {
                let (next_top, next_bottom) = (corner(i, j), corner(i + 1, j));
                visit([top, next_top, bottom]);
                visit([next_bottom, bottom, next_top]);
                (top, bottom) = (next_top, next_bottom);
            }
        }
    }

    fn cell_area(&self) -> f64 {
        1.0 / ((self.side + 1) * (self.side + 1)) as f64
    }
}

/// Adds the derivatives in a triangle's two rises to its corners' entries.
#[inline(always)]
fn add_to_corners(out: &mut [f64], corners: [(f64, Option<usize>); 3], [first, second]: [f64; 2]) {
    for ((_, variable), part) in corners.into_iter().zip([-first - second, first, second]) {
        if let Some(k) = variable {
            out[k] += part;
        }
    }
}

impl Objective for Surface {
    // In units of a flat triangle's area over the grid's spacing.
    fn eval<D: Real>(&self, u: &[D]) -> D {
        let (flat, mut area) = (self.cell_area(), D::from(0.0));
        self.each(u, |[(a, _), (b, _), (c, _)]| {
            area += ((b - a).powi(2) + (c - a).powi(2) + flat).sqrt();
        });
        area
    }
}

impl Problem for Surface {
    fn new(size: usize) -> Self {
        let side = size.isqrt();
        let wave = |k: usize| (std::f64::consts::TAU * k as f64 / (side + 1) as f64).sin();
        let rim = (0..(side + 2) * (side + 2))
            .map(|k| 1.0 + 0.2 * wave(k / (side + 2)) + 0.1 * wave(k % (side + 2)).powi(2));
        Self { side, rim: rim.collect() }
    }

    /// The rim's own formula, continued inside.
    fn start(&self) -> Vec<f64> {
        let rows = self.rim.chunks_exact(self.side + 2).skip(1).take(self.side);
        rows.flat_map(|row| &row[1..=self.side]).copied().collect()
    }

    fn gradient(&self, u: &[f64], g: &mut [f64]) -> f64 {
        let (flat, mut area) = (self.cell_area(), 0.0);
        g.fill(0.0);
        self.each(u, |corners @ [(a, _), (b, _), (c, _)]| {
            let (p, q) = (b - a, c - a);
            let size = (p * p + q * q + flat).sqrt();
            let inverse = 1.0 / size;
            area += size;
            add_to_corners(g, corners, [p * inverse, q * inverse]);
        });
        area
    }

    fn product(&self, u: &[f64], v: &[f64], out: &mut [f64]) {
        let flat = self.cell_area();
        out.fill(0.0);
        self.each(u, |corners @ [(a, _), (b, _), (c, _)]| {
            let [da, db, dc] = corners.map(|(_, variable)| variable.map_or(0.0, |k| v[k]));
            let (p, q, dp, dq) = (b - a, c - a, db - da, dc - da);
            let inverse = 1.0 / (p * p + q * q + flat).sqrt();
            let along = (p * dp + q * dq) * inverse * inverse;
            add_to_corners(out, corners, [(dp - along * p) * inverse, (dq - along * q) * inverse]);
        });
    }
}
