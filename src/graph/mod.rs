//! The recorded graph: operations, recording, grouping and sweeps.

mod blocks;
mod choice;
mod dual;
mod elementary;
mod gamma;
mod kernel;
mod lanes;
mod lift;
mod normal;
mod number;
mod op;
mod plan;
mod record;
mod tape;
mod transform;

pub use record::Var;

pub(crate) use blocks::Blocks;
pub(crate) use dual::Number;
pub(crate) use kernel::{Columns, Kernel, Outputs};
pub(crate) use lanes::{Destination, MAX_LANES};
pub(crate) use lift::lift;
pub(crate) use op::{Op, Scalar, Side, whole_power};
pub(crate) use plan::{Collector, Plan};
pub(crate) use record::{record, record_into};
pub(crate) use tape::{Mode, Node, Operand, Tape};
pub(crate) use transform::trace;
