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
    let count = |name: &str| gpu["breakdown"][name].as_u64().unwrap();
    assert!(count("dispatches") > count("jobs") && count("waits") == count("jobs"));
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

#[test]
fn the_options_that_tuning_prints_are_accepted() {
    let folder = Folder::new();
    folder.write("in", long_json(30_000));
    // Naming two of the sizes leaves one to try, which keeps this quick.
    let run = folder
        .bench("json in --tune --backend vulkan --runs 1 --gpu-tuning workgroup=16,byte-run=256")
        .ok();
    let text = run.text();
    assert!(
        ["token-run=16 ", "token-run=512 "].iter().all(|it| text.contains(it))
            && !text.contains("failed"),
        "{text}"
    );
    assert!(
        text.contains(
            r#"library:  .backend(Backend::Vulkan).gpu_tuning("workgroup=16,byte-run=256"#
        ),
        "{text}"
    );
    let options = text.lines().find_map(|line| line.strip_prefix("llp-run:  ")).unwrap();
    let parse =
        |options| folder.run(&format!("json in --emit left-parse {options}"), "").ok().stdout;
    assert!(parse(options) == parse("--backend cpu"));

    folder.bench("json --tune --backend cpu").exits(2, "one GPU backend");
    folder.bench("json --tune --backend dx12").exits(3, "Windows");
    folder.bench("left.llp --tune --sizes 100").exits(2, "CPU only");
    folder.run("json --gpu-tuning workgroup=3", "1").exits(2, "power of two");
    folder.run("json --device-memory 5", "1").exits(2, "--device-memory");
}

#[test]
fn the_report_says_why_auto_chose_its_backend() {
    let folder = Folder::new();
    folder.run("json --report r.json", "1").ok();
    assert!(folder.json("r.json")["backend_reason"].as_str().unwrap().contains("too small"));
}
