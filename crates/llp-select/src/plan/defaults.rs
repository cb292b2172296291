//! The rows and columns of a table that does not name its own.

use llp_grammar::{Grammar, Kinds, Message, Setting};

use super::{Columns, PlannedColumn};
use crate::places::{Places, Search};
use crate::shape::{Shapes, can_repeat, named_children, repeated};
use crate::{ColumnType, PlaceId, Refusal, Route, shape};

/// The name of a column that holds the row itself.
pub const VALUE: &str = "value";

/// The grammar's declaration, or else the rule that the start rule repeats.
///
/// # Errors
/// If there is no such rule, or there are several.
pub fn default_rows(grammar: &Grammar) -> Result<String, Refusal> {
    let table = &grammar.meanings.table;
    if let Some((rows, _)) = &table.rows {
        return Ok(rows.clone());
    } else if table.start.is_some() {
        return Ok(".".into());
    }
    let names: Vec<_> = repeated(grammar).into_iter().map(|it| grammar.symbol_name(it)).collect();
    let problem = match &names[..] {
        [only] => return Ok((*only).to_owned()),
        [] => "repeats no rule".to_owned(),
        _ => format!("repeats each of `{}`", names.join("`, `")),
    };
    let start = &grammar.nonterminal(grammar.start).name;
    Err(Refusal(
        Message::from(format!("`{start}` {problem}, so name the rows with ")) + Setting::Rows,
    ))
}

pub(crate) fn has_attributes(grammar: &Grammar, kinds: &Kinds) -> bool {
    let below = shape::children(grammar, kinds);
    let mut near = below.into_iter().flat_map(|it| grammar.kinds_of(it)).chain(kinds.clone());
    grammar
        .meanings
        .attributes
        .as_ref()
        .is_some_and(|it| near.any(|kind| it.tokens.contains(&kind)))
}

/// One column for each key of these rows, or else for each named child.
pub(super) fn columns(
    grammar: &Grammar,
    shapes: &Shapes,
    (row, kinds): (PlaceId, &Kinds),
    places: &mut Places,
) -> Columns {
    let mut cells = |search| {
        let place = places.after(row, search);
        places.want_spans(place)
    };
    let has_attributes = has_attributes(grammar, kinds);
    if has_attributes || kinds.iter().any(|kind| shapes.has_keys[kind.index()]) {
        let last_wins = grammar.meanings.last_key_wins;
        return Columns::ByKey {
            members: cells(Search::AnyKey),
            attributes: has_attributes.then(|| cells(Search::AttributeTokens)),
            unkeyed: cells(Search::Unkeyed),
            may_repeat: !last_wins && grammar.meanings.keyed.values().all(|it| it.value.is_none()),
            last_wins,
            items: Vec::new(),
        };
    }
    let column = |name: &str, is_list, place| PlannedColumn {
        name: name.to_owned(),
        column_type: ColumnType { scalar: None, is_list },
        route: Route { place, ..Route::default() },
    };
    let children = named_children(grammar, kinds).into_iter().map(|child| {
        let place = cells(Search::Children(grammar.kinds_of(child).collect()));
        column(grammar.symbol_name(child), can_repeat(grammar, kinds, child), place)
    });
    let children: Vec<_> = children.collect();
    Columns::Listed(if children.is_empty() { vec![column(VALUE, false, row)] } else { children })
}
