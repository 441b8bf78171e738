//! Random values for the nonlinear parameters, at the scales where they meet the data.
//!
//! A wish for a value passes down the graph, through the inverse of each operation, until a parameter
//! can grant it. Wishes arise where a function has a scale of its own: the argument of `exp` should
//! change by about 1 between rows, an angle by no more than the rows can resolve, the terms of a sum
//! should be of like size, and a difference may pass through 0.
//!
//! The odds only shape how soon a good start comes up. None rules a start out.

mod extent;
mod rules;
mod wish;

use super::random::Random;
use super::sample::Sample;
use super::shape::Shape;
use crate::graph::Operand;
use crate::solver::bounds::Bounds;
use extent::Extent;
use wish::Wish;

/// People write a model so that its parameters come out positive, more often than not.
const AS_WRITTEN: f64 = 0.8;

pub struct Drawer<'a> {
    shape: &'a Shape<'a>,
    sample: &'a Sample,
    bounds: &'a Bounds,
    extents: Vec<Extent>,
    pub random: &'a mut Random,
    /// The running sum of how much each row calls for a feature.
    interest: Vec<f64>,
    /// The parameters, and then a row.
    point: Vec<f64>,
    /// Which variables and nodes wait for a parameter to be drawn.
    open: Vec<bool>,
    values: Vec<f64>,
    /// Roughly how many additions have been made.
    pub work: usize,
}

impl<'a> Drawer<'a> {
    pub fn new(
        shape: &'a Shape,
        sample: &'a Sample,
        bounds: &'a Bounds,
        random: &'a mut Random,
    ) -> Self {
        let extents = sample.columns.iter().map(|column| Extent::of(column)).collect();
        let (interest, point, open, values) = Default::default();
        Self { shape, sample, bounds, extents, random, interest, point, open, values, work: 0 }
    }

    /// How many half turns of an angle the rows resolve, or 0 if the model has no angle.
    pub fn half_turns(&self) -> f64 {
        let columns = self.shape.angles.iter().filter_map(|&angle| self.shape.inputs(angle).column);
        columns.map(|column| self.extents[column].half_turns()).fold(0.0, f64::max)
    }

    /// Draws features to the rows where these are large.
    pub fn attend_to(&mut self, misfits: impl Iterator<Item = f64>) {
        let mut total = 0.0;
        self.interest.clear();
        self.interest.extend(misfits.map(|misfit| {
            total += misfit * misfit;
            total
        }));
    }

    /// Draws the `chosen` parameters of `x` anew.
    pub fn draw(&mut self, x: &mut [f64], chosen: &[usize]) {
        let tape = self.shape.tape;
        self.point.clear();
        self.point.extend(&*x);
        self.point.resize(tape.variables, 0.0);
        self.open.clear();
        self.open.extend((0..tape.variables).map(|k| chosen.contains(&k)));
        self.spread_openness();
        let wish = self.fresh(0);
        tape.guard.into_iter().for_each(|guard| self.grant(guard, wish));
        self.grant(tape.outputs[0], wish.at(0.0));
        for &j in chosen {
            self.grant(Operand::at(j), wish);
            x[j] = self.point[j];
        }
    }

    fn spread_openness(&mut self) {
        self.open.truncate(self.shape.tape.variables);
        for node in &self.shape.tape.nodes {
            self.open.push(self.is_open(node.a) || self.is_open(node.b));
        }
    }

    fn is_open(&self, operand: Operand) -> bool {
        operand.index().is_some_and(|at| self.open[at])
    }

    fn varies(&self, operand: Operand) -> bool {
        self.shape.inputs(operand).column.is_some()
    }

    fn value(&mut self, operand: Operand, row: usize) -> f64 {
        let (tape, n) = (self.shape.tape, self.shape.parameters);
        self.point[n..].iter_mut().zip(&self.sample.columns).for_each(|(x, c)| *x = c[row]);
        if tape.node(operand).is_none() {
            return tape.read(&self.point, operand);
        }
        // A lone number costs as much as a kernel's several lanes.
        self.work += 40 * tape.nodes.len();
        tape.forward(&self.point, &mut self.values);
        tape.read(&self.values, operand)
    }

    /// No wish yet, but new rows for one.
    fn fresh(&mut self, depth: usize) -> Wish {
        let rows = self.sample.rows();
        let anchor = match self.interest.last() {
            Some(&total) if total.is_normal() && self.random.chance(0.6) => {
                let mark = self.random.unit() * total;
                self.interest.partition_point(|&sum| sum < mark).min(rows - 1)
            }
            _ => self.random.below(rows),
        };
        Wish { anchor, probe: self.near(anchor), level: None, rise: None, depth }
    }

    /// Another row, at a distance of any order.
    fn near(&mut self, row: usize) -> usize {
        let rows = self.sample.rows();
        let distance = match self.random.chance(0.5) {
            true => self.random.size(1.0, rows as f64) as usize,
            false => 1 + self.random.below(rows - 1),
        };
        (if self.random.chance(0.5) { row + distance } else { row + rows - distance }) % rows
    }

    fn assign(&mut self, j: usize, level: Option<f64>) {
        let (low, high) = self.bounds.of(j);
        let value = level.filter(|level| level.is_finite()).unwrap_or_else(|| {
            let span = if self.random.chance(0.7) { 10.0 } else { 1e6 };
            self.random.sign(AS_WRITTEN) * self.random.size(1.0 / span, span)
        });
        let is_inside = low <= value && value <= high;
        self.point[j] = match (low.is_finite(), high.is_finite()) {
            (true, true) if is_inside && self.random.chance(0.7) => value,
            (true, true) if low > 0.0 && self.random.chance(0.5) => self.random.size(low, high),
            (true, true) => self.random.between(low, high),
            _ if is_inside => value,
            (true, false) => 2.0 * low - value,
            _ => 2.0 * high - value,
        };
        self.open[j] = false;
        self.spread_openness();
    }
}
