//! A pass over some groups' batches, cut into parts that threads can run side by side.
//!
//! The cut depends on the problem alone, and each part adds in a fixed order into memory of its
//! own. So the result has the same bits for any number of threads.

use super::group::{Space, TARGET};
use super::program::{Compiled, Job, Reads, Scratch, Window, Writes};
use crate::threads;
use std::ops::Range;

/// About how many additions a part has. A pass with fewer than `FEWEST_PARTS` such is not cut.
const PART_COST: usize = 60_000;
const FEWEST_PARTS: usize = 6;
const MOST_PARTS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    /// Terms add to their slots.
    Forward,
    /// Terms add to the adjoints of what they read.
    Backward,
}

/// One batch, with its cost and the indices that it adds to in each space.
struct Task {
    group: usize,
    batch: usize,
    cost: usize,
    spans: [Range<usize>; 2],
}

/// Where a part adds, in one space.
#[derive(Clone)]
enum Region {
    /// In this range of the array itself. The parts' ranges follow one another.
    Own(Range<usize>),
    /// In a copy of this range, which is added to the array afterwards.
    Copy(Range<usize>),
}

struct Part {
    tasks: Vec<Task>,
    regions: [Region; 2],
}

pub(super) struct Pass {
    parts: Vec<Part>,
    /// What runs after the parts, on one thread: all of a small pass, or what straddles two parts.
    rest: Vec<Task>,
    pub(super) writes_variables: bool,
}

/// The memory that passes reuse.
#[derive(Default)]
pub(super) struct Workspace {
    scratch: Vec<Scratch>,
    parts: Vec<PartMemory>,
}

#[derive(Default)]
struct PartMemory {
    copies: [Vec<f64>; 2],
    result: f64,
}

impl Workspace {
    pub(super) fn scratch(&mut self) -> &mut Scratch {
        self.scratch.resize_with(self.scratch.len().max(1), Scratch::default);
        &mut self.scratch[0]
    }
}

fn hull(spans: impl Iterator<Item = Range<usize>>) -> Range<usize> {
    let spans = spans.filter(|span| !span.is_empty());
    spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
}

fn cost(tasks: &[Task]) -> usize {
    tasks.iter().map(|task| task.cost).sum()
}

impl Part {
    fn new(tasks: Vec<Task>) -> Self {
        let copy =
            |space: usize| Region::Copy(hull(tasks.iter().map(|task| task.spans[space].clone())));
        Self { regions: [copy(0), copy(1)], tasks }
    }
}

impl Pass {
    pub(super) fn new(
        groups: &[Compiled],
        members: impl IntoIterator<Item = usize>,
        direction: Direction,
    ) -> Self {
        let mut tasks = Vec::new();
        for index in members {
            let group = &groups[index];
            let written = match direction {
                Direction::Forward => TARGET..TARGET + 1,
                Direction::Backward => TARGET + 1..group.columns.len(),
            };
            let term_cost = group.cost();
            tasks.extend(group.batches.iter().enumerate().map(|(batch, terms)| {
                let spans = [Space::Variables, Space::Slots].map(|space| {
                    let columns = written.clone().filter(|&c| group.columns[c].space == space);
                    hull(columns.map(|column| group.span(column, batch)))
                });
                Task { group: index, batch, cost: term_cost * terms.len(), spans }
            }));
        }
        let writes_variables = tasks.iter().any(|task| !task.spans[0].is_empty());
        let count = (cost(&tasks) / PART_COST).min(MOST_PARTS);
        let (parts, rest) = match count < FEWEST_PARTS {
            true => (Vec::new(), tasks),
            false => cut(tasks, count, usize::from(!writes_variables)),
        };
        Self { parts, rest, writes_variables }
    }

    /// Runs `job`, adding to `windows`, and returns what it adds to the result.
    ///
    /// With `clear`, the variables' window is zeroed first, each piece just before its use.
    pub(super) fn run(
        &self,
        groups: &[Compiled],
        job: Job,
        reads: &Reads,
        windows: [Window; 2],
        clear: bool,
        workspace: &mut Workspace,
    ) -> f64 {
        let run_tasks = |tasks: &[Task], writes: &mut Writes, scratch: &mut Scratch| {
            for &Task { group, batch, .. } in tasks {
                groups[group].program(job).accumulate(
                    &groups[group],
                    batch,
                    reads,
                    writes,
                    scratch,
                );
            }
        };
        let mut writes = Writes { windows, result: 0.0 };
        if !self.parts.is_empty() {
            self.run_parts(&run_tasks, &mut writes, clear, workspace);
        } else if clear {
            writes.windows[0].values.fill(0.0);
        }
        run_tasks(&self.rest, &mut writes, workspace.scratch());
        writes.result
    }

    fn run_parts(
        &self,
        run_tasks: &(dyn Fn(&[Task], &mut Writes, &mut Scratch) + Sync),
        writes: &mut Writes,
        clear: bool,
        Workspace { scratch, parts: memory }: &mut Workspace,
    ) {
        memory.resize_with(memory.len().max(self.parts.len()), PartMemory::default);
        // A job that is given no array in a space adds nothing there.
        let used = writes.windows.each_ref().map(|window| !window.values.is_empty());
        let mut remaining =
            writes.windows.each_mut().map(|w| Window { start: w.start, values: w.values });
        let work = self.parts.iter().zip(memory.iter_mut()).map(|(part, memory)| {
            let windows = [0, 1].map(|space| match &part.regions[space] {
                Region::Own(range) => remaining[space].take(range),
                Region::Copy(_) => Window { start: 0, values: &mut [] },
            });
            (part, memory, windows)
        });
        threads::for_each(work, scratch, |(part, memory, mut windows), scratch| {
            if clear {
                windows[0].values.fill(0.0);
            }
            for (space, copy) in memory.copies.iter_mut().enumerate() {
                copy.clear();
                if let (Region::Copy(range), true) = (&part.regions[space], used[space]) {
                    copy.resize(range.len(), 0.0);
                    windows[space] = Window { start: range.start, values: copy };
                }
            }
            let mut writes = Writes { windows, result: 0.0 };
            run_tasks(&part.tasks, &mut writes, scratch);
            memory.result = writes.result;
        });
        for (part, memory) in self.parts.iter().zip(memory) {
            writes.result += memory.result;
            for ((region, copy), window) in
                part.regions.iter().zip(&memory.copies).zip(&mut writes.windows)
            {
                if let (Region::Copy(range), false) = (region, copy.is_empty()) {
                    let sums = &mut window.values[range.start - window.start..];
                    sums.iter_mut().zip(copy).for_each(|(sum, part)| *sum += part);
                }
            }
        }
    }
}

impl Window<'_> {
    /// Takes out a range that lies at one end of this window.
    fn take(&mut self, range: &Range<usize>) -> Self {
        let at_front = range.start <= self.start;
        let boundary = if at_front { range.end } else { range.start };
        let length = boundary.saturating_sub(self.start).min(self.values.len());
        let (head, tail) = std::mem::take(&mut self.values).split_at_mut(length);
        let head = Self { start: self.start, values: head };
        let tail = Self { start: self.start + length, values: tail };
        let taken;
        (taken, *self) = if at_front { (head, tail) } else { (tail, head) };
        taken
    }
}

/// Runs of tasks with about equal cost.
fn chunks(tasks: Vec<Task>, count: usize) -> Vec<Vec<Task>> {
    let share = cost(&tasks).div_ceil(count);
    let (mut chunks, mut before) = (Vec::<Vec<Task>>::new(), 0);
    for task in tasks {
        if before / share >= chunks.len() {
            chunks.push(Vec::new());
        }
        before += task.cost;
        chunks.last_mut().expect("the first task opens a chunk").push(task);
    }
    chunks
}

/// Cuts tasks into parts and a rest: by the ranges of `space` that they add to, if they keep to
/// narrow ones, and otherwise into fewer parts that add to copies.
fn cut(mut tasks: Vec<Task>, count: usize, space: usize) -> (Vec<Part>, Vec<Task>) {
    tasks.sort_by_key(|task| task.spans[space].start);
    let total = cost(&tasks);
    let width = |space: usize| hull(tasks.iter().map(|task| task.spans[space].clone())).len();
    let widths = [width(0), width(1)];
    let span = |task: &Task| task.spans[space].len();
    let mean_span = tasks.iter().map(|task| span(task) * task.cost).sum::<usize>() / total;
    // About one task in eight may straddle two ranges.
    let ranges = count.min(widths[space] / (8 * mean_span.max(1)));
    if ranges >= 2 && widths[1 - space] * ranges <= total {
        let chunks = chunks(tasks, ranges);
        let starts = chunks[1..].iter().map(|chunk| chunk[0].spans[space].start);
        let ends: Vec<usize> = starts.chain([usize::MAX]).collect();
        let (mut rest, mut start) = (Vec::new(), 0);
        let parts = chunks.into_iter().zip(ends).map(|(chunk, end)| {
            let (inside, across): (Vec<_>, Vec<_>) =
                chunk.into_iter().partition(|t| t.spans[space].end <= end);
            rest.extend(across);
            let mut part = Part::new(inside);
            part.regions[space] = Region::Own(std::mem::replace(&mut start, end)..end);
            part
        });
        return (parts.collect(), rest);
    }
    // Copies must cost little beside the terms. An even count suits two threads.
    let copies = (total / (32 * (widths[0] + widths[1]).max(1))).clamp(2, count) & !1;
    tasks.sort_by_key(|task| (task.batch, task.group));
    let mut parts: Vec<Part> = chunks(tasks, copies).into_iter().map(Part::new).collect();
    parts[0].regions = [Region::Own(0..usize::MAX), Region::Own(0..usize::MAX)];
    (parts, Vec::new())
}
