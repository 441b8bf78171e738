//! The smooth, scaled problem that the method sees, and its derivatives.
//!
//! The Lagrangian is recorded with its multipliers as further variables. Its gradient then holds
//! the constraints' values, and its Hessian their Jacobian.

use super::lagrangian::{Lagrangian, lagrangian};
use super::point::{Point, Wall};
use super::statement::Statement;
use crate::derivatives::Effort;
use crate::error::{Error, Result};
use crate::graph::{Around, Kink, Kinks, Lifted, Operand, Tape};
use crate::linalg::Symmetric;
use crate::linalg::vector::{assign, is_finite, largest};
use crate::solver::minimum::oracle::Evaluations;
use std::rc::Rc;

/// All that decides how a statement becomes a program.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Form {
    /// Where the functions are scaled and the kinks surveyed, and the variables' sizes there.
    pub(crate) x: Vec<f64>,
    pub(crate) sizes: Vec<f64>,
    /// The places in the tape of the concave kinks that are lifted.
    pub(crate) pinned: Vec<usize>,
}

pub(crate) struct Program<'a> {
    pub(crate) statement: Statement<'a>,
    pub(crate) form: Form,
    /// The statement's tape, and the one with its kinks lifted.
    written: Rc<Tape>,
    smooth: Rc<Tape>,
    lagrangian: Lagrangian<'a>,
    /// The variables' first values, those of the kinks included.
    pub(crate) start: Vec<f64>,
    /// The range of each entry of a point.
    pub(crate) limits: Vec<(f64, f64)>,
    pub(crate) walls: Vec<Wall>,
    pub(crate) kinks: Vec<Kink>,
    /// The piece of each concave kink that the form's point is in.
    pub(crate) first_pins: Vec<usize>,
    has_concave_kinks: bool,
    /// What each constraint, and then the objective, is multiplied by.
    pub(crate) factors: Vec<f64>,
    /// The Lagrangian's Hessian, bordered by the constraints' Jacobian.
    pub(crate) matrix: Symmetric,
    /// The objective's gradient, and the Lagrangian's slope in each entry.
    pub(crate) gradient: Vec<f64>,
    pub(crate) slopes: Vec<f64>,
    /// The fixed variables in which a derivative is not finite. It is taken as 0.
    pub(crate) steep: Vec<usize>,
    /// The Lagrangian's variables that `matrix` was found for, and whether it is finite.
    pub(super) differentiated: (Vec<f64>, bool),
    /// The Hessian in the variables and all the weights, unscaled.
    pub(super) hessian: Symmetric,
    pub(crate) counts: Evaluations,
}

impl<'a> Program<'a> {
    pub(crate) fn new(statement: &Statement<'a>, form: Form, counts: Evaluations) -> Result<Self> {
        let bounds = statement.checked_bounds(form.x.len())?;
        let written = Rc::new(statement.record(&form.x)?);
        let ranges = &statement.ranges().collect::<Vec<_>>();
        let around = Around { x: &form.x, sizes: &form.sizes, bounds: &bounds, ranges };
        let found = Kinks::of(&written, &around);
        let lifted = found.as_ref().and_then(|kinks| kinks.lift(&form.pinned));
        let is_lifted = lifted.is_some();
        let Lifted { tape, start, bounds: more_bounds, ranges, kinks } = lifted.unwrap_or_default();
        let smooth = if is_lifted { Rc::new(tape) } else { written.clone() };
        let limits = bounds.into_iter().chain(more_bounds).chain(statement.ranges()).chain(ranges);
        let mut program = Self {
            statement: statement.clone(),
            lagrangian: lagrangian(statement.clone(), smooth.clone()),
            start: [&form.x[..], &start].concat(),
            limits: limits.collect(),
            walls: Vec::new(),
            kinks,
            has_concave_kinks: found.is_some_and(|kinks| kinks.any_is_concave()),
            factors: vec![1.0; smooth.outputs.len()],
            matrix: Symmetric::default(),
            gradient: Vec::new(),
            slopes: Vec::new(),
            steep: Vec::new(),
            differentiated: (Vec::new(), false),
            hessian: Symmetric::default(),
            counts,
            first_pins: Vec::new(),
            form,
            written,
            smooth,
        };
        program.scale()?;
        program.first_pins = program.pins();
        program.pin(&[]);
        Ok(program)
    }

    pub(crate) fn variables(&self) -> usize {
        self.start.len()
    }

    /// How many of the constraints are the statement's. They come first.
    pub(crate) fn stated_constraints(&self) -> usize {
        self.written.outputs.len() - 1
    }

    pub(crate) fn is_fixed(&self, entry: usize) -> bool {
        self.limits[entry].0 == self.limits[entry].1
    }

    /// The piece that each concave kink is pinned to.
    pub(crate) fn pins(&self) -> Vec<usize> {
        let pin = |kink: &Kink| if let Kink::Corner { pinned, .. } = kink { *pinned } else { None };
        self.kinks.iter().filter_map(pin).collect()
    }

    /// Pins the concave kinks to these pieces, and finds the walls.
    pub(crate) fn pin(&mut self, pins: &[usize]) {
        let mut pins = pins.iter();
        for kink in &mut self.kinks {
            if let Kink::Corner { pieces, pinned: Some(pinned) } = kink {
                self.limits[*pinned].1 = f64::INFINITY;
                *pinned = *pins.next().filter(|pin| pieces.contains(pin)).unwrap_or(pinned);
                self.limits[*pinned].1 = self.limits[*pinned].0;
            }
        }
        self.walls.clear();
        for (entry, &(low, high)) in self.limits.iter().enumerate().filter(|(_, l)| l.0 < l.1) {
            let is_lone = !(low.is_finite() && high.is_finite());
            let sides = [(low, 1.0), (high, -1.0)].into_iter().filter(|side| side.0.is_finite());
            self.walls.extend(sides.map(|(limit, inward)| Wall { entry, limit, inward, is_lone }));
        }
    }

    /// Fills the point's value and constraints. Returns whether they are finite.
    pub(crate) fn evaluate(&mut self, point: &mut Point) -> Result<bool> {
        self.counts.values += 1;
        let variables = [point.x(), &self.factors].concat();
        let mut gradient = vec![0.0; variables.len()];
        self.lagrangian.gradient(&variables, &mut gradient)?;
        let values = gradient[self.variables()..].iter().zip(&self.factors);
        point.constraints.clear();
        point.constraints.extend(values.map(|(value, factor)| value * factor));
        point.value = point.constraints.pop().unwrap_or(f64::NAN);
        Ok(point.value.is_finite() && is_finite(&point.constraints))
    }

    /// Fills `matrix`, `gradient` and `slopes`, for the objective times `weight`. Returns whether
    /// they are finite.
    pub(crate) fn differentiate(&mut self, point: &Point, weight: f64) -> Result<bool> {
        let (n, order) = (self.variables(), self.limits.len());
        let weights = point.multipliers.iter().chain([&weight]).zip(&self.factors);
        let weights = weights.map(|(multiplier, factor)| multiplier * factor);
        let (known, is_known_finite) = &mut self.differentiated;
        if known.starts_with(point.x()) && weights.clone().eq(known[n..].iter().copied()) {
            return Ok(*is_known_finite);
        }
        assign(known, point.x());
        known.extend(weights);
        self.counts.hessians += 1;
        if !self.lagrangian.hessian_matrix(known, Effort::Any, &mut self.hessian)? {
            return Err(too_dense(self.form.x.len()));
        }
        let Self { matrix, hessian, gradient, slopes, factors, limits, steep, .. } = self;
        steep.clear();
        if !is_finite(&hessian.values) {
            let is_fixed = |&k: &usize| k < n && limits[k].0 == limits[k].1;
            hessian.map(|i, j, entry| {
                let fixed = [j, i].into_iter().find(is_fixed).filter(|_| !entry.is_finite());
                steep.extend(fixed);
                if j >= n || fixed.is_some() { 0.0 } else { entry }
            });
        }
        gradient.clear();
        gradient.resize(n, 0.0);
        for (j, slope) in hessian.row_entries(order).take_while(|&(j, _)| j < n) {
            gradient[j] = slope * factors[order - n] * weight;
        }
        assign(slopes, gradient);
        slopes.extend(point.multipliers.iter().map(|multiplier| -multiplier));
        matrix.copy_leading(hessian, order);
        for (k, (factor, multiplier)) in (n..).zip(factors.iter().zip(&point.multipliers)) {
            for (j, slope) in matrix.row_entries_mut(k) {
                *slope *= factor;
                slopes[j] += multiplier * *slope;
            }
        }
        *is_known_finite = is_finite(&matrix.values) && is_finite(gradient);
        Ok(*is_known_finite)
    }

    /// One constraint's variables and slopes.
    pub(crate) fn row(&self, constraint: usize) -> impl Iterator<Item = (usize, f64)> {
        let n = self.variables();
        self.matrix.row_entries(n + constraint).take_while(move |&(j, _)| j < n)
    }

    /// The tape that holds at `x`.
    pub(crate) fn tape_at(&self, x: &[f64]) -> Result<Rc<Tape>> {
        Ok(if self.smooth.branches() {
            self.statement.record(x)?.into()
        } else {
            self.smooth.clone()
        })
    }

    /// A bound on the rounding in each constraint, and then in the objective.
    pub(crate) fn rounding(&self, x: &[f64]) -> Result<Vec<f64>> {
        let (tape, mut values) = (self.tape_at(x)?, Vec::new());
        tape.forward(x, &mut values);
        let errors = tape.running_errors(&values);
        let error = |output: &Operand| output.index().map_or(0.0, |at| errors[at]);
        Ok(tape.outputs.iter().zip(&self.factors).map(|(y, factor)| error(y) * factor).collect())
    }

    /// A measure of what underflow or saturation hides at `x`.
    pub(crate) fn faded(&self, x: &[f64]) -> Result<f64> {
        Ok(self.tape_at(x)?.rounding(x, &mut []))
    }

    /// The objective as it was written, and the most by which a constraint misses its range.
    pub(crate) fn value_and_violation(&self, point: &Point) -> (f64, f64) {
        let mut outputs: Vec<f64> = if Rc::ptr_eq(&self.written, &self.smooth) {
            let scaled = point.constraints.iter().chain([&point.value]);
            scaled.zip(&self.factors).map(|(value, factor)| value / factor).collect()
        } else {
            let mut values = Vec::new();
            self.written.forward(point.x(), &mut values);
            self.written.outputs.iter().map(|&output| self.written.read(&values, output)).collect()
        };
        let value = outputs.pop().unwrap_or(f64::NAN);
        let ranges = outputs.iter().zip(self.statement.ranges());
        let misses: Vec<f64> = ranges.map(|(c, (low, high))| c - c.clamp(low, high)).collect();
        (value, if is_finite(&misses) { largest(&misses) } else { f64::NAN })
    }

    /// The places of the concave kinks that `x` is on.
    pub(crate) fn concave_ties(&self, x: &[f64], sizes: &[f64]) -> Vec<usize> {
        let ranges = &self.statement.ranges().collect::<Vec<_>>();
        let around = Around { x, sizes, bounds: &self.limits[..self.form.x.len()], ranges };
        let kinks = self.has_concave_kinks.then(|| Kinks::of(&self.written, &around)).flatten();
        kinks.iter().flat_map(Kinks::tied).filter(|tie| !tie.1).map(|tie| tie.0).collect()
    }
}

pub(super) fn too_dense(variables: usize) -> Error {
    Error::unsupported(format!(
        "the Hessian of these {variables} variables is too dense for the interior-point method: \
         give each long sum inside a nonlinear term a variable of its own, with an equality"
    ))
}
