//! Loops around needletail and noodles-vcf that fill the default columns of `fastq` and `vcf`.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use llp::arrow_array::ArrayRef;
use llp::arrow_array::builder::{Float64Builder, Int64Builder, ListBuilder, StringBuilder};

/// An empty field is null.
fn append(column: &mut StringBuilder, text: &str) {
    column.append_option(Some(text).filter(|text| !text.is_empty()));
}

pub fn fastq(path: &Path) -> Result<Vec<ArrayRef>> {
    let mut reader = needletail::parse_fastx_file(path)?;
    let mut columns: [StringBuilder; 4] = Default::default();
    while let Some(record) = reader.next().transpose()? {
        let header = str::from_utf8(record.id())?;
        let (id, description) = header.split_once(' ').unwrap_or((header, ""));
        let quality = str::from_utf8(record.qual().context("it is FASTA")?)?;
        let fields = [id, description, str::from_utf8(record.raw_seq())?, quality];
        columns.iter_mut().zip(fields).for_each(|(column, text)| append(column, text));
    }
    Ok(columns.map(|mut column| Arc::new(column.finish()) as _).into())
}

/// With the lazy record, which only finds the tabs of the first eight fields.
pub fn vcf(path: &Path) -> Result<Vec<ArrayRef>> {
    let file = BufReader::with_capacity(64 << 10, File::open(path)?);
    let (mut reader, mut record) =
        (noodles_vcf::io::Reader::new(file), noodles_vcf::Record::default());
    reader.read_header()?;
    let mut texts: [StringBuilder; 5] = Default::default();
    let (mut positions, mut qualities) = (Int64Builder::new(), Float64Builder::new());
    let mut alleles = ListBuilder::new(StringBuilder::new());
    while reader.read_record(&mut record)? > 0 {
        let (ids, filters, info) = (record.ids(), record.filters(), record.info());
        let (chrom, bases) = (record.reference_sequence_name(), record.reference_bases());
        let fields = [chrom, ids.as_ref(), bases, filters.as_ref(), info.as_ref()];
        texts.iter_mut().zip(fields).for_each(|(column, text)| append(column, text));
        positions.append_value(record.variant_start().transpose()?.map_or(0, |it| it.get() as i64));
        qualities.append_option(record.quality_score().transpose()?.map(f64::from));
        let others = record.alternate_bases();
        alleles.append_value(others.as_ref().split_terminator(',').map(Some));
    }
    let [chrom, id, bases, filter, info] = texts.map(|mut it| Arc::new(it.finish()) as ArrayRef);
    let (pos, alt, qual) = (positions.finish(), alleles.finish(), qualities.finish());
    Ok(vec![chrom, Arc::new(pos), id, bases, Arc::new(alt), Arc::new(qual), filter, info])
}
