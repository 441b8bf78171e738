//! From a matrix's graph to the panels of its factor, and the order in which to compute them.

use crate::linalg::lists::Lists;
use crate::linalg::ordering::{minimum_degree, places_in};
use std::ops::Range;

/// The most columns in a panel. A tile's rows of it stay in the first-level cache.
const WIDEST_PANEL: usize = 60;
/// A panel takes in its parent if at most one stored entry in so many is then 0, apart from a few.
const ENTRIES_PER_ZERO: usize = 8;
const FREE_ZEROS: usize = 60;
/// The most entries and multiplications that a factor may take: 1.6 GB, and some ten seconds.
const MOST_ENTRIES: usize = 200_000_000;
const MOST_WORK: usize = 300_000_000_000;
/// A subtree with at most this share of the work is one task.
const TASKS: usize = 32;
/// Fewer multiplications than this are not worth waking a thread for.
const SMALLEST_TASK: usize = 100_000;

/// Consecutive columns with the same rows below them, stored column after column.
pub(in crate::linalg) struct Panel {
    pub(in crate::linalg) columns: Range<usize>,
    /// The vertices of those columns, by their places in the order.
    pub(in crate::linalg) vertices: Range<usize>,
    /// The rows of its own columns and those below.
    pub(in crate::linalg) height: usize,
}

/// What one panel subtracts from another.
#[derive(Clone)]
pub(super) struct Update {
    pub(super) source: usize,
    /// Which of the rows below the source are the target's columns.
    pub(super) rows: Range<usize>,
}

pub(in crate::linalg) struct Analysis {
    /// The vertices, in the order of their elimination.
    pub(in crate::linalg) order: Vec<u32>,
    /// The first column of each in that order, and then the number of columns.
    pub(in crate::linalg) firsts: Vec<u32>,
    pub(in crate::linalg) panels: Vec<Panel>,
    pub(in crate::linalg) panel_of: Vec<u32>,
    /// For each panel, the rows below its columns.
    pub(in crate::linalg) below: Lists,
    pub(super) updates: Vec<Vec<Update>>,
    /// Lists of panels. Each panel comes after those that update it.
    pub(super) tasks: Lists,
}

impl Panel {
    fn work(&self) -> usize {
        self.columns.len() * self.height * self.height / 2
    }
}

impl Analysis {
    /// `graph` has each vertex's neighbours in ascending order, and a vertex has `sizes` columns.
    ///
    /// `None` if the factor would take too much memory or time.
    pub(in crate::linalg) fn new(graph: &Lists, sizes: &[u32]) -> Option<Self> {
        let order = match graph.items() {
            [] => (0..graph.len() as u32).collect(),
            _ => minimum_degree(graph)?,
        };
        let mut firsts = vec![0];
        order.iter().for_each(|&v| firsts.push(firsts[firsts.len() - 1] + sizes[v as usize]));
        let (below, tasks, (panels, panel_of, updates)) =
            (Lists::new(), Lists::new(), Default::default());
        let mut this = Self { order, firsts, panels, panel_of, below, updates, tasks };
        this.find_panels(graph)?;
        this.schedule();
        this.list_updates();
        Some(this)
    }

    /// Each vertex's place in the order.
    pub(in crate::linalg) fn places(&self) -> Vec<u32> {
        places_in(&self.order)
    }

    /// The columns of the vertex at a place in the order.
    #[inline]
    pub(in crate::linalg) fn columns(&self, place: usize) -> Range<usize> {
        self.firsts[place] as usize..self.firsts[place + 1] as usize
    }

    /// Eliminates the vertices one by one. Below each are its later neighbours, and those of its children.
    fn find_panels(&mut self, graph: &Lists) -> Option<()> {
        let (count, places) = (self.order.len(), self.places());
        let (mut inherited, mut met) = (vec![Vec::<Vec<u32>>::new(); count], vec![u32::MAX; count]);
        // The open panel: its first vertex, the vertices and rows below it, and its zeros.
        let (mut first, mut last, mut last_height, mut zeros) = (0, Vec::new(), 0, 0);
        let (mut entries, mut work) = (0, 0);
        for place in 0..count {
            let own = graph.of(self.order[place] as usize).iter().map(|&v| places[v as usize]);
            let mut is_new = |other: &u32| {
                *other as usize > place
                    && std::mem::replace(&mut met[*other as usize], place as u32) != place as u32
            };
            let children = std::mem::take(&mut inherited[place]).into_iter().flatten();
            let later: Vec<u32> = children.chain(own).filter(&mut is_new).collect();
            let height: usize = later.iter().map(|&v| self.columns(v as usize).len()).sum();
            let size = self.columns(place).len();
            (entries, work) = (entries + size * (size + height), work + size * height * height / 2);
            (entries <= MOST_ENTRIES && work <= MOST_WORK).then_some(())?;

            let width = self.columns(place).end - self.firsts[first] as usize;
            let is_parent = last.iter().min() == Some(&(place as u32));
            zeros += (width - size) * (size + height).saturating_sub(last_height);
            let is_full = zeros <= FREE_ZEROS + width * (width + height) / ENTRIES_PER_ZERO;
            if place > 0 && !(is_parent && is_full && width <= WIDEST_PANEL) {
                self.add_panel(first..place, &mut last);
                (first, zeros) = (place, 0);
            }
            if let Some(&parent) = later.iter().min() {
                inherited[parent as usize].push(later.clone());
            }
            (last, last_height) = (later, height);
        }
        if count > 0 {
            self.add_panel(first..count, &mut last);
        }
        Some(())
    }

    fn add_panel(&mut self, vertices: Range<usize>, later: &mut [u32]) {
        later.sort();
        let firsts = &self.firsts;
        self.below.push(later.iter().flat_map(|&v| firsts[v as usize]..firsts[v as usize + 1]));
        let columns = firsts[vertices.start] as usize..firsts[vertices.end] as usize;
        let height = columns.len() + self.below.of(self.panels.len()).len();
        self.panel_of.resize(columns.end, self.panels.len() as u32);
        self.panels.push(Panel { columns, vertices, height });
    }

    /// Small subtrees come first, gathered into tasks. Each panel above them is a task, the lowest first.
    fn schedule(&mut self) {
        let count = self.panels.len();
        let parent = |p: usize| Some(self.panel_of[*self.below.of(p).first()? as usize] as usize);
        let mut work: Vec<usize> = self.panels.iter().map(Panel::work).collect();
        let share = (work.iter().sum::<usize>() / TASKS).max(SMALLEST_TASK);
        let mut levels = vec![0; count];
        for (panel, parent) in (0..count).filter_map(|panel| Some((panel, parent(panel)?))) {
            work[parent] += work[panel];
            levels[parent] = levels[parent].max(levels[panel] + usize::from(work[panel] > share));
        }
        let (mut task_of, mut tasks, mut load) = (vec![0; count], 1, 0);
        let (low, mut high): (Vec<_>, Vec<_>) = (0..count).partition(|&panel| work[panel] <= share);
        for &panel in low.iter().rev() {
            task_of[panel] = match parent(panel).filter(|&parent| work[parent] <= share) {
                Some(parent) => task_of[parent],
                None => {
                    if load + work[panel] > share {
                        (tasks, load) = (tasks + 1, 0);
                    }
                    load += work[panel];
                    tasks - 1
                }
            };
        }
        let pairs = low.iter().map(|&panel| (tasks - 1 - task_of[panel], panel as u32));
        let mut lists = Lists::from_pairs(tasks as usize, pairs);
        high.sort_by_key(|&panel| levels[panel]);
        // A narrow top, as of a chain, is not worth handing from thread to thread.
        let is_small = |&panel: &usize| self.panels[panel].work() < SMALLEST_TASK / TASKS;
        for run in high.chunk_by(|a, b| is_small(a) && is_small(b)) {
            lists.push(run.iter().map(|&panel| panel as u32));
        }
        self.tasks = lists;
    }

    /// A panel takes its updates in the order in which their sources are begun.
    fn list_updates(&mut self) {
        self.updates = vec![Vec::new(); self.panels.len()];
        for source in self.tasks.items().iter().map(|&panel| panel as usize) {
            let (target, mut end) = (|row: &u32| self.panel_of[*row as usize] as usize, 0);
            for rows in self.below.of(source).chunk_by(|a, b| target(a) == target(b)) {
                end += rows.len();
                self.updates[target(&rows[0])].push(Update { source, rows: end - rows.len()..end });
            }
        }
    }
}
