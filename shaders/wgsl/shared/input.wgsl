// The job's bytes or tokens. They are read a *quad* of four words at a time.

@group(0) @binding(5) var<storage, read> input: array<vec4<u32>>;

fn input_quad(at: u32) -> vec4<u32> {
    moved += 4u;
    return input[at];
}

fn input_word(at: u32) -> u32 {
    moved++;
    return input[at / 4u][at % 4u];
}
