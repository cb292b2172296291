// The owner stack has an entry for each symbol on the LL stack: the node that the symbol belongs
// to.
//
// A step that replaces a symbol with others of the same owner leaves that entry where it is. So the
// entry of a list stays with the run that made it, however many runs the list goes on for.

#import args
#import packed
#import status
#import scan/ladder
#import scan/offsets
#import shared/bits
#import shared/cursor
#import shared/scratch
#import shared/status

// If not, the host runs the job again.
fn have_owners_fitted(owners: Owners) -> bool {
    return status_word(RUN_OWNERS) <= owners.left.words;
}

// A node, or EXTERNAL. An entry can stand for a lower one, once for each `* + ? ( )` that is nested
// in a rule.
fn owner_under(owners: Owners, cursor: ptr<function, Cursor>) -> u32 {
    var probe = *cursor;
    var owner = Owner(0u, true);
    var hops = 0u;
    while hops <= owners.most_hops && owner.is_lower && probe.pusher.run != NONE {
        seek(owners.ladder, &probe);
        if hops == 0u {
            *cursor = probe;
        }
        hops++;
        let run = probe.pusher.run;
        if run != NONE {
            let down = u32(depth_after(owners.ladder, run) - probe.position);
            owner = unpack_owner(load(strip(owners.left, run) + down * TILE));
            probe.position -= select(0, i32(owner.distance), owner.is_lower);
        }
    }
    if probe.pusher.run == NONE {
        return EXTERNAL | u32(-probe.position);
    }
    return items_end(owners.nodes, probe.pusher.run) - owner.distance;
}
