// The job's status, at fixed places.

#import status

@group(0) @binding(1) var<storage, read_write> status: array<atomic<u32>>;

fn status_word(at: u32) -> u32 {
    return atomicLoad(&status[at]);
}

fn set_status(at: u32, value: u32) {
    atomicStore(&status[at], value);
}

// Returns what it was.
fn add_to_status(at: u32, value: u32) -> u32 {
    return atomicAdd(&status[at], value);
}

// The host does not know how many tokens a text has. If they are more than there is room for, it
// runs the job again.
fn token_count(room: u32) -> u32 {
    return min(status_word(TOKENS), room);
}

// Tells the host how much of a list one run needs, unless that is little.
fn note_need(at: u32, need: u32, room: u32) {
    if need > room / 2u {
        atomicMax(&status[at], need);
    }
}

fn note_first(at: u32, run: u32) {
    atomicMin(&status[at], run);
}

// There is a syntax error in this run, or before it.
fn fail(run: u32) {
    note_first(FIRST_BAD_RUN, run);
}
