//! The sets of vector instructions, chosen at run time.

use std::fmt;
use std::str::FromStr;

/// The vector instructions that the `cpu` backend and the decoding of tables use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Simd {
    /// What every CPU of the target has, such as NEON on 64-bit ARM.
    Portable,
    /// AVX2.
    Avx2,
    /// AVX-512 with VBMI2: Ice Lake, Zen 4 and later.
    Avx512,
}

impl Simd {
    /// Every set, slowest first.
    pub const ALL: &[Self] = &[Self::Portable, Self::Avx2, Self::Avx512];

    /// The spelling used by `--simd`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    /// Whether this CPU has it.
    pub fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = || {
                has!("avx2") && has!("popcnt") && has!("bmi1") && has!("bmi2") && has!("pclmulqdq")
            };
            let avx512 =
                || has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            match self {
                Self::Portable => true,
                Self::Avx2 => avx2(),
                Self::Avx512 => avx2() && avx512() && has!("avx512vbmi") && has!("avx512vbmi2"),
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        {
            self == Self::Portable
        }
    }

    /// The fastest set that this CPU has.
    pub fn best() -> Self {
        Self::ALL.iter().copied().rfind(|simd| simd.is_available()).unwrap_or(Self::Portable)
    }
}

/// Runs portable code that the compiler may turn into the instructions of `simd`. This reaches only
/// what is inlined into `work`, which must itself be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(simd: Simd, work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if simd != Simd::Portable && simd.is_available() {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2,popcnt")]
        fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the CPU has just been seen to have these features.
        return unsafe { if simd == Simd::Avx2 { with_avx2(work) } else { with_avx512(work) } };
    }
    _ = simd;
    work()
}

impl fmt::Display for Simd {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

impl FromStr for Simd {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.iter().copied().find(|simd| simd.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|simd| simd.name()).collect();
            format!("the instruction sets are {}", names.join(", "))
        })
    }
}

/// Asks for a cache line that will soon be read.
#[inline(always)]
pub fn prefetch(_line: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch of any address has no visible effect.
    unsafe {
        std::arch::x86_64::_mm_prefetch(_line.cast(), std::arch::x86_64::_MM_HINT_T1);
    }
}
