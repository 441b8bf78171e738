//! The loops that a kernel's instructions run, written so that the compiler vectorises them.

use super::elementary::{MODERATE_ANGLE, sine};
use super::op::{Op, Scalar};
use crate::simd::{BLOCK, total};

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
pub(super) fn combine(lanes: usize, first: Factors, second: Factors, destination: Destination) {
    use Factors::{None, One, Two};
    match (first, second) {
        (None(s), None(t)) => send(lanes, [], destination, |[]| s + t),
        (One(s, a), None(t)) => send(lanes, [a], destination, |[a]| s * a + t),
        (One(s, a), One(t, c)) => send(lanes, [a, c], destination, |[a, c]| s * a + t * c),
        (Two(s, a, b), None(t)) => send(lanes, [a, b], destination, |[a, b]| s * a * b + t),
        (Two(s, a, b), One(t, c)) => {
            send(lanes, [a, b, c], destination, |[a, b, c]| s * a * b + t * c);
        }
        (Two(s, a, b), Two(t, c, d)) => {
            send(lanes, [a, b, c, d], destination, |[a, b, c, d]| s * a * b + t * c * d);
        }
        _ => unreachable!("the longer product comes first"),
    }
}

#[inline(always)]
fn send<const N: usize>(
    lanes: usize,
    mut inputs: [&[f64]; N],
    destination: Destination,
    formula: impl Fn([f64; N]) -> f64,
) {
    for input in &mut inputs {
        *input = &input[..lanes];
    }
    match destination {
        Destination::Store(out) => update(&mut out[..lanes], inputs, |_, x| formula(x)),
        Destination::Add(out) => update(&mut out[..lanes], inputs, |old, x| old + formula(x)),
        Destination::Sum(sum) => *sum += reduce(lanes, inputs, formula),
        Destination::Scatter { values, offset, indices } => {
            for (k, &index) in indices[..lanes].iter().enumerate() {
                values[index as usize - offset] += formula(lane(inputs, k));
            }
        }
    }
}

#[inline(always)]
fn lane<const N: usize>(inputs: [&[f64]; N], k: usize) -> [f64; N] {
    let mut values = [0.0; N];
    for i in 0..N {
        values[i] = inputs[i][k];
    }
    values
}

/// The first `WIDTH` lanes' results, with the inputs moved past them.
#[inline(always)]
fn next_block<const N: usize, const WIDTH: usize>(
    inputs: &mut [&[f64]; N],
    mut block: [f64; WIDTH],
    formula: impl Fn(f64, [f64; N]) -> f64,
) -> [f64; WIDTH] {
    let mut heads = *inputs;
    for i in 0..N {
        (heads[i], inputs[i]) = inputs[i].split_at(WIDTH);
    }
    for (k, value) in block.iter_mut().enumerate() {
        *value = formula(*value, lane(heads, k));
    }
    block
}

#[inline(always)]
fn update<const N: usize>(
    mut out: &mut [f64],
    mut inputs: [&[f64]; N],
    formula: impl Fn(f64, [f64; N]) -> f64,
) {
    while out.len() >= 8 {
        let block;
        (block, out) = out.split_first_chunk_mut::<8>().expect("the length was checked");
        *block = next_block(&mut inputs, *block, &formula);
    }
    for (k, value) in out.iter_mut().enumerate() {
        *value = formula(*value, lane(inputs, k));
    }
}

#[inline(always)]
fn reduce<const N: usize>(
    mut lanes: usize,
    mut inputs: [&[f64]; N],
    formula: impl Fn([f64; N]) -> f64,
) -> f64 {
    let mut sum = 0.0;
    if lanes >= BLOCK {
        let mut partial = [0.0; BLOCK];
        while lanes >= BLOCK {
            partial = next_block(&mut inputs, partial, |sum, x| sum + formula(x));
            lanes -= BLOCK;
        }
        sum = total(partial);
    }
    for k in 0..lanes {
        sum += formula(lane(inputs, k));
    }
    sum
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
    specialised!(Div Sqrt Min Max Abs Sign Step Gate Order Exp Ln Ln1p Tanh Logistic Softplus Sech2);
}

#[inline(never)]
fn one_by_one(op: Op, a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = f64::apply(op, a, b);
    }
}
