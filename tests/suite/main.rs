//! The tests of the solvers and the command, with every snapshot. They are one binary, so that they link once.

/// Locks the `Display` form of a value in `snapshots/<name>.snap`.
macro_rules! snapshot {
    ($name:expr, $value:expr $(,)?) => {
        insta::with_settings!({
            snapshot_path => "../../snapshots",
            prepend_module_to_snapshot => false,
            omit_expression => true,
        }, {
            insta::assert_snapshot!($name, $value);
        })
    };
}

mod argmin_bounds;
mod argmin_problems;
mod argmin_solvers;
mod argmin_state;
mod argmin_types;
mod checkpoints;
mod claims;
#[cfg(feature = "cli")]
mod command;
#[cfg(feature = "cli")]
mod command_constraints;
#[cfg(feature = "cli")]
mod command_fit;
#[cfg(feature = "cli")]
mod command_minimize;
#[cfg(feature = "cli")]
mod command_proofs;
mod common;
mod constraints;
mod contract;
mod equation_shapes;
mod equations;
mod field_examples;
mod fit;
mod fit_argmin;
mod fit_frames;
mod fit_pitfalls;
mod fit_search;
mod formula;
mod fuzz;
mod kinks;
mod large;
mod likelihoods;
mod minimize;
mod mixtures;
#[cfg(feature = "plot")]
mod plot;
mod proofs;
mod recurrences;
mod reproductions;
mod second_try;
mod shortcuts;
mod sparse_fit;
mod sums;
mod table;
#[path = "../../examples/textbook/mod.rs"]
mod textbook;
mod verdict;
