//! Pose graphs and bundle adjustments, with the residuals that `ceres.cc` has too.

use crate::g2o::Graph;
use dualmin::{Real, VectorFunction};
use nalgebra::{UnitQuaternion, Vector3};
use std::f64::consts::TAU;

/// Blocks of residuals of one kind, each of two groups of parameters and some constants.
pub struct Problem {
    pub kind: Kind,
    pub start: Vec<f64>,
    /// Where each block's two groups begin.
    pub groups: Vec<[usize; 2]>,
    /// One block's after another's.
    pub constants: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Plane,
    Space,
    Bundle,
}

impl Kind {
    /// The sizes of a block's two groups.
    pub fn sizes(self) -> [usize; 2] {
        match self {
            Self::Plane => [3, 3],
            Self::Space => [6, 6],
            Self::Bundle => [9, 3],
        }
    }
}

fn dot<D: Real>(a: [D; 3], b: [D; 3]) -> D {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross<D: Real>(a: [D; 3], b: [D; 3]) -> [D; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// A unit quaternion: its real part, and its vector.
type Turn<D> = (D, [D; 3]);

fn turn<D: Real>(vector: [D; 3]) -> Turn<D> {
    let square = dot(vector, vector);
    if square <= 1e-20 {
        return (D::from(1.0), vector.map(|v| v * D::from(0.5)));
    }
    let angle = square.sqrt();
    let (sine, cosine) = (angle * D::from(0.5)).sin_cos();
    let factor = sine / angle;
    (cosine, vector.map(|v| v * factor))
}

fn compose<D: Real>((a, u): Turn<D>, (b, v): Turn<D>) -> Turn<D> {
    let normal = cross(u, v);
    (a * b - dot(u, v), [0, 1, 2].map(|k| a * v[k] + b * u[k] + normal[k]))
}

fn rotate<D: Real>((real, vector): Turn<D>, point: [D; 3]) -> [D; 3] {
    let first = cross(vector, point).map(|v| v + v);
    let second = cross(vector, first);
    [0, 1, 2].map(|k| point[k] + real * first[k] + second[k])
}

/// An upper triangle, row after row, times `errors`.
fn weigh<D: Real, const N: usize>(mut upper: &[f64], errors: [D; N]) -> [D; N] {
    std::array::from_fn(|i| {
        let row;
        (row, upper) = upper.split_at(N - i);
        (i + 1..N).fold(errors[i] * D::from(row[0]), |sum, j| sum + errors[j] * D::from(row[j - i]))
    })
}

/// The constants are x, y, the angle and the weights.
fn in_plane<D: Real>(a: &[D], b: &[D], constants: &[f64]) -> [D; 3] {
    let ((sine, cosine), dx, dy) = (a[2].sin_cos(), b[0] - a[0], b[1] - a[1]);
    let (across, along) = (b[2] - a[2] - D::from(constants[2])).sin_cos();
    let x = cosine * dx + sine * dy - D::from(constants[0]);
    let y = cosine * dy - sine * dx - D::from(constants[1]);
    weigh(&constants[3..], [x, y, across.atan2(along)])
}

/// The constants are x, y, z, the inverse of the turn, and the weights.
fn in_space<D: Real>(a: &[D], b: &[D], constants: &[f64]) -> [D; 6] {
    let back = turn([-a[3], -a[4], -a[5]]);
    let seen = rotate(back, [0, 1, 2].map(|k| b[k] - a[k]));
    let undo = (D::from(constants[3]), [4, 5, 6].map(|k| D::from(constants[k])));
    let (_, [i, j, k]) = compose(undo, compose(back, turn([b[3], b[4], b[5]])));
    let [x, y, z] = [0, 1, 2].map(|k| seen[k] - D::from(constants[k]));
    weigh(&constants[7..], [x, y, z, i, j, k])
}

/// Snavely's camera: a rotation vector, a translation, a focal length and two radial distortions.
fn sighting<D: Real>(camera: &[D], point: &[D], seen: &[f64]) -> [D; 2] {
    let turned = rotate(turn([camera[0], camera[1], camera[2]]), [point[0], point[1], point[2]]);
    let depth = -(turned[2] + camera[5]);
    let [x, y] = [0, 1].map(|k| (turned[k] + camera[3 + k]) / depth);
    let square = x * x + y * y;
    let scale = camera[6] * (D::from(1.0) + square * (camera[7] + square * camera[8]));
    [scale * x - D::from(seen[0]), scale * y - D::from(seen[1])]
}

impl VectorFunction for Problem {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        let blocks = self.blocks().map(|([a, b], constants)| (&x[a..], &x[b..], constants));
        match self.kind {
            Kind::Plane => blocks.flat_map(|(a, b, c)| in_plane(a, b, c)).collect(),
            Kind::Space => blocks.flat_map(|(a, b, c)| in_space(a, b, c)).collect(),
            Kind::Bundle => blocks.flat_map(|(a, b, c)| sighting(a, b, c)).collect(),
        }
    }
}

/// Uniform numbers in [−1, 1), from a fixed seed.
struct Random(u64);

impl Random {
    fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    fn below(&mut self, count: usize) -> usize {
        ((self.next() + 1.0) / 2.0 * count as f64) as usize
    }
}

impl Problem {
    pub fn blocks(&self) -> impl Iterator<Item = ([usize; 2], &[f64])> {
        self.groups
            .iter()
            .copied()
            .zip(self.constants.chunks(self.constants.len() / self.groups.len()))
    }

    pub fn of_graph(graph: Graph) -> Self {
        let (size, mut constants) = (graph.pose_size, Vec::new());
        for edge in &graph.edges {
            constants.extend(&edge.measured[..3]);
            if size == 6 {
                let undo = UnitQuaternion::new(-Vector3::from_column_slice(&edge.measured[3..]));
                constants.extend([undo.w, undo.i, undo.j, undo.k]);
            }
            constants.extend((0..size).flat_map(|i| (i..size).map(move |j| edge.weight[(i, j)])));
        }
        let groups = graph.edges.iter().map(|edge| [edge.from * size, edge.to * size]).collect();
        let kind = if size == 3 { Kind::Plane } else { Kind::Space };
        Self { kind, start: graph.poses, groups, constants }
    }

    /// Cameras around a cloud of points, each of which five of them see with a pixel of noise.
    pub fn bundle(cameras: usize, sightings: usize) -> Self {
        const TRACK: usize = 5;
        let (mut random, mut truth) = (Random(cameras as u64), Vec::new());
        for camera in 0..cameras {
            let heading = TAU * (camera as f64 + 0.5) / cameras as f64 - TAU / 2.0;
            truth.extend([0.3 * random.next(), heading, 0.3 * random.next()]);
            truth.extend([random.next(), random.next(), random.next() - 10.0]);
            truth.extend([
                800.0 + 100.0 * random.next(),
                0.05 * random.next(),
                0.01 * random.next(),
            ]);
        }
        truth.extend((0..3 * sightings / TRACK).map(|_| 3.0 * random.next()));
        let (mut groups, mut constants) = (Vec::new(), Vec::new());
        for point in (9 * cameras..truth.len()).step_by(3) {
            let mut track = std::collections::BTreeSet::new();
            while track.len() < TRACK {
                track.insert(9 * random.below(cameras));
            }
            for camera in track {
                groups.push([camera, point]);
                let exact = sighting(&truth[camera..], &truth[point..], &[0.0; 2]);
                constants.extend(exact.map(|v| v + random.next() + random.next() + random.next()));
            }
        }
        const CAMERA_ERRORS: [f64; 9] = [0.03, 0.03, 0.03, 0.2, 0.2, 0.2, 20.0, 0.02, 0.005];
        let error = |j: usize| if j < 9 * cameras { CAMERA_ERRORS[j % 9] } else { 0.2 };
        let start = truth.iter().enumerate().map(|(j, x)| x + error(j) * random.next()).collect();
        Self { kind: Kind::Bundle, start, groups, constants }
    }

    /// The problem as floats, for the programs that measure it: its kind and three lengths, the
    /// start, the groups and the constants.
    pub fn to_bytes(&self) -> Vec<u8> {
        let lengths =
            [self.kind as usize, self.start.len(), self.groups.len(), self.constants.len()];
        let groups = self.groups.as_flattened().iter().map(|&first| first as f64);
        let numbers =
            lengths.map(|length| length as f64).into_iter().chain(self.start.iter().copied());
        numbers
            .chain(groups)
            .chain(self.constants.iter().copied())
            .flat_map(f64::to_ne_bytes)
            .collect()
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        let mut numbers = bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes));
        let mut take = |count: usize| numbers.by_ref().take(count).collect::<Vec<_>>();
        let lengths: Vec<usize> = take(4).into_iter().map(|length| length as usize).collect();
        Self {
            kind: [Kind::Plane, Kind::Space, Kind::Bundle][lengths[0]],
            start: take(lengths[1]),
            groups: take(2 * lengths[2])
                .chunks(2)
                .map(|g| [g[0] as usize, g[1] as usize])
                .collect(),
            constants: take(lengths[3]),
        }
    }
}
