//! What the model's graph says about its parameters.

use crate::graph::{Op, Operand, Tape};
use crate::solver::bounds::Bounds;

/// What a value is computed from.
#[derive(Clone, Copy, Default)]
pub struct Inputs {
    /// The first column of data among them.
    pub column: Option<usize>,
    pub has_linear: bool,
    pub has_nonlinear: bool,
}

pub struct Shape<'a> {
    /// The residual, as a function of the parameters and then of a row.
    pub tape: &'a Tape,
    pub parameters: usize,
    /// The residual is linear in these together, so they need no start (Golub and Pereyra 1973).
    pub linear: Vec<usize>,
    /// The other parameters, but for those that their bounds fix.
    pub nonlinear: Vec<usize>,
    /// The nonlinear parameters of each part that the linear ones combine, such as a peak.
    pub terms: Vec<Vec<usize>>,
    /// The arguments of periodic functions that depend on both the row and a parameter.
    pub angles: Vec<Operand>,
    inputs: Vec<Inputs>,
}

impl<'a> Shape<'a> {
    pub fn new(tape: &'a Tape, parameters: usize, bounds: &Bounds) -> Self {
        let free: Vec<_> = (0..parameters).filter(|&j| bounds.of(j).0 < bounds.of(j).1).collect();
        let linear = linear_among(tape, &free);
        let nonlinear: Vec<_> = free.into_iter().filter(|j| !linear.contains(j)).collect();
        let of_variable = |k: usize| Inputs {
            column: k.checked_sub(parameters),
            has_linear: linear.contains(&k),
            has_nonlinear: nonlinear.contains(&k),
        };
        let inputs = (0..tape.variables).map(of_variable).collect();
        let (terms, angles) = (Vec::new(), Vec::new());
        let mut shape = Self { tape, parameters, linear, nonlinear, terms, angles, inputs };
        for node in &tape.nodes {
            let (a, b) = (shape.inputs(node.a), shape.inputs(node.b));
            shape.inputs.push(Inputs {
                column: a.column.into_iter().chain(b.column).min(),
                has_linear: a.has_linear || b.has_linear,
                has_nonlinear: a.has_nonlinear || b.has_nonlinear,
            });
            let is_angle = is_periodic(node.op) && a.has_nonlinear && a.column.is_some();
            if is_angle && !shape.angles.contains(&node.a) {
                shape.angles.push(node.a);
            }
            for (own, other) in [(node.a, b), (node.b, a)] {
                let inputs = shape.inputs(own);
                if other.has_linear && inputs.has_nonlinear && !inputs.has_linear {
                    let needed = tape.needed_by([own]);
                    let term = shape.nonlinear.iter().copied().filter(|&j| needed[j]).collect();
                    shape.terms.push(term);
                }
            }
        }
        shape
    }

    pub fn inputs(&self, operand: Operand) -> Inputs {
        operand.index().map_or(Inputs::default(), |index| self.inputs[index])
    }

    /// The column along which the model's features lie: the first that meets a nonlinear parameter.
    pub fn axis(&self) -> usize {
        let nodes = self.inputs[self.tape.variables..].iter().copied();
        let meetings = self.angles.iter().map(|&angle| self.inputs(angle)).chain(nodes);
        meetings.filter(|inputs| inputs.has_nonlinear).find_map(|inputs| inputs.column).unwrap_or(0)
    }
}

pub fn is_periodic(op: Op) -> bool {
    matches!(op, Op::Sin | Op::Cos | Op::Tan)
}

/// Takes the `free` parameters from the outermost in, so that of `(1 + m*x)*a` it keeps `a`.
fn linear_among(tape: &Tape, free: &[usize]) -> Vec<usize> {
    let mut depths = vec![usize::MAX; tape.size()];
    tape.outputs[0].index().into_iter().for_each(|output| depths[output] = 0);
    for (k, node) in tape.nodes.iter().enumerate().rev() {
        let depth = depths[tape.variables + k].saturating_add(1);
        node.operands()
            .filter_map(Operand::index)
            .for_each(|at| depths[at] = depths[at].min(depth));
    }
    let compared = tape.needed_by(tape.guard);
    let mut candidates = free.to_vec();
    candidates.retain(|&j| depths[j] < usize::MAX && !compared[j]);
    candidates.sort_by_key(|&j| depths[j]);
    let mut linear = Vec::new();
    for j in candidates {
        linear.push(j);
        if !is_linear_in(tape, &linear) {
            linear.pop();
        }
    }
    linear
}

fn is_linear_in(tape: &Tape, parameters: &[usize]) -> bool {
    const HIGHER: u8 = 2;
    let mut degrees: Vec<u8> =
        (0..tape.variables).map(|k| parameters.contains(&k).into()).collect();
    let degree = |degrees: &[u8], operand: Operand| operand.index().map_or(0, |at| degrees[at]);
    for node in &tape.nodes {
        degrees.push(match (node.op, degree(&degrees, node.a), degree(&degrees, node.b)) {
            (Op::Add | Op::Sub | Op::Neg, a, b) => a.max(b),
            (Op::Mul, a, b) => (a + b).min(HIGHER),
            (Op::Div, only, 0) | (Op::Gate | Op::Keep, 0, only) => only,
            (_, 0, 0) => 0,
            _ => HIGHER,
        });
    }
    degree(&degrees, tape.outputs[0]) < HIGHER
}
