//! A seeded mutation fuzzer. `DUALMIN_FUZZ_SECONDS=600 cargo test --bin dualmin data::fuzz` runs it for longer.

use super::tests::{names, workbooks};
use super::*;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use std::time::{Duration, Instant};

const QUICK_ROUNDS: u64 = 1000;

const SAMPLES: [&str; 14] = [
    "x,y\n1,2.5\n2,3.5e1\n3,-4\n",
    "\u{feff}Run 7\r\n\r\nX (s);Y [µm];site\r\n1,5;1.234,5;\"a;\"\"b\"\r\n2;;c\r\n3;4;\"d\r\ne\"\r\n",
    "# x y\n  1.0   2.0\n  2.0   NA\n# gap\n  3.0   1D2\n",
    "x\ty\t\ns\t1/s\t\n1\t1,234\t\n\t\t\n2\t0,5\t\n",
    "| x | y |\n|---|---|\n| 1 | 2 |\n",
    "x (m s)  y value\r1  2\r3  4",
    "1 2\n3 4\n",
    "x,y\n2024-02-12T09:58:00.5+01:00,\"($1,250.00)\"\n13/02/24 9:58 PM,$3\nFeb 2024,: c\n2024-Q1,7.2 p\n",
    "x y\n23:59:30 3%\n0:01 4%\n58:07.5 5%\n",
    "#   x     y\n   1.0   3.1   9\n   2.0   4.9   9\n   3.0\n",
    "  x    y   é\n  1  3.1  ok\n  2  4.9\n     5.0  ok\n",
    "\"x\" \"y\"\n\"a\" 1 2\n\"b\" 2024-01-01 10:00 3\n",
    "n,x,y\na,1,2\nb,2,3\nc,3,-999\n\nd,1,5\ne,2,6\nf,3,7\nTotal,12,9\nSource: us\n",
    "# missing: -999.9\nx;y\n750;1\n1.000;-999.9\ny;x\n20240212;2\n",
];

const PIECES: [&str; 36] = [
    ",", ";", "\t", " ", "|", "\n", "\r", "\"", "\"\"", "#", "%", "(", ")", "[", "/", ".", "-",
    "−", "e", "0", "999", "x", "Y", "NaN", "inf", "\u{a0}", "\u{feff}", "\0", "İ", "\u{2003}", ":",
    "T", "$", "Mean", "Feb", "\n\n",
];

fn below(rng: &mut TestRng, limit: usize) -> usize {
    rng.next_u32() as usize % limit
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut TestRng) {
    let start = below(rng, bytes.len() + 1);
    let span = start..bytes.len().min(start + below(rng, 8));
    let replacement = match below(rng, 8) {
        0 => Vec::new(),
        1 => vec![rng.next_u32() as u8],
        2 => bytes[span.clone()].repeat(below(rng, 40)),
        3 => SAMPLES[below(rng, SAMPLES.len())].into(),
        4 => PIECES[below(rng, PIECES.len())].into(),
        _ => [PIECES[below(rng, PIECES.len())].as_bytes(), &bytes[span.clone()]].concat(),
    };
    bytes.splice(span, replacement);
}

/// Whatever the bytes, the reader gives whole finite columns or a short, printable message.
fn check(bytes: &[u8], format: &Format) -> bool {
    let (all, some) = (names("x,y"), names("y,a,x"));
    [Wanted::All(&all), Wanted::Among(&some)]
        .iter()
        .all(|&wanted| is_sound(read(bytes, wanted, format)))
}

fn is_sound(outcome: Result<Data, Fault>) -> bool {
    match outcome {
        Ok(data) => {
            let lines_ascend =
                (1..data.rows()).all(|row| data.line_of(row - 1) < data.line_of(row));
            let is_whole = |column: &Vec<f64>| {
                column.len() == data.rows() && column.iter().all(|v| v.is_finite())
            };
            data.rows() > 0 && lines_ascend && data.columns.iter().all(is_whole)
        }
        Err(fault) => {
            fault.message.chars().count() < 1000 && !fault.message.contains(char::is_control)
        }
    }
}

#[test]
fn mutated_files_give_data_or_a_message() {
    let seconds = std::env::var("DUALMIN_FUZZ_SECONDS")
        .map_or(0, |text| text.parse().expect("a whole number of seconds"));
    let deadline = Instant::now() + Duration::from_secs(seconds);
    let rng = &mut TestRng::deterministic_rng(RngAlgorithm::XorShift);
    let mut round = 0;
    while round < QUICK_ROUNDS || Instant::now() < deadline {
        let sample = SAMPLES[below(rng, SAMPLES.len())];
        let mut bytes: Vec<u8> = match below(rng, 8) {
            0 => sample.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => sample.into(),
        };
        let workbook = workbooks::KINDS.get(below(rng, 40));
        if let Some((_, sheet)) = workbook {
            bytes = sheet.as_bytes().into();
        }
        (0..=below(rng, 6)).for_each(|_| mutate(&mut bytes, rng));
        if let Some((pack, _)) = workbook {
            bytes = pack(&[("a", &String::from_utf8_lossy(&bytes))]);
        }
        let format = Format {
            columns: [None, None, None, Some("y,x"), Some("x,,y,")][below(rng, 5)].map(names),
            skip: below(rng, 8).saturating_sub(5),
            dates: [None, None, Some(DateOrder::Mdy), Some(DateOrder::Ymd)][below(rng, 4)],
            keep_rows: below(rng, 4) == 0,
            decimal: [None, None, Some(Decimal::Point), Some(Decimal::Comma)][below(rng, 4)],
            ..Format::default()
        };
        let passed = std::panic::catch_unwind(|| check(&bytes, &format));
        assert!(
            matches!(passed, Ok(true)),
            "round {round}: b\"{}\" with {format:?}",
            bytes.escape_ascii()
        );
        round += 1;
    }
    println!("{round} files");
}
