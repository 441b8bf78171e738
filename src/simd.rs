//! Loops over slices in vector instructions, which are chosen at run time.
//!
//! Nothing is fused or reordered, so a result has the same bits whichever instructions run.

use pulp::{Simd, WithSimd};
use std::ops::{Add, Mul, Sub};

/// Runs `work` compiled for the widest vector instructions that this processor has.
///
/// Only code inlined into `work` gains.
#[inline(always)]
pub(crate) fn vectorized<Work: WithSimd>(work: Work) -> Work::Output {
    pulp::Arch::new().dispatch(work)
}

/// How many partial sums a reduction keeps. It is fixed, so the order of additions is too.
pub(crate) const BLOCK: usize = 16;

/// One float, or a register of them.
pub(crate) trait Lane:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
}

impl Lane for f64 {}
impl<S: Simd> Lane for Wide<S> {}

/// Arithmetic on the entries of `N` slices. Unlike a closure, it serves floats and registers alike.
pub(crate) trait Formula<const N: usize>: Copy {
    fn at<T: Lane>(self, entries: [T; N]) -> T;
}

/// A [`Formula`], written like a closure after the floats that it captures.
macro_rules! formula {
    ([$($captured:ident),*] $n:literal, |$($entry:ident),*| $body:expr) => {{
        #[derive(Clone, Copy)]
        struct Captures { $($captured: f64),* }
        impl $crate::simd::Formula<$n> for Captures {
            #[inline(always)]
            fn at<T: $crate::simd::Lane>(self, [$($entry),*]: [T; $n]) -> T {
                let Self { $($captured),* } = self;
                $body
            }
        }
        Captures { $($captured),* }
    }};
}
pub(crate) use formula;

#[derive(Clone, Copy)]
struct Wide<S: Simd>(S, S::f64s);

macro_rules! operators {
    ($($op:ident $name:ident $wide:ident),*) => {$(
        impl<S: Simd> $op for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self(self.0, self.0.$wide(self.1, other.1))
            }
        }
        impl<S: Simd> $op<f64> for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: f64) -> Self {
                self.$name(Self(self.0, self.0.splat_f64s(other)))
            }
        }
    )*};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s);

/// The formula at entry `k` of each input.
#[inline(always)]
pub(crate) fn entry<const N: usize>(
    inputs: [&[f64]; N],
    k: usize,
    formula: impl Formula<N>,
) -> f64 {
    let mut entries = [0.0; N];
    for i in 0..N {
        entries[i] = inputs[i][k];
    }
    formula.at(entries)
}

/// Sets the whole registers of `out` to the formula, or adds that to them.
#[inline(always)]
fn on_registers<S: Simd, const N: usize, const ADD: bool>(
    simd: S,
    out: &mut [f64],
    inputs: [&[f64]; N],
    formula: impl Formula<N>,
) {
    let out = S::as_mut_simd_f64s(out).0;
    let mut registers = [&[][..]; N];
    for i in 0..N {
        registers[i] = &S::as_simd_f64s(inputs[i]).0[..out.len()];
    }
    for k in 0..out.len() {
        let mut entries = [Wide(simd, out[k]); N];
        for i in 0..N {
            entries[i].1 = registers[i][k];
        }
        let value = formula.at(entries).1;
        out[k] = if ADD { simd.add_f64s(out[k], value) } else { value };
    }
}

/// Sets each entry of `out` to the formula, or adds that to it.
#[inline(always)]
pub(crate) fn write<S: Simd, const N: usize, const ADD: bool>(
    simd: S,
    out: &mut [f64],
    inputs: [&[f64]; N],
    formula: impl Formula<N>,
) {
    on_registers::<S, N, ADD>(simd, out, inputs, formula);
    for k in out.len() - out.len() % S::F64_LANES..out.len() {
        let value = entry(inputs, k, formula);
        out[k] = if ADD { out[k] + value } else { value };
    }
}

/// The formula's sum over the first `length` entries.
#[inline(always)]
pub(crate) fn sum<S: Simd, const N: usize>(
    simd: S,
    length: usize,
    inputs: [&[f64]; N],
    formula: impl Formula<N>,
) -> f64 {
    let (count, mut sum) = (length / BLOCK, 0.0);
    if count > 0 {
        let (mut blocks, mut partial) = ([&[][..]; N], [0.0; BLOCK]);
        for i in 0..N {
            blocks[i] = &inputs[i].as_chunks::<BLOCK>().0[..count];
        }
        #[expect(clippy::needless_range_loop, reason = "it indexes each input's blocks")]
        for block in 0..count {
            let mut entries = inputs;
            for i in 0..N {
                entries[i] = &blocks[i][block];
            }
            on_registers::<S, N, true>(simd, &mut partial, entries, formula);
        }
        sum = total(partial);
    }
    for k in count * BLOCK..length {
        sum += entry(inputs, k, formula);
    }
    sum
}

#[inline(always)]
fn total(partial: [f64; BLOCK]) -> f64 {
    let four = |i: usize| (partial[i] + partial[i + 4]) + (partial[i + 8] + partial[i + 12]);
    (four(0) + four(2)) + (four(1) + four(3))
}

/// Sets each `yᵢ` to the formula of `yᵢ` and `xᵢ`, and returns the new `y · z`, added as by [`sum`].
#[inline(always)]
pub(crate) fn write_and_dot<S: Simd>(
    simd: S,
    y: &mut [f64],
    [x, z]: [&[f64]; 2],
    formula: impl Formula<2>,
) -> f64 {
    let (whole, mut partial) = (y.len() - y.len() % BLOCK, [0.0; BLOCK]);
    let (blocks, rest) = y.as_chunks_mut::<BLOCK>();
    let others = x.as_chunks::<BLOCK>().0.iter().zip(z.as_chunks::<BLOCK>().0);
    for (y, (x, z)) in blocks.iter_mut().zip(others) {
        let mut new = [0.0; BLOCK];
        on_registers::<S, 2, false>(simd, &mut new, [y, x], formula);
        on_registers::<S, 2, true>(simd, &mut partial, [&new, z], formula!([] 2, |a, b| a * b));
        *y = new;
    }
    write_and_dot_singly(total(partial), rest, [&x[whole..], &z[whole..]], formula)
}

/// As [`write_and_dot`], an entry at a time, adding to `sum`.
#[inline(always)]
pub(crate) fn write_and_dot_singly(
    sum: f64,
    y: &mut [f64],
    [x, z]: [&[f64]; 2],
    formula: impl Formula<2>,
) -> f64 {
    y.iter_mut().zip(x).zip(z).fold(sum, |sum, ((y, &x), z)| {
        *y = formula.at([*y, x]);
        sum + *y * z
    })
}
