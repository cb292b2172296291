//! From the cells of some rows to what they say of their types, and from that to decoders.

mod declared;
mod findings;
mod resolve;
mod sample;
mod scalars;
mod statistics;
mod survey;

pub(crate) use declared::Declared;
pub(crate) use findings::{Findings, MOST_PARTS};
pub(crate) use resolve::Purpose;
pub(crate) use sample::{Sample, SamplePart};
pub(crate) use scalars::ScalarFindings;
pub use statistics::TypeStatistics;
