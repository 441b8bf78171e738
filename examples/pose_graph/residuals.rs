//! How far each edge of a pose graph is from what was measured.

use super::g2o::{Edge, Graph};
use dualmin::geometry::rotation;
use dualmin::{Field, Real, VectorFunction};
use nalgebra::{Isometry2, Isometry3, SVector, Vector2, Vector3};

fn in_plane<D: Real>(pose: &[Field<D>]) -> Isometry2<Field<D>> {
    Isometry2::new(Vector2::new(pose[0], pose[1]), pose[2])
}

fn in_space<D: Real>(pose: &[Field<D>]) -> Isometry3<Field<D>> {
    let turn = rotation(Vector3::from_column_slice(&pose[3..]));
    Isometry3::from_parts(Vector3::from_column_slice(&pose[..3]).into(), turn)
}

impl Edge {
    fn measurement<D: Real>(&self) -> Vec<Field<D>> {
        self.measured.iter().map(|&value| value.into()).collect()
    }

    fn weigh<D: Real, const N: usize>(&self, error: SVector<Field<D>, N>) -> [D; N] {
        std::array::from_fn(|i| (i..N).map(|j| error[j].get() * self.weight[(i, j)]).sum())
    }
}

impl VectorFunction for Graph {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        let x = Field::wrap(x);
        if self.pose_size == 3 {
            let poses: Vec<_> = x.chunks(3).map(in_plane).collect();
            let residuals = |edge: &Edge| {
                let seen = poses[edge.from].inv_mul(&poses[edge.to]);
                let error = in_plane(&edge.measurement()).inv_mul(&seen);
                edge.weigh(error.translation.vector.push(error.rotation.angle()))
            };
            return self.edges.iter().flat_map(residuals).collect();
        }
        let poses: Vec<_> = x.chunks(6).map(in_space).collect();
        let residuals = |edge: &Edge| {
            let seen = poses[edge.from].inv_mul(&poses[edge.to]);
            let error = in_space(&edge.measurement()).inv_mul(&seen);
            // The format weighs the vector of the quaternion whose real part is positive.
            let turn = error.rotation.imag() * Field::new(error.rotation.w.get().signum());
            edge.weigh(error.translation.vector.push(turn.x).push(turn.y).push(turn.z))
        };
        self.edges.iter().flat_map(residuals).collect()
    }
}
