//! Traffic, waits and stage times.

use llp::{Emit, Input, InputFormat, Method, Profile};
use llp_gpu::{Preset, Settings};

use crate::rig::{builder, json, records, settings, token_stream};

fn profile(settings: Settings, input: Input<'_>, emit: Emit) -> Profile {
    let engine = builder(&json(Method::Llp), settings).open().unwrap();
    engine.stream(input, emit, |_| Ok(())).unwrap().profile.unwrap()
}

#[test]
fn a_left_parse_moves_at_most_three_times_its_input_and_output() {
    let tokens = token_stream(&json(Method::Llp), &records(20_000));
    for preset in [Preset::Hardware, Preset::Software] {
        let input = Input::bytes(&tokens).format(InputFormat::U16);
        let profile = profile(settings(preset, false), input, Emit::LeftParse);
        let least = profile.input_bytes + profile.output_bytes;
        assert!(profile.input_bytes >= tokens.len() as u64 / 2);
        assert!((least..=3 * least).contains(&profile.traffic_bytes), "{preset:?}: {profile:?}");
        assert_eq!(profile.waits, profile.jobs);
    }
}

#[test]
fn tokens_stay_on_the_device_unless_they_are_wanted() {
    let text = records(2000);
    let timed = Settings { timestamps: true, ..Settings::default() };
    let profile = profile(timed, Input::from(&text), Emit::Check);
    assert!(profile.output_bytes < 500 * profile.jobs, "{profile:?}");
    assert!(profile.stages.iter().all(|(name, _)| !["lex spans", "lex terminals"].contains(name)));
    assert!(profile.stages.iter().any(|(name, _)| *name == "lex cuts"), "{profile:?}");
}

#[test]
fn each_stage_is_timed_on_request() {
    let text = records(2000);
    assert!(profile(Settings::default(), Input::from(&text), Emit::Tree).stages.is_empty());
    let timed = Settings { timestamps: true, ..Settings::default() };
    let stages = profile(timed, Input::from(&text), Emit::Tree).stages;
    for name in ["lex cuts", "lookup", "scan", "match", "emit", "tree parents"] {
        assert!(stages.iter().any(|(stage, _)| *stage == name), "{stages:?}");
    }
    assert!(stages.iter().any(|(_, time)| !time.is_zero()), "{stages:?}");
}

#[test]
fn every_adapter_can_copy() {
    let adapters = llp_gpu::adapters();
    assert!(!adapters.is_empty());
    for adapter in adapters {
        assert!(!llp_gpu::time_copy(&adapter, (17 << 20) + 1).unwrap().is_zero());
    }
}
