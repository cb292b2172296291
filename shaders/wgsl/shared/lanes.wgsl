// What the lanes of a workgroup work out together. The whole workgroup calls these.

#import shared/workspace

// The sum of this lane's value and all before it.
//
//   value      3  1  4  1
//   1 apart    3  4  5  5
//   2 apart    3  4  8  9
fn sum_through(lane: u32, value: u32) -> u32 {
    var sum = value;
    var half = 0u;
    for (var apart = 1u; apart < WORKGROUP; apart *= 2u) {
        set_workspace_word(half + lane, sum);
        workgroupBarrier();
        if lane >= apart {
            sum += workspace_word(half + lane - apart);
        }
        half = WORKGROUP - half;
    }
    workgroupBarrier();
    return sum;
}

// The least of `count` values that are `apart` lanes apart, from this lane's on, within the group.
fn least_from(lane: u32, value: i32, apart: u32, count: u32) -> i32 {
    set_workspace_word(lane, u32(value));
    workgroupBarrier();
    var least = value;
    for (var other = 1u; other < count; other++) {
        least = min(least, i32(workspace_word(min(lane + other * apart, WORKGROUP - 1u))));
    }
    workgroupBarrier();
    return least;
}

// The next lane's value; the last lane gets its own.
fn of_next_lane(lane: u32, value: u32) -> u32 {
    set_workspace_word(lane, value);
    workgroupBarrier();
    let next = workspace_word(min(lane + 1u, WORKGROUP - 1u));
    workgroupBarrier();
    return next;
}
