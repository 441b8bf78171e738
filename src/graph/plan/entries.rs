//! The entries of a Jacobian or a Hessian, from the terms' own small blocks.
//!
//! A term that reads a slot reaches the variables through that slot's sparse gradient, its *row*.

use super::Plan;
use super::group::{Group, Role, Space, TARGET};
use super::program::{Job, Reads, Sink};

/// A term with more columns than this has too large a block to compile.
const WIDEST_BLOCK: usize = 100;
/// Up to `LOW_RANK` rows of over `LONG_ROW` entries make a part of low rank.
const LONG_ROW: usize = 64;
const LOW_RANK: usize = 30;

type Row = Vec<(u32, f64)>;

/// Takes the parts that add up to a Hessian's lower triangle.
pub(crate) trait Collector {
    /// If not, the parts are not computed.
    const READS_PARTS: bool = true;

    /// `places` has each part's row and column. They cost nothing unless they are read.
    fn collect(&mut self, parts: &[f64], places: impl Iterator<Item = (usize, usize)>);
}

#[derive(Default)]
pub(super) struct Memory {
    rows: Vec<Row>,
    /// The point that `rows` are complete for, if any.
    point: Vec<f64>,
    lanes: Vec<f64>,
    summed: Vec<bool>,
    spare: Vec<f64>,
}

/// Calls `visit` with the gradient of what one lane of a column holds.
#[inline]
fn each_entry(
    group: &Group,
    column: usize,
    index: usize,
    rows: &[Row],
    mut visit: impl FnMut(usize, f64),
) {
    match group.columns[column].space {
        Space::Variables => visit(index, 1.0),
        Space::Slots => rows[index].iter().for_each(|&(variable, d)| visit(variable as usize, d)),
    }
}

/// Gives a variable with next to no curvature of its own some of the usual share of its `low_rank` one.
fn fill_gaps(own: &mut [f64], low_rank: &[f64], shares: &mut Vec<f64>) {
    shares.clear();
    shares
        .extend(own.iter().zip(low_rank).map(|(own, other)| own / other).filter(|s| s.is_normal()));
    let share = match shares.len() {
        0 => 1.0,
        count => 0.1 * *shares.select_nth_unstable_by(count / 2, f64::total_cmp).1,
    };
    own.iter_mut().zip(low_rank).for_each(|(own, other)| *own = own.max(share * other));
}

/// Calls `visit` with each variable that two rows share, and the product of their entries for it.
#[inline]
fn each_shared(a: &[(u32, f64)], b: &[(u32, f64)], mut visit: impl FnMut(usize, f64)) {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    for (k, &(variable, d)) in short.iter().enumerate() {
        let aligned = (long[k].0 == variable).then_some(k);
        if let Some(at) = aligned.or_else(|| long.binary_search_by_key(&variable, |e| e.0).ok()) {
            visit(variable as usize, d * long[at].1);
        }
    }
}

/// Sorts a row and adds up its entries for the same variable.
fn merge(row: &mut Row) {
    row.sort_unstable_by_key(|&(variable, _)| variable);
    row.dedup_by(|next, kept| {
        let same = next.0 == kept.0;
        if same {
            kept.1 += next.1;
        }
        same
    });
}

impl Plan {
    /// Computes every differentiated slot's row. Gives up if that takes over `limit` entries.
    fn find_rows(&mut self, x: &[f64], mut limit: usize) -> Option<()> {
        let Memory { rows, point, lanes, summed, .. } = &mut self.entries;
        if point.iter().map(|x| x.to_bits()).eq(x.iter().map(|x| x.to_bits())) {
            return Some(());
        }
        point.clear();
        rows.resize_with(self.bases.len(), Row::new);
        rows.iter_mut().for_each(Row::clear);
        let reads = Reads { values: [x, &self.values[0]], ..Reads::default() };
        let mut merged = 0;
        for level in &self.levels {
            let (below, above) = rows.split_at_mut(level.first_slot);
            below[std::mem::replace(&mut merged, level.first_slot)..].iter_mut().for_each(merge);
            for group in level.groups.iter().map(|&index| &self.groups[index]) {
                let program = group.program(Job::Partials);
                summed.clear();
                summed.resize(program.sinks.len(), false);
                for (batch, terms) in group.batches.iter().enumerate() {
                    program.tabulate(group, batch, &reads, self.workspace.scratch(), summed, lanes);
                    for lane in 0..terms.len() {
                        let row = &mut above[group.index(TARGET, batch, lane) - level.first_slot];
                        let before = row.len();
                        for (sink, partials) in program.sinks.iter().zip(lanes.chunks(terms.len()))
                        {
                            let &Sink::Column(column) = sink else { continue };
                            each_entry(
                                group,
                                column,
                                group.index(column, batch, lane),
                                below,
                                |variable, d| {
                                    row.push((variable as u32, partials[lane] * d));
                                },
                            );
                        }
                        limit = limit.checked_sub(row.len() - before)?;
                    }
                }
            }
        }
        rows[merged..].iter_mut().for_each(merge);
        if !self.levels.is_empty() {
            point.extend_from_slice(x);
        }
        Some(())
    }

    /// Calls `emit(output, variable, derivative)` for the Jacobian's entries.
    ///
    /// Emits nothing and returns `None` if that takes over `limit` steps.
    pub(crate) fn jacobian(
        &mut self,
        x: &[f64],
        limit: usize,
        mut emit: impl FnMut(usize, usize, f64),
    ) -> Option<()> {
        self.find_rows(x, limit)?;
        for (output, &slot) in self.outputs.iter().enumerate() {
            for &(variable, derivative) in &self.entries.rows[slot as usize] {
                emit(output, variable as usize, derivative);
            }
        }
        Some(())
    }

    /// Roughly how many additions the value takes.
    pub(crate) fn cost(&self) -> usize {
        self.groups
            .iter()
            .map(|group| group.cost() * group.batches.last().map_or(0, |terms| terms.end))
            .sum()
    }

    /// How many parts `hessian` emits, or `None` if that is over `limit`.
    pub(crate) fn hessian_parts(&mut self, x: &[f64], limit: usize) -> Option<usize> {
        self.count_pairs(x, limit, |first, second| first * second)
    }

    /// How many steps `curvatures` takes, or `None` if that is over `limit`.
    pub(crate) fn curvature_steps(&mut self, x: &[f64], limit: usize) -> Option<usize> {
        self.count_pairs(x, limit, usize::min)
    }

    /// Sums the `steps` that each second derivative takes, from the lengths of its two rows.
    fn count_pairs(
        &mut self,
        x: &[f64],
        limit: usize,
        steps: fn(usize, usize) -> usize,
    ) -> Option<usize> {
        self.find_rows(x, limit)?;
        let mut parts = 0usize;
        for group in self.groups.iter().filter(|group| group.role != Role::Guard) {
            if group.columns.len() > WIDEST_BLOCK {
                return None;
            }
            for &sink in &group.program(Job::Curvature).sinks {
                let Sink::Pair(first, second) = sink else { continue };
                for (batch, terms) in group.batches.iter().enumerate() {
                    let length = |column: usize, lane: usize| match group.columns[column].space {
                        Space::Variables => 1,
                        Space::Slots => self.entries.rows[group.index(column, batch, lane)].len(),
                    };
                    let lanes = if is_uniform(group, sink) { 1 } else { terms.len() };
                    parts = parts.saturating_add(match reads_variables(group, first, second) {
                        true => lanes,
                        false => (0..lanes)
                            .map(|lane| steps(length(first, lane), length(second, lane)))
                            .sum(),
                    });
                }
            }
        }
        (parts <= limit).then_some(parts)
    }

    /// Gives `collector` the parts of the Hessian.
    ///
    /// The rows and columns are the same, in the same order, at every point.
    pub(crate) fn hessian<C: Collector>(&mut self, x: &[f64], collector: &mut C) {
        self.prepare_pairs(x);
        self.each_pair(x, C::READS_PARTS, |group, batch, columns, rows, parts| {
            collect_pair(group, batch, columns, rows, parts, collector)
        });
    }

    /// Fills `sizes` with the Hessian's diagonal as it would be if none of its parts cancelled.
    ///
    /// The parts that pass through a few long sums have low rank. They cost conjugate gradients
    /// only a few steps, and would hide the rest, so they are left out.
    pub(crate) fn curvatures(&mut self, x: &[f64], sizes: &mut [f64]) {
        self.prepare_pairs(x);
        let is_long = |length: usize| length > LONG_ROW;
        let few = self.entries.rows.iter().filter(|row| is_long(row.len())).count() <= LOW_RANK;
        let mut low_rank = std::mem::take(&mut self.entries.spare);
        low_rank.fill(0.0);
        sizes.fill(0.0);
        self.each_pair(x, true, |group, batch, columns, rows, parts| {
            let copies = if columns[0] == columns[1] { 1.0 } else { 2.0 };
            for (lane, part) in parts.iter().enumerate() {
                let own = columns.map(|column| [(group.index(column, batch, lane) as u32, 1.0)]);
                let [a, b] = [0, 1].map(|k| match group.columns[columns[k]].space {
                    Space::Variables => &own[k][..],
                    Space::Slots => &rows[own[k][0].0 as usize],
                });
                let sums = if few && is_long(a.len().max(b.len())) {
                    &mut low_rank[..]
                } else {
                    &mut *sizes
                };
                each_shared(a, b, |i, both| sums[i] += (copies * part * both).abs());
            }
        });
        fill_gaps(sizes, &low_rank, &mut self.entries.lanes);
        self.entries.spare = low_rank;
    }

    /// Finds the adjoints and the rows at `x`.
    fn prepare_pairs(&mut self, x: &[f64]) {
        let mut spare = std::mem::take(&mut self.entries.spare);
        spare.resize(x.len(), 0.0);
        self.find_adjoints(x, &mut spare);
        self.entries.spare = spare;
        self.find_rows(x, usize::MAX);
    }

    /// Calls `visit` with each batch's second derivatives in each pair of columns, and the rows.
    /// Unless it `computes` them, only their number is right.
    fn each_pair(
        &mut self,
        x: &[f64],
        computes: bool,
        mut visit: impl FnMut(&Group, usize, [usize; 2], &[Row], &[f64]),
    ) {
        let Memory { rows, lanes, summed, .. } = &mut self.entries;
        let reads = Reads {
            values: [x, &self.values[0]],
            seeds: [&self.adjoints[0], &[]],
            ..Reads::default()
        };
        for group in self.groups.iter().filter(|group| group.role != Role::Guard) {
            let program = group.program(Job::Curvature);
            summed.clear();
            summed.extend(program.sinks.iter().map(|&sink| is_uniform(group, sink)));
            for (batch, terms) in group.batches.iter().enumerate() {
                if computes {
                    program.tabulate(group, batch, &reads, self.workspace.scratch(), summed, lanes);
                } else {
                    lanes.resize(lanes.len().max(terms.len() * summed.len()), 0.0);
                }
                for ((&sink, &summed), parts) in
                    program.sinks.iter().zip(&*summed).zip(lanes.chunks(terms.len()))
                {
                    let Sink::Pair(first, second) = sink else { continue };
                    let parts = &parts[..if summed { 1 } else { terms.len() }];
                    visit(group, batch, [first, second], rows, parts);
                }
            }
        }
    }
}

/// Passes on a batch's second derivatives in two columns, through their rows to the variables.
#[inline]
fn collect_pair(
    group: &Group,
    batch: usize,
    [first, second]: [usize; 2],
    rows: &[Row],
    parts: &[f64],
    collector: &mut impl Collector,
) {
    let indices = |lane: usize| [group.index(first, batch, lane), group.index(second, batch, lane)];
    if reads_variables(group, first, second)
        && (first == second || !group.columns_meet(first, second, batch, parts.len()))
    {
        let places = (0..parts.len()).map(indices).map(|[i, j]| (i.max(j), i.min(j)));
        return collector.collect(parts, places);
    }
    for (lane, &part) in parts.iter().enumerate() {
        let [a, b] = indices(lane);
        each_entry(group, first, a, rows, |i, di| {
            each_entry(group, second, b, rows, |j, dj| {
                // A block's entry off its diagonal stands for its mirror image too.
                let copies = if first != second && i == j { 2.0 } else { 1.0 };
                if first != second || i >= j {
                    collector
                        .collect(&[part * di * dj * copies], [(i.max(j), i.min(j))].into_iter());
                }
            });
        });
    }
}

fn reads_variables(group: &Group, first: usize, second: usize) -> bool {
    [first, second].iter().all(|&column| group.columns[column].space == Space::Variables)
}

/// Whether all of a batch's lanes add to the same entries, so that their sum will do.
fn is_uniform(group: &Group, sink: Sink) -> bool {
    matches!(sink, Sink::Pair(first, second) if group.columns[first].uniform && group.columns[second].uniform)
}
