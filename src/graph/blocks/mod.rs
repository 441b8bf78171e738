//! A tape with many outputs, arranged for its sparse Jacobian.
//!
//! The outputs are cut into *blocks*, such as both coordinates of one sighting. A block computes its
//! rows from the variables alone, so what several blocks share is computed by each. Blocks of one
//! shape run in SIMD batches on all threads. The outputs that are left are swept node by node.

mod batches;
mod compiled;
mod curvature;
mod cut;
mod shape;
mod sweeps;

use super::{Op, Operand, Tape};
use crate::linalg::{RowPattern, SparseRows};
use batches::Batches;
use cut::Cut;
use std::sync::Arc;
use sweeps::Sweeps;

/// It keeps what it needs of the tape, which is far less if the tape is regular.
pub(crate) struct Blocks {
    outputs: Outputs,
    pub(crate) pattern: Arc<RowPattern>,
    /// The terms of the guard, and room for their values.
    guards: Option<(Outputs, Vec<f64>)>,
}

/// The code for some operands of a tape.
struct Outputs {
    batches: Batches,
    sweeps: Sweeps,
    /// The row of each of the sweeps' outputs, and its block.
    swept: Vec<(usize, usize)>,
}

impl Outputs {
    fn new(tape: &Tape, roots: &[Operand], cut: Cut) -> Self {
        let swept: Vec<_> = cut.unbatched_rows().collect();
        let sweeps = Sweeps::new(tape, swept.iter().map(|&(row, _)| roots[row]).collect());
        Self { batches: Batches::new(cut), sweeps, swept }
    }

    fn evaluate(&mut self, x: &[f64], values: &mut [f64], jacobian: Option<&mut SparseRows>) {
        self.batches.run(x, values, jacobian);
        self.sweeps.move_to(x);
        self.swept.iter().zip(self.sweeps.values()).for_each(|(&(row, _), v)| values[row] = v);
    }
}

impl Blocks {
    /// Cuts `tape` into blocks of up to `most_rows` outputs. `None` if its Jacobian is too large.
    ///
    /// A block's rows all store the columns that any of them has.
    pub(crate) fn new(tape: &Tape, most_rows: usize) -> Option<Self> {
        let cut = Cut::new(tape, &tape.outputs, most_rows);
        let mut outputs = Outputs::new(tape, &tape.outputs, cut);
        outputs.sweeps.plan_rows()?;
        let Outputs { batches, sweeps, swept } = &mut outputs;
        let columns = |row| sweeps.columns(swept.partition_point(|&(other, _)| other < row));
        let pattern = batches.lay_out(tape.variables, columns)?.into();
        let guards = tape.guard.map(|guard| {
            let terms = summands(tape, guard);
            (Outputs::new(tape, &terms, Cut::new(tape, &terms, 1)), vec![0.0; terms.len()])
        });
        Some(Self { outputs, pattern, guards })
    }

    /// Whether each comparison comes out at `x` as it was recorded.
    pub(crate) fn holds_at(&mut self, x: &[f64]) -> bool {
        self.guards.as_mut().is_none_or(|(guards, values)| {
            guards.evaluate(x, values, None);
            values.iter().all(|&value| value == 0.0)
        })
    }

    pub(crate) fn values(&mut self, x: &[f64], values: &mut [f64]) {
        self.outputs.evaluate(x, values, None);
    }

    /// Adds to `sums` each output's Hessian, times its coefficient and `direction`.
    pub(crate) fn add_curvature(
        &mut self,
        x: &[f64],
        coefficients: &[f64],
        direction: &[f64],
        sums: &mut [f64],
    ) {
        let Outputs { batches, sweeps, swept } = &mut self.outputs;
        batches.add_curvature([x, coefficients, direction], sums);
        sweeps.add_curvature(x, swept.iter().map(|&(row, _)| coefficients[row]), direction, sums);
    }

    /// Fills `values` and `jacobian`.
    pub(crate) fn jacobian(&mut self, x: &[f64], values: &mut [f64], jacobian: &mut SparseRows) {
        jacobian.adopt(&self.pattern);
        self.outputs.evaluate(x, values, Some(jacobian));
        let Outputs { sweeps, swept, .. } = &mut self.outputs;
        sweeps.differentiate_shared();
        for (output, &(row, block)) in swept.iter().enumerate() {
            let block = self.pattern.block(block);
            let first = block.values.start + (row - block.rows.start) * block.columns.len();
            sweeps.gradient(output, block.columns, &mut jacobian.values[first..]);
        }
    }
}

/// The terms of a running sum, from first to last.
fn summands(tape: &Tape, mut sum: Operand) -> Vec<Operand> {
    let mut terms = Vec::new();
    while let Some(node) = tape.node(sum).filter(|node| node.op == Op::Add) {
        terms.push(node.b);
        sum = node.a;
    }
    terms.push(sum);
    terms.reverse();
    terms
}
