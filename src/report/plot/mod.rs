//! Pictures of functions and runs, as SVG (feature `plot`).
//!
//! A [`Plot`] is built up from series, so that any of them go together.
//!
//! | picture | series |
//! |---|---|
//! | contours with the paths of several methods | [`contours`](Plot::contours), [`path`](Plot::path) |
//! | the value or the error against the iteration | [`log_y`](Plot::log_y), [`history`](Plot::history) |
//! | a function with its quadratic model | [`curve`](Plot::curve), [`quadratic_model`](Plot::quadratic_model) |
//! | a system's zero curves with Newton's path | [`zero_curve`](Plot::zero_curve), [`path`](Plot::path) |

mod axis;
mod chart;
mod levels;
mod region;
mod runs;
mod svg;

pub use chart::Plot;
