//! Finds adapters, and says what to install when there is none.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

use wgpu::{DeviceType, Dx12Compiler};

/// A graphics interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Api {
    Vulkan,
    Metal,
    Dx12,
    Gl,
}

impl Api {
    /// In order of preference.
    pub const ALL: [Self; 4] = [Self::Metal, Self::Vulkan, Self::Dx12, Self::Gl];

    fn backends(self) -> wgpu::Backends {
        match self {
            Self::Vulkan => wgpu::Backends::VULKAN,
            Self::Metal => wgpu::Backends::METAL,
            Self::Dx12 => wgpu::Backends::DX12,
            Self::Gl => wgpu::Backends::GL,
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Vulkan => {
                "install your GPU's Vulkan driver, or Mesa's, which also runs without a GPU \
                 (Debian and Ubuntu: apt-get install mesa-vulkan-drivers libvulkan1)"
            }
            Self::Gl => {
                "install a driver for OpenGL 4.3 or OpenGL ES 3.1 \
                 (Debian and Ubuntu: apt-get install libegl1 libgl1-mesa-dri)"
            }
            Self::Metal => "Metal needs macOS; elsewhere install a Vulkan driver and use vulkan",
            Self::Dx12 => {
                "Direct3D 12 needs Windows, your GPU's driver, and any compiler that \
                 WGPU_DX12_COMPILER names; elsewhere install a Vulkan driver and use vulkan"
            }
        }
    }
}

impl fmt::Display for Api {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Vulkan => "Vulkan",
            Self::Metal => "Metal",
            Self::Dx12 => "Direct3D 12",
            Self::Gl => "OpenGL",
        })
    }
}

/// A device as one interface shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adapter {
    pub name: String,
    pub api: Api,
    pub driver: String,
    /// It runs on the CPU.
    pub software: bool,
    /// Its memory is the host's.
    pub shares_memory: bool,
    /// Direct3D 12 has only its old shader compiler.
    pub uses_fxc: bool,
}

impl Adapter {
    /// What a user should be told before relying on its speed.
    pub fn warning(&self) -> Option<&'static str> {
        self.uses_fxc.then_some(
            "Direct3D 12 is compiling shaders with FXC, which is slow and makes slower code; put \
             dxcompiler.dll on the PATH, name it in WGPU_DX12_COMPILER, or use vulkan",
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    #[error("no usable {0} adapter was found; {advice}", advice = .0.advice())]
    NoAdapter(Api),
    #[error("no hardware GPU was found")]
    NoHardware,
    #[error("no adapter's name contains {wanted:?}; there is {}", .found.join(", "))]
    NoSuchName { wanted: String, found: Vec<String> },
    #[error("{adapter} cannot be opened: {reason}")]
    Refused { adapter: String, reason: String },
    #[error(
        "a GPU cannot be used after a fork from a process that has used one; start this process by spawning"
    )]
    Forked,
}

pub(crate) struct Found {
    pub adapter: Adapter,
    pub handle: wgpu::Adapter,
}

/// Every adapter that can run the shaders, the best of each interface first.
pub fn adapters() -> Vec<Adapter> {
    Api::ALL.into_iter().flat_map(discover).map(|found| found.adapter.clone()).collect()
}

/// Loading a driver is slow, so each interface is asked once, and only when it is needed.
pub(crate) fn discover(api: Api) -> &'static [Found] {
    static FOUND: [OnceLock<Vec<Found>>; 4] = [const { OnceLock::new() }; 4];
    FOUND[api as usize].get_or_init(|| {
        if !wgpu::Instance::enabled_backend_features().contains(api.backends()) {
            return Vec::new();
        }
        let tries = compilers(api, Dx12Compiler::from_env()).into_iter();
        tries
            .map(|compiler| enumerate(api, compiler))
            .find(|found| !found.is_empty())
            .unwrap_or_default()
    })
}

/// The shader compilers to try in turn. wgpu's own choice would fall back to FXC in silence.
fn compilers(api: Api, named: Option<Dx12Compiler>) -> Vec<Dx12Compiler> {
    match named {
        _ if api != Api::Dx12 => vec![Dx12Compiler::Auto],
        None | Some(Dx12Compiler::Auto) => {
            vec![Dx12Compiler::default_dynamic_dxc(), Dx12Compiler::Fxc]
        }
        Some(named) => vec![named],
    }
}

fn enumerate(api: Api, compiler: Dx12Compiler) -> Vec<Found> {
    let uses_fxc = matches!(compiler, Dx12Compiler::Fxc);
    let mut descriptor = wgpu::InstanceDescriptor {
        backends: api.backends(),
        flags: wgpu::InstanceFlags::empty().with_env(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    descriptor.backend_options.dx12.shader_compiler = compiler;
    let mut handles =
        pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(api.backends()));
    handles.retain(is_capable);
    handles.sort_by_key(|handle| match handle.get_info().device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::Cpu => 3,
        _ => 2,
    });
    handles
        .into_iter()
        .map(|handle| Found { adapter: describe(api, &handle, uses_fxc), handle })
        .collect()
}

fn is_capable(handle: &wgpu::Adapter) -> bool {
    let (flags, limits) = (handle.get_downlevel_capabilities().flags, handle.limits());
    flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
        && limits.max_storage_buffers_per_shader_stage >= 8
        && limits.max_compute_invocations_per_workgroup >= 128
}

fn describe(api: Api, handle: &wgpu::Adapter, uses_fxc: bool) -> Adapter {
    let info = handle.get_info();
    let name = info.name.to_lowercase();
    let is_known_software =
        ["llvmpipe", "softpipe", "swiftshader", "basic render"].iter().any(|s| name.contains(s));
    let software = info.device_type == DeviceType::Cpu || is_known_software;
    Adapter {
        api,
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        software,
        shares_memory: software || info.device_type == DeviceType::IntegratedGpu,
        uses_fxc,
        name: info.name,
    }
}

/// A driver's threads and locks do not survive a fork, so a call to it could wait for ever.
fn refuse_after_fork() -> Result<(), OpenError> {
    static FIRST_USER: AtomicU32 = AtomicU32::new(0);
    let own = std::process::id();
    match FIRST_USER.compare_exchange(0, own, Ordering::SeqCst, Ordering::SeqCst) {
        Err(other) if other != own => Err(OpenError::Forked),
        _ => Ok(()),
    }
}

/// `NAME#N` is the n-th adapter of that name, from 0.
pub fn name_and_number(wanted: &str) -> (&str, Option<usize>) {
    let numbered =
        wanted.rsplit_once('#').and_then(|(name, number)| Some((name, Some(number.parse().ok()?))));
    numbered.unwrap_or((wanted, None))
}

/// The best adapter of `api` whose name contains `name`. With no `api`, the best hardware.
pub(crate) fn choose(
    api: Option<Api>,
    name: Option<&str>,
    software_is_hardware: bool,
) -> Result<&'static Found, OpenError> {
    let apis = Api::ALL.into_iter().filter(|&each| api.is_none_or(|api| api == each));
    let allowed = |found: &&Found| api.is_some() || software_is_hardware || !found.adapter.software;
    refuse_after_fork()?;
    let wanted = name.unwrap_or_default();
    let ((part, number), mut found, mut matches) = (name_and_number(wanted), Vec::new(), 0..);
    for candidate in apis.flat_map(discover).filter(allowed) {
        if candidate.adapter.name.to_lowercase().contains(&part.to_lowercase())
            && matches.next() == number.or(Some(0))
        {
            return Ok(candidate);
        }
        found.push(format!("{:?}", candidate.adapter.name));
    }
    Err(match api {
        _ if !found.is_empty() => OpenError::NoSuchName { wanted: wanted.to_owned(), found },
        Some(api) => OpenError::NoAdapter(api),
        None => OpenError::NoHardware,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_named_compiler_is_the_only_one_and_otherwise_dxc_comes_first() {
        use Dx12Compiler::{DynamicDxc, Fxc};
        assert!(matches!(compilers(Api::Dx12, None)[..], [DynamicDxc { .. }, Fxc]));
        assert!(matches!(compilers(Api::Dx12, "fxc".parse().ok())[..], [Fxc]));
        let named = compilers(Api::Dx12, "my.dll".parse().ok());
        assert!(matches!(&named[..], [DynamicDxc { dxc_path }] if dxc_path == "my.dll"));
        assert!(!matches!(compilers(Api::Vulkan, Some(Fxc))[..], [Fxc]));
    }
}
