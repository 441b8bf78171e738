//! The loops that a kernel's instructions run.

use super::elementary::{MODERATE_ANGLE, sine};
use super::op::{Op, Scalar};
use crate::simd::{self, Formula, formula};
use pulp::Simd;

/// The most lanes that one run of a kernel may have.
pub(crate) const MAX_LANES: usize = 512;

const ZEROS: &[f64] = &[0.0; MAX_LANES];

/// What becomes of an instruction's lanes.
pub(crate) enum Destination<'a> {
    /// They replace the first values of the slice.
    Store(&'a mut [f64]),
    /// They are added to the first values of the slice.
    Add(&'a mut [f64]),
    /// Their sum is added to the value.
    Sum(&'a mut f64),
    /// Lane `k` is added to `values[indices[k] - offset]`.
    Scatter { values: &'a mut [f64], offset: usize, indices: &'a [u32] },
}

/// A scale times up to two vectors.
#[derive(Clone, Copy)]
pub(super) enum Factors<'a> {
    None(f64),
    One(f64, &'a [f64]),
    Two(f64, &'a [f64], &'a [f64]),
}

/// Sends `first + second` to `destination`. `second` has no more vectors than `first`.
#[inline(always)]
pub(super) fn combine(simd: impl Simd, lanes: usize, terms: (Factors, Factors), to: Destination) {
    use Factors::{None, One, Two};
    match terms {
        (None(s), None(t)) => {
            to.receive(simd, lanes, [ZEROS], formula!([s, t] 1, |zero| zero + (s + t)))
        }
        (One(s, a), None(t)) => to.receive(simd, lanes, [a], formula!([s, t] 1, |a| a * s + t)),
        (One(s, a), One(t, c)) => {
            to.receive(simd, lanes, [a, c], formula!([s, t] 2, |a, c| a * s + c * t))
        }
        (Two(s, a, b), None(t)) => {
            to.receive(simd, lanes, [a, b], formula!([s, t] 2, |a, b| a * s * b + t))
        }
        (Two(s, a, b), One(t, c)) => {
            to.receive(simd, lanes, [a, b, c], formula!([s, t] 3, |a, b, c| a * s * b + c * t));
        }
        (Two(s, a, b), Two(t, c, d)) => {
            let both = formula!([s, t] 4, |a, b, c, d| a * s * b + c * t * d);
            to.receive(simd, lanes, [a, b, c, d], both);
        }
        _ => unreachable!("the longer product comes first"),
    }
}

impl Destination<'_> {
    #[inline(always)]
    fn receive<S: Simd, const N: usize>(
        self,
        simd: S,
        lanes: usize,
        mut inputs: [&[f64]; N],
        formula: impl Formula<N>,
    ) {
        for input in &mut inputs {
            *input = &input[..lanes];
        }
        match self {
            Self::Store(out) => {
                simd::write::<S, N, false>(simd, &mut out[..lanes], inputs, formula)
            }
            Self::Add(out) => simd::write::<S, N, true>(simd, &mut out[..lanes], inputs, formula),
            Self::Sum(sum) => *sum += simd::sum(simd, lanes, inputs, formula),
            Self::Scatter { values, offset, indices } => {
                const PIECE: usize = 128;
                let mut parts = [0.0; PIECE];
                for (indices, start) in indices[..lanes].chunks(PIECE).zip((0..).step_by(PIECE)) {
                    let mut rest = inputs;
                    rest.iter_mut().for_each(|input| *input = &input[start..]);
                    simd::write::<S, N, false>(simd, &mut parts[..indices.len()], rest, formula);
                    scatter(values, offset, indices, &mut parts);
                }
            }
        }
    }
}

/// Calls `visit` for each pair, four at a time, which saves most of the loop's own work.
#[inline(always)]
fn unrolled<T>(indices: &[u32], items: &mut [T], mut visit: impl FnMut(usize, &mut T)) {
    let ((fours, rest), items) =
        (indices.as_chunks::<4>(), items[..indices.len()].as_chunks_mut::<4>());
    for (indices, items) in fours.iter().zip(items.0) {
        (0..4).for_each(|k| visit(indices[k] as usize, &mut items[k]));
    }
    rest.iter().zip(items.1).for_each(|(&index, item)| visit(index as usize, item));
}

/// Adds lane `k` to `values[indices[k] - offset]`.
#[inline(never)]
fn scatter(values: &mut [f64], offset: usize, indices: &[u32], lanes: &mut [f64]) {
    match offset {
        0 => unrolled(indices, lanes, |index, lane| values[index] += *lane),
        _ => unrolled(indices, lanes, |index, lane| values[index - offset] += *lane),
    }
}

/// Sets lane `k` to `values[indices[k] - offset]`.
#[inline(never)]
pub(super) fn gather(values: &[f64], offset: usize, indices: &[u32], lanes: &mut [f64]) {
    match offset {
        0 => unrolled(indices, lanes, |index, lane| *lane = values[index]),
        _ => unrolled(indices, lanes, |index, lane| *lane = values[index - offset]),
    }
}

/// Applies `op` to every lane.
#[inline(always)]
pub(super) fn apply(op: Op, a: &[f64], b: &[f64], out: &mut [f64]) {
    // Each arm is the same loop, compiled for one known operation.
    macro_rules! specialised {
        ($($op:ident)*) => {
            match op {
                $(Op::$op => for k in 0..out.len() {
                    out[k] = f64::apply(Op::$op, a[k], b[k]);
                },)*
                Op::Sin | Op::Cos if a.iter().fold(true, |all, x| all & (x.abs() <= MODERATE_ANGLE)) => {
                    for (out, &a) in out.iter_mut().zip(a) {
                        *out = sine(a, u64::from(op == Op::Cos));
                    }
                }
                _ => one_by_one(op, a, b, out),
            }
        };
    }
    specialised!(
        Div Sqrt Min Max Abs Sign Signum Step Gate Keep Order Floor Cosine
        Exp Ln Ln1p Tanh Logistic Softplus Sech2 LnAddExp Share
    );
}

#[inline(never)]
fn one_by_one(op: Op, a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = f64::apply(op, a, b);
    }
}
