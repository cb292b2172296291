//! naga translates every shader for every platform.

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    let modules = llp_gpu::shader_modules();
    assert!(modules.len() >= 2 * llp_shaders::Stage::ALL.len());
    for llp_gpu::Sample { name, text, .. } in modules {
        let module = naga::front::wgsl::parse_str(&text)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(&text)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
            .validate(&module)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(&text)));

        spv::write_vec(&module, &info, &spv::Options::default(), None)
            .unwrap_or_else(|error| panic!("{name}: {error}"));

        let options = msl::Options { lang_version: (2, 0), ..msl::Options::default() };
        let (_, metal) =
            msl::write_string(&module, &info, &options, &msl::PipelineOptions::default())
                .unwrap_or_else(|error| panic!("{name}: {error}"));
        assert!(metal.entry_point_names[0].is_ok(), "{name}");

        let (mut text, options, pipeline) =
            (String::new(), hlsl::Options::default(), hlsl::PipelineOptions::default());
        let direct3d = hlsl::Writer::new(&mut text, &options, &pipeline)
            .write(&module, &info, None)
            .unwrap_or_else(|error| panic!("{name}: {error}"));
        assert!(direct3d.entry_point_names[0].is_ok(), "{name}");
    }
}
