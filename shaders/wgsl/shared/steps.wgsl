// The step of each token. The last quad is filled up with step 0, which does nothing.

@group(0) @binding(7) var<storage, read_write> steps: array<vec4<u32>>;

fn store_steps(run: u32, quad: u32, value: vec4<u32>) {
    moved += 4u;
    steps[part(0u, RUN / PER_QUAD, run) + quad * TILE] = value;
}

fn load_steps(run: u32, quad: u32) -> vec4<u32> {
    moved += 4u;
    return steps[part(0u, RUN / PER_QUAD, run) + quad * TILE];
}
