//! A side file through which ParaView reads a dense result that its VTKHDF reader cannot.

use std::io;
use std::path::Path;

use quick_xml::events::{BytesDecl, BytesText, Event};

use super::skeleton::EDGES;
use super::{Header, Layout, RESULT_FILE, XDMF_FILE};
use crate::error::{Context, Result};
use crate::grid::Grid;

type Xml = quick_xml::Writer<Vec<u8>>;

fn element(
    xml: &mut Xml,
    name: &str,
    attributes: &[(&str, &str)],
    content: &dyn Fn(&mut Xml) -> io::Result<()>,
) -> io::Result<()> {
    xml.create_element(name).with_attributes(attributes.iter().copied()).write_inner_content(content).map(drop)
}

fn text(xml: &mut Xml, text: &str) -> io::Result<()> {
    xml.write_event(Event::Text(BytesText::new(text)))
}

fn numbers(xml: &mut Xml, values: &[f64]) -> io::Result<()> {
    let attributes = [("Format", "XML"), ("Dimensions", &values.len().to_string()), ("Precision", "8")];
    let values = Vec::from_iter(values.iter().map(|value| format!("{value:e}"))).join(" ");
    element(xml, "DataItem", &attributes, &|xml| text(xml, &values))
}

fn dataset(xml: &mut Xml, name: &str, shape: &str) -> io::Result<()> {
    let attributes = [("Format", "HDF"), ("Dimensions", shape), ("Precision", "8")];
    element(xml, "DataItem", &attributes, &|xml| text(xml, &format!("{RESULT_FILE}:/{name}")))
}

/// One layer of cells in 3D, as a 2D mesh would lie in the y-z plane.
fn mesh(xml: &mut Xml, grid: &Grid, moved: [f64; 2]) -> io::Result<()> {
    let ([nx, ny], [x, y], h) = (grid.cells, grid.lower, grid.spacing);
    let [topology, geometry] =
        if grid.is_graded() { ["3DRectMesh", "VXVYVZ"] } else { ["3DCoRectMesh", "ORIGIN_DXDYDZ"] };
    element(
        xml,
        "Topology",
        &[("TopologyType", topology), ("Dimensions", &format!("2 {} {}", ny + 1, nx + 1))],
        &|_| Ok(()),
    )?;
    element(xml, "Geometry", &[("GeometryType", geometry)], &|xml| {
        if !grid.is_graded() {
            return numbers(xml, &[0.0, y + moved[1], x + moved[0]]).and_then(|()| numbers(xml, &[h; 3]));
        }
        for (axis, moved) in moved.into_iter().enumerate() {
            match moved == 0.0 {
                true => dataset(xml, EDGES[axis], &(grid.cells[axis] + 1).to_string())?,
                false => numbers(xml, &Vec::from_iter(grid.edges(axis).iter().map(|edge| edge + moved)))?,
            }
        }
        numbers(xml, &[0.0, h])
    })
}

/// The frame is selected twice. The Xdmf3 readers skip a HyperSlab, and take the text after the bar; they do not know `Type` for
/// `ItemType`. The Xdmf2 reader does, and takes the nested items.
fn field(xml: &mut Xml, name: &str, frame: usize, [frames, ny, nx]: [usize; 3]) -> io::Result<()> {
    let (one, all) = (format!("1 {ny} {nx}"), format!("{frames} {ny} {nx}"));
    let slab =
        [("Type", "HyperSlab"), ("Format", "HDF"), ("Dimensions", &one), ("NumberType", "Float"), ("Precision", "8")];
    element(xml, "Attribute", &[("Name", name), ("Center", "Cell")], &|xml| {
        element(xml, "DataItem", &slab, &|xml| {
            text(xml, &format!("{RESULT_FILE}:/{name}|{frame} 0 0:1 1 1:{one}:{all}"))?;
            let selection = [("Format", "XML"), ("Dimensions", "3 3"), ("NumberType", "Int")];
            element(xml, "DataItem", &selection, &|xml| text(xml, &format!("{frame} 0 0 1 1 1 {one}")))?;
            dataset(xml, name, &all)
        })
    })
}

/// Each of the `frames` has its time, and how far the grid had moved.
pub fn write_beside(result: &Path, header: &Header, frames: &[(f64, [f64; 2])]) -> Result<()> {
    if header.layout != Layout::Dense {
        return Ok(());
    }
    let shape = [frames.len(), header.grid.cells[1], header.grid.cells[0]];
    let frames = |xml: &mut Xml| {
        frames.iter().enumerate().try_for_each(|(frame, &(time, moved))| {
            text(xml, "\n")?;
            element(xml, "Grid", &[], &|xml| {
                element(xml, "Time", &[("Value", &format!("{time:e}"))], &|_| Ok(()))?;
                mesh(xml, &header.grid, moved)?;
                header.fields().try_for_each(|(path, _)| field(xml, &path[1..], frame, shape))
            })
        })
    };
    let (path, mut xml) = (result.with_file_name(XDMF_FILE), Xml::new(Vec::new()));
    let write = || {
        xml.write_event(Event::Decl(BytesDecl::new("1.0", None, None)))?;
        let series = [("GridType", "Collection"), ("CollectionType", "Temporal")];
        element(&mut xml, "Xdmf", &[("Version", "2.0")], &|xml| {
            element(xml, "Domain", &[], &|xml| element(xml, "Grid", &series, &frames))
        })?;
        std::fs::write(&path, xml.into_inner())
    };
    write().or_fail(format_args!("cannot write {}", path.display()))
}
