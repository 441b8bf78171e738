//! Turns the kinks of `abs`, `min`, `max` and norms into variables and smooth constraints.
//!
//! | kink | becomes | with |
//! |---|---|---|
//! | \|a\| | p + q | p − q = a, p ≥ 0, q ≥ 0 |
//! | max(a, b, …) | t | t − a ≥ 0, t − b ≥ 0, … |
//! | ‖v‖ | √(‖u‖² + h²) | u = v, h ≥ 0 |
//! | a long sum in a nonlinear term | s | s = the sum |
//!
//! One of a kink's inequalities must hold with equality. At a convex kink the minimum sees to that.
//! Any other is lifted only where the point is on it, and is pinned to one piece at a time (Griewank
//! and Walther 2016).

mod choices;
mod signs;
mod sums;
mod survey;

use super::{Node, Op, Scalar, Tape, Var, trace};
use crate::linalg::vector::scatter;
use std::ops::Range;
use survey::{Part, Shape, Site};

/// Well beyond where a point counts as on a kink, relative to the variables.
const BESIDE: f64 = 1e-3;
/// A sharp kink's slope is about as large on it as beside it. A smooth one's is a thousandth of that.
const SHARP: f64 = 0.5;

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const NOT_NEGATIVE: (f64, f64) = (0.0, f64::INFINITY);

/// A lifted kink. Its numbers count the variables first, and then the constraints.
#[derive(Clone, Debug)]
pub(crate) enum Kink {
    /// One of the `pieces` is at its lower limit.
    Corner { pieces: Vec<usize>, pinned: Option<usize> },
    Cone {
        height: usize,
        components: Range<usize>,
        /// The first of the constraints that define the components.
        first_row: usize,
    },
}

/// Where a tape is looked at, and what is asked of it.
pub(crate) struct Around<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) sizes: &'a [f64],
    pub(crate) bounds: &'a [(f64, f64)],
    /// The range of each output but the last, which is minimised.
    pub(crate) ranges: &'a [(f64, f64)],
}

/// The kinks of a tape whose last output is the objective.
pub(crate) struct Kinks {
    tape: Tape,
    values: Vec<f64>,
    sites: Vec<Site>,
}

/// A tape with more variables, and more constraints before its objective.
#[derive(Default)]
pub(crate) struct Lifted {
    pub(crate) tape: Tape,
    /// The new variables' values and bounds, and the new constraints' ranges.
    pub(crate) start: Vec<f64>,
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) ranges: Vec<(f64, f64)>,
    pub(crate) kinks: Vec<Kink>,
}

impl Kinks {
    /// Whether the tape can have kinks to lift. One that branches holds near one point only.
    pub(crate) fn may_be_in(tape: &Tape) -> bool {
        let may_kink = |&node: &Node| node.op == Op::Keep || survey::may_kink(tape, node);
        !tape.branches() && tape.nodes.iter().any(may_kink)
    }

    /// Whether the tape can have kinks that cannot be lifted.
    pub(crate) fn may_hide_in(tape: &Tape) -> bool {
        tape.branches() || tape.nodes.iter().any(|node| matches!(node.op, Op::Step | Op::Signum))
    }

    pub(crate) fn of(tape: &Tape, around: &Around) -> Option<Self> {
        let mut tape = match Self::may_be_in(tape) {
            true => tape.simplified(),
            false if tape.branches() || sums::long_sums(tape, |_| false).is_empty() => return None,
            false => tape.clone(),
        };
        if choices::unmask(&mut tape) {
            tape = tape.simplified();
        }
        let mut values = Vec::new();
        tape.forward(around.x, &mut values);
        let sites = survey::sites(&tape, &values, around);
        (!sites.is_empty()).then_some(Self { tape, values, sites })
    }

    /// For each kink that the point is on: its place in the tape, and whether it is convex.
    pub(crate) fn tied(&self) -> impl Iterator<Item = (usize, bool)> {
        self.sites.iter().filter(|site| site.is_tied).map(|site| (site.at, site.is_convex))
    }

    /// Whether the point is on a kink across which the objective's slope jumps. Where kinks make up
    /// a smooth function, as in max(x, 0)², the slope in them vanishes there and grows beside them.
    pub(crate) fn is_on_sharp_one(&self, around: &Around) -> bool {
        let (tape, mut values) = (&self.tape, Vec::new());
        let [here, ahead, behind] = [0.0, BESIDE, -BESIDE].map(|share| {
            let moved = |(j, (x, size)): (usize, (&f64, &f64))| x + share * size * scatter(j, 0);
            let x: Vec<f64> = around.x.iter().zip(around.sizes).enumerate().map(moved).collect();
            let mut adjoints = Vec::new();
            tape.forward(&x, &mut values);
            tape.reverse(&values, tape.outputs[tape.outputs.len() - 1], 1.0, &mut adjoints);
            adjoints
        });
        let size = |adjoints: &[Option<f64>], at: usize| adjoints[at].map_or(0.0, f64::abs);
        self.tied().any(|(at, _)| size(&here, at) > SHARP * size(&ahead, at).max(size(&behind, at)))
    }

    /// Whether some kink is lifted only where the point is on it.
    pub(crate) fn any_is_concave(&self) -> bool {
        self.sites.iter().any(|site| !site.is_convex)
    }

    /// Lifts the convex kinks, and those at the places in `pinned`, which ascend.
    pub(crate) fn lift(&self, pinned: &[usize]) -> Option<Lifted> {
        let tape = &self.tape;
        let is_lifted = |site: &&Site| site.is_convex || pinned.binary_search(&site.at).is_ok();
        let mut sites = self.sites.iter().filter(is_lifted).peekable();
        sites.peek()?;
        let added = sites.clone().map(|site| match &site.shape {
            Shape::Magnitude(_) => 2,
            Shape::Largest(..) | Shape::Sum => 1,
            Shape::Norm(parts) => parts.len() + 1,
        });
        let mut lifted = Lifted::default();
        let smooth = trace(tape.variables + added.sum::<usize>(), tape.mode, |x| {
            let mut lifter = Lifter { kinks: self, x, rows: Vec::new(), lifted: &mut lifted };
            let mut numbers = x[..tape.variables].to_vec();
            for (at, node) in (tape.variables..).zip(&tape.nodes) {
                numbers.push(match sites.next_if(|site| site.at == at) {
                    Some(site) => lifter.replace(site, &numbers),
                    None => Var::apply(
                        node.op,
                        tape.read(&numbers, node.a),
                        tape.read(&numbers, node.b),
                    ),
                });
            }
            let mut outputs: Vec<_> =
                tape.outputs.iter().map(|&y| tape.read(&numbers, y)).collect();
            let last = outputs.len() - 1;
            outputs.splice(last..last, lifter.rows);
            outputs
        });
        Some(Lifted { tape: smooth, ..lifted })
    }
}

struct Lifter<'a> {
    kinks: &'a Kinks,
    x: &'a [Var],
    rows: Vec<Var>,
    lifted: &'a mut Lifted,
}

impl Lifter<'_> {
    fn variable(&mut self, start: f64, bounds: (f64, f64)) -> usize {
        self.lifted.start.push(start);
        self.lifted.bounds.push(bounds);
        self.kinks.tape.variables + self.lifted.start.len() - 1
    }

    fn constraint(&mut self, row: Var, range: (f64, f64)) -> usize {
        self.rows.push(row);
        self.lifted.ranges.push(range);
        self.next_row() - 1
    }

    fn next_row(&self) -> usize {
        self.x.len() + self.kinks.tape.outputs.len() - 1 + self.rows.len()
    }

    /// What stands for the site's node. New variables count in the site's unit.
    fn replace(&mut self, site: &Site, numbers: &[Var]) -> Var {
        let (Kinks { tape, values, .. }, x, unit) = (self.kinks, self.x, site.unit);
        let value = |&(operand, factor): &Part| tape.read(values, operand) * (factor / unit);
        let number = |&(operand, factor): &Part| tape.read(numbers, operand) * (factor / unit);
        let corner =
            |pieces, tight| Kink::Corner { pieces, pinned: (!site.is_convex).then_some(tight) };
        let (kink, result) = match &site.shape {
            &Shape::Magnitude(operand) => {
                let a = value(&(operand, 1.0));
                let [p, q] = [a, -a].map(|side| self.variable(side.max(0.0), NOT_NEGATIVE));
                self.constraint(number(&(operand, 1.0)) - x[p] + x[q], (0.0, 0.0));
                (corner(vec![p, q], if a < 0.0 { p } else { q }), x[p] + x[q])
            }
            Shape::Largest(parts, sign) => {
                let top = sign * values[site.at] / unit;
                let is_constant = |part: &&Part| part.0.index().is_none();
                let floor = parts.iter().filter(is_constant).map(value).fold(FREE.0, f64::max);
                let t = self.variable(top, (floor, FREE.1));
                let (mut pieces, mut tight) = (Vec::from_iter(floor.is_finite().then_some(t)), t);
                for part in parts.iter().filter(|part| !is_constant(part)) {
                    let piece = self.constraint(x[t] - number(part), NOT_NEGATIVE);
                    tight = if value(part) >= top { piece } else { tight };
                    pieces.push(piece);
                }
                (corner(pieces, tight), x[t] * *sign)
            }
            Shape::Sum => {
                let Node { op, a, b } = tape.nodes[site.at - tape.variables];
                let sum = Var::apply(op, tape.read(numbers, a), tape.read(numbers, b));
                let s = self.variable(values[site.at], FREE);
                self.constraint(sum - x[s], (0.0, 0.0));
                return x[s];
            }
            Shape::Norm(parts) => {
                let height = self.variable(0.0, NOT_NEGATIVE);
                let mut square = Var::unary(Op::Square, x[height]);
                let first_row = self.next_row();
                for part in parts {
                    let u = self.variable(value(part), FREE);
                    self.constraint(number(part) - x[u], (0.0, 0.0));
                    square += Var::unary(Op::Square, x[u]);
                }
                let components = height + 1..height + 1 + parts.len();
                (Kink::Cone { height, components, first_row }, Var::unary(Op::Sqrt, square))
            }
        };
        self.lifted.kinks.push(kink);
        result * unit
    }
}
