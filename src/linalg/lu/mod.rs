//! LU factors of a sparse matrix A, with partial pivoting.
//!
//! Whichever rows become pivots, the factors fit in the Cholesky factor of AᵀA (George and Ng 1987).
//! So each panel of that factor is a dense front: the rows that begin in its columns, and those that
//! its children left over.

mod front;
mod layout;
mod rows;

use super::lists::Lists;
use super::ordering::places_in;
use super::vector::dot;
use layout::Layout;
use rows::Rows;

pub(crate) struct SparseLu {
    layout: Layout,
    /// Each front's rows, the pivots first.
    rows: Lists,
    /// For each front, the pivots' whole rows, and then the other rows' multipliers.
    values: Vec<f64>,
}

/// The rows of a front that were no pivots, in its later columns.
struct Leftover {
    front: usize,
    values: Vec<f64>,
}

impl std::fmt::Debug for SparseLu {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SparseLu").finish_non_exhaustive()
    }
}

impl SparseLu {
    /// Factors the square matrix of these (row, column, value) entries. `None` if it is singular, or
    /// its factors would take too much memory or time.
    pub(crate) fn new(order: usize, entries: &[(u32, u32, f64)]) -> Option<Self> {
        let matrix = Rows::new(order, entries)?.with_long_rows_cut()?;
        let layout = Layout::of(&matrix)?;
        let (places, count) = (places_in(&layout.order), layout.pivots.len());
        let first_front = |row: usize| {
            let first = matrix.row(row).fold(u32::MAX, |first, (j, _)| first.min(places[j]));
            layout.front_of[first as usize]
        };
        let firsts: Vec<u32> = (0..matrix.order()).map(first_front).collect();
        let beginning = Lists::from_pairs(count, firsts.iter().copied().zip(0..));

        // A front has no more rows than columns, and room that is never written takes no memory.
        let room = (0..count).map(|k| layout.shape(k)).map(|(pivots, width)| 2 * pivots * width);
        let (mut rows, mut values) = (Lists::new(), Vec::with_capacity(room.sum()));
        let mut waiting: Vec<Vec<Leftover>> = (0..count).map(|_| Vec::new()).collect();
        let (mut front, mut own, mut column_of) = (Vec::new(), Vec::new(), vec![0; places.len()]);
        for number in 0..count {
            let ((pivots, width), later) = (layout.shape(number), layout.later.of(number));
            layout.pivots[number].clone().zip(0..).for_each(|(j, k)| column_of[j] = k);
            later.iter().zip(pivots..).for_each(|(&j, k)| column_of[j as usize] = k);
            let children = std::mem::take(&mut waiting[number]);
            own.clear();
            own.extend(beginning.of(number));
            for child in &children {
                own.extend(&rows.of(child.front)[layout.pivots[child.front].len()..]);
            }
            // With fewer rows than pivots, or more than columns, the pattern alone is singular.
            (pivots..=width).contains(&own.len()).then_some(())?;
            front.clear();
            front.resize(own.len() * width, 0.0);
            let mut targets = front.chunks_exact_mut(width);
            for (&row, target) in beginning.of(number).iter().zip(&mut targets) {
                let entries = matrix.row(row as usize);
                entries.for_each(|(j, value)| target[column_of[places[j] as usize]] += value);
            }
            for child in children {
                let columns = layout.later.of(child.front);
                for (row, target) in child.values.chunks_exact(columns.len()).zip(&mut targets) {
                    columns.iter().zip(row).for_each(|(&j, &v)| target[column_of[j as usize]] = v);
                }
            }
            front::eliminate(&mut front, width, pivots, &mut own).then_some(())?;

            let (upper, rest) = front.split_at(pivots * width);
            values.extend_from_slice(upper);
            let mut left = Vec::with_capacity((own.len() - pivots) * later.len());
            for row in rest.chunks_exact(width) {
                values.extend_from_slice(&row[..pivots]);
                left.extend_from_slice(&row[pivots..]);
            }
            if !left.is_empty() {
                let parent = layout.front_of[later[0] as usize] as usize;
                waiting[parent].push(Leftover { front: number, values: left });
            }
            rows.push(own.iter().copied());
        }
        Some(Self { layout, rows, values })
    }

    /// Replaces `x` by the matrix's inverse times it.
    pub(crate) fn solve(&self, x: &mut [f64]) {
        let Self { layout, rows, values } = self;
        let (mut right, mut own, mut at) = (x.to_vec(), Vec::new(), 0);
        right.resize(layout.order.len(), 0.0);
        for front in 0..rows.len() {
            let (pivots, width) = layout.shape(front);
            own.clear();
            for &row in rows.of(front) {
                right[row as usize] -= dot(&own, &values[at..]);
                if own.len() < pivots {
                    own.push(right[row as usize]);
                    at += width - pivots;
                }
                at += pivots;
            }
        }
        let mut solution = vec![0.0; right.len()];
        for (front, columns) in layout.pivots.iter().enumerate().rev() {
            let (rows, (pivots, width)) = (rows.of(front), layout.shape(front));
            at -= pivots * (width + rows.len() - pivots);
            own.clear();
            own.extend(rows[..pivots].iter().map(|&row| right[row as usize]));
            own.extend(layout.later.of(front).iter().map(|&j| solution[j as usize]));
            for (i, upper) in values[at..][..pivots * width].chunks_exact(width).enumerate().rev() {
                own[i] = (own[i] - dot(&upper[i + 1..], &own[i + 1..])) / upper[i];
            }
            solution[columns.clone()].copy_from_slice(&own[..pivots]);
        }
        // The unknowns that join a long row's pieces come after the last of `x`.
        for (&j, value) in layout.order.iter().zip(solution) {
            x.get_mut(j as usize).into_iter().for_each(|x| *x = value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::SparseLu;
    use crate::linalg::vector::scatter;

    /// The largest residual for a right side that is made from a known solution.
    fn residual(order: usize, entries: &[(u32, u32, f64)]) -> f64 {
        let times = |x: &[f64]| {
            let mut product = vec![0.0; order];
            entries.iter().for_each(|&(i, j, v)| product[i as usize] += v * x[j as usize]);
            product
        };
        let right = times(&(0..order).map(|j| scatter(j, 9)).collect::<Vec<_>>());
        let mut x = right.clone();
        SparseLu::new(order, entries).unwrap().solve(&mut x);
        times(&x).iter().zip(&right).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    }

    /// A grid's five-point stencil with random entries and shuffled rows, and some full rows.
    fn grid(side: usize, full_rows: usize) -> Vec<(u32, u32, f64)> {
        let n = side * side;
        let columns = |i: usize| match i < full_rows {
            true => (0..n).collect(),
            false => vec![i, (i + 1) % n, (i + n - 1) % n, (i + side) % n, (i + n - side) % n],
        };
        let places = (0..n).flat_map(|i| columns(i).into_iter().map(move |j| (i * 7 % n, j)));
        places.enumerate().map(|(k, (i, j))| (i as u32, j as u32, scatter(k, 1))).collect()
    }

    #[test]
    fn shuffled_grids_solve_with_and_without_full_rows() {
        for (side, full_rows) in [(3, 0), (5, 0), (20, 0), (20, 1), (20, 12), (4, 16)] {
            let left = residual(side * side, &grid(side, full_rows));
            assert!(left < 1e-12, "{left} for {side} and {full_rows}");
        }
    }

    #[test]
    fn a_band_with_no_diagonal_solves() {
        let places = (0..100_u32).flat_map(|i| [(i, i.wrapping_sub(1)), (i, i + 1)]);
        let entries: Vec<_> = places.filter(|&(_, j)| j < 100).map(|(i, j)| (i, j, 1.0)).collect();
        assert!(residual(100, &entries) < 1e-12);
    }

    #[test]
    fn a_full_row_keeps_the_factors_sparse() {
        let n = 5000;
        let chain = (1..n).flat_map(|i| [(i, i - 1, 1.0), (i, i, -1.0)]);
        let entries: Vec<_> = chain.chain((0..n).map(|j| (0, j, 1.0))).collect();
        assert!(SparseLu::new(n as usize, &entries).unwrap().values.len() < 60 * n as usize);
        assert!(residual(n as usize, &entries) < 1e-10);
    }

    #[test]
    fn singular_matrices_are_refused() {
        let empty_row = [(0, 0, 1.0), (0, 1, 1.0)];
        let empty_column = [(0, 0, 1.0), (1, 0, 1.0)];
        let equal_rows = [(0, 0, 1.0), (0, 1, 2.0), (1, 0, 1.0), (1, 1, 2.0)];
        for entries in [&empty_row[..], &empty_column, &equal_rows] {
            assert!(SparseLu::new(2, entries).is_none());
        }
    }
}
