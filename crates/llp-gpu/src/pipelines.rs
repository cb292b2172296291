//! Compiles each shader once for a device. All of them have one layout of bindings.

use std::collections::HashMap;
use std::num::NonZeroU64;
use std::sync::Mutex;

use llp_host::lock;
use llp_shaders::{Constants, Stage, UNIFORM_TABLE_WORDS};
use wgpu::BufferBindingType::{Storage, Uniform};

use crate::Bindings;

/// In the order of the bindings in the shaders. The table is there twice.
fn numbered<T>(args: T, uniform_table: T, all: Bindings<T>) -> impl Iterator<Item = (u32, T)> {
    let Bindings { status, scratch, table, input, output, steps, carry } = all;
    (0..).zip([args, status, scratch, table, uniform_table, input, output, steps, carry])
}

#[derive(Default)]
struct Cache {
    by_constants: HashMap<(Stage, Constants), wgpu::ComputePipeline>,
    /// Most stages use few of the constants, so different grammars share their text.
    by_text: HashMap<String, wgpu::ComputePipeline>,
}

pub(crate) struct Pipelines {
    device: wgpu::Device,
    bindings: wgpu::BindGroupLayout,
    layout: wgpu::PipelineLayout,
    largest_uniform: u64,
    cache: Mutex<Cache>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device) -> Self {
        let (read, write) = (Storage { read_only: true }, Storage { read_only: false });
        let kinds = Bindings {
            status: write,
            scratch: write,
            table: read,
            input: read,
            output: write,
            steps: write,
            carry: read,
        };
        let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
            count: None,
        };
        let entries: Vec<_> = numbered(Uniform, Uniform, kinds).map(entry).collect();
        let bindings = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &entries,
        });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&bindings)],
            ..Default::default()
        });
        Self {
            device: device.clone(),
            bindings,
            layout,
            largest_uniform: device.limits().max_uniform_buffer_binding_size,
            cache: Mutex::default(),
        }
    }

    pub fn bind(
        &self,
        args: wgpu::BufferBinding<'_>,
        buffers: &Bindings<&wgpu::Buffer>,
    ) -> wgpu::BindGroup {
        let size = NonZeroU64::new(
            buffers.table.size().min(4 * u64::from(UNIFORM_TABLE_WORDS)).min(self.largest_uniform),
        );
        let uniform_table = wgpu::BufferBinding { buffer: buffers.table, offset: 0, size };
        let whole = buffers.map(|buffer| buffer.as_entire_buffer_binding());
        let entry = |(binding, buffer)| wgpu::BindGroupEntry {
            binding,
            resource: wgpu::BindingResource::Buffer(buffer),
        };
        let entries: Vec<_> = numbered(args, uniform_table, whole).map(entry).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.bindings,
            entries: &entries,
        })
    }

    pub fn get(&self, stage: Stage, constants: &Constants) -> wgpu::ComputePipeline {
        let Cache { by_constants, by_text } = &mut *lock(&self.cache);
        let pipeline = by_constants.entry((stage, *constants)).or_insert_with(|| {
            let entry = by_text.entry(stage.module(constants));
            entry.or_insert_with_key(|text| self.compile(stage, text)).clone()
        });
        pipeline.clone()
    }

    /// One that failed to compile for lack of memory must not be used again.
    pub fn forget(&self) {
        *lock(&self.cache) = Cache::default();
    }

    fn compile(&self, stage: Stage, text: &str) -> wgpu::ComputePipeline {
        let label = Some(stage.name());
        let descriptor =
            wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(text.into()) };
        let checks = wgpu::ShaderRuntimeChecks {
            force_loop_bounding: false,
            ..wgpu::ShaderRuntimeChecks::checked()
        };
        // SAFETY: The check that is left out guards against loops that never end. Every loop in the
        // shaders moves a counter or an index towards a bound, whatever the buffers hold. Bounds
        // checks stay on where wgpu has them; on OpenGL it has none, and `guards_indices` is set.
        let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&self.layout),
            module: &module,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                // naga would have one lane do it, and for OpenGL write a statement for each word.
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        })
    }
}
