// The owner just under the cursor. An entry can stand for a lower one, once for each `* + ? ( )`
// that is nested in a rule.
fn owner_under_cursor() -> u32 {
    seek();
    var holder = source;
    var entry = position - 1;
    var owner = EXTERNAL;
    for (var hops = 0u; hops <= p.most_hops && holder.run != NONE && owner >= EXTERNAL; hops++) {
        owner = load(owner_entry_at(holder.run, u32(entry - holder.low)));
        if owner >= EXTERNAL {
            entry = depth_before(holder.run) - 1 - i32(owner - EXTERNAL);
            holder = find(holder.run, entry);
        }
    }
    return select(owner, EXTERNAL | u32(-1 - entry), owner >= EXTERNAL);
}
