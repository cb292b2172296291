// The job's bytes or tokens. A *quad* is four words.

#import shared/guard
#import shared/traffic

@group(0) @binding(5) var<storage, read> input: array<vec4<u32>>;

fn in_input(quad: u32) -> u32 {
    return guarded(quad, arrayLength(&input));
}

fn input_quad(at: u32) -> vec4<u32> {
    count_traffic(4u);
    return input[in_input(at)];
}

fn input_word(at: u32) -> u32 {
    count_traffic(1u);
    return input[in_input(at / 4u)][at % 4u];
}
