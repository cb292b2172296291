//! What only the GPU backend has: presets, limits, faults, traffic and shaders.
//!
//! `LLP_TEST_BACKEND` names the backend; it is `vulkan` by default. A missing adapter is a failure.

mod auto;
mod borders;
mod faults;
mod imports;
mod pipeline;
mod profile;
mod random;
mod rig;
mod shaders;
mod sizes;
mod tables;
mod twins;
