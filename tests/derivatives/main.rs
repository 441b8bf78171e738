//! The tests of derivatives. Each of their functions is compiled for every kind of number, and none
//! locks a snapshot, so they are a binary of their own that an optimised run can leave out.

mod choices;
#[expect(dead_code, reason = "the other binary uses the rest")]
#[path = "../suite/common.rs"]
mod common;
mod custom;
mod field;
mod operations;
mod parameters;
mod recording;
mod routes;
mod sparse_jacobian;
mod special;
