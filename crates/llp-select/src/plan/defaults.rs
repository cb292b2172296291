//! The rows and columns of a table that does not name its own.

use std::collections::BTreeSet;

use llp_grammar::{Grammar, KindId, Kinds, Message, Setting, printable};

use super::hints::suggestion;
use super::{Planner, Spread};
use crate::path::{Path, spell_key};
use crate::shape::{can_repeat, named_children, repeated, symbol_of};
use crate::{ColumnSpec, ColumnType, Refusal, Spec};

/// The name of a column that holds the row itself.
pub const VALUE: &str = "value";
/// The key of the text that a node has beside its other keys.
pub const OWN_TEXT: &str = "#text";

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

/// A column before its path is traced.
#[derive(Clone)]
pub(super) struct Draft {
    pub name: String,
    pub column_type: ColumnType,
    pub path: Path,
    pub may_repeat: bool,
    pub spread: Option<Spread>,
}

impl Draft {
    fn new(name: &str, column_type: ColumnType, path: Path) -> Self {
        Self { name: name.to_owned(), column_type, path, may_repeat: false, spread: None }
    }

    fn of_row(name: &str, spread: Option<Spread>) -> Result<Self, Refusal> {
        Ok(Self { spread, ..Self::new(name, ColumnType::Inferred, Path::parse(".")?) })
    }
}

/// The columns of some rows, if none are asked for.
pub(super) enum Defaults {
    Listed(Vec<Draft>),
    /// One for each field of the header.
    ByHeader,
    /// One for each key and attribute that occurs.
    ByKey,
}

impl Planner<'_> {
    /// Those of the rule or terminal with this name, and of no label.
    pub(super) fn kinds_of_symbol(&self, name: &str) -> Kinds {
        let kinds = (0..self.grammar.kind_count()).map(KindId::new);
        kinds
            .filter(|&kind| self.grammar.symbol_name(symbol_of(self.grammar, kind)) == name)
            .collect()
    }

    /// For rows of these kinds. Declared columns are only for the grammar's own rows.
    pub(super) fn defaults(&self, kinds: &Kinds, are_own_rows: bool) -> Result<Defaults, Refusal> {
        let (grammar, meanings) = (self.grammar, &self.grammar.meanings);
        let implied = if meanings.header.as_ref().is_some_and(|it| kinds.is_subset(&it.record)) {
            Defaults::ByHeader
        } else if self.shapes.any_has_attributes(kinds) || self.shapes.any_has_keys(kinds) {
            Defaults::ByKey
        } else {
            let children = named_children(grammar, kinds).into_iter().map(|child| {
                let list =
                    can_repeat(grammar, kinds, child).then(|| ColumnType::List(Box::default()));
                let name = grammar.symbol_name(child);
                Draft::new(name, list.unwrap_or_default(), Path::of_child(name))
            });
            let children = Vec::from_iter(children);
            Defaults::Listed(if children.is_empty() {
                vec![Draft::of_row(VALUE, None)?]
            } else {
                children
            })
        };
        if !are_own_rows || meanings.table.columns.is_empty() {
            return Ok(implied);
        }
        let declared =
            meanings.table.columns.iter().map(|(it, _)| self.draft(&it.parse()?, &implied));
        declared.collect::<Result<_, _>>().map(Defaults::Listed)
    }

    fn draft(&self, spec: &ColumnSpec, defaults: &Defaults) -> Result<Draft, Refusal> {
        let ColumnSpec { name, column_type, path } = spec;
        let by_path = |path: &str| {
            Ok::<_, Refusal>(Draft::new(name, ColumnType::Inferred, Path::parse(path)?))
        };
        let mut draft = match (path, defaults) {
            (Some(path), _) => by_path(path)?,
            (None, Defaults::ByHeader) => by_path(&spell_key(name))?,
            (None, Defaults::ByKey) if [VALUE, OWN_TEXT].contains(&&name[..]) => {
                Draft::of_row(name, Some(Spread::OneKey))?
            }
            (None, Defaults::ByKey) => Draft {
                may_repeat: !self.grammar.meanings.last_key_wins,
                ..by_path(&spell_key(name))?
            },
            (None, Defaults::Listed(all)) => {
                all.iter().find(|it| it.name == *name).cloned().ok_or_else(|| {
                    let advice = suggestion(name, all.iter().map(|it| &it.name[..]));
                    let advice = advice.unwrap_or_else(|| "; write NAME=PATH for another".into());
                    Refusal::new(format!(
                        "no default column is named `{}`{advice}",
                        printable(name)
                    ))
                })?
            }
        };
        if *column_type != ColumnType::Inferred {
            draft.column_type = column_type.clone();
        }
        Ok(draft)
    }

    /// The columns that are asked for, or else the default ones; with none, the header gives them.
    /// Also returns the types whose columns are known only from the input.
    pub(super) fn drafts(
        &self,
        spec: &Spec,
        defaults: Defaults,
    ) -> Result<(Vec<Draft>, Types), Refusal> {
        if let Some(name) = first_repeat(spec.types.iter().map(|(name, _)| name)) {
            return refuse(format!("the type of `{name}` is set twice"));
        }
        let kept = spec.only.as_ref().map(BTreeSet::from_iter);
        let is_kept = |name: &String| kept.as_ref().is_none_or(|kept| kept.contains(name));
        let by_name = |name: &String| ColumnSpec {
            name: name.clone(),
            column_type: ColumnType::Inferred,
            path: None,
        };
        let mut drafts = match (&defaults, &spec.only) {
            _ if !spec.columns.is_empty() => {
                spec.columns.iter().map(|it| self.draft(it, &defaults)).collect()
            }
            (Defaults::Listed(all), _) => Ok(all.clone()),
            (_, Some(only)) => {
                only.iter().map(|name| self.draft(&by_name(name), &defaults)).collect()
            }
            (Defaults::ByHeader, None) => return Ok((Vec::new(), spec.types.clone())),
            (Defaults::ByKey, None) => {
                return Ok((vec![Draft::of_row("", Some(Spread::AllKeys))?], spec.types.clone()));
            }
        }?;
        if let Some(name) = first_repeat(drafts.iter().map(|draft| &draft.name)) {
            return refuse(format!("two columns are named `{name}`"));
        }
        for (name, column_type) in spec.types.iter().filter(|(name, _)| is_kept(name)) {
            let Some(draft) = drafts.iter_mut().find(|draft| draft.name == *name) else {
                let advice = suggestion(name, drafts.iter().map(|draft| &draft.name[..]))
                    .unwrap_or_default();
                return refuse(format!("a type is set for `{name}`, which is no column{advice}"));
            };
            draft.column_type = column_type.clone();
        }
        drafts.retain(|draft| is_kept(&draft.name));
        Ok((drafts, Vec::new()))
    }
}

type Types = Vec<(String, ColumnType)>;

fn refuse<T>(message: String) -> Result<T, Refusal> {
    Err(Refusal::new(printable(&message).into_owned()))
}

fn first_repeat<'n>(mut names: impl Iterator<Item = &'n String>) -> Option<&'n String> {
    let mut seen = BTreeSet::new();
    names.find(|&name| !seen.insert(name))
}
