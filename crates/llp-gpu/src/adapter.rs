//! Finds adapters, and says what to install when there is none.

use std::fmt;
use std::sync::OnceLock;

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
                "Direct3D 12 needs Windows and your GPU's driver; \
                 elsewhere install a Vulkan driver and use vulkan"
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
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
            backends: api.backends(),
            flags: wgpu::InstanceFlags::empty().with_env(),
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        });
        let mut handles = pollster::block_on(instance.enumerate_adapters(api.backends()));
        handles.retain(is_capable);
        handles.sort_by_key(|handle| match handle.get_info().device_type {
            wgpu::DeviceType::DiscreteGpu => 0,
            wgpu::DeviceType::IntegratedGpu => 1,
            wgpu::DeviceType::Cpu => 3,
            _ => 2,
        });
        handles
            .into_iter()
            .map(|handle| Found { adapter: describe(api, &handle), handle })
            .collect()
    })
}

fn is_capable(handle: &wgpu::Adapter) -> bool {
    let (flags, limits) = (handle.get_downlevel_capabilities().flags, handle.limits());
    flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
        && limits.max_storage_buffers_per_shader_stage >= 8
        && limits.max_compute_invocations_per_workgroup >= 128
}

fn describe(api: Api, handle: &wgpu::Adapter) -> Adapter {
    let info = handle.get_info();
    let name = info.name.to_lowercase();
    let is_known_software =
        ["llvmpipe", "softpipe", "swiftshader", "basic render"].iter().any(|s| name.contains(s));
    Adapter {
        api,
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        software: info.device_type == wgpu::DeviceType::Cpu || is_known_software,
        name: info.name,
    }
}

/// The best adapter of `api` whose name contains `name`. With no `api`, the best hardware.
pub(crate) fn choose(
    api: Option<Api>,
    name: Option<&str>,
    software_is_hardware: bool,
) -> Result<&'static Found, OpenError> {
    let apis = Api::ALL.into_iter().filter(|&each| api.is_none_or(|api| api == each));
    let allowed = |found: &&Found| api.is_some() || software_is_hardware || !found.adapter.software;
    let wanted = name.unwrap_or_default();
    let mut found = Vec::new();
    for candidate in apis.flat_map(discover).filter(allowed) {
        if candidate.adapter.name.to_lowercase().contains(&wanted.to_lowercase()) {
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
