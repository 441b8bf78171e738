//! The operations, and the numbers that follow them: duals, the tape of partials, and recordings.

mod blocks;
mod census;
mod choice;
mod dispatch;
mod dual;
mod elementary;
mod expansion;
mod gamma;
mod jet;
mod kernel;
mod kinks;
mod lanes;
mod lift;
mod local;
mod normal;
mod number;
mod op;
mod parameters;
mod partials;
mod plan;
mod power;
mod record;
mod rounding;
mod tape;
mod transform;
mod var;

pub use var::Var;

pub(crate) use blocks::Blocks;
pub(crate) use census::{Census, Counter};
pub(crate) use dual::{Carrier, Number};
pub(crate) use jet::{Jet, Product, Slopes, Triangle, WideProduct};
pub(crate) use kernel::{Columns, Kernel, Outputs};
pub(crate) use kinks::{Around, Kink, Kinks, Lifted};
pub(crate) use lanes::{Destination, MAX_LANES};
pub(crate) use lift::lift;
pub(crate) use op::{Op, Scalar, Side, whole_power};
pub(crate) use parameters::Prelude;
pub(crate) use partials::{Call, Order, Partials};
pub(crate) use plan::{Collector, Plan};
pub(crate) use record::{record, record_into};
pub(crate) use rounding::{Motion, Rounding};
pub(crate) use tape::{Mode, Node, Operand, Tape};
pub(crate) use transform::trace;
