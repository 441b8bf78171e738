//! [`Autodiff`] on the vectors and matrices of nalgebra and ndarray.

use super::{Autodiff, Matrix};
use crate::objective::{Objective, VectorFunction};
use argmin::core::{CostFunction, Error, Gradient, Hessian, Jacobian, Operator};
use nalgebra::allocator::Allocator;
use nalgebra::{DVector, DefaultAllocator, Dim, Dyn, OMatrix, OVector, U1};
use std::fmt;
use std::marker::PhantomData;

/// An [`Autodiff`] whose parameter has the type `P`: see [`Autodiff::over`].
pub struct AutodiffOver<F, P>(Autodiff<F>, PhantomData<fn(P) -> P>);

impl<F> Autodiff<F> {
    /// The same problem with another type of parameter, which the gradient has too.
    ///
    /// | `P` | Hessian | values | Jacobian |
    /// |---|---|---|---|
    /// | `DVector<f64>` | `DMatrix` | `DVector` | `DMatrix` |
    /// | `SVector<f64, N>` | `SMatrix` | `DVector` | `OMatrix<f64, Dyn, Const<N>>` |
    /// | `Array1<f64>` | `Array2` | `Array1` | `Array2` |
    ///
    /// The first two are nalgebra 0.34's. The last is ndarray 0.16's or 0.17's, with the feature
    /// `ndarray`.
    pub fn over<P>(self) -> AutodiffOver<F, P> {
        AutodiffOver(self, PhantomData)
    }
}

impl<F: Clone, P> Clone for AutodiffOver<F, P> {
    fn clone(&self) -> Self {
        self.0.clone().over()
    }
}

impl<F, P> fmt::Debug for AutodiffOver<F, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AutodiffOver").finish_non_exhaustive()
    }
}

/// argmin's traits for one type of parameter. Each result comes with its conversion.
macro_rules! serve {
    (
        $param:ty, [$($generics:tt)*] [$($bounds:tt)*],
        $to_param:expr, $hessian:ty = $to_hessian:expr,
        $values:ty = $to_values:expr, $jacobian:ty = $to_jacobian:expr
    ) => {
        serve!(@ Objective, CostFunction cost Output f64, $param, [$($generics)*] [$($bounds)*], std::convert::identity);
        serve!(@ Objective, Gradient gradient Gradient $param, $param, [$($generics)*] [$($bounds)*], $to_param);
        serve!(@ Objective, Hessian hessian Hessian $hessian, $param, [$($generics)*] [$($bounds)*], $to_hessian);
        serve!(@ VectorFunction, Operator apply Output $values, $param, [$($generics)*] [$($bounds)*], $to_values);
        serve!(@ VectorFunction, Jacobian jacobian Jacobian $jacobian, $param, [$($generics)*] [$($bounds)*], $to_jacobian);
    };
    (
        @ $kind:ident, $trait:ident $method:ident $name:ident $result:ty, $param:ty,
        [$($generics:tt)*] [$($bounds:tt)*], $convert:expr
    ) => {
        impl<F: $kind, $($generics)*> $trait for AutodiffOver<F, $param> where $($bounds)* {
            type Param = $param;
            type $name = $result;

            fn $method(&self, x: &$param) -> Result<$result, Error> {
                self.0.$method(&x.iter().copied().collect()).map($convert)
            }
        }
    };
}

fn nalgebra_vector<N: Dim>(entries: Vec<f64>) -> OVector<f64, N>
where
    DefaultAllocator: Allocator<N>,
{
    OVector::from_vec_generic(N::from_usize(entries.len()), U1, entries)
}

fn nalgebra_matrix<R: Dim, C: Dim>(matrix: Matrix) -> OMatrix<f64, R, C>
where
    DefaultAllocator: Allocator<R, C>,
{
    let (rows, columns) = matrix.shape();
    OMatrix::from_row_slice_generic(R::from_usize(rows), C::from_usize(columns), matrix.as_slice())
}

serve!(
    OVector<f64, N>, [N: Dim] [DefaultAllocator: Allocator<N> + Allocator<N, N>],
    nalgebra_vector, OMatrix<f64, N, N> = nalgebra_matrix::<N, N>,
    DVector<f64> = DVector::from_vec, OMatrix<f64, Dyn, N> = nalgebra_matrix::<Dyn, N>
);

#[cfg(feature = "ndarray")]
macro_rules! serve_ndarray {
    ($($ndarray:ident),*) => {$(const _: () = {
        use $ndarray::{Array1, Array2};

        fn array(matrix: Matrix) -> Array2<f64> {
            Array2::from_shape_fn(matrix.shape(), |at| matrix[at])
        }

        serve!(
            Array1<f64>, [] [], Array1::from_vec, Array2<f64> = array,
            Array1<f64> = Array1::from_vec, Array2<f64> = array
        );
    };)*};
}

// argmin-math 0.5 has its arithmetic for ndarray up to 0.16.
#[cfg(feature = "ndarray")]
serve_ndarray!(ndarray, ndarray_v0_16);
