//! Compiles each shader once for a device. All of them have one layout of bindings.

use std::collections::HashMap;
use std::sync::Mutex;

use llp_shaders::{Constants, Stage};
use wgpu::BufferBindingType::{Storage, Uniform};

use crate::Api;
use crate::context::lock;

/// The buffers of a dispatch, in the order of their bindings in the shaders.
pub(crate) struct Bindings<T> {
    pub params: T,
    pub status: T,
    pub scratch: T,
    pub tables: T,
    pub small_tables: T,
    pub input: T,
    pub output: T,
    pub steps: T,
}

impl<T> Bindings<T> {
    fn numbered(self) -> impl Iterator<Item = (u32, T)> {
        let Self { params, status, scratch, tables, small_tables, input, output, steps } = self;
        (0..).zip([params, status, scratch, tables, small_tables, input, output, steps])
    }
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
    /// The shaders do not need workgroup memory zeroed, and for OpenGL that is a statement for each
    /// word, which takes minutes to compile. On Metal it hides a fault of the compiler.
    zeroes_memory: bool,
    cache: Mutex<Cache>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device, api: Api) -> Self {
        let (read, write) = (Storage { read_only: true }, Storage { read_only: false });
        let kinds = Bindings {
            params: Uniform,
            status: write,
            scratch: write,
            tables: read,
            small_tables: Uniform,
            input: read,
            output: write,
            steps: write,
        };
        let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty,
                has_dynamic_offset: binding == 0,
                min_binding_size: None,
            },
            count: None,
        };
        let entries: Vec<_> = kinds.numbered().map(entry).collect();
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
            zeroes_memory: api == Api::Metal,
            cache: Mutex::default(),
        }
    }

    pub fn bind(&self, buffers: Bindings<wgpu::BindingResource<'_>>) -> wgpu::BindGroup {
        let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
        let entries: Vec<_> = buffers.numbered().map(entry).collect();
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
        // SAFETY: Bounds checks stay on. The check that is left out guards against loops that never
        // end. Every loop in the shaders moves a counter or an index towards a bound, whatever the
        // buffers hold.
        let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&self.layout),
            module: &module,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: self.zeroes_memory,
                ..Default::default()
            },
            cache: None,
        })
    }
}
