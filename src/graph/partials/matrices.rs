//! Jacobians and Hessians from a tape of partials, several columns a sweep.

use super::sweep::{View, rows_in, zeros_in};
use super::writer::Bend;
use crate::graph::var::Var;
use crate::simd::vectorized;
use pulp::{Simd, WithSimd};

/// The directions that one sweep carries for a matrix: a cache line of them.
const WIDE: usize = 8;
/// A longer tape is swept along one direction at a time, since wide rows would take gigabytes.
const LONGEST_WIDE: usize = 1 << 22;

/// Work that sweeps the tape once for each `W` directions.
pub(super) trait Sweeps {
    fn run<const W: usize>(self);
}

pub(super) fn run_wide(tape: View, sweeps: impl Sweeps) {
    struct Wide<S>(S);
    impl<T: Sweeps> WithSimd for Wide<T> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) {
            self.0.run::<WIDE>();
        }
    }
    if tape.rows() <= LONGEST_WIDE { vectorized(Wide(sweeps)) } else { sweeps.run::<1>() }
}

/// Sets the variables' rows to the unit directions from `first` on.
#[inline(always)]
fn seed<const W: usize>(variables: &mut [[f64; W]], first: usize) {
    variables.fill([0.0; W]);
    variables[first..].iter_mut().zip(0..W).for_each(|(row, lane)| row[lane] = 1.0);
}

pub(super) struct HessianSweeps<'a, F> {
    pub(super) tape: View<'a>,
    pub(super) bends: &'a [Bend],
    pub(super) memory: &'a mut [Vec<f64>; 2],
    pub(super) set: F,
}

impl<F: FnMut(usize, usize, f64)> Sweeps for HessianSweeps<'_, F> {
    #[inline(always)]
    fn run<const W: usize>(self) {
        let Self { tape, bends, memory: [first, second], mut set } = self;
        let n = tape.variables;
        for column in (0..n).step_by(W) {
            let tangents = rows_in::<W>(first, tape.rows());
            let products = rows_in::<W>(second, tape.rows());
            seed(&mut tangents[..n], column);
            tape.second_order(bends, tangents, products);
            for (i, row) in products[..n].iter().enumerate().skip(column) {
                (column..=i).zip(row).for_each(|(j, &value)| set(i, j, value));
            }
        }
    }
}

pub(super) struct JacobianSweeps<'a> {
    pub(super) tape: View<'a>,
    pub(super) outputs: &'a [Var],
    pub(super) memory: &'a mut Vec<f64>,
    pub(super) jacobian: &'a mut [f64],
}

impl Sweeps for JacobianSweeps<'_> {
    #[inline(always)]
    fn run<const W: usize>(self) {
        let Self { tape, outputs, memory, jacobian } = self;
        let n = tape.variables;
        if outputs.len() < n {
            for (outputs, rows) in outputs.chunks(W).zip(jacobian.chunks_mut(W * n)) {
                let adjoints = zeros_in::<W>(memory, tape.rows());
                for (lane, output) in outputs.iter().enumerate() {
                    if let Some(seeds) = adjoints.get_mut(tape.row(output.tag)) {
                        seeds[lane] = output.slope;
                    }
                }
                tape.backward(adjoints);
                for (lane, row) in rows.chunks_exact_mut(n).enumerate() {
                    row.iter_mut().zip(&*adjoints).for_each(|(d, adjoint)| *d = adjoint[lane]);
                }
            }
            return;
        }
        for column in (0..n).step_by(W) {
            let tangents = rows_in::<W>(memory, tape.rows());
            seed(&mut tangents[..n], column);
            tape.forward(0..tape.entries.len(), tangents);
            for (output, row) in outputs.iter().zip(jacobian.chunks_exact_mut(n)) {
                let slopes = tangents.get(tape.row(output.tag)).unwrap_or(&[0.0; W]);
                row[column..].iter_mut().zip(slopes).for_each(|(d, s)| *d = s * output.slope);
            }
        }
    }
}
