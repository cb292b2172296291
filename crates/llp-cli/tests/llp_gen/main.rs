//! `llp-gen` as users run it.

#![cfg(unix)]

mod commands;
mod transcripts;
