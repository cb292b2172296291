// Invalid on purpose: `cargo xtask tint` fails unless Tint refuses this.
@compute @workgroup_size(64)
fn main(@builtin(local_invocation_index) thread: u32) {
    if thread > 7u {
        return;
    }
    workgroupBarrier();
}
