//! These need a Vulkan driver, and fail without one.

use crate::support::{Folder, long_json};

#[test]
fn vulkan_writes_what_the_cpu_does_with_no_stray_message() {
    let folder = Folder::new();
    folder.write("good", long_json(40_000)).write("bad", long_json(40_000) + "]");
    let run = |options| {
        folder.run(&format!("json good bad good --emit tree --format jsonl {options}"), "")
    };
    let (cpu, gpu) = (run("--backend cpu"), run("--backend vulkan --report r.jsonl"));
    assert_eq!((gpu.code, &gpu.stderr), (1, &cpu.stderr));
    assert!(gpu.stdout == cpu.stdout);
    assert_eq!(folder.read("r.jsonl").matches(r#""backend":"vulkan","adapter":""#).count(), 3);
}

#[test]
fn a_missing_adapter_exits_with_3() {
    let folder = Folder::new();
    let no_driver =
        "echo 1 | VK_DRIVER_FILES=none.json VK_ICD_FILENAMES=none.json $RUN json --backend vulkan";
    folder.shell(no_driver).exits(3, "mesa-vulkan-drivers");
    folder.run("json --backend dx12 -o out", "1").exits(3, "Windows");
    folder.run("json --backend vulkan --adapter no-such-card", "1").exits(3, "no-such-card");
    assert!(folder.names().is_empty());
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn auto_loads_no_driver_for_small_input() {
    let folder = Folder::new();
    let loaded = |backend| {
        folder
            .shell(&format!("echo 1 | LD_DEBUG=libs $RUN json --backend {backend}"))
            .exits(0, "")
            .stderr
    };
    assert!(loaded("vulkan").contains("libvulkan"));
    let auto = loaded("auto");
    assert!(!auto.contains("libvulkan") && !auto.contains("libEGL"), "{auto}");
}

#[test]
fn the_bench_takes_a_gpu_run_apart() {
    let folder = Folder::new();
    let run = folder.bench("json --backend cpu,vulkan --sizes 4KiB,64KiB --runs 2 --patience 60 --json b.json --plot b.svg").ok();
    let (figures, plot) = (folder.json("b.json"), folder.read("b.svg"));
    let gpu = &figures["backends"][1];
    assert_eq!((gpu["backend"].as_str(), gpu["failure"].as_str()), (Some("vulkan"), None));
    assert!(gpu["copy"][1]["median_seconds"].as_f64().unwrap() > 0.0);
    assert_eq!(gpu["crossover"]["compared_up_to_bytes"], figures["sizes"][1]["bytes"]);
    assert_eq!(gpu["breakdown"]["bytes"], figures["sizes"][1]["bytes"]);
    let stage = gpu["breakdown"]["stages"][0]["name"].as_str().unwrap();
    let name = gpu["adapter"].as_str().unwrap();
    let is_software = name.contains("llvmpipe") || name.contains("SwiftShader");
    assert_eq!(gpu["software"], is_software);
    for text in [run.text(), &plot] {
        assert!(
            ["upload", stage, "read-back", "start-up"].iter().all(|part| text.contains(part)),
            "{text}"
        );
        assert_eq!(text.contains("vulkan (software)"), is_software);
    }
    folder.bench("json --backend dx12").exits(3, "Windows");
    folder.bench("json --adapter no-such-card").exits(3, "no-such-card");
}
