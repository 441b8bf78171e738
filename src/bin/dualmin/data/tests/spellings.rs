//! Files that invite a misreading, and files that must not be refused.

use super::*;

const X: [f64; 5] = [1.0, 2.0, 3.0, 4.0, 5.0];
const Y: [f64; 5] = [3.1, 4.9, 7.2, 8.8, 11.1];

/// The five rows, each as `row` with `X`, `Y` and `N` filled in.
fn rows(row: &str) -> String {
    let line = |(x, y): (&f64, f64)| {
        let row = row.replace('X', &format!("{x:.1}")).replace('N', &format!("{x}"));
        row.replace('Y', &format!("{y:4.1}")) + "\n"
    };
    X.iter().zip(Y).map(line).collect()
}

fn read_with(text: &str, options: &str) -> Result<Data, Fault> {
    read(text.as_bytes(), &names("x,y"), &format(options))
}

fn column(cells: &str, options: &str) -> Result<Data, Fault> {
    let lines: String = cells.split('|').map(|cell| format!("{cell};1\n")).collect();
    read(format!("x;y\n{lines}").as_bytes(), &names("x"), &format(options))
}

#[test]
fn the_rows_are_found_among_whatever_surrounds_them() {
    let (csv, spaced) = (rows("X,Y"), rows("X Y"));
    let files = [
        format!("#  x     y\n{}", rows("  X  Y  0.2")),
        format!("#  x     y\n{}", rows("   N  Y  0.2  7")),
        format!("#       x     y\n{}", rows("0.5    X  Y")),
        format!("#   x     y\n{}", rows("N  X  Y")),
        format!("# x y\n{}", rows("X Y 0.2")),
        format!("% x y\n{}", rows("sN X Y")),
        format!("#x,y\n{}", rows("X,Y,0.2")),
        format!("#\tx\ty\n{}", rows("N\tX\tY")),
        format!("# columns: x y\n{}", rows("X Y 0.2")),
        format!("# x (s) y\n{}", rows("X Y 0.2")),
        format!("# x y\n# fit of y against x\n{}", rows("X Y 1 2 3")),
        format!("# x y z\n# y over x\n{}", rows("X Y 1")),
        format!("from to x y\n{}", rows("0 1 X Y")),
        format!("\"x\" \"y\"\n{}", rows("\"1N\" X Y")),
        format!("x\ty\n{}", rows("rN\tX\tY")),
        format!("    x     y\n{}", rows("N X  Y")),
        format!("id,x,y\n{}", rows("#N,X,Y")),
        format!("id,x,y\n{}", rows("\"two\nlines\",X,Y")),
        format!("when x y\n{}", rows("2024-02-1N 10:00 X Y")),
        format!("x,y\ns,1\n{csv}"),
        format!("x,y,note\n{}6,,lost\n7,NA,a\n", rows("X,Y").replacen('\n', ",first\n", 1)),
        format!("  x     y  flag\n{}6.0          ok\n", rows("X  Y").replacen('\n', "    ok\n", 1)),
        format!("x,y\n{csv}Total,35.1\nSD,3.1\n"),
        format!("x y\n{spaced}Sum 15 35.1\n"),
        format!("s,x,y\n{}Grand total,15,35.1\nMean,3,7.02\nMax,5,11.1\n", rows("a,X,Y")),
        format!("s,x,y\nAll sites,15,35.1\n{}", rows("a,X,Y")),
        format!("s,x,y\n{}", rows("a,X,Y").replace("a,3", "Subtotal,3,8\na,3")),
        format!("s,x,y\n{}", rows("Total,X,Y")),
        format!("s,x,y\n{}", rows("sN,X,Y").replace("s3", "Max")),
        format!("x,y\n{csv}\nSource: our office, 2024\n1) Provisional\n"),
        format!("x y\n{spaced}* measured twice in 2024\n"),
        format!("x,y\n{csv}6,#DIV/0!\n7,:\n8,..\n9,[x]\n10,(D)\n11,: c\n"),
        format!("# NODATA_value = -9999\nx,y\n{csv}6,-9999.0\n"),
        format!("x,y\n{}", csv.replace("7.2", "7.2 p").replace("8.8", "8.8*")),
        format!("x,y\n{}", csv.replace("3.0", "\n\n# lunch\n3.0")),
    ];
    for file in files {
        let data = read_with(&file, "").unwrap_or_else(|fault| panic!("{file}{fault}"));
        assert_eq!(data.columns, [X, Y], "{file}");
    }
}

#[test]
fn a_doubt_is_refused_with_the_option_that_settles_it() {
    let (csv, other) = (rows("X,Y"), rows("X,1N.5"));
    let doubts = [
        (format!("# x y\n{}", rows("N X Y")), "--columns number,x,y"),
        (format!("# y against x\n{}", rows("X Y 1")), "--columns x,y,z"),
        (format!("# x y z\n# measured y x\n{}", rows("X Y 1")), "--columns x,y,z"),
        (format!("x y\n{}", rows("X Y 1")), "--columns x,y,z"),
        (format!("x,y\n{csv}\n{other}"), "--last-line 6"),
        (format!("x,y\n{csv}# run 2\n{other}"), "--last-line 6"),
        (format!("x,y\n{csv}x,y\n{other}"), "--last-line 6"),
        (format!("x,y\n{csv}Run B\n{}", rows("1X,Y")), "--last-line 6"),
        (format!("x,y\n{csv}# y,x\n{}", rows("1X,1N")), "--last-line 6"),
        (format!("x,y\n{csv}15,35.1\n"), "--last-line 6"),
        (format!("s,x,y\n{}Moy.,3,7.02\n", rows("a,X,Y")), "--last-line 6"),
        (format!("x,y\n{csv}6,-999.90\n"), "--missing=-999.9"),
        (format!("x,y\n{csv}9999,3\n"), "--missing=9999"),
        (format!("x,y\n{csv}6,+9.90000E+37\n"), "--missing=9.9e37"),
    ];
    for (file, option) in doubts {
        let message = read_with(&file, "").map(|data| data.columns).expect_err(&file).to_string();
        let named = option.trim_end_matches(" x,y,z").replace('=', " ");
        assert!(message.contains(&named), "{file}{message}");
        assert_eq!(read_with(&file, option).unwrap().columns, [X, Y], "{file}");
    }
    assert_eq!(read_with(&format!("x,y\n{csv}\nx,y\n{other}"), "--keep-rows").unwrap().rows(), 10);
}

#[test]
fn what_only_resembles_a_trap_is_read_as_it_stands() {
    let grid = "x,y\n1,1\n1,2\n1,3\n\n2,1\n2,2\n2,3\n";
    assert_eq!(read_with(grid, "").unwrap().rows(), 6);
    for cells in ["1|10|100|999", "80|95|99.9|91", "1e18|1e19|1e20|1e21", "1|3.375|8|15.625|27"] {
        let expected: Vec<f64> = cells.split('|').map(|cell| cell.parse().unwrap()).collect();
        assert_eq!(column(cells, "").unwrap().columns[0], expected);
    }
}

#[test]
fn thousands_are_told_from_fractions() {
    let german = read_with("x;y\n750;1\n1.001;3,1\n", "").unwrap();
    assert_eq!(german.columns, [[750.0, 1001.0], [1.0, 3.1]]);
    assert_eq!(read_with("x\ty\n1,250\t0.5\n", "").unwrap().columns, [[1250.0], [0.5]]);
    for cells in ["750|1.000", "812|1.234|2.871", "10|100|1.000|250.000", "1.234|3,1|2.345"] {
        assert!(column(cells, "").unwrap_err().to_string().contains("--decimal comma"), "{cells}");
    }
    assert_eq!(column("750|1.000", "--decimal comma").unwrap().columns[0], [750.0, 1000.0]);
}

#[test]
fn signs_dates_and_times_become_numbers() {
    let cases: [(&str, &str, &[f64], &str); 17] = [
        ("$1,250|-$3.50|($2.00)|7", "", &[1250.0, -3.5, -2.0, 7.0], ""),
        ("1 234,50 €|-2,00 €", "", &[1234.5, -2.0], ""),
        ("0|3.5%|4 %", "", &[0.0, 3.5, 4.0], "not divided by 100"),
        ("2024-03-01|2024-02-28", "", &[2.0, 0.0], "days from 2024-02-28"),
        ("2023/02/28 06:00|2023-03-01T01:00:00+01:00", "", &[0.0, 0.75], "2023-02-28 06:00:00"),
        ("01/02/2024|13/02/2024", "", &[0.0, 12.0], "2024-02-01"),
        ("02/01/2024|2/13/24 12:00 PM", "", &[0.0, 12.5], "2024-02-01"),
        ("01/02/2024|01/03/2024", "--dates mdy", &[0.0, 1.0], "2024-01-02"),
        ("01.02.2024|01.03.2024", "--dates dmy", &[0.0, 29.0], "2024-02-01"),
        ("12 Feb 2024|March 1, 2024|02-Mar-24", "", &[0.0, 18.0, 19.0], ""),
        ("2024-01|Feb 2024|2024M03|2024-Q2", "", &[0.0, 31.0, 60.0, 91.0], ""),
        ("20240131|20240201", "", &[20240131.0, 20240201.0], "--dates ymd"),
        ("20240131|20240201", "--dates ymd", &[0.0, 1.0], "2024-01-31"),
        ("09:58:00|10:00:15.5|1:00 pm", "", &[0.0, 135.5, 10920.0], "seconds from 09:58:00"),
        ("23:59|00:01|00:03", "", &[0.0, 120.0, 240.0], "midnight before line 3"),
        ("0:00:30|25:00:00", "", &[30.0, 90000.0], "from 00:00:00"),
        ("1:02.5|0:58.25", "", &[62.5, 58.25], "from 00:00:00"),
    ];
    for (cells, options, values, note) in cases {
        let data = column(cells, options).unwrap_or_else(|fault| panic!("{cells}: {fault}"));
        assert_eq!(data.columns[0], values, "{cells}");
        assert!(data.notes.concat().contains(note), "{cells}: {:?}", data.notes);
    }
    let refusals = [
        ("01/02/2024|01/03/2024", "--dates dmy"),
        ("13/02/2024|02/13/2024", "disagree"),
        ("2024-02-28|2024-02-30", "not a number"),
        ("2024-02-28|45000", "not of one kind"),
        ("5%|0.05", "not of one kind"),
        ("$5|€5", "not of one kind"),
        ("5|5 k", "not a number"),
        ("5 s|5 d", "different units"),
    ];
    for (cells, cause) in refusals {
        assert!(column(cells, "").unwrap_err().to_string().contains(cause), "{cells}");
    }
    let span = read_with("x,y\n2024-01-01,2024-01-11\n", "").unwrap();
    assert_eq!(span.columns, [[0.0], [10.0]]);
}

#[test]
fn the_header_decides_which_names_are_columns() {
    let among = |text: &str| {
        let all = names("y,a,x,m,s");
        super::super::read(text.as_bytes(), Wanted::Among(&all), &format("")).unwrap().names
    };
    for top in ["X,Y\n", "x,y\ns,m\n", "# y = a * x + m\nx,y\n", "a,7\n\nx (s),y (m)\n"] {
        assert_eq!(among(&format!("{top}{}", rows("X,Y"))), ["y", "x"], "{top}");
    }
}
