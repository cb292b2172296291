//! What a user should be told about a finished table: the keys that never occurred, and numbers
//! that are not read as such.

use std::collections::BTreeSet;

use arrow_schema::DataType;
use indexmap::IndexSet;
use llp_grammar::{Message, Setting, closest};
use llp_select::{Ordinal, Pick, Plan, Route};

use crate::cells::ColumnId;
use crate::decode::{ArrayDecoder, Name, ScalarDecoder};
use crate::fault::shown;
use crate::gather::Progress;
use crate::infer::ScalarFindings;
use crate::layout::Layout;

/// What has occurred in all the inputs.
pub(crate) struct Occurrences {
    /// By place.
    pub places: Vec<bool>,
    pub columns: BTreeSet<ColumnId>,
    pub header_names: IndexSet<Vec<u8>>,
    pub has_rows: bool,
    /// A limit has ended the table, so some of the places may have occurred past its rows.
    pub is_cut_short: bool,
}

impl Occurrences {
    pub fn new(plan: &Plan) -> Self {
        let (columns, header_names, has_rows, is_cut_short) = Default::default();
        Self { places: vec![false; plan.places()], columns, header_names, has_rows, is_cut_short }
    }

    pub fn add_places(&mut self, progress: &Progress) {
        self.places.iter_mut().zip(&progress.0).for_each(|(seen, it)| *seen |= it.has_occurred);
    }

    fn missing_key(&self, route: &Route) -> Option<String> {
        let key = route.keys.iter().find(|key| !self.places[key.place.index()])?;
        Some(format!("the key `{}` never occurred", shown(key.path.as_bytes())))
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
        if self.is_cut_short {
            let has_keys = !route.keys.is_empty() || matches!(route.pick, Some(Pick::Attribute(_)));
            let what = format!(
                "no row up to the limit has a value in the column `{}`",
                shown(name.as_bytes())
            );
            return (has_keys && !self.columns.contains(&id)).then_some(what);
        }
        let attribute = match &route.pick {
            Some(Pick::Attribute(key)) if !self.columns.contains(&id) => {
                Some(format!("the key `.@{}` never occurred", shown(key.as_bytes())))
            }
            _ => None,
        };
        let missing = self.missing_key(route).or(attribute).filter(|_| self.has_rows)?;
        Some(format!("{missing}, {consequence}"))
    }

    fn of_rows(&self, rows: &Route) -> Option<String> {
        let missing = self.missing_key(rows)?;
        let key = rows.keys.iter().find(|key| !self.places[key.place.index()]);
        let deep = key.and_then(|key| key.at_any_depth.as_ref());
        let advice = deep.map(|it| format!("; `{}` seeks it at any depth", shown(it.as_bytes())));
        Some(missing + ", so there are no rows" + &advice.unwrap_or_default())
    }

    pub fn warnings(&self, plan: &Plan, layout: &Layout) -> Vec<Message> {
        let (output, of_rows) = (layout.output(), self.of_rows(&plan.rows));
        let is_bare = output.schema.fields().is_empty() && of_rows.is_none();
        let mut all: Vec<_> = of_rows.into_iter().collect();
        all.extend(is_bare.then(|| "the table has no columns, since no row has a field".into()));
        let columns = (0..).map(ColumnId).zip(&plan.columns);
        all.extend(columns.filter_map(|(id, it)| self.of_column(id, &it.name, &it.route)));
        let keys = layout
            .iter()
            .filter(|it| it.2.definition.is_spread())
            .flat_map(|it| &it.2.findings.keys);
        let keys =
            keys.flat_map(|keys| &keys.fields).filter(|(_, it)| it.has_cells).map(|(key, _)| key);
        let occurring = Vec::from_iter(keys.chain(&self.header_names));
        let occurring = || occurring.iter().map(|key| &key[..]);
        for (name, _) in
            plan.types.iter().filter(|(name, _)| occurring().all(|it| it != name.as_bytes()))
        {
            let (advice, name) = (Self::advice(name, occurring()), shown(name.as_bytes()));
            all.push(format!("a type is set for the key `{name}`, which never occurred{advice}"));
        }
        let mut all = Vec::from_iter(all.into_iter().map(Message::from));
        output.visit_scalars(layout, &mut |name, it| all.extend(of_spelling(plan, name, it)));
        all
    }
}

fn of_spelling(plan: &Plan, name: Name<'_>, column: &ScalarDecoder) -> Option<Message> {
    let ScalarFindings { has_doubtful_point, has_sure_point, witness, .. } = column.findings;
    let Some(witness) = witness else {
        let has_point = has_doubtful_point || has_sure_point;
        return (has_point && column.named.is_none() && column.data_type() == DataType::Utf8).then(|| {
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
