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

/// A row's product with `x`.
#[inline(always)]
fn along(columns: &[u32], row: &[f64], x: &[f64]) -> f64 {
    columns.iter().zip(row).fold(0.0, |sum, (&j, entry)| sum + entry * x[j as usize])
}

/// Adds a multiple of a row to `sums`.
#[inline(always)]
fn spread(columns: &[u32], row: &[f64], factor: f64, sums: &mut [f64]) {
    columns.iter().zip(row).for_each(|(&j, entry)| sums[j as usize] += factor * entry);
}

impl SparseRows {
    /// The blocks in one of `count` parts.
    fn part(&self, part: usize, count: usize) -> Range<usize> {
        let end = |part: usize| self.pattern.block_count() * part / count;
        end(part)..end(part + 1)
    }

    /// Calls `visit` with the number, the columns and the entries of each row of some blocks.
    #[inline(always)]
    fn each_row(&self, blocks: Range<usize>, mut visit: impl FnMut(usize, &[u32], &[f64])) {
        for Block { rows, columns, values } in blocks.map(|block| self.pattern.block(block)) {
            let mut entries = &self.values[values];
            for row in rows {
                let own;
                (own, entries) = entries.split_at(columns.len());
                visit(row, columns, own);
            }
        }
    }

    /// Fills `sums` with what `add` adds to them for each row.
    #[inline(always)]
    fn sum_rows(&self, sums: &mut [f64], add: impl Fn(usize, &[u32], &[f64], &mut [f64]) + Sync) {
        let count =
            threads::part_count(self.values.len(), PART_ENTRIES.max(ENTRIES_PER_SUM * sums.len()));
        sums.fill(0.0);
        threads::add_parts(count, sums, &mut Vec::new(), |part, sums, (): &mut ()| {
            self.each_row(self.part(part, count), |row, columns, entries| {
                add(row, columns, entries, sums)
            });
        });
    }

    /// Fills `product` with `J x`.
    pub(crate) fn multiply(&self, x: &[f64], mut product: &mut [f64]) {
        let mut work = Vec::new();
        let count = threads::part_count(self.values.len(), PART_ENTRIES);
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
                self.each_row(blocks, |row, columns, entries| {
                    own[row - first] = along(columns, entries, x)
                });
            },
        );
    }

    /// Fills `product` with `Jᵀ y`.
    pub(crate) fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
        self.sum_rows(product, |row, columns, entries, sums| {
            spread(columns, entries, y[row], sums)
        });
    }

    /// Fills `product` with `JᵀJ x`, for the rows of at most `widest` columns.
    pub(crate) fn multiply_normal(&self, widest: usize, x: &[f64], product: &mut [f64]) {
        self.sum_rows(product, |_, columns, entries, sums| {
            if columns.len() <= widest {
                spread(columns, entries, along(columns, entries, x), sums);
            }
        });
    }

    /// Fills `sums` with each column's product with `y`, and with itself.
    pub(crate) fn column_products(&self, y: &[f64], sums: &mut [[f64; 2]]) {
        self.sum_rows(sums.as_flattened_mut(), |row, columns, entries, sums| {
            let (sums, factor) = (sums.as_chunks_mut::<2>().0, y[row]);
            for (&j, &entry) in columns.iter().zip(entries) {
                let [slope, square] = sums[j as usize];
                sums[j as usize] = [slope + entry * factor, square + entry * entry];
            }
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
