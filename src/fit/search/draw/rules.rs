//! How a wish passes through each operation.

use super::extent::Extent;
use super::wish::Wish;
use super::{AS_WRITTEN, Drawer};
use crate::fit::search::shape::is_periodic;
use crate::graph::{Node, Op, Operand};
use std::f64::consts::PI;

/// Past this depth the graph is not followed, to spare the stack.
const MAX_DEPTH: usize = 200;

impl Drawer<'_> {
    /// Draws the open parameters under `operand`, so that it is as wished, or near that.
    pub(super) fn grant(&mut self, operand: Operand, mut wish: Wish) {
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
