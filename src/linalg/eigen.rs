//! Eigenvalues of a small symmetric matrix.

use super::Symmetric;
use nalgebra::DMatrix;

/// The eigenvalues in ascending order, each with its unit vector, of the rows and columns in `kept`.
///
/// The vectors are 0 elsewhere. `None` if the iteration fails.
pub(crate) fn eigenpairs(matrix: &Symmetric, kept: &[usize]) -> Option<Vec<(f64, Vec<f64>)>> {
    let part = DMatrix::from_fn(kept.len(), kept.len(), |i, j| matrix.get(kept[i], kept[j]));
    let eigen = part.try_symmetric_eigen(f64::EPSILON, 100 * (kept.len() + 1))?;
    let pairs =
        eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()).map(|(&value, column)| {
            let mut vector = vec![0.0; matrix.order()];
            kept.iter().zip(&column).for_each(|(&at, &entry)| vector[at] = entry);
            (value, vector)
        });
    let mut pairs: Vec<_> = pairs.collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs.iter().all(|(value, _)| value.is_finite()).then_some(pairs)
}
