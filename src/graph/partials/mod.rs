//! A tape of partial derivatives, written afresh at each point into the same memory.
//!
//! It holds at that point only, so branches, loops and `.re()` cost it nothing. An entry takes 32
//! bytes and its adjoint 8, and only an operation on two varying numbers takes an entry.

mod matrices;
mod sweep;
mod writer;

pub(super) use writer::{note_comparison, note_read, push, push_bent};

use super::census::Census;
use super::tape::Operand;
use super::var::{self, FIRST_ORDER, TAPED, Var};
use crate::error::{Error, Result};
use matrices::{HessianSweeps, JacobianSweeps, run_wide};
use sweep::{View, rows_in, zeros_in};
use writer::{Bend, Loan, Writer};

/// Calls a function on `Var`, and appends its outputs.
pub(crate) type Call<'a> = &'a dyn Fn(&[Var], &mut Vec<Var>);

/// The derivatives that a tape is written for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Values,
    First,
    Second,
}

#[derive(Default)]
pub(crate) struct Partials {
    writer: Writer,
    inputs: Vec<Var>,
    outputs: Vec<Var>,
    /// What the tape is complete for, at the point of `inputs`.
    order: Option<Order>,
    /// Whether the bends have been weighted by their adjoints.
    weighted: bool,
    /// Whether each tape is pruned before it is swept.
    pub(crate) prunes: bool,
    memory: [Vec<f64>; 2],
}

impl Partials {
    /// Writes the tape at `x`, unless it is there already.
    pub(crate) fn write(&mut self, function: Call, x: &[f64], order: Order) -> Result<()> {
        let same = |(input, x): (&Var, &f64)| input.value.to_bits() == x.to_bits();
        if self.order == Some(order) && self.inputs.iter().zip(x).all(same) {
            return Ok(());
        }
        (self.order, self.weighted) = (None, false);
        let owner = var::new_owner();
        let kind = if order == Order::Second { TAPED } else { TAPED | FIRST_ORDER };
        let first = kind | var::first_tag(owner);
        self.inputs.clear();
        self.inputs.extend(x.iter().zip(first..).map(|(&x, tag)| Var::tagged(x, tag)));
        self.outputs.clear();

        let writer = &mut self.writer;
        writer.entries.clear();
        writer.bends.clear();
        (writer.origin, writer.discards) = (first + x.len() as u64, order == Order::Values);
        (writer.compares, writer.reads, writer.strayed) = (false, false, false);
        let loan = Loan::new(writer);
        function(&self.inputs, &mut self.outputs);
        drop(loan);

        if var::take_strays(owner) | self.writer.strayed {
            return Err(var::stray_error());
        }
        if self.view().rows() >= Operand::LIMIT {
            return Err(Error::unsupported("the function has more than 2^30 operations"));
        }
        self.refuse_strays(self.outputs.iter().map(|output| output.tag))?;
        if order != Order::Values {
            self.order = Some(order);
            if self.prunes {
                self.prune();
            }
        }
        Ok(())
    }

    /// Makes the next call write the tape again, even at the same point.
    pub(crate) fn forget(&mut self) {
        self.order = None;
    }

    fn view(&self) -> View<'_> {
        view(&self.writer, &self.inputs)
    }

    fn refuse_strays(&self, tags: impl Iterator<Item = u64>) -> Result<()> {
        let is_stray = |&tag: &u64| tag != 0 && tag >> 32 != self.writer.origin >> 32;
        match tags.filter(is_stray).map(var::report_stray).count() {
            0 => Ok(()),
            _ => Err(var::stray_error()),
        }
    }

    fn check_entries(&self) -> Result<()> {
        self.refuse_strays(self.writer.entries.iter().flat_map(|entry| entry.tags))
    }

    /// Estimates the function's census from a first-order tape, which has no trace of the
    /// operations on one number, and shows a sum only by its partials of ±1.
    pub(crate) fn census(&mut self) -> Result<Census> {
        let tape = view(&self.writer, &self.inputs);
        let depths = zeros_in::<1>(&mut self.memory[0], tape.rows()).as_flattened_mut();
        let mut foreign = 0;
        for (at, entry) in (tape.variables..).zip(tape.entries) {
            let mut deepest = 0;
            for (tag, partial) in entry.tags.into_iter().zip(entry.partials) {
                // Depths are kept as bits, since whole numbers are quicker to follow than floats.
                match depths.get(tape.row(tag)) {
                    Some(depth) => {
                        deepest = deepest.max(depth.to_bits() + u64::from(partial.abs() != 1.0));
                    }
                    None => foreign |= tag,
                }
            }
            depths[at] = f64::from_bits(deepest);
        }
        let of_output = |output: &Var| depths.get(tape.row(output.tag)).map(|d| d.to_bits());
        let depth = self.outputs.iter().filter_map(of_output).max().unwrap_or(0) as usize;
        if foreign != 0 {
            self.check_entries()?;
        }
        Ok(Census {
            operations: 2 * tape.entries.len(),
            functions: 0,
            recalls: 0,
            depth: 2 * depth,
            outputs: self.outputs.len(),
            compares: self.writer.compares,
            reads: self.writer.reads,
        })
    }

    pub(crate) fn values(&self) -> impl ExactSizeIterator<Item = f64> {
        self.outputs.iter().map(|output| output.value)
    }

    /// The first output's derivative in every row.
    fn adjoints(&mut self) -> Result<&[f64]> {
        let (tape, output) = (view(&self.writer, &self.inputs), self.outputs[0]);
        let adjoints = zeros_in::<1>(&mut self.memory[0], tape.rows());
        if let Some(seed) = adjoints.get_mut(tape.row(output.tag)) {
            *seed = [output.slope];
        }
        if tape.backward(adjoints) {
            self.check_entries()?;
        }
        Ok(&self.memory[0])
    }

    pub(crate) fn gradient(&mut self, gradient: &mut [f64]) -> Result<()> {
        gradient.copy_from_slice(&self.adjoints()?[..gradient.len()]);
        self.forget();
        Ok(())
    }

    /// Fills the Jacobian, row after row.
    pub(crate) fn jacobian(&mut self, jacobian: &mut [f64]) -> Result<()> {
        self.check_entries()?;
        self.forget();
        let (tape, outputs) = (view(&self.writer, &self.inputs), &self.outputs);
        run_wide(tape, JacobianSweeps { tape, outputs, memory: &mut self.memory[0], jacobian });
        Ok(())
    }

    /// The bends, each times its entry's adjoint.
    fn weigh_bends(&mut self) -> Result<()> {
        if !self.weighted {
            self.adjoints()?;
            let adjoints = &self.memory[0][self.inputs.len()..];
            for Bend { entry, curvatures } in &mut self.writer.bends {
                *curvatures = curvatures.map(|curvature| curvature * adjoints[*entry]);
            }
            self.weighted = true;
        }
        Ok(())
    }

    pub(crate) fn hessian_product(&mut self, direction: &[f64], product: &mut [f64]) -> Result<()> {
        self.weigh_bends()?;
        let (tape, [first, second]) = (view(&self.writer, &self.inputs), &mut self.memory);
        let (tangents, products) = (rows_in(first, tape.rows()), rows_in(second, tape.rows()));
        tangents.as_flattened_mut()[..direction.len()].copy_from_slice(direction);
        tape.second_order::<1>(&self.writer.bends, tangents, products);
        product.copy_from_slice(&products.as_flattened()[..product.len()]);
        Ok(())
    }

    /// Calls `set` with the row, the column and the value of each entry of the lower triangle.
    pub(crate) fn hessian(&mut self, set: impl FnMut(usize, usize, f64)) -> Result<()> {
        self.weigh_bends()?;
        let (tape, bends) = (view(&self.writer, &self.inputs), &self.writer.bends);
        run_wide(tape, HessianSweeps { tape, bends, memory: &mut self.memory, set });
        Ok(())
    }

    /// Cuts off what no output depends on, where an infinite partial would meet an adjoint of 0.
    fn prune(&mut self) {
        let tape = View { entries: &[], ..self.view() };
        let used = zeros_in::<1>(&mut self.memory[0], tape.variables + self.writer.entries.len());
        let mark = |used: &mut [[f64; 1]], tag: u64| {
            used.get_mut(tape.row(tag)).into_iter().for_each(|mark| *mark = [1.0]);
        };
        self.outputs.iter().for_each(|output| mark(used, output.tag));
        for (k, entry) in self.writer.entries.iter_mut().enumerate().rev() {
            if used[tape.variables + k] == [0.0] {
                entry.tags = [0; 2];
            }
            entry.tags.into_iter().for_each(|tag| mark(used, tag));
        }
    }
}

fn view<'a>(writer: &'a Writer, inputs: &[Var]) -> View<'a> {
    let variables = inputs.len();
    View { entries: &writer.entries, variables, first: writer.origin - variables as u64 }
}
