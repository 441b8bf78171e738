//! A sparse matrix stored as blocks of consecutive rows that have the same columns.

use super::read_ahead;
use crate::error::{Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// Where a block begins: among the rows, the listed columns and the values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Start {
    row: u32,
    column: u32,
    value: u32,
}

/// Which entries are stored.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct RowPattern {
    width: usize,
    /// One for each block, and one past the last.
    starts: Vec<Start>,
    columns: Vec<u32>,
}

/// Some rows that have the same columns.
pub(crate) struct Block<'a> {
    pub(crate) rows: Range<usize>,
    /// They ascend.
    pub(crate) columns: &'a [u32],
    /// Where its entries are among the matrix's values, row after row.
    pub(crate) values: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SparseRows {
    pub(crate) pattern: Arc<RowPattern>,
    pub(crate) values: Vec<f64>,
}

impl Block<'_> {
    /// The place of one of its columns.
    #[inline(always)]
    pub(super) fn place_of(&self, column: usize) -> usize {
        self.columns.iter().map(|&other| usize::from((other as usize) < column)).sum()
    }
}

impl Default for RowPattern {
    fn default() -> Self {
        Self::new(0)
    }
}

impl RowPattern {
    /// The most entries that a matrix may have. With their columns they take 3 GB.
    pub(crate) const MOST_ENTRIES: usize = 1 << 28;

    /// A pattern of `width` columns, with no rows yet.
    pub(crate) fn new(width: usize) -> Self {
        Self { width, starts: vec![Start::default()], columns: Vec::new() }
    }

    /// The pattern that stores every entry, row after row.
    pub(crate) fn dense(rows: usize, width: usize) -> Result<Arc<Self>> {
        let mut pattern = Self::new(width);
        pattern.push(rows, &Vec::from_iter(0..width as u32)).ok_or_else(|| {
            Error::unsupported(format!("the {rows} × {width} Jacobian is too large to store"))
        })?;
        Ok(pattern.into())
    }

    /// Appends a block, unless the matrix would be too large.
    pub(crate) fn push(&mut self, rows: usize, columns: &[u32]) -> Option<()> {
        let entries = self.entries() + rows * columns.len();
        (entries <= Self::MOST_ENTRIES).then(|| {
            self.columns.extend_from_slice(columns);
            let (row, column) = ((self.shape().0 + rows) as u32, self.columns.len() as u32);
            self.starts.push(Start { row, column, value: entries as u32 });
        })
    }

    /// The numbers of rows and of columns.
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.starts[self.block_count()].row as usize, self.width)
    }

    pub(crate) fn entries(&self) -> usize {
        self.starts[self.block_count()].value as usize
    }

    pub(crate) fn block_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        (0..self.block_count()).map(|number| self.block(number))
    }

    #[inline]
    pub(crate) fn block(&self, number: usize) -> Block<'_> {
        let (start, end) = (self.starts[number], self.starts[number + 1]);
        Block {
            rows: start.row as usize..end.row as usize,
            columns: &self.columns[start.column as usize..end.column as usize],
            values: start.value as usize..end.value as usize,
        }
    }
}

impl SparseRows {
    /// Takes on a pattern. The values are then to be written.
    pub(crate) fn adopt(&mut self, pattern: &Arc<RowPattern>) {
        self.pattern = pattern.clone();
        if self.values.len() != pattern.entries() {
            self.values = vec![0.0; pattern.entries()];
        }
    }

    /// Brings some blocks into the cache.
    #[inline]
    pub(super) fn fetch(&self, blocks: &[u32]) {
        for run in blocks.chunk_by(|a, b| a + 1 == *b) {
            self.fetch_run(run[0] as usize..run[0] as usize + run.len());
        }
    }

    #[inline]
    pub(super) fn fetch_run(&self, blocks: Range<usize>) {
        let RowPattern { starts, columns, .. } = &*self.pattern;
        let (start, end) = (starts[blocks.start], starts[blocks.end]);
        read_ahead(&columns[start.column as usize..end.column as usize], |&j| j.into());
        read_ahead(&self.values[start.value as usize..end.value as usize], |v| v.to_bits());
    }

    /// A row's columns, which ascend, and its entries there.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let pattern = &self.pattern;
        let Block { rows, columns, values } = pattern.block(match pattern.block_count() {
            count if count == pattern.shape().0 => row,
            _ => pattern.starts.partition_point(|start| start.row as usize <= row) - 1,
        });
        let first = values.start + (row - rows.start) * columns.len();
        (columns, &self.values[first..][..columns.len()])
    }
}
