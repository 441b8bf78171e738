//! The model's residuals and slopes on a sample, in the order that the search wants.

use super::sample::Sample;
use super::shape::Shape;
use crate::error::Result;
use crate::fit::compiled::derivatives;
use crate::graph::{Columns, Kernel, MAX_LANES};

/// A row on dual numbers takes about this many times as long as a kernel's lane.
const DIRECT_COST: usize = 10;
/// The least that a model is taken to cost, since one recording may show little of it.
const LEAST_DIRECT_COST: usize = 100;

/// Fills a block with the Jacobian and the residuals, at some parameters and on some columns.
pub type Jacobian<'a> = &'a dyn Fn(&[f64], &[&[f64]], &mut [f64]) -> Result<()>;

/// Computes the slopes in some parameters, and then the residuals.
pub struct Slopes<'a> {
    pub parameters: Vec<usize>,
    /// Roughly how many additions a row takes.
    pub cost: usize,
    route: Route<'a>,
}

enum Route<'a> {
    Compiled(Kernel),
    Direct(Jacobian<'a>),
}

impl<'a> Slopes<'a> {
    pub fn new(shape: &Shape, direct: Jacobian<'a>, parameters: Vec<usize>) -> Self {
        let tape = derivatives(shape.tape, |slopes, value| {
            parameters.iter().map(|&j| slopes(0, j)).chain([value]).collect()
        });
        let cost: usize = tape.nodes.iter().map(|node| node.op.cost()).sum();
        let factoring = 2 * (parameters.len() + 2) * (parameters.len() + 2);
        let (cost, route) = match shape.tape.branches() {
            true => (cost.max(LEAST_DIRECT_COST) * DIRECT_COST, Route::Direct(direct)),
            false => (cost, Route::Compiled(Kernel::compile(&tape, |k| k < shape.parameters))),
        };
        Self { parameters, cost: cost + factoring, route }
    }

    /// Fills `block` with one column after another.
    pub fn fill(
        &self,
        x: &[f64],
        sample: &Sample,
        block: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
    ) -> Result<()> {
        let rows = sample.rows();
        block.resize(rows * (self.parameters.len() + 1), 0.0);
        match &self.route {
            Route::Compiled(kernel) => {
                for first in (0..rows).step_by(MAX_LANES) {
                    let input = |k: usize| match k.checked_sub(x.len()) {
                        None => &x[k..=k],
                        Some(column) => &sample.columns[column][first..],
                    };
                    let outputs = &mut Columns { values: &mut block[first..], stride: rows };
                    kernel.run(MAX_LANES.min(rows - first), scratch, input, outputs);
                }
            }
            Route::Direct(direct) => {
                let columns: Vec<_> = sample.columns.iter().map(Vec::as_slice).collect();
                scratch.resize(rows * (x.len() + 1), 0.0);
                direct(x, &columns, scratch)?;
                let wanted = self.parameters.iter().copied().chain([x.len()]);
                for (column, j) in block.chunks_exact_mut(rows).zip(wanted) {
                    column.copy_from_slice(&scratch[j * rows..][..rows]);
                }
            }
        }
        Ok(())
    }
}
