//! Forms the eliminated groups' factors and the reduced matrix, their Schur complement.
//!
//! Each thread passes over all blocks and adds only to block columns of its own. So every entry is
//! summed in the same order, whatever the number of threads.

use super::groups::{LARGEST, PADDINGS, specialised};
use super::layout::{GONE, Layout};
use super::square;
use crate::linalg::rows::Block;
use crate::linalg::{SparseRows, read_ahead};
use crate::simd::{self, formula, vectorized};
use crate::threads;
use pulp::{Simd, WithSimd};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

/// Factors each eliminated group's part of `JᵀJ + diagonal`. Returns whether all are definite.
pub(super) fn factor_squares(
    layout: &Layout,
    jacobian: &SparseRows,
    diagonal: &[f64],
    mut squares: &mut [f64],
) -> bool {
    /// The groups that a thread takes at a time.
    const SHARE: usize = 2048;
    let count = layout.split.eliminated.len();
    let shares = (0..count).step_by(SHARE).map(|first| first..count.min(first + SHARE));
    let length = |share: &Range<usize>| layout.squares[share.end] - layout.squares[share.start];
    let work: Vec<_> =
        shares.filter_map(|s| Some((squares.split_off_mut(..length(&s))?, s))).collect();
    let is_definite = AtomicBool::new(true);
    threads::for_each(work.into_iter(), &mut Vec::new(), |(squares, share), (): &mut ()| {
        for number in share.clone() {
            layout.split.fetch(jacobian, number);
            let columns = layout.split.groups.columns(layout.split.eliminated[number]);
            let square = &mut squares[length(&(share.start..number))..];
            let (blocks, diagonal) = (layout.split.blocks.of(number), &diagonal[columns.clone()]);
            if !specialised!(columns.len(), |size| {
                factor_square(jacobian, blocks, columns.start, &diagonal[..size], square)
            }) {
                is_definite.store(false, Ordering::Relaxed);
            }
        }
    });
    is_definite.into_inner()
}

#[inline(always)]
fn factor_square(
    jacobian: &SparseRows,
    blocks: &[u32],
    first: usize,
    diagonal: &[f64],
    square: &mut [f64],
) -> bool {
    let size = diagonal.len();
    let square = &mut square[..size * size];
    square.fill(0.0);
    for block in blocks.iter().map(|&block| jacobian.pattern.block(block as usize)) {
        let at = block.place_of(first);
        for row in 0..block.rows.len() {
            let own =
                &jacobian.values[block.values.start + row * block.columns.len() + at..][..size];
            for i in 0..size {
                (0..i + 1).for_each(|j| square[i * size + j] += own[i] * own[j]);
            }
        }
    }
    (0..size).for_each(|i| square[i * size + i] += diagonal[i]);
    square::factor(square, size)
}

/// Fills `reduced` with the Schur complement, less its share of the diagonal.
pub(super) fn reduce(
    layout: &Layout,
    jacobian: &SparseRows,
    squares: &[f64],
    mut reduced: &mut [f64],
) {
    let padding = layout.split.padding;
    let length =
        |share: &Range<usize>| (layout.starts[share.end] - layout.starts[share.start]) * padding;
    let shares = layout.shares(rayon::current_num_threads()).into_iter();
    let work: Vec<_> =
        shares.filter_map(|s| Some((reduced.split_off_mut(..length(&s))?, s))).collect();
    threads::for_each(work.into_iter(), &mut Vec::new(), |(values, owned), (): &mut ()| {
        let run = match PADDINGS.iter().position(|&other| other == padding) {
            Some(0) => Share::<{ PADDINGS[0] }>::run,
            Some(1) => Share::<{ PADDINGS[1] }>::run,
            Some(2) => Share::<{ PADDINGS[2] }>::run,
            Some(3) => Share::<{ PADDINGS[3] }>::run,
            _ => Share::<LARGEST>::run,
        };
        run(layout, jacobian, squares, owned, values);
    });
}

/// The same number of padded arrays for each of some kept groups.
#[derive(Default)]
struct Parts<const P: usize> {
    /// Each one's place and size.
    groups: Vec<(u32, usize)>,
    arrays: Vec<[f64; P]>,
}

/// One thread's block columns.
struct Share<'a, const P: usize> {
    layout: &'a Layout,
    jacobian: &'a SparseRows,
    squares: &'a [f64],
    owned: Range<usize>,
    values: &'a mut [[f64; P]],
    /// The products in hand: two parts, and their block among the values.
    pairs: Vec<(usize, usize, Range<usize>)>,
}

/// `P` values from `first` on. What lies past a group's own reaches only the padding.
#[inline(always)]
fn padded<const P: usize>(values: &[f64], first: usize) -> [f64; P] {
    match values[first..].first_chunk() {
        Some(array) => *array,
        None => std::array::from_fn(|k| values.get(first + k).copied().unwrap_or(0.0)),
    }
}

impl<const P: usize> WithSimd for Share<'_, P> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Self { layout: Layout { split, squares: starts, .. }, jacobian, squares, .. } = self;
        let (mut rows, mut coupling) = (Parts::default(), Parts::default());
        for (number, &group) in split.eliminated.iter().enumerate() {
            let (columns, square) = (split.groups.columns(group), &squares[starts[number]..]);
            coupling.clear();
            split.fetch(jacobian, number);
            for &block in split.blocks.of(number) {
                let block = jacobian.pattern.block(block as usize);
                self.add_block(simd, &block, &mut rows);
                let own = &jacobian.values[block.values.start + block.place_of(columns.start)..];
                specialised!(columns.len(), |size| coupling.add(simd, &block, &rows, own, size));
            }
            specialised!(columns.len(), |size| {
                coupling.divide(simd, square, size);
                self.add_products(simd, &coupling, size, -1.0);
            });
        }
        for &block in split.blocks.of(split.eliminated.len()) {
            self.add_block(simd, &jacobian.pattern.block(block as usize), &mut rows);
        }
    }
}

impl<const P: usize> Share<'_, P> {
    fn run(
        layout: &Layout,
        jacobian: &SparseRows,
        squares: &[f64],
        owned: Range<usize>,
        values: &mut [f64],
    ) {
        values.fill(0.0);
        let (values, pairs) = (values.as_chunks_mut().0, Vec::new());
        vectorized(Share::<P> { layout, jacobian, squares, owned, values, pairs });
    }

    /// Adds a block's own products, and leaves in `rows` its entries for the groups that matter here.
    #[inline(always)]
    fn add_block<S: Simd>(&mut self, simd: S, block: &Block, rows: &mut Parts<P>) {
        let groups = &self.layout.split.groups;
        rows.clear();
        for (group, at) in groups.among(block.columns) {
            let place = self.layout.places[group as usize];
            if place != GONE && place as usize >= self.owned.start {
                rows.groups.push((place, groups.columns(group).len()));
                for row in 0..block.rows.len() {
                    let first = block.values.start + row * block.columns.len() + at;
                    rows.arrays.push(padded(&self.jacobian.values, first));
                }
            }
        }
        specialised!(block.rows.len(), |depth| self.add_products(simd, rows, depth, 1.0));
    }

    /// Adds `sign` times the products of the parts, which have `depth` arrays each, with one another.
    #[inline(always)]
    fn add_products<S: Simd>(&mut self, simd: S, parts: &Parts<P>, depth: usize, sign: f64) {
        let Layout { rows, starts, .. } = self.layout;
        self.pairs.clear();
        for (j, &(column, size)) in parts.groups.iter().enumerate() {
            if column as usize >= self.owned.end {
                continue;
            }
            let rows = rows.of(column as usize);
            let first = starts[column as usize] - starts[self.owned.start];
            for (i, &(row, _)) in parts.groups.iter().enumerate() {
                let Some(at) = find(rows, row) else { continue };
                self.pairs.push((i, j, first + at * size..first + (at + 1) * size));
            }
        }
        for (_, _, block) in self.pairs.iter().filter(|(i, j, _)| i != j) {
            read_ahead(self.values[block.clone()].as_flattened(), |v| v.to_bits());
        }
        for (i, j, block) in &self.pairs {
            let (left, right) =
                (&parts.arrays[i * depth..][..depth], &parts.arrays[j * depth..][..depth]);
            let block = &mut self.values[block.clone()];
            // Three arrays stay in the registers.
            for (left, right) in left.chunks(3).zip(right.chunks(3)) {
                match (left, right) {
                    (&[a], [u]) => add_product(simd, block, [a], [u], sign),
                    (&[a, b], [u, v]) => add_product(simd, block, [a, b], [u, v], sign),
                    (&[a, b, c], [u, v, w]) => add_product(simd, block, [a, b, c], [u, v, w], sign),
                    _ => unreachable!("the parts are equally deep"),
                }
            }
        }
    }
}

/// Adds `sign` times `leftᵀ right` to a block.
#[inline(always)]
fn add_product<S: Simd, const P: usize, const D: usize>(
    simd: S,
    block: &mut [[f64; P]],
    left: [[f64; P]; D],
    right: [&[f64; P]; D],
    sign: f64,
) {
    for (c, target) in (0..P).zip(block) {
        let mut sums = *target;
        for k in 0..D {
            add_multiple(simd, &mut sums, sign * right[k][c], &left[k]);
        }
        *target = sums;
    }
}

/// Where `row` is in a block column. Most columns have a run of rows.
#[inline(always)]
fn find(rows: &[u32], row: u32) -> Option<usize> {
    let guess = row.checked_sub(rows[0])? as usize;
    if rows.get(guess) == Some(&row) { Some(guess) } else { rows.binary_search(&row).ok() }
}

/// `sums += factor · array`.
#[inline(always)]
fn add_multiple<S: Simd, const P: usize>(
    simd: S,
    sums: &mut [f64; P],
    factor: f64,
    array: &[f64; P],
) {
    simd::write::<S, 1, true>(simd, sums, [array], formula!([factor] 1, |entry| entry * factor));
}

impl<const P: usize> Parts<P> {
    #[inline(always)]
    fn clear(&mut self) {
        self.groups.clear();
        self.arrays.clear();
    }

    /// Adds a block's share of `Eᵀ K`. The `size` eliminated columns `E` begin at `own`, and the
    /// kept ones are in `rows`.
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, block: &Block, rows: &Self, own: &[f64], size: usize) {
        let depth = block.rows.len();
        for (part, &group) in rows.groups.iter().enumerate() {
            let known = self.groups.iter().position(|other| other.0 == group.0);
            let slot = known.unwrap_or(self.groups.len());
            if known.is_none() {
                self.groups.push(group);
            }
            for k in 0..size {
                let mut sums = known.map_or([0.0; P], |_| self.arrays[slot * size + k]);
                for (row, entries) in rows.arrays[part * depth..][..depth].iter().enumerate() {
                    add_multiple(simd, &mut sums, own[row * block.columns.len() + k], entries);
                }
                match known {
                    Some(_) => self.arrays[slot * size + k] = sums,
                    None => self.arrays.push(sums),
                }
            }
        }
    }

    /// Multiplies each part by `L⁻¹`, for the factor `L` of an eliminated group of `size` columns.
    #[inline(always)]
    fn divide<S: Simd>(&mut self, simd: S, square: &[f64], size: usize) {
        for arrays in self.arrays.chunks_exact_mut(size) {
            for i in 0..size {
                let (row, mut rest) = (&square[i * size..][..=i], arrays[i]);
                for k in 0..i {
                    add_multiple(simd, &mut rest, -row[k], &arrays[k]);
                }
                arrays[i] = [0.0; P];
                add_multiple(simd, &mut arrays[i], row[i], &rest);
            }
        }
    }
}
