//! Regressions with branches, tables and layers, and a molecule's energy.

use crate::{Case, noise};
use dualmin::{Objective, Real};

/// Huber's regression, written with `if`.
pub struct Huber(Vec<([f64; 4], f64)>);

impl Objective for Huber {
    fn eval<D: Real>(&self, w: &[D]) -> D {
        let loss = |(row, y): &([f64; 4], f64)| {
            let miss = row.iter().zip(w).fold(w[4] - *y, |sum, (&x, &w)| sum + w * x);
            if miss.abs() < 1.0 { miss * miss * 0.5 } else { miss.abs() - 0.5 }
        };
        self.0.iter().map(loss).sum()
    }
}

impl Case for Huber {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let mut noise = noise(9);
        let rows = (0..2000 * scale).map(|_| {
            let row = [(); 4].map(|()| noise());
            (row, row[0] - 2.0 * row[1] + 0.5 * row[3] + 1.0 + noise().powi(3))
        });
        (Self(rows.collect()), vec![0.5, -1.0, 0.2, 0.0, 0.5])
    }
}

/// The height, shift and stretch of a tabulated peak, read by a quadratic B-spline at an index
/// from `.re()`.
pub struct Template {
    table: Vec<f64>,
    seen: Vec<(f64, f64)>,
}

impl Template {
    fn at<D: Real>(&self, p: &[D], t: f64) -> D {
        let place = (p[2] * t + p[1]) * 10.0 + 100.0;
        let k = (place.re() as usize).min(self.table.len() - 3);
        let (u, [a, b, c]) = (place - k as f64, [0, 1, 2].map(|i| self.table[k + i]));
        p[0] * ((u * (0.5 * (a + c) - b) + (b - a)) * u + 0.5 * (a + b))
    }
}

impl Objective for Template {
    fn eval<D: Real>(&self, p: &[D]) -> D {
        self.seen.iter().map(|&(t, y)| (self.at(p, t) - y).powi(2)).sum()
    }
}

impl Case for Template {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let table = (0..200).map(|k| 1.0 / (1.0 + (f64::from(k - 100) / 10.0).powi(2))).collect();
        let (mut noise, mut this, count) = (noise(10), Self { table, seen: vec![] }, 2000 * scale);
        let times = (0..count).map(|k| 8.0 * k as f64 / count as f64 - 4.0);
        this.seen = times.map(|t| (t, this.at(&[2.0, 0.4, 1.3], t) + 0.05 * noise())).collect();
        (this, vec![1.5, 0.0, 1.0])
    }
}

/// A network with four inputs and eight hidden units, and a penalty on its weights.
pub struct Network(Vec<([f64; 4], f64)>);

impl Objective for Network {
    fn eval<D: Real>(&self, w: &[D]) -> D {
        let loss = |(row, y): &([f64; 4], f64)| {
            let unit =
                |w: &[D]| row.iter().zip(w).fold(w[4], |s, (&x, &w)| s + w * x).tanh() * w[5];
            (w.chunks(6).map(unit).sum::<D>() - *y).powi(2)
        };
        self.0.iter().map(loss).sum::<D>() + w.iter().map(|w| w.powi(2)).sum::<D>()
    }
}

impl Case for Network {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let mut noise = noise(11);
        let rows = (0..500 * scale).map(|_| {
            let row = [(); 4].map(|()| noise());
            (row, (row[0] + row[1]).sin() + 0.5 * row[2] * row[3] + 0.1 * noise())
        });
        (Self(rows.collect()), (0..48).map(|_| 0.4 * noise()).collect())
    }
}

/// A chain of atoms, with stretching, bending, twisting and Lennard-Jones terms.
pub struct Molecule;

type Vector<D> = [D; 3];

fn dot<D: Real>(a: Vector<D>, b: Vector<D>) -> D {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross<D: Real>(a: Vector<D>, b: Vector<D>) -> Vector<D> {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn cosine<D: Real>(a: Vector<D>, b: Vector<D>) -> D {
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}

impl Objective for Molecule {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let between = |i: usize, j: usize| {
            [x[3 * j] - x[3 * i], x[3 * j + 1] - x[3 * i + 1], x[3 * j + 2] - x[3 * i + 2]]
        };
        let (atoms, mut energy) = (x.len() / 3, D::from(0.0));
        let bonds: Vec<_> = (1..atoms).map(|i| between(i - 1, i)).collect();
        for &bond in &bonds {
            energy += (dot(bond, bond).sqrt() - 1.53).powi(2) * 300.0;
        }
        for pair in bonds.windows(2) {
            energy += (cosine(pair[0], pair[1]).acos() - 1.15).powi(2) * 60.0;
        }
        for three in bonds.windows(3) {
            let c = cosine(cross(three[0], three[1]), cross(three[1], three[2]));
            energy += (c.powi(3) * 4.0 - c * 2.5 + 1.5) * 1.4;
        }
        for i in 0..atoms {
            for j in i + 4..atoms.min(i + 8) {
                let attraction = (dot(between(i, j), between(i, j)) / 15.0).powi(-3);
                energy += (attraction * attraction - attraction) * 0.4;
            }
        }
        energy
    }
}

impl Case for Molecule {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let mut noise = noise(12);
        let zigzag = (0..8 * scale).flat_map(|k| [1.3 * k as f64, 0.8 * (k % 2) as f64, 0.0]);
        (Self, zigzag.map(|x| x + 0.05 * noise()).collect())
    }
}
