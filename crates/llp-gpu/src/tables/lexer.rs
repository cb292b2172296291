//! Packs the lexer's transducer and synchroniser.

use llp_device::Width;
use llp_shaders::{CUT_BIAS, Constants, Params};
use llp_tables::lexer::{LOOKBEHIND, Lexer, MAX_BACKUP};

use super::{Layout, Words, slots_for};
use crate::tuning::Tuning;

const _: () = assert!(LOOKBEHIND <= llp_shaders::LOOKBEHIND as usize);
const _: () = assert!(MAX_BACKUP < CUT_BIAS as usize);

pub(crate) fn pack_lexer(lexer: &Lexer, width: Width, tuning: &Tuning) -> (Layout, Words) {
    let Lexer { dfa, transducer, synchroniser } = lexer;
    let mut words = Words::default();
    let classes = words.append(dfa.class_of.map(u32::from));
    let cells = words.append(transducer.cells.iter().copied());
    let mut list_starts = Vec::new();
    for list in &transducer.cut_lists {
        let cuts = list.iter().map(|cut| u32::from(cut.back) << 16 | u32::from(cut.code.0));
        list_starts.push(words.append(cuts));
    }
    list_starts.push(words.end());
    let cut_lists = words.append(list_starts);
    // The synchroniser is large, and read for few of the bytes.
    let small_tables = words.0.len() <= tuning.small_table_words;

    let subsets = synchroniser.members.iter().map(|set| set.iter().map(|state| state.0).collect());
    let params = Params {
        classes,
        cells,
        columns: dfa.classes as u32,
        first_list: transducer.first_list.into(),
        cut_lists,
        subset_cells: words.append(synchroniser.next.iter().map(|&subset| subset.into())),
        sets: words.append_sets(subsets),
        ..Params::default()
    };
    let (slot_bits, function_words) = slots_for(synchroniser.width);
    let constants = Constants {
        run: tuning.byte_run,
        unit_bits: 8 * width.bytes() as u32,
        cut_lists: !transducer.cut_lists.is_empty(),
        small_tables,
        slot_bits,
        ..tuning.constants()
    };
    (Layout { params, constants, function_words, bytes: 4 * words.0.len() }, words)
}
