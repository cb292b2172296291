//! Packs the lexer's transducer and synchroniser.

use llp_shaders::packed::{Cell, Cut};
use llp_shaders::{CUT_BIAS, Constants, FIRST_TERMINAL, UNIFORM_TABLE_WORDS, args};
use llp_tables::lexer::{Code, LOOKBEHIND, Lexer, MAX_BACKUP};

use super::{Form, Table, TableId, join};

const _: () = assert!(LOOKBEHIND <= llp_shaders::LOOKBEHIND as usize);
const _: () = assert!(MAX_BACKUP <= 32 && MAX_BACKUP < CUT_BIAS as usize);
const _: () = assert!(Code::FIRST_TERMINAL as u32 == FIRST_TERMINAL);

#[derive(Clone, Copy, Debug)]
pub(crate) struct LexerTables {
    pub form: Form,
    pub lexer: args::Lexer,
    pub subsets: u32,
    pub sets: u32,
}

impl LexerTables {
    /// Sets the constants that depend on the lexer.
    pub fn pack(lexer: &Lexer, constants: &mut Constants, all: &mut Vec<Table>) -> Self {
        let (Lexer { dfa, transducer, .. }, synchroniser) = (lexer, lexer.synchroniser());
        let mut table = Table::new(TableId::Lexer);
        table.size_cells(transducer.states(), transducer.codes());
        // A column for each byte spares a lookup. Only a uniform buffer has the room.
        let list_words: usize = transducer.cut_lists.iter().map(|list| list.len() + 1).sum();
        let wide_words = transducer.states() * 8 * table.form.cell_bits as usize + list_words + 66;
        constants.by_byte = constants.uniform_table && wide_words <= UNIFORM_TABLE_WORDS as usize;
        constants.cut_lists = !transducer.cut_lists.is_empty();

        let columns: Vec<usize> = match constants.by_byte {
            true => dfa.class_of.iter().map(|&class| class.into()).collect(),
            false => (0..dfa.classes).collect(),
        };
        let rows = transducer.cells.chunks(dfa.classes);
        let cells = rows.flat_map(|row| columns.iter().map(|&column| row[column]));
        table.append_cells(cells.map(|cell| Cell { next: cell & 0xffff, output: cell >> 16 }));
        let classes =
            table.append(dfa.class_of.chunks(4).map(|four| join(four.iter().copied(), 8)));
        let mut list_starts = Vec::new();
        for list in &transducer.cut_lists {
            let cuts =
                list.iter().map(|cut| Cut { code: cut.code.0.into(), back: cut.back.into() });
            list_starts.push(table.append(cuts.flat_map(|cut| cut.pack(constants))));
        }
        list_starts.push(table.end());
        let lists = table.append(list_starts);
        // The synchroniser is large, and read for few of the bytes.
        table.end_hot_part();

        let subsets = table.append(synchroniser.next.iter().map(|&subset| subset.into()));
        let members = synchroniser.members.iter().map(|set| set.iter().map(|it| it.0).collect());
        let sets = table.append_sets(members, synchroniser.width);
        let (columns, first_list) = (dfa.classes as u32, transducer.first_list.into());
        let lexer = args::Lexer { columns, classes, first_list, lists };
        Self { form: table.finish(all), lexer, subsets, sets }
    }
}
