//! A rotation and a norm whose derivatives are right at zero, where nalgebra's are not.
//!
//! Neither branches, so one recording serves every point.

use crate::field::{Field, cos_and_sinc};
use crate::graph::Op;
use crate::objective::{Real, apply};

macro_rules! rotation {
    ($nalgebra:ident) => {
        /// The rotation about `vector` by its length, as `UnitQuaternion::new` gives.
        ///
        /// nalgebra returns a constant for a vector of 0, which has no derivatives. This has them all.
        #[inline]
        pub fn rotation<D: Real>(
            vector: $nalgebra::Vector3<Field<D>>,
        ) -> $nalgebra::UnitQuaternion<Field<D>> {
            let half = vector.map(|entry| entry * 0.5);
            let (cos, sinc) = cos_and_sinc(half.dot(&half).get());
            let parts = $nalgebra::Quaternion::from_parts(Field::new(cos), half * Field::new(sinc));
            $nalgebra::Unit::new_unchecked(parts)
        }
    };
}

rotation!(nalgebra);

/// The same for nalgebra 0.35 (feature `nalgebra_v0_35`).
#[cfg(feature = "nalgebra_v0_35")]
pub mod v0_35 {
    use super::{Field, Real, cos_and_sinc};

    rotation!(nalgebra_v0_35);
}

/// The Euclidean norm of a vector, a matrix or a slice. At zero, where nalgebra's derivatives are
/// NaN, this one's are 0.
///
/// For its square use `norm_squared`, which keeps its curvature there.
#[inline]
pub fn norm<'a, D: Real>(entries: impl IntoIterator<Item = &'a Field<D>>) -> Field<D> {
    let square: D = entries.into_iter().map(|entry| entry.get().powi(2)).sum();
    Field::new(apply(Op::Keep, square, square.sqrt()))
}
