//! Installs what a chore needs, or prints the command that would.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, bail};

use crate::bench_options::{REAL_CSV, REAL_XML};
use crate::shell::{output, run, succeeds, work_dir};

/// How to tell that something is there.
pub enum Probe {
    /// The program answers `--version`.
    Program(&'static str),
    Path(&'static str),
    /// Debian lists the package as installed.
    Package,
    /// The Vulkan loader has a driver, from any vendor.
    VulkanDriver,
}

/// A Debian package, and the sign that it or an equivalent is installed.
pub struct Need(pub &'static str, pub Probe);

pub const VULKAN: [Need; 2] =
    [Need("libvulkan1", Probe::Package), Need("mesa-vulkan-drivers", Probe::VulkanDriver)];

pub const GL: [Need; 3] = [
    Need("libegl1", Probe::Package),
    Need("libegl-mesa0", Probe::Package),
    Need("libgl1-mesa-dri", Probe::Package),
];

pub const ISO_CODES: Need = Need("iso-codes", Probe::Path("/usr/share/iso-codes/json"));
pub const IEEE_DATA: Need = Need("ieee-data", Probe::Path(REAL_CSV));
pub const MIME_INFO: Need = Need("shared-mime-info", Probe::Path(REAL_XML));

pub const fn program(name: &'static str) -> Need {
    Need(name, Probe::Program(name))
}

fn has_program(name: &str) -> bool {
    succeeds(Command::new(name).arg("--version"))
}

impl Need {
    fn is_met(&self) -> bool {
        match self.1 {
            Probe::Program(name) => has_program(name),
            Probe::Path(path) => Path::new(path).exists(),
            Probe::VulkanDriver => ["/usr/share/vulkan/icd.d", "/etc/vulkan/icd.d"]
                .iter()
                .any(|dir| Path::new(dir).read_dir().is_ok_and(|mut files| files.next().is_some())),
            Probe::Package => {
                let mut query = Command::new("dpkg-query");
                let status = query.args(["--show", "--showformat=${Status}", self.0]).output();
                status.is_ok_and(|status| status.stdout.ends_with(b"ok installed"))
            }
        }
    }
}

/// Waits until no other chore is running this installer, and keeps them out while the file is open.
pub fn lock(installer: &str) -> Result<File> {
    let file = File::create(work_dir("locks")?.join(installer))?;
    file.lock()?;
    Ok(file)
}

/// Installs the missing packages if that needs no password.
pub fn install<'a>(needs: impl IntoIterator<Item = &'a Need>) -> Result<()> {
    let _lock = lock("apt")?;
    let missing: Vec<&str> = needs.into_iter().filter(|n| !n.is_met()).map(|n| n.0).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let names = missing.join(" ");
    if !has_program("apt-get") {
        eprintln!("note: this needs your system's equivalents of these Debian packages: {names}");
        return Ok(());
    }
    let is_root = output(Command::new("id").arg("-u"))?.trim() == "0";
    if !is_root && !succeeds(Command::new("sudo").args(["-n", "true"])) {
        bail!(
            "packages are missing; install them and try again:\n\n    \
             sudo apt-get update && sudo apt-get install --no-install-recommends {names}"
        );
    }
    let apt = || {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]);
        command
    };
    run(apt().arg("update"))?;
    run(apt().args(["install", "--yes", "--no-install-recommends"]).args(missing))
}
