//! Two scans of one object, and the cost of a pose between them.

use dualmin::geometry::rotation;
use dualmin::{Field, Objective, Real};
use nalgebra::{Isometry3, Matrix3, Point3, Rotation3, Vector3};

/// Matched points: where each is in the first scan, and in the second.
pub struct Clouds(pub Vec<(Point3<f64>, Point3<f64>)>);

impl Objective for Clouds {
    /// The variables are the translation and the rotation vector.
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let x = Field::wrap(x);
        let shift = Vector3::new(x[0], x[1], x[2]);
        let pose = Isometry3::from_parts(shift.into(), rotation(Vector3::new(x[3], x[4], x[5])));
        self.0.iter().map(|(p, q)| (pose * p.cast() - q.cast()).norm_squared().get()).sum()
    }
}

impl Clouds {
    /// Points on a knot, and the same points moved and jittered.
    pub fn scanned(count: u32) -> Self {
        let pose = Isometry3::new(Vector3::new(1.0, -2.0, 0.5), Vector3::new(0.4, -0.9, 0.6));
        let pair = |k: f64| {
            let point = Point3::new((2.0 * k).sin() + 1.0, 2.0 * (3.0 * k).cos(), (5.0 * k).sin());
            let jitter = Vector3::new(17.0, 29.0, 43.0).map(|rate| 0.02 * (rate * k * k).sin());
            (point, pose * point + jitter)
        };
        Self((0..count).map(f64::from).map(pair).collect())
    }

    /// The best pose in closed form, from a singular value decomposition (Kabsch's method).
    pub fn exact(&self) -> Vec<f64> {
        let count = self.0.len() as f64;
        let from = self.0.iter().map(|pair| pair.0.coords).sum::<Vector3<f64>>() / count;
        let to = self.0.iter().map(|pair| pair.1.coords).sum::<Vector3<f64>>() / count;
        let products = self.0.iter().map(|(p, q)| (q.coords - to) * (p.coords - from).transpose());
        let svd = products.sum::<Matrix3<f64>>().svd(true, true);
        let turn = Rotation3::from_matrix_unchecked(svd.u.unwrap() * svd.v_t.unwrap());
        (to - turn * from).iter().chain(&turn.scaled_axis()).copied().collect()
    }
}
