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
fn owner_under(owners: Owners, cursor: Cursor) -> u32 {
    var probe = cursor;
    var owner = Owner(0u, true);
    var hops = 0u;
    while hops <= owners.most_hops && owner.is_lower && probe.pusher.run != NONE {
        seek(owners.ladder, &probe);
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

// Reads down the stack. Most entries lie in the same run as the one before and name their node, so
// they need no search.
struct OwnerReader {
    cursor: Cursor,
    // Of the cursor's pusher: its depth at its end, and the end of its nodes.
    top: i32,
    nodes_end: u32,
    // Under the cursor; it counts as lower if it is in another run.
    next: Owner,
}

fn open_owner_reader(run: u32, position: i32) -> OwnerReader {
    return OwnerReader(open_cursor(run, position), 0, 0u, Owner(0u, true));
}

fn step_down(owners: Owners, reader: ptr<function, OwnerReader>) {
    reader.cursor.position--;
    let cursor = reader.cursor;
    reader.next = Owner(0u, cursor.pusher.run != NONE);
    if cursor.pusher.run != NONE && cursor.position > cursor.pusher.low {
        let down = u32(reader.top - cursor.position);
        reader.next = unpack_owner(load(strip(owners.left, cursor.pusher.run) + down * TILE));
    }
}

fn read_by_search(owners: Owners, reader: ptr<function, OwnerReader>) -> u32 {
    var cursor = reader.cursor;
    seek(owners.ladder, &cursor);
    reader.cursor = cursor;
    if cursor.pusher.run != NONE {
        reader.top = depth_after(owners.ladder, cursor.pusher.run);
        reader.nodes_end = items_end(owners.nodes, cursor.pusher.run);
    }
    step_down(owners, reader);
    return owner_under(owners, cursor);
}

// Only if the next entry is not lower.
fn read_at_once(owners: Owners, reader: ptr<function, OwnerReader>) -> u32 {
    let node = reader.nodes_end - reader.next.distance;
    let earlier = EXTERNAL | u32(-reader.cursor.position);
    step_down(owners, reader);
    return select(node, earlier, reader.cursor.pusher.run == NONE);
}
