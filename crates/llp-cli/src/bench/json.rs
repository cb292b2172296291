//! The figures as JSON.

use serde_json::{Value, json};

use crate::bench::results::{Breakdown, Entry, Results, Size, Times, megabytes_per_second};

pub fn render(results: &Results) -> String {
    let sizes = results.sizes.iter().map(|&Size { bytes, tokens, checked, is_prefix }| {
        json!({ "bytes": bytes, "tokens": tokens, "checked_bytes": checked, "prefix": is_prefix })
    });
    let document = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "grammar": results.grammar_name,
        "method": results.grammar.method().name(),
        "q": results.grammar.lookback(),
        "k": results.grammar.lookahead(),
        "compile_seconds": results.compile_seconds,
        "input": results.input,
        "seed": results.input.is_none().then_some(results.seed),
        "input_kind": results.input_kind,
        "emit": results.emit,
        "runs": results.runs,
        "threads": results.threads,
        "simd": results.simd.to_string(),
        "sizes": sizes.collect::<Value>(),
        "memory_copy": timings(&results.sizes, &results.host_copy),
        "backends": results.entries.iter().map(|entry| backend(entry, results)).collect::<Value>(),
    });
    format!("{document:#}\n")
}

fn timings(sizes: &[Size], times: &[Times]) -> Value {
    let timing = |(size, times): (&Size, &Times)| {
        json!({
            "bytes": size.bytes,
            "median_seconds": times.median(),
            "spread": times.spread(),
            "mb_per_second": megabytes_per_second(size.bytes, times.median()),
            "seconds": times.all(),
        })
    };
    sizes.iter().zip(times).map(timing).collect()
}

fn backend(entry: &Entry, results: &Results) -> Value {
    let crossover = entry.crossover(&results.sizes, &results.entries).map(|crossover| {
        json!({
            "wins_from_bytes": crossover.warm,
            "wins_with_start_up_from_bytes": crossover.with_start_up,
            "compared_up_to_bytes": crossover.compared_up_to,
        })
    });
    json!({
        "backend": entry.backend.name(),
        "adapter": entry.adapter.as_ref().map(|adapter| &adapter.name),
        "driver": entry.adapter.as_ref().map(|adapter| &adapter.driver),
        "software": entry.is_software(),
        "failure": entry.failure,
        "start_up_seconds": entry.start_up(),
        "parse": timings(&results.sizes, &entry.times),
        "copy": timings(&results.sizes, &entry.copy),
        "breakdown": entry.breakdown.as_ref().map(breakdown),
        "crossover": crossover,
    })
}

fn breakdown(Breakdown { bytes, total, profile }: &Breakdown) -> Value {
    let stages = profile
        .stages
        .iter()
        .map(|(name, time)| json!({ "name": name, "seconds": time.as_secs_f64() }));
    json!({
        "bytes": bytes,
        "total_seconds": total.as_secs_f64(),
        "upload_seconds": profile.upload.as_secs_f64(),
        "stages": stages.collect::<Value>(),
        "read_back_seconds": profile.read_back.as_secs_f64(),
        "jobs": profile.jobs,
        "repeated_jobs": profile.repeated_jobs,
        "largest_job": profile.largest_job,
        "dispatches": profile.dispatches,
        "most_dispatches": profile.most_dispatches,
        "waits": profile.waits,
        "input_bytes": profile.input_bytes,
        "output_bytes": profile.output_bytes,
        "traffic_bytes": profile.traffic_bytes,
    })
}
