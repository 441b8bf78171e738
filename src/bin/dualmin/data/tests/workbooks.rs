//! Workbooks, packed here from their XML.

use super::*;
use std::io::{Cursor, Write};
use zip::write::{SimpleFileOptions, ZipWriter};

/// Packs sheets, each a name and its rows' XML.
type Pack = fn(&[(&str, &str)]) -> Vec<u8>;

/// Each kind, with a sheet whose rows 3 to 5 hold two dates, 1.125 and 4, and a failed formula.
pub const KINDS: [(Pack, &str); 2] = [
    (
        xlsx,
        r#"<row r="2"><c r="B2" t="str"><v>x</v></c><c r="C2" t="str"><v>y</v></c></row>
<row r="3"><c r="B3" s="1"><v>45334</v></c><c r="C3"><v>1.125</v></c><c r="E3" t="str"><v>"odd</v></c></row>
<row r="4"><c r="B4" s="1"><v>45336.5</v></c><c r="C4"><v>4</v></c></row>
<row r="5"><c r="B5" s="1"><v>45337</v></c><c r="C5" t="e"><v>#DIV/0!</v></c></row>"#,
    ),
    (
        ods,
        r#"<table:table-row><table:table-cell table:number-columns-repeated="1024"/></table:table-row>
<table:table-row><table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell><table:table-cell office:value-type="string"><text:p>y</text:p></table:table-cell></table:table-row>
<table:table-row><table:table-cell office:value-type="date" office:date-value="2024-02-12"/><table:table-cell office:value-type="float" office:value="1.125"/></table:table-row>
<table:table-row><table:table-cell office:value-type="date" office:date-value="2024-02-14T12:00:00"/><table:table-cell office:value-type="float" office:value="4"/></table:table-row>
<table:table-row><table:table-cell office:value-type="date" office:date-value="2024-02-15"/><table:table-cell office:value-type="string"><text:p>#DIV/0!</text:p></table:table-cell></table:table-row>
<table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="1024"/></table:table-row>"#,
    ),
];

fn archive(parts: &[(String, String)]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        let stored =
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        writer.start_file(name, stored).unwrap();
        writer.write_all(text.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut parts, mut listed, mut links) = (Vec::new(), String::new(), String::new());
    for (i, (name, rows)) in sheets.iter().enumerate() {
        listed += &format!(r#"<sheet name="{name}" sheetId="{i}" r:id="r{i}"/>"#);
        links += &format!(
            r#"<Relationship Id="r{i}" Type="{kind}/worksheet" Target="worksheets/{i}.xml"/>"#
        );
        let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
        parts.push((format!("xl/worksheets/{i}.xml"), sheet));
    }
    let root =
        format!(r#"<Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>"#);
    let styles =
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#;
    let common = [
        ("[Content_Types].xml", "<Types/>".into()),
        ("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml",
            format!(r#"<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>"#),
        ),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>")),
        ("xl/styles.xml", styles.into()),
    ];
    parts.extend(common.map(|(name, text)| (name.into(), text)));
    archive(&parts)
}

fn ods(sheets: &[(&str, &str)]) -> Vec<u8> {
    let table = |(name, rows): &(&str, &str)| {
        format!(r#"<table:table table:name="{name}">{rows}</table:table>"#)
    };
    let tables: String = sheets.iter().map(table).collect();
    archive(&[
        ("mimetype".into(), "application/vnd.oasis.opendocument.spreadsheet".into()),
        ("META-INF/manifest.xml".into(), "<manifest:manifest/>".into()),
        ("content.xml".into(), format!("<office:spreadsheet>{tables}</office:spreadsheet>")),
    ])
}

fn read_book(bytes: &[u8], options: &str) -> Result<Data, String> {
    read(bytes, &names("x,y"), &format(options)).map_err(|fault| fault.to_string())
}

#[test]
fn the_sheet_with_the_columns_is_read() {
    for (pack, rows) in KINDS {
        let other = rows.replace(">y<", ">z<");
        let data =
            read_book(&pack(&[("Notes", &other), ("Empty", ""), ("Run", rows)]), "").unwrap();
        assert_eq!(data.columns, [[0.0, 2.5], [1.125, 4.0]]);
        assert_eq!((data.line_of(0), data.incomplete_rows), (3, 1));
        assert!(data.notes.concat().contains("days from 2024-02-12"));

        let twins = pack(&[("A", rows), ("B", &rows.replace("1.125", "7"))]);
        assert!(read_book(&twins, "").unwrap_err().contains("`A`, `B` have these columns"));
        for option in ["--sheet b", "--sheet 2"] {
            assert_eq!(read_book(&twins, option).unwrap().columns[1], [7.0, 4.0]);
        }
        assert!(read_book(&twins, "--sheet C").unwrap_err().starts_with("there is no sheet `C`"));
    }
}

#[test]
fn a_small_file_cannot_unpack_to_a_huge_one() {
    let (pack, rows) = KINDS[1];
    let repeated = rows.replace(r#"repeated="1024"/>"#, r#"repeated="1024" office:value="1"/>"#);

    let mut overstated = xlsx(&[("A", KINDS[0].1)]);
    let entry = overstated.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    let unpacked_size = entry + 24..entry + 28;
    overstated[unpacked_size].copy_from_slice(&(1_u32 << 29).to_le_bytes());

    for bytes in [pack(&[("A", &repeated)]), overstated] {
        assert!(read_book(&bytes, "").unwrap_err().contains("at most 268435456 bytes"));
    }
}
