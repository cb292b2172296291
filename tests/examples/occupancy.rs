//! Compiles every stage of the hardware preset with the first Vulkan device, and prints what its
//! compiler says. `cargo xtask occupancy` makes that device RADV's null one, which wgpu cannot open.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, ensure};
use ash::khr::pipeline_executable_properties as executables;
use ash::vk;
use llp_gpu::{Preset, Sample};
use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ValidationFlags, Validator};

/// Of 32. With fewer, a stage that passes over the input cannot hide the latency of memory.
const LEAST_SUBGROUPS: u64 = 16;
const SUBGROUPS: &str = "Subgroups per SIMD";
/// An array that is too large for registers shows only in the last.
const SPILLS: [&str; 3] = ["Spilled SGPRs", "Spilled VGPRs", "Scratch size"];
const COLUMNS: [&str; 5] = ["VGPRs", "SGPRs", "LDS size", "Instructions", SUBGROUPS];

/// Shows that a spill is noticed.
const SPILLING: &str = "
@group(0) @binding(2) var<storage, read_write> words: array<u32>;
@compute @workgroup_size(64)
fn main(@builtin(local_invocation_index) lane: u32) {
    var own: array<u32, 1000>;
    for (var i = 0u; i < words[0]; i++) { own[words[i + lane]] = i; }
    words[lane] = own[words[lane]];
}";

type Statistics = HashMap<String, u64>;

/// With bounds checks on every index, which is the most that wgpu adds.
fn to_spirv(text: &str) -> Result<Vec<u32>> {
    let module =
        naga::front::wgsl::parse_str(text).map_err(|error| anyhow!(error.emit_to_string(text)))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module)?;
    let restrict = BoundsCheckPolicy::Restrict;
    let options = spv::Options {
        lang_version: (1, 3),
        bounds_check_policies: BoundsCheckPolicies {
            index: restrict,
            buffer: restrict,
            ..Default::default()
        },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: false,
        ..spv::Options::default()
    };
    Ok(spv::write_vec(&module, &info, &options, None)?)
}

/// Nothing is destroyed: the process is about to end.
struct Compiler {
    name: String,
    device: ash::Device,
    executables: executables::Device,
    layout: vk::PipelineLayout,
    _library: ash::Entry,
}

impl Compiler {
    fn open() -> Result<Self> {
        use vk::DescriptorType as Type;
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions = [executables::NAME.as_ptr()];
        let mut feature = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let device = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .push_next(&mut feature);
        let bindings: [_; 9] = std::array::from_fn(|binding| {
            let kind =
                if matches!(binding, 0 | 4) { Type::UNIFORM_BUFFER } else { Type::STORAGE_BUFFER };
            vk::DescriptorSetLayoutBinding::default()
                .binding(binding as u32)
                .descriptor_type(kind)
                .descriptor_count(1)
                .stage_flags(vk::ShaderStageFlags::COMPUTE)
        });
        // SAFETY: Each call gets structures that outlive it, and handles that earlier calls returned
        // and that are never destroyed. The library stays loaded while they are used.
        unsafe {
            let library = ash::Entry::load()?;
            let instance = library.create_instance(
                &vk::InstanceCreateInfo::default().application_info(&application),
                None,
            )?;
            let &physical =
                instance.enumerate_physical_devices()?.first().context("there is no device")?;
            let name = instance
                .get_physical_device_properties(physical)
                .device_name_as_c_str()?
                .to_string_lossy()
                .into_owned();
            let device = instance.create_device(physical, &device, None)?;
            let set = device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?;
            let layout = device.create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default().set_layouts(&[set]),
                None,
            )?;
            let executables = executables::Device::new(&instance, &device);
            Ok(Self { name, device, executables, layout, _library: library })
        }
    }

    fn compile(&self, text: &str) -> Result<Statistics> {
        let code = to_spirv(text)?;
        // SAFETY: As in `open`; naga has validated the code, whose bindings are all in the layout.
        // A value is read as the type that its format names.
        unsafe {
            let module = self
                .device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let pipeline = vk::ComputePipelineCreateInfo::default()
                .flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR)
                .stage(stage)
                .layout(self.layout);
            let made = self
                .device
                .create_compute_pipelines(vk::PipelineCache::null(), &[pipeline], None)
                .map_err(|(_, error)| error)?;
            let all = self.executables.get_pipeline_executable_statistics(
                &vk::PipelineExecutableInfoKHR::default().pipeline(made[0]),
            )?;
            let counts = all
                .iter()
                .filter(|it| it.format == vk::PipelineExecutableStatisticFormatKHR::UINT64);
            counts
                .map(|it| Ok((it.name_as_c_str()?.to_string_lossy().into_owned(), it.value.u64)))
                .collect()
        }
    }
}

fn figure(statistics: &Statistics, name: &str) -> Result<u64> {
    statistics.get(name).copied().with_context(|| format!("the driver does not report {name:?}"))
}

fn spills(statistics: &Statistics) -> Result<u64> {
    SPILLS.iter().map(|name| figure(statistics, name)).sum()
}

fn main() -> Result<()> {
    let compiler = Compiler::open()?;
    ensure!(spills(&compiler.compile(SPILLING)?)? > 0, "a shader that must spill was not seen to");
    println!("{}. Each table takes all the workgroup memory (LDS) that it may.\n", compiler.name);
    println!(
        "| Shader | {} | Spills |\n|---|{}",
        COLUMNS.join(" | "),
        "--:|".repeat(COLUMNS.len() + 1)
    );
    let mut faults = Vec::new();
    for Sample { stage, preset, name, text } in llp_gpu::shader_modules() {
        if preset != Preset::Hardware {
            continue;
        }
        let statistics = compiler.compile(&text).with_context(|| name.clone())?;
        let cells = COLUMNS.iter().map(|column| Ok(figure(&statistics, column)?.to_string()));
        let (spilled, subgroups) = (spills(&statistics)?, figure(&statistics, SUBGROUPS)?);
        println!("| {name} | {} | {spilled} |", cells.collect::<Result<Vec<_>>>()?.join(" | "));
        faults.extend((spilled > 0).then(|| format!("{name} spills")));
        let is_sparse = stage.passes_over_input() && subgroups < LEAST_SUBGROUPS;
        faults.extend(is_sparse.then(|| format!("{name} has only {subgroups} subgroups a SIMD")));
    }
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(())
}
