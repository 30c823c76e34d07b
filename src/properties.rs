//! Seeded property tests of the readers: any text gives a value or an error, never a panic.

use std::path::Path;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::case::{Case, shipped};
use crate::expression::{Graph, Interval, Program, Variable};
use crate::input::outline::OutlineFile;
use crate::input::{Remarks, text};
use crate::parallel::Team;
use crate::testing::seeded;

const VARIABLES: [Variable; 3] = [Variable::X, Variable::Y, Variable::T];

/// Text made of pieces that a reader knows, in any order.
fn jumble(pieces: &'static [&'static str]) -> impl Strategy<Value = String> {
    prop::collection::vec(select(pieces), 0..40).prop_map(|pieces| pieces.concat())
}

/// Formulas that are finite and smooth everywhere.
fn formula() -> impl Strategy<Value = String> {
    const FORMS: &[&str] = &[
        "(A + B)",
        "(A - B)",
        "A * B",
        "A / (2 + (B)^2)",
        "-(A)",
        "sin(A)",
        "cos(A)",
        "tanh(A)",
        "atan(A)",
        "exp(sin(A))",
        "hypot(A, 2 + cos(B))",
        "ln(1 + (A)^2)",
        "sqrt(1 + (A)^2)",
        "(2 + sin(A))^cos(B)",
        "atan2(A, 2 + sin(B))",
    ];
    let leaf = select(&["x", "y", "t", "0.7", "pi"][..]).prop_map(String::from);
    leaf.prop_recursive(4, 16, 2, |inner| {
        (select(FORMS), inner.clone(), inner).prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

const VALUES: &[&str] = &[
    "0",
    "-1",
    "1",
    "3",
    "1e-300",
    "1e300",
    "1e99",
    "nan",
    "0.5",
    "true",
    "''",
    "'x'",
    "'1/0'",
    "[]",
    "[1]",
    "[0,0]",
    "[1,1]",
    "[1,40]",
    "[-1e99,1e99]",
    "[true,true]",
    "[[0,0],[1,0],[0,1]]",
    "{}",
    "00:00:01",
    "paper",
    "none",
    "lis",
    "ellipse",
];
const KEYS: &[&str] = &[
    "grid",
    "grid.cells",
    "grid.lower",
    "grid.upper",
    "grid.periodic",
    "shape",
    "shape.0",
    "shape.0.kind",
    "shape.0.radius",
    "shape.0.radii",
    "shape.0.center",
    "shape.0.normal",
    "shape.0.center.1",
    "velocity.u",
    "velocity.stream_function",
    "time.end",
    "time.step",
    "time.courant",
    "time.wall_limit",
    "scheme.preset",
    "scheme.advection",
    "scheme.interpolation",
    "scheme.width",
    "scheme.core",
    "scheme.pseudo_steps",
    "output.frames",
    "output.fields",
];

const FORMULA_PIECES: &[&str] =
    &["x", "t", "1", ".", "e", "-", "+", "*", "/", "^", "(", ")", ",", " ", "sin", "max", "π", "é", "1e999"];
const CASE_PIECES: &[&str] = &["[", "]", "\"", "=", "\n", "#", ".", "9", "é", "{"];
const TABLE_PIECES: &[&str] =
    &["1", "0.5", "-2,5", ",", ";", "\t", " ", "\n", "\n", "\"", "x", "y", "#", "e", "nan", "é"];
/// Delimiters, each with a decimal mark.
const DIALECTS: &[(&str, &str)] =
    &[(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("   ", "."), (" ", ",")];

fn outlines(text: &str) -> Result<Vec<Vec<[f64; 2]>>, String> {
    OutlineFile::default().parse(text, false, &mut Remarks::default())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_as_an_expression(text in jumble(FORMULA_PIECES)) {
        let mut graph = Graph::default();
        match graph.parse(&text, &VARIABLES) {
            Ok(root) => {
                let (mut program, mut row) = (Program::new(&graph, &[root]), [0.0]);
                program.over(&[0.3], &[0.4], 0.5, [&mut row]);
                prop_assert!(row[0] == program.at([0.3, 0.4], 0.5) || row[0].is_nan());
            }
            Err(message) => prop_assert!(!message.is_empty()),
        }
    }

    #[test]
    fn rectangles_that_share_lines_have_the_value_at_each_point(
        text in formula(),
        rectangles in prop::collection::vec(([0..2usize, 0..2usize, 0..2usize], [1..20usize, 1..20usize]), 1..12),
    ) {
        let mut graph = Graph::default();
        let root = graph.parse(&text, &VARIABLES).unwrap();
        let [separated, _] = graph.separate_axes([root; 2]);
        let mut program = Program::new(&graph, &[root, separated]);
        for (first, size) in rectangles {
            let [xs, ys] = [0, 1].map(|axis| Vec::from_iter((0..size[axis] / 6 * 6 + 1).map(|k| 0.05 * (first[axis] + k) as f64)));
            let (time, [mut plain, mut apart]) = (first[2] as f64, [(); 2].map(|()| vec![0.0; xs.len() * ys.len()]));
            program.over(&xs, &ys, time, [&mut plain, &mut apart]);
            for (k, (plain, apart)) in plain.into_iter().zip(apart).enumerate() {
                prop_assert_eq!([plain, apart], program.all_at([xs[k % xs.len()], ys[k / xs.len()]], time));
                prop_assert!((plain - apart).abs() < 1e-11 * (1.0 + plain.abs()));
            }
        }
    }

    #[test]
    fn rows_derivatives_bounds_and_factors_agree_with_the_value(text in formula(), x in -1.0..1.0, y in -1.0..1.0) {
        let mut graph = Graph::default();
        let root = graph.parse(&text, &VARIABLES).unwrap();
        let (slope, factors) = (graph.derivative(root, Variable::X), graph.separate_time([root; 2]));
        let at = |id, x: f64, time| Program::new(&graph, &[id]).at([x, y], time);
        let mut rows = [0.0; 6];
        Program::new(&graph, &[root]).over(&[0.1, x, 0.2], &[0.3, y], 0.6, [&mut rows]);
        prop_assert_eq!(rows[4], at(root, x, 0.6));
        let difference = (at(root, x + 1e-6, 0.6) - at(root, x - 1e-6, 0.6)) / 2e-6;
        prop_assert!((at(slope, x, 0.6) - difference).abs() < 1e-6 * (1.0 + difference.abs()));
        let bounds = Program::new(&graph, &[root]).bounds([x, y].map(|center| Interval { low: center - 0.3, high: center + 0.1 }));
        prop_assert!((bounds.low - 1e-12..=bounds.high + 1e-12).contains(&at(root, x, 0.0)));
        if let Some((amplitude, [pattern, _])) = factors {
            prop_assert!((at(amplitude, 9.0, 0.6) * at(pattern, x, 9.0) - rows[4]).abs() < 1e-12 * (1.0 + rows[4].abs()));
        }
    }

    #[test]
    fn any_edit_of_a_case(
        case in select(shipped::CASES),
        cut in any::<Index>(),
        length in 0..9usize,
        insert in jumble(CASE_PIECES),
    ) {
        let start = cut.index(case.1.chars().count());
        let (before, after) = (case.1.chars().take(start), case.1.chars().skip(start + length));
        let edited: String = before.chain(insert.chars().take(length / 2)).chain(after).collect();
        if let Err(error) = Case::parse(&edited, Path::new("case.toml"), &[]) {
            prop_assert!(error.to_string().starts_with("case.toml"), "{error}");
        }
    }

    #[test]
    fn any_setting_is_refused_or_takes_a_finite_step(
        case in select(shipped::CASES),
        settings in prop::collection::vec((select(KEYS), select(VALUES)), 1..3),
    ) {
        let small = (case.0 != "reinitialization").then(|| "grid.cells=[24,24]".to_owned());
        let settings: Vec<_> = small.into_iter().chain(settings.iter().map(|(key, value)| format!("{key}={value}"))).collect();
        if let Ok(case) = Case::parse(case.1, Path::new("case.toml"), &settings)
            && let Ok(mut interface) = case.start(&Team::alone())
        {
            let _ = interface.step(case.timing.end, &mut case.motion.velocity());
            let columns = interface.diagnostics().columns();
            prop_assert!(columns.iter().all(|(_, value)| value.is_finite()), "{columns:?}");
        }
    }

    #[test]
    fn any_text_as_an_outline(text in jumble(TABLE_PIECES), bytes in prop::collection::vec(any::<u8>(), 0..40)) {
        for text in [text, text::decode(&bytes)] {
            match outlines(&text) {
                Ok(lines) => prop_assert!(lines.concat().as_flattened().iter().all(|number| number.is_finite())),
                Err(message) => prop_assert!(message.starts_with("line ") || message.contains("empty")),
            }
        }
    }

    #[test]
    fn an_outline_reads_the_same_in_any_dialect(
        points in prop::collection::vec([-9.0..9.0f64, -9.0..9.0f64], 3..9),
        (delimiter, mark) in select(DIALECTS),
        preamble in select(&["", "x|y\n", "Drop outline, run 7\n\n\"X (mm)\"|\"Y (mm)\"\n", "# x|y\n", "Figure 3\n"][..]),
        ending in select(&["\n", "\r\n", "\r", "\n\n"][..]),
        is_utf16: bool,
    ) {
        let rows: String = points.iter().map(|[x, y]| format!("{x:?}|{y:e}\n").replace('.', mark)).collect();
        let text = format!("\u{feff}{preamble}{rows}").replace('|', delimiter).replace('\n', ending);
        let bytes = if is_utf16 { text.encode_utf16().flat_map(u16::to_be_bytes).collect() } else { text.into_bytes() };
        prop_assert_eq!(outlines(&text::decode(&bytes)), Ok(vec![points]));
    }
}

#[test]
fn formulas_follow_the_usual_precedence() {
    for (text, value) in [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("8/2/2", 2.0),
        ("1 - 2 - 3", -4.0),
        ("max(1, 3, 2) * .5e1", 15.0),
        ("2 − 2×π/pi", 0.0),
    ] {
        assert_eq!(crate::expression::constant(text), Ok(value), "{text}");
    }
}

#[test]
fn an_outlines_columns_are_found_or_the_line_is_named() {
    let triangle = Ok(vec![vec![[0.5, 1.0], [2.0, 3.0], [4.0, 0.0]]]);
    for text in [
        "y,x\n1,0.5\n3,2\n0,4",
        ",x,y\n0,0.5,1\n1,2,3\n2,4,0",
        "1 0.5 1 0\n2 2 3 0\n3 4 0 0",
        "(0.5, 1)\n(2, 3)\n(4, 0)",
        "\"x\" \"y\"\n\"1\" 0.5 1\n\"2\" 2 3\n\"3\" 4 0",
        "x,y,x_err,y_err,normal_x,normal_y\n0.5,1,.1,.1,1,0\n2,3,.1,.2,0,1\n4,0,.2,.1,.6,.8",
        "NACA 63 412\n3\n0.5 1\n\n2 3\n4 0\nFrom report 824, of 1945\n\nThickness 12.5",
        "sep=;\nname;X [m];Y [m]\na;0,5;1\n;;\nb;2;3\nc;4;0;",
    ] {
        assert_eq!(outlines(text), triangle, "{text}");
    }
    for (text, line) in [
        ("0,5,1,5\n2,5,3,25\n4,5,0,5", 1),
        ("x,y\n0,5,1,5\n2,5,3,5", 2),
        ("x,y\n0.5,\n2,3\n4,0", 2),
        ("0,1\n2,abc\n4,0", 2),
        ("0.5;1\n1,234;3\n4;0", 2),
        ("0,1\n2,3\nnan,0", 3),
        ("0,1\n2,(3)\n4,0", 2),
        ("950;1,250\n300;400\n700;100", 1),
        ("0.5 1\n2\n3 3\n4 0\n1 0", 2),
        ("n/a,0.5\n2,3\n4,0", 1),
        ("x,y\n0,1\n#DIV/0!,3\n4,0", 3),
    ] {
        assert!(outlines(text).is_err_and(|message| message.starts_with(&format!("line {line}:"))), "{text}");
    }
}
