//! LU factors of a sparse matrix A, with partial pivoting.
//!
//! Whichever rows become pivots, the factors fit in the Cholesky factor of AᵀA (George and Ng 1987).
//! So each panel of that factor is a dense front: the rows that begin in its columns, and those that
//! its children left over.

mod front;
mod rows;

use super::lists::Lists;
use super::supernodal::Analysis;
use rows::Rows;

pub(crate) struct SparseLu {
    analysis: Analysis,
    /// For each panel, the rows of its front, the pivots first.
    rows: Lists,
    /// For each panel, the pivots' whole rows, and then the other rows' multipliers.
    values: Vec<f64>,
}

/// The rows of a front that were no pivots, in the columns below its panel.
struct Leftover {
    panel: usize,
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
        let analysis = Analysis::new(&matrix.column_graph(), &vec![1; matrix.order()])?;
        let (places, count) = (analysis.places(), analysis.panels.len());
        let first_panel = |row: usize| {
            let first = matrix.row(row).map(|(column, _)| places[column]).min();
            (analysis.panel_of[first.unwrap_or(0) as usize], row as u32)
        };
        let firsts: Vec<_> = (0..matrix.order()).map(first_panel).collect();
        let beginning = Lists::from_pairs(count, firsts.into_iter());

        let (mut rows, mut values) = (Lists::new(), Vec::new());
        let mut waiting: Vec<Vec<Leftover>> = (0..count).map(|_| Vec::new()).collect();
        let (mut front, mut own, mut column_of) = (Vec::new(), Vec::new(), vec![0; places.len()]);
        for (number, panel) in analysis.panels.iter().enumerate() {
            let (pivots, width) = (panel.columns.len(), panel.height);
            analysis.rows(number).enumerate().for_each(|(k, place)| column_of[place] = k);
            let children = std::mem::take(&mut waiting[number]);
            own.clear();
            own.extend(beginning.of(number));
            for &Leftover { panel, .. } in &children {
                own.extend(&rows.of(panel)[analysis.panels[panel].columns.len()..]);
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
                let below = analysis.below.of(child.panel);
                for (row, target) in child.values.chunks_exact(below.len()).zip(&mut targets) {
                    below.iter().zip(row).for_each(|(&j, &v)| target[column_of[j as usize]] = v);
                }
            }
            front::eliminate(&mut front, width, pivots, &mut own).then_some(())?;

            let (upper, rest) = front.split_at(pivots * width);
            values.extend_from_slice(upper);
            let mut left = Vec::with_capacity((own.len() - pivots) * (width - pivots));
            for row in rest.chunks_exact(width) {
                values.extend_from_slice(&row[..pivots]);
                left.extend_from_slice(&row[pivots..]);
            }
            if !left.is_empty() {
                let parent = analysis.panel_of[analysis.below.of(number)[0] as usize];
                waiting[parent as usize].push(Leftover { panel: number, values: left });
            }
            rows.push(own.iter().copied());
        }
        Some(Self { analysis, rows, values })
    }

    /// Replaces `x` by the matrix's inverse times it.
    pub(crate) fn solve(&self, x: &mut [f64]) {
        let Self { analysis, rows, values } = self;
        let mut right = x.to_vec();
        right.resize(analysis.order.len(), 0.0);
        let mut at = 0;
        for (number, panel) in analysis.panels.iter().enumerate() {
            let (rows, pivots) = (rows.of(number), panel.columns.len());
            for (i, &row) in rows.iter().enumerate() {
                let known = values[at..][..i.min(pivots)].iter().zip(rows);
                right[row as usize] -= known.map(|(l, &k)| l * right[k as usize]).sum::<f64>();
                at += if i < pivots { panel.height } else { pivots };
            }
        }
        let mut solution = vec![0.0; right.len()];
        for (number, panel) in analysis.panels.iter().enumerate().rev() {
            let (rows, pivots) = (rows.of(number), panel.columns.len());
            at -= pivots * (panel.height + rows.len() - pivots);
            for (i, place) in panel.columns.clone().enumerate().rev() {
                let upper = &values[at + i * panel.height..][..panel.height];
                let known = upper.iter().zip(analysis.rows(number)).skip(i + 1);
                let known: f64 = known.map(|(u, later)| u * solution[later]).sum();
                solution[place] = (right[rows[i] as usize] - known) / upper[i];
            }
        }
        let columns = analysis.order.iter().map(|&column| column as usize).zip(solution);
        columns.for_each(|(j, value)| x.get_mut(j).into_iter().for_each(|x| *x = value));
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
        for (side, full_rows) in [(3, 0), (20, 0), (20, 1), (20, 12), (4, 16)] {
            let left = residual(side * side, &grid(side, full_rows));
            assert!(left < 1e-12, "{left} for {side} and {full_rows}");
        }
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
