//! The cores and the adapter that the figures are from.

use std::fs;

use anyhow::{Context, Result};
use bytesize::ByteSize;
use llp::{Backend, Engine, EngineBuilder, Grammar, Simd};
use llp_gpu::{Adapter, Api};

use super::{Options, bundled, page};

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// 1, 2, 4 and so on, and then `most`.
pub fn thread_counts(most: usize) -> impl Iterator<Item = usize> {
    (0..).map(|power| 1 << power).take_while(move |&count| count < most).chain([most])
}

pub fn threads_label(count: usize) -> String {
    format!("{count} thread{}", if count == 1 { "" } else { "s" })
}

pub struct Gpu(pub Adapter);

impl Gpu {
    pub fn choose(options: &Options) -> Result<Self> {
        let wanted = options.adapter.as_deref().unwrap_or_default().to_lowercase();
        let fits = |it: &Adapter| it.api == Api::Vulkan && it.name.to_lowercase().contains(&wanted);
        let found = llp_gpu::adapters().into_iter().find(fits);
        found
            .map(Self)
            .context("no such Vulkan adapter was found; VK_DRIVER_FILES can name its driver")
    }

    /// With a warning wherever a figure could pass for a GPU's.
    pub fn label(&self) -> &'static str {
        if self.0.software { "`vulkan` (software)" } else { "`vulkan`" }
    }

    pub fn engine(&self, grammar: &Grammar) -> EngineBuilder {
        Engine::builder(grammar).backend(Backend::Vulkan).adapter(&self.0.name)
    }
}

pub fn describe(options: &Options) -> Result<()> {
    let (commit, size) = (fs::read_to_string(bundled("commit")?)?, ByteSize(options.size as u64));
    page::note(format!("Commit {}, with inputs of {}.", commit.trim(), size.display().si()));
    page::note(format!(
        "A figure is a median, ± half the distance between the quartiles. Samples: {}.",
        options.runs
    ));
    let info = fs::read_to_string("/proc/cpuinfo")?;
    let model = info.lines().find_map(|line| line.strip_prefix("model name\t: "));
    page::note(format!(
        "CPU: {}, {}, {}.",
        model.unwrap_or("unnamed"),
        threads_label(cores()),
        Simd::best()
    ));
    let Gpu(adapter) = Gpu::choose(options)?;
    page::note(format!("Adapter: {}, {}.", adapter.name, adapter.driver));
    if adapter.software {
        page::note("**That is a software driver. Its figures say nothing about a GPU.**");
    }
    Ok(())
}
