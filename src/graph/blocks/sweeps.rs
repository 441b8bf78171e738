//! Sparse gradients of any outputs, node by node.
//!
//! Each gradient is a reverse sweep over only the nodes that its output reads. A node that several
//! outputs share keeps a gradient of its own, at which those sweeps stop, if it has no more variables
//! than outputs that depend on it. That is the choice between forward and reverse mode, made at
//! each node, so a long recurrence takes linear time with few variables and with few outputs alike.

use super::curvature::{add_entry, product_tape};
use crate::graph::{Node, Operand, Side, Tape};
use crate::linalg::RowPattern;
use std::ops::Range;

/// The plans list a node and a column for about each entry of the Jacobian.
const MOST_INDICES: usize = 2 * RowPattern::MOST_ENTRIES;

pub(super) struct Sweeps {
    /// Only what its outputs need.
    tape: Tape,
    /// The tape for `add_curvature`, once that is needed.
    product: Option<Tape>,
    values: Vec<f64>,
    /// All 0 between sweeps.
    adjoints: Vec<f64>,
    /// The sweeps of the nodes that keep a gradient, and then those of the outputs.
    rows: Vec<Row>,
    kept: usize,
    /// What the rows' ranges point into.
    indices: Vec<u32>,
    slopes: Vec<f64>,
}

struct Row {
    root: Operand,
    /// The nodes to sweep, the last first.
    nodes: Range<usize>,
    /// The rows at which the sweep stops.
    stops: Range<usize>,
    columns: Range<usize>,
    /// Where a kept gradient is among the slopes.
    first_slope: usize,
}

/// What a sweep does at a variable or a node.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Passes,
    /// It stops at the kept gradient in this row.
    Stops(u32),
    /// The node has too many variables to keep a gradient, and so has whatever reads it.
    Wide,
}

/// The operands that a node has a derivative in.
fn moving(node: Node) -> impl Iterator<Item = (Side, usize)> {
    let sides = [(Side::First, node.a), (Side::Second, node.b)].into_iter();
    sides
        .filter_map(move |(side, x)| Some((side, x.index().filter(|_| node.op.varies_with(side))?)))
}

/// The tape of `outputs` alone.
fn extract(tape: &Tape, outputs: Vec<Operand>) -> Tape {
    if outputs.is_empty() {
        return Tape::default();
    }
    let mut part = Tape { variables: tape.variables, ..Tape::default() };
    let needed = tape.needed_by(outputs.iter().copied());
    let mut renamed = vec![0; tape.nodes.len()];
    let rename = |part: &mut Tape, renamed: &[u32], x: Operand| match tape.constant(x) {
        Some(value) => part.push_constant(value),
        None => renamed.get(tape.position(x)).map_or(x, |&new| Operand(new)),
    };
    for (k, node) in tape.nodes.iter().enumerate().filter(|(k, _)| needed[tape.variables + k]) {
        let [a, b] = [node.a, node.b].map(|x| rename(&mut part, &renamed, x));
        renamed[k] = part.push(node.op, a, b).0;
    }
    part.outputs = outputs.into_iter().map(|x| rename(&mut part, &renamed, x)).collect();
    part
}

/// The nodes that the sweeps of several outputs or shared nodes would enter, from first to last,
/// each with a bound on how many outputs depend on it.
fn shared_nodes(tape: &Tape) -> Vec<(usize, usize)> {
    #[derive(Clone, Copy)]
    struct Claim {
        /// `None` if there are several.
        owner: Option<u32>,
        first_output: u32,
        last_output: u32,
    }
    let mut claims: Vec<Option<Claim>> = vec![None; tape.size()];
    let claim = |claims: &mut [Option<Claim>], at: usize, new: Claim| {
        let old = claims[at].get_or_insert(new);
        old.owner = old.owner.filter(|_| old.owner == new.owner);
        old.first_output = old.first_output.min(new.first_output);
        old.last_output = old.last_output.max(new.last_output);
    };
    for (k, at) in (0..).zip(&tape.outputs).filter_map(|(k, x)| Some((k, x.index()?))) {
        let owner = Some(tape.size() as u32 + k);
        claim(&mut claims, at, Claim { owner, first_output: k, last_output: k });
    }
    let mut shared = Vec::new();
    for at in (tape.variables..tape.size()).rev() {
        let Some(mut own) = claims[at] else { continue };
        if own.owner.is_none() {
            shared.push((at, (own.last_output - own.first_output) as usize + 1));
            own.owner = Some(at as u32);
        }
        moving(tape.nodes[at - tape.variables]).for_each(|(_, at)| claim(&mut claims, at, own));
    }
    shared.reverse();
    shared
}

/// The memory for planning one sweep after another.
struct Walk {
    roles: Vec<Role>,
    /// The number of the last walk that met each variable and node.
    met: Vec<u32>,
    number: u32,
    lists: [Vec<u32>; 3],
}

impl Sweeps {
    pub(super) fn new(tape: &Tape, outputs: Vec<Operand>) -> Self {
        let (tape, [values, adjoints, slopes]) = (extract(tape, outputs), Default::default());
        Self {
            tape,
            product: None,
            values,
            adjoints,
            rows: Vec::new(),
            kept: 0,
            indices: Vec::new(),
            slopes,
        }
    }

    /// Plans the sweeps, unless they would not fit in memory.
    pub(super) fn plan_rows(&mut self) -> Option<()> {
        let size = self.tape.size();
        let (roles, met) = (vec![Role::Passes; size], vec![0; size]);
        let mut walk = Walk { roles, met, number: 0, lists: Default::default() };
        self.may_fit(&walk.roles)?;
        for (at, outputs) in shared_nodes(&self.tape) {
            walk.roles[at] = match self.add_row(Operand::at(at), &mut walk, Some(outputs)) {
                Some(()) => Role::Stops(self.rows.len() as u32 - 1),
                None => Role::Wide,
            };
            (self.indices.len() <= RowPattern::MOST_ENTRIES).then_some(())?;
        }
        self.kept = self.rows.len();
        self.slopes = vec![0.0; self.rows.iter().map(|row| row.columns.len()).sum()];
        self.may_fit(&walk.roles)?;
        for output in 0..self.tape.outputs.len() {
            self.add_row(self.tape.outputs[output], &mut walk, None);
            (self.indices.len() <= MOST_INDICES).then_some(())?;
        }
        self.adjoints = vec![0.0; size];
        Some(())
    }

    /// Whether the Jacobian may fit, by a bound from below that takes little memory.
    ///
    /// Two operands have no variable in common if those of one all come before the other's.
    fn may_fit(&self, roles: &[Role]) -> Option<()> {
        // Each one's first and last variables, and the least number that it has.
        let mut spans: Vec<_> = (0..self.tape.variables as u32).map(|j| (j, j, 1)).collect();
        for (&node, role) in self.tape.nodes.iter().zip(&roles[self.tape.variables..]) {
            let join = |a: (u32, u32, u32), b: (u32, u32, u32)| {
                let width = if a.1 < b.0 || b.1 < a.0 { a.2 + b.2 } else { a.2.max(b.2) };
                (a.0.min(b.0), a.1.max(b.1), width)
            };
            let mut span = moving(node).map(|(_, at)| spans[at]).fold((u32::MAX, 0, 0), join);
            if let Role::Stops(row) = *role {
                span.2 = self.rows[row as usize].columns.len() as u32;
            }
            spans.push(span);
        }
        let widths = self.tape.outputs.iter().filter_map(|x| x.index()).map(|at| spans[at].2);
        (widths.map(u64::from).sum::<u64>() <= RowPattern::MOST_ENTRIES as u64).then_some(())
    }

    /// Plans the sweep from `root`, unless it has over `most_columns`.
    fn add_row(
        &mut self,
        root: Operand,
        walk: &mut Walk,
        most_columns: Option<usize>,
    ) -> Option<()> {
        let Walk { roles, met, number, lists } = walk;
        lists.iter_mut().for_each(Vec::clear);
        let [nodes, stops, columns] = lists;
        *number += 1;
        let mut is_new = |at: usize| std::mem::replace(&mut met[at], *number) != *number;
        let mut pending: Vec<usize> = root.index().into_iter().collect();
        while let Some(at) = pending.pop() {
            match (roles[at], self.tape.node(Operand::at(at))) {
                _ if !is_new(at) => {}
                (_, None) => columns.push(at as u32),
                (Role::Wide, _) if most_columns.is_some() => return None,
                (Role::Stops(row), _) => {
                    stops.push(row);
                    let theirs = &self.indices[self.rows[row as usize].columns.clone()];
                    columns.extend(theirs.iter().filter(|&&column| is_new(column as usize)));
                }
                (_, Some(node)) => {
                    nodes.push(at as u32);
                    pending.extend(moving(node).map(|(_, at)| at));
                }
            }
        }
        most_columns.is_none_or(|most| columns.len() <= most).then_some(())?;
        nodes.sort_by(|a, b| b.cmp(a));
        columns.sort();
        let [nodes, stops, columns] = lists.each_ref().map(|list| {
            self.indices.extend(list);
            self.indices.len() - list.len()..self.indices.len()
        });
        let first_slope = self.rows.last().map_or(0, |row| row.first_slope + row.columns.len());
        self.rows.push(Row { root, nodes, stops, columns, first_slope });
        Some(())
    }

    /// The variables that an output has derivatives in, in ascending order.
    pub(super) fn columns(&self, output: usize) -> &[u32] {
        &self.indices[self.rows[self.kept + output].columns.clone()]
    }

    pub(super) fn move_to(&mut self, x: &[f64]) {
        self.tape.forward(x, &mut self.values);
    }

    pub(super) fn values(&self) -> impl Iterator<Item = f64> {
        self.tape.outputs.iter().map(|&output| self.tape.read(&self.values, output))
    }

    /// Adds to `sums` each output's Hessian, times its coefficient and `direction`.
    pub(super) fn add_curvature(
        &mut self,
        x: &[f64],
        coefficients: impl Iterator<Item = f64>,
        direction: &[f64],
        sums: &mut [f64],
    ) {
        if self.tape.nodes.is_empty() {
            return;
        }
        let product = self.product.get_or_insert_with(|| product_tape(&self.tape, x.len()));
        product
            .forward(&[x, &coefficients.collect::<Vec<_>>(), direction].concat(), &mut self.values);
        let entries = product.outputs.iter().map(|&entry| product.read(&self.values, entry));
        sums.iter_mut().zip(entries).for_each(|(sum, entry)| add_entry(sum, entry));
    }

    /// Finds the kept gradients, which `gradient` needs.
    pub(super) fn differentiate_shared(&mut self) {
        for number in 0..self.kept {
            self.sweep(number);
            let row = &self.rows[number];
            let columns = &self.indices[row.columns.clone()];
            collect(&mut self.adjoints, columns, &mut self.slopes[row.first_slope..]);
        }
    }

    /// Fills `slopes` with an output's derivatives in `columns`, which include all of its own.
    pub(super) fn gradient(&mut self, output: usize, columns: &[u32], slopes: &mut [f64]) {
        self.sweep(self.kept + output);
        collect(&mut self.adjoints, columns, slopes);
    }

    /// Leaves a row's gradient among the variables' adjoints.
    fn sweep(&mut self, row: usize) {
        let Self { tape, values, adjoints, rows, indices, slopes, .. } = self;
        let Some(root) = rows[row].root.index() else { return };
        adjoints[root] = 1.0;
        for at in indices[rows[row].nodes.clone()].iter().map(|&at| at as usize) {
            let (node, seed) = (tape.nodes[at - tape.variables], std::mem::take(&mut adjoints[at]));
            // What is not chosen may have no finite slope.
            if seed == 0.0 {
                continue;
            }
            let (a, b) = (tape.read(values, node.a), tape.read(values, node.b));
            for (side, operand) in moving(node) {
                adjoints[operand] += node.op.chain(side, a, b, values[at], seed);
            }
        }
        for stop in indices[rows[row].stops.clone()].iter().map(|&stop| &rows[stop as usize]) {
            let seed = std::mem::take(&mut adjoints[stop.root.0 as usize]);
            if seed == 0.0 {
                continue;
            }
            let entries = indices[stop.columns.clone()].iter().zip(&slopes[stop.first_slope..]);
            entries.for_each(|(&column, slope)| adjoints[column as usize] += seed * slope);
        }
    }
}

/// Moves the adjoints of `columns` into `slopes`.
fn collect(adjoints: &mut [f64], columns: &[u32], slopes: &mut [f64]) {
    for (slope, &column) in slopes.iter_mut().zip(columns) {
        *slope = std::mem::take(&mut adjoints[column as usize]);
    }
}
