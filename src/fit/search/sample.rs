//! A few rows that stand for many.

use super::random::Random;
use crate::solver::squares::Weights;

/// All the rows of a fit.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    /// The model's columns, and then the observations.
    pub columns: &'a [&'a [f64]],
    pub weights: Weights<'a>,
    /// The column by which a sample is ordered.
    pub axis: usize,
}

/// Rows in the order of the axis.
pub struct Sample {
    pub columns: Vec<Vec<f64>>,
    /// What each residual is multiplied by.
    pub factors: Vec<f64>,
    /// How many rows each stands for.
    pub counts: Vec<f64>,
}

impl Data<'_> {
    /// The rows that have a weight.
    pub fn counted_rows(&self) -> Vec<usize> {
        let is_equal = matches!(self.weights, Weights::Equal);
        (0..self.columns[0].len()).filter(|&i| is_equal || self.weights.factor(i) > 0.0).collect()
    }

    /// About `size` of the `rows`, one from each of as many runs of them.
    ///
    /// Half of the chance goes by a row's distance from the mean, so that a narrow peak is not
    /// missed. The counts undo that bias.
    pub fn sample(&self, rows: &[usize], size: usize, random: &mut Random) -> Sample {
        if rows.len() <= size {
            return self.gather(rows.iter().map(|&row| (row, 1.0)).collect());
        }
        let observed = self.columns[self.columns.len() - 1];
        let mean = rows.iter().map(|&row| observed[row]).sum::<f64>() / rows.len() as f64;
        let square = |row: usize| (observed[row] - mean) * (observed[row] - mean);
        let total: f64 = rows.iter().map(|&row| square(row)).sum();
        let (even, uneven) = match 0.5 * size as f64 / total {
            uneven if uneven.is_normal() => (0.5 * size as f64 / rows.len() as f64, uneven),
            _ => (size as f64 / rows.len() as f64, 0.0),
        };
        let (mut chosen, mut passed, mut next) = (Vec::new(), 0.0, random.unit());
        for &row in rows {
            // `max` drops the NaN of a square that overflows.
            let chance = (even + (uneven * square(row)).max(0.0)).min(1.0);
            passed += chance;
            if passed > next {
                chosen.push((row, 1.0 / chance));
                next = chosen.len() as f64 + random.unit();
            }
        }
        self.gather(chosen)
    }

    /// Roughly the lowest `share` of the `rows` along the axis.
    pub fn lowest(&self, rows: &[usize], share: f64, random: &mut Random) -> Vec<usize> {
        const POLLED: usize = 256;
        let axis = self.columns[self.axis];
        let mut polled: Vec<_> =
            (0..POLLED).map(|_| axis[rows[random.below(rows.len())]]).collect();
        polled.sort_by(f64::total_cmp);
        let limit = polled[(share * POLLED as f64) as usize];
        rows.iter().copied().filter(|&row| axis[row] < limit).collect()
    }

    fn gather(&self, mut rows: Vec<(usize, f64)>) -> Sample {
        let axis = self.columns[self.axis];
        rows.sort_by(|a, b| axis[a.0].total_cmp(&axis[b.0]));
        let column = |column: &&[f64]| rows.iter().map(|&(row, _)| column[row]).collect();
        Sample {
            columns: self.columns.iter().map(column).collect(),
            factors: rows.iter().map(|&(row, _)| self.weights.factor(row)).collect(),
            counts: rows.iter().map(|&(_, count)| count).collect(),
        }
    }
}

impl Sample {
    pub fn rows(&self) -> usize {
        self.factors.len()
    }

    pub fn row(&self, row: usize) -> Vec<f64> {
        self.columns.iter().map(|column| column[row]).collect()
    }

    pub fn observed(&self) -> &[f64] {
        &self.columns[self.columns.len() - 1]
    }

    /// How many rows it stands for.
    pub fn count(&self) -> f64 {
        self.counts.iter().sum()
    }

    /// Points between neighbouring rows, where fits that agree on the rows may differ.
    pub fn between_rows(&self, size: usize, random: &mut Random) -> Self {
        let gaps = self.rows() - 1;
        let places: Vec<_> = (0..size).map(|k| (k * gaps / size, random.unit())).collect();
        let blend = |column: &Vec<f64>| {
            let at = |&(row, share): &(usize, f64)| {
                column[row] + share * (column[gaps.min(row + 1)] - column[row])
            };
            places.iter().map(at).collect()
        };
        Self {
            columns: self.columns.iter().map(blend).collect(),
            factors: blend(&self.factors),
            counts: places.iter().map(|&(row, _)| self.counts[row]).collect(),
        }
    }
}
