// Each run of tokens has a link: its slot if that is known, and otherwise an earlier run, with a
// function from that run's slot to its own.

#import args
#import packed
#import shared/bits
#import shared/pile
#import shared/runs
#import shared/scratch
#import states/candidates

// An invocation's run, and its words of that run's function.
struct Stint {
    run: u32,
    words: vec2<u32>,
}

fn stint_of(links: Links, at: Invocation) -> Stint {
    let first = at.index / links.runs * links.stint;
    return Stint(at.index % links.runs, vec2(first, first + links.stint));
}

// For a function over `size` candidates.
fn words_end(stint: Stint, size: u32) -> u32 {
    return min(stint.words.y, divide_up(size, SLOTS));
}

fn resolve(links: Links, stint: Stint, slots: u32) {
    if stint.words.x == 0u {
        store(links.at + stint.run, pack_link(Link(slots & low_bits(SLOT_BITS), true)));
    }
}

// Records a word of the function from the run `earlier`. With one candidate there, that decides.
fn link_word(links: Links, stint: Stint, earlier: u32, size: u32, word: u32, slots: u32) {
    if size == 1u {
        resolve(links, stint, slots);
    } else {
        store(links.functions + word * links.runs + stint.run, slots);
        if word == 0u {
            store(links.at + stint.run, pack_link(Link(earlier, false)));
        }
    }
}

// Up to HOPS links, followed: the runs that they belong to, and where they lead.
struct Leg {
    path: Pile,
    end: u32,
    link: Link,
}

fn walk_leg(links: Links, run: u32) -> Leg {
    var path: Pile;
    var end = run;
    var link = unpack_link(load(links.at + run));
    while !link.is_resolved && path.length < HOPS {
        path = piled(path, end, true);
        end = link.to;
        link = unpack_link(load(links.at + end));
    }
    return Leg(path, end, link);
}

// Up to LEGS legs. Only the last is remembered in full, so that all of it stays in registers.
struct Journey {
    starts: Pile,
    last: Leg,
}

fn follow_links(links: Links, run: u32) -> Journey {
    var starts: Pile;
    var start = run;
    var leg = walk_leg(links, run);
    while LEGS > 1u && !leg.link.is_resolved && starts.length + 1u < LEGS {
        starts = piled(starts, start, true);
        start = leg.end;
        leg = walk_leg(links, start);
    }
    return Journey(starts, leg);
}

// Maps `count` slots of the run where a journey ends to slots of the run where it starts.
fn bring_back(links: Links, journey: Journey, far_slots: u32, count: u32) -> u32 {
    var starts = journey.starts;
    var path = journey.last.path;
    var slots = far_slots;
    while path.length != 0u {
        slots = apply(links.functions + take_newest(&path), links.runs, slots, count);
        if LEGS > 1u && path.length == 0u && starts.length != 0u {
            path = walk_leg(links, take_newest(&starts)).path;
        }
    }
    return slots;
}

// This is the last round of pointer jumping.
fn resolved_state(links: Links, run: u32, known: u32) -> u32 {
    let journey = follow_links(links, run);
    let slot = bring_back(links, journey, journey.last.link.to, 1u);
    return member(candidates_of(links.sets, run), slot, known);
}
