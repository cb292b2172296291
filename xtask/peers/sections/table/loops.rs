//! Loops as a user would write them around quick-xml and pgn-reader, which fill Arrow columns.

use std::fmt::Write;
use std::fs::File;
use std::io::BufReader;
use std::ops::ControlFlow::{self, Continue};
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use llp::arrow_array::ArrayRef;
use llp::arrow_array::builder::{ListBuilder, StringBuilder};
use pgn_reader::{Outcome, SanPlus, Visitor};
use quick_xml::XmlVersion::Implicit1_0;
use quick_xml::events::{BytesStart, Event};

/// A child of a record, and its attribute or else its text. The empty child is the record itself.
pub type XmlField = (&'static str, Option<&'static str>);

struct Records {
    fields: [XmlField; 3],
    columns: [StringBuilder; 3],
    is_filled: [bool; 3],
    /// The column whose text is being read.
    reading: Option<usize>,
}

impl Records {
    fn open(&mut self, child: &str, tag: &BytesStart<'_>) -> Result<()> {
        for (index, &(wanted, attribute)) in self.fields.iter().enumerate() {
            if wanted != child || self.is_filled[index] {
                continue;
            }
            match attribute.map(|key| tag.try_get_attribute(key)).transpose()? {
                None => self.reading = Some(index),
                Some(None) => continue,
                Some(Some(found)) => {
                    self.columns[index].append_value(found.normalized_value(Implicit1_0)?)
                }
            }
            self.is_filled[index] = true;
        }
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        Ok(self.reading.map_or(Ok(()), |index| self.columns[index].write_str(text))?)
    }

    fn close(&mut self, depth: usize) {
        if depth == 2 {
            self.reading.take().into_iter().for_each(|index| self.columns[index].append_value(""));
        } else if depth == 1 {
            let columns = self.columns.iter_mut().zip(std::mem::take(&mut self.is_filled));
            columns
                .filter(|(_, is_filled)| !is_filled)
                .for_each(|(column, _)| column.append_null());
        }
    }
}

/// Every child of the root is a record.
pub fn xml(path: &Path, fields: [XmlField; 3]) -> Result<Vec<ArrayRef>> {
    let mut reader =
        quick_xml::Reader::from_reader(BufReader::with_capacity(64 << 10, File::open(path)?));
    // llp does not check them either.
    reader.config_mut().check_end_names = false;
    let (columns, is_filled, reading) = Default::default();
    let (mut records, mut buffer, mut depth) =
        (Records { fields, columns, is_filled, reading }, Vec::new(), 0);
    loop {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer)?;
        match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                match depth {
                    1 => records.open("", tag)?,
                    2 => records.open(tag.name().0, tag)?,
                    _ => {}
                }
                if let Event::Start(_) = event { depth += 1 } else { records.close(depth) }
            }
            Event::End(_) => {
                depth -= 1;
                records.close(depth);
            }
            Event::Eof => {
                return Ok(records.columns.map(|mut it| Arc::new(it.finish()) as _).into());
            }
            _ if records.reading.is_none() => {}
            Event::Text(text) => records.text(&text.xml10_content())?,
            Event::CData(text) => records.text(&text.xml10_content())?,
            Event::GeneralRef(name) => match name.resolve_char_ref()? {
                Some(c) => records.text(c.encode_utf8(&mut [0; 4]))?,
                None => {
                    records.text(quick_xml::escape::resolve_xml_entity(name).unwrap_or_default())?
                }
            },
            _ => {}
        }
    }
}

#[derive(Default)]
struct Games {
    results: StringBuilder,
    moves: ListBuilder<StringBuilder>,
    /// Formatting costs more than this, and would flatter llp.
    spelling: Vec<u8>,
}

impl Visitor for Games {
    type Tags = ();
    type Movetext = ();
    type Output = ();

    fn begin_tags(&mut self) -> ControlFlow<()> {
        Continue(())
    }

    fn begin_movetext(&mut self, (): ()) -> ControlFlow<()> {
        Continue(())
    }

    fn san(&mut self, (): &mut (), san: SanPlus) -> ControlFlow<()> {
        self.spelling.clear();
        san.append_ascii_to(&mut self.spelling);
        self.moves.values().append_value(str::from_utf8(&self.spelling).unwrap_or_default());
        Continue(())
    }

    fn outcome(&mut self, (): &mut (), outcome: Outcome) -> ControlFlow<()> {
        self.results.append_value(outcome.as_str());
        Continue(())
    }

    fn end_game(&mut self, (): ()) {
        self.moves.append(true);
    }
}

pub fn pgn(path: &Path) -> Result<Vec<ArrayRef>> {
    let mut games = Games::default();
    pgn_reader::Reader::new(File::open(path)?).visit_all_games(&mut games)?;
    Ok(vec![Arc::new(games.results.finish()), Arc::new(games.moves.finish())])
}
