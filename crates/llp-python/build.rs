fn main() {
    // macOS must be told that the interpreter brings its own symbols. maturin does so, and cargo does not.
    pyo3_build_config::add_extension_module_link_args();
}
