//! Finds a tape's kinks, and what each is made of.

use super::signs::{self, Signs};
use super::sums::{LONG, long_sums, readers};
use crate::graph::{Node, Op, Operand, Tape};
use crate::linalg::vector::power_of_two;

/// A point is on a kink if moving the variables by this share of their sizes could cross it. A
/// smooth method that a kink has stopped is much nearer than that.
const NEAR: f64 = 1e-6;
/// The most components of a norm whose tip is looked for. They make a dense block of the Hessian,
/// and so many are seldom all 0.
const MOST_COMPONENTS: usize = LONG;

/// An operand times a factor.
pub(super) type Part = (Operand, f64);

pub(super) enum Shape {
    /// The magnitude of an operand.
    Magnitude(Operand),
    /// The largest of the parts, times 1 or −1.
    Largest(Vec<Part>, f64),
    /// The Euclidean norm of the parts.
    Norm(Vec<Part>),
    /// No kink, but a long sum.
    Sum,
}

pub(super) struct Site {
    /// The node's place among a sweep's values.
    pub(super) at: usize,
    pub(super) shape: Shape,
    /// Whether a minimum presses the node against its pieces, so that it may be let go of them.
    pub(super) is_convex: bool,
    /// Whether the point is on the kink.
    pub(super) is_tied: bool,
    /// About how far the node moves with the variables.
    pub(super) unit: f64,
}

/// Whether an operation can make a kink.
pub(super) fn may_kink(tape: &Tape, node: Node) -> bool {
    let has_constant = |sum: Node| {
        sum.op == Op::Add && sum.operands().any(|term| tape.constant(term).is_some_and(|c| c > 0.0))
    };
    match node.op {
        Op::Abs | Op::Min | Op::Max | Op::Hypot => true,
        Op::Powf if tape.constant(node.b) != Some(0.5) => false,
        Op::Sqrt | Op::Powf => !tape.node(node.a).is_some_and(has_constant),
        _ => signs::is_guarded_root(tape, node),
    }
}

/// The kinks that the outputs depend on, in the tape's order. `values` are a forward sweep's.
pub(super) fn sites(tape: &Tape, values: &[f64], around: &super::Around) -> Vec<Site> {
    let slopes = signs::of_slopes(tape, around);
    let own = around.sizes.iter().chain(&values[tape.variables..]);
    let spreads = tape.carried(values, own.map(|size| size.abs()).collect());
    let spread = |operand: Operand| operand.index().map_or(0.0, |at| spreads[at]);
    let mut survey = Survey { tape, readers: readers(tape), absorbed: vec![false; tape.size()] };
    let mut sites = Vec::new();
    for (at, &node) in (tape.variables..tape.size()).zip(&tape.nodes).rev() {
        if !may_kink(tape, node) || slopes[at] == Signs::ZERO || survey.absorbed[at] {
            continue;
        }
        let pressed = if node.op == Op::Min { Signs::NEGATIVE } else { Signs::POSITIVE };
        let is_convex = slopes[at] == pressed;
        let value = |&(operand, factor): &Part| factor * tape.read(values, operand);
        let (shape, gap, unit) = match node.op {
            Op::Abs => (Shape::Magnitude(node.a), values[at], spread(node.a)),
            Op::Max | Op::Min => {
                let sign = if node.op == Op::Max { 1.0 } else { -1.0 };
                let mut parts = survey.pieces(node, sign, is_convex);
                let mut ranked: Vec<f64> = parts.iter().map(value).collect();
                ranked.sort_by(|a, b| b.total_cmp(a));
                let near = parts.iter().filter(|part| value(part) >= ranked[1]);
                let unit = near.map(|part| spread(part.0)).fold(0.0, f64::max);
                parts.reverse();
                (Shape::Largest(parts, sign), ranked[0] - ranked[1], unit)
            }
            _ => {
                let Some(parts) = is_convex.then(|| survey.components(node)).flatten() else {
                    continue;
                };
                let unit = parts.iter().map(|part| part.1 * spread(part.0)).fold(0.0, f64::max);
                (Shape::Norm(parts), values[at], unit)
            }
        };
        let is_tied = gap <= NEAR * unit;
        let unit = if unit.is_normal() { power_of_two(unit) } else { 1.0 };
        sites.push(Site { at, shape, is_convex, is_tied, unit });
    }
    let mut is_lifted = survey.absorbed;
    sites.iter().for_each(|site| is_lifted[site.at] = site.is_convex);
    let sum = |at| Site { at, shape: Shape::Sum, is_convex: true, is_tied: false, unit: 1.0 };
    sites.extend(long_sums(tape, |at| is_lifted[at]).into_iter().map(sum));
    sites.sort_by_key(|site| site.at);
    sites
}

struct Survey<'a> {
    tape: &'a Tape,
    readers: Vec<u8>,
    /// The kinks that have become parts of others.
    absorbed: Vec<bool>,
}

impl Survey<'_> {
    /// The operand's node, if it has one of these operations and no other reader.
    fn absorb(&mut self, operand: Operand, ops: &[Op]) -> Option<Node> {
        let at = operand.index().filter(|&at| self.readers[at] == 1)?;
        let node = self.tape.node(operand).filter(|node| ops.contains(&node.op))?;
        self.absorbed[at] = true;
        Some(node)
    }

    /// The pieces of a `max`, or those of a `min` negated. `nested` ones become one list.
    fn pieces(&mut self, node: Node, sign: f64, nested: bool) -> Vec<Part> {
        let ops: &[Op] = match node.op {
            _ if !nested => &[],
            Op::Max => &[Op::Max, Op::Abs],
            _ => &[Op::Min],
        };
        let (mut pending, mut parts) = (vec![node.a, node.b], Vec::new());
        while let Some(operand) = pending.pop() {
            match self.absorb(operand, ops) {
                Some(Node { op: Op::Abs, a, .. }) => parts.extend([(a, 1.0), (a, -1.0)]),
                Some(inner) => pending.extend([inner.a, inner.b]),
                None => parts.push((operand, sign)),
            }
        }
        parts
    }

    /// The components of a `hypot`, or of the root of a weighted sum of squares.
    fn components(&mut self, node: Node) -> Option<Vec<Part>> {
        let (tape, mut parts) = (self.tape, Vec::new());
        if node.op == Op::Hypot {
            let mut pending = vec![node.a, node.b];
            while let Some(operand) = pending.pop() {
                match self.absorb(operand, &[Op::Hypot]) {
                    Some(inner) => pending.extend([inner.a, inner.b]),
                    None if tape.constant(operand) == Some(0.0) => {}
                    None => parts.push((operand, 1.0)),
                }
            }
        } else {
            if node.op == Op::Keep {
                self.absorbed[node.b.index()?] = true;
            }
            let mut pending = vec![(node.a, 1.0)];
            while let Some((operand, weight)) = pending.pop() {
                if tape.constant(operand) == Some(0.0) {
                    continue;
                }
                let inner = tape.node(operand)?;
                match (tape.summands(inner), inner.op, tape.constant(inner.b)) {
                    (Some(terms), ..) => pending.extend(terms.map(|(a, by)| (a, weight * by))),
                    (_, Op::Square, _) | (_, Op::Powf, Some(2.0)) if weight > 0.0 => {
                        parts.push((inner.a, weight.sqrt()));
                    }
                    _ => return None,
                }
                if parts.len() > MOST_COMPONENTS {
                    return None;
                }
            }
        }
        let can_vanish = parts.iter().all(|part| part.0.index().is_some());
        (can_vanish && (1..=MOST_COMPONENTS).contains(&parts.len())).then_some(parts)
    }
}
