//! Problems whose terms join neighbouring variables.

use super::{Problem, uniform};
use dualmin::{Objective, Real};

#[inline(always)]
fn valley<D: Real>(a: D, b: D) -> D {
    (b - a * a).powi(2) * 100.0 + (a - 1.0).powi(2)
}

/// The valley's value, and its slopes in `a` and `b`.
#[inline(always)]
fn valley_slopes(a: f64, b: f64) -> [f64; 3] {
    let (across, along) = (b - a * a, a - 1.0);
    [100.0 * across * across + along * along, 2.0 * along - 400.0 * a * across, 200.0 * across]
}

/// The valley's second derivatives in (a, a), (a, b) and (b, b).
#[inline(always)]
fn valley_curvatures(a: f64, b: f64) -> [f64; 3] {
    [1200.0 * a * a - 400.0 * b + 2.0, -400.0 * a, 200.0]
}

/// Σ 100(xᵢ₊₁ − xᵢ²)² + (xᵢ − 1)².
pub struct Rosenbrock(usize);

impl Objective for Rosenbrock {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        x.windows(2).map(|pair| valley(pair[0], pair[1])).sum()
    }
}

impl Problem for Rosenbrock {
    const HAS_MATRIX: bool = true;

    fn new(size: usize) -> Self {
        Self(size)
    }

    // From the usual start, methods end in different local minima once n is over 3.
    fn start(&self) -> Vec<f64> {
        if self.0 == 2 { vec![-1.2, 1.0] } else { vec![0.0; self.0] }
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let (mut value, mut carried) = (0.0, 0.0);
        for (pair, g) in x.windows(2).zip(&mut *g) {
            let [term, da, db] = valley_slopes(pair[0], pair[1]);
            (value, *g, carried) = (value + term, carried + da, db);
        }
        g[x.len() - 1] = carried;
        value
    }

    fn product(&self, x: &[f64], v: &[f64], out: &mut [f64]) {
        let mut carried = 0.0;
        for ((pair, v), out) in x.windows(2).zip(v.windows(2)).zip(&mut *out) {
            let [aa, ab, bb] = valley_curvatures(pair[0], pair[1]);
            (*out, carried) = (carried + aa * v[0] + ab * v[1], ab * v[0] + bb * v[1]);
        }
        out[x.len() - 1] = carried;
    }

    fn hessian(&self, x: &[f64], h: &mut [f64]) {
        let n = x.len();
        for (i, pair) in x.windows(2).enumerate() {
            let ([aa, ab, bb], at) = (valley_curvatures(pair[0], pair[1]), i * (n + 1));
            h[at] += aa;
            (h[at + 1], h[at + n], h[at + n + 1]) = (ab, ab, bb);
        }
    }
}

/// Rosenbrock's valley in each of n/2 separate pairs, each from a start of its own.
pub struct RosenbrockPairs(usize);

impl Objective for RosenbrockPairs {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        x.chunks_exact(2).map(|pair| valley(pair[0], pair[1])).sum()
    }
}

impl Problem for RosenbrockPairs {
    fn new(size: usize) -> Self {
        Self(size)
    }

    fn start(&self) -> Vec<f64> {
        let mut random = uniform(1);
        (0..self.0 / 2).flat_map(|_| [-1.2 + 0.01 * random(), 1.0]).collect()
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let mut value = 0.0;
        for (pair, g) in x.chunks_exact(2).zip(g.chunks_exact_mut(2)) {
            let [term, da, db] = valley_slopes(pair[0], pair[1]);
            (value, g[0], g[1]) = (value + term, da, db);
        }
        value
    }

    fn product(&self, x: &[f64], v: &[f64], out: &mut [f64]) {
        for ((pair, v), out) in
            x.chunks_exact(2).zip(v.chunks_exact(2)).zip(out.chunks_exact_mut(2))
        {
            let [aa, ab, bb] = valley_curvatures(pair[0], pair[1]);
            (out[0], out[1]) = (aa * v[0] + ab * v[1], ab * v[0] + bb * v[1]);
        }
    }
}

/// Broyden's tridiagonal system as Σ rᵢ², where rᵢ = (3 − 2xᵢ)xᵢ − xᵢ₋₁ − 2xᵢ₊₁ + 1. It is well
/// conditioned at any size.
pub struct Broyden(usize);

impl Broyden {
    /// Calls `visit` with each entry's index and neighbourhood, which is 0 beyond the ends.
    #[inline(always)]
    fn each<D: Real>(x: &[D], mut visit: impl FnMut(usize, [D; 3])) {
        let (n, zero) = (x.len(), D::from(0.0));
        visit(0, [zero, x[0], x[1]]);
        x.windows(3).enumerate().for_each(|(i, near)| visit(i + 1, [near[0], near[1], near[2]]));
        visit(n - 1, [x[n - 2], x[n - 1], zero]);
    }

    #[inline(always)]
    fn residual<D: Real>([left, x, right]: [D; 3]) -> D {
        (x * -2.0 + 3.0) * x - left - right * 2.0 + 1.0
    }

    /// Sets `out` to Σ wᵢ∇rᵢ + eᵢuᵢ, where `weights` gives (wᵢ, eᵢ) and uᵢ is the unit vector.
    #[inline(always)]
    fn spread(x: &[f64], out: &mut [f64], mut weights: impl FnMut(usize, [f64; 3]) -> (f64, f64)) {
        let (mut previous, mut pending) = (0.0, 0.0);
        Self::each(x, |i, near| {
            let (weight, extra) = weights(i, near);
            out[i.saturating_sub(1)] = pending - weight;
            (pending, previous) = (weight * (3.0 - 4.0 * near[1]) + extra - 2.0 * previous, weight);
        });
        out[x.len() - 1] = pending;
    }
}

impl Objective for Broyden {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let mut sum = D::from(0.0);
        Self::each(x, |_, near| sum += Self::residual(near).powi(2));
        sum
    }
}

impl Problem for Broyden {
    fn new(size: usize) -> Self {
        Self(size)
    }

    fn start(&self) -> Vec<f64> {
        let mut random = uniform(6);
        (0..self.0).map(|_| -0.6 - 0.3 * random()).collect()
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let mut value = 0.0;
        Self::spread(x, g, |_, near| {
            let residual = Self::residual(near);
            value += residual * residual;
            (2.0 * residual, 0.0)
        });
        value
    }

    fn product(&self, x: &[f64], v: &[f64], out: &mut [f64]) {
        let at = |i: usize| v.get(i).copied().unwrap_or(0.0);
        Self::spread(x, out, |i, near| {
            let change = (3.0 - 4.0 * near[1]) * v[i] - at(i.wrapping_sub(1)) - 2.0 * at(i + 1);
            (2.0 * change, -8.0 * Self::residual(near) * v[i])
        });
    }
}
