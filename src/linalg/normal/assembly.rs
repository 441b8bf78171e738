//! Forms the eliminated groups' factors and the reduced matrix, their Schur complement.
//!
//! Each thread passes over all blocks and adds only to block columns of its own. So every entry is
//! summed in the same order, whatever the number of threads.

use super::groups::{LARGEST, PADDINGS};
use super::layout::{GONE, Layout};
use super::square;
use crate::linalg::SparseRows;
use crate::simd::vectorized;
use crate::threads;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

/// Calls `$work` with `$size`, as a constant for the sizes of points in the plane and in space.
macro_rules! specialised {
    ($size:expr, $work:expr) => {
        match $size {
            2 => $work(2),
            3 => $work(3),
            size => $work(size),
        }
    };
}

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
            let columns = layout.split.groups.columns(layout.split.eliminated[number]);
            let square = &mut squares[length(&(share.start..number))..];
            let (blocks, diagonal) = (layout.split.blocks.of(number), &diagonal[columns.clone()]);
            let mut work = {
                #[inline(always)]
                |size| factor_square(jacobian, blocks, columns.start, &diagonal[..size], square)
            };
            if !specialised!(columns.len(), work) {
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
            (0..size).for_each(|i| (0..=i).for_each(|j| square[i * size + j] += own[i] * own[j]));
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
    let run = match PADDINGS.iter().position(|&other| other == padding) {
        Some(0) => Share::<{ PADDINGS[0] }>::run,
        Some(1) => Share::<{ PADDINGS[1] }>::run,
        Some(2) => Share::<{ PADDINGS[2] }>::run,
        _ => Share::<LARGEST>::run,
    };
    threads::for_each(work.into_iter(), &mut Vec::new(), |(values, owned), (): &mut ()| {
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
    owned: Range<usize>,
    values: &'a mut [[f64; P]],
}

/// `P` values from `first` on. What lies past a group's own reaches only the padding.
#[inline(always)]
fn padded<const P: usize>(values: &[f64], first: usize) -> [f64; P] {
    match values[first..].first_chunk() {
        Some(array) => *array,
        None => std::array::from_fn(|k| values.get(first + k).copied().unwrap_or(0.0)),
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
        let mut share = Share::<P> { layout, owned, values: values.as_chunks_mut().0 };
        let (mut rows, mut coupling) = (Parts::default(), Parts::default());
        vectorized(
            #[inline(always)]
            move || {
                let split = &layout.split;
                for (number, &group) in split.eliminated.iter().enumerate() {
                    let (columns, square) =
                        (split.groups.columns(group), &squares[layout.squares[number]..]);
                    coupling.groups.clear();
                    coupling.arrays.clear();
                    for &block in split.blocks.of(number) {
                        share.add_block(jacobian, block as usize, &mut rows);
                        let mut work = {
                            #[inline(always)]
                            |size| {
                                coupling.add(
                                    jacobian,
                                    block as usize,
                                    &rows,
                                    (columns.start, size),
                                    square,
                                )
                            }
                        };
                        specialised!(columns.len(), work);
                    }
                    share.add_products(&coupling, columns.len(), -1.0);
                }
                for &block in split.blocks.of(split.eliminated.len()) {
                    share.add_block(jacobian, block as usize, &mut rows);
                }
            },
        );
    }

    /// Adds a block's own products, and leaves in `rows` its entries for the groups that matter here.
    #[inline(always)]
    fn add_block(&mut self, jacobian: &SparseRows, block: usize, rows: &mut Parts<P>) {
        let (block, groups) = (jacobian.pattern.block(block), &self.layout.split.groups);
        rows.groups.clear();
        rows.arrays.clear();
        for (group, at) in groups.among(block.columns) {
            let place = self.layout.places[group as usize];
            if place != GONE && place as usize >= self.owned.start {
                rows.groups.push((place, groups.columns(group).len()));
                for row in 0..block.rows.len() {
                    rows.arrays.push(padded(
                        &jacobian.values,
                        block.values.start + row * block.columns.len() + at,
                    ));
                }
            }
        }
        self.add_products(rows, block.rows.len(), 1.0);
    }

    /// Adds `sign` times the products of the parts, which have `depth` arrays each, with one another.
    #[inline(always)]
    fn add_products(&mut self, parts: &Parts<P>, depth: usize, sign: f64) {
        let mut work = {
            #[inline(always)]
            |depth: usize| {
                let Layout { rows, starts, .. } = self.layout;
                for (j, &(column, size)) in parts.groups.iter().enumerate() {
                    if column as usize >= self.owned.end {
                        continue;
                    }
                    let (rows, right) =
                        (rows.of(column as usize), &parts.arrays[j * depth..][..depth]);
                    let values =
                        &mut self.values[starts[column as usize] - starts[self.owned.start]..];
                    for (i, &(row, _)) in parts.groups.iter().enumerate() {
                        let Some(at) = find(rows, row) else { continue };
                        let left = &parts.arrays[i * depth..][..depth];
                        add_product(&mut values[at * size..][..size], left, right, sign);
                    }
                }
            }
        };
        specialised!(depth, work);
    }
}

/// Where `row` is in a block column. Most columns have a run of rows.
#[inline(always)]
fn find(rows: &[u32], row: u32) -> Option<usize> {
    let guess = row.checked_sub(rows[0])? as usize;
    if rows.get(guess) == Some(&row) { Some(guess) } else { rows.binary_search(&row).ok() }
}

#[inline(always)]
fn add_product<const P: usize>(
    block: &mut [[f64; P]],
    left: &[[f64; P]],
    right: &[[f64; P]],
    sign: f64,
) {
    for (c, column) in block.iter_mut().enumerate().take(P) {
        let mut sums = *column;
        for (left, right) in left.iter().zip(right) {
            let factor = sign * right[c];
            (0..P).for_each(|k| sums[k] += factor * left[k]);
        }
        *column = sums;
    }
}

impl<const P: usize> Parts<P> {
    /// Adds a block's share of `L⁻¹ Eᵀ K`, for an eliminated group's factor `L` and its columns `E`.
    #[inline(always)]
    fn add(
        &mut self,
        jacobian: &SparseRows,
        block: usize,
        rows: &Self,
        (first, size): (usize, usize),
        square: &[f64],
    ) {
        let block = jacobian.pattern.block(block);
        let (depth, at) = (block.rows.len(), block.values.start + block.place_of(first));
        for (part, &group) in rows.groups.iter().enumerate() {
            let known = self.groups.iter().position(|other| other.0 == group.0);
            let slot = known.unwrap_or(self.groups.len());
            if known.is_none() {
                self.groups.push(group);
                (0..size).for_each(|_| self.arrays.push([0.0; P]));
            }
            let sums = &mut self.arrays[slot * size..][..size];
            for (row, entries) in rows.arrays[part * depth..][..depth].iter().enumerate() {
                let mut own = [0.0; LARGEST];
                own[..size]
                    .copy_from_slice(&jacobian.values[at + row * block.columns.len()..][..size]);
                square::solve_lower(square, size, &mut own[..size]);
                for (sums, factor) in sums.iter_mut().zip(own) {
                    (0..P).for_each(|k| sums[k] += factor * entries[k]);
                }
            }
        }
    }
}
