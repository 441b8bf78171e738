//! What the benchmarks share: their problems, and how they measure.

pub mod measure;
pub mod problems;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
