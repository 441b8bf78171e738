//! Shaving: slices come off the ends of each side while propagation shows them to hold no root.
//!
//! This narrows a variable that occurs several times in an equation, with no branching (3B
//! consistency: Lhomme 1993).

use super::cover::Region;
use super::domain::{Side, has_shrunk};
use super::evaluator::Evaluator;
use super::program::Program;
use super::progress::Allowance;
use crate::interval::Interval;

/// Sides of a smaller spread are left to Newton's method.
const LEAST_SPREAD: f64 = 1e-4;
const THINNEST_SLICE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Shaver {
    allowance: Allowance,
    /// The whole system, then the parts that serve one variable each. Built on first use.
    subsystems: Vec<Subsystem>,
    subsystem_of: Vec<usize>,
}

/// Some of the equations, as functions of the variables in them.
struct Subsystem {
    variables: Vec<usize>,
    equations: Evaluator,
    zeros: Vec<Interval>,
}

impl Subsystem {
    fn new(system: &Program, outputs: &[usize]) -> Self {
        let variables = system.variables_of(outputs);
        let equations = Evaluator::new(system.extract(outputs, &variables));
        Self { variables, equations, zeros: vec![Interval::ZERO; outputs.len()] }
    }

    /// Whether `x`, with `slice` as its side `j`, is shown to hold no root.
    fn refutes(&mut self, x: &[Interval], j: usize, slice: Interval) -> bool {
        let sides = self.variables.iter().map(|&i| if i == j { slice } else { x[i] });
        !self.equations.propagate(&self.zeros, &mut sides.collect::<Region>())
    }
}

impl Shaver {
    /// Shaves `x` as often as that pays, and returns whether it shrank.
    pub(super) fn shave(
        &mut self,
        system: &Program,
        x: &mut [Interval],
        domain: &[Side],
        resolution: f64,
    ) -> bool {
        if x.len() == 1 || !self.allowance.earn(0.05) {
            return false;
        }
        if self.subsystems.is_empty() {
            self.divide(system);
        }
        let before = x.to_vec();
        let mut steps = 0;
        for (j, from_below) in (0..x.len()).flat_map(|j| [(j, true), (j, false)]) {
            let subsystem = &mut self.subsystems[self.subsystem_of[j]];
            let mut share = 0.5;
            while share > THINNEST_SLICE && domain[j].spread(x[j]) > resolution.max(LEAST_SPREAD) {
                let cut = x[j].at(if from_below { share } else { 1.0 - share });
                let (below, above) = (Interval { hi: cut, ..x[j] }, Interval { lo: cut, ..x[j] });
                let (slice, rest) = if from_below { (below, above) } else { (above, below) };
                steps += subsystem.equations.program.steps.len();
                if rest != x[j] && subsystem.refutes(x, j, slice) {
                    x[j] = rest;
                } else {
                    share /= 2.0;
                }
            }
        }
        // A step of the search costs about four propagations, and h halvings save up to 2^h steps.
        let cost = 1.0 + steps as f64 / (4 * system.steps.len() + 1) as f64;
        let halvings =
            |(old, new): (&Interval, &Interval)| libm::log2(old.width() / new.width()).max(0.0);
        self.allowance
            .settle(cost, before.iter().zip(&*x).map(halvings).sum::<f64>() > libm::log2(cost));
        has_shrunk(domain, &before, x, resolution)
    }

    /// Gives a variable that is in few equations a subsystem of its own.
    fn divide(&mut self, system: &Program) {
        const FEW: usize = 16;
        let mut uses = vec![Vec::new(); system.variables];
        for &output in &system.outputs {
            system.variables_of(&[output]).into_iter().for_each(|i| uses[i].push(output));
        }
        self.subsystems.push(Subsystem::new(system, &system.outputs));
        for outputs in uses {
            let is_few = outputs.len() <= FEW.min(system.outputs.len() / 2);
            self.subsystem_of.push(if is_few { self.subsystems.len() } else { 0 });
            self.subsystems.extend(is_few.then(|| Subsystem::new(system, &outputs)));
        }
    }
}
