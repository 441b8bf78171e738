//! The linear model at a point: Newton's step for any shape, and steps for any rank.

mod balanced;
mod dense;
mod sparse;

pub(crate) use balanced::{MOST_DENSE, column_sizes, is_sparse};

use super::point::Point;
use crate::linalg::vector::{is_finite, power_of_two};
use balanced::Balanced;
use dense::{Dense, Normal};
use sparse::Sparse;

/// With every row and column of size 1, a smaller pivot is rounding.
const SMALLEST_PIVOT: f64 = 16.0 * f64::EPSILON;

/// The factors of a Jacobian of full rank.
#[derive(Debug)]
pub(crate) struct Factors {
    balanced: Balanced,
    form: Form,
}

#[derive(Debug)]
enum Form {
    Dense(Dense),
    Sparse(Box<Sparse>),
}

impl Factors {
    /// `sizes` are the variables' typical sizes. They guide the choice of pivots, and weigh the
    /// equations if there are more than variables.
    pub fn new(point: &Point, sizes: &[f64]) -> Option<Self> {
        Self::holding(point, sizes, &[])
    }

    /// As `new`, for steps that do not move the variables marked in `held`.
    pub fn holding(point: &Point, sizes: &[f64], held: &[bool]) -> Option<Self> {
        let with_rows_of = |sizes: &[f64]| {
            let balanced = Balanced::for_newton(point, sizes, held)?;
            let form = match is_sparse(&point.jacobian.pattern) {
                true => Form::Sparse(Sparse::regular(&balanced, point)?.into()),
                false => Form::Dense(Dense::regular(balanced.matrix(point))?),
            };
            Some(Self { balanced, form })
        };
        // A start near 0 says little about a variable's size, so the columns get a say too.
        let from_columns = || {
            let units = column_sizes(point, &vec![1.0; point.residual.len()]).into_iter();
            with_rows_of(&units.map(|size| power_of_two(size).recip()).collect::<Vec<_>>())
        };
        point.has_slope().then(|| with_rows_of(sizes).or_else(from_columns))?
    }

    /// The d with J d = −residual, unless it overflows. It is the shortest if there are many, and
    /// the one that comes nearest if there is none.
    pub fn step(&self, residual: &[f64]) -> Option<Vec<f64>> {
        let right_side = self.balanced.right_side(residual);
        let solution = match &self.form {
            Form::Dense(factors) => factors.solve(right_side)?,
            Form::Sparse(factors) => factors.solve(right_side),
        };
        Some(self.balanced.step(&solution)).filter(|step| is_finite(step))
    }
}

/// Steps that exist whatever the Jacobian's rank (Marquardt 1963).
pub(crate) struct Regularized<'a> {
    point: &'a Point,
    balanced: Balanced,
    /// For a dense Jacobian.
    normal: Option<Normal>,
}

impl<'a> Regularized<'a> {
    /// For the residual measured in `units`, one an equation.
    pub fn new(point: &'a Point, units: &[f64]) -> Self {
        Self::holding(point, units, &column_sizes(point, units), &[])
    }

    /// As `new`, given the sizes of the Jacobian's `columns` and the variables that are `held`.
    pub fn holding(point: &'a Point, units: &[f64], columns: &[f64], held: &[bool]) -> Self {
        let balanced = Balanced::new(units.to_vec(), columns, held);
        let normal = (!is_sparse(&point.jacobian.pattern))
            .then(|| Normal::new(&balanced.matrix(point), balanced.right_side(&point.residual)));
        Self { point, balanced, normal }
    }

    /// The d with (JᵀJ + shift · I) d = −Jᵀ residual.
    pub fn step(&self, shift: f64) -> Option<Vec<f64>> {
        let Self { point, balanced, normal } = self;
        let solution = match normal {
            Some(normal) => normal.solve(shift)?,
            None => {
                Sparse::shifted(balanced, point, shift)?.solve(balanced.right_side(&point.residual))
            }
        };
        Some(balanced.step(&solution)).filter(|step| is_finite(step))
    }
}
