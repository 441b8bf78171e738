//! Reads a pose graph in the g2o format, in the plane or in space.

use nalgebra::{DMatrix, Quaternion, UnitQuaternion};
use std::collections::HashMap;

/// A pose in the plane is x, y and an angle. One in space is x, y, z and a rotation vector.
pub struct Graph {
    /// 3 or 6.
    pub pose_size: usize,
    /// One pose after another.
    pub poses: Vec<f64>,
    pub edges: Vec<Edge>,
}

/// Where one pose was seen from another.
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub measured: Vec<f64>,
    /// The upper triangular root of the information matrix.
    pub weight: DMatrix<f64>,
}

/// The pose that a record has, as x y angle or as x y z qx qy qz qw.
fn pose(numbers: &[f64]) -> Result<Vec<f64>, String> {
    let &[x, y, z, i, j, k, w] = numbers else { return Ok(numbers.to_vec()) };
    let rotation = UnitQuaternion::try_new(Quaternion::new(w, i, j, k), 0.0)
        .filter(|rotation| rotation.norm() > 0.5)
        .ok_or("the quaternion has no direction")?;
    Ok([x, y, z].into_iter().chain(rotation.scaled_axis().iter().copied()).collect())
}

fn root(size: usize, upper: &[f64]) -> Result<DMatrix<f64>, String> {
    let mut information = DMatrix::zeros(size, size);
    let places = (0..size).flat_map(|i| (i..size).map(move |j| (j, i)));
    places.zip(upper).for_each(|(place, &entry)| information[place] = entry);
    let factor = information.cholesky().ok_or("the information matrix is not positive definite")?;
    Ok(factor.l().transpose())
}

#[derive(Default)]
struct Reader<'a> {
    pose_size: Option<usize>,
    poses: Vec<f64>,
    vertices: HashMap<&'a str, usize>,
    /// Each with its line and its vertices' names, which may be defined later.
    edges: Vec<(usize, [&'a str; 2], Edge)>,
}

impl<'a> Reader<'a> {
    fn read(&mut self, line: usize, words: &[&'a str]) -> Result<(), String> {
        // The size of a pose, the names in the record, and the numbers that a pose is written in.
        let (size, names, written) = match words[0] {
            "VERTEX_SE2" => (3, 1, 3),
            "EDGE_SE2" => (3, 2, 3),
            "VERTEX_SE3:QUAT" => (6, 1, 7),
            "EDGE_SE3:QUAT" => (6, 2, 7),
            // Holding a pose changes the frame only.
            "FIX" => return Ok(()),
            other => return Err(format!("{other:.40} is not a record of a pose graph")),
        };
        if *self.pose_size.get_or_insert(size) != size {
            return Err("poses in the plane and in space are mixed".into());
        }
        let expected = names + written + (names - 1) * size * (size + 1) / 2;
        if words.len() - 1 != expected {
            return Err(format!("{} takes {expected} fields, not {}", words[0], words.len() - 1));
        }
        let number = |word: &&str| {
            let number = word.parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| format!("{word:.40} is not a finite number"))
        };
        let numbers = words[1 + names..].iter().map(number).collect::<Result<Vec<_>, _>>()?;
        let pose = pose(&numbers[..written])?;
        if names == 2 {
            let edge =
                Edge { from: 0, to: 0, measured: pose, weight: root(size, &numbers[written..])? };
            self.edges.push((line, [words[1], words[2]], edge));
        } else if self.vertices.insert(words[1], self.poses.len() / size).is_some() {
            return Err(format!("vertex {:.40} is defined twice", words[1]));
        } else {
            self.poses.extend(pose);
        }
        Ok(())
    }
}

pub fn parse(text: &str) -> Result<Graph, String> {
    let mut reader = Reader::default();
    let lines = text.trim_start_matches('\u{feff}').lines().flat_map(|line| line.split('\r'));
    for (line, text) in (1..).zip(lines) {
        let words: Vec<_> = text.split_whitespace().take_while(|w| !w.starts_with('#')).collect();
        if !words.is_empty() {
            reader.read(line, &words).map_err(|fault| format!("line {line}: {fault}"))?;
        }
    }
    let Reader { pose_size, poses, vertices, edges } = reader;
    let pose_size = pose_size.filter(|_| !edges.is_empty()).ok_or("the file has no edges")?;
    let edges = edges.into_iter().map(|(line, [from, to], edge)| {
        let find = |name| {
            let vertex = vertices.get(name).copied();
            vertex.ok_or_else(|| format!("line {line}: vertex {name:.40} is not defined"))
        };
        Ok(Edge { from: find(from)?, to: find(to)?, ..edge })
    });
    Ok(Graph { pose_size, poses, edges: edges.collect::<Result<_, String>>()? })
}
