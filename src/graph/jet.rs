//! Dual numbers with several lanes, of the first and the second order.

use super::dual::{Carrier, Number, tangent};
use super::expansion::{Expansion, expand};
use super::local::{self, specialised};
use super::op::{Op, Scalar, Side};
use wide::f64x2;

/// A value, its derivatives along `2 N` directions, and its second derivatives along `2 M` pairs of
/// them. Lanes come in twos, as every processor's registers hold them: left to itself, the compiler
/// mixes the value in with them, and spends its time shuffling.
#[derive(Clone, Copy)]
pub(crate) struct Jet<const N: usize, const M: usize> {
    slopes: [f64x2; N],
    curvatures: [f64x2; M],
    pub(crate) value: f64,
}

/// A gradient in `2 N` variables.
pub(crate) type Slopes<const N: usize> = Number<Jet<N, 0>>;
/// A Hessian in four variables.
pub(crate) type Triangle = Number<Jet<2, 5>>;
/// Four entries of the Hessian times the fifth direction.
pub(crate) type Product = Number<Jet<3, 2>>;
/// Six entries of the Hessian times the seventh direction.
pub(crate) type WideProduct = Number<Jet<4, 3>>;

/// Like `array::from_fn`, which is not always inlined.
macro_rules! lanes {
    ($count:expr, |$k:ident| $lane:expr) => {{
        let mut lanes = [f64x2::ZERO; $count];
        let mut $k = 0;
        while $k != $count {
            lanes[$k] = $lane;
            $k += 1;
        }
        lanes
    }};
}

#[inline(always)]
fn lane(lanes: &[f64x2], k: usize) -> f64 {
    lanes[k / 2].to_array()[k % 2]
}

impl Jet<1, 0> {
    /// The two variables of a point in the plane. Their seeds are written whole, since a register
    /// that is loaded from two halves must wait for both to reach the cache.
    #[inline(always)]
    pub(crate) fn in_plane([a, b]: [f64; 2]) -> [Self; 2] {
        const SEEDS: [f64x2; 2] = [f64x2::new([1.0, 0.0]), f64x2::new([0.0, 1.0])];
        let seeded = |value, seed| Self { value, slopes: [seed], curvatures: [] };
        [seeded(a, SEEDS[0]), seeded(b, SEEDS[1])]
    }
}

impl<const N: usize, const M: usize> Jet<N, M> {
    #[inline(always)]
    pub(crate) fn slope(&self, direction: usize) -> f64 {
        lane(&self.slopes, direction)
    }

    #[inline(always)]
    pub(crate) fn with_slope(mut self, direction: usize, slope: f64) -> Self {
        let mut two = self.slopes[direction / 2].to_array();
        two[direction % 2] = slope;
        self.slopes[direction / 2] = f64x2::new(two);
        self
    }

    /// Second derivative number `k`.
    #[inline(always)]
    pub(crate) fn curvature(&self, k: usize) -> f64 {
        lane(&self.curvatures, k)
    }

    /// The directions of second derivative number `k`, in an order that needs few shuffles.
    #[inline(always)]
    pub(crate) const fn pair(k: usize) -> (usize, usize) {
        const TRIANGLE: [(usize, usize); 10] =
            [(0, 0), (1, 1), (2, 2), (3, 3), (2, 0), (3, 1), (2, 1), (3, 0), (1, 0), (3, 2)];
        if 2 * M == TRIANGLE.len() { TRIANGLE[k] } else { (k, 2 * M) }
    }

    /// Entries `2 k` and `2 k + 1` of u vᵀ.
    #[inline(always)]
    fn outer(u: &[f64x2; N], v: &[f64x2; N], k: usize) -> f64x2 {
        let [(i, j), (p, q)] = [Self::pair(2 * k), Self::pair(2 * k + 1)];
        f64x2::new([lane(u, i), lane(u, p)]) * f64x2::new([lane(v, j), lane(v, q)])
    }

    /// The same of u vᵀ + v uᵀ.
    #[inline(always)]
    fn crossed(u: &[f64x2; N], v: &[f64x2; N], k: usize) -> f64x2 {
        Self::outer(u, v, k) + Self::outer(v, u, k)
    }

    /// `value`, with `factor` times the derivatives of `a`.
    #[inline(always)]
    fn scaled(value: f64, factor: f64, a: Self) -> Self {
        let slopes = lanes!(N, |k| a.slopes[k] * factor);
        Self { value, slopes, curvatures: lanes!(M, |k| a.curvatures[k] * factor) }
    }

    /// `value`, with a weighted sum of the derivatives of `a` and `b`.
    #[inline(always)]
    fn combined(value: f64, [p, q]: [f64; 2], a: Self, b: Self) -> Self {
        let slopes = lanes!(N, |k| a.slopes[k] * p + b.slopes[k] * q);
        Self { value, slopes, curvatures: lanes!(M, |k| a.curvatures[k] * p + b.curvatures[k] * q) }
    }

    #[inline(always)]
    fn product(a: Self, b: Self) -> Self {
        let linear = Self::combined(a.value * b.value, [b.value, a.value], a, b);
        let curvatures =
            lanes!(M, |k| linear.curvatures[k] + Self::crossed(&a.slopes, &b.slopes, k));
        Self { curvatures, ..linear }
    }

    /// Solves a = quotient · b, which never forms 1 / b², and divides but twice.
    #[inline(always)]
    fn quotient(a: Self, b: Self) -> Self {
        let (value, inverse) = (a.value / b.value, 1.0 / b.value);
        let slopes = lanes!(N, |k| (a.slopes[k] - b.slopes[k] * value) * inverse);
        let curvatures = lanes!(M, |k| {
            let known = b.curvatures[k] * value + Self::crossed(&slopes, &b.slopes, k);
            (a.curvatures[k] - known) * inverse
        });
        Self { value, slopes, curvatures }
    }

    /// An operation in which only `a` varies.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of_one(op: Op, a: Self, b: f64) -> Self {
        if M == 0 || op.is_straight_in(Side::First) {
            let (value, slope) = local::with_slope(op, Side::First, a.value, b, 1.0);
            return Self::scaled(value, slope, a);
        }
        let Expansion { value, slopes: [slope, _], curvatures: [bend, ..] } =
            expand(op, a.value, b, [Some(1.0), None]);
        let (linear, bent) = (Self::scaled(value, slope, a), lanes!(N, |k| a.slopes[k] * bend));
        let curvatures = lanes!(M, |k| linear.curvatures[k] + Self::outer(&bent, &a.slopes, k));
        Self { curvatures, ..linear }
    }

    fn of_two(op: Op, a: Self, b: Self) -> Self {
        if M == 0 {
            let (value, slopes) = local::with_slopes(op, a.value, b.value, [1.0; 2]);
            return Self::combined(value, slopes, a, b);
        }
        let Expansion { value, slopes, curvatures: [aa, ab, bb] } =
            expand(op, a.value, b.value, [Some(1.0); 2]);
        let linear = Self::combined(value, slopes, a, b);
        let u = lanes!(N, |k| a.slopes[k] * aa + b.slopes[k] * ab);
        let v = lanes!(N, |k| a.slopes[k] * ab + b.slopes[k] * bb);
        let curvatures = lanes!(M, |k| {
            linear.curvatures[k] + Self::outer(&u, &a.slopes, k) + Self::outer(&v, &b.slopes, k)
        });
        Self { curvatures, ..linear }
    }
}

/// The value and the two slopes of an operation on two lanes, which follow its rule to the letter.
#[cfg_attr(not(debug_assertions), inline(always))]
fn narrow(op: Op, a: f64, da: f64x2, b: f64, db: f64x2, constant: bool) -> (f64, f64x2) {
    let (value, da, db) = (f64::apply(op, a, b), da.to_array(), db.to_array());
    let first = tangent(op, [a, da[0]], [b, db[0]], value, constant);
    (value, f64x2::new([first, tangent(op, [a, da[1]], [b, db[1]], value, constant)]))
}

/// What is rare and long, compiled once for each kind of jet and not in every user's crate.
pub(crate) trait Compiled {
    fn apart(op: Op, a: &Self, b: &Self) -> Self;
}

macro_rules! compiled {
    ($($jet:ty),*) => {$(
        impl Compiled for $jet {
            #[inline(never)]
            fn apart(op: Op, a: &Self, b: &Self) -> Self {
                Self::of_two(op, *a, *b)
            }
        }
    )*};
}

compiled!(Jet<1, 0>, Jet<2, 0>, Jet<3, 0>, Jet<4, 0>, Jet<5, 0>, Jet<6, 0>);
compiled!(Jet<2, 5>, Jet<3, 2>, Jet<4, 3>);

impl<const N: usize, const M: usize> Carrier for Jet<N, M>
where
    Self: Compiled,
{
    const ORDER: usize = if M == 0 { 1 } else { 2 };

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self { value, slopes: [f64x2::ZERO; N], curvatures: [f64x2::ZERO; M] }
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn carry(op: Op, a: Self, b: Self, constant: bool) -> Self {
        match op {
            Op::Add if constant => Self { value: a.value + b.value, ..a },
            Op::Sub if constant => Self { value: a.value - b.value, ..a },
            Op::Add => Self::combined(a.value + b.value, [1.0, 1.0], a, b),
            Op::Sub => Self::combined(a.value - b.value, [1.0, -1.0], a, b),
            Op::Mul if !constant => Self::product(a, b),
            // What is passed over may have no derivatives at all.
            Op::Keep if a.value > 0.0 => b,
            _ if matches!(op, Op::Min | Op::Max | Op::Keep) || op.is_flat() => {
                let value = local::value(op, a.value, b.value);
                match op {
                    Op::Min | Op::Max => Self { value, ..if value == a.value { a } else { b } },
                    _ => Self::of(value),
                }
            }
            _ if const { N == 1 } => {
                let (a, da, b, db) = (a.value, a.slopes[0], b.value, b.slopes[0]);
                let (value, slopes) = specialised!(
                    narrow(op, a: f64, da: f64x2, b: f64, db: f64x2, constant: bool) -> (f64, f64x2),
                    inlined: Mul Div Neg Square Sqrt Abs, apart: Powi Exp Ln Sin Cos
                );
                Self { slopes: [slopes; N], ..Self::of(value) }
            }
            _ if constant || !op.varies_with(Side::Second) => Self::of_one(op, a, b.value),
            Op::Div => Self::quotient(a, b),
            _ => Self::apart(op, &a, &b),
        }
    }
}
