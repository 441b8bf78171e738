//! Products with a matrix of sparse rows, on all threads.
//!
//! The rows are cut into parts by the matrix's size alone, so the bits do not depend on the threads.

use super::rows::{Block, SparseRows};
use crate::threads;
use std::ops::Range;

/// Fewer entries than this are not worth waking a thread for.
const PART_ENTRIES: usize = 60_000;
/// A part that adds to sums of its own has at least so many entries for each, to outweigh them.
const ENTRIES_PER_SUM: usize = 6;
/// The blocks that are fetched at a time. So many of the usual sizes fit the first-level cache.
const FETCHED: usize = 64;

/// Some rows' products with `x`.
#[inline(always)]
fn along<const R: usize>(columns: &[u32], rows: [&[f64]; R], x: &[f64]) -> [f64; R] {
    let mut sums = [0.0; R];
    for (k, &j) in columns.iter().enumerate() {
        for (sum, row) in sums.iter_mut().zip(rows) {
            *sum += row[k] * x[j as usize];
        }
    }
    sums
}

/// Entry `k` of a sum of multiples of some rows.
#[inline(always)]
fn combined<const R: usize>(rows: [&[f64]; R], factors: [f64; R], k: usize) -> f64 {
    let mut sum = factors[0] * rows[0][k];
    for r in 1..R {
        sum += factors[r] * rows[r][k];
    }
    sum
}

/// Adds multiples of some rows to `sums`.
#[inline(always)]
fn spread<const R: usize>(columns: &[u32], rows: [&[f64]; R], factors: [f64; R], sums: &mut [f64]) {
    for (k, &j) in columns.iter().enumerate() {
        sums[j as usize] += combined(rows, factors, k);
    }
}

/// The first `R` rows of `entries`.
#[inline(always)]
fn rows_of<const R: usize>(entries: &[f64], width: usize) -> [&[f64]; R] {
    std::array::from_fn(|r| &entries[r * width..][..width])
}

/// The entries of `y` for as many rows, from the `first` on.
#[inline(always)]
fn beside<const R: usize>(_: [&[f64]; R], y: &[f64], first: usize) -> [f64; R] {
    std::array::from_fn(|r| y[first + r])
}

/// Evaluates `$work` for the rows of some blocks, up to three at a time, with the first one's
/// number, their columns and an array of them. Reaching a column costs more than its arithmetic.
macro_rules! for_rows {
    ($matrix:expr, $blocks:expr, |$first:ident, $columns:ident, $rows:ident| $work:expr) => {
        for number in $blocks.clone() {
            if number % FETCHED == 0 {
                $matrix.fetch_run(number..$blocks.end.min(number + FETCHED));
            }
            let Block { rows: mut left, columns: $columns, values } = $matrix.pattern.block(number);
            let (mut entries, width) = (&$matrix.values[values], $columns.len());
            while !left.is_empty() {
                let ($first, count) = (left.start, left.len().min(3));
                match count {
                    1 => for_rows!(@ $rows = rows_of::<1>(entries, width), $work),
                    2 => for_rows!(@ $rows = rows_of::<2>(entries, width), $work),
                    _ => for_rows!(@ $rows = rows_of::<3>(entries, width), $work),
                }
                (left.start, entries) = (left.start + count, &entries[count * width..]);
            }
        }
    };
    (@ $rows:ident = $value:expr, $work:expr) => {{
        let $rows = $value;
        $work
    }};
}

impl SparseRows {
    /// Into how many parts to cut a pass that adds to so many `sums`.
    pub(super) fn part_count(&self, sums: usize) -> usize {
        threads::part_count(self.values.len(), PART_ENTRIES.max(ENTRIES_PER_SUM * sums))
    }

    /// The blocks in one of `count` parts.
    fn part(&self, part: usize, count: usize) -> Range<usize> {
        let end = |part: usize| self.pattern.block_count() * part / count;
        end(part)..end(part + 1)
    }

    /// Fills `sums` with what `add` adds to them for each part's blocks.
    fn sum_parts(&self, sums: &mut [f64], add: impl Fn(Range<usize>, &mut [f64]) + Sync) {
        let count = self.part_count(sums.len());
        sums.fill(0.0);
        threads::add_parts(count, sums, &mut Vec::new(), |part, sums, (): &mut ()| {
            add(self.part(part, count), sums);
        });
    }

    /// Fills `product` with `J x`.
    pub(crate) fn multiply(&self, x: &[f64], mut product: &mut [f64]) {
        let mut work = Vec::new();
        let count = self.part_count(0);
        for blocks in
            (0..count).map(|part| self.part(part, count)).filter(|blocks| !blocks.is_empty())
        {
            let first = self.pattern.block(blocks.start).rows.start;
            let own;
            (own, product) =
                product.split_at_mut(self.pattern.block(blocks.end - 1).rows.end - first);
            work.push((blocks, first, own));
        }
        threads::for_each(
            work.into_iter(),
            &mut Vec::new(),
            |(blocks, first, own), (): &mut ()| {
                for_rows!(self, blocks, |row, columns, rows| {
                    own[row - first..][..rows.len()].copy_from_slice(&along(columns, rows, x))
                });
            },
        );
    }

    /// Fills `product` with `Jᵀ y`.
    pub(crate) fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
        self.sum_parts(product, |blocks, sums| {
            for_rows!(self, blocks, |row, columns, rows| {
                spread(columns, rows, beside(rows, y, row), sums)
            });
        });
    }

    /// Fills `product` with `JᵀJ x`.
    pub(crate) fn multiply_normal(&self, x: &[f64], product: &mut [f64]) {
        self.sum_parts(product, |blocks, sums| {
            for_rows!(self, blocks, |_row, columns, rows| {
                spread(columns, rows, along(columns, rows, x), sums)
            });
        });
    }

    /// Fills `sums` with each column's product with `y`, and with itself.
    pub(crate) fn column_products(&self, y: &[f64], sums: &mut [[f64; 2]]) {
        self.sum_parts(sums.as_flattened_mut(), |blocks, sums| {
            let sums = sums.as_chunks_mut::<2>().0;
            for_rows!(self, blocks, |row, columns, rows| {
                let factors = beside(rows, y, row);
                for (k, &j) in columns.iter().enumerate() {
                    let ([slope, square], own) = (sums[j as usize], rows.map(|row| row[k]));
                    sums[j as usize] =
                        [slope + combined(rows, factors, k), square + combined(rows, own, k)];
                }
            });
        });
    }

    /// Multiplies each row by its factor. A factor of 0 clears the row, whatever it held.
    pub(crate) fn scale_rows(&mut self, factors: &[f64]) {
        for Block { rows, columns, values } in self.pattern.blocks() {
            let entries = self.values[values].chunks_exact_mut(columns.len().max(1));
            for (entries, &factor) in entries.zip(&factors[rows]) {
                match factor {
                    0.0 => entries.fill(0.0),
                    1.0 => {}
                    _ => entries.iter_mut().for_each(|entry| *entry *= factor),
                }
            }
        }
    }
}
