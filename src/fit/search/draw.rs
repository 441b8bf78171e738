//! Random values for the nonlinear parameters, at the scales where they meet the data.
//!
//! A wish for a value passes down the graph, through the inverse of each operation, until a parameter
//! can grant it. Wishes arise where a function has a scale of its own: the argument of `exp` should
//! change by about 1 between rows, an angle by no more than the rows can resolve, the terms of a sum
//! should be of like size, and a difference may pass through 0.
//!
//! The odds below only shape how soon a good start comes up. None rules a start out.

use super::random::Random;
use super::sample::Sample;
use super::shape::{Shape, is_periodic};
use crate::graph::{Node, Op, Operand};
use crate::solver::bounds::Bounds;
use std::f64::consts::PI;

/// People write a model so that its parameters come out positive, more often than not.
const AS_WRITTEN: f64 = 0.8;
/// Past this depth the graph is not followed, to spare the stack.
const MAX_DEPTH: usize = 200;
/// Uneven rows resolve frequencies above the Nyquist limit of their spacing, and even ones have aliases there.
const PAST_NYQUIST: f64 = 4.0;
/// Uneven rows resolve what the closest one in this many pairs of them do, up to this limit.
const CLOSE_PAIRS: usize = 10;
const MOST_HALF_TURNS_A_ROW: f64 = 32.0;

/// What a value should be.
#[derive(Clone, Copy)]
struct Wish {
    /// A row near which something happens, such as a peak or a step.
    anchor: usize,
    /// Another row, near it or far.
    probe: usize,
    /// The value at the probe.
    level: Option<f64>,
    /// The value at the probe, less that at the anchor.
    rise: Option<f64>,
    depth: usize,
}

impl Wish {
    fn with(self, level: Option<f64>, rise: Option<f64>) -> Self {
        Self { level, rise, ..self }
    }

    fn at(self, level: f64) -> Self {
        self.with(Some(level), None)
    }

    fn any(self) -> Self {
        self.with(None, None)
    }

    fn times(self, factor: f64) -> Self {
        self.with(self.level.map(|level| level * factor), self.rise.map(|rise| rise * factor))
    }

    /// The wish for the argument of a function with this inverse.
    fn through(self, inverse: impl FnOnce(f64) -> f64) -> Self {
        self.with(self.level.or(self.rise.map(f64::abs)).map(inverse), None)
    }
}

/// How a column is spread.
struct Extent {
    lowest: usize,
    highest: usize,
    /// The range over the usual gap between distinct values.
    gaps: f64,
    /// The most half turns that are tried over the range.
    reach: f64,
}

impl Extent {
    fn of(column: &[f64]) -> Self {
        let mut order: Vec<_> = (0..column.len()).collect();
        order.sort_by(|&a, &b| column[a].total_cmp(&column[b]));
        let mut gaps: Vec<_> =
            order.windows(2).map(|two| column[two[1]] - column[two[0]]).collect();
        gaps.retain(|&gap| gap > 0.0);
        gaps.sort_by(f64::total_cmp);
        let (lowest, highest) = (order[0], order[order.len() - 1]);
        let range = column[highest] - column[lowest];
        let over = |rank: usize| gaps.get(rank).map_or(1.0, |gap| range / gap);
        let (usual, close) = (over(gaps.len() / 2), over(gaps.len() / CLOSE_PAIRS));
        let reach =
            (PAST_NYQUIST * usual).max(close.min(MOST_HALF_TURNS_A_ROW * column.len() as f64));
        Self { lowest, highest, gaps: usual, reach }
    }
}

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
        columns.map(|column| self.extents[column].reach / PAST_NYQUIST).fold(0.0, f64::max)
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

    /// Draws the open parameters under `operand`, so that it is as wished, or near that.
    fn grant(&mut self, operand: Operand, mut wish: Wish) {
        if !self.is_open(operand) || wish.depth > MAX_DEPTH {
            return;
        }
        wish.depth += 1;
        let Some(node @ Node { op, a, b }) = self.shape.tape.node(operand) else {
            return operand.index().into_iter().for_each(|j| self.assign(j, wish.level));
        };
        if self.shape.inputs(operand).has_linear {
            return self.grant_terms(node, wish);
        }
        match op {
            Op::Neg => self.grant(a, wish.times(-1.0)),
            Op::Add => self.grant_sum(a, b, 1.0, wish),
            Op::Sub => self.grant_sum(a, b, -1.0, wish),
            Op::Mul | Op::Div => self.grant_product(node, wish),
            Op::Pow | Op::Powf | Op::Powi => self.grant_power(a, b, wish),
            Op::Square => self.grant(a, wish.through(|level| level.abs().sqrt())),
            Op::Sqrt => self.grant(a, wish.through(|level| level * level)),
            Op::Cbrt => self.grant(a, wish.through(|level| level * level * level)),
            Op::Abs => self.grant(a, wish.through(f64::abs)),
            Op::Ln => self.grant(a, wish.with(wish.level.map(libm::exp), None)),
            Op::Log2 | Op::Log10 | Op::Sign => self.grant(a, wish.any()),
            Op::Gate | Op::Keep => {
                [(a, wish.any()), (b, wish)].into_iter().for_each(|(x, w)| self.grant(x, w))
            }
            Op::Exp => self.grant_argument(a, 1.0, wish.level.map(|v| libm::log(v.abs())), wish),
            _ if is_periodic(op) => self.grant_angle(a, wish),
            // What compares its operands changes where they cross.
            _ if op.is_binary() => self.grant_sum(a, b, -1.0, wish.any()),
            _ => self.grant_argument(a, 1.0, None, wish),
        }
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

    /// Linear parameters will scale what they multiply, so only what is added to them keeps a wish.
    fn grant_terms(&mut self, Node { op, a, b }: Node, wish: Wish) {
        for (operand, sign) in [(a, 1.0), (b, if op == Op::Sub { -1.0 } else { 1.0 })] {
            let mut own = self.fresh(wish.depth);
            let is_added =
                matches!(op, Op::Add | Op::Sub) && !self.shape.inputs(operand).has_linear;
            if is_added && self.random.chance(0.7) {
                let observed = self.sample.observed()[own.probe];
                own = own.at(sign * observed * self.random.size(0.1, 1.0));
            }
            self.grant(operand, own);
        }
    }

    /// Of two open operands, the one that is drawn first, so that the other can be fitted to it.
    fn first_of(&mut self, a: Operand, b: Operand) -> Operand {
        let is_a =
            if self.varies(a) == self.varies(b) { self.random.chance(0.5) } else { self.varies(a) };
        if is_a { a } else { b }
    }

    /// For `a + sign · b`.
    fn grant_sum(&mut self, a: Operand, b: Operand, sign: f64, mut wish: Wish) {
        let factor = |operand: Operand| if operand == a { 1.0 } else { sign };
        if self.is_open(a) && self.is_open(b) {
            let first = self.first_of(a, b);
            let share = self.random.unit();
            let level = wish.level.filter(|_| wish.rise.is_none()).map(|level| level * share);
            self.grant(first, wish.with(level, wish.rise).times(factor(first)));
            wish.rise =
                wish.rise.map(|rise| rise * self.random.sign(0.5) * self.random.size(0.01, 1.0));
        }
        let (open, known) = if self.is_open(a) { (a, b) } else { (b, a) };
        let part = factor(known) * self.value(known, wish.probe);
        let is_exact = !self.varies(open) || wish.level == Some(0.0) || self.random.chance(0.5);
        let own = match (wish.level, wish.rise) {
            (level, Some(rise)) if self.varies(open) => {
                wish.with(level.map(|v| v - part), Some(rise))
            }
            (Some(level), _) if is_exact => wish.at(level - part),
            _ if self.varies(known)
                && self.random.chance(if sign < 0.0 { AS_WRITTEN } else { 0.3 }) =>
            {
                let (row, crossing) = self.crossing(known, wish);
                Wish { probe: row, ..wish }.at(-factor(known) * crossing)
            }
            _ => {
                let row = if part == 0.0 { wish.anchor } else { wish.probe };
                let ratio = self.random.sign(AS_WRITTEN) * self.random.size(0.03, 30.0);
                Wish { probe: row, ..wish }.at(sign * part * ratio)
            }
        };
        self.grant(open, own.times(factor(open)));
    }

    /// A row, and a value that `known` takes near it, or else beyond the rows.
    fn crossing(&mut self, known: Operand, wish: Wish) -> (usize, f64) {
        let rows = self.sample.rows();
        let (mut row, mut toward, mut share) = (wish.anchor, 0, self.random.unit());
        if self.random.chance(0.2) {
            row = self.random.below(rows);
        }
        if self.random.chance(0.2) {
            (row, toward) = if self.random.chance(0.5) { (0, rows - 1) } else { (rows - 1, 0) };
            share = -self.random.size(0.01, 3.0);
        } else if row > 0 {
            toward = if row + 1 < rows && self.random.chance(0.5) { row + 1 } else { row - 1 };
            share /= 2.0;
        }
        let here = self.value(known, row);
        (row, here + share * (self.value(known, toward) - here))
    }

    fn grant_product(&mut self, Node { op, a, b }: Node, mut wish: Wish) {
        if self.is_open(a) && self.is_open(b) {
            let first = self.first_of(a, b);
            self.grant(first, wish.any());
        }
        let (open, known) = if self.is_open(a) { (a, b) } else { (b, a) };
        if wish.level.or(wish.rise).is_none() && !self.varies(open) && self.varies(known) {
            // A parameter is there to take out the data's unit.
            wish.level = self.random.chance(0.6).then(|| self.random.size(0.1, 10.0));
        }
        let mut factor_at = |row: usize| match self.value(known, row) {
            value if op == Op::Div && known == b => 1.0 / value,
            value => value,
        };
        let (at_probe, at_anchor) = (factor_at(wish.probe), factor_at(wish.anchor));
        let own = match wish.rise {
            Some(rise) if !self.varies(open) && at_probe != at_anchor => {
                wish.at(rise / (at_probe - at_anchor))
            }
            _ if self.varies(known) => wish.through(|level| level / at_probe),
            _ => wish.times(1.0 / at_probe),
        };
        self.grant(open, if op == Op::Div && open == b { own.through(f64::recip) } else { own });
    }

    fn grant_power(&mut self, base: Operand, exponent: Operand, wish: Wish) {
        if self.varies(exponent) && !self.is_open(base) {
            let unit = 1.0 / libm::log(self.value(base, wish.probe));
            let level = wish.level.map(|level| libm::log(level.abs()));
            return self.grant_argument(exponent, unit, level, wish);
        }
        let power = self.random.sign(0.7) * self.random.size(0.2, 6.0);
        self.grant(exponent, if self.varies(exponent) { wish.any() } else { wish.at(power) });
        let (at_probe, at_anchor) =
            (self.value(exponent, wish.probe), self.value(exponent, wish.anchor));
        let own = match at_probe == at_anchor {
            true => wish.through(|level| libm::pow(level.abs(), 1.0 / at_probe)),
            false => wish.at(libm::exp(power / (at_probe - at_anchor))),
        };
        self.grant(base, own);
    }

    /// For a function that does all it has to do while its argument moves by a few `unit`s.
    fn grant_argument(&mut self, argument: Operand, unit: f64, level: Option<f64>, outer: Wish) {
        let wish = if level.is_some() { outer } else { self.fresh(outer.depth) };
        let is_exact = level.is_some() && self.random.chance(0.5);
        let level = level.filter(|_| is_exact).unwrap_or_else(|| self.random.between(-3.0, 3.0));
        let rise = self.random.sign(0.5) * self.random.size(0.05, 15.0);
        let has_rise = self.varies(argument) && self.random.chance(0.85);
        self.grant(argument, wish.with(Some(level), has_rise.then_some(rise)).times(unit));
    }

    fn grant_angle(&mut self, angle: Operand, wish: Wish) {
        let phase = self.random.between(-PI, PI);
        let Some(column) = self.shape.inputs(angle).column else {
            return self.grant(angle, wish.at(phase));
        };
        let Extent { lowest, highest, gaps, reach } = self.extents[column];
        let half_turns = match self.random.unit() {
            ..0.3 => self.random.size(0.3, gaps.max(1.0)),
            ..0.75 => self.random.between(0.0, gaps),
            _ => self.random.between(gaps, reach),
        };
        let rise = self.random.sign(AS_WRITTEN) * PI * half_turns;
        self.grant(
            angle,
            Wish { anchor: lowest, probe: highest, ..wish }.with(Some(phase), Some(rise)),
        );
    }
}
