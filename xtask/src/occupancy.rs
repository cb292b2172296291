//! Runs the `occupancy` example on RADV's null device, which compiles for a GPU that is not there.

use std::fs;

use anyhow::{Context, Result};
use xtask::setup::{self, Need, Probe};
use xtask::shell::{cargo, run};

const DRIVERS: &str = "/usr/share/vulkan/icd.d";

pub fn check() -> Result<()> {
    setup::install(&[
        Need("libvulkan1", Probe::Package),
        Need("mesa-vulkan-drivers", Probe::Package),
    ])?;
    let mut drivers = fs::read_dir(DRIVERS).into_iter().flatten().flatten();
    let radv = drivers.find(|file| file.file_name().to_string_lossy().starts_with("radeon_icd"));
    let radv = radv.with_context(|| format!("Mesa's RADV driver is not in {DRIVERS}"))?.path();
    let mut example = cargo();
    example.args(["run", "--quiet", "--locked", "--example=occupancy"]);
    run(example
        .env("RADV_FORCE_FAMILY", "navi21")
        .env("VK_ICD_FILENAMES", &radv)
        .env("VK_DRIVER_FILES", &radv))
}
