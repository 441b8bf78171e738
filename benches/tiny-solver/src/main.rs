//! Solves a file of the `sparse` benchmark with tiny-solver's Levenberg–Marquardt, and prints its
//! seconds, cost and peak MB.
//!
//! It is a package of its own, so that the other benchmarks need not build a second faer.
//! Its numbers cannot be copied, so the residuals are written in nalgebra.

#[expect(dead_code, reason = "it serves all benchmarks")]
#[path = "../../src/measure.rs"]
mod measure;

use measure::peak_megabytes;
use nalgebra::{DVector, Quaternion, RealField, UnitQuaternion, Vector2, Vector3, convert};
use std::collections::HashMap;
use tiny_solver::factors::Factor;
use tiny_solver::{LevenbergMarquardtOptimizer, Optimizer};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Plane,
    Space,
    Bundle,
}

struct Block(Kind, Vec<f64>);

fn vector<T: RealField>(numbers: &DVector<T>, first: usize) -> Vector3<T> {
    numbers.fixed_rows::<3>(first).into_owned()
}

fn weigh<T: RealField>(upper: &[f64], errors: &[T]) -> DVector<T> {
    let mut weights = upper.iter().map(|&weight| convert::<f64, T>(weight));
    let mut row = |i: usize| {
        errors[i..].iter().zip(&mut weights).fold(T::zero(), |sum, (e, w)| sum + w * e.clone())
    };
    DVector::from_fn(errors.len(), |i, _| row(i))
}

impl<T: RealField> Factor<T> for Block {
    fn residual_func(&self, groups: &[DVector<T>]) -> DVector<T> {
        let (Self(kind, constants), a, b) = (self, &groups[0], &groups[1]);
        let c = |k: usize| convert::<f64, T>(constants[k]);
        match kind {
            Kind::Plane => {
                let ((sine, cosine), step) = (a[2].clone().sin_cos(), b - a);
                let (across, along) = (step[2].clone() - c(2)).sin_cos();
                let x = cosine.clone() * step[0].clone() + sine.clone() * step[1].clone() - c(0);
                let y = cosine * step[1].clone() - sine * step[0].clone() - c(1);
                weigh(&constants[3..], &[x, y, across.atan2(along)])
            }
            Kind::Space => {
                let back = UnitQuaternion::new(-vector(a, 3));
                let seen = &back * (vector(b, 0) - vector(a, 0)) - Vector3::new(c(0), c(1), c(2));
                let turn = (back * UnitQuaternion::new(vector(b, 3))).into_inner();
                let turn = (Quaternion::new(c(3), c(4), c(5), c(6)) * turn).imag();
                weigh(&constants[7..], &[seen.as_slice(), turn.as_slice()].concat())
            }
            Kind::Bundle => {
                let moved = UnitQuaternion::new(vector(a, 0)) * vector(b, 0) + vector(a, 3);
                let image = moved.xy() / -moved[2].clone();
                let square = image.norm_squared();
                let bend = square.clone() * (a[7].clone() + square * a[8].clone());
                let error = image * (a[6].clone() * (T::one() + bend)) - Vector2::new(c(0), c(1));
                DVector::from_column_slice(error.as_slice())
            }
        }
    }
}

fn main() -> Result<()> {
    let file = std::env::args().nth(1).ok_or("name one of the benchmark's files")?;
    let bytes = std::fs::read(&file)?;
    let numbers: Vec<f64> =
        bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect();
    let [kind, parameters, count, _] = [0, 1, 2, 3].map(|k| numbers[k] as usize);
    let (start, rest) = numbers[4..].split_at(parameters);
    let (groups, constants) = rest.split_at(2 * count);
    let kinds = [(Kind::Plane, [3, 3], 3), (Kind::Space, [6, 6], 6), (Kind::Bundle, [9, 3], 2)];
    let (kind, sizes, rows) = kinds[kind];
    let blocks = groups.chunks(2).zip(constants.chunks(constants.len() / count));
    let blocks = blocks.map(|(g, c)| ([g[0] as usize, g[1] as usize], Block(kind, c.to_vec())));

    let began = std::time::Instant::now();
    let (mut problem, mut values) = (tiny_solver::Problem::new(), HashMap::new());
    for (firsts, block) in blocks.clone() {
        let names = firsts.map(|first| first.to_string());
        problem.add_residual_block(rows, &[&names[0], &names[1]], Box::new(block), None);
        for ((name, first), size) in names.into_iter().zip(firsts).zip(sizes) {
            values
                .entry(name)
                .or_insert_with(|| DVector::from_column_slice(&start[first..][..size]));
        }
    }
    if kind != Kind::Bundle {
        (0..sizes[0]).for_each(|j| problem.fix_variable("0", j));
    }
    let found = LevenbergMarquardtOptimizer::default().optimize(&problem, &values, None);
    let (found, seconds) = (found.ok_or("tiny-solver failed")?, began.elapsed().as_secs_f64());

    let square = |(firsts, block): ([usize; 2], Block)| {
        block.residual_func(&firsts.map(|first| found[&first.to_string()].clone())).norm_squared()
    };
    println!("{seconds}\n{}\n{}", blocks.map(square).sum::<f64>(), peak_megabytes());
    Ok(())
}
