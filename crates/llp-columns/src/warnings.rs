//! What a user should be told about a finished table: the keys that never occurred, and numbers
//! that are not read as such.

use std::collections::BTreeSet;

use arrow_schema::DataType;
use indexmap::IndexSet;
use llp_grammar::{Message, Setting, closest};
use llp_select::{Columns, Ordinal, Plan, Route};

use crate::cells::ColumnId;
use crate::fault::shown;
use crate::gather::Progress;
use crate::layout::{Column, Findings, Layout};

/// What has occurred in all the inputs.
pub(crate) struct Occurrences {
    /// By place.
    pub places: Vec<bool>,
    pub columns: BTreeSet<ColumnId>,
    pub header_names: IndexSet<Vec<u8>>,
    pub has_rows: bool,
}

impl Occurrences {
    pub fn new(plan: &Plan) -> Self {
        let (columns, header_names, has_rows) = Default::default();
        Self { places: vec![false; plan.places], columns, header_names, has_rows }
    }

    pub fn add_places(&mut self, progress: &Progress) {
        self.places.iter_mut().zip(&progress.0).for_each(|(seen, it)| *seen |= it.has_occurred);
    }

    fn missing_key(&self, route: &Route) -> Option<String> {
        let (_, path) = route.keys.iter().find(|(place, _)| !self.places[place.index()])?;
        Some(format!("the key `{}` never occurred", shown(path.as_bytes())))
    }

    fn advice<'n>(name: &str, known: impl Iterator<Item = &'n [u8]>) -> String {
        let other = closest(name, known.filter_map(|name| str::from_utf8(name).ok()));
        other.map(|it| format!("; did you mean `{}`?", shown(it.as_bytes()))).unwrap_or_default()
    }

    fn of_column(&self, id: ColumnId, name: &str, route: &Route) -> Option<String> {
        let consequence = format!("so the column `{}` is empty", shown(name.as_bytes()));
        if let Some(Ordinal::Header(key)) = route.conditions.first().map(|it| &it.ordinal)
            && !self.header_names.is_empty()
            && !self.header_names.contains(key.as_bytes())
        {
            let advice = Self::advice(key, self.header_names.iter().map(Vec::as_slice));
            let key = shown(key.as_bytes());
            return Some(format!(
                "the key `.{key}` never occurred in a header, {consequence}{advice}"
            ));
        }
        let attribute = route.attribute.as_ref().filter(|_| !self.columns.contains(&id));
        let attribute =
            attribute.map(|key| format!("the key `.@{}` never occurred", shown(key.as_bytes())));
        let missing = self.missing_key(route).or(attribute).filter(|_| self.has_rows)?;
        Some(format!("{missing}, {consequence}"))
    }

    pub fn warnings(&self, plan: &Plan, layout: &Layout) -> Vec<Message> {
        let of_rows =
            self.missing_key(&plan.rows).map(|missing| missing + ", so there are no rows");
        let is_bare = layout.columns.is_empty() && of_rows.is_none();
        let mut all: Vec<_> = of_rows.into_iter().collect();
        all.extend(is_bare.then(|| "the table has no columns, since no row has a field".into()));
        if let Columns::Listed(listed) = &plan.columns {
            let columns = (0..).map(ColumnId).zip(listed);
            all.extend(columns.filter_map(|(id, it)| self.of_column(id, &it.name, &it.route)));
        }
        let items = if let Columns::ByKey { items, .. } = &plan.columns { &items[..] } else { &[] };
        let occurs = |id, name: &[u8]| {
            self.columns.contains(&id)
                || self.header_names.contains(name)
                || items
                    .iter()
                    .any(|(key, route)| key.as_bytes() == name && self.missing_key(route).is_none())
        };
        let occurring = || layout.iter().filter(|&(id, name, _)| occurs(id, name)).map(|it| it.1);
        for (name, _) in
            plan.types.iter().filter(|(name, _)| occurring().all(|it| it != name.as_bytes()))
        {
            let (advice, name) = (Self::advice(name, occurring()), shown(name.as_bytes()));
            all.push(format!("a type is set for the key `{name}`, which never occurred{advice}"));
        }
        let of_spellings = layout.iter().filter_map(|(_, name, it)| of_spelling(plan, name, it));
        all.into_iter().map(Message::from).chain(of_spellings).collect()
    }
}

fn of_spelling(plan: &Plan, name: &[u8], column: &Column) -> Option<Message> {
    let (Findings { has_doubtful_point, has_sure_point, witness, .. }, name) =
        (column.findings, shown(name));
    let Some(witness) = witness else {
        let has_point = has_doubtful_point || has_sure_point;
        return (has_point && column.named.is_none() && column.item_type() == DataType::Utf8).then(|| {
            let what = format!("in `{name}`, only some values are numbers with a decimal point, so all are text; name the decimal mark with ");
            Message::from(what) + Setting::Parameter
        });
    };
    let value = shown(witness.text());
    match witness.obstacle() {
        Some(obstacle) => Some(
            Message::from(format!("the column `{name}` is text, since `{value}` has ")) + obstacle,
        ),
        None => (plan.decoders.notation.is_padded && witness.text().starts_with(b" ")).then(|| {
            format!("in `{name}`, text such as `{value}` keeps the space before it").into()
        }),
    }
}
