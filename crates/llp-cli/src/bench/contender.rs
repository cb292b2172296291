//! Opens an engine on every backend and adapter.

use std::time::Instant;

use crate::messages;
use anyhow::{Result, ensure};
use llp::{Backend, Engine, EngineBuilder, Error, Grammar};
use llp_gpu::{Adapter, Api};

use crate::bench::args::Args;
use crate::bench::results::Entry;

const GPU_BACKENDS: [(Backend, Api); 4] = [
    (Backend::Vulkan, Api::Vulkan),
    (Backend::Metal, Api::Metal),
    (Backend::Dx12, Api::Dx12),
    (Backend::Gl, Api::Gl),
];

pub struct Contender {
    pub builder: EngineBuilder,
    /// `None` once it has failed, or proved too slow for larger sizes.
    pub engine: Option<Engine>,
    /// A second engine, which times the shader stages.
    pub stamping: Option<Engine>,
    /// The timings so far at the present size.
    pub samples: Vec<f64>,
    pub entry: Entry,
}

impl Contender {
    /// Only a device's failure is this contender's alone.
    fn open(builder: EngineBuilder, backend: Backend) -> Result<Self, Error> {
        let started = Instant::now();
        let opened = builder.clone().open();
        let mut entry = Entry::new(backend, started.elapsed().as_secs_f64());
        let engine = match opened {
            Err(Error::Device(reason)) => {
                entry.failure = Some(reason);
                None
            }
            other => Some(other?),
        };
        Ok(Self { builder, engine, stamping: None, samples: Vec::new(), entry })
    }
}

pub fn open_all(args: &Args, grammar: &Grammar) -> Result<Vec<Contender>> {
    let is_named = |backend| args.backend.contains(&backend);
    let is_wanted = |backend| args.backend.is_empty() || is_named(backend);
    let open = |backend| Contender::open(args.engine.builder(grammar, backend), backend);
    let on_cpu =
        [Backend::Sequential, Backend::Cpu].into_iter().filter(|&backend| is_wanted(backend));
    let mut all = on_cpu.map(open).collect::<Result<Vec<_>, _>>()?;
    if !grammar.method().runs_on_gpu() && args.backend.is_empty() {
        return Ok(all);
    }

    // Each interface's first adapter is opened before any are listed, so that its start-up
    // includes loading the driver, as it does in `llp-run`.
    let mut firsts = Vec::new();
    for (backend, api) in GPU_BACKENDS.into_iter().filter(|&(backend, _)| is_wanted(backend)) {
        let first = open(backend)?;
        if let Some(reason) = first.entry.failure.clone().filter(|_| is_named(backend)) {
            return Err(Error::Device(reason).into());
        }
        firsts.push((backend, api, first));
    }
    for (backend, api, first) in firsts {
        let mut first = Some(first);
        for (index, adapter) in
            adapters(api, args.engine.adapter.as_deref()).into_iter().enumerate()
        {
            let another = || {
                Contender::open(
                    args.engine.builder(grammar, backend).adapter(&adapter.name),
                    backend,
                )
            };
            let mut contender = first.take().map_or_else(another, Ok)?;
            if index > 0 {
                contender.entry.label = format!("{backend}#{}", index + 1);
            }
            contender.entry.adapter = Some(adapter);
            all.push(contender);
        }
    }
    if !all.iter().any(|contender| contender.entry.backend.is_gpu()) {
        if let Some(name) = &args.engine.adapter {
            return Err(Error::Device(format!(
                "no adapter to be timed has a name that contains {name:?}"
            ))
            .into());
        } else if args.backend.is_empty() {
            messages::note("no GPU adapter was found; `--backend vulkan` says what to install");
        }
    }
    Ok(all)
}

/// The GPU that is named, or else the best: hardware before a software driver.
pub fn only_gpu(args: &Args, grammar: &Grammar) -> Result<(Backend, Adapter)> {
    ensure!(
        args.backend.len() <= 1 && args.backend.iter().all(|backend| backend.is_gpu()),
        "--tune takes one GPU backend"
    );
    let allowed =
        GPU_BACKENDS.into_iter().filter(|(backend, _)| args.backend.iter().all(|it| it == backend));
    let first = |(backend, api)| {
        Some((backend, adapters(api, args.engine.adapter.as_deref()).into_iter().next()?))
    };
    match allowed.filter_map(first).min_by_key(|(_, adapter)| adapter.software) {
        Some(found) => Ok(found),
        // Opening it says what to install.
        None => {
            args.engine
                .builder(grammar, args.backend.first().copied().unwrap_or(Backend::Vulkan))
                .open()?;
            Err(Error::Device("there is no adapter to tune".into()).into())
        }
    }
}

/// Of two adapters with one name, the second is timed only if its number is given.
fn adapters(api: Api, wanted: Option<&str>) -> Vec<Adapter> {
    let (part, number) = llp_gpu::name_and_number(wanted.unwrap_or_default());
    let has =
        |adapter: &Adapter, part: &str| adapter.name.to_lowercase().contains(&part.to_lowercase());
    let mut matches = llp_gpu::adapters().into_iter().filter(|it| it.api == api && has(it, part));
    if let Some(number) = number {
        return matches.nth(number).into_iter().collect();
    }
    let mut found: Vec<Adapter> = Vec::new();
    for adapter in matches {
        if !found.iter().any(|earlier| has(earlier, &adapter.name)) {
            found.push(adapter);
        }
    }
    found
}
