//! The integration tests. They are one binary, so that they link once.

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

#[cfg(feature = "cli")]
mod command;
#[cfg(feature = "cli")]
mod command_proofs;
mod command_fit;
mod fit;
mod fit_argmin;
mod fit_pitfalls;
mod formula;
mod fuzz;
mod operations;
#[cfg(feature = "plot")]
mod plot;
mod proofs;
mod recording;
mod routes;
mod table;
