//! `llp-gen` as users run it.

mod commands;
mod transcripts;
