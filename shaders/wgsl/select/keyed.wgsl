// A bit for each step that depends on a key. No two runs share a word.

const KEYED_PER_WORD = min(TOKEN_RUN, 32u);
