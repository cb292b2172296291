//! From the marks of a table to Arrow record batches.
//!
//! The [`Assembler`] cuts the marks into tasks of whole rows. A task *gathers* its marks into the
//! cells of each column, and what is inside nested cells onto tapes. Then it *decodes* one column after
//! the other, by a tree of decoders that has been *inferred* from the first rows. The assembler takes the
//! results in order. Its caller chooses the threads.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod assembler;
mod cells;
mod conform;
mod dates;
mod decimals;
mod decode;
mod digits;
mod fault;
mod gather;
mod heading;
mod infer;
mod layout;
mod queue;
mod short;
mod sift;
mod spelling;
mod store;
mod tape;
mod values;
mod warnings;

pub use assembler::{
    Assembler, BYTES_PER_MARK, Cut, Decoded, Decoding, Header, InputRows, OnOutgrow, Ordinals,
    RowTask, Terms, bytes_per_held_mark,
};
pub use conform::conform;
pub use fault::{Cause, Fault, choices, row_at, shown, too_long};
pub use gather::{Origin, Removed};
pub use heading::{Heading, Unquoted};
pub use infer::TypeStatistics;
pub use layout::{BYTES_PER_COLUMN, check_formats};
pub use sift::{LeftOut, Skipped, is_line_end};
pub use values::{Spelling, spelling};
