// The grammar's tables. Software drivers read uniform buffers much faster than storage buffers;
// GPUs serialise divergent reads from them.

const SMALL_VECTORS = max(u32(SMALL_TABLES) * SMALL_TABLE_WORDS / 4u, 1u);

@group(0) @binding(3) var<storage, read> tables: array<u32>;
@group(0) @binding(4) var<uniform> small_tables: array<vec4<u32>, SMALL_VECTORS>;

fn table(at: u32) -> u32 {
    if SMALL_TABLES {
        return small_tables[at / 4u][at % 4u];
    }
    return tables[at];
}
