//! The sum of a model over rows of data, with its derivatives, from the kernels that a fit runs.

use super::compiled::{Compiled, Kernels};
use crate::error::Result;
use crate::graph::Tape;
use crate::linalg::vector::{add_scaled, dot};
use crate::solver::squares::Residuals;
use crate::threads;
use std::ops::Range;

const BLOCK_ROWS: usize = <Compiled as Residuals>::BLOCK_ROWS;
const ONES: [f64; BLOCK_ROWS] = [1.0; BLOCK_ROWS];
/// The rows are cut by their number alone and added in order, so the bits do not depend on the threads.
const MOST_SEGMENTS: usize = 32;
const LEAST_SEGMENT_ROWS: usize = 8192;

type Add<'j> =
    &'j (dyn Fn(&mut Compiled, Range<usize>, &mut [f64], &mut [f64]) -> Result<()> + Sync);

pub(crate) struct RowSum<'a> {
    kernels: Kernels,
    columns: Vec<&'a [f64]>,
}

impl<'a> RowSum<'a> {
    /// The variables of `term` are the `n` parameters and then a row of the `columns`.
    pub(crate) fn new(term: &Tape, n: usize, columns: &[&'a [f64]]) -> Self {
        Self { kernels: Kernels::compile(term, n), columns: columns.to_vec() }
    }

    pub(crate) fn value(&self, x: &[f64]) -> Result<f64> {
        Ok(self.sums(1, 1, &|rows, range, block, sums| {
            rows.values(x, range, block)?;
            add_columns(block, sums);
            Ok(())
        })?[0])
    }

    /// The gradient, and then the value.
    pub(crate) fn gradient(&self, x: &[f64]) -> Result<Vec<f64>> {
        self.sums(x.len() + 1, x.len() + 1, &|rows, range, block, sums| {
            rows.jacobian(x, range, block)?;
            add_columns(block, sums);
            Ok(())
        })
    }

    /// A square of which the lower triangle is filled, row after row.
    pub(crate) fn hessian(&self, x: &[f64]) -> Result<Vec<f64>> {
        self.sums(x.len() * x.len(), 0, &|rows, range, _, sums| {
            rows.add_hessians(x, range.clone(), &ONES[..range.len()], sums)
        })
    }

    /// The `count` sums that `add` makes of each block of rows, with room for `width` columns.
    fn sums(&self, count: usize, width: usize, add: Add) -> Result<Vec<f64>> {
        let rows = self.columns[0].len();
        let length = rows.div_ceil(MOST_SEGMENTS).max(LEAST_SEGMENT_ROWS);
        let mut parts: Vec<_> = (0..rows.div_ceil(length)).map(|_| Ok(Vec::new())).collect();
        threads::for_each(
            parts.iter_mut().enumerate(),
            &mut Vec::new(),
            |(k, part), (): &mut ()| {
                let mut compiled = Compiled::new(&self.kernels, &self.columns);
                let (mut block, mut sums) = (vec![0.0; width * BLOCK_ROWS], vec![0.0; count]);
                let end = rows.min((k + 1) * length);
                let added = (k * length..end).step_by(BLOCK_ROWS).try_for_each(|first| {
                    let range = first..end.min(first + BLOCK_ROWS);
                    add(&mut compiled, range.clone(), &mut block[..width * range.len()], &mut sums)
                });
                *part = added.map(|()| sums);
            },
        );
        parts.into_iter().try_fold(vec![0.0; count], |mut total, part| {
            add_scaled(&mut total, 1.0, &part?);
            Ok(total)
        })
    }
}

fn add_columns(block: &[f64], sums: &mut [f64]) {
    let rows = block.len() / sums.len();
    for (sum, column) in sums.iter_mut().zip(block.chunks_exact(rows)) {
        *sum += dot(column, &ONES[..rows]);
    }
}
