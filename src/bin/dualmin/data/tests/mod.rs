//! What the reader makes of odd cells and broken files. Whole spellings are tested through the command.

mod spellings;
pub mod workbooks;

use super::*;

pub fn names(list: &str) -> Vec<String> {
    list.split(',').map(String::from).collect()
}

pub fn read(source: impl Read, names: &[String], format: &Format) -> Result<Data, Fault> {
    super::read(source, Wanted::All(names), format)
}

pub fn format(options: &str) -> Format {
    #[derive(clap::Parser)]
    struct Options {
        #[command(flatten)]
        format: Format,
    }
    <Options as clap::Parser>::parse_from([""].into_iter().chain(options.split_whitespace())).format
}

fn read_xy(text: &str) -> Result<Data, Fault> {
    read(text.as_bytes(), &names("x,y"), &Format::default())
}

#[test]
fn reads_numbers_in_every_convention() {
    let cases = [
        ("1,5", 1.5),
        ("-0,125", -0.125),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1,234,567", 1234567.0),
        ("1\u{a0}234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("−2.5e−1", -0.25),
        ("1,5E+02", 150.0),
        ("1.5D2", 150.0),
        ("+.5", 0.5),
    ];
    for (cell, value) in cases {
        assert_eq!(read_xy(&format!("x\ty\n1\t{cell}\n")).unwrap().columns[1], [value], "{cell}");
    }
}

#[test]
fn a_declared_decimal_mark_settles_a_doubt() {
    for (decimal, values) in [(Decimal::Point, [1234.0, 2.5]), (Decimal::Comma, [1.234, 2500.0])] {
        let format = Format { decimal: Some(decimal), ..Format::default() };
        assert_eq!(
            read(&b"y\n\"1,234\"\n2.500\n"[..], &names("y"), &format).unwrap().columns[0],
            values
        );
    }
}

#[test]
fn counts_incomplete_rows_and_keeps_line_numbers() {
    let data = read_xy("x,y,note\n1,2,\n#N/A,3,a\n\n4,,b\n5,6,\"two\nlines\"\n7,8,NA\n").unwrap();
    assert_eq!(data.columns, [[1.0, 5.0, 7.0], [2.0, 6.0, 8.0]]);
    assert_eq!([0, 1, 2].map(|row| data.line_of(row)), [2, 6, 8]);
    assert_eq!(data.notes, ["left out 2 rows with a missing value (the first on line 3)"]);
}

#[test]
fn names_that_differ_in_case_keep_their_own_columns() {
    let data = read(&b"T (K),t (s)\n300,1\n"[..], &names("t,T"), &Format::default()).unwrap();
    assert_eq!(data.columns, [[1.0], [300.0]]);
}

#[test]
fn lines_may_straddle_chunks() {
    let text: String = (0..20_000).map(|i| format!("{i},é,{}\r\n", 2 * i)).collect();
    let text = format!("\u{feff}x,site,y\r\n{text}");
    for bytes in [text.encode_utf16().flat_map(u16::to_be_bytes).collect(), text.into_bytes()] {
        let data = read(&bytes[..], &names("x,y"), &Format::default()).unwrap();
        assert!(data.columns[1].iter().copied().eq((0..20_000).map(|i| f64::from(2 * i))));
        assert_eq!(data.line_of(19_999), 20_001);
    }
}

#[test]
fn faults_name_their_place() {
    let cases = [
        ("", "the file is empty"),
        ("x,y\n", "there are no rows of data"),
        ("x,y\n1,2\n3,abc\n", "line 3, column 2: `abc` is not a number"),
        ("x,y\n1x,2y\n3,4\n", "line 2, column 1: `1x` is not a number"),
        ("x,y\n1,1e999\n", "line 2, column 2: `1e999` is not finite"),
        ("x,y\n1,2\n3\n", "line 3, column 2: `3` has 1 cell, but there are 2 columns"),
        (
            "x,y\n1,5,2,5\n",
            "line 2, column 3: `1,5,2,5` has 4 cells, but there are 2 columns; a number with a comma",
        ),
        (
            "x\ty\n1\t1,234\n",
            "line 2, column 2: `1,234` could have a decimal mark or a thousands mark",
        ),
        ("x;y\n1,5;1.25\n", "line 2, column 1: `1,5` and `1.25` (line 2, column 2) disagree"),
        ("x,y,y\n1,2,3\n", "line 1: `y` could be column 2 (`y`) or column 3 (`y`)"),
        ("x,Y (m),Y (ft)\n1,2,3\n", "line 1: `y` could be column 2"),
        (
            "Run 7\nx,z\n1,2\n",
            "line 2: `y` is neither a parameter in --start nor a column: the header has `x`, `z`",
        ),
        (
            "a b\n1 2\n",
            "line 1: `x` is neither a parameter in --start nor a column: the header has `a`, `b`",
        ),
        ("1,2\n3,4\n", "found no header"),
        (
            "x,y,note\n1,2,\"a\n3,4,b\n5,6,c\"\n",
            "line 2, column 3: the quote that opens this cell is not closed",
        ),
        ("id,x,y\n1,2,3\n#2,3,4\n", "line 3, column 1: this could be a comment or a row"),
        ("PK\u{3}\u{4}", "the workbook cannot be read"),
    ];
    for (text, start) in cases {
        let message = read_xy(text).unwrap_err().to_string();
        assert!(message.starts_with(start), "{text:?} gave: {message}");
    }
}

#[test]
fn refuses_past_its_limits_without_reading_on() {
    let endless_line = b"x,y\n".chain(std::io::repeat(b'1'));
    let fault = read(endless_line, &names("x,y"), &Format::default()).unwrap_err();
    assert_eq!(fault.to_string(), "line 2: a line may hold at most 1048576 bytes");

    let table = |columns: usize| {
        format!("x,y{}\n1,2{}\n", ",c".repeat(columns - 2), ",0".repeat(columns - 2))
    };
    assert_eq!(read_xy(&table(MAX_COLUMNS)).unwrap().rows(), 1);
    assert_eq!(
        read_xy(&table(MAX_COLUMNS + 1)).unwrap_err().to_string(),
        "line 1: a row may have at most 16384 columns"
    );
}
