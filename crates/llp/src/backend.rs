//! The places where parsing can run.

use std::fmt;
use std::str::FromStr;

/// Where parsing runs. A named backend does the work itself, or the call fails.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// `Cpu`; for a large input, a hardware GPU if it gives the same result and proves faster.
    #[default]
    Auto,
    /// All cores of the CPU.
    Cpu,
    /// A classic table-driven lexer and parser on the calling thread.
    Sequential,
    /// A GPU through Vulkan.
    Vulkan,
    /// A GPU through Metal.
    Metal,
    /// A GPU through Direct3D 12.
    Dx12,
    /// A GPU through OpenGL.
    Gl,
}

impl Backend {
    /// Every backend.
    pub const ALL: &[Self] =
        &[Self::Auto, Self::Cpu, Self::Sequential, Self::Vulkan, Self::Metal, Self::Dx12, Self::Gl];

    /// The spelling used by `--backend` and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Sequential => "sequential",
            Self::Vulkan => "vulkan",
            Self::Metal => "metal",
            Self::Dx12 => "dx12",
            Self::Gl => "gl",
        }
    }

    /// Whether this names a GPU interface.
    pub fn is_gpu(self) -> bool {
        !matches!(self, Self::Auto | Self::Cpu | Self::Sequential)
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.iter().copied().find(|backend| backend.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|backend| backend.name()).collect();
            format!("the backends are {}", names.join(", "))
        })
    }
}
