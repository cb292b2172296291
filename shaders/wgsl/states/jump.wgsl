// One round of pointer jumping: each run follows a fixed count of links, and composes their
// functions. That divides its distance from a resolved run by the count. With 3:
//
//   run     0  1  2  3  4  5  6  7  8
//   before  R  0  1  2  3  4  5  6  7
//   after   R  R  R  R  1  2  3  4  5

#import args
#import shared/bits
#import shared/runs
#import shared/status
#import states/candidates
#import states/links

fn work(args: Args, at: Invocation) {
    let stint = stint_of(args.links, at);
    if stint.run >= runs_of(token_count(args.most_tokens), TOKEN_RUN) {
        return;
    }
    let journey = follow_links(args.links, stint.run);
    let far = journey.last;
    var size = 1u;
    if !far.link.is_resolved {
        size = candidates_of(args.links.sets, far.end).size;
    }
    for (var word = stint.words.x; word < words_end(stint, size); word++) {
        let slots = select(same_slots(word), far.link.to, far.link.is_resolved);
        // Copies of the one slot cost no more loads.
        let filled = select(slots, slots * (NONE / low_bits(SLOT_BITS)), far.link.is_resolved);
        let images = bring_back(args.links, journey, filled, SLOTS);
        link_word(args.next, stint, far.end, size, word, images);
    }
}
