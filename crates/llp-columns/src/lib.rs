//! From the marks of a table to Arrow record batches.
//!
//! The [`Assembler`] cuts the marks into tasks of whole rows. A task *gathers* its marks into the
//! cells of each column, and then *builds* one column after the other from those cells. The assembler
//! takes the results in order. Its caller chooses the threads.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod assembler;
mod build;
mod cells;
mod dates;
mod digits;
mod fault;
mod gather;
mod heading;
mod layout;
mod queue;
mod sample;
mod short;
mod sift;
mod spelling;
mod statistics;
mod strings;
mod template;
mod values;
mod warnings;
mod wiring;

pub use assembler::{
    Assembler, BYTES_PER_MARK, Cut, Decoded, Decoding, Header, InputRows, OnOutgrow, Ordinals,
    RowTask,
};
pub use fault::{Cause, Fault, choices, shown};
pub use gather::too_long;
pub use heading::{Heading, Unquoted};
pub use layout::{BYTES_PER_COLUMN, check_formats};
pub use sift::{LeftOut, Skipped, is_line_end};
pub use statistics::TypeStatistics;
pub use values::{Spelling, spelling};
