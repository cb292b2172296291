// The job's bytes or tokens, fetched sixteen bytes at a time.

@group(0) @binding(5) var<storage, read> input: array<vec4<u32>>;

var<private> fetched: vec4<u32>;
var<private> fetched_at: u32 = NONE;

fn input_word(at: u32) -> u32 {
    if at / 4u != fetched_at {
        fetched_at = at / 4u;
        fetched = input[fetched_at];
        moved += 4u;
    }
    let pair = select(fetched.xy, fetched.zw, (at & 2u) != 0u);
    return select(pair.x, pair.y, (at & 1u) != 0u);
}
