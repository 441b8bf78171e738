//! What is asked of a value in the model's graph.

/// What a value should be.
#[derive(Clone, Copy)]
pub struct Wish {
    /// A row near which something happens, such as a peak or a step.
    pub anchor: usize,
    /// Another row, near it or far.
    pub probe: usize,
    /// The value at the probe.
    pub level: Option<f64>,
    /// The value at the probe, less that at the anchor.
    pub rise: Option<f64>,
    pub depth: usize,
}

impl Wish {
    pub fn with(self, level: Option<f64>, rise: Option<f64>) -> Self {
        Self { level, rise, ..self }
    }

    pub fn at(self, level: f64) -> Self {
        self.with(Some(level), None)
    }

    pub fn any(self) -> Self {
        self.with(None, None)
    }

    pub fn times(self, factor: f64) -> Self {
        self.with(self.level.map(|level| level * factor), self.rise.map(|rise| rise * factor))
    }

    /// The wish for the argument of a function with this inverse.
    pub fn through(self, inverse: impl FnOnce(f64) -> f64) -> Self {
        self.with(self.level.or(self.rise.map(f64::abs)).map(inverse), None)
    }
}
