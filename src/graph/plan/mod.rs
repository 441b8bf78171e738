//! A tape run in batches: like terms grouped, each group compiled to SIMD kernels.
//!
//! Levels run forward to fill the slots, and backward to carry their adjoints to the variables.

mod draft;
mod entries;
mod group;
mod grouping;
mod loops;
mod pass;
mod program;
mod terms;

pub(crate) use entries::Collector;
pub(super) use group::Constants;

use super::{Node, Tape};
use group::Role;
use grouping::Grouping;
use pass::{Direction, Pass, Workspace};
use program::{Compiled, Job, Reads, Window};

/// The groups whose terms read only slots before `first_slot`, and add only to those from it on.
struct Level {
    first_slot: usize,
    /// The differentiated groups.
    groups: Vec<usize>,
    stages: Pass,
    guards: Pass,
    backward: Pass,
}

pub(crate) struct Plan {
    groups: Vec<Compiled>,
    levels: Vec<Level>,
    /// The terms of a scalar result. Their value and gradient come from one pass.
    result: Pass,
    bases: Vec<f64>,
    outputs: Vec<u32>,
    guard: Option<u32>,
    /// The slots' values and their tangents.
    values: [Vec<f64>; 2],
    /// The slots' adjoints and their tangents.
    adjoints: [Vec<f64>; 2],
    /// Whether `adjoints[0]` belongs to `values[0]`.
    has_adjoints: bool,
    workspace: Workspace,
    entries: entries::Memory,
}

fn window(start: usize, values: &mut [f64]) -> Window<'_> {
    Window { start, values }
}

fn nowhere<'a>() -> Window<'a> {
    window(0, &mut [])
}

impl Plan {
    /// Plans `tape`, unless its distinct shapes have over `budget` nodes in all.
    ///
    /// A `scalar` tape has one output, and is planned for its gradient.
    pub(crate) fn new(tape: &Tape, scalar: bool, budget: usize) -> Option<Self> {
        let Grouping { groups, bases, level_starts, roots: mut outputs } =
            Grouping::of(tape, scalar, budget)?;
        let mut groups: Vec<_> = groups.into_iter().map(Compiled::new).collect();
        groups.iter_mut().for_each(|group| group.read_parameters(&tape.constants));
        let mut members = vec![[Vec::new(), Vec::new()]; level_starts.len() - 1];
        for (index, group) in groups.iter().enumerate().filter(|(_, g)| g.role != Role::Result) {
            members[group.level][usize::from(group.role == Role::Guard)].push(index);
        }
        let pass =
            |members: &[usize], direction| Pass::new(&groups, members.iter().copied(), direction);
        let levels = (members.into_iter().zip(level_starts))
            .filter(|(members, _)| members.iter().any(|list| !list.is_empty()))
            .map(|([stages, guards], first_slot)| Level {
                first_slot,
                stages: pass(&stages, Direction::Forward),
                guards: pass(&guards, Direction::Forward),
                backward: pass(if scalar { &stages } else { &[] }, Direction::Backward),
                groups: stages,
            })
            .collect();
        let results = (0..groups.len()).filter(|&index| groups[index].role == Role::Result);
        Some(Self {
            result: Pass::new(&groups, results, Direction::Backward),
            guard: tape.guard.and_then(|_| outputs.pop()),
            values: [bases.clone(), Vec::new()],
            groups,
            levels,
            bases,
            outputs,
            adjoints: Default::default(),
            has_adjoints: false,
            workspace: Workspace::default(),
            entries: entries::Memory::default(),
        })
    }

    /// Follows a change in the constants of `tape` that come from parameters.
    pub(crate) fn read_parameters(&mut self, tape: &Tape) {
        self.groups.iter_mut().for_each(|group| group.read_parameters(&tape.constants));
    }

    /// The nodes of one term of each shape.
    pub(crate) fn distinct_nodes(&self) -> impl Iterator<Item = &Node> {
        self.groups.iter().flat_map(|group| &group.shape.nodes)
    }

    /// Fills the slots at `x`, which every other method must then be given.
    ///
    /// Returns whether the tape's guard holds there.
    #[inline]
    pub(crate) fn move_to(&mut self, x: &[f64]) -> bool {
        self.has_adjoints = false;
        if self.levels.is_empty() {
            return true;
        }
        self.values[0].copy_from_slice(&self.bases);
        for level in &self.levels {
            let (below, above) = self.values[0].split_at_mut(level.first_slot);
            let reads = Reads { values: [x, below], ..Reads::default() };
            for pass in [&level.stages, &level.guards] {
                let windows = [nowhere(), window(level.first_slot, above)];
                pass.run(&self.groups, Job::Value, &reads, windows, false, &mut self.workspace);
            }
        }
        self.guard.is_none_or(|slot| self.values[0][slot as usize] == 0.0)
    }

    /// The outputs of a tape that is not scalar.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = f64> {
        self.outputs.iter().map(|&slot| self.values[0][slot as usize])
    }

    fn result_base(&self) -> f64 {
        self.bases[self.outputs[0] as usize]
    }

    pub(crate) fn value(&mut self, x: &[f64]) -> f64 {
        let reads = Reads { values: [x, &self.values[0]], ..Reads::default() };
        let windows = [nowhere(), nowhere()];
        self.result.run(&self.groups, Job::Value, &reads, windows, false, &mut self.workspace)
            + self.result_base()
    }

    /// Fills `gradient`, and returns the value.
    pub(crate) fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.has_adjoints = true;
        self.backward(Job::Gradient, x, &[], gradient) + self.result_base()
    }

    /// Fills `product` with the Hessian times `direction`.
    pub(crate) fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) {
        self.find_adjoints(x, product);
        let [values, tangents] = &mut self.values;
        tangents.clear();
        tangents.resize(values.len(), 0.0);
        for level in &self.levels {
            let (below, above) = tangents.split_at_mut(level.first_slot);
            let reads =
                Reads { values: [x, values], tangents: [direction, below], ..Reads::default() };
            let windows = [nowhere(), window(level.first_slot, above)];
            level.stages.run(
                &self.groups,
                Job::Tangent,
                &reads,
                windows,
                false,
                &mut self.workspace,
            );
        }
        self.backward(Job::Product, x, direction, product);
    }

    /// Makes sure that the stages' adjoints are known. `spare` has room for a gradient.
    fn find_adjoints(&mut self, x: &[f64], spare: &mut [f64]) {
        if !self.has_adjoints && self.levels.iter().any(|level| !level.groups.is_empty()) {
            self.gradient(x, spare);
        }
    }

    /// Carries adjoints (`Gradient`) or their tangents (`Product`) from the result to `out`.
    fn backward(&mut self, job: Job, x: &[f64], direction: &[f64], out: &mut [f64]) -> f64 {
        let [first, second] = &mut self.adjoints;
        let (written, known): (_, &[f64]) =
            if job == Job::Product { (second, first) } else { (first, &[]) };
        written.clear();
        written.resize(self.bases.len(), 0.0);
        let reads = Reads {
            values: [x, &self.values[0]],
            tangents: [direction, &self.values[1]],
            ..Reads::default()
        };
        let (mut cleared, mut value) = (false, 0.0);
        let stages = self.levels.iter().rev().map(|level| (&level.backward, level.first_slot));
        for (pass, first_seed) in std::iter::once((&self.result, self.bases.len())).chain(stages) {
            let (below, above) = written.split_at_mut(first_seed);
            let seeds = match known.get(first_seed..).filter(|_| job == Job::Product) {
                Some(adjoints) => [adjoints, &*above],
                None => [&*above, &[]],
            };
            let clear = pass.writes_variables && !std::mem::replace(&mut cleared, true);
            let windows = [window(0, out), window(0, below)];
            let reads = Reads { seeds, first_seed, ..reads };
            value += pass.run(&self.groups, job, &reads, windows, clear, &mut self.workspace);
        }
        if !cleared {
            out.fill(0.0);
        }
        value
    }
}
