//! Tables: a few fields of each record, as Arrow record batches.

mod batches;
mod offset_map;
mod pipeline;
mod reader;
mod selecting;
mod spec;
pub mod split;
mod stages;
mod upcoming;
mod walks;
mod whole;

pub use batches::TableBatches;
pub use reader::{OnOutgrow, TableReader, TableSink};
pub use spec::{OnError, TableSpec, TableSpecBuilder};
pub use whole::Table;
