// Goes down a stack as it stood at the start of a run.

#import args
#import scan/ladder
#import shared/bits

struct Cursor {
    // The count of entries under the cursor, less those from before the job; it can be negative.
    position: i32,
    pusher: Pusher,
}

fn open_cursor(run: u32, position: i32) -> Cursor {
    return Cursor(position, Pusher(run, 0x7fffffff));
}

// Makes `pusher` the run that pushed the entry just under the cursor, or NONE.
fn seek(ladder: Ladder, cursor: ptr<function, Cursor>) {
    if cursor.pusher.run != NONE && cursor.position <= cursor.pusher.low {
        cursor.pusher = find(ladder, cursor.pusher.run, cursor.position - 1);
    }
}
