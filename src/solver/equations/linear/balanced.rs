//! Units that make a Jacobian's rows and columns alike.

use crate::linalg::RowPattern;
use crate::linalg::vector::power_of_two;
use crate::solver::equations::point::Point;
use nalgebra::DMatrix;

/// The most variables whose factors may be dense.
pub(crate) const MOST_DENSE: usize = 4000;

/// Whether a Jacobian of this pattern is factored as a sparse matrix.
pub(crate) fn is_sparse(pattern: &RowPattern) -> bool {
    /// With a larger share of the entries, sparse factors fill in and are the slower.
    const SPARSE_SHARE: usize = 10;
    let (equations, variables) = pattern.shape();
    variables > MOST_DENSE || pattern.entries() * SPARSE_SHARE < equations * variables
}

/// The largest magnitude in each column, with the equations in these `units`.
pub(crate) fn column_sizes(point: &Point, units: &[f64]) -> Vec<f64> {
    let mut sizes = vec![0.0_f64; point.x.len()];
    point.entries().for_each(|(i, j, slope)| sizes[j] = sizes[j].max((slope / units[i]).abs()));
    sizes
}

/// What each row and each column is divided by, and which columns take part.
#[derive(Debug)]
pub(super) struct Balanced {
    row_units: Vec<f64>,
    /// For each variable that is not held, its place among the others and its column's unit.
    columns: Vec<Option<(usize, f64)>>,
    width: usize,
}

impl Balanced {
    pub(super) fn new(row_units: Vec<f64>, column_sizes: &[f64], held: &[bool]) -> Self {
        let mut width = 0;
        let column = |(j, &size): (usize, &f64)| {
            (held.get(j) != Some(&true)).then(|| {
                width += 1;
                (width - 1, power_of_two(size))
            })
        };
        Self { row_units, columns: column_sizes.iter().enumerate().map(column).collect(), width }
    }

    /// For variables of these `sizes`, unless all are held.
    pub(super) fn for_newton(point: &Point, sizes: &[f64], held: &[bool]) -> Option<Self> {
        let free = sizes.len() - held.iter().filter(|&&held| held).count();
        // The columns' units would decide which of many steps is the shortest.
        let is_wide = point.residual.len() < free;
        let ones = vec![1.0; if is_wide { sizes.len() } else { 0 }];
        let rows = point.sensitivity(if is_wide { &ones } else { sizes });
        let rows: Vec<_> = rows.into_iter().map(power_of_two).collect();
        let columns = if is_wide { ones } else { column_sizes(point, &rows) };
        (free > 0).then(|| Self::new(rows, &columns, held))
    }

    /// The numbers of rows and of columns.
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.row_units.len(), self.width)
    }

    /// The balanced matrix's entries other than 0, row after row.
    pub(super) fn entries(&self, point: &Point) -> impl Iterator<Item = (usize, usize, f64)> {
        point.entries().filter_map(|(i, j, slope)| {
            self.columns[j].map(|(place, unit)| (i, place, slope / self.row_units[i] / unit))
        })
    }

    pub(super) fn matrix(&self, point: &Point) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.row_units.len(), self.width);
        self.entries(point).for_each(|(i, j, entry)| matrix[(i, j)] = entry);
        matrix
    }

    pub(super) fn right_side(&self, residual: &[f64]) -> Vec<f64> {
        residual.iter().zip(&self.row_units).map(|(r, unit)| -r / unit).collect()
    }

    pub(super) fn step(&self, solution: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|c| c.map_or(0.0, |(place, unit)| solution[place] / unit)).collect()
    }
}
