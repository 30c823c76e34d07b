//! The page that sets the paper's claims beside what was measured.

use std::path::Path;

use quick_xml::escape::escape;

use super::claims::Claim;
use crate::error::{Context, Result};
use crate::plot::Figure;

const STYLE: &str = "body { font: 16px/1.5 sans-serif; max-width: 72em; margin: 2em auto; padding: 0 1em } \
    table { border-collapse: collapse } td, th { border-bottom: 1px solid #ccc; padding: .3em .7em; text-align: left } \
    .no { color: #b2182b; font-weight: bold } img { max-width: 100% } figure { margin: 2em 0 }";

/// Writes index.html and claims.md, and returns the latter.
pub fn write(folder: &Path, grids: [usize; 4], claims: &[Claim], figures: &[(String, Figure)]) -> Result<String> {
    let introduction = format!(
        "{} of {} claims hold. Orders are least-squares fits over {} cells. \
         Three values of the rotation are for Cu 0.35, 0.7 and 1.4. \
         The contour κ = 1/R is sought within two cells of the interface, \
         so its error falls with the cell size even where the curvature does not converge.",
        claims.iter().filter(|claim| claim.holds).count(),
        claims.len(),
        grids.map(|cells| format!("{cells}²")).join(", "),
    );
    let mut markdown = format!("{introduction}\n\n| Claim | Criterion | Measured | Verdict |\n|---|---|---|---|\n");
    let mut html = format!(
        "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><title>The paper, reproduced</title><style>{STYLE}</style>\n\
         <h1>The paper, reproduced</h1>\n<p>T. Wacławczyk, <i>On a relation between the volume of fluid, level-set and phase field \
         interface models</i> (2017), run with meniscus {}.</p>\n<p>{introduction}</p>\n\
         <table><tr><th>Claim<th>Criterion<th>Measured<th>Verdict</tr>\n",
        env!("CARGO_PKG_VERSION")
    );
    for Claim { statement, criterion, measured, holds } in claims {
        let (class, verdict) = if *holds { ("yes", "holds") } else { ("no", "does not hold") };
        markdown += &format!("| {statement} | {criterion} | {measured} | {verdict} |\n");
        html += &format!(
            "<tr><td>{}<td>{}<td>{measured}<td class=\"{class}\">{verdict}</tr>\n",
            escape(&**statement),
            escape(&**criterion)
        );
    }
    html += "</table>\n";
    for (name, figure) in figures {
        let title = escape(&figure.title);
        html += &format!(
            "<figure><img src=\"{name}.png\" alt=\"{title}\">\
             <figcaption>{title} (<a href=\"{name}.csv\">data</a>)</figcaption></figure>\n"
        );
    }
    let written = std::fs::write(folder.join("index.html"), html + "</html>\n")
        .and_then(|()| std::fs::write(folder.join("claims.md"), &markdown));
    written.map(|()| markdown).or_fail(format_args!("cannot write to {}", folder.display()))
}
